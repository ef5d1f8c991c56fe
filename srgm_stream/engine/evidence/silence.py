"""Checks a calendar for stretches in which nobody seems to have tested."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from srgm_stream.domain.doubts import Place, Suspicion
from srgm_stream.domain.events import CLOCK_ID
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, Check, states_testing
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, PROGRESS
from srgm_stream.engine.timelines.timeline import Timeline

_DAY = 86_400.0
_SHORTEST = 3_600.0
_RECENT, _FEWEST = 15, 5  # gaps that show the pace
# At a steady random pace, one gap in 3,000 lies so many standard deviations above the mean.
_DEVIATIONS = 7
# Activity comes in clusters, so a silence must also outdo the longest gap of the month before.
_TIMES_THE_LONGEST, _MONTH, _MOST_GAPS = 2.5, 30 * _DAY, 2_000
# A shorter silence, such as a first weekend, matters only in a history that is itself short.
_LONG_WEEKEND, _SHARE_THAT_MATTERS = 4 * _DAY, 0.2


# So many silences of about one length are a rhythm, as where bugs are filed once a week.
_RHYTHM, _ALIKE = 4, 2.5


class _Silence(NamedTuple):
    start: float
    end: float
    seconds: float  # outside the pauses
    usual: float  # the longest gap before it


class Silences(Check):
    """Any row is activity, a fix too, except for the daemon's own note that time has passed."""

    def __init__(self, facts: Facts, counting: Counting) -> None:
        super().__init__(facts, counting)
        self._dates = array("d")  # of activity, without repeats
        self._positions = array("q")  # of the first row with each date
        self._found: dict[float, _Silence] = {}  # by its start, in order

    def update(self, position: int) -> None:
        ledger, rows = self.ledger, self.facts.order.rows
        if ledger.clock != "timestamp" or ledger.on_heartbeats or self.counting.max_step < np.inf:
            return
        kept = bisect_left(self._positions, position)
        del self._dates[kept:], self._positions[kept:]
        last = self._dates[-1] if kept else self.counting.start or -np.inf
        while self._found and next(reversed(self._found)) >= last:
            self._found.popitem()
        for index, row in enumerate(rows[position:], position):
            stamp = ledger.stamps[row]
            if stamp > last and not (ledger.kinds[row] == PROGRESS and self._is_tick(row)):
                if stamp - last > _SHORTEST and (found := self._judge(stamp, row)):
                    self._found[last] = found
                self._dates.append(last := stamp)
                self._positions.append(index)

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        if not self._dates:
            return
        ongoing = self._judge(self.ledger.stamps[self.facts.order.rows[-1]], None)
        unit = self.counting.unit_seconds or 1.0
        least = min(_LONG_WEEKEND, _SHARE_THAT_MATTERS * timeline.clock.total * unit)
        lengths = sorted(found.seconds for found in self._found.values())
        for found in filter(None, (*self._found.values(), ongoing)):
            if len(lengths) - bisect_left(lengths, found.seconds / _ALIKE) >= _RHYTHM:
                continue
            believed, lost = self._believed(found, timeline) if found.seconds >= least else ({}, 0)
            if believed:
                start = iso_date(float(int(found.start)))
                figures: dict[str, float | str] = {"end": iso_date(float(int(found.end))) or ""}
                figures |= {"silent_time": found.seconds / unit, "usual_time": found.usual / unit}
                place = Place("timestamp", date=start)
                suspicion = Suspicion(f"silence:{start}", "silence", place, lost / unit, figures)
                yield Caution(suspicion, believed)

    def _judge(self, end: float, row: int | None) -> _Silence | None:
        """The gap from the latest activity to this date, if the pace before doesn't explain it."""
        dates, between = self._dates, self.counting.pauses.between
        if len(dates) <= _FEWEST or not end - dates[-1] > _SHORTEST:
            return None
        seconds, recent = between(dates[-1], end), self._gaps(len(dates) - _RECENT - 1)
        mean = fmean(recent)
        if seconds <= max(_TIMES_THE_LONGEST * max(recent), _SHORTEST):
            return None
        deviation = fmean([(gap - mean) ** 2 for gap in recent]) ** 0.5
        month = max(bisect_left(dates, dates[-1] - _MONTH), len(dates) - _MOST_GAPS)
        longest = max(recent + self._gaps(month))
        if seconds <= max(mean + _DEVIATIONS * deviation, _TIMES_THE_LONGEST * longest):
            return None
        # A row that says outright that testing went on is believed, unless it breaks a rhythm.
        earlier = (self.facts.order.rows[position] for position in self._positions[-_RECENT:])
        if (
            row is not None
            and states_testing(self.ledger, row)
            and sum(states_testing(self.ledger, each) for each in earlier) < _FEWEST
        ):
            return None
        return _Silence(dates[-1], end, seconds, longest)

    def _gaps(self, first: int) -> list[float]:
        """The gaps from this index of the dates on. One silence does not explain the next."""
        found, between = self._found, self.counting.pauses.between
        pairs = pairwise(self._dates[max(first, 0) :])
        return [found[a].usual if a in found else between(a, b) for a, b in pairs]

    def _believed(self, found: _Silence, timeline: Timeline) -> tuple[dict[int, float], float]:
        """The believed share of each step that overlaps the silence, and the seconds in doubt."""
        order, ledger, pauses = self.facts.order, self.ledger, self.counting.pauses
        start = pauses.after(found.start, found.usual)
        index = bisect_left(order.rows, start, key=order.places.__getitem__)
        earlier = (order.rows[i] for i in range(index - 1, -1, -1))
        before = next((ledger.stamps[row] for row in earlier if ledger.kinds[row] < FIX), None)
        believed, lost = dict[int, float](), 0.0
        while before is not None and before < found.end and index < len(order.rows):
            row, index = order.rows[index], index + 1
            stamp = min(ledger.stamps[row], self.counting.until_timestamp)
            if ledger.kinds[row] < FIX and stamp > before:
                seconds = pauses.between(max(before, start), min(stamp, found.end))
                ended = timeline.clock.ended_at
                if seconds > 0 and (ended is None or not order.is_before(ended, row)):
                    believed[row], lost = (
                        1 - seconds / pauses.between(before, stamp),
                        lost + seconds,
                    )
                before = stamp
        return believed, lost

    def _is_tick(self, row: int) -> bool:
        return (self.ledger.ids[row] or "").startswith(CLOCK_ID)
