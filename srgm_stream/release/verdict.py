"""The one place where a verdict is made. A release is ready exactly when nothing blocks it."""

from collections.abc import Sequence
from dataclasses import replace

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import Blocker, Candidate, Release, RequirementResult
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.text import iso_date
from srgm_stream.release import sentences
from srgm_stream.release.age import Age
from srgm_stream.release.finding import Finding
from srgm_stream.release.inputs import ScopeFigures, VerdictInput, day_of

_NOTHING = Estimate(0.0, 0.0, 0.0)
_NO_WAIT = Finding(True, "", exposure_needed=_NOTHING, failure_free_needed=0.0)


def decide(
    case: VerdictInput, held: Sequence[Blocker], age: Age, first_met_at: float | None = None
) -> Release:
    """`held` are the blockers of input and sources. `first_met_at` comes from a refit."""
    whole, settings = case.whole, case.whole.settings
    has_target = settings.target is not None or bool(case.requirements)
    results = {name: _result(part) for name, part in case.requirements.items()}
    blockers = _blockers(whole) if has_target else [sentences.NO_TARGET]
    if has_target and whole.own is not None and case.known_builds is not None:
        blockers = [blocker for blocker in blockers if blocker.code != "candidate"]
        blockers.insert(0, sentences.unknown_candidate(whole.own.build, case.known_builds))
    blockers += [sentences.requirement(n, r.blockers) for n, r in results.items() if r.blockers]
    blockers += [b for r in results.values() for b in r.blockers if b.id and b not in blockers]
    blockers += [*held, sentences.stale(age)] if age.is_stale else held

    wait = _longest_wait(case) if has_target else Finding(False, "")
    only_fixes = wait.met and {blocker.code for blocker in blockers} == {"open-faults"}
    expected = case.pace.moment_after(wait.exposure_needed) if case.pace else None
    notes = tuple(sentences.notes(case, age, expected))
    if blockers:
        finding = whole.findings.finding
        reason = sentences.blocked(blockers, finding is not None and finding.met)
    else:
        reason = sentences.supported(whole, bool(results))
    return Release(
        ready=not blockers,
        reason=" ".join((reason, *notes)),
        first_ready_at=_first_ready_at(case, first_met_at),
        exposure_needed=wait.exposure_needed,
        failure_free_needed=wait.failure_free_needed,
        outlook=sentences.ONLY_FIXES_MISSING if only_fixes else wait.outlook,
        expected_date=None if expected is None else day_of(expected, settings.timezone),
        rule=settings.release_rule,
        target_intensity=settings.target,
        chance=wait.chance,
        blockers=tuple(blockers),
        requirements=results,
        candidate=_candidate(case),
        notes=notes,
        dismissed=case.triage.dismissed,
        waived=case.triage.waived,
        last_tested=iso_date(case.last_test_date),
    )


def unassessed(reason: str, settings: Settings) -> Release:
    """The verdict on a project that could not be assessed at all."""
    blockers = [Blocker("evidence", reason, "Correct the project's settings or its input.")]
    if settings.target is None and not settings.requirements:
        blockers.append(sentences.NO_TARGET)
    rule, target = settings.release_rule, settings.target
    return Release(False, reason, rule=rule, target_intensity=target, blockers=tuple(blockers))


def _blockers(part: ScopeFigures) -> list[Blocker]:
    finding, own = part.findings.finding, part.findings.candidate
    blockers = [sentences.suspect(step, part.settings.unit) for step in part.suspects]
    if finding is not None and not finding.met:
        blockers.append(sentences.evidence(finding))
    if own is not None and not own.met:
        blockers.append(sentences.candidate(own.reason, part))
    elif part.own is not None and not part.own.exposure > 0:
        untested = f"Build {part.own.build} has no test time of its own yet."
        blockers.append(sentences.candidate(untested, part))
    elif finding is None and part.own is None and not part.exposure > 0:
        blockers.append(sentences.evidence(Finding(False, "No test time has been recorded.")))
    limit, unfixed = part.settings.max_open_faults, part.open_faults
    if limit is not None and (unfixed or 0) > limit:
        blockers.append(sentences.open_faults(part))
    elif limit is not None and finding is None and unfixed is None and part.failures > limit:
        blockers.append(sentences.unknown_faults(part))
    return blockers


def _result(part: ScopeFigures) -> RequirementResult:
    blockers, finding = _blockers(part), part.findings.finding
    unmatched = sentences.unmatched(part.filters)
    if blockers:
        reason = sentences.blocked(blockers, finding is not None and finding.met)
    else:
        reason = sentences.supported(part)
    return RequirementResult(
        ready=not blockers,
        reason=f"{reason} {unmatched}" if unmatched else reason,
        blockers=tuple(blockers),
        failures=part.failures,
        exposure=part.exposure,
        live=part.findings.live,
        exposure_needed=_longest(_waits(part)).exposure_needed,
        target_intensity=part.settings.target,
        risk=part.settings.risk,
        open_faults=part.open_faults,
        demonstrated=part.findings.demonstrated,
        selects=sentences.selects(part.filters),
        unmatched=unmatched,
    )


def _waits(part: ScopeFigures) -> list[Finding]:
    """The findings that more testing could change."""
    if part.suspects:  # No figure can be drawn from test time that is in doubt.
        return [Finding(False, "")]
    return [f for f in (part.findings.finding, part.findings.candidate) if f and not f.met]


def _longest_wait(case: VerdictInput) -> Finding:
    """The release needs every part, so it waits for the slowest, in the project's test time."""
    waits = _waits(case.whole)
    for name, part in case.requirements.items():
        for wait in _waits(part):
            outlook = wait.outlook and sentences.of_requirement(name, wait.outlook)
            waits.append(replace(_scaled(wait, _scale(case, part)), outlook=outlook))
    return _longest(waits)


def _longest(waits: Sequence[Finding]) -> Finding:
    if not waits:
        return _NO_WAIT
    # Where a wait is unknown, so is the whole.
    unknown = [wait for wait in waits if wait.exposure_needed is None]
    slowest = (unknown or sorted(waits, key=lambda w: -(w.exposure_needed or _NOTHING).value))[0]
    silences = [wait.failure_free_needed for wait in waits if wait.failure_free_needed is not None]
    chances = [wait.chance for wait in waits if wait.chance is not None]
    return replace(
        slowest,
        failure_free_needed=max(silences) if len(silences) == len(waits) else None,
        chance=min(chances, default=None),
    )


def _scale(case: VerdictInput, part: ScopeFigures) -> float:
    """The project's test time for each unit of a part's, which may count only some rigs."""
    return case.whole.exposure / part.exposure if part.exposure else 1.0


def _scaled(wait: Finding, scale: float) -> Finding:
    needed, silence = wait.exposure_needed, wait.failure_free_needed
    if needed is not None:
        lower, upper = (bound and bound * scale for bound in (needed.lower, needed.upper))
        needed = Estimate(needed.value * scale, lower, upper)
    return replace(wait, exposure_needed=needed, failure_free_needed=silence and silence * scale)


def _first_ready_at(case: VerdictInput, from_refit: float | None) -> float | None:
    """The test time by which every part had been met. It is unknown while one is in doubt."""
    times = []
    for part in (case.whole, *case.requirements.values()):
        finding, own = part.findings.finding, part.findings.candidate
        if part.suspects or (own is not None and not own.met):
            return None
        if finding is not None:
            # The classical test looks at the candidate alone, but the refit saw all builds as one.
            is_own = part.own is not None and part.settings.release_rule == "demonstration"
            is_refitted = part is case.whole and from_refit is not None and not is_own
            first = from_refit if is_refitted else finding.first_met_at
            # A rule that looks only at the present doesn't know that faults held it back.
            if first is None or (first == part.exposure and _blockers(part)):
                return None
            times.append(first * _scale(case, part))
        if own is not None:
            times.append(case.build_began + (own.first_met_at or 0.0))
    return min(max(times), case.whole.exposure) if times else None


def _candidate(case: VerdictInput) -> Candidate | None:
    own = case.whole.own
    if own is None:
        return None
    tests = [part.findings.candidate for part in (case.whole, *case.requirements.values())]
    waits = [test for test in tests if test is not None and not test.met]
    needed = _longest(waits).exposure_needed if any(tests) else None
    return Candidate(own.build, own.exposure, own.failures, needed)
