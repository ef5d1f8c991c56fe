"""Each thing that can block a release, with what to do about it."""

from collections.abc import Sequence

from srgm_stream.domain.amounts import amount, counted
from srgm_stream.domain.completeness import SuiteCoverage
from srgm_stream.domain.doubts import Note, Suspicion
from srgm_stream.domain.faults import FlakyTests
from srgm_stream.domain.release import Blocker
from srgm_stream.domain.text import listed
from srgm_stream.words.doubts import doubt_of, doubt_of_note

NO_TARGET = Blocker(
    "no-target",
    "No release target is set.",
    "Set target_mttf, target_intensity or target_reliability.",
)


def unassessed(reason: str) -> Blocker:
    return Blocker("evidence", reason, "Correct the project's settings or its input.")


def evidence(reason: str, plan_has_failed: bool = False) -> Blocker:
    if plan_has_failed:
        return Blocker("evidence", reason, "Fix what failed, and test a new build.")
    return Blocker("evidence", reason, "Go on testing, and fix what fails.")


def candidate(reason: str) -> Blocker:
    return Blocker("candidate", reason, "Test this build, and label its results with it.")


def unknown_candidate(build: str, known: Sequence[str]) -> Blocker:
    seen = f"The latest builds are {listed(known[::-1], 5)}" if known else "No input names a build"
    return Blocker(
        "candidate",
        f"Nothing is known of build '{build}'. {seen}.",
        "Check the build's name, or send its results with --build.",
    )


def unknown_branch(branch: str) -> Blocker:
    return Blocker(
        "candidate",
        f"Nothing is known of branch '{branch}'.",
        "Check the branch's name, or send its results with --branch.",
    )


def open_faults(count: int, limit: int, names: Sequence[str]) -> Blocker:
    which = f": {listed(names, total=count)}" if names else ""
    return Blocker(
        "open-faults",
        f"{counted(count, 'fault')} {_is(count)} open, and the limit is {limit}{which}.",
        "Fix them, or have them waived or dismissed with `srgm-stream triage`.",
        faults=tuple(names),
    )


def unknown_faults(failures: int, limit: int) -> Blocker:
    return Blocker(
        "open-faults",
        f"{counted(failures, 'failure')} may be unfixed, and the limit is {limit}. The input "
        "reports no fixes.",
        "Send a `fix` event for each one that is fixed.",
        faults=(),
    )


def incomplete_run(build: str | None, tests: SuiteCoverage, cut: str | None) -> Blocker:
    subject, lacking = f"Build {build}" if build else "The latest run", tests.usual - tests.run
    missing = listed(tests.missing, total=max(lacking, len(tests.missing)))
    return Blocker(
        "incomplete-run",
        f"{subject} ran {tests.run:,} of the {tests.usual:,} usual tests. Missing: {missing}.",
        f"Run the missing tests. If they were cut on purpose, acknowledge {cut}. If each build "
        "runs only selected tests, set min_tests_run: 0.",
        id=cut,
    )


def flaky(tests: FlakyTests, limit: int) -> Blocker:
    count = f"{counted(tests.count, 'test')} {_is(tests.count)} flaky"
    return Blocker(
        "flaky",
        f"{count}, and the limit is {limit}: {listed(tests.names, total=tests.count)}.",
        "Make them pass at the first try, or raise max_flaky.",
        faults=tests.names,
    )


def suspect(suspicion: Suspicion, unit: str | None) -> Blocker:
    doubt = doubt_of(suspicion, unit, blocks=True)
    return Blocker("suspect-input", doubt.message, doubt.remedy, id=doubt.id)


def unread(note: Note) -> Blocker:
    return Blocker("suspect-input", note.message, doubt_of_note(note).remedy, id=note.id)


def requirement(name: str, first: Blocker) -> Blocker:
    message = f"The requirement '{name}' is not met. {first.message}"
    return Blocker("requirement", message, first.remedy, first.faults, requirement=name)


def stale(limit: float, days: int) -> Blocker:
    last = f" The last test was {counted(days, 'day')} ago." if days else ""
    return Blocker(
        "stale",
        f"No test time has come for more than max_age, which is {amount(limit, 'second')}.{last}",
        "Send new test results, or raise max_age.",
    )


def _is(count: int) -> str:
    return "is" if count == 1 else "are"
