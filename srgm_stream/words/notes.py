"""Sentences that qualify a verdict without blocking it."""

from collections.abc import Iterator, Mapping, Sequence

from srgm_stream.domain.amounts import amount, counted, number
from srgm_stream.domain.faults import FlakyTests, TriageCounts
from srgm_stream.domain.text import listed

AGE_UNKNOWN = "The input has no dates, so max_age is not applied."


def decisions(counts: TriageCounts) -> Iterator[str]:
    if left_out := _all_of(
        (counts.dismissed, "dismissed failure"), (counts.waived, "waived fault")
    ):
        yield f"This leaves out {left_out}."
    if counts.covered_since:
        later = counted(counts.covered_since, "failure")
        yield f"Standing decisions have covered {later} since they were made."
    if others := _all_of(
        (counts.amendments, "amendment"),
        (counts.manual_fixes, "manual fix"),
        (counts.retractions, "retraction"),
        (counts.acknowledgements, "acknowledgement"),
    ):
        yield f"The verdict rests on {others}."


def withdrawals(count: int) -> str:
    times = {1: "once", 2: "twice"}.get(count, f"{count:,} times")
    return f"Readiness was withdrawn {times} before, which makes another withdrawal more likely."


def builds_tried(count: int) -> str:
    return f"{count:,} builds have been tested, and the risk applies to each one separately."


def flaky(tests: FlakyTests, on_build: bool) -> str:
    where = "on this build" if on_build else "in the latest run"
    names = listed(tests.names, total=tests.count)
    return f"{counted(tests.count, 'flaky test')} both failed and passed {where}: {names}."


def accelerations(
    factors: Mapping[str, float], exposure: float, real: float, unit: str | None
) -> str:
    rigs = listed([f"{number(factor)} for {rig}" for rig, factor in factors.items()])
    return (
        f"The verdict rests on acceleration factors ({rigs}). They turn {amount(real, unit)} of "
        f"real testing into {amount(exposure, unit)}."
    )


def other_doubts(count: int) -> str:
    verb = "does" if count == 1 else "do"
    return f"{counted(count, 'doubt')} about the input {verb} not change the verdict."


def guessed_main(branch: str) -> str:
    return f"This is the verdict on '{branch}', the first branch seen. Set main_branch to choose."


def last_test(days: int) -> str:
    return f"The last test was {counted(days, 'day')} ago."


def date_has_passed(date: str) -> str:
    return f"The expected date, {date}, has passed. It assumes that testing kept its earlier pace."


def _all_of(*counts: tuple[int, str]) -> str:
    parts: Sequence[str] = [counted(count, noun) for count, noun in counts if count]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
