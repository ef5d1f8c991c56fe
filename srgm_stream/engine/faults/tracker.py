"""Applies one scope's failures, reports and fixes to its faults, with the decisions on them."""

import copy
from typing import Any, Self

from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import PASS, REOPEN, Labels
from srgm_stream.engine.faults.book import FaultBook, FaultKey, Occurrence
from srgm_stream.engine.faults.triage import judged
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.undo import Undoable


class FaultTracker:
    """A timeline hands it the rows of the scope's builds and branches, in order.

    `time` is the row's test time. `rank` numbers the scope's builds in order of first appearance,
    and is -1 for a row that names none.
    """

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        # Nothing shows that a fix without a name concerns the failures which a filter selects.
        anonymous = not selection.filters_failures
        self.book = FaultBook(counting.ignore_repeats, counting.anonymous_fixes, anonymous)
        self.dismissed = 0
        self.labels_seen = Undoable[tuple[str, str], bool]()  # severities and components
        self._facts, self._counting, self._selection = facts, counting, selection

    @property
    def tables(self) -> tuple[Undoable[Any, Any], ...]:
        """The timeline undoes their changes when it goes back to a checkpoint."""
        return (self.labels_seen, *self.book.tables)

    def saved(self) -> Self:
        """A copy for a checkpoint. It shares the tables."""
        twin = copy.copy(self)
        twin.book = self.book.saved()
        return twin

    def take_failures(self, row: int, labels: Labels, count: int, time: float, rank: int) -> int:
        """Return how many of the row's failures count."""
        fingerprint = self._facts.ledger.fingerprints.get(row)
        key = None if fingerprint is None else FaultKey(fingerprint)
        return self._fail(Occurrence(count, row, time, rank), labels, key)

    def take_report(self, row: int, labels: Labels, time: float, rank: int) -> int:
        """Return how many of the report's failures count."""
        run = self._facts.runs.of_row.get(row)
        if run is None:
            return 0
        report, counted = self._facts.ledger.reports[row], 0
        for index in report.failed():
            key = FaultKey(report.names[index], report.legs[index], labels.rig)
            counted += self._fail(Occurrence(1, row, time, rank, run=run), labels, key)
        is_selected = labels.rig is None or self._selection.takes_time_of(labels.rig)
        if is_selected and self._facts.runs.vouches(row):
            self.book.pass_report(report, rank, labels.rig, run)
        return counted

    def take_closing(self, row: int, kind: int, labels: Labels, rank: int) -> None:
        """Take a fix, a pass or a reopening."""
        ledger, book = self._facts.ledger, self.book
        fingerprint = ledger.fingerprints.get(row)
        if kind == PASS and fingerprint is not None:
            book.pass_test(fingerprint, rank, labels.rig)
        elif kind == REOPEN and fingerprint is not None:
            book.reopen(fingerprint)
        else:
            book.fix(ledger.ids[row], fingerprint, rank, bool(self._facts.order.has_own_place[row]))

    def _fail(self, seen: Occurrence, labels: Labels, key: FaultKey | None) -> int:
        ledger, selection = self._facts.ledger, self._selection
        if ledger.decisions.change_failures:
            labels, seen.dismissed, seen.waived = judged(ledger, seen.row, key)
        if selection.filters_failures:
            self._note_label("severity", labels.severity if selection.severity else None)
            self._note_label("component", labels.component if selection.component else None)
            if not selection.takes_failure(labels.rig, labels.severity, labels.component):
                if key is not None:
                    self.book.notice(key.name)
                return 0
        if seen.dismissed:
            self.dismissed += seen.count
        if not self._counting.tracks_faults:
            return 0 if seen.dismissed else seen.count
        seen.rig = labels.rig
        return self.book.fail(seen, ledger.ids[seen.row] if seen.run is None else None, key)

    def _note_label(self, field: str, value: str | None) -> None:
        if value is not None and (field, value) not in self.labels_seen.items:
            self.labels_seen.put((field, value), True)
