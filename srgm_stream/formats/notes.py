"""What a reader says of its input, as events, so that it is stored and shown with the verdict."""

import hashlib
import logging
from collections.abc import Iterator
from typing import get_args

from srgm_stream.domain.doubts import NoteLevel
from srgm_stream.domain.events import NOTE_ID, Event
from srgm_stream.formats.chunk import Chunk, Origin, Remark
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.problems import printable
from srgm_stream.formats.reports.names import file_name

_LEVELS: tuple[NoteLevel, ...] = get_args(NoteLevel)


def level_of(note: str, chunk: Chunk) -> NoteLevel:
    if isinstance(note, Remark):
        return note.level
    return "note" if chunk.note_level < logging.WARNING else "warning"


def log_level(note: str, chunk: Chunk) -> int:
    return logging.INFO if level_of(note, chunk) == "note" else logging.WARNING


def note_events(chunk: Chunk) -> list[Event]:
    """The chunk's notes as `reader-note` events, for each project that it has events of.

    A file has one note of each level. When the file is read again from the top, these replace the
    earlier ones, and those that no longer apply are withdrawn. What is said of a test report or a
    message is kept once for each wording, since thousands of them may give the same note.
    """
    origin = chunk.origin
    if not chunk.notes and not (origin and origin.from_top):
        return []
    projects = origin.projects if origin else {event.project: 0 for event in chunk.events}
    return [
        Event(project, "reader-note", id=name, severity=level, message=label_text(text))
        for name, level, text in _entries(chunk, origin)
        for project in projects
    ]


def _entries(chunk: Chunk, origin: Origin | None) -> Iterator[tuple[str, NoteLevel, str]]:
    """The id, level and text of each note. An empty text withdraws it."""
    for level in _LEVELS:
        notes = [note for note in dict.fromkeys(chunk.notes) if level_of(note, chunk) == level]
        if origin is None:
            yield from ((_id(note), level, _sentence(note)) for note in notes)
        elif notes or origin.from_top:
            text = " ".join([f"{file_name(origin.file)}:", *map(_sentence, notes)]) if notes else ""
            # A note on appended rows must not replace what was said of the file's beginning.
            key = level if origin.from_top or level == "doubt" else f"{level} on later rows"
            yield _id(origin.file, origin.rig, key), level, text


def _id(*texts: str) -> str:
    return NOTE_ID + hashlib.sha256(printable("\0".join(texts)).encode()).hexdigest()[:12]


def _sentence(note: str) -> str:
    """A note begins in lower case, as an error does. The name of an option has to stay so."""
    first, _, rest = note.partition(" ")
    is_option = rest.startswith("(--")
    return f"{note if is_option else first[:1].upper() + note[1:]}."
