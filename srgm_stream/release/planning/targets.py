"""What each of a range of targets would still cost."""

import math

from msgspec.structs import replace

from srgm_stream.domain.amounts import suited_unit
from srgm_stream.domain.estimates import Live
from srgm_stream.domain.history import History
from srgm_stream.domain.release import TargetCost
from srgm_stream.domain.settings import Settings
from srgm_stream.release.merging import merged
from srgm_stream.release.monitor import Monitor
from srgm_stream.release.record import ScopeRecord
from srgm_stream.release.rules import RULES

_FEWEST_MTTFS = 10  # The middle target is one of which the test time so far holds this many.


def target_costs(history: History, settings: Settings) -> tuple[TargetCost, ...]:
    """What the rule says of some round targets, from the easiest to the hardest.

    It looks at the failure rate alone, not at open faults or builds. A long history is merged into
    periods first, so its figures are near those of an assessment, not equal to them.
    """
    history, rule = merged(history), RULES[settings.release_rule]
    untargeted = replace(settings, target_intensity=None, target_reliability=None, target_mttf=None)
    present, costs = Monitor.after(history, untargeted).estimate(), []
    for mttf in round_targets(present.live, history.exposure, settings.unit):
        aimed = replace(untargeted, target_mttf=mttf)
        found = rule.judge(ScopeRecord.of(history, aimed), present, aimed)
        needs = found.exposure_needed, found.failure_free_needed, found.chance
        costs.append(TargetCost(mttf, 1 / mttf, found.met, *needs))
    return tuple(costs)


def round_targets(live: Live, exposure: float, unit: str | None) -> list[float]:
    """Five target MTTFs of the series 1, 2, 5, 10, around the present one. None without test time.

    A long quiet gives an MTTF that no test of about this length could show, so the series is then
    moved towards those that one could.
    """
    if live.mttf is None:
        return []
    middle = min(live.mttf.value, exposure / _FEWEST_MTTFS)
    size = suited_unit(middle, unit)[1]
    nearest = round(3 * math.log10(middle / size))
    steps = range(nearest - 2, nearest + 3)
    targets = [size * float(f"{(1, 2, 5)[step % 3]}e{step // 3}") for step in steps]
    return [mttf for mttf in targets if 1e-15 <= mttf <= 1e15]
