"""The stretches in which each rig was under test, as its heartbeats and other events show."""

import math
from bisect import bisect_left
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.history import Floats, Ints
from srgm_stream.engine.facts.heartbeats import Heartbeats, code_of, rounded_gaps
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rigs import RigRows, Rigs
from srgm_stream.engine.facts.rows import HEARTBEAT, NO_LABELS, Labels

_USUAL_GAPS = 3  # A rig that misses two heartbeats in a row is still taken to be under test.
_FEWEST_GAPS = 2  # One gap is no rhythm.


class RigSpans(NamedTuple):
    """One rig's spans in order. Each is as long as it can be with one build and branch."""

    starts: Floats
    ends: Floats
    codes: Ints  # of their labels
    is_step: NDArray[np.bool_]  # The span is a single gap that is longer than `max_step`.


_NONE = RigSpans(np.zeros(0), np.zeros(0), np.zeros(0, np.int64), np.zeros(0, bool))


class Spans:
    """A gap between two events of a rig is test time unless it is too long.

    It belongs to the build that the rig named at its start, since the next may not have existed
    yet. `max_gap` and `max_step` are in seconds.
    """

    def __init__(self, ledger: Ledger, rigs: Rigs, max_gap: float | None, max_step: float) -> None:
        self.by_rig: dict[str, RigSpans] = {}
        self.labels: dict[int, Labels] = {0: NO_LABELS}  # the build and branch, by code
        self._ledger, self._rigs = ledger, rigs
        self._max_gap, self._max_step = max_gap, max_step
        self._limits: dict[str, float] = {}
        self._odd_gaps: dict[str, set[float]] = {}  # those that begin or end at another event

    def update(self) -> float:
        """Return the earliest date from which any span has changed."""
        ledger, changed = self._ledger, dict(self._rigs.changed_from)
        for name, beats in ledger.heartbeats.items():
            since = beats.changed_from if name in self.by_rig else -math.inf
            changed[name], beats.changed_from = min(changed.get(name, since), since), math.inf
        rigs = ((name, since) for name, since in changed.items() if name and since < math.inf)
        return min((self._revise(name, since) for name, since in rigs), default=math.inf)

    def _revise(self, name: str, since: float) -> float:
        beats = self._ledger.heartbeats.get(name) or Heartbeats(name)
        limit = _usual_limit(beats.gaps) if self._max_gap is None else self._max_gap
        odd, (low, high) = (
            self._odd_gaps.setdefault(name, set()),
            sorted((limit, self._limits.get(name, limit))),
        )
        if low < high and any(low < gap <= high for gap in (*beats.gaps, *odd)):
            since = -math.inf
        self._limits[name] = limit
        start, stamps, codes, is_beat = self._events(name, beats, since)
        gaps = np.diff(stamps)
        judged = rounded_gaps(gaps) if self._max_gap is None else gaps
        odd.update(judged[~(is_beat[1:] & is_beat[:-1])].tolist())
        odd.update(gap for gap in np.unique(judged).tolist() if gap not in beats.gaps)
        (counted,) = ((gaps > 0) & (judged <= limit)).nonzero()
        steps = gaps[counted] > self._max_step
        new = RigSpans(stamps[counted], stamps[counted + 1], codes[counted], steps)
        old = self.by_rig.get(name, _NONE)
        kept: list[NDArray[Any]] = [column[old.starts < start] for column in old]
        kept[1] = np.minimum(kept[1], start)
        joined = RigSpans._make(map(np.concatenate, zip(kept, new, strict=True)))
        self.by_rig[name] = spans = _merged(joined)
        return _first_difference(old, spans)

    def _events(
        self, name: str, beats: Heartbeats, since: float
    ) -> tuple[float, Floats, Ints, NDArray[np.bool_]]:
        """The rig's events from its last heartbeat before `since` on, and the date of that."""
        ledger, own, rig = self._ledger, beats.since(since), self._rigs.by_name.get(name, RigRows())
        start = float(own.stamps[0]) if len(own.stamps) and own.stamps[0] < since else -math.inf
        self.labels.update(beats.labels)
        rows = rig.rows[bisect_left(rig.rows, start, key=ledger.stamps.__getitem__) :].tolist()
        rows = [row for row in rows if ledger.kinds[row] != HEARTBEAT or row not in ledger.marks]
        stamps = np.array([ledger.stamps[row] for row in rows])
        codes = np.array([self._code(ledger.labels[row]) for row in rows], dtype=np.int64)
        # An event that names no build has that of the heartbeat before it.
        inherited = np.append(0, own.codes)[own.stamps.searchsorted(stamps, side="right")]
        codes = np.concatenate((own.codes, np.where(codes == 0, inherited, codes)))
        stamps = np.concatenate((own.stamps, stamps))
        order = np.argsort(stamps, kind="stable")
        return start, stamps[order], codes[order], order < len(own.stamps)

    def _code(self, labels: Labels) -> int:
        code = code_of(labels.build, labels.branch)
        self.labels.setdefault(code, labels)
        return code


def _usual_limit(gaps: Counter[float]) -> float:
    """Three times the median gap. Of two middle gaps, the shorter errs against the release."""
    rest = gaps.total()
    if rest < _FEWEST_GAPS:
        return 0.0
    middle = (rest + 1) // 2
    for gap in sorted(gaps):
        if (middle := middle - gaps[gap]) <= 0:
            break
    return _USUAL_GAPS * gap * (1 + 1e-9)


def _merged(spans: RigSpans) -> RigSpans:
    starts, ends, codes, steps = spans
    if not len(starts):
        return spans
    breaks = (starts[1:] != ends[:-1]) | (codes[1:] != codes[:-1]) | steps[1:] | steps[:-1]
    first, last = np.append(True, breaks), np.append(breaks, True)
    return RigSpans(starts[first], ends[last], codes[first], steps[first])


def _first_difference(old: RigSpans, new: RigSpans) -> float:
    size = min(len(old.starts), len(new.starts))
    moved = (old.starts[:size] != new.starts[:size]) | (old.codes[:size] != new.codes[:size])
    moved |= old.is_step[:size] != new.is_step[:size]
    (differing,) = (moved | (old.ends[:size] != new.ends[:size])).nonzero()
    if not len(differing):
        return float(min([*old.starts[size : size + 1], *new.starts[size : size + 1], math.inf]))
    index = differing[0]
    column = 0 if moved[index] else 1
    return float(min(old[column][index], new[column][index]))
