"""The first rows of a table, with what each column is read as, for choosing columns on the page."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import ReadOptions, limits
from srgm_stream.formats.fields import words
from srgm_stream.formats.reports.registry import format_of
from srgm_stream.formats.tables import header, workbook
from srgm_stream.formats.tables.workbook import WORKBOOK_MARKS
from srgm_stream.formats.text import encoding, json_text
from srgm_stream.formats.trackers.export_table import is_export, tracker_columns
from srgm_stream.sources.files.input_file import input_file

_MOST_TABLES = 3
_MOST_FILES_TRIED = 20
_ROWS_SHOWN = 5
_MOST_COLUMNS = 60
_LONGEST_CELL = 60
_HEAD_BYTES = 1 << 17
_ROWS_READ = limits.MAX_TITLE_ROWS + 1 + _ROWS_SHOWN

Rows = list[list[str]]


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    read_as: str | None  # our word for it, if it has one
    chosen: bool  # That word comes from the setting `columns`.
    ignored: bool
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Preview:
    file: str
    columns: list[Column]


def previews(files: Iterable[str], options: ReadOptions) -> list[Preview]:
    """One preview for each distinct header. Test reports have no columns, and get none."""
    found: dict[tuple[str, ...], Preview] = {}
    for file in islice(files, _MOST_FILES_TRIED):
        # Whatever is wrong with a file is reported when it is read in earnest.
        with suppress(InputError):
            if rows := _from_header_on(_first_rows(file, options), options):
                found.setdefault(tuple(rows[0]), Preview(file, _columns(rows, options)))
        if len(found) == _MOST_TABLES:
            break
    return list(found.values())


def _first_rows(path: str, options: ReadOptions) -> Rows:
    with input_file(Path(path).open("rb"), path) as file:
        head = file.read_at(0, _HEAD_BYTES)
        if head.startswith(WORKBOOK_MARKS):
            return workbook.first_rows(file.read_at(0, file.size()), options, _ROWS_READ)
    code = encoding.detect(head[:8], options.encoding)
    text = encoding.decode(head[code.start :], code.name)
    if format_of(text) or text.lstrip().startswith("<") or "\0" in text:
        return []
    if text.lstrip().startswith(("{", "[")):
        return _json_rows(text)
    lines = [line for line in text.splitlines()[:_ROWS_READ] if line.strip()]
    given = header.given_delimiter(options)
    splits = [header.best_split(line, given, options) for line in lines]
    if not splits:
        return []
    _, delimiter, _ = max(splits, key=lambda split: (split[0], len(split[2])))
    return [header.best_split(line, delimiter, options)[2] for line in lines]


def _json_rows(text: str) -> Rows:
    objects = []
    with suppress(InputError):  # The text may end in the middle of an object.
        for _, item in islice(json_text.items(text), _ROWS_SHOWN):
            if isinstance(item, dict):
                objects.append(item)
    keys = list(dict.fromkeys(key for item in objects for key in item))
    return [keys, *([str(item.get(key, "")) for key in keys] for item in objects)] if keys else []


def _from_header_on(rows: Rows, options: ReadOptions) -> Rows:
    """The header is the row with most known names, or else the first of the fullest rows."""
    if not rows:
        return []
    ranks = [(header.score(row, options), sum(bool(cell.strip()) for cell in row)) for row in rows]
    start = ranks.index(max(ranks))
    return rows[start : start + 1 + _ROWS_SHOWN]


def _columns(rows: Rows, options: ReadOptions) -> list[Column]:
    names, *body = rows
    meanings, mapped = _meanings(names, options), words.mapping(options)
    ignored = {index for name in options.ignore_columns for index in words.chosen(names, name)}
    return [
        Column(
            _legible(name).strip(),
            meanings.get(index),
            meanings.get(index) in mapped,
            index in ignored,
            [_legible(row[index][:_LONGEST_CELL]) if index < len(row) else "" for row in body],
        )
        for index, name in enumerate(names[:_MOST_COLUMNS])
        if name.strip()
    ]


def _meanings(names: Sequence[str], options: ReadOptions) -> dict[int, str]:
    if is_export(names, options):
        claims = tracker_columns(names, options)
    else:
        optional = words.optional_columns(names, options)
        claims = {word: [index] for word, index in optional.items()}
        claims |= words.event_columns(names, options, table=True)
    claims |= {word: words.chosen(names, name) for word, name in words.mapping(options).items()}
    return {index: word for word, indices in claims.items() for index in indices}


def _legible(text: str) -> str:
    try:
        return encoding.mend(text)
    except InputError:
        return text.encode(errors="replace").decode()
