"""Which rows are no failure because of their log level or their severity."""

from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from srgm_stream.domain.events import Event
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.fields.words import Layout, fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting, shown

# The `reason` of a progress event that was made from a row which would have been a failure.
INFORMATIONAL = "informational line"
NOT_SELECTED = "severity not selected"

_INFO = ("info", "information", "informational")
# The levels below a warning in syslog, Python, Java, .NET, winston, Serilog and zerolog.
_BELOW_WARNING = frozenset(
    (
        *(*_INFO, "notice", "debug", "trace", "verbose", "silly", "http"),
        *("fine", "finer", "finest", "inf", "dbg", "trc", "vrb"),
    )
)
_PINO_LEVELS = {"10": "trace", "20": "debug", "30": "info"}
_PINO_LEVELS |= {"40": "warn", "50": "error", "60": "fatal"}
_MOST_NOTES = 8
_NUMBERS = (
    "the log's levels are numbers whose meaning is not known, so every line counts as a failure; "
    f"name the numbers that mean one in {setting('severities')}"
)


class _Numeric(str):
    """A level that is a number, in a log of unknown make."""


def levels_of(layout: Layout, cells: Sequence[Any], values: Mapping[str, Any]) -> list[str]:
    """The words in which a row gives its level. Only a logger's numbers have a known meaning."""
    time_was_a_date = "time" in layout.columns and "time" not in values and "timestamp" in values
    from_logger, levels = layout.from_logger or time_was_a_date, []
    for index, name in layout.levels.items():
        value = cells[index]
        if name == "log":  # Elastic's schema nests the level.
            value = value.get("level") if isinstance(value, dict) else None
        text = label_text(value)
        if text is None or (name in ("type", "status") and fold(text) not in _INFO):
            continue
        if not text.isdigit() or name == "severity":
            levels.append(text)
        elif from_logger and text in _PINO_LEVELS:
            levels.append(_PINO_LEVELS[text])
        else:
            levels.append(_Numeric(text))
    return levels


class LevelFilter:
    """Turns a failure into progress if its level is informational or is not among `severities`.

    A row that names no level counts, and so does one whose levels disagree.
    """

    def __init__(self, options: ReadOptions) -> None:
        self._selected = {fold(severity) for severity in options.severities}
        self._takes_all = "all" in self._selected or not self._selected
        self._names_numbers = any(map(str.isdigit, self._selected))
        self._noted: set[str] = set()
        self.notes: list[str] = []

    def counts(self, level: str) -> bool:
        """Whether a row with this level is a failure, whatever else it says."""
        name = fold(level)
        return name in self._selected or (self._takes_all and name not in _BELOW_WARNING)

    def _understood(self, levels: Sequence[str]) -> list[str]:
        """Numbers have no meaning until `severities` names some."""
        return [level for level in levels if self._names_numbers or type(level) is not _Numeric]

    def is_informational(self, levels: Sequence[str]) -> bool:
        levels = self._understood(levels)
        return bool(levels) and all(
            fold(level) in _BELOW_WARNING and not self.counts(level) for level in levels
        )

    def apply(self, event: Event, is_stated: bool, given: Sequence[str]) -> Event:
        """`is_stated` says that the row calls itself a failure, or counts failures."""
        if event.event != "failure" or event.failures == 0 or event.cumulative is not None:
            return event
        levels = self._understood(given)
        if given and not levels and not is_stated and _NUMBERS not in self._noted:
            self._noted.add(_NUMBERS)
            self.notes.append(_NUMBERS)
        if not levels or any(map(self.counts, levels)):
            return event
        if not is_stated and self.is_informational(levels):
            self._note(levels[0], f"to count them, name the level in {setting('severities')}")
            # The id may be that of a request, whose later error must not pass for a repeat.
            key = event.id if event.exposure is not None else None
            return replace(event, event="progress", id=key, reason=INFORMATIONAL, message=None)
        if self._takes_all:
            return event
        self._note(levels[0], f"it is not among {setting('severities')}")
        return replace(event, event="progress", failures=None, reason=NOT_SELECTED)

    def _note(self, level: str, remark: str) -> None:
        if level not in self._noted and len(self._noted) < _MOST_NOTES:
            self._noted.add(level)
            self.notes.append(f"rows marked {shown(level)} add test time but no failure; {remark}")

    def take_notes(self) -> list[str]:
        notes, self.notes = self.notes, []
        return notes
