"""Turns rows into test time, and says to which build and rig each step of it belongs."""

import copy
import math
from typing import NamedTuple, Self

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, REPORT, Labels
from srgm_stream.engine.facts.runs import RunKey
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.undo import Undoable

LONGEST_KEPT = 5

Tally = tuple[int, float]  # failures, and test time
Step = tuple[float, int]  # its length, and the row that ends it


class Clock:
    """The `time` clock, whose rows give the total test time, and the base of the others.

    `total` is the project's test time, and `now` the part of it that the scope selects.
    """

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        self.total = self.now = 0.0
        self.ended = False  # A row lay beyond `--until`.
        self.steps = 0
        self.longest: tuple[Step, ...] = ()  # the longest first
        self.too_long: tuple[Step, ...] = ()  # those beyond `max_step`
        self.last_row: int | None = None  # the latest row that added test time
        self.builds = Undoable[str, Tally]()
        self.rigs = Undoable[str, Tally]()
        self.runs = Undoable[tuple[RunKey, bool], bool]()
        self._facts, self._ledger, self._counting = facts, facts.ledger, counting
        self._selection = selection if selection.filters_time else None
        self._until = counting.until_time
        self._left_out = 0.0
        self._believed = dict(selection.believed)
        self._short = 0.0  # No step up to this length is among the longest.

    def saved(self) -> Self:
        """A copy for a checkpoint. It shares the tallies, which are undone separately."""
        return copy.copy(self)

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        """Move on to a row. Return whether the row lies within the test time that is assessed."""
        place = self._facts.order.places[row]
        # Among counts a fix adds no time, since the failures after the last count are not known.
        if kind < FIX or (kind == FIX and not self._counting.grouped):
            return self._move(place, place - self.total, row, labels.build, labels.rig)
        return place <= self._until

    def time_of_fix(self, row: int) -> float:
        """The test time that a fix or a pass states, which may lie beyond the testing so far."""
        return self._facts.order.places[row] if self._ledger.clock == "time" else self.total

    def note_step(self, length: float, row: int) -> None:
        if length > self._short:
            longest = sorted((*self.longest, (length, row)), key=lambda step: -step[0])
            self.longest = tuple(longest[:LONGEST_KEPT])
            self._short = self.longest[-1][0] if len(longest) >= LONGEST_KEPT else 0.0
        if length > self._counting.max_step:
            self.too_long = (*self.too_long, (length, row))

    def _move(
        self, total: float, length: float, row: int, build: str | None, rig: str | None
    ) -> bool:
        if total > self._until:
            self.ended = True
            # Testing went on past the cut, so the time up to it was free of further failures.
            # Among counts it was not: the failures of the last period can't be placed.
            if self._counting.grouped:
                return False
            total, length = self._until, self._until - self.total
        if length > 0:
            self.total = total
            share = 1.0 if self._selection is None else self._share(row, build, rig)
            self._left_out += length * (1 - share)
            if share:
                self.now = max(self.now, total - self._left_out)
                self._credit(length * share, row, build, rig)
        return not self.ended

    def _share(self, row: int, build: str | None, rig: str | None) -> float:
        """How much of the test time that a row adds belongs to the scope."""
        selection, ranks = self._selection, self._facts.order.ranks
        if selection and not (selection.takes_time_of(rig) and selection.takes_build(build, ranks)):
            return 0.0
        return self._believed.get(row, 1.0)

    def _credit(self, length: float, row: int, build: str | None, rig: str | None) -> None:
        self.steps += 1
        self.last_row = row
        if length > self._short or length > self._counting.max_step:
            self.note_step(length, row)
        if build is not None:
            add_to(self.builds, build, 0, length)
        if rig is not None:
            add_to(self.rigs, rig, 0, length)


class ExposureClock(Clock):
    """Each row adds its exposure, and each report its duration or one unit for its run."""

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        length = self._ledger.values[row] if kind <= FIX else 0.0
        if kind == REPORT:
            length = self._length_of_report(row, self._facts.runs.seconds(row), labels)
        if not length > 0:
            return True
        return self._move(self.total + length, length, row, labels.build, labels.rig)

    def _length_of_report(self, row: int, seconds: float, labels: Labels) -> float:
        run = self._facts.runs.of_row.get(row)
        if row in self._ledger.reports and not self._facts.runs.vouches(row):
            return 0.0  # No test ran in it.
        if self._counting.unit_seconds is not None:
            return seconds / self._counting.unit_seconds
        if run is None:
            return 1.0
        # A scope counts a run in which any of its own rigs took part, whichever came first.
        key = (run, self._selection is None or self._selection.takes_time_of(labels.rig))
        is_new = key not in self.runs.items
        self.runs.put(key, True)
        return float(is_new)


class _Sighting(NamedTuple):
    """A rig's latest event."""

    stamp: float
    build: str | None  # the latest that the rig has named
    named: bool  # whether this very event named it


class CalendarClock(Clock):
    """Test time is calendar time, from `start` or else the first observation. Fixes add none."""

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        super().__init__(facts, counting, selection)
        self.origin = counting.start
        self._unit = counting.unit_seconds or 1.0
        self._latest: dict[str | None, _Sighting] = {}

    def saved(self) -> Self:
        twin = super().saved()
        twin._latest = dict(self._latest)
        return twin

    def time_at(self, stamp: float) -> float:
        return -math.inf if self.origin is None else (stamp - self.origin) / self._unit

    def time_of_fix(self, row: int) -> float:
        places = self._facts.order.places
        return self.total if self._facts.on_heartbeats else self.time_at(places[row])

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        stamp = self._facts.order.places[row]
        if kind >= FIX:
            return stamp <= self._counting.until_timestamp and self.time_at(stamp) <= self._until
        if self.origin is None:
            self.origin = stamp
        if self._counting.until_timestamp < math.inf:
            self._until = self.time_at(self._counting.until_timestamp)
        time = (stamp - self.origin) / self._unit
        build = self._build_of_gap(None, stamp, labels) if self._ledger.has_builds else None
        return self._move(time, time - self.total, row, build, labels.rig) and time >= 0

    def _build_of_gap(self, rig: str | None, stamp: float, labels: Labels) -> str | None:
        """The gap before a build's first event is not its own: it may not have existed yet."""
        before, build = self._latest.get(rig), labels.build
        earlier = before.build if before else None
        self._latest[rig] = _Sighting(stamp, build or earlier, build is not None)
        if self._counting.grouped:  # A count speaks for its whole period.
            return build
        return earlier if before and (before.named or build == earlier) else None


class HeartbeatClock(CalendarClock):
    """Test time is the sum, over rigs, of the gaps between each rig's events, but the long ones."""

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        stamp, counting, rig = self._facts.order.places[row], self._counting, labels.rig
        if stamp > counting.until_timestamp or (kind < FIX and stamp < (counting.start or 0.0)):
            return False
        if kind >= FIX or rig is None:
            return True
        before = self._latest.get(rig)
        build = self._build_of_gap(rig, stamp, labels)
        gap = 0.0 if before is None else stamp - before.stamp
        usual = self._facts.gaps.limits[rig]
        limit = usual if counting.max_gap is None else counting.max_gap * self._unit
        length = gap / self._unit if gap <= limit else 0.0
        return self._move(self.total + length, length, row, build, rig)


class _Span(NamedTuple):
    """The test time that a rig gains between two of its rows."""

    start: float  # the places of the two rows
    end: float
    length: float
    reading: float  # the rig's own time at the end
    selected: float


class RigTimeClock(Clock):
    """Each rig gives its own total test time, and the project's is their sum.

    The rigs run side by side, so the time between two rows of a rig is spread evenly between their
    places. This is the "total time on test" of life testing. If it were added only at the later
    row, the last failure-free hours of all rigs would pile up and look like one long quiet.
    """

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        super().__init__(facts, counting, selection)
        self._spans: dict[str | None, _Span] | None = None
        self._finished = self._finished_selected = 0.0

    def saved(self) -> Self:
        twin = super().saved()
        twin._spans = None if self._spans is None else dict(self._spans)
        return twin

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        if kind >= FIX:
            return True
        order, links = self._facts.order, self._facts.links
        place = order.places[row]
        if self._spans is None:
            start = place if order.by_date else 0.0
            self._spans = {rig: self._span(start, 0.0, end) for rig, end in links.first.items()}
        span = self._spans.pop(labels.rig)
        total = self._finished = self._finished + span.length
        now = self._finished_selected = self._finished_selected + span.length * span.selected
        for start, end, length, _, selected in self._spans.values():
            part = length if place >= end else length * (place - start) / (end - start)
            total, now = total + part, now + part * selected
        if total > self._until:
            self.ended = True
            return False
        self.total, self.now = total, max(self.now, now)
        if span.selected and span.length:
            self._credit(span.length * span.selected, row, labels.build, labels.rig)
        if row in links.following:
            self._spans[labels.rig] = self._span(place, span.reading, links.following[row])
        return True

    def _span(self, start: float, reading: float, row: int) -> _Span:
        labels, later = self._ledger.labels[row], max(self._ledger.values[row], reading)
        selected = self._share(row, labels.build, labels.rig)
        return _Span(start, self._facts.order.places[row], later - reading, later, selected)


def clock_for(facts: Facts, counting: Counting, selection: Selection) -> Clock:
    kinds = {"time": Clock, "exposure": ExposureClock, "rig_time": RigTimeClock}
    calendar = HeartbeatClock if facts.on_heartbeats else CalendarClock
    return kinds.get(facts.ledger.clock or "", calendar)(facts, counting, selection)


def add_to(tallies: Undoable[str, Tally], name: str, failures: int, exposure: float) -> None:
    before = tallies.items.get(name, (0, 0.0))
    tallies.put(name, (before[0] + failures, before[1] + exposure))
