"""The `demonstration` release rule: the classical chi-square test of a constant failure rate.

With r failures in test time T, the demonstrated MTTF is

    2T / χ²(1 − risk; 2r + 2),

and the rule is met when that reaches the target. It assumes a constant rate and independent
failures, and its risk is for one look at a planned time. It takes the whole record, or the
candidate's own where there are builds.

With `test_length`, that one look is taken at the planned length. The test fails for good once more
failures have come within it than that length allows. A test that has passed stays ready only while
the bound above is still met.

B. Epstein, "Estimation from Life Test Data", Technometrics 2(4), 447-454, 1960.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, gammainc, gammainccinv

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Demonstrated, PlannedTest
from srgm_stream.domain.settings import TEST_LENGTH_ROUNDING, Settings
from srgm_stream.domain.statements import stated
from srgm_stream.release.boundary import further_testing
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, within_fault_limit
from srgm_stream.release.monitor import Present
from srgm_stream.release.record import ScopeRecord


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


def allowed_failures(length: float, target: float, risk: float) -> int:
    """The most failures with which a test of this length passes, or -1 if it is too short.

    >>> allowed_failures(1151.3, 1 / 500, risk=0.1), allowed_failures(3400, 1 / 500, risk=0.1)
    (0, 3)
    """
    expected = length * target * (1 + TEST_LENGTH_ROUNDING)
    counts = range(int(expected) + 1)
    return bisect_right(counts, expected, key=lambda count: gammainccinv(count + 1, risk)) - 1


def judge(record: ScopeRecord, present: Present, settings: Settings) -> Finding:
    """The test of the record as it stands. `first_met_at` may know an earlier time."""
    own, risk, target = record.own or record, settings.risk, settings.target
    assert target is not None
    failures, exposure = own.failures, own.exposure - _time_of_incidents(record, settings)
    silence = exposure_to_pass(failures, target, risk) - exposure
    plan = _plan(record, settings, exposure)
    if plan is not None:
        is_allowed = failures <= plan.allowed_failures
        silence = plan.length - exposure if is_allowed else max(silence, plan.length - exposure)
    met = silence <= 0 and (plan is None or plan.outcome == "passed")
    figures = {"failures": failures, "exposure": exposure, "is_own": record.own is not None}
    figures |= {"mttf": demonstrated(failures, exposure, risk).mttf, "met": met}
    reason = stated("demonstration", **figures, plan=plan)
    if met:
        # It was met from the time that its failures ask for, unless open faults held it back.
        since = record.exposure + (silence if settings.max_open_faults is None else 0.0)
        warnings = () if plan else (stated("no-plan"),)
        return Finding(True, reason, since, NOTHING_NEEDED, 0.0, warnings=warnings, test_plan=plan)
    if plan is not None and plan.outcome == "failed":
        return Finding(False, reason, outlook=stated("plan-failed"), chance=0.0, test_plan=plan)
    if plan is not None and plan.outcome == "running":
        # Under Jeffreys's prior, the failures still to come are negative binomial.
        share, spare = exposure / plan.length, plan.allowed_failures - failures
        odds = float(betainc(failures + 0.5, spare + 1, share)) if failures else None
        outlook, rest = stated("plan-running", chance=odds), Estimate(silence, silence, silence)
        return Finding(False, reason, None, rest, silence, outlook, odds, test_plan=plan)
    # The test passes sooner or later if the true rate is below the target. Under Jeffreys's prior
    # that has this chance, which says little until there has been a failure.
    chance = float(gammainc(failures + 0.5, exposure * target)) if failures and exposure else None
    needed = None
    if not failures or failures < exposure * target:
        needed = further_testing(
            lambda count: exposure_to_pass(count, target, risk),
            *(failures, exposure, failures / exposure if failures else 0.0, settings.confidence),
        )
    outlook = stated("steady", chance=chance, needed=needed, silence=silence)
    return Finding(False, reason, None, needed, silence, outlook, chance, test_plan=plan)


def _time_of_incidents(record: ScopeRecord, settings: Settings) -> float:
    """A run with an incident may hide further failures, so none of its time is credited."""
    if record.own is not None:
        return min(sum(record.own.incidents or ()), record.own.exposure)
    if settings.count != "incidents" or not (history := record.history()).grouped:
        return 0.0
    return min(float(np.diff(history.times, prepend=0.0) @ history.counts), record.exposure)


def _plan(record: ScopeRecord, settings: Settings, exposure: float) -> PlannedTest | None:
    length, target = settings.test_length, settings.target
    if length is None or target is None:
        return None
    allowed, own = allowed_failures(length, target, settings.risk), record.own or record
    within = own.failures
    if within > allowed and exposure > length:
        history = record.own_history() if record.own and record.own_history else record.history()
        within = _failures_within(history, length + own.exposure - exposure)
    if within > allowed:
        return PlannedTest(length, allowed, "failed")
    return PlannedTest(length, allowed, "passed" if exposure >= length else "running")


def _failures_within(history: History, length: float) -> int:
    """A period that began before the planned end counts with all of its failures."""
    size = int(np.searchsorted(history.times, length, side="left" if history.grouped else "right"))
    return int(history.counts[: size + history.grouped].sum())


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
    if (length := settings.test_length) is not None:
        allowed = allowed_failures(length, target, settings.risk)
        ready |= (failures <= allowed) & within_fault_limit(history, settings)
        ready &= (times >= length) & (_failures_within(history, length) <= allowed)
    return ready
