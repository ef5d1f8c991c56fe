"""Checks that no rig has tested for longer than the time that passed."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass, field

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, Check, DoubtedStep
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, REPORT
from srgm_stream.engine.timelines.timeline import Timeline

_LATENESS = 6 * 3600.0  # A row may be dated this many seconds late, and the gap before it on top.
_DRIFT = 1.02  # for clocks that disagree, and for rounding

_Claim = tuple[float, float, str, int]  # its date, its test time in seconds, its id and its row


@dataclass(slots=True)
class _Rig:
    claims: list[_Claim] = field(default_factory=list)  # in order of date
    unused: list[float] = field(default_factory=list)  # the seconds left over after each claim
    doubted: list[tuple[int, DoubtedStep]] = field(default_factory=list)  # with the claim's index


class ElapsedTime(Check):
    """Each rig earns time as the calendar passes, and its rows spend it.

    What a row leaves unused is kept for a while, since the rows after it may be dated late.
    A row that claims more than is left is wrong in some way, so none of its time is believed.
    """

    def __init__(self, facts: Facts, counting: Counting) -> None:
        super().__init__(facts, counting)
        self._rigs: dict[str | None, _Rig] = {}
        self._entered: list[tuple[int, str | None, _Claim]] = []  # by position

    def update(self, position: int) -> None:
        ledger, unit, changed = self.ledger, self.counting.real_seconds, dict[str | None, int]()
        has_counters = ledger.clock == "rig_time"
        if unit is None or not (has_counters or (ledger.clock == "exposure" and ledger.has_rigs)):
            return
        while self._entered and self._entered[-1][0] >= position:
            _, name, claim = self._entered.pop()
            claims = self._rigs[name].claims
            del claims[index := bisect_left(claims, claim)]
            changed[name] = min(index, changed.get(name, index))
        for at, row in enumerate(self.facts.order.rows[position:], position):
            name, kind, stamp = ledger.labels[row].rig, ledger.kinds[row], ledger.stamps[row]
            # The tests of a report run in parallel, and rows without a rig may be of many rigs.
            if kind < FIX and kind != REPORT and stamp == stamp and (has_counters or name):
                length = self.facts.rigs.gains[row] if has_counters else ledger.values[row]
                if length > 0:
                    claim = (stamp, length * unit, ledger.ids[row] or "", row)
                    claims = self._rigs.setdefault(name, _Rig()).claims
                    insort(claims, claim)
                    self._entered.append((at, name, claim))
                    index = bisect_left(claims, claim)
                    changed[name] = min(index, changed.get(name, index))
        for name, index in changed.items():
            self._spend(self._rigs[name], index, self.counting.rig(name).devices, unit)

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        for _, rig in sorted(self._rigs.items(), key=lambda pair: pair[0] or ""):
            yield from self.as_one("impossible-time", [step for _, step in rig.doubted], timeline)

    def _spend(self, rig: _Rig, start: int, devices: int, unit: float) -> None:
        del rig.unused[start:]
        while rig.doubted and rig.doubted[-1][0] >= start:
            rig.doubted.pop()
        for index, (stamp, seconds, _, row) in enumerate(rig.claims[start:], start):
            if not index:  # Nothing tells when the first step began, or how late its date is.
                rig.unused.append(max(_LATENESS, min(seconds / devices / 2, 4 * _LATENESS)))
                continue
            elapsed, needed = stamp - rig.claims[index - 1][0], seconds / devices
            unused = rig.unused[-1] + elapsed * _DRIFT
            if needed > unused:
                step = DoubtedStep(row, seconds / unit, 0.0, {"elapsed_time": elapsed / unit})
                rig.doubted.append((index, step))
                needed = min(needed, elapsed)
            unused -= needed
            # Rows that were held back come in a rush, and share the time that passed before them.
            is_rush = elapsed < needed / 2
            rig.unused.append(unused if is_rush else min(unused, _LATENESS + elapsed))
