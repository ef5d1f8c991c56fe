"""Lists a timeline's faults by name."""

from collections import Counter, defaultdict

from srgm_stream.domain.faults import Fault, FaultList, FaultState, Sighting
from srgm_stream.domain.runs import FAILED, PASSED, RETRIED, SKIPPED
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.facts.reports import RAN
from srgm_stream.engine.facts.rows import PASS, report_of
from srgm_stream.engine.faults.book import FaultKey, FaultRecord
from srgm_stream.engine.faults.triage import judged
from srgm_stream.engine.timelines.timeline import Timeline

_STATES: tuple[FaultState, ...] = ("open", "waived", "fixed", "dismissed")  # in order of listing
_FLAKY_RETURNS = 2  # A test that has started to fail three times flips too often to trust.
_MISSED_RUNS = 3  # A suite that has missed this many runs is taken to be gone.


def list_faults(timeline: Timeline, candidate: str | None) -> FaultList:
    ledger, book = timeline.facts.ledger, timeline.book
    tests = _TestHistories(timeline)
    shares, components = Counter[FaultKey | None](), Counter[str]()
    for key, row, count in book.recent:
        shares[key] += count
        components[judged(ledger, row, key)[0].component or ""] += count
    recent, several_builds = shares.total(), len(timeline.first_at.items) > 1
    faults = []
    for key, record in book.records.items.items():
        labels = judged(ledger, record.last_row, key)[0]
        first = _sighting(timeline, record.first_row, record.first_time)
        faults.append(
            Fault(
                book.display_name(key),
                "id" if key.is_id else "fingerprint",
                _state(record),
                record.occurrences,
                first,
                _sighting(timeline, record.last_row, record.last_time),
                labels.severity,
                labels.component,
                _message(timeline, key, record),
                shares[key] / recent if recent else 0.0,
                new=several_builds and first.build == candidate,
                came_back=record.returns > 0,
                flaky=key in tests.flaky
                or (key in tests.passing and record.returns >= _FLAKY_RETURNS),
                still_run=tests.is_still_run(key),
            )
        )
    faults.sort(key=lambda f: (_STATES.index(f.state), -f.recent_share, -f.last_seen.time, f.name))
    ranked = sorted(components.items(), key=lambda pair: (-pair[1], pair[0]))
    by_component = tuple((name, count / recent) for name, count in ranked)
    return FaultList(tuple(faults), tuple(ledger.decisions.trail), recent, by_component)


def _state(record: FaultRecord) -> FaultState:
    if not record.counted:
        return "dismissed"
    return "fixed" if not record.open else "waived" if record.waived else "open"


def _sighting(timeline: Timeline, row: int, time: float) -> Sighting:
    ledger = timeline.facts.ledger
    labels, report = ledger.labels[row], report_of(ledger.ids[row])
    dated = None if report is None else ledger.observation(report)  # as format 1 kept reports
    return Sighting(time, iso_date(ledger.stamps[row if dated is None else dated]), *labels[:2])


def _message(timeline: Timeline, key: FaultKey, record: FaultRecord) -> str | None:
    ledger = timeline.facts.ledger
    if report := ledger.reports.get(record.last_row):
        for index, text in report.messages:
            if (report.names[index], report.legs[index]) == (key.name, key.leg):
                return text
    return ledger.messages.get(record.last_row) or ledger.messages.get(record.first_row)


class _TestHistories:
    """What the passes of the tests that have failed show about them."""

    def __init__(self, timeline: Timeline) -> None:
        self.flaky: set[FaultKey] = set()
        self.passing: set[FaultKey] = set()
        self._run_numbers: dict[object, int] = {}
        self._last_run: dict[FaultKey, int] = {}
        self._last_run_of_leg: dict[tuple[str | None, str | None], int] = {}
        self._on_build: defaultdict[tuple[FaultKey, str | None, str], set[str]] = defaultdict(set)
        self._indexes: dict[tuple[int, int], tuple[list[int], set[str]]] = {}
        self._timeline = timeline
        ledger, runs = timeline.facts.ledger, timeline.facts.runs.of_row
        for row in timeline.facts.order.rows if ledger.reports or ledger.fingerprints else ():
            if row in runs:
                self._take_report(
                    row, self._run_numbers.setdefault(runs[row], len(self._run_numbers))
                )
            elif row in ledger.fingerprints and (ledger.kinds[row] == PASS or ledger.counts[row]):
                outcome = PASSED if ledger.kinds[row] == PASS else FAILED
                self._note(FaultKey(ledger.fingerprints[row]), row, outcome)

    def is_still_run(self, key: FaultKey) -> bool | None:
        if not self._run_numbers or key.is_id:
            return None
        if key not in self._last_run:  # Its failures came as events, or in format 1.
            ids = self._timeline.facts.ledger.ids
            was_a_test = report_of(ids[self._timeline.book.records.items[key].last_row])
            return False if was_a_test and len(self._run_numbers) >= _MISSED_RUNS else None
        last = self._last_run[key]
        its_suite_went_on = self._last_run_of_leg.get((key.leg, key.rig), last) > last
        on_own_rig = key.rig is not None  # Rigs take turns, so the runs of others say nothing.
        missed = 0 if on_own_rig else len(self._run_numbers) - 1 - last
        return not its_suite_went_on and missed < _MISSED_RUNS

    def _take_report(self, row: int, run: int) -> None:
        ledger, book = self._timeline.facts.ledger, self._timeline.book
        report, rig = ledger.reports[row], ledger.labels[row].rig
        lists = (id(report.names), id(report.legs))  # Equal lists are one object.
        if lists not in self._indexes:
            known = [index for index, name in enumerate(report.names) if name in book.keys.items]
            self._indexes[lists] = (known, set(report.legs))
        known, legs = self._indexes[lists]
        for leg in legs:
            self._last_run_of_leg[leg, rig] = run
        for index in known:
            if report.outcomes[index] != SKIPPED:
                key = FaultKey(report.names[index], report.legs[index], rig)
                key = key if key in book.records.items else FaultKey(key.name)
                self._last_run[key] = run
                self._note(key, row, report.outcomes[index])

    def _note(self, key: FaultKey, row: int, outcome: str) -> None:
        if outcome == RETRIED:
            self.flaky.add(key)
        if outcome in RAN and outcome != FAILED:
            self.passing.add(key)
        labels = self._timeline.facts.ledger.labels[row]
        if labels.build is not None and outcome in (PASSED, FAILED):
            outcomes = self._on_build[key, labels.rig, labels.build]
            outcomes.add(outcome)
            if len(outcomes) > 1:
                self.flaky.add(key)
