"""Spreadsheets: xlsx, and also xls, xlsb and ods."""

import io
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Chunk, IncompleteInput
from srgm_stream.formats.fields.records import Row
from srgm_stream.formats.fields.rows import ZoneOf
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import listed, setting, shown
from srgm_stream.formats.tables import header
from srgm_stream.formats.tables.table import EventTable, Memory
from srgm_stream.formats.text.numerals import StoredNumber
from srgm_stream.formats.trackers import export_table as tracker_table

_LOADER = Path(__file__).with_name("sheet_loader.py")
_LONGEST_LOAD = 300  # seconds


class _Sheet(msgspec.Struct):
    name: str
    rows: list[tuple[int, list[str | int | float]]] | None  # None where it wasn't asked for

    def cells(self, start: int = 0) -> Iterator[Row]:
        for line, row in islice(self.rows or (), start, None):
            yield line, [cell if isinstance(cell, str) else _number(cell) for cell in row]


class _Loaded(msgspec.Struct):
    sheets: list[_Sheet] = []
    too_large: bool = False
    error: str = ""


def _number(value: float) -> str:
    if abs(value) < 2**53 and value == int(value):
        return str(int(value))
    return StoredNumber(value)


WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of the two kinds
_PARTS = {"xl", "content.xml"}  # Every workbook of Excel or LibreOffice has one of these.


def _unpacked_size(data: bytes) -> int:
    if not data.startswith(b"PK"):
        return len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        cause = "the workbook has no table of contents: it is cut off, or still being written"
        raise IncompleteInput(cause) from None
    if _PARTS.isdisjoint(member.filename.partition("/")[0].lower() for member in members):
        raise InputError("this is a zip archive, not a workbook; unpack it first")
    return sum(member.file_size for member in members)


def _load(data: bytes, wanted: str) -> list[_Sheet]:
    size = _unpacked_size(data)
    if size > limits.MAX_WORKBOOK_BYTES:
        raise InputError(limits.too_large("the unpacked workbook", limits.MAX_WORKBOOK_BYTES))
    memory = 384 * limits.MIB + 16 * size
    command = [sys.executable, "-P", _LOADER, wanted, str(limits.MAX_SHEET_CELLS), str(memory)]
    try:
        done = subprocess.run(
            list(map(str, command)), input=data, capture_output=True, timeout=_LONGEST_LOAD
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise InputError(f"the workbook couldn't be unpacked: {type(error).__name__}") from None
    if done.returncode == 0:
        loaded = msgspec.msgpack.decode(done.stdout, type=_Loaded)
    elif b"alloc" in done.stderr or b"MemoryError" in done.stderr:
        loaded = _Loaded(too_large=True)
    else:
        loaded = _Loaded(error=f"its reader stopped with status {done.returncode}")
    if loaded.too_large:
        raise InputError(
            f"a sheet is too large: the limit is {limits.MAX_SHEET_CELLS:,} cells, empty ones "
            f"included; clear any stray cell far from the table, or set {setting('sheet')}"
        )
    if loaded.error:
        raise InputError(f"this is not a workbook that can be read: {loaded.error}")
    return loaded.sheets


def _header_index(sheet: _Sheet, options: ReadOptions) -> int | None:
    best, found = 0, None
    for index, (_, cells) in enumerate(islice(sheet.cells(), limits.MAX_TITLE_ROWS + 1)):
        score = header.score(cells, options)
        if score and score >= best:
            header.check_titles(islice(sheet.cells(), index), cells)
            best, found = score, index
        elif found is not None:
            break
    return found


def _choose(sheets: list[_Sheet], options: ReadOptions) -> tuple[_Sheet, int]:
    if options.sheet and all(sheet.rows is None for sheet in sheets):
        names = listed([sheet.name for sheet in sheets], 50)
        raise InputError(
            f"{setting('sheet')} is {shown(options.sheet)}, but the sheets are {names}"
        )
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        raise InputError("the sheet is empty" if options.sheet else "the workbook is empty")
    tables = [(s, index) for s in filled if (index := _header_index(s, options)) is not None]
    if len(tables) > 1:
        names = listed([sheet.name for sheet, _ in tables], 50)
        raise InputError(f"several sheets hold data ({names}); choose one with {setting('sheet')}")
    if not tables:
        error = header.no_header(list(islice(filled[0].cells(), limits.MAX_TITLE_ROWS + 1)))
        raise InputError(f"sheet {shown(filled[0].name)}: {error.cause}", line=error.line)
    return tables[0]


def first_rows(data: bytes, options: ReadOptions, most: int) -> list[list[str]]:
    """The top of the sheet that is most like a table, for a preview."""
    filled = [sheet for sheet in _load(data, options.sheet or "") if sheet.rows]
    tables = [sheet for sheet in filled if _header_index(sheet, options) is not None]
    return [row for sheet in (tables or filled)[:1] for _, row in islice(sheet.cells(), most)]


def read_workbook(data: bytes, name: str, options: ReadOptions, zone_of: ZoneOf) -> Chunk:
    sheets = _load(data, options.sheet or "")
    sheet, index = _choose(sheets, options)
    line, names = next(sheet.cells(index))

    def rows() -> Iterator[Row]:
        return sheet.cells(index + 1)

    try:
        if tracker_table.is_export(names, options):
            chunk = tracker_table.read_export(names, rows, name, options, zone_of)
        else:
            chunk = Chunk("workbook")
            # Numbers kept as text are in the author's notation, which nothing here gives away.
            table = EventTable(names, rows, name, options, zone_of, "\t", Memory())
            for row in rows():
                table.add(chunk, *row)
                limits.check_rows(len(chunk.events), chunk.rejects)
            chunk.notes += table.notes(chunk.events)
    except InputError as error:
        raise type(error)(error.cause, line=error.line or line) from None
    if len(sheets) > 1 and not options.sheet:
        chunk.notes.insert(0, f"read only the sheet {shown(sheet.name)}; see {setting('sheet')}")
    return chunk
