"""JSON values out of a text that may hold several, as logs and paged exports do."""

import json
from collections.abc import Iterator
from typing import Any

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import IncompleteInput
from srgm_stream.formats.limits import MAX_NESTING

# What may stand between values: space, commas, comments, code fences and stray marks.
_GAP = regex(r"(?:[\s,\0\ufeff\x1a\x1e]+|(?://|#|```)[^\r\n]*)*+")
_CUT_TOKEN = regex(r"(?:t|tr|tru|f|fa|fal|fals|n|nu|nul|-|\.|[eE][+-]?|\\?u[\\\w]{0,10})?\s*")
_WRAPPERS = ("items", "events")
_DECODER = json.JSONDecoder(strict=False)
_TOO_DEEP = f"the JSON is nested deeper than the limit of {MAX_NESTING} levels"


def skip_gap(text: str, position: int = 0) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def items(
    text: str, line: int = 1, wrappers: list[dict[str, Any]] | None = None
) -> Iterator[tuple[int, Any]]:
    """Each item with its line. Arrays, and objects that only wrap one, are opened as they come.

    Such objects are added to `wrappers`, without their arrays.
    """
    position = counted = depth = brackets_passed = 0
    values = _Values(text)
    ending = "\n" if "\n" in text else "\r"
    while (position := skip_gap(text, position)) < len(text):
        line += text.count(ending, counted, position)
        counted = position
        if text[position] == "[" or (text[position] == "]" and depth):
            depth += 1 if text[position] == "[" else -1
            if depth > MAX_NESTING:
                raise InputError(_TOO_DEEP, line=line)
            position, brackets_passed = position + 1, brackets_passed + 1
            limits.check_rows(brackets_passed // 2)  # empty arrays give no item to be counted
            continue
        value, position = values.at(position, line)
        brackets = text.count("{", counted, position) + text.count("[", counted, position)
        if brackets + depth > MAX_NESTING and _is_deeper(value, MAX_NESTING - depth):
            raise InputError(_TOO_DEEP, line=line)
        inner = _unwrapped(value)
        if wrappers is not None and not (inner and inner[0] is value):
            wrappers.append({key: part for key, part in value.items() if key not in _WRAPPERS})
        for item in inner:
            yield line, item
    if depth:
        raise IncompleteInput("the JSON ends before its array is closed", line=line)


class _Values:
    """Decodes from a window on the text, so that one huge value can't fill the memory."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._limit = limits.MAX_JSON_ITEM_BYTES
        self._step = self._limit // 4
        self._move(0)

    def _move(self, start: int) -> None:
        self._start, self._window = start, self._text[start : start + self._limit + self._step]

    def at(self, position: int, line: int) -> tuple[Any, int]:
        """The value that begins here, and the position after it."""
        if position - self._start > self._step:
            self._move(position)
        try:
            value, end = _value(self._window, position - self._start, line)
        except IncompleteInput:
            if self._start + len(self._window) == len(self._text):
                raise
        else:
            if self._start + end - position <= self._limit:
                return value, self._start + end
        raise InputError(limits.too_large("a JSON object", self._limit), line=line)


def _value(text: str, position: int, line: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, position)
    except RecursionError:
        raise InputError(_TOO_DEEP, line=line) from None
    except json.JSONDecodeError as error:
        line += text.count("\n", position, min(error.pos, len(text.rstrip())))
        if error.msg.startswith("Unterminated") or _CUT_TOKEN.fullmatch(text, error.pos):
            raise IncompleteInput("the JSON ends in the middle of a value", line=line) from None
        cause = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        raise InputError(cause, line=line) from None
    except ValueError:
        raise InputError("a number has too many digits", line=line) from None


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels <= 0 or any(_is_deeper(child, levels - 1) for child in children)


def _unwrapped(value: Any) -> list[Any]:
    if isinstance(value, dict):
        for key in _WRAPPERS:
            # Any other key might be meant for the items, which would then be misread.
            if isinstance(value.get(key), list) and (len(value) == 1 or "total_count" in value):
                return list(value[key])
    return [value]
