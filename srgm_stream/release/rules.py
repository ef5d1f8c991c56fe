"""Applies the chosen release rule to one scope's test record.

To add a rule, write a module with the three functions of `Rule`, list it in `RULES`, and add its
name to `domain.settings.RuleName`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from srgm_stream.domain.estimates import Live, Regression
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Demonstrated
from srgm_stream.domain.settings import RuleName, Settings
from srgm_stream.domain.statements import Statement, stated
from srgm_stream.release import bound, candidate, demonstration, sequential
from srgm_stream.release.finding import NOTHING_NEEDED, Finding
from srgm_stream.release.martingale.strategy import TOLERANCE
from srgm_stream.release.monitor import Present
from srgm_stream.release.record import ScopeRecord

__all__ = ["RULES", "Findings", "Rule", "ScopeRecord", "first_met_at", "read"]


class Rule(Protocol):
    """A way to decide whether a test record meets a target. It is only asked if there is one."""

    def judge(self, record: ScopeRecord, present: Present, settings: Settings) -> Finding:
        """Whether the target is met now, why, and how much more testing to expect."""

    def first_met_at(self, history: History, settings: Settings) -> float | None:
        """When it was first met within the limit on open faults, if `judge` can't tell."""

    def trace(
        self, history: History, looks: Sequence[float], settings: Settings
    ) -> Iterator[tuple[float, bool]]:
        """Test times in order, and whether it said ready: at every point, or else at each look."""


RULES: Mapping[RuleName, Rule] = {
    "sequential": sequential,
    "bound": bound,
    "demonstration": demonstration,
}


@dataclass(frozen=True, slots=True)
class Findings:
    """All that the online statistics say about a record."""

    live: Live
    regression: Regression
    demonstrated: Demonstrated  # by the candidate's own record, where there are builds
    finding: Finding | None  # None without a target
    candidate: Finding | None  # the test of the candidate's own record; None without either
    withdrawals: int = 0  # how often the sequential rule has withdrawn "ready"
    largest_burst: int = 0  # the most failures at one point


def read(record: ScopeRecord, settings: Settings) -> Findings:
    """The estimates for a record, and the findings of the rule and of the candidate's own test."""
    present, own = record.monitor.estimate(), record.own or record
    shown = demonstration.demonstrated(own.failures, own.exposure, settings.risk)
    if settings.target is None:
        return Findings(present.live, present.regression, shown, None, None)
    finding = RULES[settings.release_rule].judge(record, present, settings)
    if warning := _burst_warning(record, settings):
        finding = replace(finding, warnings=(*finding.warnings, warning))
    readiness = record.monitor.readiness
    classical_passes = shown.mttf * settings.target >= 1
    if settings.release_rule == "sequential" and classical_passes and not finding.met:
        withdrawn = bool(readiness and readiness.withdrawal)
        finding = replace(finding, advice=stated("classical", withdrawn=withdrawn))
    own_test = _own_test(record, finding, settings)
    withdrawals = (
        readiness.withdrawals if readiness and settings.release_rule == "sequential" else 0
    )
    burst = record.monitor.largest_count
    return Findings(present.live, present.regression, shown, finding, own_test, withdrawals, burst)


def first_met_at(history: History, settings: Settings) -> float | None:
    """When the rule was first met, for a rule that needs the whole history to tell. Else None."""
    if settings.target is None:
        return None
    return RULES[settings.release_rule].first_met_at(history, settings)


def _own_test(record: ScopeRecord, finding: Finding, settings: Settings) -> Finding | None:
    own, factor = record.own, settings.candidate_factor
    if own is None:
        return None
    result = candidate.judge(own, record.monitor.bursts, settings)
    borrows = own.failures < record.failures or own.exposure < record.exposure * (1 - 1e-9)
    # The own test averages over a build's whole life. Where the build borrows nothing, the
    # sequential rule shows more than that test asks, and allows for a falling rate.
    covered = settings.release_rule == "sequential" and factor != "none" and factor >= TOLERANCE
    if covered and not borrows and own.exposure > 0:
        if finding.met:
            reason = stated("all-own", build=own.build)
            return Finding(True, reason, None, NOTHING_NEEDED, 0.0)
        if not result.met and result.exposure_needed is None:
            return replace(finding, reason=result.reason, first_met_at=None, warnings=())
    return result


def _burst_warning(record: ScopeRecord, settings: Settings) -> Statement | None:
    """Says so where the failures cluster more than the settings take for granted."""
    bursts = record.monitor.bursts
    size = 1.0 if settings.release_rule == "demonstration" else settings.burst_size
    if size is None or not bursts.exceeds(size):
        return None
    return stated("bursts", observed=bursts.observed)
