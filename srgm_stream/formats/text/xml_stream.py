"""An XML document's elements, read in one pass and without the text that nobody needs.

Expat is used directly because it can pass over text without keeping it (a report's logs are most
of its size), and because it tells a document that ends too soon from one that is malformed.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Set
from typing import BinaryIO
from xml.parsers import expat

from msgspec import Struct

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import IncompleteInput
from srgm_stream.formats.text import encoding

_DECLARED = regex(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
# Test output is full of terminal codes, which XML forbids both raw and as references.
_FORBIDDEN = regex("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CONTROL_BYTES = bytes(set(range(0x20)) - set(b"\t\n\r"))
_REFERENCE = regex(r"&#(?:x([0-9a-fA-F]{1,8})|([0-9]{1,10}));")
_LONGEST_REFERENCE = 13
# Tools that fill in a template leave the ampersand of an address unescaped.
_BARE_AMPERSAND = regex(r"&(?![A-Za-z]\w{0,10};|#[0-9]{1,10};|#x[0-9a-fA-F]{1,8};)", re.ASCII)
_ENDS_EARLY = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_LONGEST_TEXT = 2_000
_ROOT = regex(r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+<(?:[\w.-]+:)?([\w.-]+)", re.S)


class MoreFollows(InputError):
    """The document has ended, but the text goes on."""


class Element(Struct, gc=False):
    """A tag, without its prefix. `text` is the start of its text, if that was asked for."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: "list[Element] | tuple[()]" = ()
    text: str = ""

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def find(self, *path: str) -> "Iterator[Element]":
        """The elements at this path of tags below this one."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.find(*path[1:]) if path[1:] else (child,)

    def text_at(self, *path: str) -> str:
        return next((element.text for element in self.find(*path)), "")


class Wanted(Struct, frozen=True):
    """What a format needs of a document. Each set holds tags."""

    rows: Set[str]  # These count towards the limit on a document's rows.
    texts: Set[str] = frozenset()  # The text of these is kept.
    skipped: Set[str] = frozenset()  # These are dropped with all that they hold.
    watch: Callable[[str, dict[str, str]], None] | None = None  # It sees each tag that is dropped.


class Document(Struct):
    root: Element
    digest: str  # It is the same however the file's encoding and line endings were changed.
    comments: list[str]  # These are the short ones that the root holds directly.


def root_tag(head: str) -> str:
    """The first tag of a text that begins like this, or "" if it is not XML."""
    found = _ROOT.match(head)
    return found[1] if found else ""


def _legal(reference: re.Match[str]) -> str:
    code = int(reference[1], 16) if reference[1] else int(reference[2])
    if code in (9, 10, 13) or 0x20 <= code < 0xD800 or 0xE000 <= code < 0xFFFE:
        return reference[0]
    if code < 0x20:
        return "\x7f" if code == 0x1B else ""  # ESC stays marked, so its colour code can be cut
    return reference[0] if 0x10000 <= code <= 0x10FFFF else f"\\u{code:x}"


def encoding_of(file: BinaryIO, given: str | None) -> encoding.Encoding:
    file.seek(0)
    head = file.read(1024)
    if not given and (declared := _DECLARED.match(head)):
        given = declared[1].decode()
    return encoding.detect(head, given)


def _without_forbidden(text: str) -> str:
    if text.isascii():  # This is several times as fast as the pattern.
        return text.encode().translate(None, _CONTROL_BYTES).decode()
    return _FORBIDDEN.sub("", text)


def _blocks(file: BinaryIO, given: str | None) -> Iterator[bytes]:
    held, has_begun = "", False
    for block in encoding.decode_blocks(file, encoding_of(file, given)):
        text = held + _without_forbidden(block.replace("\x1b", "\x7f"))
        if not has_begun:
            text = text.lstrip()
            has_begun = bool(text)
        cut = text.rfind("&", -_LONGEST_REFERENCE)
        text, held = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield _well_formed(text)
    yield _well_formed(held)


def _well_formed(text: str) -> bytes:
    return _REFERENCE.sub(_legal, _BARE_AMPERSAND.sub("&amp;", text)).encode()


class _Builder:
    """Makes the tree from the parser's calls."""

    def __init__(self, parser: expat.XMLParserType, wanted: Wanted) -> None:
        self._top = Element("", {}, 0)
        self.comments: list[str] = []
        self._parser = parser
        self._wanted = wanted
        self._open = [self._top]
        self._counts: defaultdict[str, int] = defaultdict(int)
        self._skipped_levels = 0
        self._reading = self._top
        self._build()

    def _build(self) -> None:
        """Most of the time is spent in these two handlers, so they use only local names."""
        parser, opened, counts, deepest = self._parser, self._open, self._counts, limits.MAX_NESTING
        usual = self._wanted.rows

        def start(tag: str, attributes: dict[str, str]) -> None:
            element = Element(tag, attributes, parser.CurrentLineNumber)
            if (tag not in usual or len(opened) > deepest) and not self._keeps(element):
                return
            counts[element.tag] += 1
            parent = opened[-1]
            if parent.children:
                parent.children.append(element)
            else:
                parent.children = [element]
            opened.append(element)

        def end(_tag: str) -> None:
            opened.pop()

        self._handlers = parser.StartElementHandler, parser.EndElementHandler = start, end

    def _keeps(self, element: Element) -> bool:
        self._check_depth()
        element.tag = element.tag.rpartition(":")[2]
        parser = self._parser
        if element.tag in self._wanted.skipped and len(self._open) > 1:
            parser.StartElementHandler, parser.EndElementHandler = self._skip, self._end_skipped
            self._skip(element.tag, element.attributes)
            return False
        if element.tag in self._wanted.texts:
            self._reading = element
            parser.CharacterDataHandler = self._add_text
        return True

    def _skip(self, tag: str, attributes: dict[str, str]) -> None:
        self._check_depth()
        if self._wanted.watch:
            self._wanted.watch(tag, attributes)
        self._counts[""] += 1
        self._skipped_levels += 1

    def _end_skipped(self, _tag: str) -> None:
        self._skipped_levels -= 1
        if not self._skipped_levels:
            self._parser.StartElementHandler, self._parser.EndElementHandler = self._handlers

    def _add_text(self, text: str) -> None:
        element = self._reading
        if element is self._open[-1] and len(element.text) < _LONGEST_TEXT:
            element.text = (element.text + text).lstrip()[:_LONGEST_TEXT]
        else:
            self._parser.CharacterDataHandler = None

    def comment(self, text: str) -> None:
        if len(self._open) == 2 and len(text) < 100:
            self.comments.append(text.strip())
            del self.comments[:-20]

    def _check_depth(self) -> None:
        if len(self._open) + self._skipped_levels > limits.MAX_NESTING:
            raise InputError(
                f"the XML is nested deeper than the limit of {limits.MAX_NESTING} levels",
                line=self._parser.CurrentLineNumber,
            )

    def check_limits(self) -> None:
        limits.check_rows(max(self._counts[tag] for tag in self._wanted.rows))
        if sum(self._counts.values()) > limits.MAX_XML_TAGS:
            raise InputError(f"the XML has more tags than the limit of {limits.MAX_XML_TAGS:,}")

    def take_root(self) -> Element:
        """The handlers refer to each other, so the tree would outlive its use if they kept it."""
        (root,), self._top.children = self._top.children or [self._top], ()
        self._reading = self._top
        return root


def parse(
    file: BinaryIO,
    given_encoding: str | None,
    wanted: Wanted,
    rewrite: Callable[[bytes], bytes] = bytes,
) -> Document:
    """`rewrite` may change each block of UTF-8 on its way to the parser, but not the digest."""
    parser = expat.ParserCreate("utf-8")
    builder = _Builder(parser, wanted)

    def doctype(_name: str, _system: str | None, _public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise InputError(
                "the DOCTYPE declares entities or defaults, which are never expanded",
                line=parser.CurrentLineNumber,
            )

    parser.CommentHandler = builder.comment
    parser.StartDoctypeDeclHandler = doctype
    # This makes a stray &nbsp; no error. With no handler for external entities, none is fetched.
    parser.UseForeignDTD(True)
    digest, fed = hashlib.sha256(), 0
    try:
        for block in _blocks(file, given_encoding):
            digest.update(block.translate(None, b"\r\n"))
            rewritten = rewrite(block)
            parser.Parse(rewritten, False)
            builder.check_limits()
            fed += len(rewritten)
            if fed - parser.CurrentByteIndex > limits.MAX_ITEM_BYTES:
                cause = limits.too_large("an XML tag", limits.MAX_ITEM_BYTES)
                raise InputError(cause, line=parser.CurrentLineNumber)
        parser.Parse(b"", True)
        builder.check_limits()
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause in _ENDS_EARLY:
            cause = "the XML ends too soon: the file is cut off, or still being written"
            raise IncompleteInput(cause, line=error.lineno) from None
        if cause == expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT:
            cause = "more follows the end of the report; give each report a file of its own"
            raise MoreFollows(f"not well-formed XML: {cause}", line=error.lineno) from None
        if cause == expat.errors.XML_ERROR_INVALID_TOKEN:
            cause = f"a character is out of place at column {error.offset + 1}"
        raise InputError(f"not well-formed XML: {cause}", line=error.lineno) from None
    return Document(builder.take_root(), digest.hexdigest()[:32], builder.comments)
