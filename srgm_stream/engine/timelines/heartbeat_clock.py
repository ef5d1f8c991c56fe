"""Test time as the sum of the spans in which the rigs were under test."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from srgm_stream.domain.history import Floats
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, BuildKey, Labels
from srgm_stream.engine.lineage import Lineage
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.timelines.clocks import Clock

# Between failures, the history has a point wherever the test time has grown by this factor. So it
# shows when a release became ready, and its length does not follow the number of heartbeats.
_GROWTH = 1.005
_FIRST_POINT_SECONDS = 60.0


def step_key(end: float) -> int:
    """What stands for a row among the doubts, for a gap between heartbeats that ends then."""
    return -1 - int(end)


class Coverage:
    """A scope's test time as a function of the date."""

    def __init__(
        self,
        facts: Facts,
        counting: Counting,
        selection: Selection,
        believed: Mapping[int, float],
        last: float,
    ) -> None:
        self.rigs: dict[str, float] = {}
        self.builds: dict[BuildKey, float] = {}
        self.first_date, self.last_date = math.inf, -math.inf
        self._parts: list[tuple[Floats, Floats, Floats, Floats]] = []
        lineage, spans = Lineage(facts.order, counting.main, selection), facts.spans
        codes = np.array(sorted(spans.labels))
        labels = [spans.labels[code] for code in codes.tolist()]
        # The date up to which the spans with each code count.
        lasts = np.array(
            [lineage.last_place(x) if lineage.takes_time(x) else -math.inf for x in labels]
        )
        by_code, unit = np.zeros(len(codes)), counting.unit_seconds or 1.0
        for name in filter(selection.takes_time_of, sorted(spans.by_rig)):
            rig = spans.by_rig[name]
            which, starts = (
                codes.searchsorted(rig.codes),
                np.maximum(rig.starts, counting.start or 0),
            )
            ends = np.minimum(rig.ends, np.minimum(lasts[which], last))
            rates = np.full(len(starts), counting.rig(name).acceleration / unit)
            for index in np.flatnonzero(rig.is_step).tolist():
                rates[index] *= believed.get(step_key(rig.ends[index]), 1.0)
            if (kept := (ends > starts) & (rates > 0)).any():
                starts, ends, rates = starts[kept], ends[kept], rates[kept]
                totals = np.append(0.0, np.cumsum(lengths := (ends - starts) * rates))
                self._parts.append((starts, ends, rates, totals))
                self.rigs[name] = float(totals[-1])
                by_code += np.bincount(which[kept], lengths, len(codes))
                self.first_date = min(self.first_date, float(starts[0]))
                self.last_date = max(self.last_date, float(ends[-1]))
        by_build = defaultdict[BuildKey | None, float](float)
        for each, length in zip(labels, by_code.tolist(), strict=True):
            by_build[lineage.key_of(each)] += length
        self.builds = {build: length for build, length in by_build.items() if build and length}
        self.total = sum(self.rigs.values(), 0.0)

    def times_at(self, dates: Floats) -> Floats:
        times = np.zeros(len(dates))
        for starts, ends, rates, totals in self._parts:
            index = np.maximum(starts.searchsorted(dates, side="right") - 1, 0)
            within = np.maximum(np.minimum(dates, ends[index]) - starts[index], 0.0)
            times += totals[index] + within * rates[index]
        return times

    def date_at(self, time: float) -> float:
        """The last date by which no more than this test time had passed."""
        if time >= self.total:
            return math.inf
        low, high = self.first_date, self.last_date
        while low < (middle := (low + high) / 2) < high:
            is_past = self.times_at(np.array([middle]))[0] > time
            low, high = (low, middle) if is_past else (middle, high)
        return low


class HeartbeatClock(Clock):
    """It looks each row's date up in the coverage, which `refresh` brings up to date."""

    coverage: Coverage

    def refresh(self) -> None:
        facts, counting = self._facts, self._counting
        self._last = counting.until_timestamp
        if counting.until_time < math.inf:
            whole = Coverage(facts, replace(counting, rigs=()), Selection(), {}, math.inf)
            self._last = whole.date_at(counting.until_time)
        # Scopes that differ only in the failures which they select have the same test time.
        selection = replace(self._selection, severity=(), component=())
        key = (selection, counting.rigs, *self._believed.items())
        if key not in facts.derived:
            facts.derived[key] = Coverage(facts, counting, selection, self._believed, self._last)
        self.coverage = coverage = facts.derived[key]
        self.builds.items, self.rigs.items = coverage.builds, coverage.rigs
        self.last_date = coverage.last_date if coverage.total else math.nan
        self._times: dict[int, float] = {}

    def prepare(self, rows: Sequence[int]) -> None:
        """Look up the rows that come next, which is much quicker than one by one."""
        dates = np.array([self._facts.order.places[row] for row in rows])
        self._times = dict(zip(rows, self.coverage.times_at(dates).tolist(), strict=True))

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        stamp = self._facts.order.places[row]
        if stamp > self._last:
            self.ended_at = row
            return False
        self.total = self.now = max(self.now, self._times[row])
        return kind >= FIX or stamp >= (self._counting.start or 0.0)

    def time_of_fix(self, row: int) -> float:
        return self.total

    def start_of(self, build: BuildKey) -> float:
        return self.now

    def points_between(self, start: float, end: float) -> Iterator[float]:
        """The test times of the points without a failure that lie between these two."""
        first = _FIRST_POINT_SECONDS / (self._counting.unit_seconds or 1.0)
        power = max(int(math.log(start / first, _GROWTH)) - 1, 0) if start > first else 0
        while (time := first * _GROWTH**power) < end:
            if time > start:
                yield time
            power += 1
