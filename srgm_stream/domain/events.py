"""The event: what every format produces and the store keeps."""

from typing import Literal

import msgspec

from srgm_stream.domain.reviews import Review
from srgm_stream.domain.runs import TestRun

DEFAULT_PROJECT = "default"
# Starts the ids that `send` derives for rows without one. They name a row, not a fault.
DERIVED_ID = "row:"
# Starts the id of a test report. An id of the form "report:DIGEST/N" names a part of that report.
REPORT_ID = "report:"
# Starts the id of the event with which the daemon notes that calendar time has passed.
CLOCK_ID = "clock:"
# Starts the id of a `reader-note`.
NOTE_ID = "note:"
# The `by` of every event that restates a tracker's issue. Such an event is no act of triage.
TRACKER = "tracker"

Kind = Literal[
    "failure",
    "progress",
    "fix",
    "retract",
    "reopen",
    "restore",
    "pass",
    "heartbeat",
    "dismiss",
    "waive",
    "amend",
    "acknowledge",
    "reader-note",
]


class Event(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One checked row of input. The field names are those of the JSON Lines format.

    The store keeps events as this struct's JSON, so its fields are part of the store's format.

    `reopen` undoes a `fix`, and `restore` undoes a `retract`, a `dismiss` or a `waive`, unless
    their `timestamp` is older than that of what they would undo. `pass` says that the test with
    this fingerprint passed. All three do nothing where there is nothing to undo or fix, so a
    reader can state how things stand without knowing what was read before.

    A `reader-note` holds what a reader said of its input in `message`, and a `NoteLevel` in
    `severity`. It replaces the note with the same id, and withdraws it if it has no message.
    """

    project: str
    event: Kind = "failure"
    time: float | None = None
    exposure: float | None = None
    timestamp: float | None = None  # seconds since 1970 UTC, rounded to microseconds
    failures: int | None = None
    cumulative: int | None = None
    id: str | None = None
    severity: str | None = None
    fingerprint: str | None = None
    # A test report's duration. Kept in seconds so that the project's unit can change later.
    report_seconds: float | None = None
    flaky: int = 0
    # Store format 1 has none of the fields below.
    build: str | None = None
    rig: str | None = None
    component: str | None = None
    message: str | None = None
    run: str | None = None
    rig_time: float | None = None  # the total test time of this event's rig
    reason: str | None = None
    by: str | None = None
    effort: tuple[tuple[str, float], ...] | None = None  # this period's test effort, by kind
    tests: TestRun | None = None
    # When the tracker last changed the issue. What an older state of it says is passed over.
    issue_updated: float | None = None
    # A name for the issue that stays the same when it is moved to another key.
    issue_identity: str | None = None
    # Store format 2 has none of the fields below.
    branch: str | None = None
    link: str | None = None
    review: Review | None = None

    @property
    def names_a_fault(self) -> bool:
        return self.id is not None and not self.id.startswith(DERIVED_ID)

    def in_format_1(self) -> "Event":
        """The event without the fields that store format 1 lacks.

        Stored digests and derived ids were made from these fields alone.
        """
        return Event(*msgspec.structs.astuple(self)[:12])


class Reject(msgspec.Struct, frozen=True):
    """Input that was set aside. `project` is None where the input doesn't reveal it."""

    file: str
    line: int | None
    cause: str
    text: str = ""
    project: str | None = None
    kind: str | None = None  # the kind of event that the row names, where that is known
