"""Telling the format of a text from its first lines."""

from typing import Literal, NamedTuple

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.fields.records import Row
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.reports import unread
from srgm_stream.formats.reports.registry import ReportFormat, format_of
from srgm_stream.formats.tables import header
from srgm_stream.formats.tables.jsonl import is_whole_object
from srgm_stream.formats.text import json_text
from srgm_stream.formats.text.encoding import decode
from srgm_stream.formats.text.lines import Overlong, TextFile
from srgm_stream.formats.trackers import github

_HEAD_BYTES = 1 << 16
# An array, an object that is laid out over lines, or a page of GitHub's search.
_JSON_DOCUMENT = regex(r'\[\s*(?:[\[\]{]|\Z)|\{[ \t]*[\r\n]+\s*["}]|\{\s*"total_count"')


class Table(NamedTuple):
    """Where a table's header begins."""

    delimiter: str
    offset: int
    line: int


Found = Table | ReportFormat | Literal["json", "jsonl"] | None


def recognise(text: TextFile, options: ReadOptions) -> Found:
    """None if there is nothing to read, or too little so far to tell."""
    data = text.read(text.encoding.start, _HEAD_BYTES)
    head = decode(data[: len(data) - len(data) % text.encoding.width], text.encoding.name)
    if report_format := format_of(head):
        return report_format
    unread.check_text(head)
    start = json_text.skip_gap(head)
    if _JSON_DOCUMENT.match(head, start):
        return "json"
    if head[start:].strip() == "{":
        return "json" if text.final else None
    return _by_lines(text, options)


def _by_lines(text: TextFile, options: ReadOptions) -> Found:
    delimiter = header.given_delimiter(options)
    titles: list[Row] = []
    best, table = 0, None
    offset = 0
    for number, raw, end in text.lines(is_whole=is_whole_object):
        begins, offset = offset, end
        line = decode(raw, "utf-8").lstrip("\0\ufeff\x1e")
        if header.is_blank([line.strip(",;|")]):
            continue
        if not table and line.lstrip().startswith("{"):
            return "json" if _is_issue(line, options) else "jsonl"
        if isinstance(raw, Overlong) and not table:
            raise InputError(limits.too_large("the line", text.limit), line=number)
        if not table and (declared := header.declared_delimiter(line)):
            delimiter = delimiter or declared
            continue
        score, used, cells = header.best_split(line, delimiter, options)
        # Of header-like rows in a run, the lower is the header and the upper names its groups.
        if score and score >= best:
            header.check_titles(titles, cells)
            best, table = score, Table(used, begins, number - 1)
        elif table:
            return table
        elif len(titles) < limits.MAX_TITLE_ROWS:
            titles.append((number, cells[: limits.MAX_COLUMNS + 1]))
        else:
            break
    if table:
        return table
    if titles and (text.final or _holds_data(titles)):
        raise header.no_header(titles)
    return None


def _is_issue(line: str, options: ReadOptions) -> bool:
    try:
        return github.is_issue(next(json_text.items(line), (0, None))[1], options)
    except InputError:
        return False


def _holds_data(titles: list[Row]) -> bool:
    """Whether these rows are too much like data for a header to be still on its way."""
    values = [[header.is_value(cell) for cell in cells if cell.strip()] for _, cells in titles]
    return len(titles) > 10 or sum(map(any, values)) > 3 or any(row and all(row) for row in values)
