"""Text encodings. What a file marks is believed; a code page is never guessed."""

import codecs
import re
from collections.abc import Iterator
from itertools import count
from typing import BinaryIO, NamedTuple

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.limits import MIB
from srgm_stream.formats.problems import setting, shown

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes around a first Latin letter give a wide encoding away.
_ZEROS = (
    (regex(rb"[^\0]\0\0\0"), "utf-32-le"),
    (regex(rb"\0\0\0[^\0]\0\0\0"), "utf-32-be"),
    (regex(rb"[^\0]\0"), "utf-16-le"),
    (regex(rb"\0[^\0]\0"), "utf-16-be"),
)
_SYNTAX = '\r\n\t ,;"{}[]<>09az+\\u'
_UNDECODED = regex("[\ud800-\udfff]+")
# Letters that the Western and Central European code pages keep at the same byte.
_LATIN = {
    0xDC00 + byte: chr(byte)
    for byte in range(0xC0, 0x100)
    if chr(byte).isalpha() and bytes([byte]).decode("cp1250") == chr(byte)
}
_YAML_COMMENT = regex(r"(?m)^([^#\"'\n]*(?:(?:\"[^\"\n]*\"|'[^'\n]*')[^#\"'\n]*)*+)(?<!\S)#.*")
_YAML_CODING = regex(rb"#.{0,40}?coding[:=][ \t]*([-\w]+)")


class Encoding(NamedTuple):
    name: str
    start: int = 0  # the length of the byte-order mark

    @property
    def width(self) -> int:
        """Bytes in a line feed."""
        return len("\n".encode(self.name))


def detect(head: bytes, given: str | None) -> Encoding:
    """The encoding of a text with these first bytes. `given` is used where they don't tell."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return Encoding(name, len(mark))
    for zeros, name in _ZEROS:
        if zeros.match(head):
            return Encoding(name)
    return Encoding(lookup(given) if given else "utf-8")


def lookup(given: str) -> str:
    try:
        name = codecs.lookup(given).name
        if name.startswith(("utf-16", "utf-32")) and name.endswith(("le", "be")):
            return name
        if name in ("utf-8-sig", "utf-16", "utf-32"):
            return "utf-8"  # these have a mark, and the text showed none
        # Lines are cut before they are decoded, which needs ASCII to stand for itself.
        if _SYNTAX.encode().decode(name, "surrogateescape") == _SYNTAX and "2022" not in name:
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"the encoding {shown(given)} is not supported; see {setting('encoding')}")


def decode(data: bytes, encoding: str) -> str:
    """Decode, leaving each bad byte as a lone surrogate: it matters only in a value we read."""
    try:
        return data.decode(encoding, "surrogateescape")
    except UnicodeError:
        return data.decode(encoding, "replace")


def decode_blocks(file: BinaryIO, encoding: Encoding) -> Iterator[str]:
    """A whole file's text, a block at a time, with bad bytes spelt out."""
    decoder = codecs.getincrementaldecoder(encoding.name)("backslashreplace")
    file.seek(encoding.start)
    while block := file.read(MIB):
        yield decoder.decode(block)


def mend(text: str, remedy: str = f"set {setting('encoding')}") -> str:
    """Resolve the bytes that `decode` left, where they are plainly accents in Latin words."""
    if text.isascii():
        return text

    def accent(found: re.Match[str]) -> str:
        letters = found[0].translate(_LATIN)
        around = text[max(found.start() - 1, 0) : found.end() + 1]
        if len(letters) <= 2 and letters.isalpha() and re.search("[A-Za-z]", around):
            return letters
        sample = text[max(found.start() - 20, 0) : found.end() + 20][:200]
        if not all("\udc80" <= char <= "\udcff" for char in "".join(_UNDECODED.findall(sample))):
            raise InputError(f"{shown(sample)} is not valid Unicode")
        readable = _UNDECODED.sub("\ufffd", sample)
        raise InputError(
            f"{shown(readable)} is not UTF-8, and its code page can't be told; "
            f"{remedy}, such as cp1252, cp1251, gbk or cp932"
        )

    return _UNDECODED.sub(accent, text)


def decode_text(data: bytes, name: str) -> str:
    """The text of a YAML file. A code page is named by a first line `# encoding: cp1251`."""
    try:
        coding = _YAML_CODING.match(data)
        encoding = detect(data[:8], coding[1].decode() if coding else None)
        if encoding.name != "utf-8":
            return data[encoding.start :].decode(encoding.name)
        text = decode(data[encoding.start :], "utf-8")
        if _UNDECODED.search(text):
            text = _YAML_COMMENT.sub(r"\1", text)
        return "\n".join(map(_mend_config_line, text.split("\n"), count(1)))
    except UnicodeError as error:
        raise InputError(f"the text is not in the encoding that it marks: {error}", name) from None
    except InputError as error:
        raise InputError(error.cause, name, error.line) from None


def _mend_config_line(line: str, number: int) -> str:
    try:
        return mend(line, "")
    except InputError:  # Its message quotes the text, which may be a password.
        raise InputError(
            "the text is not UTF-8, and its code page can't be told; save the file as UTF-8, "
            "or begin it with a line like '# encoding: cp1251'",
            line=number,
        ) from None
