"""The event log's writer. Events and their source's position are committed together."""

import fcntl
import logging
import sqlite3
import time
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import groupby, repeat
from pathlib import Path
from typing import Literal

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.release import VerdictChange
from srgm_stream.store import recovery, schema
from srgm_stream.store.high_water import Mark, MarkFile
from srgm_stream.store.packing import Packer
from srgm_stream.store.reader import Reader, Stored, StoredReject

log = logging.getLogger(__name__)

# A gap in the store is kept as a reject of each project that it concerns, since it holds a release
# back and is acknowledged in the same way. These are the streams of such rejects.
LOST_EVENTS = "store:lost-events"
DELETED_EVENTS = "store:deleted-events"
STORE_SOURCE = "store"

Owner = tuple[Literal["project", "source"], str]

_RUN_LENGTH = 5_000
# A range can use the index of keys. U+10FFFF is the last character of Unicode.
_KEY_STARTS = "key >= ?1 AND key < ?1 || char(0x10FFFF)"
_encode = msgspec.json.Encoder().encode


class StorageError(Exception):
    """The log can't be written just now. Nothing of the failed commit was kept."""


@dataclass(frozen=True, slots=True)
class Entry:
    """One stream's part of a commit."""

    source: str
    stream: str
    events: Sequence[Event] = ()
    rejects: Sequence[Reject] = ()
    position: bytes | None = None
    receipt: tuple[str, str] | None = None  # a key, and a digest of what came under it
    supersedes: Sequence[tuple[int, Event]] = ()
    forget_rejects: bool = False
    serials: Sequence[int] = ()  # one for each reject; without them, none holds a release back
    ignored: Sequence[int] = ()  # indexes of the events that don't count, as of a deleted project


class EventLog:
    """The one writer of a state folder. Its caller keeps threads apart."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / schema.FILE_NAME
        with ExitStack() as stack:
            try:
                self._open(folder, stack)
            except BlockingIOError:
                raise InputError("another daemon is using this state folder", str(folder)) from None
            except OSError as error:
                cause = f"can't use the state folder: {error.strerror}"
                raise InputError(cause, str(folder)) from None
            except (sqlite3.Error, StorageError) as error:
                raise InputError(f"the store can't be opened ({error})", str(self.path)) from None
            self._resources = stack.pop_all()

    def _open(self, folder: Path, stack: ExitStack) -> None:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = stack.enter_context((folder / "lock").open("a"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        loss, projects = recovery.prepare(folder)
        unused = schema.is_unused(self.path)
        self._db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        stack.callback(self._db.close)
        self._db.execute("PRAGMA synchronous = FULL")
        if unused:  # A kill during the switch to WAL mode must leave no journal to roll back.
            self._db.execute("PRAGMA journal_mode = MEMORY")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA journal_size_limit = 67108864")
        schema.migrate(self._db)
        self._reader, self._packer = Reader(self._db, self.path), Packer(self._db)
        self._streams: dict[str, tuple[int, str, bytes | None]] = {}  # as in the table
        self.id, self.last_seq, self._serial = self._reader.mark()
        self._stored_serial = self._serial
        self._mark_file = MarkFile(folder, set() if loss else projects)
        stack.callback(self._mark_file.close)
        if loss:
            self._record_loss(loss, projects)
        self._mark_file.advance(Mark(self.id, self.last_seq, self._serial), projects)

    def _record_loss(self, loss: str, projects: set[str]) -> None:
        log.error(
            "%s: %s, because its write-ahead log was damaged or an older copy took its place. "
            "No project that was known by then is ready until it gets an `acknowledge` event.",
            self.path,
            loss,
        )
        rejects = [Reject(self.path.name, None, loss, project=name) for name in sorted(projects)]
        serials = [self.next_serial() for _ in rejects]
        self.commit([Entry(STORE_SOURCE, LOST_EVENTS, (), rejects, serials=serials)], time.time())

    def close(self) -> None:
        self._resources.close()

    def next_serial(self) -> int:
        """A number above that of every reject and acknowledgement so far."""
        self._serial += 1
        return self._serial

    def commit(
        self,
        entries: Sequence[Entry],
        received: float,
        acknowledged: Mapping[Owner, int] | None = None,
    ) -> None:
        """Make all entries and acknowledgements durable, or none."""
        with self._transaction():
            streams = self._update_streams(entries)
            for entry in entries:
                self._store_corrections(entry, streams[entry.stream], received)
            if receipts := [(*e.receipt, _encode(e.rejects)) for e in entries if e.receipt]:
                self._db.executemany("REPLACE INTO receipts VALUES (?, ?, ?)", receipts)
            if acknowledged:
                rows = [(*owner, serial) for owner, serial in acknowledged.items()]
                self._db.executemany("REPLACE INTO acknowledged VALUES (?, ?, ?)", rows)
            last_seq = self._store_events(entries, streams, received)
        self.last_seq = last_seq
        self._vouch({event.project for entry in entries for event in entry.events})

    def delete(self, project: str) -> None:
        """From now on, none of the project's events and rejects so far count."""
        self.next_serial()
        with self._transaction():
            self._db.execute("INSERT INTO deletions VALUES (?, ?)", [project, self.last_seq])
            self._db.execute("DELETE FROM rejects WHERE project = ?", [project])
            self._db.execute("DELETE FROM verdicts WHERE project = ?", [project])
        self._vouch(set())

    def check_writable(self) -> None:
        """Raise StorageError unless a commit of some size goes through."""
        with self._transaction():
            self._db.execute("INSERT INTO meta VALUES ('probe', hex(randomblob(65536)))")
            self._db.execute("DELETE FROM meta WHERE key = 'probe'")

    def receipt(self, key: str) -> tuple[str | None, list[Reject]]:
        """The digest of the delivery taken under this key, if any, and what it set aside."""
        return self._reader.receipt(key)

    def positions(self, prefix: str) -> dict[str, bytes]:
        """Where each stream whose key starts with `prefix` has got to."""
        query = f"SELECT key, position FROM streams WHERE {_KEY_STARTS} AND position NOT NULL"
        return dict(self._db.execute(query + " ORDER BY id", [prefix]))

    def stream_keys(self, prefix: str) -> list[str]:
        """The streams whose key starts with `prefix`, with or without a position."""
        query = f"SELECT key FROM streams WHERE {_KEY_STARTS} ORDER BY id"
        return [key for (key,) in self._db.execute(query, [prefix])]

    def count_receipts(self, prefix: str) -> int:
        query = f"SELECT count(*) FROM receipts WHERE {_KEY_STARTS}"
        return self._db.execute(query, [prefix]).fetchone()[0]

    def stream_events(self, key: str) -> list[tuple[int, Event]]:
        """The events that came through one stream, with their numbers, deleted ones too."""
        return [(row.seq, row.event) for row in self._reader.stream_events(key)]

    def replay(self, after: int = 0, projects: Collection[str] | None = None) -> Iterator[Stored]:
        """The events that count, in order of arrival."""
        return self._reader.events(after, projects)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """The store as it is now. Any thread may call it, and no commit waits for it."""
        uri = f"{self.path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
            db.execute("BEGIN")
            db.execute("SELECT 1 FROM meta").fetchall()  # The first read fixes the moment.
            yield Reader(db, self.path)

    def add_verdicts(self, changes: Iterable[tuple[str, str | None, VerdictChange]]) -> None:
        """Each change comes with its project, and its branch if that is a watched one."""
        rows = [(project, branch or "", _encode(change)) for project, branch, change in changes]
        with self._transaction():
            self._db.executemany("INSERT INTO verdicts VALUES (NULL, ?, ?, ?)", rows)

    def deleted_projects(self) -> set[str]:
        """The projects that were ever deleted."""
        return set(self._reader.deletions())

    def deleted_events(self) -> Iterator[Event]:
        return self._reader.deleted_events()

    def deleted_among(self, project: str, seqs: Iterable[int]) -> list[int]:
        """Those of these events of a project that don't count because it was deleted."""
        last, query = self._reader.deletions().get(project, 0), "SELECT seq FROM ignored"
        ignored = {seq for (seq,) in self._db.execute(query)}
        return [seq for seq in seqs if seq <= last or seq in ignored]

    def edit_counts(self, project: str | None = None) -> Counter[str]:
        """For one project or for each, a count that rises whenever stored events stop counting."""
        where, values = ("", []) if project is None else ("WHERE project = ?", [project])
        counts = Counter[str]()
        for table in ("superseded", "deletions"):
            query = f"SELECT project, count(*) FROM {table} {where} GROUP BY project"
            counts.update(dict(self._db.execute(query, values)))
        return counts

    def rejects(self, stream: str | None = None) -> Iterator[StoredReject]:
        """What stands set aside, of one stream or of all, oldest first."""
        return self._reader.rejects() if stream is None else self._reader.rejects("key = ?", stream)

    def acknowledged(self) -> dict[Owner, int]:
        rows = self._db.execute("SELECT kind, name, serial FROM acknowledged")
        return {(kind, name): serial for kind, name, serial in rows}

    def _update_streams(self, entries: Sequence[Entry]) -> dict[str, int]:
        """Store each stream's source and position where they have changed, and give its id."""
        latest: dict[str, tuple[str, bytes | None]] = {}
        for entry in entries:
            position = entry.position or latest.get(entry.stream, ("", None))[1]
            latest[entry.stream] = (entry.source, position)
        upsert = (
            "INSERT INTO streams VALUES (NULL, ?, ?, ?) ON CONFLICT (key) DO UPDATE "
            "SET source = excluded.source, position = coalesce(excluded.position, position)"
        )
        before, now = self._streams, {}
        for key, state in latest.items():
            if key in before and before[key][1:] == state:
                now[key] = before[key]
            else:
                self._db.execute(upsert, [key, *state])
                found = self._db.execute("SELECT id FROM streams WHERE key = ?", [key])
                now[key] = (found.fetchone()[0], *state)
        self._streams = now
        return {key: row[0] for key, row in now.items()}

    def _store_corrections(self, entry: Entry, stream: int, received: float) -> None:
        if entry.forget_rejects:
            self._db.execute("DELETE FROM rejects WHERE stream = ?", [stream])
        if entry.supersedes:
            self.next_serial()
            edits = [(seq, event.project) for seq, event in entry.supersedes]
            self._db.executemany("INSERT INTO superseded VALUES (?, ?)", edits)
        if entry.rejects:
            rows = [
                (stream, reject.project, received, _encode(reject), serial)
                for reject, serial in zip(entry.rejects, entry.serials or repeat(0), strict=False)
            ]
            self._db.executemany("INSERT INTO rejects VALUES (NULL, ?, ?, ?, ?, ?)", rows)

    def _store_events(
        self, entries: Sequence[Entry], streams: Mapping[str, int], received: float
    ) -> int:
        # It is read anew, since a commit that reported an error may yet have gone through.
        (last_seq,) = self._db.execute("SELECT coalesce(max(last_seq), 0) FROM runs").fetchone()
        for stream, group in groupby(entries, lambda entry: streams[entry.stream]):
            events: list[Event] = []
            for entry in group:
                if entry.ignored:
                    seqs = [(last_seq + len(events) + 1 + index,) for index in entry.ignored]
                    self._db.executemany("INSERT INTO ignored VALUES (?)", seqs)
                events += entry.events
            for start in range(0, len(events), _RUN_LENGTH):
                run = events[start : start + _RUN_LENGTH]
                last_seq, body = last_seq + len(run), self._packer.pack(run)
                row = (last_seq, stream, received, zlib.crc32(body), body)
                self._db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", row)
        return last_seq

    def _vouch(self, projects: set[str]) -> None:
        self._mark_file.advance(Mark(self.id, self.last_seq, self._stored_serial), projects)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                if self._serial != self._stored_serial:
                    update = "UPDATE meta SET value = ? WHERE key = 'serial'"
                    self._db.execute(update, [self._serial])
                self._db.execute("COMMIT")
                self._stored_serial = self._serial
            except BaseException:
                # What is remembered of the tables may be about to be undone.
                self._streams, self._packer = {}, Packer(self._db)
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")
                raise
        except sqlite3.Error as error:
            raise StorageError(f"{self.path.name} can't be written: {error}") from error
