"""Follows failures, passes and fixes in time order, to tell which faults are open."""

import copy
from collections import deque
from collections.abc import Callable, Collection
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from srgm_stream.domain.events import DERIVED_ID
from srgm_stream.domain.runs import FAILED, SKIPPED
from srgm_stream.engine.facts.reports import Report
from srgm_stream.engine.facts.runs import RunKey
from srgm_stream.engine.faults.keys import FaultKey, kind_of
from srgm_stream.engine.undo import Undoable

# What a set of test results belongs to: ("build", its rank), or else ("run", its key).
Unit = tuple[str, RunKey]
RECENT = 100  # The shares of faults refer to this many of the latest rows with failures.


class Occurrence(Struct, gc=False):
    """Failures of one row, or one failed test of a report."""

    count: int
    row: int
    time: float
    rank: int  # of its build; -1 without one
    rig: str | None = None
    run: RunKey | None = None
    message: str | None = None
    dismissed: bool = False
    waived: bool = False
    waived_by_id: bool = False


class Closing(Struct, gc=False):
    """A fix or a pass."""

    row: int
    rank: int  # of its build; -1 without one
    run: RunKey | None = None
    is_pass: bool = False
    by_hand: bool = False  # It is an act of triage.
    # For a fix that was reviewed: the id of its fault, and whether it knew a row's failure.
    fault: str | None = None
    knows: Callable[[int], bool] | None = None


class FaultRecord(Struct, frozen=True, gc=False):
    first_row: int
    first_time: float
    last_row: int
    last_time: float
    open: int = 0  # An id that came with several failures stands for as many faults.
    occurrences: int = 0
    counted: int = 0  # occurrences that count as failures
    returns: int = 0  # how often it failed again after it was closed
    waived: bool = False
    rank: int = -1  # the latest build on which it is failing
    rigs: tuple[str | None, ...] = ()  # those on which it is failing
    run: RunKey | None = None  # the run in which it last failed, or was closed
    opened_row: int = -1  # the failure with which it was last opened
    opened_time: float = 0.0
    closed_row: int = -1  # the fix or the pass that last closed it
    passed_rank: int | None = None  # the build of the last pass that closed it; -2 without one
    waived_kind: str | None = None  # of the message of a failure that was waived by its id
    by_hand: bool = False  # An act of triage closed it.


class FaultBook:
    """Failures with neither fingerprint nor id are faults only where such fixes are reported too.

    Nothing else could close them.
    """

    def __init__(self, ignore_repeats: bool, count_anonymous: bool, take_anonymous: bool) -> None:
        self.open = self.fixed = self.waived = self.fixed_by_hand = 0
        self.records = Undoable[FaultKey, FaultRecord]()
        self.open_keys = Undoable[FaultKey, bool]()  # without the waived ones
        self.keys = Undoable[str, tuple[FaultKey, ...]]()  # by fingerprint or test
        # The tests that both failed and passed, by the rank of their build or else by their run.
        self.flaky = Undoable[Unit, frozenset[FaultKey]]()
        self.ever_flaky = Undoable[FaultKey, bool]()
        self.recent: deque[tuple[FaultKey | None, int, int]] = deque(maxlen=RECENT)  # row, count
        self.unnamed: deque[tuple[int, float]] = deque(maxlen=RECENT)  # row, test time
        self._failing = Undoable[str, int]()  # how many of a name's keys are open
        self._fingerprint_of = Undoable[str, str]()
        self._waiting = Undoable[FaultKey, bool]()  # fixes that came before their failures
        self._ignore_repeats = ignore_repeats
        self._count_anonymous = count_anonymous
        self._take_anonymous = take_anonymous
        self._anonymous = 0  # below 0 while fixes wait for their failures

    @property
    def tables(self) -> tuple[Undoable[Any, Any], ...]:
        shown = (self.records, self.open_keys, self.keys, self.flaky, self.ever_flaky)
        return (*shown, self._failing, self._fingerprint_of, self._waiting)

    def saved(self) -> Self:
        """A copy for a checkpoint. It shares the tables, which are undone separately."""
        twin = copy.copy(self)
        twin.recent, twin.unnamed = self.recent.copy(), self.unnamed.copy()
        return twin

    def display_name(self, key: FaultKey) -> str:
        """A test's name is qualified only where it has failed in several places."""
        return key.qualified if len(self.keys.items.get(key.name, ())) > 1 else key.name

    def fail(self, seen: Occurrence, name: str | None, key: FaultKey | None) -> int:
        """Record the failures of the row with this id, and return how many of them count."""
        name = _fault_name(name)
        if key is not None and name is not None:
            self._fingerprint_of.put(name, key.name)
        elif name is not None:
            key = FaultKey(name, is_id=True)
        if key is None:
            count = 0 if seen.dismissed else seen.count
            if count:
                self.unnamed.append((seen.row, seen.time))
            if self._count_anonymous and not seen.waived_by_id:
                closed = min(count, max(-self._anonymous, 0))
                self.open, self.fixed = self.open + count - closed, self.fixed + closed
                self._anonymous += count
        else:
            count = self._occur(key if key.is_id else self._enrolled(key), seen)
            if self._waiting.items:
                self._apply_waiting(key, name, seen.row)
        if count:
            self.recent.append((key, seen.row, count))
        return count

    def notice(self, fingerprint: str) -> None:
        """Note a fault that failed outside this scope, so that its fix won't wait for it here."""
        self._waiting.put(FaultKey(fingerprint), None)
        if fingerprint not in self.keys.items:
            self.keys.put(fingerprint, ())

    def fix(self, name: str | None, fingerprint: str | None, fix: Closing, timed: bool) -> None:
        """Record a fix.

        A fix of an unknown id waits for it. That of an unknown fingerprint waits only if it has
        no time: a failure that is dated after its fix shows that the fault is still there.
        """
        name = _fault_name(name)
        if name is None and fingerprint is None and self._take_anonymous:
            closed = int(self._anonymous > 0)
            self.open, self.fixed = self.open - closed, self.fixed + closed
            self._anonymous -= 1
        elif name is not None:
            key = FaultKey(name, is_id=True)
            if key in self.records.items:
                self._close(key, fix)
            elif name in self._fingerprint_of.items:
                fingerprint = self._fingerprint_of.items[name]
            elif fingerprint not in self.keys.items:
                self._waiting.put(key, True)
        if fingerprint is not None:
            keys = self._named(fingerprint, fix.fault)
            for key in keys:
                self._close(key, fix)
            if not (keys or fingerprint in self.keys.items or timed or fix.fault):
                self._waiting.put(FaultKey(fingerprint), True)

    def reopen(self, fingerprint: str, fault: str | None) -> None:
        self._waiting.put(FaultKey(fingerprint), None)
        for key in self._named(fingerprint, fault):
            record = self.records.items[key]
            if record.counted and not record.open:
                self.fixed -= 1
                self._store(key, record, replace(record, open=1, rigs=(key.rig,)))

    def pass_test(self, fingerprint: str, passing: Closing, rig: str | None) -> None:
        """A pass on one rig closes a fault only once it has passed on all where it failed."""
        for key in self._named(fingerprint):
            record = self.records.items[key]
            rest = () if rig is None else tuple(r for r in record.rigs if r not in (rig, None))
            if not rest:
                self._close(key, passing)
            elif record.open and not 0 <= passing.rank < record.rank:
                self.records.put(key, replace(record, rigs=rest))

    def pass_report(self, report: Report, passing: Closing, rig: str | None) -> None:
        """Close the faults whose tests passed. Call it after the report's failures."""
        failing = self._failing.items
        if not failing:
            return
        for index in [index for index, name in enumerate(report.names) if name in failing]:
            if report.outcomes[index] not in (FAILED, SKIPPED):
                for key in self.keys.items[report.names[index]]:
                    is_here = key.leg is None or (key.leg, key.rig) == (report.legs[index], rig)
                    if is_here and self.records.items[key].run != passing.run:
                        self._close(key, passing)

    def note_flaky(self, unit: Unit, keys: Collection[FaultKey]) -> None:
        known = self.flaky.items.get(unit, frozenset())
        if not known.issuperset(keys):
            self.flaky.put(unit, known.union(keys))
            for key in keys:
                self.ever_flaky.put(key, True)

    def _named(self, fingerprint: str, fault: str | None = None) -> tuple[FaultKey, ...]:
        keys = self.keys.items.get(fingerprint)
        if not keys:
            keys = self.keys.items.get(fingerprint.rpartition(" [")[0], ())
            keys = tuple(key for key in keys if key.qualified == fingerprint)
        return keys if fault is None else tuple(key for key in keys if key.id == fault)

    def _enrolled(self, key: FaultKey) -> FaultKey:
        """A fault whose leg was unknown, as in format 1, takes the leg on which it fails next."""
        keys = self.keys.items.get(key.name, ())
        if key not in keys:
            plain = FaultKey(key.name)
            if plain in keys:
                record, keys = self.records.items[plain], tuple(k for k in keys if k != plain)
                self._store(plain, record, None)
                self._store(key, None, record)
            self.keys.put(key.name, (*keys, key))
        return key

    def _occur(self, key: FaultKey, seen: Occurrence) -> int:
        before = self.records.items.get(key)
        old = before or FaultRecord(seen.row, seen.time, seen.row, seen.time)
        occurrences = old.occurrences + seen.count
        if seen.dismissed:
            new = replace(old, last_row=seen.row, last_time=seen.time, occurrences=occurrences)
            self._store(key, before, new)
            return 0
        # If another part of the same run has closed it, the fault was never gone.
        lasted = old.open > 0 or (seen.run is not None and seen.run == old.run)
        self.fixed -= lasted and not old.open
        count = int(not lasted) if self._ignore_repeats and not key.is_id else seen.count
        rigs = old.rigs if old.open else ()
        waived_kind = old.waived_kind
        if seen.waived_by_id or waived_kind is not None:
            kind = kind_of(seen.message, key.name)
            waived_kind = kind if seen.waived_by_id or kind == waived_kind else None
        # A waiver must cover every failure since the fault was opened.
        waived = waived_kind is not None or (seen.waived and (old.waived or not lasted))
        if not lasted and seen.rank == old.passed_rank:
            self.note_flaky(("build", seen.rank), [key])
        new = FaultRecord(
            old.first_row,
            old.first_time,
            seen.row,
            seen.time,
            seen.count if key.is_id else 1,
            occurrences,
            old.counted + count,
            old.returns + (old.counted > 0 and not lasted),
            waived,
            max(old.rank, seen.rank) if lasted else seen.rank,
            rigs if seen.rig in rigs else (*rigs, seen.rig),
            seen.run,
            old.opened_row if lasted else seen.row,
            old.opened_time if lasted else seen.time,
            old.closed_row,
            old.passed_rank,
            waived_kind,
        )
        if (new.open, new.waived) == (old.open, old.waived):
            self.records.put(key, new)
        else:
            self._store(key, before, new)
        return count

    def _apply_waiting(self, key: FaultKey, name: str | None, row: int) -> None:
        for waiting in (FaultKey(name or "", is_id=True), FaultKey(key.name, is_id=key.is_id)):
            if waiting in self._waiting.items:
                self._waiting.put(waiting, None)
                self._close(key, Closing(row, -1))

    def _close(self, key: FaultKey, closing: Closing) -> None:
        """What passes or is fixed on an earlier build says nothing about a later one."""
        record, rank = self.records.items[key], closing.rank
        if not record.open or 0 <= rank < record.rank:
            return
        if closing.knows is not None and not closing.knows(record.last_row):
            return
        self.fixed += record.open
        closed = replace(
            record, open=0, run=closing.run, closed_row=closing.row, by_hand=closing.by_hand
        )
        if closing.is_pass:
            closed = replace(closed, passed_rank=rank if rank >= 0 else -2)
            if 0 <= rank == record.rank:
                self.note_flaky(("build", rank), [key])
        self._store(key, record, closed)

    def _store(self, key: FaultKey, old: FaultRecord | None, new: FaultRecord | None) -> None:
        self.records.put(key, new)
        for record, sign in ((old, -1), (new, 1)):
            if record is not None and not record.open:
                self.fixed_by_hand += sign * record.by_hand
            elif record is not None:
                if record.waived:
                    self.waived += sign * record.open
                else:
                    self.open += sign * record.open
                    self.open_keys.put(key, True if sign > 0 else None)
                if not key.is_id:
                    self._failing.put(key.name, self._failing.items.get(key.name, 0) + sign or None)


def _fault_name(name: str | None) -> str | None:
    return None if name is None or name.startswith(DERIVED_ID) else name
