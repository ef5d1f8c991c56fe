"""Turns a run of events into the bytes of one row, and back.

Plain events are a JSON array. Reports repeat the same test names night after night, so each name
is stored once, in `names`, and each distinct list of them once, in `name_lists`. A row with reports
or with many heartbeats is compressed JSON, in which each report gives the numbers of its two lists:
tests, and suites.
"""

import sqlite3
import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import msgspec
from msgspec.structs import replace

from srgm_stream.domain.events import Event
from srgm_stream.domain.runs import Suite

_LISTS_KEPT = 1_024  # in memory; enough for the shards and legs of a large matrix

_FEWEST_COMPRESSED = 10  # heartbeats
_encode = msgspec.json.Encoder().encode


class _Packed(msgspec.Struct):
    events: list[Event]  # Their reports have neither names nor suites.
    lists: list[tuple[int, int, int]]  # a report's index, its list of names, and that of its suites


_EVENTS = msgspec.json.Decoder(list[Event])
_PACKED = msgspec.json.Decoder(_Packed)
_NAMES = msgspec.json.Decoder(list[str])
_STEPS = msgspec.json.Decoder(list[int])
_SUITE = msgspec.json.Decoder(Suite)


class Packer:
    """It remembers what it has stored, so it must be replaced after a rollback."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._numbers: dict[str, int] | None = None
        self._list_of_names = lru_cache(_LISTS_KEPT)(self._store_names)
        self._list_of_suites = lru_cache(_LISTS_KEPT)(self._store_suites)

    def pack(self, events: Sequence[Event]) -> bytes:
        """Call it in the transaction that stores the row."""
        is_repetitive = len(events) >= _FEWEST_COMPRESSED and events[-1].event == "heartbeat"
        if not (is_repetitive or any([e.tests for e in events])):  # noqa: C419  (a list is quicker)
            return _encode(events)
        packed = _Packed(list(events), [])
        for index, event in enumerate(events):
            if (run := event.tests) is not None:
                names, suites = self._list_of_names(run.names), self._list_of_suites(run.suites)
                packed.lists.append((index, names, suites))
                packed.events[index] = replace(event, tests=replace(run, names=(), suites=()))
        return zlib.compress(_encode(packed), 1)

    def _store_suites(self, suites: tuple[Suite, ...]) -> int:
        """A suite is stored as a name, which is its JSON."""
        return self._store_names(tuple(_encode(suite).decode() for suite in suites))

    def _store_names(self, names: tuple[str, ...]) -> int:
        if self._numbers is None:
            self._numbers = {name: number for number, name in enumerate(_stored_names(self._db))}
        numbers = self._numbers
        if new := [name for name in dict.fromkeys(names) if name not in numbers]:
            self._insert("names", _encode(new))
            numbers.update({name: number for number, name in enumerate(new, len(numbers))})
        # Names mostly come in the order in which they were numbered, so most steps are 1.
        steps = [b - a for a, b in pairwise([0, *map(numbers.__getitem__, names)])]
        body = zlib.compress(_encode(steps))
        query = "SELECT id FROM name_lists WHERE checksum = ? AND body = ?"
        known = self._db.execute(query, [zlib.crc32(body), body]).fetchone()
        return known[0] if known else self._insert("name_lists", body)

    def _insert(self, table: str, body: bytes) -> int:
        statement = f"INSERT INTO {table} VALUES (NULL, ?, ?)"
        return self._db.execute(statement, [zlib.crc32(body), body]).lastrowid or 0


class Unpacker:
    """The reports that it returns share their tuples of names, and the names in them."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._names: list[str] = []
        self._names_in = lru_cache(_LISTS_KEPT)(self._read_names)
        self._suites_in = lru_cache(_LISTS_KEPT)(self._read_suites)

    def unpack(self, checksum: int, body: bytes, marks: Sequence[bytes] = ()) -> list[Event]:
        """Raises sqlite3.DatabaseError or ValueError if the store is damaged.

        With `marks` from `mark_of`, a row that has no event of those projects is not decoded.
        """
        is_plain = checked(checksum, body).startswith(b"[")
        text = body if is_plain else zlib.decompress(body)
        if marks and not any(mark in text for mark in marks):
            return []
        if is_plain:
            return _EVENTS.decode(text)
        packed = _PACKED.decode(text)
        for index, names, suites in packed.lists:
            event = packed.events[index]
            assert event.tests is not None
            run = replace(event.tests, names=self._names_in(names), suites=self._suites_in(suites))
            packed.events[index] = replace(event, tests=run)
        return packed.events

    def _read_suites(self, number: int) -> tuple[Suite, ...]:
        return tuple(map(_SUITE.decode, self._read_names(number)))

    def _read_names(self, number: int) -> tuple[str, ...]:
        query = "SELECT checksum, body FROM name_lists WHERE id = ?"
        row = self._db.execute(query, [number]).fetchone()
        if row is None:
            raise sqlite3.DatabaseError("a list of test names is missing")
        numbers = list(accumulate(_STEPS.decode(zlib.decompress(checked(*row)))))
        last = max(numbers, default=-1)
        if last >= len(self._names):
            self._names += _stored_names(self._db)[len(self._names) :]
        if last >= len(self._names):
            raise sqlite3.DatabaseError("some test names are missing")
        return tuple(map(self._names.__getitem__, numbers))


def mark_of(project: str) -> bytes:
    """The bytes that each stored event of this project has."""
    return b'"project":' + _encode(project)


def checked(checksum: int, body: object) -> bytes:
    """The body of a row. SQLite checks only its own structure, so each body has a CRC-32."""
    if not isinstance(body, bytes) or zlib.crc32(body) != checksum:
        raise sqlite3.DatabaseError("some events fail their checksum")
    return body


def _stored_names(db: sqlite3.Connection) -> list[str]:
    rows = db.execute("SELECT checksum, body FROM names ORDER BY id")
    return [name for row in rows for name in _NAMES.decode(checked(*row))]
