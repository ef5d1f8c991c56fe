"""One input's way of writing numbers and dates.

A value such as 1,234 or 01/02/2024 is settled by a setting, or else by the first values in the
same table that have only one reading. Taking the first keeps the answer the same however much of
a growing file has been written; a later value that contradicts it is rejected.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

from srgm_stream.domain.errors import InputError
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting, shown
from srgm_stream.formats.text import dates, numerals
from srgm_stream.formats.text.dates import Order
from srgm_stream.formats.text.encoding import mend
from srgm_stream.formats.text.numerals import Mark

COUNT_WORDS = ("failures", "cumulative", "number", "flaky")
NUMBER_WORDS = ("time", "exposure", "report_seconds", *COUNT_WORDS)
_OPTIONAL_NUMBERS = ("rig_time", "effort")
DATE_WORDS = ("timestamp", "created", "resolved", "updated")

Survey = Callable[[tuple[str, ...]], Iterable[tuple[str, str]]]


class AbsurdDate(InputError):
    """A date that reads well but can't be true."""


@dataclass
class Notation:
    """`survey(words)` gives (word, cell) from the top of a table. JSON has none."""

    options: ReadOptions
    survey: Survey | None = None
    delimiter: str = ","
    mark: Mark | None = None
    order: Order | None = None
    _orders: set[Order] | None = None
    names: Mapping[str, str] = field(default_factory=dict)  # the table's own name for each word

    def __post_init__(self) -> None:
        self.mark = self.options.decimal_mark or self.mark
        self.order = self.options.date_order or self.order

    def number(self, word: str, text: str) -> float:
        found = numerals.readings(text)
        if not found:
            hint = ""
            if dates.readings(text, UTC):
                column = self.names.get(word, word).strip()[:60]
                hint = f"; if it holds dates, set {setting('columns')} to timestamp={column}"
                hint += f" in place of {word}={column}" if word in self.options.columns else ""
            elif ":" in text:
                hint = f"; if it is a time of day, name its column in {setting('ignore_columns')}"
            raise InputError(f"{word} is {shown(text)}, which is not a number{hint}")
        if not numerals.needs_mark(found):
            return found["point"]
        if self.mark is None and self.survey:
            self.mark = self._first_mark(self.survey, NUMBER_WORDS)
            self.mark = self.mark or self._first_mark(self.survey, _OPTIONAL_NUMBERS)
        mark = self.mark
        if mark is None and not self.survey:
            mark = self._mark_shown(word, text, found, after_whole=False)
        if mark is None:
            raise numerals.ambiguous_number(text)
        if mark not in found:
            raise InputError(
                f"{word} is {shown(text)}, but numbers here have a decimal {mark}; "
                f"see {setting('decimal_mark')}"
            )
        return found[mark]

    def _first_mark(self, survey: Survey, words: tuple[str, ...]) -> Mark | None:
        had_whole: set[str] = set()
        for word, text in survey(words):
            found = numerals.readings(text)
            if not numerals.needs_mark(found):
                if found.get("point"):
                    had_whole.add(word)
            elif mark := self._mark_shown(word, text, found, word in had_whole):
                return mark
        return None

    def _mark_shown(
        self, word: str, text: str, found: dict[Mark, float], after_whole: bool
    ) -> Mark | None:
        if len(found) == 1:
            return next(iter(found))
        # Where a comma is the decimal mark, fields aren't split by commas. With other
        # separators, 1.200 is in doubt after 850, and always between semicolons.
        if "." in text and (self.delimiter == "," or (self.delimiter != ";" and not after_whole)):
            return "point"
        whole = [mark for mark, value in found.items() if value.is_integer()]
        return whole[0] if word in COUNT_WORDS and len(whole) == 1 else None

    def timestamp(self, word: str, value: str | float, zone: tzinfo) -> float:
        moment = self._moment(value, zone) if isinstance(value, str) else dates.from_epoch(value)
        if moment is None:
            raise InputError(
                f"{word} is {shown(value)}, which is not a date; write it like "
                f"2026-03-02T09:30:00Z, or set {setting('date_format')}"
            )
        seconds = dates.seconds(moment, zone)
        if seconds < 0:
            raise InputError(f"{word} {shown(value)} is before 1970")
        if seconds > dates.latest_allowed():
            raise AbsurdDate(f"{word} {shown(value)} is more than a day in the future")
        return seconds

    def _readings(self, text: str, zone: tzinfo) -> dict[Order, datetime]:
        return dates.readings(text, zone, self.options.date_format, self.survey is not None)

    def _moment(self, text: str, zone: tzinfo) -> datetime | None:
        text = mend(text)
        found = self._readings(text, zone)
        if not self.options.date_order:
            found = dates.likely(text, found)
        if not found:
            return None
        if len(found) == len(dates.ORDERS) and len(set(found.values())) == 1:
            return found["ymd"]
        orders = self._possible_orders(zone)
        found = {order: moment for order, moment in found.items() if order in orders}
        if not found:
            raise InputError(
                f"{shown(text)} is not a date in the order {' or '.join(sorted(orders))}, "
                f"which dates here have; see {setting('date_order')}"
            )
        if len(set(found.values())) > 1:
            raise dates.ambiguous_date(text, found)
        return next(iter(found.values()))

    def _possible_orders(self, zone: tzinfo) -> set[Order]:
        if self.order:
            return {self.order}
        if self._orders is None:
            self._orders = set(dates.ORDERS)
            for _, text in self.survey(DATE_WORDS) if self.survey else ():
                fitting = self._orders & dates.likely(text, self._readings(text, zone)).keys()
                self._orders = fitting or self._orders
                if len(self._orders) == 1:
                    (self.order,) = self._orders
                    break
        return self._orders
