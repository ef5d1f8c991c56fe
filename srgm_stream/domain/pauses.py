"""Dates on which nobody tested, and the calendar time that is left without them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from srgm_stream.domain.errors import InputError


@dataclass(frozen=True, slots=True)
class Pauses:
    """Moments are seconds since 1970.

    >>> pauses, day = Pauses.of(["1970-01-03/1970-01-04"], "UTC"), 86_400
    >>> pauses.between(0, 10 * day) / day, pauses.after(0, 3 * day) / day
    (8.0, 5.0)
    """

    spans: tuple[tuple[float, float], ...] = ()  # They are sorted, and don't overlap.

    @classmethod
    def of(cls, texts: Sequence[str], zone: str) -> Self:
        """Read the setting `pauses`. Raises InputError."""
        spans: list[tuple[float, float]] = []
        for start, end in sorted(_span(text, ZoneInfo(zone)) for text in texts):
            if spans and start <= spans[-1][1]:
                spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
            else:
                spans.append((start, end))
        return cls(tuple(spans))

    def between(self, start: float, end: float) -> float:
        """The seconds from one moment to another that lie in no pause."""
        paused = (min(end, last) - max(start, first) for first, last in self.spans)
        return end - start - sum(seconds for seconds in paused if seconds > 0)

    def after(self, start: float, seconds: float) -> float:
        """The moment by which so many seconds outside the pauses have passed."""
        end = start + seconds
        for first, last in self.spans:
            if first < end and last > start:
                end += last - max(first, start)
        return end


def _span(text: str, zone: ZoneInfo) -> tuple[float, float]:
    start, slash, end = text.partition("/")
    try:
        first, last = (date.fromisoformat(day.strip()) for day in (start, end if slash else start))
        days = (first, last + timedelta(days=1))
        begins, ends = (datetime.combine(day, time(), zone).timestamp() for day in days)
    except (ValueError, OverflowError):
        raise InputError(f"write a pause like 2026-08-01/2026-08-21, not '{text}'") from None
    if last < first:
        raise InputError(f"the pause '{text}' ends before it begins")
    return begins, ends
