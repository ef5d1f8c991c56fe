"""One row's values to a checked event, whichever format they came from."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property
from typing import Any

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Kind
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.fields import labels, nested
from srgm_stream.formats.fields.calendar_times import CalendarTimes, looks_like_date
from srgm_stream.formats.fields.kinds import DECISIONS, KINDS, check_sense
from srgm_stream.formats.fields.labels import (
    INVISIBLE,
    NAMES,
    PLACEHOLDERS,
    clean_label,
    label_text,
)
from srgm_stream.formats.fields.levels import LevelFilter, levels_of
from srgm_stream.formats.fields.words import COUNTS, Layout, advice, fold
from srgm_stream.formats.problems import setting, shown
from srgm_stream.formats.text import numerals
from srgm_stream.formats.text.encoding import mend
from srgm_stream.formats.text.notation import AbsurdDate, Notation

ZoneOf = Callable[[str], tzinfo]

_ROUNDED_ID = regex(r"\d(?:[.,]\d+)?E\+\d\d")
_CONTROL = regex("[\0-\x1f\x7f-\x9f]")


def clean_text(word: str, value: Any, limit: int = limits.MAX_TEXT_LENGTH) -> str | None:
    """A name as it is compared: trimmed, in one Unicode form, and None if empty."""
    if value is None:
        return None
    if type(value) in (int, float) and abs(value) < (1e100 if type(value) is int else 2**53):
        value = str(int(value)) if value == int(value) else str(value)
    if not isinstance(value, str):
        raise InputError(f"{word} is {shown(value)}, but must be text")
    if len(value) <= limit and not (value.isascii() and value.isprintable()):
        value = unicodedata.normalize("NFC", INVISIBLE.sub("", mend(value)))
    if len(value) > limit:
        raise InputError(f"{word} is longer than the limit of {limit} characters")
    return str(value).strip() or None


def clean_project(value: Any) -> str | None:
    project = clean_text("project", value, limits.MAX_PROJECT_LENGTH)
    if project and _CONTROL.search(project):
        raise InputError(f"project {shown(project)} holds a line break or a control character")
    return project


def clean_identity(word: str, value: Any) -> str | None:
    is_plain = type(value) is str and value.isascii() and value.isprintable()
    if is_plain and len(value) <= limits.MAX_TEXT_LENGTH:
        text = value.strip()
    elif (text := clean_text(word, value)) is None:
        return None
    if "+" in text and _ROUNDED_ID.fullmatch(text):
        raise InputError(f"{word} {shown(text)} was rounded by a spreadsheet; save it as text")
    return None if text in PLACEHOLDERS else text


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _is_stated(values: Mapping[str, Any]) -> bool:
    return "event" in values or "failures" in values or "cumulative" in values


class EventBuilder:
    def __init__(
        self,
        notation: Notation,
        zone_of: ZoneOf,
        first_times: Callable[[], Iterable[Any]] | None = None,
    ) -> None:
        """`first_times()` gives the values of `time` from the top of the file, if there is one."""
        self.notation = notation
        self.zone_of = zone_of
        self.default_project = clean_project(notation.options.project) or "default"
        self.calendar_times = CalendarTimes(notation.options, first_times)
        self._notes: dict[str, bool] = {}
        self.defaults = labels.DefaultLabels(notation.options)

    @cached_property
    def levels(self) -> LevelFilter:
        return LevelFilter(self.notation.options)

    def take_notes(self) -> list[str]:
        """The warnings about rows that were taken, each given once."""
        notes = [note for note, is_new in self._notes.items() if is_new]
        self._notes = dict.fromkeys(self._notes, False)
        return notes + self.levels.take_notes()

    def project_of(self, layout: Layout, cells: Sequence[Any]) -> str | None:
        """The project of a row that may be faulty in other ways."""
        index = layout.columns.get("project")
        if index is None:
            return self.default_project
        with suppress(InputError, IndexError):
            return clean_project(cells[index]) or self.default_project
        return None

    def kind_of(self, layout: Layout, cells: Sequence[Any]) -> str | None:
        """The kind that a faulty row names, unless it may count failures all the same."""
        named = {word: cells[index] for word, index in layout.columns.items()}
        if layout.count_like or any(not _is_empty(named.get(word)) for word in COUNTS):
            return None
        return KINDS.get(fold(str(named.get("event"))))

    def values(self, layout: Layout, cells: Sequence[Any]) -> dict[str, Any]:
        """The row's filled cells by word, if no other cell may change their sense."""
        values = {w: cells[i] for w, i in layout.columns.items() if not _is_empty(cells[i])}
        if layout.optional:
            values |= {w: cells[i] for w, i in layout.optional.items() if not _is_empty(cells[i])}
        if layout.weight:
            cause = f"{shown(layout.weight)} is not read; to multiply a rig's test time"
            self._notes.setdefault(f"{cause}, give its acceleration in {setting('rigs')}", True)
        if layout.covariates:
            values["covariates"] = {
                name: cells[i] for name, i in layout.covariates.items() if not _is_empty(cells[i])
            }
        if "time" in values and self.calendar_times.is_date(values["time"]):
            self.calendar_times.settle(layout, values)
        if "event" in values and fold(str(values["event"])) != "failure":
            return values
        may_be_refused = (layout.kind_like or layout.count_like) and not _is_stated(values)
        if may_be_refused and self.levels.is_informational(levels_of(layout, cells, values)):
            return values
        for index, denials in layout.kind_like.items():
            if isinstance(cells[index], str | int) and fold(str(cells[index])) in denials:
                name = layout.names[index]
                remedy = advice("event", name)
                if fold(str(cells[index])) not in ("progress", "fix", "retract"):
                    remedy = (
                        f"give it the event progress, or name it in {setting('ignore_columns')}"
                    )
                raise InputError(
                    f"{shown(name)} says {shown(cells[index])}, but the row would count as a "
                    f"failure; {remedy}"
                )
        for index in layout.count_like:
            cell = cells[index]
            if type(cell) in (int, float) or (isinstance(cell, str) and numerals.readings(cell)):
                name = layout.names[index]
                raise InputError(f"{shown(name)} looks like a count; {advice('failures', name)}")
        if "event" not in values and not any(word in values for word in COUNTS):
            for word in COUNTS:
                if word in layout.columns or word in self.notation.options.columns:
                    raise InputError(
                        f"{word} is empty; write 0 if there was testing but no failure, "
                        "and otherwise remove the row"
                    )
        return values

    def build(self, layout: Layout, cells: Sequence[Any], values: Mapping[str, Any]) -> Event:
        """The event that these filled values describe, or InputError with the cause."""
        project = clean_project(values.get("project")) or self.default_project
        event = Event(
            project,
            self._kind(values.get("event", "failure")),
            self.amount("time", values),
            self.amount("exposure", values),
            self._timestamp(values, project),
            self.count("failures", values),
            self.count("cumulative", values),
            clean_identity("id", values.get("id")),
            clean_text("severity", values.get("severity")),
            clean_identity("fingerprint", values.get("fingerprint")),
            self.amount("report_seconds", values),
            self.count("flaky", values) or 0,
        )
        if layout.optional or layout.covariates or self.defaults:
            event = replace(event, **self._optional_fields(event, values))
        check_sense(event)
        if layout.levels:
            event = self.levels.apply(event, _is_stated(values), levels_of(layout, cells, values))
        return event

    def _optional_fields(self, event: Event, values: Mapping[str, Any]) -> dict[str, Any]:
        found: dict[str, Any] = {w: clean_label(w, values[w]) for w in NAMES if w in values}
        found |= {word: label_text(values[word]) for word in labels.TEXTS if word in values}
        if "rig_time" in values:
            found["rig_time"] = self._rig_time(event, values)
        if "issue_updated" in values:
            with suppress(InputError):
                found["issue_updated"] = self.amount("issue_updated", values)
        if "tests" in values:
            found["tests"] = nested.read_tests(values["tests"])
        if "review" in values and event.event in DECISIONS:
            found["review"] = nested.read_review(values["review"])
        if amounts := values.get("covariates"):
            found["effort"] = tuple((name, self.amount(name, amounts)) for name in amounts)
        elif "effort" in values:
            found["effort"] = nested.read_effort(values["effort"])
        defaults = self.defaults.of(event.event, found.get("tests") is not None)
        return defaults | {word: value for word, value in found.items() if value is not None}

    def _rig_time(self, event: Event, values: Mapping[str, Any]) -> float | None:
        """Beside another clock, a value that can be no test time means something else."""
        try:
            rig_time = self.amount("rig_time", values)
        except InputError:
            if (event.time, event.exposure, event.timestamp) == (None, None, None):
                raise
            self._notes.setdefault("rig_time is left unread where it is no amount of time", True)
            return None
        return None if event.timestamp is not None and looks_like_date(rig_time) else rig_time

    def _kind(self, value: Any) -> Kind:
        if isinstance(value, str) and (kind := KINDS.get(fold(value))):
            return kind
        kinds = ", ".join(kind for kind in KINDS.values() if kind != "reader-note")
        raise InputError(f"event is {shown(value)}, but must be one of {kinds}")

    def amount(
        self, word: str, values: Mapping[str, Any], limit: float = limits.MAX_TIME
    ) -> float | None:
        value = values.get(word)
        if value is None:
            return None
        number = self.notation.number(word, value) if isinstance(value, str) else value
        if type(number) not in (int, float) or number != number:
            raise InputError(f"{word} is {shown(value)}, which is not a number")
        if number < 0:
            raise InputError(f"{word} is {shown(value)}, but can't be negative")
        if number > limit:
            raise InputError(f"{word} is {shown(value)}, past the limit of {limit:g}")
        return float(number)

    def count(self, word: str, values: Mapping[str, Any]) -> int | None:
        number = self.amount(word, values, limits.MAX_COUNT)
        if number is not None and not number.is_integer():
            raise InputError(f"{word} is {shown(values[word])}, but must be a whole number")
        return None if number is None else int(number)

    def _timestamp(self, values: Mapping[str, Any], project: str) -> float | None:
        value = values.get("timestamp")
        if value is None:
            return None
        try:
            if not isinstance(value, str | int | float):
                raise InputError(f"timestamp is {shown(value)}, which is not a date")
            return self.notation.timestamp("timestamp", value, self.zone_of(project))
        except AbsurdDate:
            raise
        except InputError:
            if "time" in values or "exposure" in values or "rig_time" in values:
                return None  # only a note, and not worth the loss of the row
            raise
