"""Finds steps of test time that may be a mistyped time."""

from collections.abc import Iterator, Sequence
from itertools import compress, islice

import numpy as np

from srgm_stream.domain.doubts import Place, Suspicion
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.evidence.check import Caution, Check, place_of, states_testing
from srgm_stream.engine.facts.heartbeats import reference_of_heartbeat
from srgm_stream.engine.facts.rows import FIX, REPORT
from srgm_stream.engine.timelines.clocks import CalendarClock, Step
from srgm_stream.engine.timelines.heartbeat_clock import step_key
from srgm_stream.engine.timelines.timeline import Timeline

# A step is huge from 5 times all other test time on. Beside n other steps of a steady rate, one
# of r times their sum has a chance of about r⁻ⁿ, so among few steps r is raised to keep that low.
_TIMES_THE_REST, _ODDS_AGAINST = 5, 400
_FEWEST_OTHER_STEPS = 5
_TIMES_THE_USUAL = 3  # A step nearer to the usual one is harmless even if it is out of order.
_FEWEST_CONTRADICTIONS = 2
_SHARE_THAT_CARRY_ON = 0.6
# A first step is doubted from so many times the longest later one, beside so many of those.
# Periods are more alike than the gaps between failures.
_FIRST_PERIOD, _FIRST_GAP = (4, 3), (5, 5)


_WEEK_SECONDS = 7 * 86_400


class LongSteps(Check):
    """A timeline keeps its own longest steps, so this check keeps nothing."""

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        for (length, row), kind in _doubtful(timeline):
            named = _row_to_name(timeline, row)
            name, place = self.ledger.name_of(named), place_of(self.ledger, named)
            yield Caution(Suspicion(name, kind, place, length), {row: 0.0})
        if self.facts.on_heartbeats and self.counting.max_step < np.inf:
            yield from self._long_gaps(timeline)

    def _long_gaps(self, timeline: Timeline) -> Iterator[Caution]:
        spans, unit = self.facts.spans, self.counting.unit_seconds or 1.0
        for rig in filter(timeline.selection.takes_time_of, sorted(spans.by_rig)):
            starts, ends, codes, is_step = (column.tolist() for column in spans.by_rig[rig])
            for start, end, code in compress(zip(starts, ends, codes, strict=True), is_step):
                labels = spans.labels[code]._replace(rig=rig)
                if timeline.clock.lineage.takes(labels):
                    place = Place("timestamp", None, iso_date(end), rig, labels.build)
                    name, length = reference_of_heartbeat(end, labels), (end - start) / unit
                    found = Suspicion(name, "over-limit", place, length)
                    yield Caution(found, {step_key(end): 0.0})


class FirstSteps(Check):
    """A first step far longer than the rest may be a week's number, or a counter's whole life."""

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        clock, counting, ledger = timeline.clock, self.counting, self.ledger
        factor, fewest = _FIRST_PERIOD if counting.grouped else _FIRST_GAP
        firsts = clock.firsts.items
        if clock.steps - len(firsts) < fewest or counting.max_step < np.inf:
            return
        for rig, (length, row) in sorted(firsts.items(), key=lambda pair: pair[0] or ""):
            own = clock.rigs.items.get(rig, 0.0) / counting.rig(rig).acceleration if rig else np.inf
            # One total for a rig, or for the time before the first failure, is an ordinary input.
            is_total = states_testing(ledger, row) and not (
                counting.grouped or ledger.clock == "rig_time"
            )
            is_total |= own <= length * (1 + 1e-9) or ledger.kinds[row] == REPORT
            reach = self._time_to_reach(row)
            usual, joins_later = clock.longest_later, bool(rig and reach)
            if joins_later:
                # Such a rig can't bring more than the length of the history, even as one total.
                is_total = ledger.kinds[row] == REPORT
                # The longest later step may be wrong itself.
                usual = min(usual, max(reach, self._week()))
            if not is_total and length > factor * usual + reach:
                named = _row_to_name(timeline, row)
                name, place = ledger.name_of(named), place_of(ledger, named)
                found = Suspicion(name, "first-step", place, length - usual, {"usual_time": usual})
                yield Caution(found, {row: 0.0 if joins_later else usual / length})

    def _week(self) -> float:
        return _WEEK_SECONDS / (self.counting.real_seconds or 1.0)

    def _time_to_reach(self, row: int) -> float:
        """The test time that a rig can have had since the project's first row."""
        ledger, unit = self.ledger, self.counting.real_seconds
        seconds = ledger.stamps[row] - ledger.stamps[self.facts.order.rows[0]]
        if ledger.clock not in ("rig_time", "exposure") or not seconds > 0:
            return 0.0
        return (
            seconds / unit * self.counting.rig(ledger.labels[row].rig).devices if unit else np.inf
        )


def dwarfing(longest: Sequence[float], total: float, steps: int) -> int:
    """How many of the longest steps are each many times all the test time of shorter steps.

    >>> dwarfing([1e6, 5000.0, 10.0], 1e6 + 5000 + 60, steps=8)
    2
    """
    for taken, length in enumerate(longest):
        total, others = total - length, steps - taken - 1
        if others < 1 or length <= max(_TIMES_THE_REST, _ODDS_AGAINST ** (1 / others)) * total:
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
        # A total that is stated outright is believed, unless other rows contradict it.
        is_stated = states_testing(ledger, row)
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
