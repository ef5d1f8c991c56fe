"""Finding a table's header among titles and notes."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.fields.records import NO_DELIMITER, Row, split_line
from srgm_stream.formats.fields.words import CLOCKS, event_columns, optional_columns
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import listed, setting
from srgm_stream.formats.text import dates, numerals
from srgm_stream.formats.trackers.export_table import is_export, tracker_columns

_DELIMITERS = (",", ";", "\t", "|")
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_SEP_LINE = regex(r'"?sep=([^"\r\n])"?\s*', re.IGNORECASE)


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(" \t\r\n\0\x1a\xa0\ufeff")


def is_value(cell: str) -> bool:
    return bool(numerals.readings(cell) or dates.readings(cell, UTC))


def score(cells: Sequence[str], options: ReadOptions) -> int:
    """How many of these cells are column names that we know, or 0 if they make no header."""
    if len(cells) > limits.MAX_COLUMNS:
        return 0
    if is_export(cells, options):
        columns = tracker_columns(cells, options)
    else:
        columns = event_columns(cells, options, table=True)
        if not any(word in columns for word in CLOCKS):
            if (index := optional_columns(cells, options).get("rig_time")) is None:
                return 0
            columns["rig_time"] = [index]
    # "Date, 2 March 2026" is a note above the table.
    if len(columns) == 1 and any(map(is_value, cells)):
        return 0
    return len(columns)


def given_delimiter(options: ReadOptions) -> str | None:
    if options.delimiter is None:
        return None
    delimiter = _NAMED.get(options.delimiter.lower(), options.delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{setting('delimiter')} must be one character, or 'tab'")
    return delimiter


def declared_delimiter(line: str) -> str | None:
    """The separator in the `sep=;` line that some programs write for Excel."""
    found = _SEP_LINE.fullmatch(line)
    return found[1] if found else None


def best_split(
    line: str, delimiter: str | None, options: ReadOptions
) -> tuple[int, str, list[str]]:
    """The score, separator and cells of the most header-like way to cut a line."""
    choices = [delimiter] if delimiter else [d for d in _DELIMITERS if d in line] or [NO_DELIMITER]
    splits = [(d, split_line(line, d)) for d in choices]
    scored = [(score(cells, options), d, cells) for d, cells in splits]
    best = max(scored, key=lambda split: (split[0], len(split[2])))
    # Words between spaces are more often a title, so every one of them must be known.
    words = line.split(maxsplit=20)
    if not best[0] and not delimiter and len(words) > 1 and score(words, options) == len(words):
        return len(words), " ", words
    return best


def check_titles(titles: Iterable[Row], names: Sequence[str]) -> None:
    """What stands above a header is skipped, so it must not be rows of the table."""
    width = sum(map(bool, names))
    for line, cells in titles:
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) == width > 1 and all(map(is_value, filled)):
            raise InputError("this row of data stands above the header; move it", line=line)


class NoHeader(InputError):
    """Text of no known format, which may hold no events at all."""


def _likely_code_page(text: str) -> str | None:
    """Only to show names legibly. Latin words seldom have three accented letters in a row."""
    if re.search("[\udc80-\udcff]{3}", text):
        return "cp1251"
    return "cp1252" if re.search("[\udc80-\udcff]", text) else None


def no_header(rows: Sequence[Row]) -> InputError:
    """Explain why none of these first rows is a header, by the one that is most like one."""
    line, cells = max(rows, key=lambda row: sum(map(bool, row[1])))
    for number, row in rows:
        if len(row) > limits.MAX_COLUMNS:
            cause = f"the row has more columns than the limit of {limits.MAX_COLUMNS:,}"
            return InputError(cause, line=number)
    names = [cell.strip() for cell in cells if cell.strip()]
    if names and all(map(is_value, names)):
        return InputError("the table has no header; add one, such as 'time,failures'", line=line)
    searched = ""
    if len(rows) >= limits.MAX_TITLE_ROWS:
        searched = (
            f". A header is sought only within the limit of {limits.MAX_TITLE_ROWS} title rows"
        )
    if page := _likely_code_page("".join(names)):
        names = [name.encode(errors="surrogateescape").decode(page, "replace") for name in names]
        searched += f". The text is not UTF-8, so set {setting('encoding')} too, perhaps to {page}"
    return NoHeader(
        "this is not JSON or a test report, and as a table it has no column time, interval, "
        f"exposure, timestamp or created. Its columns seem to be {listed(names)}: set "
        f"{setting('columns')}, as in time=Week, or {setting('delimiter')}{searched}",
        line=line,
    )
