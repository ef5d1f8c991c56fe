"""Finds steps of test time that may be a mistyped time."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from srgm_stream.domain.doubts import Suspicion
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, place_of
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, HEARTBEAT, PROGRESS
from srgm_stream.engine.timelines.clocks import CalendarClock, Step
from srgm_stream.engine.timelines.timeline import Timeline

_TIMES_THE_REST = 20
_FEWEST_OTHER_STEPS = 5
_TIMES_THE_USUAL = 3  # A step nearer to the usual one is harmless even if it is out of order.
_FEWEST_CONTRADICTIONS = 2
_SHARE_THAT_CARRY_ON = 0.6


class LongSteps:
    """A timeline keeps its own longest steps, so this check keeps nothing."""

    def __init__(self, facts: Facts, counting: Counting) -> None:
        self._ledger = facts.ledger

    def update(self, position: int) -> None:
        pass

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        for (length, row), kind in _doubtful(timeline):
            named = _row_to_name(timeline, row)
            name, place = self._ledger.name_of(named), place_of(self._ledger, named)
            yield Caution(Suspicion(name, kind, place, length), {row: 0.0})


def dwarfing(longest: Sequence[float], total: float, steps: int) -> int:
    """How many of the longest steps are each over 20 times all the test time of shorter steps.

    >>> dwarfing([1e6, 5000.0, 10.0], 1e6 + 5000 + 60, steps=8)
    2
    """
    for taken, length in enumerate(longest):
        total -= length
        if steps - taken <= _FEWEST_OTHER_STEPS or length <= _TIMES_THE_REST * total:
            return taken
    return len(longest)


def _doubtful(timeline: Timeline) -> Iterator[tuple[Step, str]]:
    clock, ledger = timeline.clock, timeline.facts.ledger
    if timeline.counting.max_step < np.inf:
        yield from ((step, "over-limit") for step in clock.too_long)
        return
    huge = dwarfing([length for length, _ in clock.longest], clock.now, clock.steps)
    for index, (length, row) in enumerate(clock.longest):
        usual = (clock.now - length) / max(clock.steps - 1, 1)
        # A row that says outright that testing went on is believed, unless others contradict it.
        is_stated = ledger.kinds[row] in (PROGRESS, HEARTBEAT) and row not in ledger.implied
        if ledger.clock == "time" and length == ledger.values[row] and _is_epoch(length):
            yield (length, row), "epoch"
        elif length > _TIMES_THE_USUAL * usual and _is_contradicted(timeline, row):
            yield (length, row), "out-of-order"
        elif index < huge and not is_stated:
            yield (length, row), "huge"


def _is_epoch(first_time: float) -> bool:
    """Whether a project's first time is a date from 2004 to 2039, in seconds or milliseconds."""
    return 1.1e9 <= first_time <= 2.2e9 or 1.1e12 <= first_time <= 2.2e12


def _is_contradicted(timeline: Timeline, row: int) -> bool:
    """Whether rows that arrived later carry on from before this one, as if it were not there.

    Rows that are merely shuffled land anywhere. These land each after the last, short of the row.
    """
    ledger, order = timeline.facts.ledger, timeline.facts.order
    if ledger.clock == "exposure" or timeline.facts.on_heartbeats:
        return False
    by_rig = ledger.clock == "rig_time"
    if len(ledger) - row <= _FEWEST_CONTRADICTIONS:
        return False
    # Once testing has really gone on past a row, its time is no longer in doubt.
    observed = (other for other in reversed(order.rows) if ledger.kinds[other] < FIX)
    if not by_rig and row not in islice(observed, _FEWEST_OTHER_STEPS):
        return False
    rows = np.sort(np.array(order.rows))
    rows = rows[np.array(ledger.kinds)[rows] < FIX]
    if by_rig:
        rows = rows[[ledger.labels[other].rig == ledger.labels[row].rig for other in rows]]
    readings = np.array(ledger.stamps if ledger.clock == "timestamp" else ledger.values)
    rows = rows[readings[rows] < readings[row]]
    reached = np.maximum.accumulate(np.append(-np.inf, readings[rows]))[:-1]
    carry_on = (readings[rows] > reached)[rows > row]
    # In a history of a few rows, a shuffle can look like that by chance.
    fewest = max(_FEWEST_CONTRADICTIONS, _FEWEST_OTHER_STEPS - int((rows < row).sum()))
    return bool(carry_on.sum() >= max(fewest, _SHARE_THAT_CARRY_ON * len(carry_on)))


def _row_to_name(timeline: Timeline, row: int) -> int:
    """Where the very first step of a calendar is huge, it is the first date that is in doubt."""
    clock, order = timeline.clock, timeline.facts.order
    if type(clock) is CalendarClock and timeline.counting.start is None:
        kinds = timeline.facts.ledger.kinds
        observations = (other for other in order.rows if kinds[other] < FIX)
        first = next(observations)
        if next(observations, None) == row and clock.steps > 1:
            return first
    return row
