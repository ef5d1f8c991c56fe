"""Turns rows into test time, and says to which build and rig each step of it belongs."""

import copy
import math
from collections.abc import Mapping
from typing import NamedTuple, Self

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, NO_LABELS, REPORT, BuildKey, Labels
from srgm_stream.engine.facts.runs import RunKey
from srgm_stream.engine.lineage import Lineage
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.undo import Undoable

LONGEST_KEPT = 5

Step = tuple[float, int]  # its length, and the row that ends it


class Clock:
    """The `time` clock, whose rows give the total test time, and the base of the others.

    `total` is the project's test time, and `now` the part of it that the scope selects, with each
    rig's acceleration. `believed` holds the share of test time that counts for each row in doubt.
    """

    def __init__(
        self, facts: Facts, counting: Counting, selection: Selection, believed: Mapping[int, float]
    ) -> None:
        self.total = self.now = 0.0
        self.ended_at: int | None = None  # the first row that lay beyond `--until`
        self.steps = 0
        self.longest: tuple[Step, ...] = ()  # the longest first
        self.too_long: tuple[Step, ...] = ()  # those beyond `max_step`
        self.firsts = Undoable[str | None, Step]()  # by rig, where each gives its own time
        self.longest_later = 0.0  # of the steps that are not among `firsts`
        self.last_date = math.nan  # of the latest row that added test time
        self.builds = Undoable[BuildKey, float]()
        self.rigs = Undoable[str, float]()
        self.runs = Undoable[tuple[RunKey, bool], bool]()
        self.lineage = Lineage(facts.order, counting.main, selection)
        self.is_partial = selection.filters_time or counting.accelerates
        self._facts, self._ledger, self._counting = facts, facts.ledger, counting
        self._selection, self._believed = selection, believed
        self._by_rig = facts.ledger.clock in ("exposure", "rig_time")
        self._until = counting.until_time
        self._left_out = 0.0
        self._short = 0.0  # No step up to this length is among the longest.

    def saved(self) -> Self:
        """A copy for a checkpoint. It shares the tables, which are undone separately."""
        return copy.copy(self)

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        """Move on to a row. Return whether the row lies within the test time that is assessed."""
        place = self._facts.order.places[row]
        # Among counts a fix adds no time, since the failures after the last count are not known.
        if kind < FIX or (kind == FIX and not self._counting.grouped):
            return self._move(place, place - self.total, row, labels)
        return place <= self._until

    def time_of_fix(self, row: int) -> float:
        """The test time that a fix or a pass states, which may lie beyond the testing so far."""
        return self._facts.order.places[row] if self._ledger.clock == "time" else self.total

    def start_of(self, build: BuildKey) -> float:
        """The test time at which a build began, when its first row has just been reached."""
        return self.now - self.builds.items.get(build, 0.0)

    def note_step(self, length: float, row: int) -> None:
        if length > self._short:
            longest = sorted((*self.longest, (length, row)), key=lambda step: -step[0])
            self.longest = tuple(longest[:LONGEST_KEPT])
            self._short = self.longest[-1][0] if len(longest) >= LONGEST_KEPT else 0.0
        if length > self._counting.max_step:
            self.too_long = (*self.too_long, (length, row))

    def _move(self, total: float, length: float, row: int, labels: Labels) -> bool:
        if total > self._until:
            self.ended_at = row
            # Testing went on past the cut, so the time up to it was free of further failures.
            # Among counts it was not: the failures of the last period can't be placed.
            if self._counting.grouped:
                return False
            total, length = self._until, self._until - self.total
        if length > 0:
            self.total = total
            share = self._share(row, labels) if self.is_partial else 1.0
            self._left_out += length * (1 - share)
            if share:
                self.now = max(self.now, total - self._left_out)
                self._credit(length * share, row, labels)
        return self.ended_at is None

    def _selects(self, row: int, labels: Labels) -> bool:
        return self._selection.takes_time_of(labels.rig) and self.lineage.takes_time(labels, row)

    def _share(self, row: int, labels: Labels) -> float:
        """What one unit of the test time that a row adds is worth to the scope."""
        if not self._selects(row, labels):
            return 0.0
        return self._believed.get(row, 1.0) * self._counting.rig(labels.rig).acceleration

    def _credit(self, length: float, row: int, labels: Labels) -> None:
        self.steps += 1
        self.last_date, real = self._ledger.stamps[row], length
        if labels is not NO_LABELS:
            real /= self._counting.rig(labels.rig).acceleration
            if (build := self.lineage.key_of(labels)) is not None:
                self.builds.put(build, self.builds.items.get(build, 0.0) + length)
            if labels.rig is not None:
                self.rigs.put(labels.rig, self.rigs.items.get(labels.rig, 0.0) + length)
        if real > self._short or real > self._counting.max_step:
            self.note_step(real, row)
        if (counter := labels.rig if self._by_rig else None) not in self.firsts.items:
            self.firsts.put(counter, (real, row))
        elif real > self.longest_later:
            self.longest_later = real


class ExposureClock(Clock):
    """Each row adds its exposure, and each report its duration or one unit for its run."""

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        length = self._ledger.values[row] if kind <= FIX else 0.0
        if kind == REPORT:
            length = self._length_of_report(row, length, labels)
        if not length > 0:
            return True
        return self._move(self.total + length, length, row, labels)

    def _length_of_report(self, row: int, seconds: float, labels: Labels) -> float:
        facts = self._facts
        if row in self._ledger.reports and (row in facts.copies.rows or not facts.vouches(row)):
            return 0.0
        if self._counting.unit_seconds is not None:
            return seconds / self._counting.unit_seconds
        if (run := facts.runs.of_row.get(row)) is None:
            return 1.0
        if not self._ledger.reports[row].is_evidence:
            return 0.0
        # A scope counts a run in which any of its own rigs took part, whichever came first.
        key = (run, not self.is_partial or self._selects(row, labels))
        is_new = key not in self.runs.items
        self.runs.put(key, True)
        return float(is_new)


class CalendarClock(Clock):
    """Test time is calendar time outside the pauses, from `start` or else the first observation.

    Fixes add none.
    """

    def __init__(
        self, facts: Facts, counting: Counting, selection: Selection, believed: Mapping[int, float]
    ) -> None:
        super().__init__(facts, counting, selection, believed)
        self.origin = counting.start
        self._unit = counting.unit_seconds or 1.0
        self._named = NO_LABELS  # the latest labels that named a build
        self._was_named = False  # whether the latest observation did

    def time_at(self, stamp: float) -> float:
        if self.origin is None:
            return -math.inf
        pauses = self._counting.pauses
        seconds = pauses.between(self.origin, stamp) if pauses.spans else stamp - self.origin
        return seconds / self._unit

    def time_of_fix(self, row: int) -> float:
        return self.time_at(self._facts.order.places[row])

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        stamp, last = self._facts.order.places[row], self._counting.until_timestamp
        if kind >= FIX:
            return stamp <= last and self.time_at(stamp) <= self._until
        if self.origin is None:
            self.origin = stamp
        if last < math.inf:
            self._until = self.time_at(last)
        time = self.time_at(stamp)
        owner = self._owner_of_gap(labels) if self._ledger.has_builds else labels
        is_within = self._move(time, time - self.total, row, owner)
        return is_within and self.origin <= stamp <= last

    def _owner_of_gap(self, labels: Labels) -> Labels:
        """The gap before a build's first event is not its own: it may not have existed yet."""
        earlier, was_named = self._named, self._was_named
        if labels.build is not None:
            self._named = labels
        self._was_named = labels.build is not None
        if self._counting.grouped:  # A count speaks for its whole period.
            return labels
        if was_named or (labels.build is not None and labels.build == earlier.build):
            return labels._replace(build=earlier.build, branch=earlier.branch)
        return labels._replace(build=None)


class _Span(NamedTuple):
    """The test time that a rig gains between two of its rows."""

    start: float  # the places of the two rows
    end: float
    length: float
    share: float


class RigTimeClock(Clock):
    """Each rig gives its own total test time, and the project's is their sum.

    The rigs run side by side, so the time between two rows of a rig is spread evenly between their
    places. This is the "total time on test" of life testing. If it were added only at the later
    row, the last failure-free hours of all rigs would pile up and look like one long stretch
    without a failure.
    """

    def __init__(
        self, facts: Facts, counting: Counting, selection: Selection, believed: Mapping[int, float]
    ) -> None:
        super().__init__(facts, counting, selection, believed)
        self._spans: dict[str | None, _Span] | None = None
        self._finished = self._finished_selected = 0.0

    def saved(self) -> Self:
        twin = super().saved()
        twin._spans = None if self._spans is None else dict(self._spans)
        return twin

    def advance(self, row: int, kind: int, labels: Labels) -> bool:
        if kind >= FIX:
            return True
        order, rigs = self._facts.order, self._facts.rigs
        place = order.places[row]
        if self._spans is None:
            start = place if order.by_date else 0.0
            firsts = sorted(rigs.by_name.items(), key=lambda pair: pair[1].positions[0])
            self._spans = {name: self._span(start, rig.rows[0]) for name, rig in firsts}
        span = self._spans.pop(labels.rig)
        total = self._finished = self._finished + span.length
        now = self._finished_selected = self._finished_selected + span.length * span.share
        for start, end, length, share in self._spans.values():
            part = length if place >= end else length * (place - start) / (end - start)
            total, now = total + part, now + part * share
        if total > self._until:
            self.ended_at = row
            return False
        self.total, self.now = total, max(self.now, now)
        if span.share and span.length:
            self._credit(span.length * span.share, row, labels)
        if row in rigs.following:
            self._spans[labels.rig] = self._span(place, rigs.following[row])
        return True

    def _span(self, start: float, row: int) -> _Span:
        facts = self._facts
        share = self._share(row, facts.labels_of(row)) if self.is_partial else 1.0
        return _Span(start, facts.order.places[row], facts.rigs.gains[row], share)
