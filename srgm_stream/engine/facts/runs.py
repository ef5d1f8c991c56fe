"""Which reports are the shards or legs of one test run."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from srgm_stream.domain.runs import NODE_CLASS
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.facts.reports import Report
from srgm_stream.engine.facts.rows import report_of

RunKey = tuple[str, str | None] | int  # a run's name and build, or else the row of its first report

_NEARBY_SECONDS = 600.0  # Jobs of one run may wait about this long for a machine.
_LONGEST_SECONDS = 86_400.0  # Durations of parallel tests add up to more than the run took.


@dataclass(slots=True)
class _Run:
    """A run that has no name, and that the next report of its rig may join."""

    key: RunKey
    rows: list[int] = field(default_factory=list)
    end: float = 0.0
    tests: set[tuple[str, str]] = field(default_factory=set)
    listed: int = 0  # how many of `rows` have their tests in `tests`


class Runs:
    """Reports are one run if `run` says so. Without it, those of one rig and build are one if

    - they are dated, follow each other closely, and repeat no test on the same leg;
    - they started together on different hosts or suites, or at the very same moment; or
    - they have no dates, and repeat no class.

    A run counts as one unit where the unit is `report`, and a failure in it outweighs a pass.
    """

    def __init__(self, ledger: Ledger, order: Order) -> None:
        self.of_row: dict[int, RunKey] = {}
        self._ledger, self._order = ledger, order
        self._reports: list[tuple[int, int]] = []  # position and row
        self._latest: dict[str | None, _Run] = {}  # by rig

    def update(self, position: int) -> int:
        """Join the reports from this position of the order on, and return the position."""
        while self._reports and self._reports[-1][0] >= position:
            del self.of_row[self._reports.pop()[1]]
            self._latest.clear()
        reports = self._ledger.reports
        for index, row in enumerate(self._order.rows[position:], position):
            if row in reports and (reports[row].is_evidence or self._is_a_part(row)):
                self.of_row[row] = self._join(row, reports[row])
                self._reports.append((index, row))
        return position

    def _is_a_part(self, row: int) -> bool:
        name = self._ledger.ids[row]
        return report_of(name) not in (None, name)

    def _join(self, row: int, report: Report) -> RunKey:
        labels = self._ledger.labels[row]
        if report.run is not None:
            return report.run, labels.build
        run = self._latest.get(labels.rig) or self._recall(labels.rig)
        if run is None or not self._belongs(run, row, report):
            run = _Run(row)
        self._latest[labels.rig] = run
        self._add(run, row)
        return run.key

    def _add(self, run: _Run, row: int) -> None:
        run.rows.append(row)
        seconds = min(self._ledger.values[row], _LONGEST_SECONDS)
        run.end = max(run.end, self._ledger.stamps[row] + seconds)

    def _recall(self, rig: str | None) -> _Run | None:
        """The rig's latest run that has no name, from the reports that were joined before."""
        members: list[int] = []
        for row in self._earlier(rig):
            members.append(row)
            if self.of_row[row] == row:
                run = _Run(row)
                for member in reversed(members):
                    self._add(run, member)
                return run
        return None

    def _earlier(self, rig: str | None) -> Iterator[int]:
        ledger = self._ledger
        for _, row in reversed(self._reports):
            if ledger.labels[row].rig == rig and ledger.reports[row].run is None:
                yield row

    def _belongs(self, run: _Run, row: int, report: Report) -> bool:
        ledger, first = self._ledger, run.rows[0]
        if report_of(ledger.ids[row]) == (report_of(ledger.ids[run.rows[-1]]) or ""):
            return True
        start, began = ledger.stamps[row], ledger.stamps[first]
        is_dated = start == start
        if ledger.labels[row].build != ledger.labels[first].build or is_dated != (began == began):
            return False
        if is_dated:
            if start > run.end + _NEARBY_SECONDS:
                return False
            together = start - began < min(ledger.values[first], _NEARBY_SECONDS)
            others = (ledger.reports[other].origin for other in run.rows)
            if start == began or (together and report.origin not in others):
                return True
        for other in run.rows[run.listed :]:
            run.tests |= _tests(ledger.reports[other], is_dated)
        run.listed = len(run.rows)
        return run.tests.isdisjoint(_tests(report, is_dated))


def _tests(report: Report, is_dated: bool) -> set[tuple[str, str]]:
    """What two reports of one run can't share. With no dates to go by, it is a whole class."""
    ran = report.ran()
    return ran if is_dated else {(_class_of(name), "") for name, _ in ran}


def _class_of(test: str) -> str:
    """A test of Node.js stands for itself, since its class is the same in every shard."""
    owner = test.partition("::")[0]
    return test if owner == NODE_CLASS else owner
