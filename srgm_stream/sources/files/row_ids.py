"""The ids that `send` gives to rows without one, so that a file can be sent again.

A row with a time is known by its content and its file's earliest row. One that adds exposure may
well recur, so it is known by its file's name and all the rows before it. Rows that are still alike
are numbered.

Ids in store format 1 were made without labels. Where a row's id would have been another one there,
that one follows it after a tilde, and the daemon uses it if it already holds it.
"""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from srgm_stream.domain.events import DERIVED_ID, Event
from srgm_stream.formats import write_event
from srgm_stream.sources.files import identity, paths
from srgm_stream.sources.files.one_pass import Part, SeenFiles

ALIAS_MARK = "~"
# The id of any other kind says what it refers to.
KINDS_WITH_OWN_ID = ("failure", "progress", "fix", "pass", "heartbeat")


class RowIds:
    """Names the rows of one `send`, a whole file at a time."""

    def __init__(self, batch: str) -> None:
        self._batch = batch
        self._seen, self._seen_in_format_1 = Counter[bytes](), Counter[bytes]()
        self._copies_in_format_1 = SeenFiles()

    def named(self, part: Part) -> Iterator[tuple[Event, int]]:
        """The file's rows that are no copies, each with an id and its line."""
        if all(event.id is not None for event in part.events):
            yield from zip(part.events, part.lines, strict=True)
            return
        bare = [identity.in_format_1(event) for event in part.events]
        digests = list(self._digests(bare, paths.log_name(Path(part.name).name)))
        aliases = self._ids_in_format_1(bare, part.name)
        for index in identity.uncopied(part.events, part.copied):
            event = part.events[index]
            if event.id is None and event.event in KINDS_WITH_OWN_ID:
                name = _numbered(digests[index] + _labels_text(event), self._seen)
                alias = aliases.get(index, name)
                event = replace(event, id=name if alias == name else name + ALIAS_MARK + alias)
            yield event, part.lines[index]

    def _ids_in_format_1(self, rows: Sequence[Event], path: str) -> dict[int, str]:
        """The ids by index. Rows that a file begins with were left out if they were copies."""
        copied, _ = self._copies_in_format_1.add(path, rows)
        kept = identity.uncopied(rows, max(copied, 0))
        name = Path(path).name
        # A compressed part was not read then, but its rows may have been sent before rotation.
        name = name if name == paths.unpacked_name(name) else paths.log_name(name)
        return {
            index: _numbered(digest, self._seen_in_format_1)
            for index, digest in zip(
                kept, self._digests([rows[i] for i in kept], name), strict=True
            )
            if rows[index].id is None and _has_clock_in_format_1(rows[index])
        }

    def _digests(self, rows: Sequence[Event], file_name: str) -> Iterator[bytes]:
        chain = hashlib.sha256(repr((self._batch, file_name)).encode())
        timed = (row for row in rows if identity.moment(row) is not None)
        earliest = min(timed, key=lambda row: identity.moment(row) or 0.0, default=None)
        salt = repr(self._batch).encode() + (write_event(earliest) if earliest else b"")
        for row in rows:
            if row.id is not None:
                yield b""
            elif row.exposure is not None:
                chain.update(write_event(row))
                yield chain.digest()
            else:
                yield hashlib.sha256(salt + write_event(row)).digest()


def _has_clock_in_format_1(row: Event) -> bool:
    """A row whose only clock is its rig's was refused, so no id was made for it."""
    clocks = (row.time, row.exposure, row.timestamp, row.report_seconds)
    return row.event in ("fix", "pass") or any(clock is not None for clock in clocks)


def _labels_text(row: Event) -> bytes:
    labels = (*identity.labels_of(row), row.rig_time)
    return repr(labels).encode() if any(label is not None for label in labels) else b""


def _numbered(digest: bytes, seen: Counter[bytes]) -> str:
    seen[digest] += 1
    return DERIVED_ID + hashlib.sha256(b"%d %s" % (seen[digest], digest)).hexdigest()[:24]
