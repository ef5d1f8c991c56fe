"""Checks a report's duration against earlier reports of the same tests."""

import heapq
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from srgm_stream.domain.runs import SKIPPED
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, Check, DoubtedStep
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.reports import Report
from srgm_stream.engine.timelines.timeline import Timeline

_TIMES_THE_LONGEST = 3.5  # A machine may be twice as slow, and have a bad day too.
_FIRST_TIMES_THE_REST, _FEWEST_OTHERS = 10, 2  # A first run may well have had a cold cache.
_LEAST_EXCESS = 10.0  # seconds
_REMEMBERED = 10
_SAMPLED = 4  # Two reports with most tests in common are all but sure to share one of so many.


class _Timed(NamedTuple):
    position: int
    row: int
    seconds: float  # as far as they are believed
    tests: int  # that ran

    def scaled_to(self, tests: int) -> float:
        """The longest that it would have taken with so many tests."""
        return self.seconds * max(tests / self.tests, 1.0)


class ReportDurations(Check):
    """A hang, or a reporter that has changed its unit, is not hours of good testing.

    A doubted duration teaches nothing about the usual one until it is acknowledged.
    """

    def __init__(self, facts: Facts, counting: Counting) -> None:
        super().__init__(facts, counting)
        self._series: dict[object, list[_Timed]] = {}  # by the rig and a sample of the tests
        self._entered: list[tuple[int, list[object]]] = []
        self._doubted: list[tuple[int, DoubtedStep]] = []  # with the position that showed it
        self._sampled: tuple[object, list[tuple[str, str]]] = None, []

    def update(self, position: int) -> None:
        ledger, facts = self.ledger, self.facts
        if not ledger.reports or self.counting.unit_seconds is None:
            return
        while self._entered and self._entered[-1][0] >= position:
            for key in self._entered.pop()[1]:
                self._series[key].pop()
        while self._doubted and self._doubted[-1][0] >= position:
            self._doubted.pop()
        for index, row in enumerate(facts.order.rows[position:], position):
            report = ledger.reports.get(row)
            is_timed = ledger.values[row] > 0 and row not in facts.copies.rows
            if report and is_timed and report.is_evidence and facts.vouches(row):
                self._judge(index, row, report)

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        by_rig: dict[str, list[DoubtedStep]] = {}
        for _, step in self._doubted:
            by_rig.setdefault(self.ledger.labels[step.row].rig or "", []).append(step)
        for rig in sorted(by_rig):
            yield from self.as_one("long-report", by_rig[rig], timeline)

    def _judge(self, position: int, row: int, report: Report) -> None:
        seconds, rig = self.ledger.values[row], self.ledger.labels[row].rig
        tests = len(report.tests) - report.outcomes.count(SKIPPED)
        keys: list[object] = [(rig, *test) for test in self._sample(report)]
        # Tests that were all renamed are still as many, on the same leg.
        keys.append((rig, report.test_legs[0], len(report.tests)))
        earlier = self._latest(keys[:-1]) or self._latest(keys[-1:])
        usual = max((each.scaled_to(tests) for each in earlier), default=seconds)
        is_long = seconds > _TIMES_THE_LONGEST * usual + _LEAST_EXCESS
        if is_long and self.counting.max_step == float("inf"):
            self._doubt(position, row, usual)
            seconds = seconds if self.is_acknowledged(row) else usual
        timed = _Timed(position, row, seconds, tests)
        if len(earlier) == _FEWEST_OTHERS and self.counting.max_step == float("inf"):
            first, *others = [*earlier, timed]
            usual = max(other.scaled_to(first.tests) for other in others)
            is_same = all(2 * other.tests > first.tests for other in others)
            if is_same and first.seconds > _FIRST_TIMES_THE_REST * usual + _LEAST_EXCESS:
                self._doubt(position, first.row, usual)
        for key in keys:
            self._series.setdefault(key, []).append(timed)
        self._entered.append((position, keys))

    def _doubt(self, position: int, row: int, usual: float) -> None:
        unit = self.counting.unit_seconds or 1.0
        length, believed = self.ledger.values[row] / unit, usual / unit
        self._doubted.append(
            (position, DoubtedStep(row, length, believed, {"usual_time": believed}))
        )

    def _latest(self, keys: list[object]) -> list[_Timed]:
        found = {each for key in keys for each in self._series.get(key, ())[-_REMEMBERED:]}
        return sorted(found)

    def _sample(self, report: Report) -> list[tuple[str, str]]:
        """The tests with the lowest checksums, so that a shard and its whole suite share some."""
        if self._sampled[0] != (lists := (report.tests, report.test_legs)):
            sums = [zlib.crc32(name.encode(errors="replace")) for name in report.tests]
            chosen = heapq.nsmallest(_SAMPLED, range(len(sums)), key=sums.__getitem__)
            self._sampled = lists, sorted({(report.tests[i], report.test_legs[i]) for i in chosen})
        return self._sampled[1]
