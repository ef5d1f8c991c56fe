"""The release manager's questions: can we ship, what blocks it and who can clear it, and when."""

from dataclasses import dataclass
from datetime import date

from srgm_stream.domain import amounts
from srgm_stream.domain.amounts import amount, rounded
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import Blocker, VerdictChange
from srgm_stream.domain.text import shortened
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs import digest
from srgm_stream.outputs.wording import BLOCKERS, NO_BREAK, moment_of, rough_amount, short_date

_CLEARED_BY_TESTING = ("evidence", "requirement", "candidate")
_LOW_CHANCE = 0.5


@dataclass(frozen=True, slots=True)
class When:
    """The short answer to "when". `rank` sorts the sooner first."""

    text: str
    detail: str = ""
    rank: tuple[int, str, float] = (0, "", 0.0)


def question(assessment: Assessment) -> str:
    candidate = assessment.release.candidate
    build = f" build {candidate.build}" if candidate else ""
    branch = f"{' of' if build else ''} branch {assessment.branch}" if assessment.branch else ""
    return f"Can we ship{build}{branch}?"


def short_reason(assessment: Assessment) -> str:
    """The reason, or a count of the blockers where there are several to be listed below it."""
    release = assessment.release
    if len(release.blockers) < 2 or not release.has_target:
        return release.reason
    kinds = dict.fromkeys(map(title, release.blockers))
    listed = "; ".join(kind[0].lower() + kind[1:] for kind in kinds)
    return " ".join((f"It has {len(release.blockers)} blockers: {listed}.", *release.notes))


def title(blocker: Blocker) -> str:
    kind = BLOCKERS[blocker.code][0]
    return f"{kind} '{shortened(blocker.requirement, 80)}'" if blocker.requirement else kind


def who(blocker: Blocker) -> str:
    """Who can clear it."""
    return BLOCKERS["open-faults" if _needs_fixes(blocker) else blocker.code][1]


def _needs_fixes(blocker: Blocker) -> bool:
    return blocker.faults is not None and blocker.code in ("open-faults", "requirement")


def when(assessment: Assessment) -> When:
    release, needed = assessment.release, assessment.release.exposure_needed
    if release.ready:
        return When("Now")
    if not release.has_target:
        return When("No target", rank=(6, "", 0))
    by_testing = [b.code in _CLEARED_BY_TESTING and not _needs_fixes(b) for b in release.blockers]
    if release.test_plan and release.test_plan.outcome == "failed":
        return When("Not with this build", rank=(5, "", 0))
    if release.blockers and all(map(_needs_fixes, release.blockers)):
        return _when_fixed(assessment)
    if by_testing and not any(by_testing):
        return When("Once the blockers are cleared", rank=(1, "", 0))
    if release.chance is not None and release.chance < _LOW_CHANCE:
        chance = amounts.chance(release.chance).replace(" ", NO_BREAK)
        word = "Unlikely" if release.chance < _LOW_CHANCE / 2 else "Uncertain"
        return When(f"{word}, with a chance of {chance}", rank=(5, "", -release.chance))
    proviso = "" if all(by_testing) else "Testing alone won't clear every blocker."
    # A date that has passed is no answer. The verdict's notes say why it has.
    if release.expected_date and (days := _days_until(release.expected_date)) >= 0:
        return When(f"Around {release.expected_date}", proviso, (2, "", days))
    if needed and needed.value > 0:
        length = rough_amount(Estimate(needed.value), assessment.unit)
        in_days = amounts.in_days(needed.value, assessment.unit)
        rank = (3, assessment.unit, needed.value) if in_days is None else (2, "", in_days)
        return When(f"After {length} of testing", proviso, rank)
    return When("No date yet", proviso, (4, "", 0))


def _when_fixed(assessment: Assessment) -> When:
    """By the burn-down of the slowest part that has too many open faults."""
    release = assessment.release
    outlooks = [
        release.requirements[each.requirement].burn_down
        if each.requirement
        else assessment.burn_down
        for each in release.blockers
    ]
    dates = [found.expected_date if found else None for found in outlooks]
    if None in dates:
        is_flat = any(found and found.outlook == "not-falling" for found in outlooks)
        text = (
            "No date: the backlog is not falling" if is_flat else "Once the open faults are fixed"
        )
        return When(text, rank=(4 if is_flat else 1, "", 0))
    latest = max(filter(None, dates))
    if _days_until(latest) < 0:
        return When(
            "Once the open faults are fixed",
            "The dates count from the input's last event.",
            (1, "", 0),
        )
    return When(f"Around {latest}, if fixing keeps its pace", rank=(2, "", _days_until(latest)))


def _days_until(day: str) -> int:
    return (date.fromisoformat(day) - date.today()).days


def terms(view: ProjectView) -> list[tuple[str, str]]:
    """What the verdict is measured against and what it rests on, as labelled lines."""
    assessment, lines = view.assessment, []
    release, unit = assessment.release, assessment.unit
    if target := release.target_intensity:
        text = f"at most {digest.rate(assessment, Estimate(target))}"
        lines.append(("Target", f"{text}, or an MTTF of {amount(1 / target, unit)}"))
    if release.requirements:
        met = sum(each.ready for each in release.requirements.values())
        lines.append(("Requirements", f"{met} of {len(release.requirements)} met"))
    if candidate := release.candidate:
        seen = amounts.counted(candidate.failures, "failure")
        own = f"{seen} in {amount(candidate.exposure, unit)}"
        lines.append(
            ("This build", own if candidate.exposure or candidate.failures else "untested")
        )
    if candidate and (tests := candidate.tests) and tests.usual:
        lines.append(("Usual tests run", f"{tests.run:,} of {tests.usual:,}"))
    if plan := release.test_plan:
        allowed = amounts.counted(plan.allowed_failures, "failure")
        lines.append(
            ("Planned test", f"{amount(plan.length, unit)}, at most {allowed}: {plan.outcome}")
        )
    if release.first_ready_at is not None:
        lines.append(("Target first met", _at(release.first_ready_at, view)))
    if release.last_tested:
        lines.append(("Last tested", short_date(release.last_tested)))
    return lines


def further_testing(assessment: Assessment) -> list[tuple[str, str]]:
    """What the outlook's sentences leave out about further testing, as labelled lines."""
    release, unit, lines = assessment.release, assessment.unit, []
    if release.outlook is None:
        if (needed := release.exposure_needed) and needed.value > 0:
            lines.append(("More testing", rough_amount(needed, unit)))
        if quiet := release.failure_free_needed:
            lines.append(("Settled by", f"{amount(rounded(quiet, 3), unit)} without a failure"))
    has_failed = release.test_plan is not None and release.test_plan.outcome == "failed"
    own = release.candidate and release.candidate.exposure_needed
    if own and own.value > 0 and not has_failed:
        lines.append(("On this build", rough_amount(own, unit)))
    if release.expected_date and release.expected_date not in when(assessment).text:
        lines.append(("Expected ready", f"{release.expected_date}, at the pace so far"))
    return lines


def change_of(change: VerdictChange) -> str:
    """One entry in the history of the verdict, without its date."""
    titles = dict.fromkeys(title(blocker) for blocker in change.blockers)
    build = f"Build {change.build}" if change.build else ""
    return ": ".join(filter(None, (build, "; ".join(titles))))


def _at(time: float, view: ProjectView) -> str:
    tested = f"after {amount(time, view.assessment.unit)} of testing"
    moment = moment_of(time, view.calendar)
    return f"{moment:%Y-%m-%d}, {tested}" if moment else tested
