"""Lists a timeline's faults, with their groups and the decisions on them."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from srgm_stream.domain.events import Event
from srgm_stream.domain.faults import Decision, Fault, FaultGroup, FaultList, FaultState, Sighting
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.evidence.completeness import gone_tests
from srgm_stream.engine.facts.rows import report_of
from srgm_stream.engine.faults.book import FaultRecord
from srgm_stream.engine.faults.coverage import amended
from srgm_stream.engine.faults.keys import FaultKey, kind_of
from srgm_stream.engine.timelines.timeline import Timeline

GROUP_ID = "group:"
_STATES: tuple[FaultState, ...] = ("open", "waived", "fixed", "dismissed")  # in order of listing
_FLAKY_RETURNS = 2  # A test that has started to fail three times flips too often to trust.
_MISSED_RUNS = 3  # for a test that store format 1 kept without its reports
_MOST_GROUPS = 50


class Listing:
    """`blocking` are the faults that count against a limit which is exceeded."""

    def __init__(
        self,
        timeline: Timeline,
        candidate: str | None,
        min_tests_run: float,
        blocking: Collection[FaultKey],
    ) -> None:
        self.timeline, self._ledger = timeline, timeline.facts.ledger
        self._messages: dict[int, dict[tuple[str, str | None], str]] = {}
        book, records = timeline.book, timeline.book.records.items
        shares, components = Counter[FaultKey | None](), Counter[str]()
        for key, row, count in book.recent:
            shares[key] += count
            components[self._labels(row, key)[1] or ""] += count
        recent, several_builds = shares.total(), len(timeline.builds) > 1
        tests = [key for key in records if key.leg is not None]
        gone = gone_tests(timeline, tests, min_tests_run)
        self.members, groups = self._groups()
        group_of = {key: name for name, keys in self.members.items() for key in keys}
        self.keys: dict[str, FaultKey] = {}  # by id
        faults = list(self._only_retried())
        for key, record in records.items():
            self.keys[key.id] = key
            first = self.sighting(record.first_row, record.first_time)
            flips = record.passed_rank is not None and record.returns >= _FLAKY_RETURNS
            faults.append(
                Fault(
                    book.display_name(key),
                    "id" if key.is_id else "fingerprint",
                    _state(record),
                    record.occurrences,
                    first,
                    self.sighting(record.last_row, record.last_time),
                    *self._labels(record.last_row, key),
                    self.message(record.last_row, key)
                    or self._ledger.messages.get(record.first_row),
                    shares[key] / recent if recent else 0.0,
                    new=several_builds and first.build == candidate,
                    came_back=record.returns > 0,
                    flaky=flips or key in book.ever_flaky.items,
                    still_run=not gone[key] if key in gone else self._is_still_run(record),
                    id=key.id,
                    link=self._link(record.last_row),
                    blocks=key in blocking,
                    group=group_of.get(key),
                )
            )
        faults.sort(key=_rank)
        ranked = sorted(components.items(), key=lambda pair: (-pair[1], pair[0]))
        by_component = tuple((name, count / recent) for name, count in ranked)
        unnamed = tuple(self.sighting(row, time) for row, time in reversed(book.unnamed))
        trail = audit_trail(self._ledger.decisions.trail)
        self.faults = FaultList(tuple(faults), trail, recent, by_component, groups, unnamed)

    def sighting(self, row: int, time: float) -> Sighting:
        ledger, labels = self._ledger, self.timeline.facts.labels_of(row)
        report = report_of(ledger.ids[row])
        dated = None if report is None else ledger.observation(report)  # as format 1 kept reports
        date = iso_date(ledger.stamps[row if dated is None else dated])
        reading = ledger.values[row] if ledger.clock == "rig_time" else None
        return Sighting(
            time, date, labels.build, labels.rig, report or ledger.name_of(row), reading
        )

    def message(self, row: int, key: FaultKey) -> str | None:
        if (report := self._ledger.reports.get(row)) is None:
            return self._ledger.messages.get(row)
        if row not in self._messages:
            self._messages[row] = {(report.names[i], report.legs[i]): m for i, m in report.messages}
        return self._messages[row].get((key.name, key.leg))

    def _link(self, row: int) -> str | None:
        return self._ledger.links.get(row)

    def _labels(self, row: int, key: FaultKey | None) -> tuple[str | None, str | None]:
        labels = amended(self.timeline.facts, row, key, self._ledger.labels[row])
        return labels.severity, labels.component

    def _is_still_run(self, record: FaultRecord) -> bool | None:
        was_a_test = report_of(self._ledger.ids[record.last_row]) is not None
        return False if was_a_test and len(self._ledger.reports) >= _MISSED_RUNS else None

    def _only_retried(self) -> Iterator[Fault]:
        """Tests that never failed for good, but passed only when they were tried again."""
        records, retried = self.timeline.book.records.items, self.timeline.faults.retries.items
        places = Counter(key.name for key in {*records, *retried}) if retried else Counter()
        for key, (first_row, first_time, last_row, last_time, times) in retried.items():
            if key not in records:
                name = key.qualified if places[key.name] > 1 else key.name
                seen = self.sighting(first_row, first_time), self.sighting(last_row, last_time)
                fault = Fault(
                    name,
                    "fingerprint",
                    "fixed",
                    times,
                    *seen,
                    flaky=True,
                    id=key.id,
                    only_retried=True,
                )
                yield replace(fault, message=self.message(last_row, key), link=self._link(last_row))

    def _groups(self) -> tuple[dict[str, list[FaultKey]], tuple[FaultGroup, ...]]:
        """Faults that were last opened in one run, with one kind of message, and still count."""
        ledger, runs = self._ledger, self.timeline.facts.runs.of_row
        records, by_run = (
            self.timeline.book.records.items,
            defaultdict[object, list[FaultKey]](list),
        )
        for key, record in records.items():
            run = runs.get(record.opened_row, ledger.runs.get(record.opened_row))
            if run is not None and record.counted:
                by_run[run].append(key)
        members, groups = dict[str, list[FaultKey]](), list[tuple[bool, FaultGroup]]()
        for keys in by_run.values():
            by_kind = defaultdict[str, list[FaultKey]](list)
            for key in sorted(keys, key=lambda key: key.qualified) if len(keys) > 1 else ():
                by_kind[kind_of(self.message(records[key].opened_row, key), key.name)].append(key)
            for kind, alike in by_kind.items():
                if len(alike) > 1:
                    row, time = records[alike[0]].opened_row, records[alike[0]].opened_time
                    began = self.sighting(row, time)
                    digest = hashlib.sha256(ascii((began.id, kind)).encode()).hexdigest()[:12]
                    members[name := GROUP_ID + digest] = alike
                    run_name = (
                        ledger.reports[row].run if row in ledger.reports else ledger.runs[row]
                    )
                    message, link = self.message(row, alike[0]), self._link(row)
                    group = FaultGroup(name, len(alike), message, began, run_name, link)
                    groups.append((not any(records[key].open for key in alike), group))
        groups.sort(key=lambda pair: (pair[0], -pair[1].faults, pair[1].id))
        return members, tuple(group for _, group in groups[:_MOST_GROUPS])


def audit_trail(events: Sequence[Event]) -> tuple[Decision, ...]:
    """The events of one decision on many faults make one entry."""
    entries: dict[object, Decision] = {}
    for index, event in enumerate(events):
        review = event.review
        name = review.decision if review else None
        if name is not None and name in entries:
            entries[name] = replace(entries[name], count=entries[name].count + 1)
            continue
        amends, until = event.event == "amend", None
        if review and review.fault and event.event in ("dismiss", "waive"):
            until = iso_date(review.until) if review.standing else "now"
        entries[name or index] = Decision(
            event.event,
            (review and review.subject) or event.fingerprint or event.id,
            event.reason,
            event.by,
            iso_date(event.timestamp),
            event.severity if amends else None,
            event.component if amends else None,
            name,
            (review and review.rejected) or 1,
            event.link,
            until,
            review.previous if review else None,
        )
    return tuple(entries.values())


def _state(record: FaultRecord) -> FaultState:
    if not record.counted:
        return "dismissed"
    return "fixed" if not record.open else "waived" if record.waived else "open"


def _rank(fault: Fault) -> tuple[int, bool, float, float, str]:
    recency = (-fault.recent_share, -fault.last_seen.time)
    return _STATES.index(fault.state), not fault.blocks, *recency, fault.name
