"""Where a project stands and how sure that is, in a manager's words."""

from dataclasses import dataclass, replace
from typing import Literal

from srgm_stream.domain.amounts import (
    amount,
    counted,
    number,
    percent,
    plural,
    rate_unit,
    suited_unit,
)
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.burn_down import BurnDown, EarlierRelease
from srgm_stream.domain.estimates import Estimate
from srgm_stream.outputs.wording import NO_BREAK, bounds, scaled, unit_hint

Standing = Literal["ready", "not-ready", "no-target"]

VERDICTS: dict[Standing, str] = {
    "ready": "Ready for release",
    "not-ready": "Not ready",
    "no-target": "No release target",
}
BADGES: dict[Standing, str] = {"ready": "Ready", "not-ready": "Not ready", "no-target": "No target"}

_DEFAULT_MISSION_TIME = 1.0


@dataclass(frozen=True, slots=True)
class Figure:
    """One headline figure. `interval` is empty where its method gives none."""

    label: str
    value: str
    unit: str
    interval: str = ""


def standing(assessment: Assessment) -> Standing:
    if assessment.release.ready:
        return "ready"
    return "not-ready" if assessment.release.has_target else "no-target"


def tally(assessment: Assessment) -> str:
    """What has been seen so far."""
    time = amount(assessment.exposure, assessment.unit)
    parts = [f"{counted(assessment.failures, 'failure')} in {time} of testing"]
    if any(rig.acceleration != 1 for rig in assessment.rigs):
        gained = sum(rig.exposure - rig.real_exposure for rig in assessment.rigs)
        parts[0] += f" (equivalent; {amount(assessment.exposure - gained, assessment.unit)} real)"
    if assessment.open_faults is not None:
        parts.append(counted(assessment.open_faults, "open fault"))
    if assessment.flaky_tests:
        parts.append(counted(assessment.flaky_tests, "flaky result"))
    return ", ".join(parts)


def rate_unit_of(assessment: Assessment) -> tuple[str, float]:
    """The one unit per which all of a project's failure rates are shown, and its size."""
    live, target = assessment.live.intensity, assessment.release.target_intensity
    return rate_unit(target or (live.value if live else None), assessment.unit)


def rate(assessment: Assessment, intensity: Estimate) -> str:
    """A failure rate with its unit and its interval."""
    value, interval = rate_parts(assessment, intensity)
    return f"{value} ({interval.replace(' ', NO_BREAK)})" if interval else value


def rate_parts(assessment: Assessment, intensity: Estimate) -> tuple[str, str]:
    per, size = rate_unit_of(assessment)
    shown = scaled(intensity, size)
    if shown.lower is not None and shown.lower < shown.value / 1_000:  # It says no more than 0.
        shown = replace(shown, lower=0.0)
    return f"{number(shown.value)} per {per}", bounds(shown)


def cautions(assessment: Assessment) -> list[str]:
    """What a reader must know before trusting the figures, and the verdict does not say."""
    found, regression, release = [], assessment.regression, assessment.release
    if regression.active:
        when = ""
        if regression.detected_at is not None:
            when = f" after {amount(regression.detected_at, assessment.unit)} of testing"
        found.append(f"Regression: the failure intensity jumped{when}.")
    if assessment.rejected and all(each.code != "rejected-input" for each in release.blockers):
        pieces = "1 piece" if assessment.rejected == 1 else f"{assessment.rejected:,} pieces"
        found.append(f"The figures leave out {pieces} of rejected input.")
    target = None if release.ready else release.target_intensity
    if hint := unit_hint(target, assessment.exposure, assessment.test_runs, assessment.unit):
        found.append(hint)
    return found


def figures(assessment: Assessment) -> list[Figure]:
    """The live estimates, and what the classical test has demonstrated."""
    live, unit, found = assessment.live, assessment.unit, []

    def add(label: str, estimate: Estimate, suffix: str) -> None:
        found.append(Figure(label, number(estimate.value), suffix, bounds(estimate)))

    # The verdict may rest on the candidate's own record, so each figure says whose it is.
    whose = ", all builds together" if len(assessment.builds) > 1 else ""
    if live.intensity:
        per, size = rate_unit_of(assessment)
        add("Failure intensity", scaled(live.intensity, size), f"per {per}{whose}")
    # Over a mission that nobody chose, a low reliability would alarm for no reason.
    if live.reliability and assessment.mission_time != _DEFAULT_MISSION_TIME:
        mission = f"chance of no failure in {amount(assessment.mission_time, unit)}"
        interval = bounds(live.reliability, chance=True)
        found.append(Figure("Reliability", percent(live.reliability.value), mission, interval))
    if live.mttf:
        name, size = suited_unit(live.mttf.value, unit)
        add("Mean time to failure", scaled(live.mttf, 1 / size), plural(name) + whose)
    if (shown := assessment.demonstrated) and shown.mttf:
        name, size = suited_unit(shown.mttf, unit)
        basis = "this build's own" if assessment.release.candidate else "all"
        suffix = f"{plural(name)} or more, by the classical test on {basis} test time"
        found.append(Figure("Demonstrated MTTF", number(shown.mttf / size), suffix))
    if coming := live.forecast:
        forecast = Estimate(coming.value, coming.lower, coming.upper)
        add("Failures to expect", forecast, f"in the next {amount(coming.horizon, unit)}")
    if live.remaining or live.remaining_note:
        found.append(_faults_left(live.remaining, live.remaining_note or ""))
    return found


def _faults_left(left: Estimate | None, note: str) -> Figure:
    label = "Faults not yet found"
    if left is None:
        return Figure(label, "Unknown", note)
    lower = round(left.lower or 0)
    if left.upper is None:
        # Without an upper bound, the middle figure would pass for more than it is.
        return Figure(label, f"{number(lower)} or more" if lower else "Unknown", note)
    whole = Estimate(round(left.value), lower, round(left.upper))
    return Figure(label, number(whole.value), "if testing goes on as it has", bounds(whole))


def projection(assessment: Assessment) -> list[tuple[str, str]]:
    """What fixing would bring, as labelled lines."""
    projected = assessment.projection
    if projected is None:
        return []
    rates = {
        "Before the fixes": projected.present_intensity,
        "After the fixes": projected.intensity,
        "From unseen faults": projected.unseen_intensity,
    }
    lines = [(label, rate(assessment, value)) for label, value in rates.items() if value]
    return [*lines, ("No estimate", projected.reason)] if projected.reason else lines


def best_fixes(assessment: Assessment) -> list[tuple[str, str]]:
    """The open faults whose fixes would bring most, each with the fall in the failure rate."""
    fixes = assessment.projection.best_fixes if assessment.projection else ()
    return [(name, rate(assessment, Estimate(fall))) for name, fall in fixes]


def burn_downs(assessment: Assessment) -> list[tuple[str | None, BurnDown]]:
    """The outlook of the project, under None, and of each requirement, while faults are open."""
    results = assessment.release.requirements.items()
    parts = [(None, assessment.burn_down), *((name, each.burn_down) for name, each in results)]
    return [(name, found) for name, found in parts if found and found.open_faults]


def comparison(earlier: EarlierRelease, unit: str) -> str:
    verdict = {
        "better": "Better than",
        "worse": "Worse than",
        "unclear": "No clear difference from",
    }
    counts = f"{counted(earlier.own_failures, 'failure')} against {earlier.failures:,}"
    age = amount(earlier.age, unit)
    return f"{verdict[earlier.comparison]} {earlier.project}: {counts} in the first {age}."


def trend(assessment: Assessment) -> str | None:
    if assessment.trend is None:
        return None
    verdict, factor = assessment.trend.verdict.capitalize(), assessment.trend.laplace
    return verdict if factor is None else f"{verdict} (Laplace factor {number(factor)})"
