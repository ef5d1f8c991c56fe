"""One scope's facts as points in test time, kept up as rows arrive, late ones included."""

import copy
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isnan
from typing import Any, NamedTuple

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import (
    COUNT,
    FAILURE,
    FIX,
    REPORT,
    REUSED,
    TOTAL,
    BuildKey,
    Labels,
)
from srgm_stream.engine.facts.runs import RunKey
from srgm_stream.engine.faults.book import FaultBook
from srgm_stream.engine.faults.tracker import FaultTracker
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.timelines.backlog import take_backlog
from srgm_stream.engine.timelines.clocks import CalendarClock, Clock, ExposureClock, RigTimeClock
from srgm_stream.engine.timelines.heartbeat_clock import HeartbeatClock
from srgm_stream.engine.timelines.points import Points
from srgm_stream.engine.undo import Undoable

_BACKLOG = 50  # Fewer rows are quicker one by one.
_EVERYTHING = Selection()
_CHECKPOINT_EVERY = 128  # rows
_CHECKPOINTS_KEPT = 8
LONG_HISTORY = 4096  # A shorter one keeps no checkpoints until one of its rows has come late.
_CLOCKS = {"time": Clock, "exposure": ExposureClock, "rig_time": RigTimeClock}


class Appearance(NamedTuple):
    """Where a build began."""

    rank: int  # its index among the timeline's builds
    time: float


@dataclass(slots=True)
class Counters:
    """The small values of a timeline, which a checkpoint copies."""

    flaky: int = 0
    reports: int = 0
    last_date: float = -float("inf")  # of any row, a fix too
    # The failures so far, by rig on the rig_time clock, from which running totals are taken.
    totals: dict[str | None, int] = field(default_factory=dict)
    # Fixes on a calendar, as (time, open, fixed). They become points only if testing goes on.
    fixes: tuple[tuple[float, int, int], ...] = ()
    # Where incidents are counted: the run of the last point, and whether it has its incident.
    run: RunKey | None = None
    has_incident: bool = False


class _Checkpoint(NamedTuple):
    position: int
    size: int
    last_point: Points
    lengths: list[int]  # of the lists
    clock: Clock
    faults: FaultTracker
    counters: Counters
    changes: list[dict[Any, Any]]  # the old values of each table, up to the next checkpoint


class Timeline:
    """Goes through the rows in order. A late row sends it back to a checkpoint, or to the start.

    `believed` holds the cautious reading of the rows in doubt, as `Caution` describes it.
    """

    def __init__(
        self, facts: Facts, counting: Counting, selection: Selection, believed: Mapping[int, float]
    ) -> None:
        self.facts, self.counting, self.selection = facts, counting, selection
        self.believed = dict(believed)
        self._has_rewound = False
        self._start()

    def _start(self) -> None:
        facts, counting, selection = self.facts, self.counting, self.selection
        calendar = HeartbeatClock if facts.on_heartbeats else CalendarClock
        kind = _CLOCKS.get(facts.ledger.clock or "", calendar)
        self.points = Points()
        self.clock = kind(facts, counting, selection, self.believed)
        self.faults = FaultTracker(facts, counting, selection)
        self.counters = Counters()
        self.builds: list[BuildKey] = []  # in order of first appearance
        self.appearances = Undoable[BuildKey, Appearance]()
        self.build_failures = Undoable[BuildKey, int]()
        self.rig_failures = Undoable[str, int]()
        self.incident_runs = Undoable[RunKey, bool]()
        self.incidents: list[tuple[BuildKey | None, int]] = []  # with their points
        self.rigs_seen = Undoable[str, bool]()  # where a filter is set
        self.dates = array("d")  # a test time and its timestamp, then the next, and so on
        self.efforts: list[tuple[int, tuple[tuple[str, float], ...]]] = []  # with their points
        self._position = 0
        self._checkpoints: list[_Checkpoint] = []
        self._tail: int | None = None  # the first point that only heartbeats after all rows give

    @property
    def book(self) -> FaultBook:
        return self.faults.book

    @property
    def _tables(self) -> tuple[Undoable[Any, Any], ...]:
        clock = self.clock
        own = (
            self.appearances,
            self.build_failures,
            self.rig_failures,
            self.incident_runs,
            self.rigs_seen,
        )
        return (*own, clock.builds, clock.rigs, clock.runs, clock.firsts, *self.faults.tables)

    @property
    def _lists(self) -> "tuple[list[Any] | array[float], ...]":
        return self.builds, self.incidents, self.dates, self.efforts, self.faults.runs

    def tally(self, build: BuildKey) -> tuple[int, float]:
        """A build's own failures and test time."""
        return self.build_failures.items.get(build, 0), self.clock.builds.items.get(build, 0.0)

    def takes(self, row: int) -> bool:
        """Whether a row belongs to the builds, the branches and the time of this history."""
        end = self.clock.ended_at
        is_reached = end is None or not self.facts.order.is_before(end, row)
        return is_reached and self.clock.lineage.takes(self.facts.labels_of(row), row)

    def update(self, position: int) -> int:
        """Apply the rows from this position on. Return the first point that may have changed."""
        points = self.points
        # Which row is the first beyond `--until` may change with any heartbeat.
        if self._tail is not None and self.counting.until_time < float("inf"):
            position = min(position, self._position - 1)
        if position < self._position:
            start, before = self._rewind(position)
        elif self._tail is not None:
            start = max(self._tail - 1, 0)  # A new row may join the point before the tail.
            before = points.since(start)
            points.replace_from(self._tail, Points())
        else:
            start = max(len(points.times) - 1, 0)
            self._advance()
            return start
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
        for items, length in zip(self._lists, saved.lengths, strict=True):
            del items[length:]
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
                [len(items) for items in self._lists],
                self.clock.saved(),
                self.faults.saved(),
                counters,
                [table.mark() for table in self._tables],
            )
        )
        del self._checkpoints[:-_CHECKPOINTS_KEPT]

    def _advance(self) -> None:
        end, every, clock = len(self.facts.order.rows), _CHECKPOINT_EVERY, self.clock
        if isinstance(clock, HeartbeatClock):
            clock.refresh()
        if not self._has_rewound and end <= LONG_HISTORY:
            self._apply(end)
        elif (recent := end - every * _CHECKPOINTS_KEPT) > self._position:
            self._checkpoints.clear()
            for table in self._tables:
                table.stop_saving()
            self._apply(recent)
        while self._position < end:
            if not self._checkpoints or self._position >= self._checkpoints[-1].position + every:
                self._save()
            self._apply(min(end, self._checkpoints[-1].position + every))
        if isinstance(clock, HeartbeatClock):
            self._tail = len(self.points.times)
            self._fill(clock, clock.coverage.total, to_end=True)

    def _apply(self, end: int) -> None:
        rows, self._position = self.facts.order.rows[self._position : end], end
        ledger, points, clock, counters = self.facts.ledger, self.points, self.clock, self.counters
        is_filtered, tracked = self.selection != _EVERYTHING, self.counting.tracks_faults
        is_plain = not (is_filtered or tracked or ledger.decisions.change_failures)
        is_plain &= not (ledger.has_builds or ledger.has_rigs or ledger.efforts)
        is_calendar = type(clock) is CalendarClock and not clock.is_partial
        dates, failures = None if is_calendar else self.dates, points.failures
        is_backlog = is_plain and len(rows) >= _BACKLOG and not self.counting.incidents
        if is_backlog and take_backlog(rows, ledger, self.counting, clock, points, dates):
            counters.totals[None] = counters.totals.get(None, 0) + points.failures - failures
            return
        beats = clock if isinstance(clock, HeartbeatClock) else None
        if beats:
            beats.prepare(rows)
        kinds, counts, stamps, book = ledger.kinds, ledger.counts, ledger.stamps, self.book
        inherited, latest, own = (
            self.facts.rigs.inherited,
            points.exposure,
            self.selection.own_build,
        )
        for row in rows:
            if clock.ended_at is not None:
                break
            kind, labels = kinds[row], inherited.get(row) or ledger.labels[row]
            is_within, is_observed = clock.advance(row, kind, labels), kind < FIX
            if beats:
                self._fill(beats, clock.now)
            elif is_observed and counters.fixes:
                self._place_fixes()
            count = self._take(row, kind, labels, counts[row]) if is_within else 0
            if count and own and self._build_of_failure(labels) != clock.lineage.own_key(own):
                count = 0
            # Among counts a fix marks no point: the failures since the last count are not known.
            moved = clock.now > latest and (is_observed or not self.counting.grouped)
            is_marked = is_within and is_observed and not is_filtered
            if count or moved or is_marked:
                if self.counting.incidents:
                    count = self._incident(row, count)
                points.add(latest := clock.now, count)
                if count:
                    self._charge(labels, count)
                if dates is not None and is_within and is_observed and not isnan(stamps[row]):
                    dates.extend((latest, stamps[row]))
                if row in ledger.efforts and is_within:
                    self.efforts.append((len(points.times) - 1, ledger.efforts[row]))
            is_placed = is_observed or moved or count or clock.time_of_fix(row) <= clock.total
            if tracked and is_placed:
                points.note_faults(book.open, book.fixed)

    def _fill(self, clock: HeartbeatClock, time: float, to_end: bool = False) -> None:
        """Add the points without a failure that come before this test time."""
        points, book = self.points, self.book
        times = list(clock.points_between(points.exposure, time))
        for each in times + [time] * (to_end and time > points.exposure):
            points.add(each, 0)
            if self.counting.tracks_faults:
                points.note_faults(book.open, book.fixed)

    def _take(self, row: int, kind: int, labels: Labels, count: int) -> int:
        """Apply a row to the faults, and return its failures that count."""
        ledger, counters, lineage = self.facts.ledger, self.counters, self.clock.lineage
        if labels.rig is not None and self.selection.rig:
            self.rigs_seen.put(labels.rig, True)
        if kind == TOTAL or (count and kind < FIX and kind != REPORT):
            count = self._new_failures(row, kind, labels, count)
        build = lineage.key_of(labels)
        if self.clock.is_partial and not lineage.takes(labels, row):
            # A failure of one of the branch's own builds is believed, though it names no branch.
            build = lineage.own_key(labels.build) if labels.build and not labels.branch else None
            if kind not in (FAILURE, COUNT) or build not in self.appearances.items:
                return 0
        rank = -1
        if build is not None:
            if build not in self.appearances.items:
                self.appearances.put(
                    build, Appearance(len(self.builds), self.clock.start_of(build))
                )
                self.builds.append(build)
            rank = self.appearances.items[build].rank
        if ledger.stamps[row] > counters.last_date:
            counters.last_date = ledger.stamps[row]
        if kind == REPORT:
            if self.selection.takes_time_of(labels.rig) and row not in self.facts.copies.rows:
                counters.flaky += count
                counters.reports += self.counting.unit_seconds is not None
            return self.faults.take_report(row, labels, self.clock.now, rank)
        if kind >= FIX and kind != REUSED:
            self._close(row, kind, labels, rank)
        elif count and (kind != REUSED or row in self.believed):
            return self.faults.take_failures(row, labels, count, self.clock.now, rank)
        return 0

    def _new_failures(self, row: int, kind: int, labels: Labels, count: int) -> int:
        """A running total gives only what it has beyond the failures so far."""
        totals = self.counters.totals
        counter = labels.rig if self.facts.ledger.clock == "rig_time" else None
        before = totals.get(counter, 0)
        if kind == TOTAL:
            has_restarted = count < before and row in self.facts.rigs.restarts
            before = 0 if has_restarted else before
            count = max(count - before, 0)
        totals[counter] = before + count
        return count

    def _build_of_failure(self, labels: Labels) -> BuildKey | None:
        """A failure that names no build may be that of the build which came last."""
        build = self.clock.lineage.key_of(labels)
        if labels.build is not None and build not in self.appearances.items:
            return self.clock.lineage.own_key(labels.build)
        return build or (self.builds[-1] if self.builds else None)

    def _charge(self, labels: Labels, count: int) -> None:
        if (build := self._build_of_failure(labels)) is not None:
            self.build_failures.put(build, self.build_failures.items.get(build, 0) + count)
        if labels.rig is not None:
            self.rig_failures.put(labels.rig, self.rig_failures.items.get(labels.rig, 0) + count)
        if self.counting.incidents:
            self.incidents.append((build, len(self.points.times) - 1))

    def _incident(self, row: int, failures: int) -> int:
        """Make one point of each run, and return 1 for the first failures that it has."""
        counters, points, run = self.counters, self.points, self.facts.runs.of_row.get(row)
        if run is not None and run == counters.run:
            points.times[-1] = self.clock.now
        elif self.clock.now > points.exposure:
            counters.has_incident = False
        counters.run = run
        is_counted = counters.has_incident if run is None else run in self.incident_runs.items
        if not failures or is_counted:
            return 0
        counters.has_incident = True
        if run is not None:
            self.incident_runs.put(run, True)
        return 1

    def _close(self, row: int, kind: int, labels: Labels, rank: int) -> None:
        book, clock = self.book, self.clock
        self.faults.take_closing(row, kind, labels, rank)
        if type(clock) is CalendarClock:
            time = clock.time_of_fix(row)
            if time > clock.now and not (clock.is_partial or self.counting.grouped):
                self.counters.fixes += ((time, book.open, book.fixed),)

    def _place_fixes(self) -> None:
        for time, unfixed, fixed in self.counters.fixes:
            if time <= self.clock.now:
                self.points.add(time, 0)
                self.points.note_faults(unfixed, fixed)
        self.counters.fixes = ()
