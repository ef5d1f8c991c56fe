"""Intervals, scores and dates, as the pages and the terminal show them."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime

from srgm_stream.domain.amounts import (
    MISSING,
    amount,
    amount_about,
    counted,
    number,
    percent,
    rounded,
    suited_unit,
)
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import BlockerCode

NO_BREAK = "\u00a0"
# A target MTTF of more test runs than this is out of a pipeline's reach.
_ABSURD_RUNS = 1_000

_TESTERS, _OPERATOR = "Test team", "Operator of the daemon"

# What each kind of blocker is called, and who can clear it.
BLOCKERS: dict[BlockerCode, tuple[str, str]] = {
    "no-target": ("No target", "Release manager"),
    "evidence": ("Target not shown", "Test team and developers"),
    "open-faults": ("Open faults", "Developers, or the review board"),
    "requirement": ("Requirement", "Test team and developers"),
    "candidate": ("Build not proven", _TESTERS),
    "suspect-input": ("Suspect input", "Owner of the test data"),
    "rejected-input": ("Rejected input", "Owner of the test data"),
    "source-down": ("Source down", _OPERATOR),
    "backlog": ("Backlog", "Nobody: it clears by itself"),
    "storage": ("Storage", _OPERATOR),
    "stale": ("Stale results", _TESTERS),
    "incomplete-run": ("Tests missing", _TESTERS),
    "flaky": ("Flaky tests", "Developers"),
}


def bounds(estimate: Estimate, chance: bool = False) -> str:
    """The interval in words, or nothing if the method gives none."""
    spell = percent if chance else number
    lower, upper = spell(estimate.lower), spell(estimate.upper)
    if upper == MISSING:
        return "" if lower == MISSING else f"{lower} or more"
    if lower == MISSING:
        return f"up to {upper}"
    return f"{lower.removesuffix(' %')} to {upper}"


def bracketed(estimate: Estimate, chance: bool = False) -> str:
    """The interval in brackets, to be kept on one line; or nothing."""
    interval = bounds(estimate, chance)
    return f"({interval})".replace(" ", NO_BREAK) if interval else ""


def tenths(value: float | None) -> str:
    """A score, such as an AIC, of which only differences matter."""
    return f"{value:,.1f}" if value is not None and abs(value) < 1e9 else number(value)


def rough_amount(estimate: Estimate, unit: str) -> str:
    """A forecast of test time with its interval, to two digits.

    >>> rough_amount(Estimate(740_000, 200_000), "second").split()
    ['about', '8.6', 'days', '(2.3', 'or', 'more)']
    """
    exact = scaled(estimate, 1 / suited_unit(estimate.value, unit)[1])
    lower, upper = (bound and rounded(bound) for bound in (exact.lower, exact.upper))
    interval = "" if lower == upper else bracketed(Estimate(exact.value, lower, upper))
    return f"about {amount_about(estimate.value, unit)} {interval}".rstrip()


def scaled(estimate: Estimate, factor: float) -> Estimate:
    lower, upper = (bound and bound * factor for bound in (estimate.lower, estimate.upper))
    return Estimate(estimate.value * factor, lower, upper)


def moment_of(time: float, calendar: Sequence[tuple[float, float]]) -> datetime | None:
    """When a test time was reached, or None outside the dated part of the history."""
    if not calendar or not calendar[0][0] <= time <= calendar[-1][0]:
        return None
    index = bisect_left(calendar, time, key=lambda pair: pair[0])
    end, moment = calendar[index]
    if time < end:
        start, earlier = calendar[index - 1]
        moment = earlier + (moment - earlier) * (time - start) / (end - start)
    return datetime.fromtimestamp(moment, UTC)


def short_date(date: str | None) -> str:
    """An ISO 8601 date in UTC, to the minute. Midnight most often stands for the whole day.

    >>> short_date("2026-03-02T14:05:09+00:00"), short_date("2026-03-02T00:00:00Z")
    ('2026-03-02 14:05', '2026-03-02')
    """
    return (date or "")[:16].replace("T", " ").removesuffix(" 00:00")


def ago(seconds: float) -> str:
    """How long ago something happened, coarsely."""
    for length, name in ((86_400, "day"), (3_600, "hour"), (60, "minute")):
        if seconds >= length:
            return f"{counted(int(seconds // length), name)} ago"
    return "just now"


def unit_hint(target: float | None, exposure: float, test_runs: int, unit: str) -> str | None:
    """Advice where the target is absurd for the length of a test run."""
    if not (target and test_runs and exposure) or test_runs / (exposure * target) < _ABSURD_RUNS:
        return None
    run = exposure / test_runs
    return (
        f"A test run takes about {amount(run, unit, 2)}, so the target of one failure in "
        f"{amount(1 / target, unit)} means one in {number(rounded(1 / (target * run), 2))} runs. "
        "To set the target in runs, use --unit report."
    )
