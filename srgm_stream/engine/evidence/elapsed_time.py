"""Checks that no rig has tested for longer than the time that passed."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence.check import Caution, Check, DoubtedStep
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, PROGRESS, REPORT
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
        # A project's total `time` is earned by all its rigs together. This counts their claims.
        self._pool = Counter[str | None]()

    def update(self, position: int) -> None:
        ledger, unit, changed = self.ledger, self.counting.real_seconds, dict[str | None, int]()
        if unit is None or not (ledger.clock == "rig_time" or ledger.has_rigs):
            return
        if ledger.clock not in ("rig_time", "exposure", "time"):
            return
        pooled = self._devices_in_pool()
        while self._entered and self._entered[-1][0] >= position:
            _, name, claim = self._entered.pop()
            claims = self._rigs[name].claims
            del claims[index := bisect_left(claims, claim)]
            self._count_in_pool(claim, -1)
            changed[name] = min(index, changed.get(name, index))
        for at, row in enumerate(self.facts.order.rows[position:], position):
            if (length := self._claimed(at, row)) > 0:
                name = None if ledger.clock == "time" else ledger.labels[row].rig
                claim = (ledger.stamps[row], length * unit, ledger.ids[row] or "", row)
                claims = self._rigs.setdefault(name, _Rig()).claims
                insort(claims, claim)
                self._entered.append((at, name, claim))
                self._count_in_pool(claim, 1)
                index = bisect_left(claims, claim)
                changed[name] = min(index, changed.get(name, index))
        pool = self._devices_in_pool()
        for name, index in changed.items():
            devices = pool or self.counting.rig(name).devices
            self._spend(self._rigs[name], index if pool == pooled else 0, devices, unit)

    def _claimed(self, position: int, row: int) -> float:
        """The test time that a row adds, or 0 if nothing tells how much it could have added."""
        ledger = self.ledger
        kind, stamp = ledger.kinds[row], ledger.stamps[row]
        # The tests of a report run in parallel, and rows without a rig may be of many rigs.
        if kind >= FIX or kind == REPORT or stamp != stamp:
            return 0.0
        if ledger.clock == "rig_time":
            return self.facts.rigs.gains[row]
        if not ledger.labels[row].rig:
            return 0.0
        if ledger.clock == "exposure":
            return ledger.values[row]
        # A failure may name its rig though most rigs are never named, so only progress is judged.
        earlier = (self.facts.order.rows[at] for at in range(position - 1, -1, -1))
        before = next((ledger.values[r] for r in earlier if ledger.kinds[r] < FIX), 0.0)
        return ledger.values[row] - before if kind == PROGRESS else 0.0

    def _count_in_pool(self, claim: _Claim, change: int) -> None:
        if self.ledger.clock == "time":
            self._pool[self.ledger.labels[claim[3]].rig] += change

    def _devices_in_pool(self) -> int:
        return sum(self.counting.rig(name).devices for name in +self._pool)

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        for _, rig in sorted(self._rigs.items(), key=lambda pair: pair[0] or ""):
            steps = _with_repeats(rig)
            if rig.doubted and rig.doubted[0][0] == 1:
                # Nothing dates the first step, but it is as wrong as the second if it is as long.
                _, seconds, _, row = rig.claims[0]
                length = seconds / (self.counting.real_seconds or 1.0)
                if length >= steps[0].length / 2 and rig.claims[1][0] > rig.claims[0][0]:
                    steps.insert(0, DoubtedStep(row, length, 0.0, steps[0].figures))
            yield from self.as_one("impossible-time", steps, timeline)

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


def _with_repeats(rig: _Rig) -> list[DoubtedStep]:
    """If a row was repeated more often than time allows, none of its repeats is believed."""
    steps, after = [], 0
    for index, step in rig.doubted:
        first = index
        while first > after and rig.claims[first - 1][:3] == rig.claims[index][:3]:
            first -= 1
        steps += [step._replace(row=claim[3]) for claim in rig.claims[first + 1 : index]]
        steps.append(step)
        after = index + 1
    return steps
