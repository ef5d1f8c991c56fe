"""How tests and their messages are spelt in the store."""

import hashlib
import re
import unicodedata

from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.rows import clean_text
from srgm_stream.formats.problems import printable

_LONGEST_NAME = 500
_LONGEST_MESSAGE = 200
_COLOUR = regex("[\x1b\x7f](?:\\[[0-9;]*m)?")  # The XML reader turns ESC into DEL.
_PRINTABLE = bytes(range(0x20, 0x7F))
_FOLDERS = regex(r".*[\\/]", re.DOTALL)


def clean_name(text: str) -> str:
    """A name without colour codes or odd spaces, and of a bounded length.

    Stored faults are found again by these names, so the result for a text must never change.
    """
    is_plain = text.isascii() and text.isprintable() and "  " not in text
    if is_plain and len(text) <= _LONGEST_NAME:
        return text.strip()
    text = unicodedata.normalize("NFC", " ".join(_COLOUR.sub("", printable(text)).split()))
    if len(text) > _LONGEST_NAME:
        text = f"{text[:400]}…{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return clean_text("test", text) or ""


def clean_names(texts: list[str]) -> list[str]:
    """As `clean_name` for each. Nearly always none needs a change, which one test of all shows."""
    joined = "".join(texts)
    is_plain = joined.isascii() and not joined.encode().translate(None, _PRINTABLE)
    if is_plain and " " in joined:
        is_plain = "  " not in f" {' '.join(texts)} "
    if is_plain and max(map(len, texts), default=0) <= _LONGEST_NAME:
        return texts
    return list(map(clean_name, texts))


def first_line(message: str) -> str:
    lines = _COLOUR.sub("", message[: 20 * _LONGEST_MESSAGE]).strip().splitlines() or [""]
    line = " ".join(printable(lines[0]).replace("\0", "").split())
    return line if len(line) <= _LONGEST_MESSAGE else line[: _LONGEST_MESSAGE - 1] + "…"


def file_name(path: str) -> str:
    """The last part of a path of any system. The folders differ from one machine to the next."""
    folders = _FOLDERS.match(path)
    return path[folders.end() :] if folders else path
