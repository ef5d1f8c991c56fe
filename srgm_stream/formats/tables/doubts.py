"""Warnings about a column whose values look like another quantity than its name says."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from srgm_stream.domain.events import Event
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.words import Layout, mapping
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import printable, setting, shown

ROWS_LOOKED_AT = 500
_NO_COUNT = regex(
    r"^(?:no|nr|port|line|row|index|week|day|month|year)$|(?:id|code|level|priority|version|status"
    r"|slot|node|unit|station|channel|ticket|issue|bug|serial|hours|minutes|seconds|duration)$"
)
# Fewer values than these fall into such a pattern by chance too often.
_FEWEST_EQUAL, _FEWEST_RISING, _FEWEST_UNSORTED = 3, 4, 5


def _steps(values: Sequence[float]) -> tuple[int, int]:
    """How often the values rise, and how often they fall."""
    return sum(b > a for a, b in pairwise(values)), sum(b < a for a, b in pairwise(values))


def _like_a_total(values: Sequence[float]) -> bool:
    rises, falls = _steps(values)
    return not falls and rises >= max(_FEWEST_RISING - 1, len(values) / 5)


def _like_lengths(times: Sequence[float]) -> bool:
    """Total times move one way, but the lengths of periods stay the same or go up and down."""
    rises, falls = _steps(times)
    if not rises and not falls:
        return len(times) >= _FEWEST_EQUAL and times[0] > 0
    if len(times) < _FEWEST_UNSORTED:
        return False
    is_mostly_level = 4 * (rises + falls) <= len(times) and len(set(times)) <= 2
    return is_mostly_level or 4 * min(rises, falls) >= max(rises + falls, 5)


def like_counts(name: str, cells: Sequence[str], clocks: Sequence[object]) -> bool:
    """Whether a column that is not read may hold each period's failures. `name` is folded."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if _NO_COUNT.search(name) or not all(cell.isdecimal() and len(cell) < 5 for cell in filled):
        return False
    values = list(map(int, filled))
    is_numbering = (
        len(values) > 2
        and {abs(b - a) for a, b in pairwise(values)} == {1}
        and len({*values}) == len(values)
    )
    # A sheet of counts has one row for each period, and a count above 1 that would be lost.
    return len({*clocks}) == len(clocks) and max(values, default=0) > 1 and not is_numbering


# The word that a column was read as, the word that it may hold, and how to tell.
_CHECKS: tuple[tuple[str, str, str, Callable[[Sequence[float]], bool]], ...] = (
    ("failures", "cumulative", "never falls, like a running count", _like_a_total),
    ("exposure", "time", "never falls, like the total test time", _like_a_total),
    ("time", "exposure", "does not grow, like the lengths of periods", _like_lengths),
)
_READ_AS = {
    "failures": "each row's own failures",
    "exposure": "each row's own test time",
    "time": "the total test time so far",
}


def doubts(events: Sequence[Event], layout: Layout, options: ReadOptions) -> Iterator[str]:
    """The warnings for a table that begins with these events."""
    series: defaultdict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in events[:ROWS_LOOKED_AT]:
        if event.event in ("failure", "progress"):
            series[event.project, event.rig].append(event)
    for word, other, symptom, looks_so in _CHECKS:
        # A table that gives both is checked row by row, and `failures=failures` leaves no doubt.
        if word not in layout.columns or other in layout.columns:
            continue
        if mapping(options).get(word) == word:
            continue
        if any(looks_so(_column(rows, word)) for rows in series.values()):
            name = layout.names[layout.columns[word]].strip()
            yield (
                f"the column {shown(name)} {symptom}, but is read as {_READ_AS[word]}; "
                f"if that is wrong, set {setting('columns')} to {other}={printable(name[:60])}"
            )


def _column(rows: Sequence[Event], word: str) -> list[float]:
    """The values of a column. Those beside a clock are put in the order of that clock."""
    if word != "time":
        rows = sorted(rows, key=lambda row: row.time or row.timestamp or 0.0)
    return [value for row in rows if (value := getattr(row, word)) is not None]
