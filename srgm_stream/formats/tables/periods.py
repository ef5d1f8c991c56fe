"""Periods as people write them in a sheet of counts: "Week 3", "2026-W27" or "Week ending"."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import cached_property

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.words import WEEK, WEEK_ENDING, Layout, fold_header

WEEK_SECONDS = 7 * 86_400
_NUMBERED = regex(r"(?i)(week|wk|w|kw|cw|woche|semaine|day|month|sprint)\.? ?#?(\d{1,4})")
_ISO_WEEK = regex(r"(?i)(\d{4})[-/ ]?(?:w|cw|kw) ?(\d\d?)")
_LAST_WEEK = 52


def _sunday(text: str) -> date | None:
    if found := _ISO_WEEK.fullmatch(text.strip()):
        with suppress(ValueError):
            return date.fromisocalendar(int(found[1]), int(found[2]), 7)
    return None


class PeriodColumn:
    """Rewrites the cells of a table's clock as plain numbers or dates."""

    def __init__(self, layout: Layout, times: Callable[[], Iterable[str]]) -> None:
        """`times()` gives the cells of the column `time`."""
        self._time, self._date = layout.columns.get("time"), layout.columns.get("timestamp")
        self._times = times
        self.are_weeks = _is_named(layout, self._time, WEEK)
        self.are_week_ends = self._time is None and _is_named(layout, self._date, WEEK_ENDING)

    @cached_property
    def _first_sunday(self) -> date:
        return min(filter(None, map(_sunday, self._times())))

    def plain(self, cells: list[str]) -> list[str]:
        cells = list(cells)
        if self._time is not None:
            if numbered := _NUMBERED.fullmatch(cells[self._time].strip()):
                self.are_weeks |= bool(WEEK.fullmatch(numbered[1].lower()))
                cells[self._time] = numbered[2]
            elif sunday := _sunday(cells[self._time]):
                cells[self._time] = str((sunday - self._first_sunday).days // 7 + 1)
        if self._date is not None and (sunday := _sunday(cells[self._date])):
            cells[self._date], self.are_week_ends = sunday.isoformat(), self._time is None
        return cells


def _is_named(layout: Layout, index: int | None, pattern: re.Pattern[str]) -> bool:
    return index is not None and bool(pattern.fullmatch(fold_header(layout.names[index])))


def check_new_year(first: float, last: float, week: float) -> None:
    """Calendar weeks begin again at 1. Sorted, eight such weeks would pass for a year."""
    forwards = last in (_LAST_WEEK, _LAST_WEEK + 1) and week < first <= last
    backwards = last == 1 < first < _LAST_WEEK <= week
    if forwards or backwards:
        raise InputError(
            f"week {week:g} follows week {last:g}, so these are calendar weeks that pass New Year; "
            "number them from 1, or write each with its year, as in 2026-W49"
        )
