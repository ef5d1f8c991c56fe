"""One scope's facts as points in test time, kept up as rows arrive, late ones included."""

import copy
from array import array
from dataclasses import dataclass, field
from math import isnan
from typing import Any, NamedTuple

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, REPORT, TOTAL, Labels
from srgm_stream.engine.faults.book import FaultBook
from srgm_stream.engine.faults.tracker import FaultTracker
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.timelines.backlog import take_backlog
from srgm_stream.engine.timelines.clocks import CalendarClock, Clock, add_to, clock_for
from srgm_stream.engine.timelines.points import Points
from srgm_stream.engine.undo import Undoable

_BACKLOG = 50  # Fewer rows are quicker one by one.
_EVERYTHING = Selection()
_CHECKPOINT_EVERY = 128  # rows
_CHECKPOINTS_KEPT = 8
LONG_HISTORY = 4096  # A shorter one keeps no checkpoints until one of its rows has come late.


@dataclass(slots=True)
class Counters:
    """The small values of a timeline, which a checkpoint copies."""

    flaky: int = 0
    reports: int = 0
    build: str | None = None  # the latest to have appeared
    # The failures so far, by rig on the rig_time clock, from which running totals are taken.
    totals: dict[str | None, int] = field(default_factory=dict)
    # Fixes on a calendar, as (time, open, fixed). They become points only if testing goes on.
    fixes: tuple[tuple[float, int, int], ...] = ()


class _Checkpoint(NamedTuple):
    position: int
    size: int
    last_point: Points
    lengths: tuple[int, int]  # of `dates` and `efforts`
    clock: Clock
    faults: FaultTracker
    counters: Counters
    changes: list[dict[Any, Any]]  # the old values of each table, up to the next checkpoint


class Timeline:
    """Goes through the rows in order. A late row sends it back to a checkpoint, or to the start."""

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        self.facts, self.counting, self.selection = facts, counting, selection
        self._has_rewound = self._is_triaged = False
        self._filters_failures = selection.filters_failures
        self._start()

    def _start(self) -> None:
        counting, selection = self.counting, self.selection
        self.points = Points()
        self.clock = clock_for(self.facts, counting, selection)
        self.faults = FaultTracker(self.facts, counting, selection)
        self.counters = Counters()
        self.first_at = Undoable[str, float]()  # the test time at which each build appeared
        self.rigs_seen = Undoable[str, bool]()  # where a filter is set
        self.dates = array("d")  # a test time and its timestamp, then the next, and so on
        self.efforts: list[tuple[int, tuple[tuple[str, float], ...]]] = []  # with their points
        self._position = 0
        self._checkpoints: list[_Checkpoint] = []

    @property
    def book(self) -> FaultBook:
        return self.faults.book

    @property
    def _tables(self) -> tuple[Undoable[Any, Any], ...]:
        clock = self.clock
        own = (self.first_at, self.rigs_seen)
        return (*own, clock.builds, clock.rigs, clock.runs, *self.faults.tables)

    def takes(self, row: int) -> bool:
        """Whether a row belongs to the builds and branches of this history."""
        build = self.facts.ledger.labels[row].build
        return self.selection.takes_build(build, self.facts.order.ranks)

    def update(self, position: int) -> int:
        """Apply the rows from this position on. Return the first point that may have changed."""
        if position >= self._position:
            changed = max(len(self.points.times) - 1, 0)
            self._advance()
            return changed
        start, before = self._rewind(position)
        self._advance()
        return self.points.first_difference(start, before)

    def _rewind(self, position: int) -> tuple[int, Points]:
        """Go back to the position or before. Return the points that were taken off, and where."""
        self._has_rewound, points = True, self.points
        if not self._checkpoints or self._checkpoints[0].position > position:
            self._start()
            return 0, points
        while self._position > position:
            saved = self._checkpoints.pop()
            for table, changes in zip(self._tables, saved.changes, strict=True):
                table.undo(changes)
            self._position = saved.position
        start = max(saved.size - 1, 0)
        before = points.since(start)
        points.replace_from(start, saved.last_point)
        del self.dates[saved.lengths[0] :], self.efforts[saved.lengths[1] :]
        self.clock, self.faults, self.counters = saved.clock, saved.faults, saved.counters
        self._save()
        return start, before

    def _save(self) -> None:
        size, counters = len(self.points.times), copy.copy(self.counters)
        counters.totals = dict(counters.totals)
        self._checkpoints.append(
            _Checkpoint(
                self._position,
                size,
                self.points.since(max(size - 1, 0)),
                (len(self.dates), len(self.efforts)),
                self.clock.saved(),
                self.faults.saved(),
                counters,
                [table.mark() for table in self._tables],
            )
        )
        del self._checkpoints[:-_CHECKPOINTS_KEPT]

    def _advance(self) -> None:
        end, every = len(self.facts.order.rows), _CHECKPOINT_EVERY
        if not self._has_rewound and end <= LONG_HISTORY:
            self._apply(end)
            return
        if (recent := end - every * _CHECKPOINTS_KEPT) > self._position:
            self._checkpoints.clear()
            for table in self._tables:
                table.stop_saving()
            self._apply(recent)
        while self._position < end:
            if not self._checkpoints or self._position >= self._checkpoints[-1].position + every:
                self._save()
            self._apply(min(end, self._checkpoints[-1].position + every))

    def _apply(self, end: int) -> None:
        rows, self._position = self.facts.order.rows[self._position : end], end
        ledger, points, clock, counters = self.facts.ledger, self.points, self.clock, self.counters
        is_filtered, tracked = self.selection != _EVERYTHING, self.counting.tracks_faults
        self._is_triaged = ledger.decisions.change_failures
        is_plain = not (is_filtered or tracked or self._is_triaged)
        is_plain &= not (ledger.has_builds or ledger.has_rigs or ledger.efforts)
        is_calendar = type(clock) is CalendarClock and not self.selection.filters_time
        dates, failures = None if is_calendar else self.dates, points.failures
        is_backlog = is_plain and len(rows) >= _BACKLOG
        if is_backlog and take_backlog(rows, ledger, self.counting, clock, points, dates):
            counters.totals[None] = counters.totals.get(None, 0) + points.failures - failures
            return
        kinds, counts, stamps, book = ledger.kinds, ledger.counts, ledger.stamps, self.book
        latest = points.exposure
        for row in rows:
            if clock.ended:
                break
            kind, labels = kinds[row], ledger.labels[row]
            is_within, is_observed = clock.advance(row, kind, labels), kind < FIX
            if is_observed and counters.fixes:
                self._place_fixes()
            count = self._take(row, kind, labels, counts[row]) if is_within else 0
            # Among counts a fix marks no point: the failures since the last count are not known.
            moved = clock.now > latest and (is_observed or not self.counting.grouped)
            if count or moved or (is_within and is_observed and not is_filtered):
                points.add(latest := clock.now, count)
                if dates is not None and is_within and is_observed and not isnan(stamps[row]):
                    dates.extend((latest, stamps[row]))
                if row in ledger.efforts and is_within:
                    self.efforts.append((len(points.times) - 1, ledger.efforts[row]))
            if tracked and (is_observed or moved or clock.time_of_fix(row) <= clock.total):
                points.note_faults(book.open, book.fixed)

    def _take(self, row: int, kind: int, labels: Labels, count: int) -> int:
        """Apply a row to the faults and the tallies, and return its failures that count."""
        ledger, counters, ranks = self.facts.ledger, self.counters, self.facts.order.ranks
        build, rank = labels.build, -1
        if build is not None:
            rank = ranks[build]
            if build not in self.first_at.items:
                counters.build = build
                self.first_at.put(build, self.clock.now - self._own_time(build))
        if labels.rig is not None and self.selection.rig:
            self.rigs_seen.put(labels.rig, True)
        counter = labels.rig if ledger.clock == "rig_time" else None
        if kind == TOTAL:
            count = max(count - counters.totals.get(counter, 0), 0)
        counted = 0
        if build is not None and not self.selection.takes_build(build, ranks):
            pass
        elif kind >= FIX:
            self._close(row, kind, labels, rank)
        elif kind == REPORT:
            counted = self._take_report(row, labels, rank, count)
        elif count:
            counted = self.faults.take_failures(row, labels, count, self.clock.now, rank)
        # A failure that names no build may be that of the build which came last.
        if counted and (build := build or counters.build) is not None:
            add_to(self.clock.builds, build, counted, 0.0)
        if counted and labels.rig is not None:
            add_to(self.clock.rigs, labels.rig, counted, 0.0)
        if count and kind != REPORT:
            counters.totals[counter] = counters.totals.get(counter, 0) + count
        return counted

    def _own_time(self, build: str) -> float:
        return self.clock.builds.items.get(build, (0, 0.0))[1]

    def _take_report(self, row: int, labels: Labels, rank: int, flaky: int) -> int:
        if self.selection.takes_time_of(labels.rig):
            self.counters.flaky += flaky
            self.counters.reports += self.counting.unit_seconds is not None
        return self.faults.take_report(row, labels, self.clock.now, rank)

    def _close(self, row: int, kind: int, labels: Labels, rank: int) -> None:
        book, clock = self.book, self.clock
        self.faults.take_closing(row, kind, labels, rank)
        if type(clock) is CalendarClock:
            time = clock.time_of_fix(row)
            if time > clock.now and not (self.selection.filters_time or self.counting.grouped):
                self.counters.fixes += ((time, book.open, book.fixed),)

    def _place_fixes(self) -> None:
        for time, unfixed, fixed in self.counters.fixes:
            if time <= self.clock.now:
                self.points.add(time, 0)
                self.points.note_faults(unfixed, fixed)
        self.counters.fixes = ()
