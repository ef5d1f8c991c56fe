"""Applies one scope's failures, reports and fixes to its faults, with the decisions on them."""

import copy
from functools import partial
from typing import Any, NamedTuple, Self

from srgm_stream.domain.events import TRACKER
from srgm_stream.domain.runs import RETRIED
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.reports import Report
from srgm_stream.engine.facts.rows import PASS, REOPEN, Labels
from srgm_stream.engine.facts.rulings import Ruling
from srgm_stream.engine.facts.runs import RunKey
from srgm_stream.engine.facts.test_sets import Outcomes, united
from srgm_stream.engine.faults.book import Closing, FaultBook, Occurrence, Unit
from srgm_stream.engine.faults.coverage import amended, cover_of, was_seen
from srgm_stream.engine.faults.keys import FaultKey
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.undo import Undoable


class Retries(NamedTuple):
    """How often a test passed only when it was tried again."""

    first_row: int
    first_time: float
    last_row: int
    last_time: float
    times: int


class FaultTracker:
    """A timeline hands it the rows of the scope's builds and branches, in order.

    `time` is the row's test time. `rank` numbers the scope's builds in order of first appearance,
    and is -1 for a row that names none.
    """

    def __init__(self, facts: Facts, counting: Counting, selection: Selection) -> None:
        # Nothing shows that a fix without a name concerns the failures which a filter selects.
        anonymous = not selection.filters_failures
        self.book = FaultBook(counting.ignore_repeats, counting.anonymous_fixes, anonymous)
        self.dismissed = self.covered_since = 0
        self.labels_seen = Undoable[tuple[str, str], bool]()  # severities and components
        # These three are kept only for the scope that has all of a history's reports.
        self.outcomes = Undoable[Unit, Outcomes]()
        self.runs: list[tuple[RunKey, int]] = []  # those without a build, with their first reports
        self.retries = Undoable[FaultKey, Retries]()
        self._keeps_tests = not (selection.filters_failures or selection.is_cautious)
        self._facts, self._counting, self._selection = facts, counting, selection

    @property
    def tables(self) -> tuple[Undoable[Any, Any], ...]:
        """The timeline undoes their changes when it goes back to a checkpoint."""
        return (self.labels_seen, self.outcomes, self.retries, *self.book.tables)

    def saved(self) -> Self:
        """A copy for a checkpoint. It shares the tables."""
        twin = copy.copy(self)
        twin.book = self.book.saved()
        return twin

    def take_failures(self, row: int, labels: Labels, count: int, time: float, rank: int) -> int:
        """Return how many of the row's failures count."""
        ledger = self._facts.ledger
        fingerprint = ledger.fingerprints.get(row)
        key = None if fingerprint is None else FaultKey(fingerprint)
        seen = Occurrence(count, row, time, rank, message=ledger.messages.get(row))
        return self._fail(seen, labels, key)

    def take_report(self, row: int, labels: Labels, time: float, rank: int) -> int:
        """Return how many of the report's failures count."""
        facts, run = self._facts, self._facts.runs.of_row.get(row)
        if run is None:
            return 0
        report, counted, is_copy = facts.ledger.reports[row], 0, row in facts.copies.rows
        for index in () if is_copy else report.failed():
            key = FaultKey(report.names[index], report.legs[index], labels.rig)
            seen = Occurrence(1, row, time, rank, run=run, message=report.message_of(index))
            counted += self._fail(seen, labels, key)
        if facts.vouches(row) and (labels.rig is None or self._selection.takes_time_of(labels.rig)):
            self.book.pass_report(report, Closing(row, rank, run, is_pass=True), labels.rig)
            if self._keeps_tests and not is_copy and report.is_evidence:
                self._note_tests(report, row, time, ("run", run) if rank < 0 else ("build", rank))
        return counted

    def take_closing(self, row: int, kind: int, labels: Labels, rank: int) -> None:
        """Take a fix, a pass or a reopening."""
        facts, book = self._facts, self.book
        fingerprint, event = facts.ledger.fingerprints.get(row), facts.ledger.decided.get(row)
        by_hand = kind != PASS and event is not None and event.by != TRACKER
        closing = Closing(row, rank, is_pass=kind == PASS, by_hand=by_hand)
        if event is not None and event.review is not None and event.review.fault is not None:
            closing.fault = event.review.fault
            closing.knows = partial(was_seen, facts, ruling=Ruling(event, 0, row))
        if kind == PASS and fingerprint is not None:
            book.pass_test(fingerprint, closing, labels.rig)
        elif kind == REOPEN and fingerprint is not None:
            book.reopen(fingerprint, closing.fault)
        else:
            is_timed = bool(facts.order.has_own_place[row])
            book.fix(facts.ledger.ids[row], fingerprint, closing, is_timed)

    def _note_tests(self, report: Report, row: int, time: float, unit: Unit) -> None:
        sets, ledger = self._facts.test_sets, self._facts.ledger
        rig, known = ledger.labels[row].rig, self.outcomes.items.get(unit)
        found = sets.of(report, rig)
        self.outcomes.put(unit, found if known is None else united(known, found))
        if known is None and unit[0] == "run":
            self.runs.append((unit[1], row))
        flaky = []
        for index in report.retried() if RETRIED in report.outcomes else ():
            flaky.append(key := FaultKey(report.names[index], report.legs[index], rig))
            old = self.retries.items.get(key) or Retries(row, time, row, time, 0)
            self.retries.put(key, Retries(old.first_row, old.first_time, row, time, old.times + 1))
        if known is not None and unit[0] == "build":
            failed = sets.tests_in(found.ran & ~found.passed & known.passed)
            flaky += [FaultKey(*test) for test in failed]
        self.book.note_flaky(unit, flaky)

    def _fail(self, seen: Occurrence, labels: Labels, key: FaultKey | None) -> int:
        facts, selection, is_later = self._facts, self._selection, False
        if facts.ledger.decisions.change_failures:
            labels, cover = (
                amended(facts, seen.row, key, labels),
                cover_of(facts, seen.row, key, seen.message),
            )
            seen.dismissed, seen.waived, seen.waived_by_id, is_later = cover
        if selection.filters_failures:
            self._note_label("severity", labels.severity if selection.severity else None)
            self._note_label("component", labels.component if selection.component else None)
            if not selection.takes_failure(labels.rig, labels.severity, labels.component):
                if key is not None:
                    self.book.notice(key.name)
                return 0
        self.covered_since += is_later * seen.count
        if seen.dismissed:
            self.dismissed += seen.count
        if not self._counting.tracks_faults:
            return 0 if seen.dismissed else seen.count
        seen.rig = labels.rig
        return self.book.fail(seen, facts.ledger.ids[seen.row] if seen.run is None else None, key)

    def _note_label(self, field: str, value: str | None) -> None:
        if value is not None and (field, value) not in self.labels_seen.items:
            self.labels_seen.put((field, value), True)
