"""What people and trackers have decided about a project's events, and the audit trail."""

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import TRACKER, Event
from srgm_stream.engine.facts.rows import FIX, REOPEN, clock_and_value, is_older
from srgm_stream.engine.facts.rulings import Rulings
from srgm_stream.engine.facts.table import Table

Subject = tuple[str, str]  # "id", "fingerprint" or "fault", and the name or id


class Register:
    """The latest value for each subject: latest by date where both are dated, else by arrival.

    A value of None stands for a decision that was undone. It is kept with its date, so that an
    older decision which arrives late changes nothing.
    """

    def __init__(self) -> None:
        self.values: dict[Subject, str] = {}
        self.by_people: set[Subject] = set()  # those of `values` that no tracker has set
        self.revision = 0
        self._dates: dict[Subject, float] = {}

    def enter(self, subject: Subject, value: str | None, event: Event) -> bool:
        """Return whether the event told anything new."""
        date, known = event.timestamp, self._dates.get(subject)
        if is_older(date, known):
            return False
        # Every export restates every issue under a later date, and that is no news.
        is_later = date is not None and date != known and event.by != TRACKER
        if value == self.values.get(subject) and not is_later:
            return False
        if date is not None:
            self._dates[subject] = date
        self.revision += 1
        self.by_people.discard(subject)
        if value is None:
            self.values.pop(subject, None)
        else:
            self.values[subject] = value
            if event.by != TRACKER:
                self.by_people.add(subject)
        return True


class Decisions:
    """Retractions and acts of triage. Each holds for events that arrive before it or after it."""

    def __init__(self, table: Table) -> None:
        self.anonymous_fixes = False
        self._table = table
        self._fixes: dict[str, int] = {}  # the row of each id's fix
        self._reopened_at: dict[str, float] = {}
        self._undone: set[int] = set()  # the rows of fixes that were undone
        self.retracted, self.dismissed, self.waived = Register(), Register(), Register()
        self.acknowledged, self.severities, self.components = Register(), Register(), Register()
        self.rulings = Rulings()  # `dismissed` and `waived` hold only those that name an id
        self.trail: list[Event] = []  # the acts of triage
        self.acknowledged_input = 0  # how often rejected input was acknowledged

    @property
    def change_failures(self) -> bool:
        """Whether any failure is dismissed, waived or amended."""
        return bool(
            self.rulings.by_name
            or self.dismissed.values
            or self.waived.values
            or self.severities.values
            or self.components.values
        )

    @property
    def has_withdrawals(self) -> bool:
        return bool(self.retracted.values or self._undone)

    def is_retracted(self, name: str) -> bool:
        return ("id", name) in self.retracted.values

    def is_acknowledged(self, name: str) -> bool:
        """Whether someone has vouched for the doubt or the cut that has this id."""
        return ("id", name) in self.acknowledged.values

    def withdraws(self, row: int) -> bool:
        """Whether the row, or the report that it came in, was retracted, or its fix undone."""
        retracted = self.retracted.values
        if row in self._undone:
            return True
        return bool(retracted) and any(name in retracted for name in self._table.subjects(row))

    def take(self, event: Event) -> bool:
        """Take any decision. Return whether it is news, or raise InputError if it is bad."""
        taker = {"fix": self._fix, "reopen": self._reopen}.get(event.event, self._decide)
        if is_news := taker(event):
            self._table.revision += 1
            self._record(event)
        return is_news

    def pass_time(self, now: float) -> None:
        """End the waivers that were to last only until now."""
        for name in self.rulings.expire(now):
            self._table.mark_named(name)

    def is_new_fix(self, event: Event) -> bool:
        name = event.id
        if name is None:
            return True
        if is_older(event.timestamp, self._reopened_at.get(name)):
            return False
        if name not in self._fixes:
            return True
        # A tracker's issue may have been reopened and fixed again between two exports.
        known = self._table.stamps[self._fixes[name]]
        return event.by == TRACKER and event.timestamp not in (None, known)

    def _fix(self, event: Event) -> bool:
        if not self.is_new_fix(event):
            return False
        if event.id in self._fixes:
            self._undo_fix(event.id)
        if event.id is not None:
            self._fixes[event.id] = len(self._table)
        self._table.reports_fixes = True
        self.anonymous_fixes |= event.fingerprint is None and not event.names_a_fault
        self._table.append(FIX, clock_and_value(event)[1], 0, event)
        return True

    def _reopen(self, event: Event) -> bool:
        name = event.id if event.names_a_fault or event.fingerprint is None else None
        stamp = event.timestamp
        if name is None and event.fingerprint is None:
            raise InputError("a reopen needs the id or the fingerprint of the fault")
        # Even with nothing to undo, the first one shows that this source reports fixes.
        is_news, self._table.reports_fixes = not self._table.reports_fixes, True
        if name is None:
            self._table.append(REOPEN, clock_and_value(event)[1], 0, event)
            return True
        if name in self._fixes and not is_older(stamp, self._table.stamps[self._fixes[name]]):
            self._undo_fix(name)
            is_news = True
        if stamp is not None and event.by != TRACKER and stamp > self._reopened_at.get(name, -1):
            self._reopened_at[name], is_news = stamp, True
        return is_news

    def _undo_fix(self, name: str) -> None:
        row = self._fixes.pop(name)
        self._undone.add(row)
        self._table.mark_changed(row)

    def _decide(self, event: Event) -> bool:
        kind = event.event
        subjects = [] if event.id is None else [("id", event.id)]
        if event.fingerprint is not None and kind not in ("retract", "acknowledge"):
            subjects.append(("fingerprint", event.fingerprint))
        if not subjects and kind == "acknowledge":
            self.acknowledged_input += 1
            return True  # It concerns rejected input, of which the daemon keeps the account.
        if not subjects:
            raise InputError(f"a {kind} needs the id of the event that it refers to")
        # With both, the id counts, unless it is merely the one that `send` gave to this row.
        subject = subjects[0] if event.names_a_fault else subjects[-1]
        if subject[0] == "fingerprint" and kind != "amend":
            is_news = self.rulings.enter(subject[1], event, len(self._table))
        elif subject[0] == "fingerprint" and event.review and event.review.fault:
            is_news = self._enter(("fault", event.review.fault), event)
        else:
            is_news = self._enter(subject, event)
        if not is_news:
            return False
        self._table.mark_named(subject[1])
        return True

    def _enter(self, subject: Subject, event: Event) -> bool:
        """Take a retract, restore, dismiss, waive, amend or acknowledge. True if it is news."""
        changes: list[tuple[Register, str | None]]
        if event.event == "amend":
            given = [(self.severities, event.severity), (self.components, event.component)]
            changes = [(register, value) for register, value in given if value is not None]
        elif event.event != "restore":
            registers = {"retract": self.retracted, "dismiss": self.dismissed, "waive": self.waived}
            changes = [(registers.get(event.event, self.acknowledged), event.event)]
        elif event.by == TRACKER:  # A tracker that still lists an issue doesn't overrule people.
            changes = [(self.retracted, None)]
        else:
            undone = (self.retracted, self.dismissed, self.waived, self.acknowledged)
            changes = [(register, None) for register in undone]
        return sum(register.enter(subject, value, event) for register, value in changes) > 0

    def _record(self, event: Event) -> None:
        """Add an accepted event to the audit trail, if it is an act of triage."""
        signed = event.by is not None or event.reason is not None
        if event.by != TRACKER and (signed or event.event not in ("fix", "reopen")):
            self.trail.append(event)
