"""The one place where a verdict is made. A release is ready exactly when nothing blocks it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from srgm_stream.domain.burn_down import BurnDown
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import Blocker, Candidate, Release, RequirementResult
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import stated
from srgm_stream.domain.text import iso_date
from srgm_stream.release.age import Age
from srgm_stream.release.finding import NOTHING_NEEDED, Finding
from srgm_stream.release.inputs import ScopeFigures, VerdictInput, day_of
from srgm_stream.words import blockers as say
from srgm_stream.words import notes, reasons
from srgm_stream.words.findings import sentence

# From so many failures in one run, and this share of them all, counting incidents is suggested.
_LARGE_BURST, _SHARE_OF_FAILURES = 10, 0.2


class _Wait(NamedTuple):
    """What further testing would take. Times are in the project's test time."""

    needed: Estimate | None = None
    silence: float | None = None  # test time without a failure that would be enough
    chance: float | None = None
    outlook: str | None = None
    advice: str | None = None
    is_own: bool = False  # The test time must be on the candidate.


_NO_WAIT = _Wait(NOTHING_NEEDED, 0.0)


def decide(
    case: VerdictInput,
    held: Sequence[Blocker],
    age: Age,
    first_met_at: float | None = None,
    burn_downs: Mapping[str | None, BurnDown] | None = None,
) -> Release:
    """`held` are the blockers of input and sources. The last two come from a refit."""
    whole, settings, burn_downs = case.whole, case.whole.settings, burn_downs or {}
    has_target = settings.target is not None or bool(case.requirements)
    results = {
        name: _result(part, burn_downs.get(name)) for name, part in case.requirements.items()
    }
    blockers = _blockers(whole) if has_target else [say.NO_TARGET]
    if has_target and (unknown := _unknown(case)):
        blockers = [unknown, *(blocker for blocker in blockers if blocker.code != "candidate")]
    blockers += _blockers_of_input(case)
    blockers += [say.requirement(name, r.blockers[0]) for name, r in results.items() if r.blockers]
    blockers += [b for r in results.values() for b in r.blockers if b.id and b not in blockers]
    blockers += held
    if age.is_stale:
        blockers.append(say.stale(age.limit or 0.0, age.whole_days))
    wait = _longest_wait(case) if has_target else _Wait()
    expected = case.pace.moment_after(wait.needed) if case.pace else None
    said, finding = tuple(_notes(case, age, expected, not blockers)), whole.findings.finding
    if blockers:
        reason = reasons.blocked(blockers, finding is not None and finding.met)
    else:
        reason = _supported(whole, bool(results))
    return Release(
        ready=not blockers,
        reason=" ".join((reason, *said)),
        first_ready_at=_first_ready_at(case, first_met_at),
        exposure_needed=wait.needed,
        failure_free_needed=wait.silence,
        outlook=_outlook(case, wait, burn_downs),
        expected_date=None if expected is None else day_of(expected, settings.timezone),
        rule=settings.release_rule,
        target_intensity=settings.target,
        chance=wait.chance,
        blockers=tuple(blockers),
        requirements=results,
        candidate=_candidate(case),
        notes=said,
        dismissed=case.triage.dismissed,
        waived=case.triage.waived,
        last_tested=iso_date(case.last_test_date),
        test_plan=finding.test_plan if finding else None,
        withdrawals=_withdrawals(case),
    )


def unassessed(reason: str, settings: Settings) -> Release:
    """The verdict on a project that could not be assessed at all."""
    blockers = [say.unassessed(reason)]
    if settings.target is None and not settings.requirements:
        blockers.append(say.NO_TARGET)
    rule, target = settings.release_rule, settings.target
    return Release(False, reason, rule=rule, target_intensity=target, blockers=tuple(blockers))


def exceeds_fault_limit(part: ScopeFigures) -> bool:
    limit = part.settings.max_open_faults
    return limit is not None and (part.open_faults or 0) > limit


def _unknown(case: VerdictInput) -> Blocker | None:
    if case.unknown_branch:
        return say.unknown_branch(case.branch or "")
    if case.whole.own is not None and case.known_builds is not None:
        return say.unknown_candidate(case.whole.own.build, case.known_builds)
    return None


def _blockers(part: ScopeFigures) -> list[Blocker]:
    finding, own, settings = part.findings.finding, part.findings.candidate, part.settings
    blockers = [say.suspect(step, settings.unit) for step in part.suspects]
    if finding is not None and not finding.met:
        has_failed = finding.test_plan is not None and finding.test_plan.outcome == "failed"
        blockers.append(say.evidence(sentence(finding.reason, settings), has_failed))
    if own is not None and not own.met:
        blockers.append(say.candidate(sentence(own.reason, settings)))
    elif part.own is not None and not part.own.exposure > 0:
        untested = stated("candidate-untested", build=part.own.build)
        blockers.append(say.candidate(sentence(untested, settings)))
    elif finding is None and part.own is None and not part.exposure > 0:
        blockers.append(say.evidence(sentence(stated("untested"), settings)))
    limit, unfixed = settings.max_open_faults, part.open_faults
    if exceeds_fault_limit(part):
        blockers.append(say.open_faults(unfixed or 0, limit or 0, part.open_names))
    elif limit is not None and finding is None and unfixed is None and part.failures > limit:
        blockers.append(say.unknown_faults(part.failures, limit))
    return blockers


def _blockers_of_input(case: VerdictInput) -> Iterator[Blocker]:
    found, limit, own = case.completeness, case.whole.settings.max_flaky, case.whole.own
    if found is not None and not found.is_complete:
        yield say.incomplete_run(own.build if own else None, found.tests, found.id)
    if limit is not None and case.flaky.count > limit:
        yield say.flaky(case.flaky, limit)
    yield from map(say.unread, case.unread)


def _supported(part: ScopeFigures, has_requirements: bool = False) -> str:
    """Why a part that has no blocker is met."""
    settings, own = part.settings, part.own
    findings = (part.findings.finding, part.findings.candidate)
    said = [sentence(finding.reason, settings) for finding in findings if finding is not None]
    if own and settings.target is not None and settings.release_rule != "demonstration":
        time, failures = part.exposure - own.exposure, part.failures - own.failures
        if time > 1e-9 * part.exposure:
            said.append(sentence(stated("borrowed", failures=failures, exposure=time), settings))
    return reasons.supported(said, has_requirements)


def _result(part: ScopeFigures, burn_down: BurnDown | None) -> RequirementResult:
    blockers, finding = _blockers(part), part.findings.finding
    unmatched, wait = reasons.unmatched(part.filters), _longest(_waits(part))
    if blockers:
        reason = reasons.blocked(blockers, finding is not None and finding.met)
    else:
        reason = _supported(part)
    fixes = [burn_down] if exceeds_fault_limit(part) else None
    return RequirementResult(
        ready=not blockers,
        reason=f"{reason} {unmatched}" if unmatched else reason,
        blockers=tuple(blockers),
        failures=part.failures,
        exposure=part.exposure,
        live=part.findings.live,
        exposure_needed=wait.needed,
        target_intensity=part.settings.target,
        risk=part.settings.risk,
        open_faults=part.open_faults,
        demonstrated=part.findings.demonstrated,
        selects=reasons.selects(part.filters),
        unmatched=unmatched,
        test_plan=finding.test_plan if finding else None,
        burn_down=burn_down,
        outlook=_worded(wait, fixes, part.settings),
    )


def _waits(part: ScopeFigures, name: str | None = None, scale: float = 1.0) -> list[_Wait]:
    """One for each finding that more testing could change."""
    if part.suspects:  # No figure can be drawn from test time that is in doubt.
        return [_Wait()]
    findings = (part.findings.finding, part.findings.candidate)
    return [_wait(part, found, name, scale) for found in findings if found and not found.met]


def _wait(part: ScopeFigures, finding: Finding, name: str | None, scale: float) -> _Wait:
    needed, silence, settings = finding.exposure_needed, finding.failure_free_needed, part.settings
    if needed is not None:
        lower, upper = (bound and bound * scale for bound in (needed.lower, needed.upper))
        needed = Estimate(needed.value * scale, lower, upper)
    outlook, advice = (
        reasons.of_requirement(name, sentence(each, settings)) if each else None
        for each in (finding.outlook, finding.advice)
    )
    is_own = finding is part.findings.candidate
    return _Wait(needed, silence and silence * scale, finding.chance, outlook, advice, is_own)


def _longest_wait(case: VerdictInput) -> _Wait:
    """The release needs every part, so it waits for the slowest."""
    waits = _waits(case.whole)
    for name, part in case.requirements.items():
        waits += _waits(part, name, _scale(case, part))
    return _longest(waits)


def _longest(waits: Sequence[_Wait]) -> _Wait:
    if not waits:
        return _NO_WAIT
    # Where a wait is unknown, so is the whole.
    unknown = [wait for wait in waits if wait.needed is None]
    slowest = (unknown or sorted(waits, key=lambda wait: -(wait.needed or NOTHING_NEEDED).value))[0]
    silences = [wait.silence for wait in waits if wait.silence is not None]
    return slowest._replace(
        silence=max(silences) if len(silences) == len(waits) else None,
        chance=min((wait.chance for wait in waits if wait.chance is not None), default=None),
        is_own=any(wait.is_own for wait in waits),
    )


def _scale(case: VerdictInput, part: ScopeFigures) -> float:
    """The project's test time for each unit of a part's, which may count only some rigs."""
    return case.whole.exposure / part.exposure if part.exposure else 1.0


def _outlook(
    case: VerdictInput, wait: _Wait, burn_downs: Mapping[str | None, BurnDown]
) -> str | None:
    whole, settings = case.whole, case.whole.settings
    parts = [(None, whole), *case.requirements.items()]
    fixes = [burn_downs.get(name) for name, part in parts if exceeds_fault_limit(part)]
    burst = whole.findings.largest_burst
    is_bursty = burst >= max(_LARGE_BURST, _SHARE_OF_FAILURES * whole.failures)
    if is_bursty and case.has_runs and wait.outlook and settings.count == "failures":
        wait = wait._replace(advice=sentence(stated("incidents", burst=burst), settings))
    return _worded(wait, fixes or None, settings)


def _worded(wait: _Wait, fixes: Sequence[BurnDown | None] | None, settings: Settings) -> str | None:
    """`fixes` has the burn-down of each part that has too many open faults."""
    if wait is _NO_WAIT:
        return None if fixes is None else reasons.only_fixes_missing(fixes)
    enough = stated("enough", silence=wait.silence, is_own=wait.is_own)
    said = (wait.outlook, sentence(enough, settings) if wait.silence else None, wait.advice)
    return " ".join(filter(None, said)) or None


def _withdrawals(case: VerdictInput) -> int:
    return max(part.findings.withdrawals for part in (case.whole, *case.requirements.values()))


def _notes(case: VerdictInput, age: Age, expected: float | None, ready: bool) -> Iterator[str]:
    """What a reader should know about the verdict, though it blocks nothing."""
    parts, settings = [case.whole, *case.requirements.values()], case.whole.settings
    findings = [(part, f) for part in parts for f in (part.findings.finding,) if f]
    warnings = (sentence(each, part.settings) for part, f in findings for each in f.warnings)
    yield from dict.fromkeys(warnings)
    if ready and (withdrawals := _withdrawals(case)):
        yield notes.withdrawals(withdrawals)
    is_demonstrated = any(part.settings.release_rule == "demonstration" for part, _ in findings)
    if ready and is_demonstrated and case.builds_tried > 1:
        yield notes.builds_tried(case.builds_tried)
    for name, part in case.requirements.items():
        if text := reasons.unmatched(part.filters):
            yield reasons.of_requirement(name, text)
    yield from notes.decisions(case.triage)
    if case.flaky.count and (settings.max_flaky is None or case.flaky.count <= settings.max_flaky):
        yield notes.flaky(case.flaky, case.whole.own is not None)
    if case.accelerations and case.real_exposure is not None:
        times = (case.whole.exposure, case.real_exposure)
        yield notes.accelerations(case.accelerations, *times, settings.unit)
    blocking = {each.id for part in parts for each in part.suspects}
    if ready and (others := sum(each.id not in blocking for each in case.suspicions)):
        yield notes.other_doubts(others)
    if case.main_is_guessed:
        yield notes.guessed_main(case.branch or "")
    if settings.borrowing_note:
        yield settings.borrowing_note
    if age.whole_days and not age.is_stale:
        yield notes.last_test(age.whole_days)
    if age.limit is not None and age.now is not None and age.tested_at is None:
        yield notes.AGE_UNKNOWN
    zone, now = settings.timezone, age.now
    if expected is not None and now is not None and day_of(expected, zone) < day_of(now, zone):
        yield notes.date_has_passed(day_of(expected, zone))


def _first_ready_at(case: VerdictInput, from_refit: float | None) -> float | None:
    """The test time by which every part had been met. It is unknown while one is in doubt."""
    times = []
    for part in (case.whole, *case.requirements.values()):
        finding, own = part.findings.finding, part.findings.candidate
        if part.suspects or (own is not None and not own.met):
            return None
        # Only the daemon's stored verdicts show when all the limits on open faults held at once.
        limit = part.settings.max_open_faults
        if part is not case.whole and limit is not None and part.failures > limit:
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
    tests = [(part, part.findings.candidate) for part in (case.whole, *case.requirements.values())]
    waits = [_Wait(test.exposure_needed) for _, test in tests if test is not None and not test.met]
    needed = _longest(waits).needed if any(test for _, test in tests) else None
    coverage = case.completeness.tests if case.completeness else None
    return Candidate(own.build, own.exposure, own.failures, needed, case.branch, coverage)
