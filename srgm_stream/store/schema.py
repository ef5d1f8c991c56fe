"""The event log's file format, and the checks made before a file is trusted.

A released format never changes. A new one takes the next version and a migration from each
earlier one, tested against the stores in tests/data.
"""

import os
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

from srgm_stream.domain.errors import InputError

FILE_NAME = "events.sqlite"
FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"SRGM")

_FORMAT_1 = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,  -- one file's content, one partition, one Redis stream, or HTTP
    source TEXT NOT NULL,
    position BLOB              -- JSON that only the stream's kind of source reads
);
-- Events that came together through one stream. A row for each would be much slower.
CREATE TABLE runs (
    last_seq INTEGER PRIMARY KEY,  -- events are numbered from 1; this is the run's last number
    stream INTEGER NOT NULL,
    received REAL NOT NULL,
    checksum INTEGER NOT NULL,     -- CRC-32 of `events`, since SQLite checks only its own structure
    events BLOB NOT NULL           -- a JSON array of Event; see packing.py for test reports
);
CREATE INDEX runs_by_stream ON runs (stream);
-- Events that were edited out of a followed file. They stay in `runs`, but no longer count.
CREATE TABLE superseded (seq INTEGER PRIMARY KEY, project TEXT NOT NULL);
-- Deliveries already taken: Redis entry ids and HTTP idempotency keys.
CREATE TABLE receipts (
    key TEXT PRIMARY KEY,
    digest TEXT NOT NULL,
    rejects BLOB NOT NULL  -- a JSON array of Reject, so that a retry gets the same answer
) WITHOUT ROWID;
CREATE TABLE rejects (
    seq INTEGER PRIMARY KEY,
    stream INTEGER NOT NULL,
    project TEXT,
    received REAL NOT NULL,
    body BLOB NOT NULL         -- a Reject as JSON
);
CREATE INDEX superseded_by_project ON superseded (project);
CREATE INDEX rejects_by_stream ON rejects (stream);
"""

# It only adds to format 1. No stored event is rewritten, so it is instant for a store of any size.
_FORMAT_2 = """
-- The names of tests and suites, each stored once, and numbered from 0 in the order of the rows.
CREATE TABLE names (
    id INTEGER PRIMARY KEY,
    checksum INTEGER NOT NULL,
    body BLOB NOT NULL  -- a JSON array of the names that one commit added
);
CREATE TABLE name_lists (
    id INTEGER PRIMARY KEY,
    checksum INTEGER NOT NULL,
    body BLOB NOT NULL  -- each name's number less the one before, as a JSON array, compressed
);
CREATE INDEX name_lists_by_checksum ON name_lists (checksum);
-- A deleted project's events up to `last_seq` stay in `runs`, so that they are recognised when a
-- source offers them again, but they no longer count.
CREATE TABLE deletions (project TEXT NOT NULL, last_seq INTEGER NOT NULL);
-- Later events that never counted, because their project was deleted.
CREATE TABLE ignored (seq INTEGER PRIMARY KEY);
-- Rejects that may have held failures, acknowledgements and deletions are numbered in one series.
-- Serial 0 holds no release back, and is what the rejects of format 1 get.
INSERT INTO meta VALUES ('serial', 0);
ALTER TABLE rejects ADD COLUMN serial INTEGER NOT NULL DEFAULT 0;
CREATE INDEX rejects_by_serial ON rejects (serial);
CREATE TABLE acknowledged (
    kind TEXT NOT NULL,      -- 'project', or 'source' for the rejects whose project is unknown
    name TEXT NOT NULL,
    serial INTEGER NOT NULL, -- the rejects up to this one are acknowledged
    PRIMARY KEY (kind, name)
) WITHOUT ROWID;
PRAGMA user_version = 2;
"""

# It too only adds. Its events may have fields and kinds that an older release would misread.
_FORMAT_3 = """
-- Each change of the verdict on a project, or on one of its watched branches.
CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY,
    project TEXT NOT NULL,
    branch TEXT NOT NULL,  -- empty for the project's own verdict
    body BLOB NOT NULL     -- a VerdictChange as JSON
);
CREATE INDEX verdicts_by_project ON verdicts (project, branch);

PRAGMA user_version = 3;
"""
_STEPS = (_FORMAT_1, _FORMAT_2, _FORMAT_3)


def create(path: Path) -> None:
    """Make a store, which appears whole or not at all. So an empty file always means damage."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as db:
        db.executescript(
            f"""PRAGMA journal_mode = MEMORY;
            BEGIN; {"".join(_STEPS)}
            INSERT INTO meta VALUES ('id', '{uuid.uuid4().hex}');
            PRAGMA application_id = {_APPLICATION_ID};
            COMMIT;"""
        )
    put_in_place(draft, path)


def migrate(db: sqlite3.Connection) -> None:
    """Bring a store to the present format. It is one transaction, so a kill leaves the old one."""
    if steps := "".join(_STEPS[version_of(db) :]):
        db.executescript(f"BEGIN IMMEDIATE; {steps} COMMIT;")


def version_of(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def put_in_place(draft: Path, path: Path) -> None:
    """Give a finished file its name, in a way that survives a power cut."""
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def wal_of(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the latest commits."""
    return path.with_name(f"{path.name}-wal")


def is_unused(path: Path) -> bool:
    """Whether no daemon has opened this file yet, which is so for a backup.

    A write-ahead log beside such a file belongs to another store, but SQLite would apply it.
    A daemon switches its store to WAL mode, which sets byte 18 of the header from 1 to 2:
    https://www.sqlite.org/fileformat2.html#file_format_version_numbers

    Call it before the store is open. Closing a file drops the process's locks on it.
    """
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\x01"


def open_checked(path: Path) -> sqlite3.Connection:
    """A read-only connection that sees a sound store at one moment. It changes nothing."""
    connection = None
    try:
        # SQLite would take an empty file for a new database, and delete its write-ahead log.
        if path.stat().st_size == 0:
            raise sqlite3.DatabaseError("the file is empty, so its events are missing")
        mode = "immutable=1" if wal_of(path).exists() and is_unused(path) else "mode=ro"
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)
        connection.execute("BEGIN")
        problem = _problem(connection)
        if problem is None:
            return connection
    except (sqlite3.OperationalError, OSError) as error:
        problem = f"the store can't be opened ({error})"
    except sqlite3.DatabaseError as error:
        problem = damaged(str(error))
    if connection is not None:
        connection.close()
    raise InputError(f"{problem}. The file was left as it is.", str(path))


def _problem(db: sqlite3.Connection) -> str | None:
    version = version_of(db)
    if version == 0 and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return damaged("it has no tables, so its events are missing")
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        return "this is not a srgm-stream store"
    if version > FORMAT_VERSION:
        return (
            f"the store has format version {version}, from a newer srgm-stream; "
            f"this one reads up to version {FORMAT_VERSION}, so upgrade it"
        )
    (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    return None if verdict == "ok" else damaged(" ".join(verdict.split()))


def damaged(detail: str) -> str:
    return (
        f"the store is damaged ({detail}); "
        "restore a backup, or move the whole state folder away to start afresh"
    )
