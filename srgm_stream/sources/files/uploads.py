"""Packs files into the requests that `send` makes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from srgm_stream.formats import write_event
from srgm_stream.formats.fields.rows import ZoneOf
from srgm_stream.sources.files.one_pass import Inputs, Part, read_parts
from srgm_stream.sources.files.resends import FileKey
from srgm_stream.sources.files.row_ids import RowIds


@dataclass
class Request:
    file: FileKey | None = None  # It is set where the rows are one file's, and some had no id.
    rows: list[bytes] = field(default_factory=list)
    origins: list[tuple[str, int]] = field(default_factory=list)  # each row's file and line
    size: int = 0
    adds_exposure: bool = False  # by a row that had no id


def requests_for(
    inputs: Inputs,
    zone_of: ZoneOf,
    batch: str,
    most_bytes: int = 4 << 20,
    sender: str | None = None,
) -> Iterator[Request]:
    """Files whose events all have ids share requests. Any other file has its own.

    `sender` names the machine that the files came from, if it is not this one.
    """
    ids, request = RowIds(batch), Request()
    for file in _whole_files(read_parts(inputs, zone_of)):
        unnamed = [event for event in file.events if event.id is None]
        key = FileKey.of(file, batch, sender) if unnamed else None
        if key or request.file:
            yield from [request] if request.rows else []
            request = Request(key._replace(place="") if key and file.copied else key)
        request.adds_exposure |= any(event.exposure is not None for event in unnamed)
        for event, line in ids.named(file):
            row = write_event(event)
            if request.rows and request.size + len(row) > most_bytes:
                request.file = key._replace(place="") if key else None
                yield request
                request = Request(request.file)
            request.rows.append(row)
            request.origins.append((file.name, line))
            request.size += len(row)
    if request.rows:
        yield request


def _whole_files(parts: Iterable[Part]) -> Iterator[Part]:
    for _, group in groupby(parts, key=lambda part: part.name):
        first, *rest = group
        events = [event for part in (first, *rest) for event in part.events]
        lines = [line for part in (first, *rest) for line in part.lines]
        yield replace(first, events=events, lines=lines)
