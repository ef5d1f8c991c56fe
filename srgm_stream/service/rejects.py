"""A running account of the input that stands set aside, and of what has been acknowledged."""

from bisect import bisect, insort
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping

from srgm_stream.config.schema import HTTP_SOURCE
from srgm_stream.domain.events import DEFAULT_PROJECT, Reject
from srgm_stream.formats.limits import MAX_PROJECTS
from srgm_stream.store.log import DELETED_EVENTS, LOST_EVENTS, Owner
from srgm_stream.store.reader import StoredReject

_KEPT = 20


class RejectBook:
    """A reject belongs to its project, or to its source where it doesn't reveal a project.

    One that may have held failures has a serial number. An acknowledgement has one from the same
    series, and covers the rejects with lower numbers.
    """

    def __init__(self) -> None:
        self.acknowledged: dict[Owner, int] = {}
        self._counts = Counter[Owner]()
        self._by_stream: defaultdict[str, Counter[Owner]] = defaultdict(Counter)
        self._latest: dict[Owner | str, deque[tuple[int, str, Reject]]] = {}
        self._number = 0
        self._serials: defaultdict[Owner, list[int]] = defaultdict(list)  # in rising order
        self._serials_by_stream: defaultdict[str, list[int]] = defaultdict(list)
        self._gaps: defaultdict[str, list[StoredReject]] = defaultdict(list)  # by project

    @property
    def has_serials(self) -> bool:
        """Whether an acknowledgement could have anything to cover."""
        return bool(self._serials or self._gaps)

    def add(self, row: StoredReject) -> Owner:
        source, stream, serial, reject = row
        owner: Owner = ("project", reject.project or "")
        if stream in (LOST_EVENTS, DELETED_EVENTS):
            self._gaps[owner[1]].append(row)
            return owner
        if reject.project is None or (owner not in self._counts and self._is_full()):
            owner = ("source", source)
        self._counts[owner] += 1
        self._by_stream[stream][owner] += 1
        self._number += 1
        for key in (owner, source):
            self._latest.setdefault(key, deque(maxlen=_KEPT)).append((self._number, stream, reject))
        if serial:
            insort(self._serials[owner], serial)
            self._serials_by_stream[stream].append(serial)
        return owner

    def forget(self, source: str, stream: str) -> set[Owner]:
        """Drop a stream's rejects, since it is read again, and return their owners."""
        owners = self._by_stream.pop(stream, Counter())
        self._counts.subtract(owners)
        keys: list[Owner | str] = [*owners, source] if owners else []
        for key in keys:
            kept = (item for item in self._latest.get(key, ()) if item[1] != stream)
            self._latest[key] = deque(kept, maxlen=_KEPT)
        if gone := set(self._serials_by_stream.pop(stream, ())):
            for owner in owners:
                self._serials[owner] = [n for n in self._serials[owner] if n not in gone]
        return set(owners)

    def names(self, project: str) -> bool:
        """Whether any reject or gap is known to be this project's."""
        return self._counts["project", project] > 0 or project in self._gaps

    def of_project(self, project: str, sources: Iterable[str]) -> tuple[int, tuple[Reject, ...]]:
        """How many rejects are or may be the project's, and the latest of them."""
        owners = owners_of(project, sources)
        latest = sorted(item for owner in owners for item in self._latest.get(owner, ()))
        return sum(self._counts[owner] for owner in owners), tuple(r for *_, r in latest[-_KEPT:])

    def of_source(self, source: str) -> tuple[Reject, ...]:
        return tuple(reject for *_, reject in self._latest.get(source, ()))

    def unacknowledged(self, project: str, sources: Iterable[str]) -> list[int]:
        """The serials of the rejects that block the project's release, in rising order."""
        own, found = self.acknowledged.get(("project", project), 0), list[int]()
        for owner in owners_of(project, sources):
            serials = self._serials.get(owner, [])
            found += serials[bisect(serials, max(own, self.acknowledged.get(owner, 0))) :]
        return sorted(found)

    def gaps(self, project: str) -> list[StoredReject]:
        """The gaps in the store that concern the project, and that it has not acknowledged."""
        own = self.acknowledged.get(("project", project), 0)
        return [gap for gap in self._gaps.get(project, ()) if gap.serial > own]

    def losses(self) -> list[Reject]:
        """The losses of events that are not yet acknowledged, one for each project and loss."""
        gaps = (gap for project in self._gaps for gap in self.gaps(project))
        return [gap.reject for gap in gaps if gap.stream == LOST_EVENTS]

    def settled(self, source: str, projects: Iterable[str], new: Mapping[Owner, int]) -> int:
        """Up to which serial all these projects of a source have acknowledged its rejects.

        A reject of unknown project may belong to a project that has yet to appear. But once all
        present projects have acknowledged it, it should not greet every later one.
        """
        known = {**self.acknowledged, **new}
        lowest = min((known.get(("project", name), 0) for name in projects), default=0)
        return max(lowest, known.get(("source", source), 0))

    def _is_full(self) -> bool:
        return len(self._counts) >= MAX_PROJECTS


def owners_of(project: str, sources: Iterable[str]) -> list[Owner]:
    """Whose rejects concern a project with these sources."""
    # A request that names no project is meant for the default one, whatever has fed that so far.
    sources = {*sources, HTTP_SOURCE} if project == DEFAULT_PROJECT else sources
    return [("project", project), *(("source", source) for source in sources)]
