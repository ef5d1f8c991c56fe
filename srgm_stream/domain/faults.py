"""Known faults and acts of triage, as users are shown them."""

from dataclasses import dataclass
from typing import Literal

FaultState = Literal["open", "fixed", "waived", "dismissed"]


@dataclass(frozen=True, slots=True)
class Sighting:
    """One occurrence of a fault."""

    time: float  # test time
    date: str | None = None  # ISO 8601, in UTC
    build: str | None = None
    rig: str | None = None
    id: str | None = None  # of the failure or its report, by which a decision can name it alone
    rig_time: float | None = None  # the rig's own test time, where `time` is that of all rigs


@dataclass(frozen=True, slots=True)
class Fault:
    """A failing test, a tracker's bug, or the failures that share a fingerprint."""

    name: str
    named_by: Literal["fingerprint", "id"]  # the field in which a triage event names it
    state: FaultState
    occurrences: int  # Repeats and dismissed failures are included.
    first_seen: Sighting
    last_seen: Sighting
    severity: str | None = None
    component: str | None = None
    message: str | None = None
    recent_share: float = 0.0  # its share of the latest failures that count
    new: bool = False  # It was first seen in the candidate.
    came_back: bool = False  # It failed again after a fix.
    flaky: bool = False
    still_run: bool | None = None  # None for a fault that is no test of a report.
    id: str = ""  # It never changes, whereas `name` gains a place once the test fails elsewhere.
    link: str | None = None
    blocks: bool = False  # It is open, and counts against a limit that is exceeded.
    only_retried: bool = False  # It never failed for good, but passed only on a retry.
    group: str | None = None  # the id of its `FaultGroup`


@dataclass(frozen=True, slots=True)
class FaultGroup:
    """Open faults that began in one run, with the same kind of message."""

    id: str
    faults: int
    message: str | None  # that of one of them
    began: Sighting
    run: str | None = None
    link: str | None = None


@dataclass(frozen=True, slots=True)
class Decision:
    """One entry of the audit trail."""

    action: str  # the event's kind
    subject: str | None  # the id or fingerprint; None where rejected input was acknowledged
    reason: str | None = None
    by: str | None = None
    date: str | None = None
    severity: str | None = None  # These two are what an `amend` sets.
    component: str | None = None
    id: str | None = None  # `restore` with this id undoes the whole entry.
    count: int = 1  # the faults, reports or rejected rows that it covers
    link: str | None = None
    until: str | None = None  # a date, or "now" if it covers only what had been seen
    previous: str | None = None  # the values that an `amend` replaced


@dataclass(frozen=True, slots=True)
class FaultList:
    """A project's faults, the open ones first, and the decisions on them, the latest last."""

    faults: tuple[Fault, ...] = ()
    decisions: tuple[Decision, ...] = ()
    recent_failures: int = 0  # how many failures the shares refer to
    # Each component's share of those failures, the largest first. "" stands for no component.
    components: tuple[tuple[str, float], ...] = ()
    groups: tuple[FaultGroup, ...] = ()  # the largest first
    unnamed: tuple[Sighting, ...] = ()  # the latest failures that have no name, the latest first


@dataclass(frozen=True, slots=True)
class TriageCounts:
    """The decisions that a verdict rests on."""

    dismissed: int = 0  # failures
    waived: int = 0  # faults that would be open but for a waiver
    covered_since: int = 0  # failures that came after the decision which covers them
    amendments: int = 0
    manual_fixes: int = 0
    retractions: int = 0
    acknowledgements: int = 0


@dataclass(frozen=True, slots=True)
class FlakyTests:
    """The tests that both failed and passed on the candidate."""

    count: int = 0
    names: tuple[str, ...] = ()  # the first 20
