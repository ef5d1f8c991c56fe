"""The `demonstration` release rule: the classical chi-square test of a constant failure rate.

With r failures in test time T, the demonstrated MTTF is

    2T / χ²(1 − risk; 2r + 2),

and the rule is met when that reaches the target. It assumes a constant rate and independent
failures, and its risk is for one look at a planned time. It takes the whole record, or the
candidate's own where there are builds.

B. Epstein, "Estimation from Life Test Data", Technometrics 2(4), 447-454, 1960.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammainccinv

from srgm_stream.domain.amounts import amount
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Demonstrated
from srgm_stream.domain.settings import Settings
from srgm_stream.release.boundary import further_testing
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, within_fault_limit
from srgm_stream.release.monitor import Present
from srgm_stream.release.record import ScopeRecord
from srgm_stream.release.wording import Wording


def demonstrated(failures: int, exposure: float, risk: float) -> Demonstrated:
    """The one-sided bound at a confidence of 1 − risk.

    >>> round(demonstrated(12, 10_080, risk=0.1).mttf, 3)
    566.879
    """
    most = float(gammainccinv(failures + 1, risk))  # half the chi-square quantile
    return Demonstrated(exposure / most, most / exposure if exposure else None)


def exposure_to_pass(failures: int, target: float, risk: float) -> float:
    """The test time that demonstrates the target intensity despite so many failures.

    >>> round(exposure_to_pass(0, 1 / 500, risk=0.1), 2)
    1151.29
    """
    return float(gammainccinv(failures + 1, risk)) / target


def judge(record: ScopeRecord, present: Present, settings: Settings) -> Finding:
    """The test of the record as it stands. `first_met_at` may know an earlier time."""
    own, words, risk = record.own or record, Wording(settings), settings.risk
    failures, exposure, target = own.failures, own.exposure, words.target
    silence = exposure_to_pass(failures, target, risk) - exposure
    reason = _reason(record, words, risk, met=silence <= 0)
    if silence <= 0:
        # It was met from the time that its failures ask for, unless open faults held it back.
        since = record.exposure + (silence if settings.max_open_faults is None else 0.0)
        return Finding(True, reason, since, NOTHING_NEEDED, 0.0)
    # The test passes sooner or later if the true rate is below the target. Under Jeffreys's prior
    # that has this chance, which says little until there has been a failure.
    chance = float(gammainc(failures + 0.5, exposure * target)) if failures and exposure else None
    needed = None
    if not failures or failures < exposure * target:
        needed = further_testing(
            lambda count: exposure_to_pass(count, target, risk),
            *(failures, exposure, failures / exposure if failures else 0.0, settings.confidence),
        )
    outlook = f"Another {words.settles(silence)}."
    if chance is not None:
        wait = ""
        if needed is not None and needed.value > silence:
            wait = f", and about {words.time(needed.value, 2)} more will be needed"
        odds = f"If the rate stays as it was, the chance of passing is {words.chance(chance)}"
        outlook = f"{odds}{wait}; {words.settles(silence)}."
    return Finding(False, reason, None, needed, silence, outlook, chance)


def first_met_at(history: History, settings: Settings) -> float | None:
    """The first point of the history at which the rule, open faults included, said ready."""
    ready = _ready(history, settings)
    return float(history.times[ready.argmax()]) if ready.any() else None


def trace(
    history: History, looks: Sequence[float], settings: Settings
) -> Iterator[tuple[float, bool]]:
    """Readiness at every point."""
    return zip(history.times.tolist(), _ready(history, settings).tolist(), strict=True)


def _ready(history: History, settings: Settings) -> NDArray[np.bool_]:
    assert settings.target is not None
    failures, times, target = history.counts.cumsum(), history.times, settings.target
    # The quantile is slow to compute, and is always above the count.
    ready = (times * target > failures) & within_fault_limit(history, settings)
    ready[ready] = times[ready] >= gammainccinv(failures[ready] + 1, settings.risk) / target
    return ready


def _reason(record: ScopeRecord, words: Wording, risk: float, met: bool) -> str:
    own = record.own or record
    if not own.exposure:
        if record.own is None:
            return words.untested()
        return f"The candidate has no test time of its own, so nothing speaks for {words.goal}."
    shown, wanted = demonstrated(own.failures, own.exposure, risk).mttf, 1 / words.target
    # As many digits as it takes to tell the two apart.
    unit = words.unit
    digits = next((n for n in range(3, 12) if amount(shown, unit, n) != amount(wanted, unit, n)), 3)
    subject = "The candidate's own record" if record.own else "The record"
    return (
        f"{subject} of {words.record(own.failures, own.exposure)} demonstrates a mean time to "
        f"failure of {amount(shown, unit, digits)} at {100 * (1 - risk):g} % confidence, which "
        f"{'meets' if met else 'is short of'} {words.goal}."
    )
