"""Input that has a second, more cautious reading, and what readers say of their input."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

# A `doubt` says that failures may have gone unread, so it blocks until it is settled.
NoteLevel = Literal["note", "warning", "doubt"]


@dataclass(frozen=True, slots=True)
class Note:
    """What a reader left out, or warned of."""

    id: str
    level: NoteLevel
    message: str


@dataclass(frozen=True, slots=True)
class Place:
    """The row at which a check found something."""

    clock: str  # time, exposure, rig_time, timestamp, or report
    reading: float | None = None  # of that clock; for a report, its duration in seconds
    date: str | None = None
    rig: str | None = None
    build: str | None = None


@dataclass(frozen=True, slots=True)
class Suspicion:
    """What a check of evidence has found, as data. `words.doubts` turns it into a `Doubt`."""

    id: str  # With this id, a user acknowledges it or retracts its row.
    kind: str
    place: Place | None
    exposure: float  # the test time that hangs on it
    figures: Mapping[str, float | str] = field(default_factory=dict)  # for the message


@dataclass(frozen=True, slots=True)
class Doubt:
    """A suspicion as users are shown it."""

    id: str
    kind: str
    where: str
    exposure: float
    message: str
    remedy: str = ""
    blocks: bool = False  # The release would be ready but for its cautious reading.
