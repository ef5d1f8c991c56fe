"""Polls a tracker for the issues that changed.

A poll is committed whole, together with the position from which the next one goes on. One that is
cut off leaves nothing behind, and the source holds the release until a poll has been completed.
"""

import hashlib
import math
import time
from collections import defaultdict
from collections.abc import Iterable

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from srgm_stream.domain.events import TRACKER, Event
from srgm_stream.formats import Chunk, ReadOptions
from srgm_stream.formats.chunk import Origin, Remark
from srgm_stream.formats.fields import words
from srgm_stream.formats.fields.labels import DefaultLabels
from srgm_stream.formats.problems import reject
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.trackers import summary
from srgm_stream.formats.trackers.events import IssueEvents, sole_project, state
from srgm_stream.runtime.logs import hide
from srgm_stream.sources.base import Batch, Health, Inlet, SourceDown
from srgm_stream.sources.trackers.api import Answer, Refused
from srgm_stream.sources.trackers.listing import IssueListing, Lister, names_on
from srgm_stream.sources.trackers.options import TrackerSource
from srgm_stream.sources.trackers.session import WAKE_SECONDS, Session
from srgm_stream.sources.trackers.vanished import vanished

# A change may show in a tracker's search some time after the time that it bears.
_OVERLAP_SECONDS = 600.0
# An import, a renamed label or a new permission changes the list, but no time of update.
_FULL_READ_SECONDS = 86_400.0
_LONGEST_PROGRESS_GAP = 3_600.0
_PAUSE_WHILE_DOWN = 30.0


class Position(Struct, frozen=True):
    """It is stored, so later releases must read it."""

    options: str = ""  # a digest of the read options; under others, every issue is judged anew
    since: float | None = None  # all changes before this time of the tracker's clock are stored
    read_fully_at: float = 0.0
    had_issues: bool = False
    projects: frozenset[str] = frozenset()  # those in which a bug has counted
    set_aside: dict[str, str] = {}  # the cause, by issue
    name: str = ""  # that of the source
    listed: int = 0  # the number of issues at the last full read
    first_page: frozenset[str] = frozenset()  # the names on the first page of the full list


class TrackerPoller:
    def __init__(self, source: TrackerSource, inlet: Inlet) -> None:
        self._source = source
        self._inlet = inlet
        # The source's other keys, such as `every`, don't change what an issue means.
        values = {key: getattr(source, key) for key in ReadOptions.__struct_fields__}
        self._options = replace(ReadOptions(**values), columns=words.mapping(source))
        self._api = source.api()
        self._stream = source.stream
        self._position = self._stored_position()
        self._session = Session(source.name, inlet, source.every)
        self._known: dict[str, int] = {}
        self._poll_due = self._progress_due = -math.inf
        self._progress_gap = source.every / 2

    def close(self) -> None:
        self._session.close()

    def poll(self) -> None:
        self._session.report()
        if (wait := self._poll_due - time.monotonic()) > 0:
            self._inlet.wait(min(wait, WAKE_SECONDS))
            return
        pause = self._source.every
        try:
            self._poll()
        except SourceDown as error:
            # If this were raised, the daemon would ask again within seconds. A tracker may lock
            # an account for that.
            self._session.report(Health(up=False, detail=str(error)))
            pause = pause if isinstance(error, Refused) else min(pause, _PAUSE_WHILE_DOWN)
        self._poll_due = time.monotonic() + pause

    def _stored_position(self) -> Position:
        stored = self._inlet.positions(self._stream).get(self._stream)
        position = msgspec.json.decode(stored, type=Position) if stored else Position()
        if position.name != self._source.name:
            position = replace(position, name=self._source.name, listed=0)
        digest = hashlib.sha256(msgspec.json.encode(self._options)).hexdigest()
        if position.options == digest:
            return position
        return replace(position, options=digest, since=None, projects=frozenset())

    def _poll(self) -> None:
        token = self._source.token()
        hide(self._source.secrets())
        self._session.begin(self._api.credentials(token) if token else {})
        before, began = self._position, time.monotonic()
        is_progress_due = began >= self._progress_due
        is_recent = 0 <= time.time() - before.read_fully_at < _FULL_READ_SECONDS
        is_full = before.since is None or not is_recent

        first_page = before.first_page if is_full else self._first_page()
        # An issue that is deleted or hidden is no change that the tracker would list.
        lost, new = before.first_page - first_page, first_page - before.first_page
        is_full = is_full or len(lost) > min(len(new), len(before.first_page) // 2)
        listing = self._list(None if is_full else before.since)
        # Each poll reaches back to the newest issue of the one before, so it should never be empty.
        if listing.is_empty and not is_full:
            is_full, listing = True, self._list(None)
        if listing.is_empty and before.had_issues:
            raise SourceDown("no issue is listed any more; check the query and the token's rights")

        listed = len(listing.issues.keys() | listing.bad.keys()) if is_full else before.listed
        if 2 * listed < before.listed:
            raise SourceDown(
                f"only {listed:,} of {before.listed:,} issues are still listed; check the query "
                "and the token's rights, or if that is meant, give the source a new name"
            )
        rows = [listing.issues[name] for name in (listing.issues if is_full else listing.changed)]
        may_have_moved = rows and sole_project(self._options) is None
        found = state(rows, self._options, self._projects_by_key() if may_have_moved else {})
        counted_in = {event.project for event in found.events if event.event == "failure"}
        after = Position(
            before.options,
            self._next_since(listing, time.monotonic() - began),
            time.time() if is_full else before.read_fully_at,
            not listing.is_empty,
            before.projects | counted_in,
            self._set_aside(listing),
            before.name,
            listed if is_full else max(listed, len(self._known.keys() | listing.issues.keys())),
            listing.first_page if is_full else first_page,
        )
        chunk = self._chunk(found, listing, is_full)
        chunk.events += self._progress(after.projects if is_progress_due else counted_in)
        if chunk.events or chunk.notes or after != before:
            name, position = self._source.name, msgspec.json.encode(after)
            self._inlet.add(Batch(name, self._stream, name, chunk, position))
        self._session.report(Health())
        self._position = after
        if is_full:
            self._known = {name: self._known.get(name, 0) for name in listing.issues}
        self._known.update((name, hash(listing.issues[name])) for name in listing.changed)
        if is_progress_due:
            # The first steps are short, so that whoever has just set this up sees the time move.
            self._progress_gap = min(2 * self._progress_gap, _LONGEST_PROGRESS_GAP)
            self._progress_due = began + self._progress_gap

    def _projects_by_key(self) -> dict[str, set[str]]:
        """The projects in which each bug has been stored."""
        projects = defaultdict[str, set[str]](set)
        for _, event in self._inlet.stored(self._stream):
            if event.event == "failure" and event.id:
                projects[event.id].add(event.project)
        return projects

    def _first_page(self) -> frozenset[str]:
        page = next(self._api.pages(self._session.get, None), [])
        return names_on(page, self._api)

    def _list(self, since: float | None) -> IssueListing:
        zone = self._inlet.zone_of(self._options.project)
        lister = Lister(self._api, Notation(self._options), zone, self._known)

        def get(url: str) -> Answer:
            if lister.listing.changed:
                self._session.fall_behind("a poll has found changes, and is not yet complete")
            return self._session.get(url)

        return lister.read(lambda: self._api.pages(get, since))

    def _next_since(self, listing: IssueListing, duration: float) -> float | None:
        """A time, by the tracker's own clock, that is surely before this poll began.

        The newest change may have come while the poll ran, or may bear a mistaken date.
        """
        if listing.newest is None:
            return None
        began = min(listing.newest - duration // 60 * 60, self._session.began_at)
        return max(began - _OVERLAP_SECONDS, 0.0)

    def _set_aside(self, listing: IssueListing) -> dict[str, str]:
        """Reject each bad issue once, and take that back when the issue has been corrected."""
        before, project = self._position.set_aside, sole_project(self._options)
        corrected = (before.keys() & listing.issues.keys()) - listing.bad.keys()
        news = {name: cause for name, cause in listing.bad.items() if before.get(name) != cause}
        for name in sorted({*corrected, *news}):
            origin, chunk = f"{self._source.name}, issue {name}", Chunk("json")
            if name in news:
                chunk.rejects.append(reject(origin, None, news[name], "", project))
            stream = f"{self._stream}#{name}"
            self._inlet.add(Batch(self._source.name, stream, origin, chunk, forget_rejects=True))
        return {name: cause for name, cause in (before | news).items() if name not in corrected}

    def _chunk(self, found: IssueEvents, listing: IssueListing, is_full: bool) -> Chunk:
        notes, warned = [], list(summary.warnings(found, self._options))
        is_first = self._poll_due == -math.inf
        if is_full and (is_first or not listing.is_empty):
            notes.append(f"counted {len(found.counted)} of {len(found.issues)} issues as bugs")
            notes += [*found.filters.notes(), *summary.caveats(found)]
            warned += self._api.unused_fields(self._options, listing.fields)
            warned += (f"{key} has no effect on a poll" for key in self._source.unused_keys())
            if not found.counted and not self._position.projects:
                warned.append("no issue counts as a bug, and no test time passes until one does")
        chunk = Chunk("github", found.events, notes=[*notes, *map(Remark, warned)])
        if is_full and not listing.bad:
            keys = {issue.key for issue in found.issues}
            retractions, gone = vanished(self._inlet, self._stream, keys)
            chunk.events += retractions
            chunk.notes += map(Remark, gone)
        projects = {*self._position.projects, *(event.project for event in found.events)}
        chunk.origin = Origin(self._source.name.replace("/", " "), tuple(sorted(projects)), is_full)
        return chunk

    def _progress(self, projects: Iterable[str]) -> list[Event]:
        """Until this poll began, there was no bug but those that it found.

        That is said only of projects in which a bug has counted, since a mistaken filter or query
        would otherwise look like flawless software.
        """
        now = round(self._session.began_at, 3)
        event = Event("", "progress", timestamp=now, id=f"poll:{now}", by=TRACKER)
        labels = DefaultLabels(self._options).of("progress")
        return [replace(event, project=project, **labels) for project in sorted(projects)]
