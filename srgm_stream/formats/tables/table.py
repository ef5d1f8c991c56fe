"""A table of events, a row at a time, whether its cells come from text or from a workbook."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Any

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.chunk import Chunk, Remark
from srgm_stream.formats.fields import words
from srgm_stream.formats.fields.quick_rows import (
    LABELLED_WORDS,
    CleanRow,
    LabelledRow,
    QuickBuilder,
)
from srgm_stream.formats.fields.records import BrokenRow, Row
from srgm_stream.formats.fields.rows import EventBuilder, ZoneOf
from srgm_stream.formats.fields.words import CLOCKS, COUNTS, Layout, fold
from srgm_stream.formats.limits import EXCERPT_LENGTH
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import AmbiguousInput, printable, reject, setting, shown
from srgm_stream.formats.tables import header
from srgm_stream.formats.tables.doubts import ROWS_LOOKED_AT, doubts, like_counts
from srgm_stream.formats.tables.periods import WEEK_SECONDS, PeriodColumn, check_new_year
from srgm_stream.formats.text import numerals
from srgm_stream.formats.text.notation import NUMBER_WORDS, Notation

_TOTAL = regex(
    r"\s*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|average|mean"
    r"|合計|合计|итого)\W*",
    re.IGNORECASE,
)
_DECORATION = regex(r"\s*(?:(?:# |//|```).*|[-=:+ ]*[-=]{3}[-=:+ ]*)", re.DOTALL)
_UNIT = regex(rf"{words.UNIT}|failures|")
_TEST_TIME = regex(
    r"(?:test(?:ing)?|cpu|run|execution)?(?:hours|hrs|minutes|seconds|duration|effort|time)"
)
_NAME_WORDS = ("project", "id", "severity", "fingerprint")
# Columns that say the same twice: the running total, and the step that leads to it.
_PAIRS = (("time", "exposure"), ("cumulative", "failures"))


class Memory(msgspec.Struct, omit_defaults=True):
    """What a table's next row is checked against."""

    started: bool = False
    project: str | None = None
    previous: dict[str, tuple[float, float]] = {}  # a running total, and its step
    weeks: tuple[float, float] | None = None  # the first and the latest number of a week
    after_blank: bool = False
    # The line, cause and text of a row that is harmless only if no data follows it.
    trailing: tuple[int, str, str] | None = None


class EventTable:
    def __init__(
        self,
        names: list[str],
        rows: Callable[[], Iterable[Row]],
        name: str,
        options: ReadOptions,
        zone_of: ZoneOf,
        delimiter: str,
        memory: Memory,
    ) -> None:
        """`rows()` begins again below the header, for values that need the others to be read."""
        self._layout = layout = Layout.of(names, options, table=True)
        for word, wanted in words.mapping(options).items():
            is_ours = word in words.EVENT_WORDS or word in words.OPTIONAL_WORDS
            if is_ours and word not in layout.columns and word not in layout.optional:
                raise InputError(f"{setting('columns')} names {shown(wanted)}, which is no column")
        self._rows = rows
        self._name = name
        self._options = options
        self._delimiter = delimiter
        self.memory = memory
        self.notation = Notation(options, self._survey, delimiter)
        self.notation.names = {word: names[index] for word, index in layout.columns.items()}
        self._builder = EventBuilder(self.notation, zone_of, self._first_times)
        self._quick_builder = QuickBuilder(self._builder)
        columns = layout.columns
        self._width = len(names)
        self._places = [*columns.items(), *layout.optional.items()]
        self._has_labels = bool(layout.optional or self._builder.defaults)
        self._numbers = [i for w, i in self._places if w in NUMBER_WORDS or w == "rig_time"]
        self._is_counted = any(word in columns for word in COUNTS)
        self._pairs = [pair for pair in _PAIRS if all(word in columns for word in pair)]
        self._periods = PeriodColumn(layout, lambda: (cell for _, cell in self._survey(("time",))))
        self._is_plain = not (
            self._pairs
            or self._periods.are_weeks
            or layout.count_like
            or layout.kind_like
            or options.date_format
            or "number" in columns
            or layout.covariates
            or any(index != columns.get("severity") for index in layout.levels)
            or not LABELLED_WORDS.issuperset(layout.optional)
        )

    def _survey(self, wanted: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        places = [place for place in self._places if place[0] in wanted and place[0] != "effort"]
        if "effort" in wanted:
            places += [("effort", index) for index in self._layout.covariates.values()]
        for _, cells in self._rows():
            if not isinstance(cells, BrokenRow):
                yield from ((word, cells[index]) for word, index in places if index < len(cells))

    def _first_times(self) -> Iterator[str]:
        return (cell for _, cell in self._survey(("time",)) if header.is_value(cell))

    def notes(self, first_events: Sequence[Event]) -> list[str]:
        """The warnings about the table as a whole, given the events that it begins with."""
        return [
            *words.unused_words(self._options),
            *doubts(first_events, self._layout, self._options),
            *self._builder.take_notes(),
        ]

    def add(self, chunk: Chunk, line: int, cells: list[str]) -> None:
        """Add a row as an event, a reject or a note. InputError if the table can't go on."""
        event = self._quick(cells) if self._is_plain and self.memory.started else None
        if event is None:
            event = self._careful(chunk, line, cells)
        if event is not None:
            if self.memory.trailing:
                at, cause, text = self.memory.trailing
                chunk.rejects.append(reject(self._name, at, cause, text, event.project))
                self.memory.trailing = None
            self.memory.after_blank = False
            chunk.events.append(event)
            chunk.lines.append(line)

    def _quick(self, cells: list[str]) -> Event | None:
        if len(cells) != self._width or type(cells) is BrokenRow or not cells[0]:
            return None
        if not cells[0][0].isdigit() and _TOTAL.fullmatch(cells[0]):
            return None
        if self.notation.mark != "point":
            for index in self._numbers:
                if "." in cells[index]:
                    return None
        fields = {word: cells[index] for word, index in self._places if cells[index]}
        try:
            row = msgspec.convert(
                fields, LabelledRow if self._has_labels else CleanRow, strict=False
            )
        except (ValueError, msgspec.ValidationError):
            return None
        # In lax mode msgspec reads the text "null" as no value.
        if (row.time is None and "time" in fields) or (
            row.exposure is None and "exposure" in fields
        ):
            return None
        if self._is_counted and "failures" not in fields and "cumulative" not in fields:
            return None
        if isinstance(row, LabelledRow):
            return self._quick_builder.labelled(row)
        return self._quick_builder.plain(row)

    def _careful(self, chunk: Chunk, line: int, cells: list[str]) -> Event | None:
        if header.is_blank(cells):
            self.memory.after_blank = True
            return None
        padded = cells + [""] * (self._width - len(cells))
        is_first, self.memory.started = not self.memory.started, True
        try:
            if isinstance(cells, BrokenRow):
                raise cells.error
            if self._is_totals(padded):
                chunk.notes.append(f"line {line} is a row of totals, and was left out")
                return None
            self._check_width(cells)
            values = self._builder.values(self._layout, self._periods.plain(padded))
            if self._pairs or "number" in values:
                self._check_running_totals(values, padded)
            event = self._builder.build(self._layout, padded, values)
            if self._periods.are_weeks and event.time is not None:
                first, last = self.memory.weeks or (event.time, event.time)
                check_new_year(first, last, event.time)
                self.memory.weeks = (first, event.time)
        except AmbiguousInput as error:
            self.memory.started = not is_first
            raise AmbiguousInput(error.cause, line=line) from None
        except InputError as error:
            if not is_first and (what := self._as_trailing(cells)):
                if self.memory.trailing is None:
                    chunk.notes.append(f"from line {line} on, {what} was left out")
                    excerpt = printable(self._delimiter.join(cells)[:EXCERPT_LENGTH])
                    self.memory.trailing = (line, printable(error.cause), excerpt)
            elif isinstance(cells, BrokenRow) or not self._is_no_data(line, padded, is_first):
                is_whole = not isinstance(cells, BrokenRow) or "project" not in self._layout.columns
                project = self._builder.project_of(self._layout, padded) if is_whole else None
                text = self._delimiter.join(cells)
                is_aligned = len(cells) == self._width and not isinstance(cells, BrokenRow)
                kind = self._builder.kind_of(self._layout, cells) if is_aligned else None
                chunk.rejects.append(reject(self._name, line, error.cause, text, project, kind))
            return None
        if is_first:
            chunk.notes += self._unread_counts(padded) + self._unread_test_time(padded)
            if self._periods.are_week_ends and self._is_counted and event.exposure is None:
                self._begin_first_week(chunk, line, event)
        return event

    def _begin_first_week(self, chunk: Chunk, line: int, event: Event) -> None:
        """The date at which a week ends says that testing began seven days before."""
        if event.timestamp is None or "project" in self._layout.columns:
            return
        earliest = event.timestamp
        for _, cells in self._rows():
            with suppress(InputError, IndexError):
                plain = self._periods.plain(cells)
                row = self._builder.build(
                    self._layout, plain, self._builder.values(self._layout, plain)
                )
                earliest = min(earliest, row.timestamp or earliest)
        chunk.events.append(Event(event.project, "progress", timestamp=earliest - WEEK_SECONDS))
        chunk.lines.append(line)

    def _as_trailing(self, cells: list[str]) -> str | None:
        """What a row that is no event would be, if it stood below the last row of data."""
        filled = {index: cell for index, cell in enumerate(cells) if cell.strip()}
        first = next(iter(filled.values()))
        if isinstance(cells, BrokenRow) or header.score(cells, self._options) > 1:
            return None
        columns = self._layout.columns
        clock = columns.get("time", columns.get("timestamp"))
        if (
            self._is_counted
            and clock is not None
            and clock in filled
            and filled.keys().isdisjoint(
                {*columns.values()} - {clock, columns.get("timestamp"), columns.get("project")}
            )
        ):
            period = self._periods.plain(cells + [""] * self._width)[clock]
            if header.is_value(period):
                return "what has no count"
        is_prose = len(first.split()) > 1 or first.rstrip().endswith(":")
        has_data = header.is_value(first) or any(map(numerals.readings, filled.values()))
        if self.memory.after_blank and is_prose and not has_data and not first.strip()[0].isdigit():
            return None if _DECORATION.fullmatch(first) else "a footer"
        return None

    def _is_totals(self, cells: Sequence[str]) -> bool:
        index = next(index for index, cell in enumerate(cells) if cell.strip())
        if not _TOTAL.fullmatch(cells[index]):
            return False
        columns = self._layout.columns
        if "event" in columns and columns["event"] != index and cells[columns["event"]].strip():
            return False
        names = [columns.get(word) for word in _NAME_WORDS]
        if index in names and any(cells[columns[w]].strip() for w in CLOCKS if w in columns):
            raise InputError(
                f"{shown(cells[index])} looks like a row of totals; remove it, "
                "or if it is a name, give the table an event column"
            )
        return True

    def _check_width(self, cells: Sequence[str]) -> None:
        # Cells left off the end are harmless once those that make the event are there.
        needed = self._layout.columns.get("event")
        if needed is None:
            places = self._layout.columns.items()
            needed = max(
                (i for word, i in places if word == "project" or word not in _NAME_WORDS), default=0
            )
        if len(cells) <= needed or not header.is_blank(cells[self._width :]):
            raise InputError(f"the row has {len(cells)} cells, but the header has {self._width}")

    def _check_running_totals(self, values: dict[str, Any], cells: Sequence[str]) -> None:
        """Where a row gives both a total and its step, see that they agree and keep one."""
        now: dict[str, tuple[float, float]] = {}
        for total, step in self._pairs:
            if total in values and step in values:
                now[total] = (self._amount(total, values), self._amount(step, values))
                del values["exposure" if total == "time" else "cumulative"]
        if "number" in values and not self._is_counted:
            now["number"] = (self._amount("number", values), 1.0)
        project = self._builder.project_of(self._layout, cells)
        before = self.memory.previous if project == self.memory.project else {}
        self.memory.project, self.memory.previous = project, now
        for word in sorted(now.keys() & before.keys()):
            if not _follows(before[word], now[word], exact=word != "time"):
                name = shown(self._layout.names[self._layout.columns[word]])
                raise InputError(
                    f"{name} goes from {before[word][0]:g} to {now[word][0]:g}, but the row adds "
                    f"{now[word][1]:g}; correct it, or name the column that is wrong in "
                    f"{setting('ignore_columns')}"
                )

    def _amount(self, word: str, values: dict[str, Any]) -> float:
        return self._builder.amount(word, values) or 0.0

    def _is_no_data(self, line: int, cells: list[str], is_first: bool) -> bool:
        """Whether a row that is no event is a rule, a comment, units or the header again."""
        filled = [cell for cell in cells if cell.strip()]
        if _DECORATION.fullmatch(filled[0]) and not any(map(header.is_value, filled[1:])):
            self.memory.started = not is_first
            return True
        if is_first and self._is_units(cells):
            self.memory.started = False
            return True
        if not header.score(cells, self._options) or any(map(header.is_value, filled)):
            return False
        if [fold(name) for name in filled] == [fold(n) for n in self._layout.names if n.strip()]:
            return True
        raise InputError("a second table with other columns begins here; save it apart", line=line)

    def _is_units(self, cells: Sequence[str]) -> bool:
        if any(char.isdigit() for cell in cells for char in cell):
            return False
        measured = [cells[index] for index in self._numbers]
        if "timestamp" in self._layout.columns and not measured:
            return bool(re.search("(?i)yy|utc", cells[self._layout.columns["timestamp"]]))
        has_units = any(map(fold, measured)) or not any(map(fold, cells))  # or only dashes
        return has_units and all(_UNIT.fullmatch(fold(cell)) for cell in measured)

    def _unread_counts(self, cells: Sequence[str]) -> list[str]:
        """Warn of whole numbers under an unknown name, where rows are taken as single failures."""
        columns = self._layout.columns
        if any(word not in CLOCKS and word != "project" for word in columns):
            return []
        numeric = {
            index: folded
            for index, folded in self._layout.unread(self._options).items()
            if cells[index].strip().isdigit() and self._layout.names[index].strip()
        }
        first_rows = islice(self._rows(), ROWS_LOOKED_AT) if numeric else ()
        rows = [row for _, row in first_rows if len(row) == self._width]
        clocks = [tuple(row[at] for at in columns.values()) for row in rows]
        notes: list[str] = []
        for index, folded in numeric.items():
            name = self._layout.names[index].strip()
            note = (
                f"each row counts as one failure, and the column {shown(name)} is not read; "
                f"if it holds counts, set {setting('columns')} to failures={printable(name[:60])}, "
                f"and if not, name it in {setting('ignore_columns')}"
            )
            is_doubt = like_counts(folded, [row[index] for row in rows], clocks)
            notes.append(Remark(note, "doubt") if is_doubt else note)
        return sorted(notes, key=lambda note: not isinstance(note, Remark))[:3]

    def _unread_test_time(self, cells: Sequence[str]) -> list[str]:
        """Warn of hours of testing, where the calendar is taken as the clock."""
        if any(word in ("time", "exposure", "rig_time") for word, _ in self._places):
            return []
        return [
            f"time is the calendar's, and the column {shown(name)} is not read; if it holds each "
            f"row's test time, set {setting('columns')} to exposure={printable(name[:60])}"
            for index, folded in self._layout.unread(self._options).items()
            if _TEST_TIME.fullmatch(folded)
            and numerals.readings(cells[index])
            and (name := self._layout.names[index].strip())
        ][:1]


def _follows(before: tuple[float, float], now: tuple[float, float], exact: bool) -> bool:
    """Whether two totals differ by the later one's step, in a table sorted either way."""
    gap = abs(now[0] - before[0])
    steps = (now[1], before[1]) if gap == 0 else (now[1] if now[0] > before[0] else before[1],)
    slack = 0.0
    if not exact:
        # Times are often rounded for display, each by itself.
        places = min(int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in (*before, *now))
        slack = max(0.001 * now[0], 1.5 * 10.0**places if places < 0 else 0.0)
    return any(abs(gap - step) <= slack for step in steps)
