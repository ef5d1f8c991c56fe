"""Reads files, folders and globs once, in the order and by the rules that the follower uses."""

import io
import logging
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.formats import Chunk, IncompleteInput, ReadOptions, note_events
from srgm_stream.formats.fields.rows import ZoneOf
from srgm_stream.formats.notes import log_level
from srgm_stream.formats.reports.exit_status import exit_status_events
from srgm_stream.formats.unused import unused_options
from srgm_stream.sources.files import identity, paths
from srgm_stream.sources.files.input_file import InputFile, input_file

log = logging.getLogger(__name__)

STANDARD_INPUT = "-"
# The formats of the parts that come from no file.
NOTES, EXIT_STATUS = "notes", "exit status"

Inputs = Sequence[tuple[str, ReadOptions]]
Say = Callable[..., None]  # It takes the arguments of `Logger.log`.


@dataclass(frozen=True, slots=True)
class Part:
    """A document, or a run of rows of a log. The parts of one file follow each other."""

    name: str
    options: ReadOptions
    format: str
    events: list[Event]
    lines: list[int]
    copied: int = 0  # See `identity.copied_rows`. A file with copied rows comes in one part.

    def uncopied(self) -> tuple[list[Event], list[int]]:
        """The events that count, and their lines."""
        if not self.copied:
            return self.events, self.lines
        kept = identity.uncopied(self.events, self.copied)
        return [self.events[i] for i in kept], [self.lines[i] for i in kept]


class _Rows:
    """A file's rows without an id, packed, since they are needed only if a copy turns up."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.sample: list[Event] = []
        self._packed: list[bytes] = []

    def add(self, events: Sequence[Event]) -> None:
        if rows := [event for event in events if event.id is None]:
            self.sample = _sample([*self.sample, *rows])
            self._packed.append(msgspec.msgpack.encode(rows))

    def unpacked(self) -> list[Event]:
        runs = (msgspec.msgpack.decode(packed, type=list[Event]) for packed in self._packed)
        return list(chain.from_iterable(runs))


def _sample(rows: list[Event]) -> list[Event]:
    """Enough of both ends to tell whether a file may be a copy."""
    size = identity.ROWS_THAT_SHOW_A_COPY
    return rows if len(rows) <= 2 * size else rows[:size] + rows[-size:]


class SeenFiles:
    """The files read so far, by which a copy among the later ones is found."""

    def __init__(self) -> None:
        self._by_end: defaultdict[Event, list[_Rows]] = defaultdict(list)

    def may_hold(self, first_events: Sequence[Event]) -> bool:
        """Whether a file that begins so must be seen whole before any of it is counted."""
        ends = identity.ends_of(first_events)
        return len(ends) > 1 or any(end in self._by_end for end in ends)

    def add(self, name: str, events: Sequence[Event]) -> tuple[int, _Rows]:
        """How many of a new file's rows are copied, and where to add the rest of its rows."""
        new, ends = _Rows(name), identity.ends_of(events)
        new.add(events)
        earlier = dict.fromkeys(old for end in ends for old in self._by_end[end] if new.sample)
        rows = [event for event in events if event.id is None] if earlier else []
        counts = (
            identity.copied_rows(old.unpacked(), old.name, rows, name)
            for old in earlier
            if _may_be_copy(old, new)
        )
        copied = max(counts, key=abs, default=0)
        for end in ends:
            self._by_end[end].append(new)
        return copied, new


def _may_be_copy(old: _Rows, new: _Rows) -> bool:
    if paths.is_generation(Path(new.name).name, Path(old.name).name):
        return True
    if identity.additive(old.sample):
        return False
    return bool(identity.copied_rows(old.sample, old.name, new.sample, new.name))


def read_parts(inputs: Inputs, zone_of: ZoneOf, say: Say = log.log) -> Iterator[Part]:
    """The readers' events. Stops at a bad row.

    Logs and tables come as they are read, then documents by their dates. Last come what the exit
    status adds, and the readers' notes.
    """
    notes: dict[tuple[str, str | None], Event] = {}
    # The inputs that have the same options were written by the same command.
    commands = {_command(o): (o, list[Event]()) for _, o in inputs if o.exit_status is not None}
    cut_off = set[object]()
    for part in _parts_of_files(inputs, zone_of, say, notes):
        if part.options.exit_status is not None:
            commands[_command(part.options)][1].extend(part.events)
            cut_off |= set() if part.format else {_command(part.options)}
        yield part
    for command, (options, events) in commands.items():
        if added := exit_status_events(events, options, command in cut_off):
            yield Part(EXIT_STATUS, options, EXIT_STATUS, added, [1] * len(added))
    if notes:
        yield Part(NOTES, inputs[0][1], NOTES, list(notes.values()), [1] * len(notes))


def no_events(inputs: Inputs) -> InputError:
    """The error for input from which nothing was read."""
    paths = [path for path, _ in inputs]
    are_empty = all(Path(path).is_file() and not Path(path).stat().st_size for path in paths)
    cause = "the file is empty, so there are no events" if are_empty else "there are no events"
    return InputError(cause, ", ".join(paths))


def _command(options: ReadOptions) -> tuple[object, ...]:
    return options.project, options.build, options.rig, options.run, options.exit_status


def _parts_of_files(
    inputs: Inputs, zone_of: ZoneOf, say: Say, notes: dict[tuple[str, str | None], Event]
) -> Iterator[Part]:
    copies, formats = SeenFiles(), set[str]()
    documents: list[tuple[float, Part]] = []
    logs: list[str] = []
    files = list(_files(inputs, say))
    for name, options in files:
        with _opened(name) as (file, modified):
            chunks = _checked(file, options, zone_of, say, notes, is_alone=len(files) == 1)
            for chunk in chunks:
                formats |= file.formats(chunk)
                part = Part(file.path, options, chunk.format, chunk.events, chunk.lines)
                if chunk.bookmark is None:
                    documents.append((paths.document_time(chunk, modified), part))
                elif chunk.events:
                    logs.append(name)
                    yield from _log_parts(part, chunks, copies, say)
    for warning in dict.fromkeys(w for _, given in inputs for w in unused_options(given, formats)):
        say(logging.WARNING, "%s", warning)
    _warn_of_unread_parts(logs, {name for name, _ in files}, say)
    for _, part in sorted(documents, key=lambda document: document[0]):
        is_named = all(event.id is not None for event in part.events)
        yield part if is_named else _whole(part, copies, say)


def _log_parts(first: Part, rest: Iterator[Chunk], copies: SeenFiles, say: Say) -> Iterator[Part]:
    if copies.may_hold(first.events):
        for chunk in rest:
            first.events.extend(chunk.events)
            first.lines.extend(chunk.lines)
        yield _whole(first, copies, say)
        return
    _, rows = copies.add(first.name, first.events)
    yield first
    for chunk in rest:
        rows.add(chunk.events)
        yield Part(first.name, first.options, chunk.format, chunk.events, chunk.lines)


def _whole(part: Part, copies: SeenFiles, say: Say) -> Part:
    copied, _ = copies.add(part.name, part.events)
    if copied:
        end = "first" if copied > 0 else "last"
        message = "%s: its %s %d rows repeat another file's, and count once"
        say(logging.WARNING, message, part.name, end, abs(copied))
    return Part(part.name, part.options, part.format, part.events, part.lines, copied)


def _files(inputs: Inputs, say: Say) -> Iterator[tuple[str, ReadOptions]]:
    """Each file once, however many paths or links lead to it."""
    seen: set[object] = set()
    for path, options in inputs:
        try:
            names = [] if path in (STANDARD_INPUT, "") else paths.files_under(path)
            statuses = {name: Path(name).stat() for name in names}
        except OSError as error:
            raise InputError(error.strerror or str(error), path) from None
        if not names and options.exit_status is not None and not _is_pipe(path):
            if path:
                say(logging.WARNING, "%s: there is no report, so only the exit status counts", path)
            continue
        if not names and path != STANDARD_INPUT and Path(path).is_dir():
            raise InputError("the folder holds no input files", path)
        times = {name: status.st_mtime for name, status in statuses.items()}
        # Without a file of that name it is a pipe, or else opening it will say what is wrong.
        for name in paths.oldest_first(times) or [path]:
            status = statuses.get(name)
            key = (status.st_dev, status.st_ino) if status and status.st_ino else name
            if key not in seen:
                seen.add(key)
                yield name, options


def _is_pipe(path: str) -> bool:
    return path == STANDARD_INPUT or (Path(path).exists() and not Path(path).is_dir())


@contextmanager
def _opened(name: str) -> Iterator[tuple[InputFile, float]]:
    """The file, and when it was last written."""
    piped = name == STANDARD_INPUT
    label = "standard input" if piped else name
    try:
        with io.BytesIO(sys.stdin.buffer.read()) if piped else Path(name).open("rb") as stored:
            modified = time.time() if piped else os.fstat(stored.fileno()).st_mtime
            seekable = stored if stored.seekable() else io.BytesIO(stored.read())
            with input_file(seekable, label) as file:
                yield file, modified
    except OSError as error:
        raise InputError(error.strerror or str(error), label) from None


def _chunks(file: InputFile, options: ReadOptions, zone_of: ZoneOf) -> Iterator[Chunk]:
    try:
        yield from file.chunks(options, zone_of)
    except IncompleteInput as error:
        if not options.exit_status:
            raise
        # Stopping here would keep the crash, and the command's other reports, from counting.
        yield Chunk("", notes=[f"it is not read, since {error.cause}"])


def _checked(
    file: InputFile,
    options: ReadOptions,
    zone_of: ZoneOf,
    say: Say,
    notes: dict[tuple[str, str | None], Event],
    is_alone: bool,
) -> Iterator[Chunk]:
    is_silent = True
    for chunk in _chunks(file, options, zone_of):
        for note in chunk.notes:
            say(log_level(note, chunk), "%s: %s", file.path, note)
        for event in note_events(chunk):
            # Of two files with one name, the later must not withdraw the notes of the earlier.
            if event.message or (event.project, event.id) not in notes:
                notes[event.project, event.id] = event
        for reject in chunk.rejects:
            raise InputError(reject.cause, reject.file, reject.line)
        is_silent = is_silent and not (chunk.events or chunk.notes)
        yield chunk
    if is_silent and not (is_alone and file.size() == 0):
        say(logging.WARNING, "%s: there are no events in it", file.path)


def _warn_of_unread_parts(logs: Iterable[str], read: set[str], say: Say) -> None:
    listing = cache(paths.names_in)
    known = {os.path.normpath(name) for name in read}
    for path in map(Path, logs):
        for name, is_part in paths.older_parts(path.name, listing(str(path.parent))):
            if is_part and paths.is_rotated_part(name) and str(path.parent / name) not in known:
                message = "%s: its rotated part %s is not read, unless you name it"
                say(logging.WARNING, message, path, name)
                break
