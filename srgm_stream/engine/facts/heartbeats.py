"""One rig's heartbeats. They are packed into a few bytes each, since a year has half a million."""

import hashlib
import math
import zlib
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from srgm_stream.domain.history import Floats, Ints
from srgm_stream.engine.facts.references import reference_of
from srgm_stream.engine.facts.rows import HEARTBEAT, Labels

_BLOCK_SIZE = 2048
_GAP_DIGITS = 3


class Beats(NamedTuple):
    """Heartbeats as columns, in order of date."""

    stamps: Floats
    codes: Ints  # of their labels
    ids: Ints  # a checksum of each one's id, or 0

    def where(self, chosen: np.ndarray | slice) -> "Beats":
        return Beats(self.stamps[chosen], self.codes[chosen], self.ids[chosen])


class _Block(NamedTuple):
    first: float
    last: float
    packed: bytes


class Heartbeats:
    """What it answers depends only on the set of heartbeats, and not on their order of arrival.

    `add` only collects. The readers see a heartbeat once `pack` has been called.
    """

    def __init__(self, rig: str) -> None:
        self.rig = rig
        self.labels: dict[int, Labels] = {}  # by code
        self.changed_from = math.inf  # the earliest date that has changed; the reader resets it
        self.gaps = Counter[float]()  # the seconds between successive heartbeats, rounded
        self._latest = -math.inf
        # The labels of the last heartbeat, which the next one nearly always repeats.
        self._build: str | None = None
        self._branch: str | None = None
        self._code = 0
        self._blocks: list[_Block] = []
        self._waiting: list[tuple[float, int, int]] = []
        self._known: dict[int, set[tuple[float, int]]] = {}  # dates and ids, by block
        self._retracted: set[tuple[float, int, int]] = set()
        self._retractions: tuple[frozenset[str], frozenset[str]] = frozenset(), frozenset()

    def add(self, stamp: float, build: str | None, branch: str | None, name: str | None) -> bool:
        """Return False for a repeat, which has the date and the id of an earlier heartbeat."""
        checksum = 0 if name is None else _checksum(name)
        if stamp > self._latest:
            self._latest = stamp
        elif checksum and self._has(stamp, checksum):
            return False
        if build != self._build or branch != self._branch or not self.labels:
            self._build, self._branch, self._code = build, branch, code_of(build, branch)
            self.labels.setdefault(self._code, Labels(build, self.rig, branch=branch))
        self._waiting.append((stamp, self._code, checksum))
        if self._known:
            self._known.get(-1, set()).add((stamp, checksum))
        if len(self._waiting) >= _BLOCK_SIZE:
            self.pack()
        return True

    def pack(self) -> None:
        """Sort the heartbeats that were added into the blocks."""
        if not self._waiting:
            return
        stamps, codes, ids = zip(*self._waiting, strict=True)
        new, blocks = Beats(np.array(stamps), np.array(codes), np.array(ids)), self._blocks
        self._waiting, self._known = [], {}
        self.changed_from = min(self.changed_from, earliest := min(stamps))
        self._find_retracted(new)
        start = max(bisect_left(blocks, earliest, key=_first) - 1, 0)
        end = bisect_right(blocks, max(stamps), key=_first)
        old = _joined([_unpacked(block) for block in blocks[start:end]])
        merged = _joined([old, new])
        merged = merged.where(np.lexsort((merged.ids, merged.codes, merged.stamps)))
        before = [blocks[start - 1].last] if start else []
        after = [blocks[end].first] if end < len(blocks) else []
        self.gaps -= _gap_counts(np.concatenate((before, old.stamps, after)))
        self.gaps += _gap_counts(np.concatenate((before, merged.stamps, after)))
        starts = range(0, len(merged.stamps), _BLOCK_SIZE)
        blocks[start:end] = [_packed(merged.where(slice(i, i + _BLOCK_SIZE))) for i in starts]

    def retract(self, ids: frozenset[str], references: frozenset[str]) -> None:
        """From now on, leave out just the heartbeats with these ids of their own or derived ids."""
        if (ids, references) == self._retractions:
            return
        before, self._retracted, self._retractions = self._retracted, set(), (ids, references)
        for block in self._blocks if ids or references else ():
            self._find_retracted(_unpacked(block))
        changed = (stamp for stamp, _, _ in before ^ self._retracted)
        self.changed_from = min([self.changed_from, *changed])

    def since(self, stamp: float) -> Beats:
        """Those that count, from the last one before this date on, or from the first."""
        parts: list[Beats] = []
        for block in reversed(self._blocks):
            beats = _unpacked(block)
            if any(block.first <= gone <= block.last for gone, _, _ in self._retracted):
                rows = zip(*(column.tolist() for column in beats), strict=True)
                beats = beats.where(np.array([row not in self._retracted for row in rows]))
            earlier = int(beats.stamps.searchsorted(stamp))
            parts.append(beats.where(slice(max(earlier - 1, 0), None)))
            if earlier:
                break
        return _joined(parts[::-1])

    def _has(self, stamp: float, checksum: int) -> bool:
        if -1 not in self._known:
            self._known[-1] = {(date, name) for date, _, name in self._waiting}
        start = bisect_left(self._blocks, stamp, key=lambda block: block.last)
        indexes = range(start, bisect_right(self._blocks, stamp, key=_first))
        if any(index not in self._known for index in indexes):
            self._known = {-1: self._known[-1]}
            for index in indexes:
                stamps, _, ids = _unpacked(self._blocks[index])
                self._known[index] = set(zip(stamps.tolist(), ids.tolist(), strict=True))
        return any((stamp, checksum) in known for known in self._known.values())

    def _find_retracted(self, beats: Beats) -> None:
        ids, references = self._retractions
        found = np.isin(beats.ids, [_checksum(name) for name in ids])
        for index in np.flatnonzero(beats.ids == 0).tolist() if references else ():
            labels = self.labels[int(beats.codes[index])]
            found[index] = reference_of_heartbeat(beats.stamps[index], labels) in references
        rows = zip(*(column.tolist() for column in beats.where(found)), strict=True)
        self._retracted.update(rows)


def reference_of_heartbeat(stamp: float, labels: Labels) -> str:
    """The id that `export --ids` gives a heartbeat which has none of its own."""
    return reference_of((HEARTBEAT, math.nan, stamp, 0, None, labels.build, labels.rig))


@lru_cache(maxsize=4096)
def code_of(build: str | None, branch: str | None) -> int:
    """A number for these labels that is the same in any order of arrival. It is 0 for none."""
    if build is None and branch is None:
        return 0
    return int.from_bytes(hashlib.sha256(ascii((build, branch)).encode()).digest()[:7])


def rounded_gaps(gaps: Floats) -> Floats:
    """Seconds to three digits, so that the jitter of a steady rhythm leaves few values."""
    scale = 10.0 ** (_GAP_DIGITS - 1 - np.floor(np.log10(np.maximum(gaps, 1e-6))))
    return np.round(gaps * scale) / scale


def _gap_counts(stamps: Floats) -> Counter[float]:
    gaps = np.diff(stamps)
    values, counts = np.unique(rounded_gaps(gaps[gaps > 0]), return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))


def _checksum(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace")) or 1


def _first(block: _Block) -> float:
    return block.first


def _joined(parts: Collection[Beats]) -> Beats:
    if not parts:
        return Beats(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))
    return Beats(*map(np.concatenate, zip(*parts, strict=True)))


def _packed(beats: Beats) -> _Block:
    # Successive dates differ by about the same, so the differences compress well, byte by byte.
    steps = np.diff(beats.stamps.view(np.int64), prepend=0)
    planes = np.concatenate((steps, beats.codes, beats.ids)).view(np.uint8).reshape(-1, 8).T
    packed = zlib.compress(planes.tobytes(), 1)
    return _Block(float(beats.stamps[0]), float(beats.stamps[-1]), packed)


def _unpacked(block: _Block) -> Beats:
    planes = np.frombuffer(zlib.decompress(block.packed), np.uint8).reshape(8, -1)
    steps, codes, ids = np.ascontiguousarray(planes.T).view(np.int64).reshape(3, -1)
    return Beats(steps.cumsum().view(np.float64), codes, ids)
