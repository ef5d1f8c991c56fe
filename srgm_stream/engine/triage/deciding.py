"""Turns a reviewer's decision into the events that record it, with what the reviewer saw."""

import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Kind
from srgm_stream.domain.faults import Fault
from srgm_stream.domain.reviews import Review
from srgm_stream.domain.text import listed
from srgm_stream.domain.triage import (
    REJECTED_ID,
    OutdatedReview,
    Triage,
    TriageResult,
    UnknownFault,
)
from srgm_stream.engine.facts.rows import FIX, report_of
from srgm_stream.engine.faults.coverage import (
    Failure,
    failures_named,
    kind_and_rig,
    own_place,
    rulings_on,
)
from srgm_stream.engine.project import Project
from srgm_stream.engine.triage.naming import fault_named, unknown
from srgm_stream.engine.triage.requests import (
    LATER,
    check_request,
    check_severity,
    chooses_many,
    end_date,
    fits,
)
from srgm_stream.engine.views import ProjectView
from srgm_stream.formats import web_link

DECISION_ID = "decision:"
_STATE_AFTER = {"fix": "fixed", "reopen": "open", "dismiss": "dismissed", "waive": "waived"}
_UNDONE_BY: dict[str, Kind] = {"fix": "reopen"}
_UNDONE_BY |= dict.fromkeys(("dismiss", "waive", "retract", "acknowledge"), "restore")
_ON_ROWS = ("dismiss", "waive", "amend", "restore", "retract")
_MOST_KINDS = 1_000


class _Chosen(NamedTuple):
    """One event of the decision, before it is dated and signed."""

    name: str  # for the reviewer
    fields: dict[str, Any]  # of the event
    review: Review = Review()
    row: int | None = None  # the latest that it answers


class Decider:
    """It serves one request. Raises InputError where the decision would not do what it says."""

    def __init__(self, project: Project, view: ProjectView, wanted: Triage, now: float) -> None:
        check_request(wanted)
        self._project, self._view, self._wanted, self._now = project, view, wanted, now
        self._listing = project.listing(wanted.candidate, wanted.branch)
        self._facts, self._ledger = self._listing.timeline.facts, project.ledger
        self._until = end_date(wanted, project.settings.timezone)
        self._subject: str | None = None  # what stands in the audit trail, if not the event's name

    def resolve(self, rejects: Sequence[int]) -> tuple[list[Event], TriageResult]:
        """`rejects` are the numbers of the pieces of rejected input that block the project."""
        wanted, decision = self._wanted, DECISION_ID + secrets.token_hex(6)
        check_severity(wanted, self._project)
        chosen = self._choose(rejects)
        signed = Event(wanted.project, wanted.action, timestamp=self._date(chosen))
        signed = replace(signed, reason=wanted.reason.strip(), by=wanted.by or None)
        signed = replace(
            signed, severity=wanted.severity or None, component=wanted.component or None
        )
        signed = replace(signed, link=web_link(wanted.link))
        reviews = (replace(c.review, decision=decision, subject=self._subject) for c in chosen)
        pairs = zip(chosen, reviews, strict=True)
        events = [replace(signed, review=review, **each.fields) for each, review in pairs]
        count = sum(1 if c.review.rejected is None else c.review.rejected for c in chosen)
        names = tuple(each.name for each in chosen)
        return events, TriageResult(
            False, decision if events and not wanted.dry_run else None, count, names
        )

    def _choose(self, rejects: Sequence[int]) -> list[_Chosen]:
        wanted, name = self._wanted, self._wanted.fault
        if name is None and chooses_many(wanted):
            return self._many()
        if name is None or name.startswith(REJECTED_ID):
            return self._rejected_input(name, rejects)
        if wanted.action == "acknowledge":
            return self._doubt(name)
        if name.startswith(DECISION_ID):
            return self._undoing(name)
        if name in self._listing.members:
            return self._group(name)
        if fault := fault_named(self._listing, name):
            self._check_seen(fault.occurrences, f"'{fault.name}' has failed again")
            return self._on_fault(fault) if self._would_change(fault, strict=True) else []
        return self._row(name)

    def _rejected_input(self, name: str | None, rejects: Sequence[int]) -> list[_Chosen]:
        number = (name or "").removeprefix(REJECTED_ID)
        if self._wanted.action != "acknowledge" or (
            name and not re.fullmatch("[0-9]{1,15}", number)
        ):
            raise InputError(f"'{name}' can only be acknowledged, by the id that its blocker gives")
        last = int(number) if name else None
        count = sum(last is None or serial <= last for serial in rejects)
        if last is not None and not count:
            return []
        return [_Chosen("the rejected input", {}, Review(last_rejected=last, rejected=count))]

    def _doubt(self, name: str) -> list[_Chosen]:
        if self._ledger.decisions.is_acknowledged(name):
            return []
        if name not in (known := self._doubt_ids()):
            raise UnknownFault(unknown("doubt", name, known))
        return [_Chosen(name, {"id": name})]

    def _doubt_ids(self) -> list[str]:
        assessment = self._view.assessment
        ids = [each.id for each in assessment.release.blockers]
        ids += [each.id for each in assessment.doubts]
        return list(dict.fromkeys(filter(None, ids)))

    def _row(self, name: str) -> list[_Chosen]:
        """A failure, a report or any other row, by its id."""
        ledger, action = self._ledger, self._wanted.action
        past = [event.event for event in ledger.decisions.trail if event.id == name]
        row = ledger.row_named(name)
        is_beat = ledger.on_heartbeats and name.startswith("event:") and name in self._doubt_ids()
        if row is None and not past and not is_beat and ledger.first_naming(name) is None:
            if name in self._doubt_ids():
                raise InputError(f"'{name}' names no row, so it can only be acknowledged")
            raise UnknownFault(
                unknown("fault", name, [f.name for f in self._listing.faults.faults])
            )
        if action not in _ON_ROWS or (row is None and ledger.rows_naming(name)):
            fingerprint = None if row is None else ledger.fingerprints.get(row)
            if fault := fault_named(self._listing, fingerprint or name):
                return self._on_fault(fault) if self._would_change(fault, strict=True) else []
            raise UnknownFault(f"'{name}' is no fault of this build's history")
        if past[-1:] == [action] and action != "amend":
            return []
        if action == "restore" and not past and not ledger.decisions.is_retracted(name):
            raise InputError(f"'{name}' was neither dismissed, waived nor retracted")
        labels = ledger.labels[row] if row is not None else None
        previous = self._previous(labels.severity, labels.component) if labels else None
        return [_Chosen(name, {"id": name}, Review(previous=previous))]

    def _undoing(self, decision: str) -> list[_Chosen]:
        trail = [(event, event.review) for event in self._ledger.decisions.trail if event.review]
        done = [(event, review) for event, review in trail if review.decision == decision]
        if not done:
            raise UnknownFault(f"unknown decision '{decision}'; `faults` lists the audit trail")
        first = done[0][0]
        undo = _UNDONE_BY.get(first.event) if first.id or first.fingerprint else None
        if undo is None or self._wanted.action not in ("restore", undo):
            raise InputError(
                "only 'restore' takes a decision's id, and it undoes a fix, a dismissal, "
                "a waiver, a retraction or the acknowledgement of a doubt"
            )
        if any(review.undoes == decision for _, review in trail):
            return []
        self._subject = decision
        return [
            _Chosen(
                event.fingerprint or event.id or "",
                {
                    "event": undo,
                    "id": event.id,
                    "fingerprint": event.fingerprint,
                    "branch": event.branch,
                },
                Review(fault=review.fault, undoes=decision),
            )
            for event, review in done
        ]

    def _group(self, name: str) -> list[_Chosen]:
        """It covers the failures with which the group's faults began, and those like them since."""
        keys, records = self._listing.members[name], self._listing.timeline.book.records.items
        self._check_seen(len(keys), "the group has changed")
        self._subject, chosen = name, []
        for fault in self._changeable(lambda fault: fault.group == name):
            opened = records[self._listing.keys[fault.id]].opened_row
            failures = self._failures(fault)
            since = [f for f in failures if not self._facts.order.is_before(f.row, opened)]
            kind = kind_and_rig(self._facts, since[0])
            alike = [each for each in since if kind_and_rig(self._facts, each) == kind]
            chosen += self._on_fault(fault, alike, is_bounded=len(since) < len(failures))
        return chosen

    def _many(self) -> list[_Chosen]:
        wanted = self._wanted
        options = {"match": wanted.match, "message": wanted.message, "run": wanted.run}
        given = [f"--{key} {value}" for key, value in options.items() if value is not None]
        self._subject = " ".join(given + ["--gone"] * wanted.gone)
        rows = self._rows_of_run(wanted.run) if wanted.run is not None else None
        if rows is not None and len(given) == 1 and not wanted.gone:
            if wanted.action in ("retract", "restore") or (
                wanted.action == "dismiss" and not self._until
            ):
                return self._whole_rows(rows)
        elif wanted.action == "retract":
            raise InputError("'retract' takes an id or --run; 'dismiss' sets failures aside")

        def is_meant(fault: Fault) -> bool:
            names = (fault.name, self._listing.keys[fault.id].name)
            is_named = wanted.match is None or any(fits(name, wanted.match) for name in names)
            return is_named and (not wanted.gone or fault.still_run is False)

        chosen, in_run = [], set(rows or ())
        for fault in self._changeable(is_meant):
            failures = self._failures(fault)
            meant = [
                each
                for each in failures
                if (rows is None or each.row in in_run)
                and (wanted.message is None or fits(each.message or "", wanted.message))
            ]
            # A fix or a waiver is about the fault as it fails now.
            is_current = (
                wanted.action == "dismiss" or rows is not None or failures[-1:] == meant[-1:]
            )
            if meant and is_current:
                chosen += self._on_fault(fault, meant, is_bounded=rows is not None)
        self._check_seen(len(chosen), "the choice of faults has changed")
        return chosen

    def _rows_of_run(self, run: str) -> list[int]:
        ledger = self._ledger
        names = {**ledger.runs, **{row: r.run for row, r in ledger.reports.items() if r.run}}
        candidate = self._wanted.candidate
        rows = sorted(row for row, name in names.items() if name == run and ledger.kinds[row] < FIX)
        rows = [row for row in rows if candidate in (None, ledger.labels[row].build)]
        if not rows:
            raise UnknownFault(unknown("run", run, list(dict.fromkeys(names.values()))))
        builds = list(dict.fromkeys(filter(None, (ledger.labels[row].build for row in rows))))
        if len(builds) > 1:
            raise InputError(
                f"several builds have a run '{run}' ({listed(builds)}); add --candidate"
            )
        return rows

    def _whole_rows(self, rows: Sequence[int]) -> list[_Chosen]:
        ledger, action = self._ledger, self._wanted.action
        if action == "dismiss":
            reports = ledger.reports
            rows = [r for r in rows if (reports[r].failed() if r in reports else ledger.counts[r])]
        decisions, chosen = ledger.decisions, []
        for name in dict.fromkeys(
            report_of(ledger.ids[row]) or ledger.name_of(row) for row in rows
        ):
            is_dismissed = ("id", name) in decisions.dismissed.values
            done = {"retract": decisions.is_retracted(name), "dismiss": is_dismissed}
            if any(done.values()) if action == "restore" else not done[action]:
                chosen.append(_Chosen(name, {"id": name}))
        return chosen

    def _changeable(self, is_meant: Callable[[Fault], bool]) -> Iterator[Fault]:
        faults = (fault for fault in self._listing.faults.faults if fault.id in self._listing.keys)
        return (fault for fault in faults if is_meant(fault) and self._would_change(fault))

    def _would_change(self, fault: Fault, strict: bool = False) -> bool:
        """With `strict`, an action that doesn't apply is an error, lest anyone believe it did."""
        action, key, problem = self._wanted.action, self._listing.keys[fault.id], None
        rulings = rulings_on(self._facts, key)
        if fault.state == _STATE_AFTER.get(action):
            # A decision on the failures so far can still be made a standing one.
            ends = [r.review.until for r in rulings if r.review.standing or not r.event.review]
            is_widened = self._wanted.until != "now" and self._until not in ends
            return bool(rulings) and action in ("dismiss", "waive") and is_widened
        if action == "reopen" and fault.state != "fixed":
            problem = f"'{fault.name}' is {fault.state}; 'restore' undoes that"
        elif action == "retract" and fault.named_by != "id":
            problem = "'retract' needs an id; 'dismiss' sets the failures of a fault aside"
        elif action == "restore" and not (rulings or fault.state in ("waived", "dismissed")):
            if any(
                fault.name in (e.id, e.fingerprint) and e.event == "restore"
                for e in self._ledger.decisions.trail
            ):
                return False
            hint = "; 'reopen' undoes a fix" if fault.state == "fixed" else ""
            problem = f"'{fault.name}' was neither dismissed nor waived{hint}"
        if problem and strict:
            raise InputError(problem)
        return not problem and (strict or action not in ("fix", "waive") or fault.state != "fixed")

    def _failures(self, fault: Fault) -> list[Failure]:
        """The fault's failures in the history that the reviewer saw, in order."""
        key, timeline, ledger = self._listing.keys[fault.id], self._listing.timeline, self._ledger
        if key.is_id:
            row = timeline.book.records.items[key].last_row
            return [Failure(row, key, ledger.messages.get(row))]
        # A fault takes over the failures of its name that had no leg, as in store format 1.
        own = (
            f for f in failures_named(self._facts, key.name) if f.key == key or f.key.leg is None
        )
        seen = [f for f in own if not ledger.withdrawn(f.row) and timeline.takes(f.row)]
        return sorted(seen, key=lambda failure: self._facts.order.position_of(failure.row))

    def _on_fault(
        self, fault: Fault, failures: Sequence[Failure] = (), is_bounded: bool = False
    ) -> list[_Chosen]:
        """`failures` are those meant, if not all. With `is_bounded`, no earlier one is covered."""
        action, facts, failures = (
            self._wanted.action,
            self._facts,
            failures or self._failures(fault),
        )
        last = failures[-1].row if failures else None
        review = Review(previous=self._previous(fault.severity, fault.component))
        if fault.named_by == "id":
            return [_Chosen(fault.name, {"id": fault.name}, review, last)]
        fields: dict[str, Any] = {"fingerprint": fault.name}
        review = replace(review, fault=fault.id)
        if action in ("fix", "dismiss", "waive") and last is not None:
            review = replace(review, last_place=own_place(facts, last))
        if action in ("fix", "reopen") and self._view.assessment.branch is not None:
            fields["branch"] = self._view.assessment.branch
        if action in ("dismiss", "waive"):
            kinds = tuple(dict.fromkeys(kind_and_rig(facts, each) for each in reversed(failures)))
            first = own_place(facts, failures[0].row) if is_bounded else None
            standing = self._wanted.until != "now"
            review = replace(review, kinds=kinds[:_MOST_KINDS], first_place=first)
            review = replace(review, standing=standing, until=self._until)
        chosen = [_Chosen(fault.name, fields, review, last)]
        if action == "restore":  # Its failures may also have been set aside one by one.
            decisions = self._ledger.decisions
            aside = {*decisions.dismissed.values, *decisions.waived.values}
            subjects = (
                s for each in failures for s in self._ledger.subjects(each.row) if s in aside
            )
            chosen += [
                _Chosen(name, {"id": name})
                for _, name in dict.fromkeys(subjects)
                if report_of(name) is None
            ]
        return chosen

    def _previous(self, severity: str | None, component: str | None) -> str | None:
        wanted = self._wanted
        old = (("severity", wanted.severity, severity), ("component", wanted.component, component))
        return ", ".join(f"{key} {value or 'none'}" for key, new, value in old if new) or None

    def _check_seen(self, count: int, change: str) -> None:
        if self._wanted.seen not in (None, count):
            raise OutdatedReview(f"{change} since it was shown; look at it again")

    def _date(self, chosen: Sequence[_Chosen]) -> float:
        """Now, unless a failure or a decision that this one answers is dated later."""
        ledger, names = self._ledger, {each.name for each in chosen}
        names |= {name.rpartition(" [")[0] for name in names}
        dates = [ledger.stamps[each.row] for each in chosen if each.row is not None]
        earlier = (e for e in ledger.decisions.trail if (e.fingerprint or e.id) in names)
        dates += [event.timestamp for event in earlier if event.timestamp is not None]
        return round(max([self._now, *(date + LATER for date in dates if date == date)]), 6)
