"""A project's rows in order of arrival, as columns, since a daemon holds millions."""

import math
from array import array
from collections.abc import Sequence

from srgm_stream.domain.events import Event
from srgm_stream.engine.facts.references import REFERENCE, References
from srgm_stream.engine.facts.reports import Report, SharedLists
from srgm_stream.engine.facts.rows import FIX, NO_LABELS, PROGRESS, REPORT, Labels, report_of


class Table:
    """The facts as the input gave them. It knows nothing of what they mean."""

    # Without slots, an object with so many attributes is slow to reach on every event.
    __slots__ = (
        "_first_by_id", "_indexed", "_observed", "_reference_by_row", "_referenced", "_references",
        "_row_by_id", "_row_by_reference", "_rows_by_name", "_shared_labels", "_shared_lists",
        "_uses_references", "changed_from", "counts", "decided", "efforts", "fingerprints",
        "has_branches", "has_builds", "has_rigs", "ids", "implied", "kinds", "labels", "links",
        "messages", "reports", "reports_fixes", "revision", "runs", "stamps", "values",
    )  # fmt: skip

    def __init__(self) -> None:
        self.kinds = array("b")
        self.values = array("d")  # the clock's reading, or NaN; a report's is in seconds
        self.stamps = array("d")  # the timestamp, or NaN
        self.counts = array("q")
        self.ids: list[str | None] = []
        self.labels: list[Labels] = []
        # Few rows have these, so they are kept by row number.
        self.fingerprints: dict[int, str] = {}
        self.messages: dict[int, str] = {}
        self.efforts: dict[int, tuple[tuple[str, float], ...]] = {}
        self.reports: dict[int, Report] = {}
        self.implied: set[int] = set()  # progress that a reader inferred, as from a log line
        self.links: dict[int, str] = {}
        self.runs: dict[int, str] = {}  # the names of the runs of rows that are no reports
        self.decided: dict[int, Event] = {}  # the whole event of a fix or a reopening by a person
        self.has_builds = self.has_branches = self.has_rigs = self.reports_fixes = False
        self.revision = 0  # It rises with each change that adds no row.
        self.changed_from: int | None = None  # the first row whose meaning has changed of late
        self._uses_references = False
        self._shared_labels: dict[tuple[str | None, ...], Labels] = {}
        self._shared_lists = SharedLists()
        # The indexes are built only once a project needs them, and most never do.
        self._indexed = self._observed = self._referenced = 0
        self._row_by_id: dict[str | None, int] = {}
        self._first_by_id: dict[str, int] = {}
        self._rows_by_name: dict[str, list[int]] = {}
        self._references = References()
        self._reference_by_row: dict[int, str] = {}
        self._row_by_reference: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.kinds)

    def append(self, kind: int, value: float, count: int, event: Event) -> None:
        row = len(self.kinds)
        if event.fingerprint is not None:
            self.fingerprints[row] = event.fingerprint
        if event.message is not None and count and (event.fingerprint or event.id):
            self.messages[row] = event.message
        if event.reason is not None and kind == PROGRESS:
            self.implied.add(row)
        if event.link is not None and (count or kind == REPORT):
            self.links[row] = event.link
        if kind >= FIX and (event.review or event.reason):
            self.decided[row] = event
        if event.run is not None and kind != REPORT:
            self.runs[row] = event.run
        if event.effort:
            self.efforts[row] = event.effort
        if event.tests is not None and kind == REPORT:
            self.reports[row] = self._shared_lists.report(event.tests, event.run)
        self.kinds.append(kind)
        self.values.append(value)
        self.stamps.append(math.nan if event.timestamp is None else event.timestamp)
        self.counts.append(count)
        self.ids.append(event.id)
        texts = (event.build, event.rig, event.severity, event.component, event.branch)
        self.labels.append(self.shared(texts))

    def shared(self, texts: tuple[str | None, ...]) -> Labels:
        """The one tuple for this build, rig, severity, component and branch."""
        labels = self._shared_labels.get(texts)
        if labels is None:
            labels = NO_LABELS if texts == NO_LABELS else Labels(*texts)
            self._shared_labels[labels] = labels
            self.has_builds |= labels.build is not None
            self.has_branches |= labels.branch is not None
            self.has_rigs |= labels.rig is not None
        return labels

    def severities(self) -> set[str]:
        return {labels.severity for labels in self._shared_labels.values() if labels.severity}

    def observation(self, name: str) -> int | None:
        """The row of the failure, progress or report with this id."""
        for row in range(self._observed, len(self)):
            if self.kinds[row] < FIX:
                self._row_by_id[self.ids[row]] = row
        self._observed = len(self)
        return self._row_by_id.get(name)

    def first_naming(self, name: str) -> int | None:
        """The first row that has this id or fingerprint, or in which this test failed."""
        self._index()
        rows = (self._first_by_id.get(name), *self._rows_by_name.get(name, ())[:1])
        return min((row for row in rows if row is not None), default=None)

    def rows_naming(self, name: str) -> Sequence[int]:
        """The rows that have this fingerprint, or in which this test failed."""
        self._index()
        return self._rows_by_name.get(name, ())

    def row_named(self, name: str) -> int | None:
        """The observation that has this id, be it its own or a derived one."""
        return self.referenced(name) if name.startswith(REFERENCE) else self.observation(name)

    def name_of(self, row: int) -> str:
        """The row's id, or else the one that is derived from its content."""
        if (name := self.ids[row]) is not None:
            return name
        self._derive_ids()
        return self._reference_by_row[row]

    def referenced(self, reference: str) -> int | None:
        """The row that has no id of its own, and that this derived id names."""
        self._derive_ids()
        return self._row_by_reference.get(reference)

    def subjects(self, row: int) -> tuple[tuple[str, str], ...]:
        """The ids under which a decision may concern this row."""
        name = self.name_of(row) if self._uses_references else self.ids[row]
        if name is None:
            return ()
        report = report_of(name)
        return (("id", name), ("id", report)) if report else (("id", name),)

    def mark_named(self, name: str) -> None:
        """Note that the rows which this id or fingerprint names have changed their meaning."""
        rows = [self.first_naming(name), self.first_naming(name.rpartition(" [")[0])]
        if name.startswith(REFERENCE):
            self._uses_references = True
            rows.append(self.referenced(name))
        for row in rows:
            if row is not None:
                self.mark_changed(row)

    def mark_changed(self, row: int) -> None:
        """Note that this row has changed its meaning, so that it is taken in again."""
        self.revision += 1
        self.changed_from = row if self.changed_from is None else min(row, self.changed_from)

    def _index(self) -> None:
        first, naming = self._first_by_id.setdefault, self._rows_by_name.setdefault
        for row, name in enumerate(self.ids[self._indexed :], self._indexed):
            if name is not None:
                first(name, row)
                if "/" in name:
                    first(report_of(name) or name, row)
            if row in self.fingerprints:
                naming(self.fingerprints[row], []).append(row)
            if report := self.reports.get(row):
                for test in {report.names[index] for index in report.failed()}:
                    naming(test, []).append(row)
        self._indexed = len(self)

    def _derive_ids(self) -> None:
        for row in range(self._referenced, len(self)):
            if self.ids[row] is None:
                numbers = (self.kinds[row], self.values[row], self.stamps[row], self.counts[row])
                labels = self.labels[row]
                name = self._references.next(
                    (*numbers, self.fingerprints.get(row), labels.build, labels.rig)
                )
                self._reference_by_row[row], self._row_by_reference[name] = name, row
        self._referenced = len(self)
