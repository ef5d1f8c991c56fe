"""Reads every page of a list of issues that may change while it is read."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import limits
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.trackers.filters import Filters
from srgm_stream.formats.trackers.issues import Issue
from srgm_stream.sources.base import SourceDown
from srgm_stream.sources.trackers.api import TrackerApi

_MOST_PASSES = 6
# New issues can push a whole page of known ones along, but not page after page.
_MOST_PAGES_WITHOUT_NEWS = 20


@dataclass
class IssueListing:
    """Each issue as it was last seen, by its name. `bad` holds the cause of each unreadable one."""

    issues: dict[str, Issue] = field(default_factory=dict)
    bad: dict[str, str] = field(default_factory=dict)
    changed: set[str] = field(default_factory=set)  # the issues that differ from the stored ones
    newest: float | None = None  # the latest time of update, by the tracker's clock
    is_empty: bool = True
    first_page: frozenset[str] = frozenset()
    fields: set[str] = field(default_factory=set)  # the folded names of the issues' fields


def names_on(page: list[Any], api: TrackerApi) -> frozenset[str]:
    return frozenset(str(api.name_of(item)) for item in page if isinstance(item, dict))


class Lister:
    """`known` holds the hash of each issue that is stored already, by its name."""

    def __init__(
        self, api: TrackerApi, notation: Notation, zone: tzinfo, known: Mapping[str, int]
    ) -> None:
        self._api = api
        self._known = known
        self._notation = notation
        self._zone = zone
        self._filters = Filters(notation.options)
        self.listing = IssueListing()

    def read(self, pages: Callable[[], Iterable[list[Any]]]) -> IssueListing:
        """Read the list, and read it again until no issue can have been passed over.

        When an issue on an earlier page is deleted or leaves the query, all later ones move up,
        and one of them slips onto a page that was already read. So a pass is known to have been
        whole only if the next pass still finds all its issues. One page is whole by itself.
        """
        before: set[str] | None = None
        for _ in range(_MOST_PASSES):
            names, count = self._read_once(pages())
            if count == 1 or (before is not None and before <= names):
                return self.listing
            before = names
        raise SourceDown("issues kept leaving the list while it was read, so some may be missing")

    def _read_once(self, pages: Iterable[list[Any]]) -> tuple[set[str], int]:
        names: set[str] = set()
        count = without_news = 0
        for page in pages:
            count, size = count + 1, len(names)
            names.update(map(self._add, page))
            if count == 1:
                self.listing.first_page = names_on(page, self._api)
            without_news = without_news + 1 if len(names) == size else 0
            if without_news > _MOST_PAGES_WITHOUT_NEWS:
                raise SourceDown("the tracker names page after page, but they hold nothing new")
            if len(names) > limits.MAX_DOCUMENT_ROWS:
                raise SourceDown(f"there are over {limits.MAX_DOCUMENT_ROWS:,} issues to read")
        return names, count

    def _add(self, item: Any) -> str:
        listing, values = self.listing, item if isinstance(item, dict) else {}
        listing.is_empty = False
        given = label_text(self._api.name_of(values))
        name = given or f"without a number ({hashlib.sha256(ascii(item).encode()).hexdigest()[:8]})"
        with suppress(ValueError, OverflowError):
            updated = datetime.fromisoformat(str(self._api.updated_of(values))).timestamp()
            listing.newest = max(updated, listing.newest or updated)
        if self._api.options.columns:
            inner = values.get("fields")
            listing.fields.update(map(fold, [*values, *(inner if isinstance(inner, dict) else ())]))
        try:
            if given is None:
                raise InputError("the issue has no number or key")
            if issue := self._api.parse(values, self._notation, self._zone):
                # What these raise concerns this issue alone, and must not stop the others.
                self._filters.counts(issue)
                self._filters.projects_of(issue)
                listing.issues[name] = issue
                if self._known.get(name) != hash(issue):
                    listing.changed.add(name)
            listing.bad.pop(name, None)
        except InputError as error:
            listing.bad[name] = error.cause
        return name
