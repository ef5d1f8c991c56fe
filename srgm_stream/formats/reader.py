"""The entry points: a file, a message, or the fields of a stream's entry."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, BinaryIO

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Bookmark, Chunk, Origin
from srgm_stream.formats.fields import words
from srgm_stream.formats.fields.records import BrokenRow, Records
from srgm_stream.formats.fields.rows import ZoneOf, clean_project
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import printable, reject
from srgm_stream.formats.recognise import Table, recognise
from srgm_stream.formats.reports.events import read_report
from srgm_stream.formats.reports.registry import FORMATS, ReportFormat
from srgm_stream.formats.tables import jsonl
from srgm_stream.formats.tables.delimited import TableState, read_table
from srgm_stream.formats.tables.header import NoHeader
from srgm_stream.formats.tables.jsonl import ObjectReader
from srgm_stream.formats.tables.workbook import WORKBOOK_MARKS, read_workbook
from srgm_stream.formats.text import encoding, json_text
from srgm_stream.formats.text.lines import TextFile
from srgm_stream.formats.trackers import export_table as tracker_table
from srgm_stream.formats.trackers import github

_REPORTS = frozenset(report.name for report in FORMATS)
_NO_TEXT = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF89a": "a GIF image",
    b"%PDF-": "a PDF document",
    b"\x7fELF": "a program or a core dump",
    b"SQLite f": "a SQLite database",
}
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY")


def read(
    file: BinaryIO,
    name: str,
    options: ReadOptions,
    zone_of: ZoneOf,
    bookmark: Bookmark | None = None,
    final: bool = True,
) -> Iterator[Chunk]:
    """The events in a seekable file of any format. `name` is only for messages.

    JSON Lines and event tables come in chunks, each with the bookmark from which a later call
    goes on. Unless `final`, a last row that may be half written is left for that call. Any other
    format is a document: one chunk with no bookmark, or IncompleteInput.

    A bad row is a Reject in its chunk. InputError means that no more of the file can be read.
    """
    try:
        from_top = not (bookmark and bookmark.offset)
        for chunk in _read(file, name, _checked(options), zone_of, bookmark, final):
            if chunk.format not in _REPORTS and (from_top or chunk.notes):
                projects = tuple(dict.fromkeys(event.project for event in chunk.events))
                chunk.origin = Origin(name, projects, from_top, options.rig or "")
            from_top = False
            yield chunk
    except InputError as error:
        raise type(error)(printable(error.cause), name, error.line) from None


def _checked(options: ReadOptions) -> ReadOptions:
    return msgspec.structs.replace(
        options, project=clean_project(options.project) or "default", columns=words.mapping(options)
    )


def _read(
    file: BinaryIO,
    name: str,
    options: ReadOptions,
    zone_of: ZoneOf,
    bookmark: Bookmark | None,
    final: bool,
) -> Iterator[Chunk]:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(8)
    text = TextFile(file, encoding.detect(head, options.encoding), final)
    if bookmark and bookmark.state:
        state, start = TableState.load(bookmark.state), (bookmark.offset, bookmark.line)
        yield from read_table(text, name, options, zone_of, state, start)
    elif bookmark and bookmark.offset:
        yield from jsonl.read_lines(text, name, options, zone_of, bookmark)
    elif head.startswith(_COMPRESSED):
        raise InputError("the file is compressed; unpack it first")
    elif what := next((what for mark, what in _NO_TEXT.items() if head.startswith(mark)), None):
        raise NoHeader(f"this is {what}, not a log, a table or a test report")
    elif head.startswith(WORKBOOK_MARKS):
        limits.check_document_size(size)
        yield read_workbook(text.read(0, size), name, options, zone_of)
    elif (found := recognise(text, options)) == "jsonl":
        yield from jsonl.read_lines(text, name, options, zone_of, Bookmark(0, 0))
    elif isinstance(found, ReportFormat):
        limits.check_document_size(size)
        yield read_report(file, found, name, options, zone_of)
    elif found == "json":
        limits.check_document_size(size)
        content = encoding.decode(text.read(text.encoding.start, size), text.encoding.name)
        yield _read_json(content, name, options, zone_of)
    elif isinstance(found, Table):
        yield from _read_delimited(text, size, found, name, options, zone_of)


def _read_json(content: str, name: str, options: ReadOptions, zone_of: ZoneOf) -> Chunk:
    pages: list[dict[str, Any]] = []
    items = json_text.items(content, wrappers=pages)
    chunk = Chunk("json")
    first = next(items, None)
    if first is None:
        return chunk
    if github.is_issue(first[1], options):
        return github.read_issues(chain([first], items), name, options, zone_of, pages)
    ObjectReader(name, options, zone_of).add_all(chunk, chain([first], items))
    return chunk


def _read_delimited(
    text: TextFile, size: int, table: Table, name: str, options: ReadOptions, zone_of: ZoneOf
) -> Iterator[Chunk]:
    records = Records(text, *table)
    line, names = next(iter(records), (0, None))
    if names is None:
        return
    body = (records.offset, records.line)
    try:
        if isinstance(names, BrokenRow):
            raise names.error
        if tracker_table.is_export(names, options):
            limits.check_document_size(size)
            whole = replace(text, final=True, limit=limits.MAX_ITEM_BYTES)
            yield tracker_table.read_export(
                names,
                lambda: Records(whole, table.delimiter, *body).whole(len(names)),
                name,
                options,
                zone_of,
            )
        else:
            state = TableState(names, table.delimiter, body)
            yield from read_table(text, name, options, zone_of, state, body)
    except InputError as error:
        raise type(error)(error.cause, line=error.line or line) from None


def read_message(data: bytes, name: str, options: ReadOptions, zone_of: ZoneOf) -> Chunk:
    """A queue message or an HTTP body: JSON Lines, one object, or an array. It never raises."""
    chunk = Chunk("jsonl")
    try:
        if len(data) > limits.MAX_REQUEST_BYTES:
            raise InputError(limits.too_large("the message", limits.MAX_REQUEST_BYTES))
        reader = ObjectReader(name, _checked(options) if options.columns else options, zone_of)
        body = data.rstrip()
        is_plain = body[:2] == b'{"' and not options.encoding and len(body) <= limits.MAX_LINE_BYTES
        if is_plain and b"\n" not in body and b"\r" not in body:
            reader.add_lines(chunk, [(1, body, 0)])
        else:
            _add_message(chunk, reader, data, options)
        if not chunk.events and not chunk.rejects and chunk.format != "json":
            raise InputError("the message is empty")
        chunk.notes += reader.take_notes()
    except InputError as error:
        text = data[: limits.EXCERPT_LENGTH].decode(errors="replace")
        return Chunk("jsonl", rejects=[reject(name, error.line, error.cause, text)])
    return chunk


def _add_message(chunk: Chunk, reader: ObjectReader, data: bytes, options: ReadOptions) -> None:
    found = encoding.detect(data[:8], options.encoding)
    content = encoding.decode(data[found.start :], found.name)
    opening = content[json_text.skip_gap(content) :].partition("\n")[0].rstrip()
    if opening[:1] == "[" or (opening[:1] == "{" and not opening.endswith("}")):
        try:
            reader.add_all(chunk, json_text.items(content))
        except InputError:
            # An object that never closes may be just the first of many lines.
            if opening[:1] == "[" or opening == "{":
                raise
            chunk.events, chunk.lines, chunk.rejects = [], [], []
        else:
            chunk.format = "json"
            return
    for run in jsonl.batches(TextFile(io.BytesIO(data), found, final=True).lines(), 0):
        reader.add_lines(chunk, run)
        limits.check_rows(len(chunk.events), chunk.rejects)


def read_fields(
    fields: Mapping[str, str], name: str, options: ReadOptions, zone_of: ZoneOf
) -> Chunk:
    """One event from fields that are named like a table's columns. It never raises."""
    chunk = Chunk("table")
    try:
        checked = _checked(options) if options.columns else options
        ObjectReader(name, checked, zone_of).add(chunk, 1, dict(fields))
    except InputError as error:
        chunk.rejects.append(reject(name, None, error.cause, ""))
    return chunk
