"""What the daemon does with a file that `send` delivers again.

The sender keeps nothing between runs. So the daemon remembers the rows that it was last sent under
each file name, and judges the new ones as the follower judges a file that was saved again.
"""

import hashlib
import socket
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace as with_fields
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from srgm_stream.domain.events import DERIVED_ID, Event
from srgm_stream.formats import Chunk
from srgm_stream.sources.base import Batch
from srgm_stream.sources.files import identity, paths
from srgm_stream.sources.files.one_pass import Part
from srgm_stream.sources.files.rewrites import Rewrite, compare, few
from srgm_stream.sources.files.row_ids import ALIAS_MARK, KINDS_WITH_OWN_ID

PREFIX = "sent:"
MOST_ROWS = 20_000  # that are remembered under one name
_MOST_FILES = 16  # of one name
_TABLE, _LABELLED = "t", "l"

Positions = Callable[[str], Mapping[str, bytes]]


class FileKey(NamedTuple):
    """How `send` names a file to the daemon. It gives away neither the path nor the host."""

    name: str
    place: str = ""  # It is empty if the request does not hold the whole file.
    traits: str = ""

    @classmethod
    def of(cls, part: Part, batch: str, sender: str | None) -> "FileKey":
        path, options = Path(part.name), part.options
        traits = "" if part.format == "jsonl" else _TABLE
        traits += _LABELLED if options.build or options.run else ""
        name = _digest(batch, options.project, paths.log_name(path.name))
        place = (socket.gethostname(), path.absolute()) if sender is None else (sender, path)
        return cls(name, _digest(*map(str, place)), traits)

    def __str__(self) -> str:
        return ".".join(self)


class _SentFile(msgspec.Struct):
    """A file as it was last sent. Its fields are part of the store's format."""

    stream: str  # under which its rejects are kept
    place: str
    upload: str
    rows: list[Event]  # those that came without an id, with the ids that they are stored under
    withdrawn: list[str] = []

    def bare_rows(self) -> list[Event]:
        return [replace(row, id=None) for row in self.rows]


def batches_for(
    batch: Batch, file: str, upload: str, positions: Positions, knows: Callable[[str, str], bool]
) -> list[Batch]:
    """The batches to commit for a request: its own, and then those to be committed before it.

    `knows(project, id)` says whether such an event is stored.
    """
    key = FileKey(*file.split(".", 2))
    events, claim = _with_stored_ids(batch.chunk.events, positions, knows)
    more = [with_fields(batch, chunk=Chunk(""))]  # This one stores the request's position.
    if claim is not None:
        more.append(Batch(batch.source, claim[0], batch.origin, Chunk(""), claim[1]))
    stream, places = batch.stream, [i for i, event in enumerate(events) if _came_without_id(event)]
    news: dict[int, Event | None] = dict(enumerate(events))
    if key.place and 0 < len(places) <= MOST_ROWS:
        name = PREFIX + key.name
        files = _unpack(positions(name).get(name))
        sent, rows, retracts = _update(files, key, upload, [events[i] for i in places])
        news |= zip(places, rows, strict=True)
        stream, chunk = sent.stream, Chunk("jsonl", retracts)
        more.append(Batch(batch.source, stream, batch.origin, chunk, forget_rejects=True))
        more.append(Batch(batch.source, name, batch.origin, Chunk(""), _pack(files)))
    kept = {index: event for index, event in news.items() if event is not None}
    lines = [batch.chunk.lines[index] for index in kept]
    chunk = with_fields(batch.chunk, events=list(kept.values()), lines=lines)
    own = with_fields(batch, stream=stream, chunk=chunk, position=None)
    if batch.receipt is not None:  # A request that is repeated must repeat none of its batches.
        receipt, digest = batch.receipt
        more = [with_fields(b, receipt=(f"{receipt}\n{n}", digest)) for n, b in enumerate(more)]
    return [own, *more]


def _came_without_id(event: Event) -> bool:
    return event.id is None or (event.event in KINDS_WITH_OWN_ID and not event.names_a_fault)


def _with_stored_ids(
    events: Sequence[Event], positions: Positions, knows: Callable[[str, str], bool]
) -> tuple[list[Event], tuple[str, bytes] | None]:
    """Give each row the id that it is already stored under, if it has two.

    Rows that were stored without labels stand for the first rig or build that sends them again,
    and for no other. The second value is the position that records this.
    """
    result: list[Event] = []
    claim, is_ours = None, None
    for event in events:
        name, _, alias = (event.id or "").partition(ALIAS_MARK)
        if name.startswith(DERIVED_ID) and alias:
            if not knows(event.project, name) and knows(event.project, alias):
                if is_ours is None:
                    claim = f"{PREFIX}labels:{alias}", repr(identity.labels_of(event)[:3]).encode()
                    is_ours = positions(claim[0]).get(claim[0], claim[1]) == claim[1]
                name = alias if is_ours else name
            event = replace(event, id=name)
        result.append(event)
    return result, claim if is_ours else None


def _update(
    files: list[_SentFile], key: FileKey, upload: str, rows: list[Event]
) -> tuple[_SentFile, list[Event | None], list[Event]]:
    """Enter the file among those of its name.

    Gives its entry, its rows as they are to be stored, and the retractions. A row is None where it
    was stored before and has no id to show it.
    """
    found = _earlier_version(files, key, upload, rows)
    if found is None:
        sent = _SentFile(
            PREFIX + _digest(str(key), upload, str(len(files))), key.place, upload, rows
        )
        files.append(sent)
        return sent, list(rows), []
    sent, rows, rewrite = found
    old, bare = sent.bare_rows(), [replace(row, id=None) for row in rows]
    withdrawn, unsent = set(rewrite.withdraw), list[int]()
    if not rewrite.add and bare in (old[: len(bare)], old[-len(bare) :]):
        # An older version of the file may come late, and must take no failure away.
        unsent = sorted(i for i in range(len(old)) if _has_failures(old[i]) or i not in withdrawn)
        withdrawn.difference_update(unsent)
    taken = {row.id for row in sent.rows}.union(sent.withdrawn)
    stored_as = _kept_rows(old, bare, withdrawn, set(rewrite.add))
    for index, row in enumerate(rows):
        name = sent.rows[stored_as[index]].id if index in stored_as else row.id
        while index not in stored_as and name is not None and name in taken:
            name = DERIVED_ID + _digest(name)
        rows[index] = replace(row, id=name)
    gone = [sent.rows[i] for i in sorted(withdrawn) if sent.rows[i].id is not None]
    reason = "the file was corrected and sent again"
    retracts = [Event(row.project, "retract", id=row.id, reason=reason) for row in gone]
    sent.withdrawn += [row.id for row in gone if row.id]
    sent.rows = [sent.rows[i] for i in unsent] if unsent else rows
    sent.place, sent.upload = key.place, upload
    files[:] = [*(other for other in files if other is not sent), sent]
    news = [None if row.id is None and i in stored_as else row for i, row in enumerate(rows)]
    return sent, news, retracts


def _earlier_version(
    files: Sequence[_SentFile], key: FileKey, upload: str, rows: list[Event]
) -> tuple[_SentFile, list[Event], Rewrite] | None:
    """The file that these rows continue or correct, the rows with its labels, and what changed."""
    earlier = [sent for sent in reversed(files) if sent.upload != upload]
    rigs = {row.rig for row in rows}
    same = (s for s in earlier if s.place == key.place and (s.rows[0].rig in rigs | {None}))
    here = next(same, None)
    for sent in sorted(earlier, key=lambda sent: sent is not here):
        old = sent.bare_rows()
        labelled = _with_earlier_build(old, rows) if _LABELLED in key.traits else rows
        bare = [replace(row, id=None) for row in labelled]
        rewrite = compare(old, bare, _TABLE in key.traits) if old != bare else Rewrite()
        if not rewrite.new_log and (sent is here or _is_evident(old, bare, rewrite)):
            return sent, list(labelled), rewrite
    return None


def _is_evident(old: Sequence[Event], new: Sequence[Event], rewrite: Rewrite) -> bool:
    """Whether a file from another folder or host is the same one. Rigs agree on quiet periods."""
    same = identity.twins(old, new)
    with_failures = sum(_has_failures(old[index]) for index in same)
    changed = [index for index in rewrite.withdraw if index not in same]
    return with_failures >= identity.ROWS_THAT_SHOW_A_COPY and few(changed, old)


def _with_earlier_build(old: Sequence[Event], rows: list[Event]) -> list[Event]:
    """A log that grows while --build or --run moves on keeps the labels of its earlier rows."""
    has_grown = len(rows) > len(old) or len({(row.build, row.run) for row in old}) > 1
    relabelled = [replace(r, build=o.build, run=o.run) for o, r in zip(old, rows, strict=False)]
    shared = identity.alike_prefix(old, [replace(row, id=None) for row in relabelled])
    if has_grown and shared == len(old) and len(set(old)) >= identity.ROWS_THAT_SHOW_A_COPY:
        return [*relabelled, *rows[len(old) :]]
    return rows


def _kept_rows(
    old: Sequence[Event], new: Sequence[Event], withdrawn: set[int], added: set[int]
) -> dict[int, int]:
    """For each new row that is stored already, the index of the old one."""
    before = [index for index in range(len(old)) if index not in withdrawn]
    after = [index for index in range(len(new)) if index not in added]
    same = identity.twins([old[i] for i in before], [new[i] for i in after])
    found = {after[j]: before[i] for i, j in same.items()}
    # What is left differs only in a column that the table has gained.
    rest = [index for place, index in enumerate(before) if place not in same]
    lacking = [index for index in after if index not in found]
    return found | dict(zip(reversed(lacking), reversed(rest), strict=False))


def _has_failures(row: Event) -> bool:
    return row.event == "failure" and row.failures != 0 and row.cumulative != 0


def _digest(*texts: str) -> str:
    return hashlib.sha256(ascii(texts).encode()).hexdigest()[:24]


def _pack(files: list[_SentFile]) -> bytes:
    files = files[-_MOST_FILES:]
    while sum(len(sent.rows) for sent in files) > MOST_ROWS and len(files) > 1:
        del files[0]
    return zlib.compress(msgspec.json.encode(files))


def _unpack(position: bytes | None) -> list[_SentFile]:
    return msgspec.json.decode(zlib.decompress(position), type=list[_SentFile]) if position else []
