"""The blockers and notes of a verdict, in words. The rules word their own findings."""

from collections.abc import Iterator, Sequence

from srgm_stream.domain.amounts import amount, counted
from srgm_stream.domain.doubts import Suspicion
from srgm_stream.domain.release import Blocker
from srgm_stream.release.age import Age
from srgm_stream.release.finding import Finding
from srgm_stream.release.inputs import Filter, ScopeFigures, VerdictInput, day_of
from srgm_stream.words.doubts import doubt_of

_NAMES_IN_A_SENTENCE = 3
_VALUES_IN_A_SENTENCE = 12
_BLOCKERS_IN_A_REASON = 3

NO_TARGET = Blocker(
    "no-target",
    "No release target is set.",
    "Set target_mttf, target_intensity or target_reliability.",
)
ONLY_FIXES_MISSING = "What is missing is fixes, not more testing."


def evidence(finding: Finding) -> Blocker:
    return Blocker("evidence", finding.reason, "Go on testing, and fix what fails.")


def candidate(reason: str, part: ScopeFigures) -> Blocker:
    message = " ".join((reason, *_borrowed(part)))
    return Blocker("candidate", message, "Test this build, and label its results with it.")


def unknown_candidate(build: str, known: Sequence[str]) -> Blocker:
    seen = f"the latest builds are {_listed(known[::-1], 5)}" if known else "no input names a build"
    return Blocker(
        "candidate",
        f"Nothing is known of build '{build}'; {seen}.",
        "Check the build's name, or send its results with --build.",
    )


def open_faults(part: ScopeFigures) -> Blocker:
    unfixed, names = part.open_faults or 0, part.open_names
    faults = "1 known fault is" if unfixed == 1 else f"{unfixed:,} known faults are"
    which = f": {_listed(names, _NAMES_IN_A_SENTENCE, unfixed)}" if names else ""
    return Blocker(
        "open-faults",
        f"{faults} still unfixed, and the limit is {part.settings.max_open_faults}{which}.",
        "Fix them, or have them waived or dismissed with `srgm-stream triage`.",
        faults=names,
    )


def unknown_faults(part: ScopeFigures) -> Blocker:
    return Blocker(
        "open-faults",
        f"The input reports no fixes, so {counted(part.failures, 'failure')} may be unfixed, and "
        f"the limit is {part.settings.max_open_faults}.",
        "Send a `fix` event for each one that is fixed.",
        faults=(),
    )


def suspect(suspicion: Suspicion, unit: str | None) -> Blocker:
    doubt = doubt_of(suspicion, unit, blocks=True)
    return Blocker("suspect-input", doubt.message, doubt.remedy, id=doubt.id or None)


def requirement(name: str, blockers: Sequence[Blocker]) -> Blocker:
    first = blockers[0]
    return Blocker(
        "requirement",
        f"The requirement '{name}' is not met: {_continued(first.message)}",
        first.remedy,
        requirement=name,
    )


def of_requirement(name: str, sentence: str) -> str:
    return f"For the requirement '{name}', {_continued(sentence)}"


def stale(age: Age) -> Blocker:
    limit = amount(age.limit or 0.0, "second")
    days = f"; the last was {_days_ago(age)}" if age.whole_days else ""
    return Blocker(
        "stale",
        f"No test time has come for more than max_age, {limit}{days}.",
        "Send new test results, or raise max_age.",
    )


def supported(part: ScopeFigures, requirements: bool = False) -> str:
    """Why a part that has no blocker is met."""
    finding, own = part.findings.finding, part.findings.candidate
    said = [item.reason for item in (finding, own) if item is not None]
    said += _borrowed(part)
    if requirements:
        said.append("Every requirement is met.")
    return " ".join(said) or "The open faults are within the limit."


def blocked(blockers: Sequence[Blocker], target_is_met: bool) -> str:
    """The first few blockers, as the reason for "not ready"."""
    said = [blocker.message for blocker in blockers[:_BLOCKERS_IN_A_REASON]]
    if target_is_met and blockers[0].code != "suspect-input":
        is_of_history = blockers[0].code == "candidate"
        met = "The history meets the target" if is_of_history else "The reliability target is met"
        said[0] = f"{met}, but {_continued(said[0])}"
    if more := len(blockers) - len(said):
        said.append(f"There {'is' if more == 1 else 'are'} {counted(more, 'more blocker')}.")
    return " ".join(said)


def selects(filters: Sequence[Filter]) -> str:
    parts = (f"{each.field} {' or '.join(each.patterns)}" for each in filters)
    return ", and ".join(parts) or "all failures"


def unmatched(filters: Sequence[Filter]) -> str | None:
    """A filter that fits nothing may be a typo, so the values that were seen are listed."""
    said = []
    for each in filters:
        if each.unmatched:
            wanted = " or ".join(f"'{pattern}'" for pattern in each.unmatched)
            seen = f"the values seen are {_listed(each.seen, _VALUES_IN_A_SENTENCE)}"
            nothing = f"no input names a {each.field}"
            said.append(f"No {each.field} has matched {wanted}; {seen if each.seen else nothing}.")
    return " ".join(said) or None


def notes(case: VerdictInput, age: Age, expected: float | None) -> Iterator[str]:
    """What a reader should know about the verdict, though it blocks nothing."""
    parts = [case.whole, *case.requirements.values()]
    findings = [f for part in parts for f in (part.findings.finding, part.findings.candidate) if f]
    yield from dict.fromkeys(finding.warning for finding in findings if finding.warning)
    for name, part in case.requirements.items():
        if text := unmatched(part.filters):
            yield of_requirement(name, text)
    triaged = [
        counted(count, noun)
        for count, noun in (
            (case.triage.dismissed, "dismissed failure"),
            (case.triage.waived, "waived fault"),
        )
        if count
    ]
    if triaged:
        yield f"This leaves out {' and '.join(triaged)}."
    if case.whole.settings.borrowing_note:
        yield case.whole.settings.borrowing_note
    if age.whole_days and not age.is_stale:
        yield f"The last test was {_days_ago(age)}."
    if age.limit is not None and age.now is not None and age.tested_at is None:
        yield "The input has no dates, so max_age is not applied."
    zone, now = case.whole.settings.timezone, age.now
    if expected is not None and now is not None and day_of(expected, zone) < day_of(now, zone):
        yield (
            f"The expected date, {day_of(expected, zone)}, has passed: it assumes that testing "
            "went on at its earlier pace."
        )


def _borrowed(part: ScopeFigures) -> list[str]:
    """What the rule has seen beyond the candidate's own record."""
    own, settings = part.own, part.settings
    if own is None or settings.target is None or settings.release_rule == "demonstration":
        return []
    time, failures = part.exposure - own.exposure, part.failures - own.failures
    if time <= 1e-9 * part.exposure:
        return []
    found = f"{amount(time, settings.unit)} with {counted(failures, 'failure')}"
    return [f"It borrows the rest of the evidence, {found}, from earlier or unlabelled testing."]


def _days_ago(age: Age) -> str:
    return f"{counted(age.whole_days, 'day')} ago"


def _listed(names: Sequence[str], most: int, total: int | None = None) -> str:
    shown = [name if len(name) <= 120 else f"{name[:119]}…" for name in names[:most]]
    more = (total or len(names)) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")


def _continued(sentence: str) -> str:
    """The sentence as the second half of another."""
    return sentence[:1].lower() + sentence[1:]
