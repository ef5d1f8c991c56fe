"""Events as JSON objects: one a line, or in an array."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Bookmark, Chunk
from srgm_stream.formats.fields.quick_rows import (
    LABELLED_WORDS,
    CleanRow,
    LabelledRow,
    QuickBuilder,
)
from srgm_stream.formats.fields.rows import EventBuilder, ZoneOf
from srgm_stream.formats.fields.words import (
    EVENT_WORDS,
    OPTIONAL_WORDS,
    Layout,
    chosen,
    is_harmless,
    mapping,
    unused_words,
)
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import listed, reject, setting, shown
from srgm_stream.formats.text import json_text
from srgm_stream.formats.text.encoding import decode
from srgm_stream.formats.text.lines import Line, Overlong, TextFile, lines_done
from srgm_stream.formats.text.notation import Notation

_MOST_EXTRA_KEYS = 32
_MOST_LAYOUTS = 256
_MOST_REJECTS_A_LINE = 20
_LABEL_KEY = regex(f'"(?:{"|".join(sorted(LABELLED_WORDS))})"'.encode())


@lru_cache(maxsize=64)
def _decoder(base: type[CleanRow], extra_keys: frozenset[str]) -> Callable[[bytes], Any]:
    """Decodes a clean row that may also have these keys. Any other key makes it fail."""
    names = {f"extra{index}": key for index, key in enumerate(extra_keys)}
    fields: list[Any] = [(name, msgspec.Raw, msgspec.Raw()) for name in names]
    row = msgspec.defstruct("Row", fields, bases=(base,), rename=names)
    decode_row: Callable[[bytes], Any] = msgspec.json.Decoder(row).decode

    def decode_shallow_row(raw: bytes) -> Any:
        if raw.count(b"{") + raw.count(b"[") > limits.MAX_NESTING:
            raise ValueError("the skipped values may be nested too deep")
        return decode_row(raw)

    return decode_shallow_row if extra_keys else decode_row


class ObjectReader:
    """Adds JSON objects to a chunk, as events or as rejects."""

    def __init__(
        self, name: str, options: ReadOptions, zone_of: ZoneOf, text: TextFile | None = None
    ) -> None:
        """`text` is the file of JSON Lines that the objects come from, if they do."""
        self._name = name
        self._options = options
        first_times = partial(self._first_times, text) if text else None
        self._builder = EventBuilder(Notation(options), zone_of, first_times)
        self._quick_builder = QuickBuilder(self._builder)
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._extra_keys: frozenset[str] = frozenset()
        # Settings that give a key another meaning rule out the decoder, which knows only ours.
        self._is_plain = not (options.columns or options.date_format) and all(
            map(is_harmless, (*options.ignore_columns, *options.effort_columns))
        )
        self._has_labels = bool(self._builder.defaults)

    def _quick_path(self) -> tuple[Callable[[bytes], Any], Callable[[Any], Event | None]]:
        """The decoder and the builder for rows like those that were seen so far."""
        if self._has_labels:
            return _decoder(LabelledRow, self._extra_keys), self._quick_builder.labelled
        return _decoder(CleanRow, self._extra_keys), self._quick_builder.plain

    def _first_times(self, text: TextFile) -> Iterator[Any]:
        for _, raw, _ in islice(text.lines(is_whole=is_whole_object), limits.CHUNK_ROWS):
            with suppress(InputError):
                for _, item in json_text.items(decode(raw, "utf-8")):
                    index = (
                        self._layout(tuple(item)).columns.get("time")
                        if type(item) is dict
                        else None
                    )
                    if index is not None and (time := list(item.values())[index]) is not None:
                        yield time

    def take_notes(self) -> list[str]:
        return self._builder.take_notes()

    def unused_settings(self) -> list[str]:
        """A warning for each key that a setting names, and that no object so far has had."""
        named = {
            word: key
            for word, key in mapping(self._options).items()
            if word in EVENT_WORDS or word in OPTIONAL_WORDS
        }
        return unused_words(self._options) + [
            f"{setting('columns')} names {shown(key)}, which the first objects do not have"
            for key in named.values()
            if self._layouts and not any(chosen(keys, key) for keys in self._layouts)
        ]

    def add_lines(self, chunk: Chunk, lines: Sequence[Line]) -> None:
        # A queue's message is often one line, which leaves no second row to learn for.
        self._has_labels = self._has_labels or bool(lines and _LABEL_KEY.search(lines[0][1]))
        parse, quick = self._quick_path()
        add_event, add_line, is_plain = chunk.events.append, chunk.lines.append, self._is_plain
        for number, raw, _ in lines:
            try:
                event = quick(parse(raw)) if is_plain else None
            except (ValueError, msgspec.DecodeError):
                event = None
            if event is None:
                self._add_line(chunk, number, raw)
                parse, quick = self._quick_path()
            else:
                add_event(event)
                add_line(number)

    def add_all(self, chunk: Chunk, items: Iterable[tuple[int, Any]]) -> None:
        """Add the items of a document, each with its line."""
        for line, item in items:
            self.add(chunk, line, item)
            limits.check_rows(len(chunk.events), chunk.rejects)
        chunk.notes += self.unused_settings() + self.take_notes()

    def _add_line(self, chunk: Chunk, number: int, raw: bytes) -> None:
        text = decode(raw, "utf-8")
        try:
            if isinstance(raw, Overlong):
                raise InputError(limits.too_large("the line", limits.MAX_LINE_BYTES))
            most_rejects = len(chunk.rejects) + _MOST_REJECTS_A_LINE
            for _, item in json_text.items(text):
                if len(chunk.rejects) == most_rejects:
                    raise InputError("the line has too many bad items; the rest of it is unread")
                self.add(chunk, number, item)
        except InputError as error:
            chunk.rejects.append(reject(self._name, number, error.cause, text.lstrip("\0")))

    def add(self, chunk: Chunk, line: int, item: Any) -> None:
        layout = project = None
        try:
            if not isinstance(item, dict):
                raise InputError(f"an event is a JSON object, not {shown(item)}")
            cells = list(item.values())
            layout = self._layout(tuple(item))
            project = self._builder.project_of(layout, cells)
            if item and not layout.columns and "rig_time" not in layout.optional:
                raise InputError(
                    "the object is neither an event nor a GitHub issue: its keys are "
                    f"{listed(list(item))}; set {setting('columns')}, as in time=elapsed, "
                    "or export a tracker's issues as CSV"
                )
            values = self._builder.values(layout, cells)
            chunk.events.append(self._builder.build(layout, cells, values))
            chunk.lines.append(line)
        except InputError as error:
            text = json.dumps(item, ensure_ascii=False)
            project = project or self._project_despite_keys(item)
            kind = self._builder.kind_of(layout, list(item.values())) if layout else None
            chunk.rejects.append(reject(self._name, line, error.cause, text, project, kind))

    def _project_despite_keys(self, item: Any) -> str | None:
        if not isinstance(item, dict) or "project" not in item or self._options.columns:
            return None
        return self._builder.project_of(self._layout(("project",)), [item["project"]])

    def _layout(self, keys: tuple[str, ...]) -> Layout:
        if layout := self._layouts.get(keys):
            return layout
        if len(keys) > limits.MAX_COLUMNS:
            raise InputError(f"the object has more than the limit of {limits.MAX_COLUMNS} keys")
        options = self._options
        if sum(map(len, keys)) >= 10_000:
            return Layout.of(keys, options, table=False)
        layout, skippable = _shared_layout(
            keys,
            tuple(options.columns.items()),
            tuple(options.ignore_columns),
            tuple(options.effort_columns),
        )
        if len(self._layouts) < _MOST_LAYOUTS:
            self._layouts[keys] = layout
            self._has_labels = self._has_labels or not LABELLED_WORDS.isdisjoint(keys)
            extra = self._extra_keys | skippable
            if len(extra) <= _MOST_EXTRA_KEYS:
                self._extra_keys = extra
        return layout


@lru_cache(maxsize=_MOST_LAYOUTS)
def _shared_layout(
    keys: tuple[str, ...],
    columns: tuple[tuple[str, str], ...],
    ignored: tuple[str, ...],
    covariates: tuple[str, ...],
) -> tuple[Layout, frozenset[str]]:
    """A layout and its keys that need no reading. Each message has a reader of its own."""
    options = ReadOptions(columns=dict(columns), ignore_columns=ignored, effort_columns=covariates)
    layout = Layout.of(keys, options, table=False)
    unread = (key for index, key in enumerate(keys) if index not in layout.covariates.values())
    return layout, frozenset(filter(_can_skip, unread))


def _can_skip(key: str) -> bool:
    nameable = key.isascii() and key.isprintable() and not {'"', "\\"} & set(key)
    return bool(key) and nameable and is_harmless(key)


def is_whole_object(raw: bytes) -> bool:
    """Whether a line with no ending yet is already all that it will be."""
    text = decode(raw, "utf-8").strip()
    try:
        return text[:1] + text[-1:] == "{}" and isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False


def read_lines(
    text: TextFile, name: str, options: ReadOptions, zone_of: ZoneOf, start: Bookmark
) -> Iterator[Chunk]:
    reader = ObjectReader(name, options, zone_of, text)
    for run in batches(text.lines(start.offset, start.line, is_whole_object), start.offset):
        chunk = Chunk("jsonl", bookmark=Bookmark(run[-1][2], lines_done(run[-1])))
        reader.add_lines(chunk, run)
        if run[0][0] == 1:
            chunk.notes += reader.unused_settings()
        if not start.offset:  # A followed log would repeat them with each new line.
            chunk.notes += reader.take_notes()
        yield chunk


def batches(lines: Iterator[Line], offset: int) -> Iterator[list[Line]]:
    """Runs of lines, cut short where the lines are so long that a full run would be large."""
    step = limits.CHUNK_ROWS // 100
    run: list[Line] = []
    while part := list(islice(lines, step)):
        run += part
        if len(run) >= limits.CHUNK_ROWS or run[-1][2] - offset > 8 * limits.MIB:
            yield run
            offset, run = run[-1][2], []
    if run:
        yield run


def write_event(event: Event) -> bytes:
    """The JSON line that reads back as this event.

    >>> write_event(Event("web", timestamp=86400.5))
    b'{"project":"web","event":"failure","timestamp":"1970-01-02T00:00:00.500000Z"}\\n'
    """
    fields = {"project": event.project, "event": event.event} | msgspec.to_builtins(event)
    if event.timestamp is not None:
        fields["timestamp"] = datetime.fromtimestamp(event.timestamp, UTC)
    return msgspec.json.encode(fields) + b"\n"
