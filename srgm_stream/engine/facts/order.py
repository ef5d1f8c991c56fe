"""Puts a ledger's rows in the order in which they happened, whatever the order of their arrival."""

import math
import re
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rows import FIX, REPORT, TOTAL, BuildKey, report_of

_BACKLOG = 50  # Fewer rows are quicker one by one.


class Order:
    """The rows that count, sorted by their `places`.

    A row's place is its time or its date. A row that has neither, such as one that adds exposure
    or a fix without a time, takes the furthest place that had been reached when it arrived.
    Rows that are dated after `until` are left out.
    """

    def __init__(self, ledger: Ledger, until: float = math.inf) -> None:
        self.rows = array("q")
        self.places = array("d")  # by row, as are the next two
        self.has_own_place = array("b")
        self._reached = array("d")
        # The position in `rows` at which each build and each branch first appears, in that order.
        self.builds: dict[BuildKey, int] = {}
        self.branches: dict[str | None, int] = {}
        self._ledger, self._until = ledger, until
        self._dated = (-1, -math.inf)  # the row that `_is_later` saw last, and its date
        self._basis = self._basis_of(ledger)
        self._additive, self.by_date = ledger.clock == "exposure", self._basis[1]
        self._key = self._key_by_report if self._additive else self._key_by_time
        self._earliest: dict[str | None, float] = {None: -math.inf}  # by build
        self._report_rows: dict[str | None, int] = {}
        self._first_in_sequence = math.inf  # the first row that adds exposure and is no report

    @property
    def is_outdated(self) -> bool:
        """Whether the ledger's rows must now be sorted by something else."""
        return self._basis != self._basis_of(self._ledger)

    def update(self) -> int:
        """Take in the ledger's changes. Return the first position that may have changed."""
        ledger, rows, key = self._ledger, self.rows, self._key
        known, size = len(self.places), len(ledger)
        first = known if ledger.changed_from is None else min(ledger.changed_from, known)
        ledger.changed_from, position = None, len(rows)
        if first < known:
            position = bisect_left(rows, min(map(key, range(first, known))), key=key)
        live: Sequence[int] = range(first, size)
        if ledger.has_withdrawals:
            live = [row for row in live if not ledger.withdrawn(row)]
        if self._until < math.inf:
            live = [row for row in live if not self._is_later(row)]
        if len(live) < size - first or not self._place_backlog(first):
            self._place(first, set(live))
        tail = self._sorted(live)
        if tail and position and key(rows[position - 1]) > (lowest := key(tail[0])):
            position = bisect_left(rows, lowest, hi=position, key=key)
        if moved := [row for row in rows[position:] if row < first]:
            tail = self._sorted([*moved, *tail])
        rows[position:] = array("q", tail)
        self._note_appearances(position)
        return position

    def position_of(self, row: int) -> int:
        return bisect_left(self.rows, self._key(row), key=self._key)

    def is_before(self, row: int, other: int) -> bool:
        return self._key(row) < self._key(other)

    def _is_later(self, row: int) -> bool:
        """A row without a date has that of the dated row which arrived last before it."""
        stamps = self._ledger.stamps
        if row != self._dated[0] + 1:
            self._dated = row, next((s for s in stamps[row::-1] if s == s), -math.inf)
        self._dated = row, stamps[row] if stamps[row] == stamps[row] else self._dated[1]
        return self._dated[1] > self._until

    @staticmethod
    def _basis_of(ledger: Ledger) -> tuple[str | None, bool]:
        dated_rigs = ledger.clock == "rig_time" and ledger.all_dated
        return ledger.clock, dated_rigs or ledger.clock in ("timestamp", None)

    def _sorted(self, rows: Sequence[int]) -> Sequence[int]:
        """Sort by place alone where that is enough, since the whole key costs much more."""
        if len(rows) < _BACKLOG:
            return sorted(rows, key=self._key)
        numbers = np.arange(rows[0], rows[-1] + 1) if isinstance(rows, range) else np.sort(rows)
        if self._additive and not np.frombuffer(self.has_own_place, dtype=bool)[numbers].any():
            return numbers.tolist()  # They count in order of arrival.
        places = np.frombuffer(self.places)[numbers]
        order = np.argsort(places, kind="stable")
        result, places = numbers[order].tolist(), places[order]
        edges = np.diff(np.concatenate(([False], places[1:] == places[:-1], [False]))).nonzero()[0]
        for start, last in edges.reshape(-1, 2).tolist():
            result[start : last + 1] = sorted(result[start : last + 1], key=self._key)
        return result

    def _place_backlog(self, first: int) -> bool:
        """Place many rows at once, unless some need a closer look."""
        ledger, size = self._ledger, len(self._ledger) - first
        is_labelled = ledger.has_builds or ledger.from_reports or ledger.marks
        if size < _BACKLOG or first < len(self.places) or is_labelled:
            return False
        reached = self._reached[-1] if first else -math.inf
        is_observed = np.array(ledger.kinds[first:]) < FIX
        if self._additive:
            if not is_observed.all():
                return False
            self._first_in_sequence = min(self._first_in_sequence, first)
            places = np.full(size, reached)
        else:
            places = np.array((ledger.stamps if self.by_date else ledger.values)[first:])
            if np.isnan(places).any():
                return False
        furthest = np.maximum.accumulate(np.where(is_observed, places, -np.inf))
        self.places.frombytes(places.tobytes())
        self._reached.frombytes(np.maximum(furthest, reached).tobytes())
        self.has_own_place.frombytes(bytes([not self._additive]) * size)
        return True

    def _place(self, first: int, live: set[int]) -> None:
        ledger, places = self._ledger, self.places
        del places[first:], self.has_own_place[first:], self._reached[first:]
        reached = self._reached[-1] if first else -math.inf
        readings = ledger.stamps if self.by_date else ledger.values
        for row in range(first, len(ledger)):
            place = self._date_of(row) if self._additive else readings[row]
            is_own = place == place
            if not is_own:
                place = reached
            elif place > reached and row in live and row not in ledger.marks:
                # On a calendar, a fix may be dated long after the testing that it belongs to.
                reached = place if self._additive or ledger.kinds[row] < FIX else reached
            places.append(place)
            self.has_own_place.append(is_own)
            self._reached.append(reached)
            build = ledger.labels[row].build
            if build is not None and place < self._earliest.setdefault(build, place):
                self._earliest[build] = place

    def _date_of(self, row: int) -> float:
        """The date that places a row on the exposure clock, or NaN if its arrival does."""
        ledger = self._ledger
        kind, report = ledger.kinds[row], report_of(ledger.ids[row])
        if kind == REPORT:
            self._report_rows.setdefault(report, row)
            return math.nan if ledger.is_resent(row) else ledger.stamps[row]
        if report is not None and self._report_rows.get(report, row) < row:
            return ledger.stamps[self._report_rows[report]]  # Format 1 kept a row for each failure.
        if ledger.values[row] == ledger.values[row] and kind <= FIX:
            self._first_in_sequence = min(self._first_in_sequence, row)
        return ledger.stamps[row] if row < self._first_in_sequence else math.nan

    def _key_by_time(self, row: int) -> tuple[Any, ...]:
        """Rows at one place are sorted by their content: observations, totals, and then fixes."""
        ledger = self._ledger
        kind, labels = ledger.kinds[row], ledger.labels[row]
        if not self.has_own_place[row]:
            return self.places[row], 3, row
        build = labels.build
        return (
            self.places[row],
            2 if kind >= FIX else kind == TOTAL,
            self._earliest[build],
            _natural(build) if build else (),
            kind,
            ledger.ids[row] or "",
            ledger.fingerprints.get(row, ""),
            labels.rig or "",
            labels.severity or "",
            ledger.counts[row],
            row,
        )

    def _key_by_report(self, row: int) -> tuple[Any, ...]:
        ledger = self._ledger
        if not self.has_own_place[row]:
            return self.places[row], 2, row
        name = ledger.ids[row]
        if ledger.kinds[row] != REPORT and (name := report_of(name)) is None:
            return self.places[row], 1, ledger.kinds[row], ledger.ids[row] or "", row
        return self.places[row], 0, _natural(ledger.labels[row].build or ""), name or "", row

    def _note_appearances(self, position: int) -> None:
        ledger = self._ledger
        for seen in (self.builds, self.branches):
            while seen and next(reversed(seen.values())) >= position:
                seen.popitem()
        if not (ledger.has_builds or ledger.has_branches) and self.branches:
            return
        for index, row in enumerate(self.rows[position:], position):
            build, _, _, _, branch = ledger.labels[row]
            if build is not None:
                self.builds.setdefault((branch, build), index)
            if ledger.kinds[row] < FIX:
                self.branches.setdefault(branch, index)
                if not (ledger.has_builds or ledger.has_branches):
                    return


@lru_cache(maxsize=4096)
def _natural(name: str) -> tuple[str, ...]:
    """Sorts rc2 before rc10."""
    parts = re.split(r"(\d+)", name)
    return (*(part.zfill(20) if part.isdigit() else part for part in parts), name)
