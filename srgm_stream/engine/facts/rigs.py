"""Each rig's rows in order: the build that it was running, and what its own counter gained."""

import math
from array import array
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.facts.rows import COUNT, FAILURE, FIX, NO_LABELS, REPORT, Labels

# A rig that runs a quarter of the time on average may run all the time for a while.
_MOST_PACE = 4.0


class _Counter(NamedTuple):
    """A rig's `rig_time` after one of its rows."""

    reading: float = 0.0  # the highest since the counter last restarted
    stamp: float = math.nan  # the date of that reading
    before_restart: float = 0.0
    gained: float = 0.0  # since the rig's first row


@dataclass(slots=True)
class RigRows:
    """One rig's observations. Each list has an entry for each of them."""

    positions: "array[int]" = field(default_factory=lambda: array("q"))
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    running: list[Labels] = field(default_factory=list)  # the build and branch that it last named
    counters: list[_Counter] = field(default_factory=list)  # only on the `rig_time` clock


class Rigs:
    def __init__(self, ledger: Ledger, order: Order) -> None:
        self.by_name: dict[str | None, RigRows] = {}
        self.changed_from: dict[str | None, float] = {}  # the earliest date in the last update
        # For a failure that names its rig but not its build or branch: its labels with the rig's.
        self.inherited: dict[int, Labels] = {}
        # On the `rig_time` clock: each row's test time, and its successor on the same rig.
        self.gains: dict[int, float] = {}
        self.following: dict[int, int] = {}
        self.restarts: set[int] = set()
        self._ledger, self._order = ledger, order

    def update(self, position: int) -> int:
        """Return the first position whose test time may have changed."""
        ledger, earliest = self._ledger, position
        counts_time = ledger.clock == "rig_time"
        self.changed_from, removed = {}, self._truncate(position)
        added: dict[str | None, list[int]] = {name: [] for name in removed}
        for index, row in enumerate(self._order.rows[position:], position):
            name = ledger.labels[row].rig
            if ledger.kinds[row] < FIX and (counts_time or name is not None):
                added.setdefault(name, []).append(row)
                self._append(name, index, row)
        for name, rows in added.items():
            rig, old = self.by_name[name], removed.get(name, [])
            if counts_time:  # A rig's time is spread from its row before, or from the start.
                kept = len(rig.rows) - len(rows)
                earliest = min(earliest, rig.positions[kept - 1] if kept else 0)
            if changed := set(rows).symmetric_difference(old):
                self.changed_from[name] = min(ledger.stamps[row] for row in changed)
            if not rig.rows:
                del self.by_name[name]
        return earliest

    def _truncate(self, position: int) -> dict[str | None, list[int]]:
        """Forget the rows from this position on, and return them by rig."""
        removed = {}
        for name, rig in self.by_name.items():
            if rig.positions[-1] >= position:
                kept = bisect_left(rig.positions, position)
                removed[name] = rig.rows[kept:].tolist()
                for row in rig.rows[max(kept - 1, 0) :]:
                    self.following.pop(row, None)
                for row in removed[name]:
                    self.inherited.pop(row, None)
                    self.restarts.discard(row)
                del rig.positions[kept:], rig.rows[kept:], rig.running[kept:], rig.counters[kept:]
        return removed

    def _append(self, name: str | None, position: int, row: int) -> None:
        ledger = self._ledger
        rig = self.by_name.get(name) or self.by_name.setdefault(name, RigRows())
        labels, running = ledger.labels[row], rig.running[-1] if rig.running else NO_LABELS
        if name is not None and running is not NO_LABELS and ledger.kinds[row] in (FAILURE, COUNT):
            is_same = labels.build in (None, running.build)
            if is_same and labels.branch in (None, running.branch):
                full = (running.build, name, labels.severity, labels.component, running.branch)
                labels = self.inherited[row] = ledger.shared(full)
        if (labels.build or labels.branch) and ledger.kinds[row] != REPORT:
            running = labels
        if ledger.clock == "rig_time":
            rig.counters.append(self._counted(rig, row))
            if rig.rows:
                self.following[rig.rows[-1]] = row
        rig.positions.append(position)
        rig.rows.append(row)
        rig.running.append(running)

    def _counted(self, rig: RigRows, row: int) -> _Counter:
        """Only dates can tell a counter that restarted from a row that came late."""
        value, stamp = self._ledger.values[row], self._ledger.stamps[row]
        if not rig.counters:
            self.gains[row] = value
            return _Counter(value, stamp)
        reading, then, before_restart, gained = last = rig.counters[-1]
        possible = -math.inf
        if self._order.by_date:
            elapsed = then - rig.counters[0].stamp
            possible = (
                _MOST_PACE * gained * (stamp - then) / elapsed if gained * elapsed else math.inf
            )
        if value < reading / 2 and value <= possible:
            self.restarts.add(row)
            gain, before_restart = value, reading
        elif value <= reading:
            self.gains[row] = 0.0
            return last
        elif value >= before_restart > 0 and value - reading > possible:
            # The old counter goes on, so what looked like a restart was a row with a late date.
            gain, before_restart = max(value - before_restart - reading, 0.0), 0.0
        else:
            gain = value - reading
        self.gains[row] = gain
        return _Counter(value, stamp, before_restart, gained + gain)
