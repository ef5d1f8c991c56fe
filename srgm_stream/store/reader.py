"""Reads a store of any format, for the daemon and for commands that run beside it."""

import logging
import sqlite3
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.release import VerdictChange
from srgm_stream.store import high_water, schema
from srgm_stream.store.high_water import Mark
from srgm_stream.store.packing import Unpacker, checked, mark_of

log = logging.getLogger(__name__)

_REJECT = msgspec.json.Decoder(Reject)
_VERDICT = msgspec.json.Decoder(VerdictChange)
_REJECTS = msgspec.json.Decoder(list[Reject])


class Stored(NamedTuple):
    seq: int
    source: str
    received: float
    event: Event


class StoredRun(NamedTuple):
    """Events that came together."""

    seqs: Sequence[int]
    source: str
    received: float
    events: list[Event]

    def rows(self) -> Iterator[Stored]:
        pairs = zip(self.seqs, self.events, strict=True)
        return (Stored(seq, self.source, self.received, event) for seq, event in pairs)

    def where(self, kept: Sequence[bool]) -> "StoredRun":
        seqs, events = list(compress(self.seqs, kept)), list(compress(self.events, kept))
        return self._replace(seqs=seqs, events=events)


class StoredReject(NamedTuple):
    source: str
    stream: str
    serial: int  # 0 if it holds no release back
    reject: Reject


class Reader:
    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self.db = db
        self.path = path
        self._unpacker = Unpacker(db)
        self._is_format_1 = schema.version_of(db) == 1

    def mark(self) -> Mark:
        """Where the store stands."""
        meta = dict(self.db.execute("SELECT key, value FROM meta"))
        (last_seq,) = self.db.execute("SELECT coalesce(max(last_seq), 0) FROM runs").fetchone()
        return Mark(meta["id"], last_seq, int(meta.get("serial", 0)))

    def verify(self) -> None:
        """Raise InputError unless all events pass their checksums."""
        queries = ["SELECT checksum, events FROM runs"]
        if not self._is_format_1:
            queries += ["SELECT checksum, body FROM names", "SELECT checksum, body FROM name_lists"]
        with self._naming_damage():
            for query in queries:
                for row in self.db.execute(query):
                    checked(*row)

    def runs(
        self, after: int = 0, projects: Collection[str] | None = None, without: Collection[int] = ()
    ) -> Iterator[StoredRun]:
        """The events that count, in order of arrival, as they came together."""
        skipped, deleted = self._seqs("superseded").union(without), self.deletions()
        if deleted:
            skipped |= self._seqs("ignored")
        marks = [mark_of(name) for name in projects or ()] if len(projects or ()) < 20 else []
        gaps = sorted(skipped)
        for run in self._runs("last_seq > ?", after, marks):
            first, last = run.seqs[0], run.seqs[-1]
            has_gap = bisect_left(gaps, first) < bisect_right(gaps, last)
            if has_gap or deleted or projects is not None or first <= after:
                kept = [
                    seq > max(after, deleted.get(event.project, 0))
                    and seq not in skipped
                    and (projects is None or event.project in projects)
                    for seq, event in zip(run.seqs, run.events, strict=True)
                ]
                run = run.where(kept)
            if run.events:
                yield run

    def events(self, after: int = 0, projects: Collection[str] | None = None) -> Iterator[Stored]:
        return (row for run in self.runs(after, projects) for row in run.rows())

    def verdicts(
        self, project: str, branch: str | None, offset: int, limit: int
    ) -> tuple[list[VerdictChange], int]:
        """One page of the changes of a verdict, the latest first, and how many there are."""
        where, key = "FROM verdicts WHERE project = ? AND branch = ?", (project, branch or "")
        (total,) = self.db.execute(f"SELECT count(*) {where}", key).fetchone()
        query = f"SELECT body {where} ORDER BY id DESC LIMIT ? OFFSET ?"
        with self._naming_damage():
            rows = self.db.execute(query, (*key, limit, offset))
            return [_VERDICT.decode(body) for (body,) in rows], total

    def latest_verdicts(self) -> dict[tuple[str, str | None], VerdictChange]:
        query = "SELECT project, branch, body, max(id) FROM verdicts GROUP BY project, branch"
        with self._naming_damage():
            rows = self.db.execute(query)
            return {(name, branch or None): _VERDICT.decode(body) for name, branch, body, _ in rows}

    def deleted_events(self) -> Iterator[Event]:
        """The events that projects had when they were deleted."""
        deleted = self.deletions()
        last = max(deleted.values(), default=0)
        for seq, _, _, event in self._rows("last_seq <= ?", last, set()):
            if seq <= deleted.get(event.project, 0):
                yield event

    def stream_events(self, key: str) -> Iterator[Stored]:
        """What came through one stream and was not edited out, even of a deleted project."""
        return self._rows("key = ?", key, self._seqs("superseded"))

    def deletions(self) -> dict[str, int]:
        """For each project that was ever deleted, the last event before its latest deletion."""
        query = "SELECT project, max(last_seq) FROM deletions GROUP BY project"
        return {} if self._is_format_1 else dict(self.db.execute(query))

    def rejects(self, where: str = "1", *values: object) -> Iterator[StoredReject]:
        """The input that stands set aside, oldest first."""
        query = (
            f"SELECT source, key, {0 if self._is_format_1 else 'serial'}, body "
            f"FROM rejects JOIN streams ON id = stream WHERE {where} ORDER BY seq"
        )
        with self._naming_damage():
            for source, stream, serial, body in self.db.execute(query, values):
                yield StoredReject(source, stream, serial, _REJECT.decode(body))

    def receipt(self, key: str) -> tuple[str | None, list[Reject]]:
        query = "SELECT digest, rejects FROM receipts WHERE key = ?"
        row = self.db.execute(query, [key]).fetchone()
        if row is None:
            return None, []
        with self._naming_damage():
            return row[0], _REJECTS.decode(row[1])

    def _seqs(self, table: str) -> set[int]:
        return {seq for (seq,) in self.db.execute(f"SELECT seq FROM {table}")}

    def _rows(self, where: str, value: object, skipped: set[int]) -> Iterator[Stored]:
        rows = (row for run in self._runs(where, value) for row in run.rows())
        return (row for row in rows if row.seq not in skipped)

    def _runs(self, where: str, value: object, marks: Sequence[bytes] = ()) -> Iterator[StoredRun]:
        query = (
            "SELECT last_seq, source, received, checksum, events "
            f"FROM runs JOIN streams ON id = stream WHERE {where} ORDER BY last_seq"
        )
        with self._naming_damage():
            for last_seq, source, received, checksum, body in self.db.execute(query, [value]):
                if events := self._unpacker.unpack(checksum, body, marks):
                    seqs = range(last_seq - len(events) + 1, last_seq + 1)
                    yield StoredRun(seqs, source, received, events)

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError:
            raise  # A disk that fails for a moment is no damage.
        except (
            sqlite3.DatabaseError,
            msgspec.DecodeError,
            UnicodeDecodeError,
            TypeError,
            zlib.error,
        ) as error:
            raise InputError(schema.damaged(str(error)), str(self.path)) from None


class Snapshot(NamedTuple):
    """A store at one moment, with the high-water mark of just before that moment."""

    reader: Reader
    vouched_for: Mark
    projects: set[str]  # those that the mark names

    @property
    def loss(self) -> str | None:
        return self.vouched_for.missing_from(self.reader.mark())


@contextmanager
def snapshot(folder: Path) -> Iterator[Snapshot]:
    """Open a store for reading. It is safe beside a running daemon."""
    path = folder / schema.FILE_NAME
    if not path.exists():
        raise InputError("there is no store in this folder", str(folder))
    # The mark is read first, or a running daemon could move it past what the reader sees.
    mark, projects = high_water.read(folder)
    cached = None if mark else high_water.from_cache(folder)
    with closing(schema.open_checked(path)) as db:
        reader = Reader(db, path)
        yield Snapshot(reader, mark or cached or reader.mark(), projects)


def stored_events(folder: Path, project: str | None = None) -> Iterator[Event]:
    """Every event that counts, in order of arrival."""
    with snapshot(folder) as store:
        if store.loss:
            log.warning("%s: %s", folder, store.loss)
        yield from (
            row.event for row in store.reader.events(0, None if project is None else [project])
        )


def stored_rejects(folder: Path) -> Iterator[Reject]:
    """All input that stands set aside."""
    with snapshot(folder) as store:
        yield from (row.reject for row in store.reader.rejects())
