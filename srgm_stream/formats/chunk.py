"""What a reader hands over."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from msgspec import Struct

from srgm_stream.domain.doubts import NoteLevel
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject


class Bookmark(Struct, frozen=True):
    """Where to go on in a file that grows. It is stored, so later releases must read it."""

    offset: int  # bytes consumed
    line: int  # lines consumed
    state: str = ""  # what the reader must remember, such as a table's header, as JSON


class Remark(str):
    """A note that states its level. A plain text has the level that is usual for its format."""

    level: NoteLevel

    def __new__(cls, text: str, level: NoteLevel = "warning") -> Self:
        remark = super().__new__(cls, text)
        remark.level = level
        return remark


class Origin(NamedTuple):
    """The file that a chunk's notes are about."""

    file: str
    projects: tuple[str, ...]
    from_top: bool = True  # The chunk is the file's first, so its notes replace the earlier ones.
    rig: str = ""  # Several rigs may send files of one name.


@dataclass
class Chunk:
    """A run of rows. `lines[i]` is the line on which `events[i]` began."""

    format: str  # such as jsonl, table, workbook, jira, or the name of a format of report
    events: list[Event] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for the user: rows left out, warnings
    bookmark: Bookmark | None = None  # None for a document, which is read whole or not at all
    as_of: float | None = None  # when a report ran, or the latest time in a tracker's export
    origin: Origin | None = None  # None for a test report or a message

    @property
    def note_level(self) -> int:
        """For the log. An export always has notes, since it is usual to leave rows out."""
        return logging.INFO if self.format in ("jira", "github", "bugzilla") else logging.WARNING


class IncompleteInput(InputError):
    """A document that ends too soon, perhaps because it is still being written."""
