"""Checks for a counter of test time that began again from zero, where its rows are sorted by it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from srgm_stream.domain.doubts import Suspicion
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, Check, place_of
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX
from srgm_stream.engine.timelines.timeline import Timeline

_FEWEST_BEFORE, _FEWEST_AFTER = 3, 2  # rising readings
_ROWS_A_FALL = 6  # Where the readings fall more often, the rows are merely shuffled.


@dataclass(slots=True)
class _Rise:
    """Rows of one counter that arrived one after the other, with readings that don't fall far."""

    first_row: int
    last_row: int
    highest: float
    rows: int = 1


@dataclass(slots=True)
class _Counter:
    rows: int = 0
    falls: int = 0
    reading: float = 0.0  # of the row that arrived last
    latest: list[_Rise] = field(default_factory=list)  # the last two


class CounterRestarts(Check):
    """Sorted by their readings, the latest failures would be filed among the earliest.

    The end of the first rise would then pass for the present. So the cautious reading believes no
    test time beyond the counter's present reading. It goes by the order of arrival, which is the
    only sign of a restart where there are no dates. With dates, rigs' counters are simply mended.
    """

    def __init__(self, facts: Facts, counting: Counting) -> None:
        super().__init__(facts, counting)
        self._counters: dict[str | None, _Counter] = {}
        self._read = self._withdrawals = 0

    def update(self, position: int) -> None:
        ledger, by_rig = self.ledger, self.ledger.clock == "rig_time"
        if self.facts.order.by_date or not (
            by_rig or (ledger.clock == "time" and ledger.all_dated)
        ):
            self._counters = {}
            return
        if self._withdrawals != ledger.decisions.retracted.revision:
            self._counters, self._read = {}, 0
            self._withdrawals = ledger.decisions.retracted.revision
        checks_rows = ledger.has_withdrawals
        for row in range(self._read, len(ledger)):
            if ledger.kinds[row] < FIX and not (checks_rows and ledger.withdrawn(row)):
                name = ledger.labels[row].rig if by_rig else None
                self._take(self._counters.get(name) or self._new(name), row)
        self._read = len(ledger)

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        ledger = self.ledger
        for name, counter in sorted(self._counters.items(), key=lambda pair: pair[0] or ""):
            if len(counter.latest) < 2 or counter.rows < _ROWS_A_FALL * counter.falls:
                continue
            before, after = counter.latest
            is_long = before.rows >= _FEWEST_BEFORE and after.rows >= _FEWEST_AFTER
            # Two parts of one log that were read in the wrong order don't overlap.
            overlaps = ledger.values[before.first_row] < after.highest < before.highest
            is_earlier = ledger.stamps[after.first_row] <= ledger.stamps[before.last_row]
            if is_long and overlaps and not is_earlier and timeline.selection.takes_time_of(name):
                row, lost = after.first_row, before.highest - after.highest
                figures = {"highest_time": before.highest}
                found = Suspicion(
                    ledger.name_of(row), "restart", place_of(ledger, row), lost, figures
                )
                yield Caution(found, dict.fromkeys(self._rows_beyond(name, after.highest), 0.0))

    def _new(self, name: str | None) -> _Counter:
        return self._counters.setdefault(name, _Counter())

    def _take(self, counter: _Counter, row: int) -> None:
        reading = self.ledger.values[row]
        counter.rows += 1
        counter.falls += reading < counter.reading
        counter.reading = reading
        rise = counter.latest[-1] if counter.latest else None
        if rise is None or reading < rise.highest / 2:
            counter.latest = [*counter.latest[-1:], _Rise(row, row, reading)]
        else:
            rise.last_row, rise.highest, rise.rows = row, max(reading, rise.highest), rise.rows + 1

    def _rows_beyond(self, name: str | None, reading: float) -> Iterator[int]:
        by_rig = self.ledger.clock == "rig_time"
        rig = self.facts.rigs.by_name.get(name) if by_rig else self.facts.order
        for row in reversed(rig.rows if rig else ()):
            if self.facts.order.places[row] <= reading:
                return
            yield row
