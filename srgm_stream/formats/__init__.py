"""Bytes to events. A format is recognised by its content, whatever the file is called."""

from srgm_stream.formats.chunk import Bookmark, Chunk, IncompleteInput, Origin, Remark
from srgm_stream.formats.fields.labels import branch_name, web_link
from srgm_stream.formats.notes import note_events
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.reader import read, read_fields, read_message
from srgm_stream.formats.tables.jsonl import write_event
from srgm_stream.formats.text.dates import parse_timestamp
from srgm_stream.formats.text.encoding import decode_text

__all__ = [
    "Bookmark",
    "Chunk",
    "IncompleteInput",
    "Origin",
    "ReadOptions",
    "Remark",
    "branch_name",
    "decode_text",
    "note_events",
    "parse_timestamp",
    "read",
    "read_fields",
    "read_message",
    "web_link",
    "write_event",
]
