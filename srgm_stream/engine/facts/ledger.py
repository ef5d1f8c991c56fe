"""A project's accepted events, and the rules for accepting one."""

import bisect
from dataclasses import replace as replace_fields
from math import inf, nan

import numpy as np
from msgspec.structs import replace

from srgm_stream.domain.doubts import Note, NoteLevel
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import TRACKER, Event
from srgm_stream.engine.facts.decisions import Decisions
from srgm_stream.engine.facts.heartbeats import Heartbeats
from srgm_stream.engine.facts.references import REFERENCE, reference_of
from srgm_stream.engine.facts.rows import (
    COUNT,
    FAILURE,
    HEARTBEAT,
    NO_LABELS,
    PASS,
    PROGRESS,
    REPORT,
    REUSED,
    TOTAL,
    clock_and_value,
    is_older,
    kind_and_count,
    report_of,
)
from srgm_stream.engine.facts.table import Table

_NOTE_LEVELS: dict[str, NoteLevel] = {"warning": "warning", "doubt": "doubt"}


class Ledger(Table):
    """Whether an event is accepted never depends on the project's settings.

    So the same log gives the same ledger after any change of configuration.
    """

    __slots__ = (
        "_abandoned", "_first_sent", "_former_keys", "_has_counts", "_has_exact",
        "_has_zero_counts", "_issue_keys", "_issue_updated", "_marks_by_rig", "_resent",
        "_retractions", "_seen", "_totals", "_unsettled", "advances", "all_dated", "clock",
        "decisions", "from_reports", "has_heartbeats", "heartbeats", "latest", "marks", "notes",
        "reused",
    )  # fmt: skip

    def __init__(self) -> None:
        super().__init__()
        self.decisions = Decisions(self)
        self.notes: dict[str, Note] = {}
        self.clock: str | None = None  # time, exposure, rig_time or timestamp
        self.latest = -inf  # the highest reading of an observation
        self.advances = 0  # observations that added test time without raising `latest`
        self.from_reports = False
        self.has_heartbeats = False
        self.all_dated = True  # whether every observation has a timestamp
        # On a calendar, heartbeats are kept apart from the rows. Only one that begins a rig's
        # testing of a build or branch is marked by a row too, which counts while it is True here.
        self.heartbeats: dict[str, Heartbeats] = {}
        self.marks: dict[int, bool] = {}
        self._marks_by_rig: dict[str, dict[tuple[float, int], int]] = {}  # by date and labels
        self._unsettled: set[str] = set()  # rigs with new heartbeats
        self._retractions = 0  # the revision of them that the heartbeats have seen
        self.reused: dict[
            int, str
        ] = {}  # for each row of the kind REUSED, the id that it came with
        self._first_sent: dict[object, list[int]] = {}  # the reports with the same date and content
        self._resent: dict[str | None, list[int]] = {}  # by report: those of another build or run
        self._seen: set[str] = set()
        self._abandoned = 0  # So many of the first rows are on a clock that was given up.
        self._totals: dict[str | None, list[tuple[float, int, int]]] = {}  # place, total, row
        self._has_exact = self._has_counts = self._has_zero_counts = False
        # What trackers have said: each issue's last change, its present key, and its former ones.
        self._issue_updated: dict[str, float] = {}
        self._issue_keys: dict[str, str] = {}
        self._former_keys: set[str] = set()

    @property
    def grouped(self) -> bool:
        """Whether failures are known only by period. A count of 0 among times is just progress."""
        only_zeros = self._has_zero_counts and not self._has_exact
        return self.from_reports or self._has_counts or only_zeros

    @property
    def has_withdrawals(self) -> bool:
        has_own = self._abandoned or self._former_keys or not all(self.marks.values())
        return bool(has_own or self.decisions.has_withdrawals)

    @property
    def on_heartbeats(self) -> bool:
        return self.has_heartbeats and self.clock == "timestamp"

    def is_resent(self, row: int) -> bool:
        """Whether a report with this one's date and content came before, for another run."""
        earlier = self._resent.get(report_of(self.ids[row])) if self._resent else None
        return earlier is not None and not all(map(self.withdrawn, earlier))

    def settle(self) -> None:
        """Sort the latest heartbeats in. Call it before the rows or the heartbeats are read."""
        if self.heartbeats and self._retractions != self.decisions.retracted.revision:
            self._retractions = self.decisions.retracted.revision
            self._unsettled.update(self.heartbeats)
        if not self._unsettled:
            return
        names = (name for _, name in self.decisions.retracted.values)
        unknown = frozenset(name for name in names if self.row_named(name) is None)
        references = frozenset(name for name in unknown if name.startswith(REFERENCE))
        for rig in sorted(self._unsettled):
            beats = self.heartbeats[rig]
            beats.pack()
            beats.retract(unknown - references, references)
            if beats.changed_from < inf:
                self._mark_builds(beats)
        self._unsettled = set()
        self.revision += 1

    def _mark_builds(self, beats: Heartbeats) -> None:
        since, marks = beats.changed_from, self._marks_by_rig.setdefault(beats.rig, {})
        stamps, codes, _ = beats.since(since)
        begins = (np.diff(codes, prepend=-1) != 0) & (stamps >= since)
        wanted = dict.fromkeys(zip(stamps[begins].tolist(), codes[begins].tolist(), strict=True))
        for key, row in marks.items():
            if key[0] >= since and self.marks[row] != (key in wanted):
                self.marks[row] = key in wanted
                self.mark_changed(row)
        for stamp, code in wanted:
            if (stamp, code) not in marks:
                build, rig, _, _, branch = beats.labels[code]
                marks[stamp, code], self.marks[len(self)] = len(self), True
                labels = {"build": build, "rig": rig, "branch": branch}
                event = Event("", "heartbeat", timestamp=stamp, id=f"heartbeat:{rig}")
                self.append(HEARTBEAT, nan, 0, replace(event, **labels))

    def knows(self, name: str) -> bool:
        """Whether an observation or a pass with this id was taken, even if it was retracted."""
        return name in self._seen

    def withdrawn(self, row: int) -> bool:
        """Whether the row, or the report that it came in, was retracted, or its fix undone."""
        is_gone = row < self._abandoned or self.ids[row] in self._former_keys
        return is_gone or not self.marks.get(row, True) or self.decisions.withdraws(row)

    def add(self, event: Event) -> bool:
        """Take the event, or return False if it says nothing new. Raises InputError if it's bad."""
        name = event.id
        if (
            event.event == "failure"
            and event.build is event.rig is event.severity is event.component is None
            and event.fingerprint is event.message is event.by is None
            and event.cumulative is event.report_seconds is None
            and event.effort is None
            and event.branch is event.link is event.run is None
            and name not in self._seen
        ):  # The commonest event by far. `_observe` would do the same, in three times the time.
            clock, count, stamp = self.clock, event.failures, event.timestamp
            if clock == "time":
                reading = value = event.time
            elif event.time is not None:
                reading = value = None
            elif clock == "exposure":
                reading = value = event.exposure
            else:
                is_dated = clock == "timestamp" and event.exposure is event.rig_time is None
                reading, value = stamp if is_dated else None, nan
            is_usual = self._has_exact if count is None else self._has_counts
            if is_usual and reading is not None and value is not None:
                if name is not None:
                    self._seen.add(name)
                if reading > self.latest:
                    self.latest = reading
                elif clock == "exposure" and reading > 0:
                    self.advances += 1
                self.kinds.append(FAILURE if count is None else COUNT if count else PROGRESS)
                self.values.append(value)
                self.stamps.append(nan if stamp is None else stamp)
                self.counts.append(1 if count is None else count)
                self.ids.append(name)
                self.labels.append(NO_LABELS)
                return True
        is_timed = event.time is not None or event.exposure is not None
        if event.event == "heartbeat" and not is_timed and event.rig in self.heartbeats:
            return self._observe(event) if event.timestamp is None else self._beat(event)
        if event.by == TRACKER and name is not None:
            return self._restate_issue(name, event)
        return self._add(event)

    def _add(self, event: Event) -> bool:
        kind = event.event
        if kind == "failure" or kind == "progress" or kind == "heartbeat":
            return self._observe(event)
        if kind == "pass":
            return self._pass(event)
        if kind == "reader-note":
            return self._note(event)
        return self._fix(event) if kind == "fix" else self.decisions.take(event)

    def _note(self, event: Event) -> bool:
        name, level = event.id or "", _NOTE_LEVELS.get(event.severity or "", "note")
        note = Note(name, level, event.message) if event.message else None
        if note == self.notes.get(name):
            return False
        self.notes.pop(name, None)
        if note is not None:
            self.notes[name] = note
        self.revision += 1
        return True

    def _observe(self, event: Event) -> bool:
        name, stamp = event.id, event.timestamp
        if name is not None and name in self._seen:
            return self._reuse(name, event)
        (clock, value), (kind, count) = clock_and_value(event), kind_and_count(event)
        if clock != self.clock:
            clock = self._checked_clock(clock, event)
        if kind == HEARTBEAT and clock == "timestamp" and event.rig is not None:
            self.clock, self.has_heartbeats = clock, True
            self.heartbeats.setdefault(event.rig, Heartbeats(event.rig))
            return self._beat(event)
        reading = stamp if clock == "timestamp" and stamp is not None else value
        if kind == FAILURE:
            self._has_exact = True
        elif kind == REPORT:
            self.from_reports = self.reports_fixes = True
        elif kind == TOTAL:
            place = len(self) if clock == "exposure" else reading
            self._place_total(event.rig if clock == "rig_time" else None, place, count)
        self._has_counts |= kind in (COUNT, TOTAL)
        self._has_zero_counts |= event.failures == 0
        self.has_heartbeats |= kind == HEARTBEAT
        self.all_dated &= stamp is not None
        self.clock = clock
        if name is not None:
            self._seen.add(name)
        if reading > self.latest:
            self.latest = reading
        elif reading > 0 and (clock == "exposure" or clock == "rig_time"):
            self.advances += 1
        self.append(kind, value, count, event)
        if stamp is not None and value > 0 and len(self) - 1 in self.reports:
            self._note_resending(len(self) - 1)
        return True

    def _beat(self, event: Event) -> bool:
        rig, stamp = event.rig, event.timestamp
        assert rig is not None and stamp is not None
        if not self.heartbeats[rig].add(stamp, event.build, event.branch, event.id):
            return False
        self._unsettled.add(rig)
        if stamp > self.latest:
            self.latest = stamp
        return True

    def _reuse(self, name: str, event: Event) -> bool:
        """Take a failure whose id is known, if it differs from the event that had this id."""
        kind, count = kind_and_count(event)
        is_own = event.names_a_fault and event.by != TRACKER and report_of(name) is None
        row = self.observation(name) if is_own and kind in (FAILURE, COUNT) else None
        if row is None:
            return False
        clock, value = clock_and_value(event)
        fingerprint, rig = self.fingerprints.get(row), self.labels[row].rig
        known = self.values[row] if clock == self.clock else nan
        # A sender may date a row anew when it repeats it, so a date counts only as the clock.
        is_by_date = self.clock in ("timestamp", "exposure") and event.timestamp is not None
        is_other_fault = _differ(event.fingerprint, fingerprint)
        is_elsewhere = _differ(value, known) or _differ(event.rig, rig) or not self.counts[row]
        if not (
            is_other_fault
            or is_elsewhere
            or (is_by_date and _differ(event.timestamp, self.stamps[row]))
        ):
            return False
        stamp = event.timestamp if is_by_date and event.timestamp else nan
        content = (kind, value, stamp, count, event.fingerprint, name, event.rig)
        event = replace(event, id=f"{name}~{reference_of(content).removeprefix(REFERENCE)[:6]}")
        if is_other_fault or event.id in self._seen:
            return event.id not in self._seen and self._observe(event)
        self._seen.add(event.id or "")
        self.reused[len(self)] = name
        self.append(REUSED, value if clock == self.clock else nan, count, event)
        return True

    def _note_resending(self, row: int) -> None:
        report, labels = self.reports[row], self.labels[row]
        place = (labels.rig, report.origin[0], report.legs[:1], report.names[:1])
        same = self._first_sent.setdefault((self.stamps[row], self.values[row], *place), [])
        others = [
            other
            for other in same
            if replace_fields(self.reports[other], run=report.run) == report
            and (self.labels[other].build, self.reports[other].run) != (labels.build, report.run)
        ]
        if others:
            self._resent[report_of(self.ids[row])] = others
        same.append(row)

    def _fix(self, event: Event) -> bool:
        # A fix's timestamp may be a mere note, so it does not settle the project's clock.
        clock = clock_and_value(event)[0]
        if clock not in (None, "timestamp") and self.decisions.is_new_fix(event):
            self.clock = self._checked_clock(clock, event)
        return self.decisions.take(event)

    def _pass(self, event: Event) -> bool:
        if event.fingerprint is None or event.id in self._seen:
            return False
        if event.id is not None:
            self._seen.add(event.id)
        self.reports_fixes = True
        self.append(PASS, clock_and_value(event)[1], 0, event)
        return True

    def _restate_issue(self, key: str, event: Event) -> bool:
        """Take what a tracker says of an issue, unless a later state of it is already known."""
        identity, updated = event.issue_identity, event.issue_updated
        known_key = key if identity is None else self._issue_keys.get(identity, key)
        if is_older(updated, self._issue_updated.get(known_key)):
            return known_key == key and event.event == "failure" and self._observe(event)
        is_news = self._add(event) or (event.event == "failure" and self._relabel(key, event))
        if updated is not None and updated != self._issue_updated.get(key):
            self._issue_updated[key], is_news = updated, True
        if identity is not None and self._issue_keys.get(identity) != key:
            self._issue_keys[identity], is_news = key, True
        if known_key != key:
            self._former_keys.add(known_key)
            self._former_keys.discard(key)
            self.mark_named(known_key)
            self.mark_named(key)
        return is_news

    def _relabel(self, key: str, event: Event) -> bool:
        row = self.observation(key)
        if row is None:
            return False
        old, message = self.labels[row], event.message or self.messages.get(row)
        severity, component = event.severity or old.severity, event.component or old.component
        labels = self.shared((old.build, old.rig, severity, component, old.branch))
        if labels == old and message == self.messages.get(row):
            return False
        self.labels[row] = labels
        if message is not None:
            self.messages[row] = message
        self.mark_changed(row)
        return True

    def _checked_clock(self, clock: str | None, event: Event) -> str:
        if clock is None:
            raise InputError("the event has no time, exposure, rig_time or timestamp")
        if (clock, self.clock) == ("rig_time", "timestamp") and event.timestamp is not None:
            return "timestamp"  # In a project on timestamps, `rig_time` is only a note.
        if self.clock not in (None, clock) and not self._leave_clock():
            raise InputError(
                f"this event is on the '{clock}' clock, but its project is on '{self.clock}'; "
                "a project has one clock"
            )
        return clock

    def _leave_clock(self) -> bool:
        """If every row is retracted, drop them for good, so that another clock can be used."""
        self.settle()
        if not all(map(self.withdrawn, range(len(self)))):
            return False
        self.heartbeats, self._marks_by_rig = {}, {}
        self._abandoned = len(self)
        self._totals.clear()
        self.latest, self.all_dated = -inf, True
        self._has_exact = self._has_counts = self._has_zero_counts = False
        self.from_reports = self.has_heartbeats = False
        return True

    def _place_total(self, rig: str | None, place: float, total: int) -> None:
        totals = self._totals.setdefault(rig, [])
        index = bisect.bisect(totals, (place, total))
        earlier = (totals[i] for i in range(index - 1, -1, -1))
        later = (totals[i] for i in range(index, len(totals)))
        before = next((n for _, n, row in earlier if not self.withdrawn(row)), 0)
        after = next((n for _, n, row in later if not self.withdrawn(row)), total)
        if total < before:
            raise InputError(f"cumulative falls from {before} to {total}")
        if total > after:
            raise InputError(f"cumulative {total} is above the {after} of a later row")
        totals.insert(index, (place, total, len(self)))


def _differ(one: object, other: object) -> bool:
    """Whether both are known, and not the same. None and NaN are unknown."""
    is_known = one is not None and other is not None and one == one and other == other
    return is_known and one != other
