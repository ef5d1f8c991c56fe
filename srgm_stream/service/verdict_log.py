"""Keeps each change of a verdict, as the daemon gave it."""

import threading
from contextlib import suppress

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.release import VerdictChange
from srgm_stream.domain.text import iso_date
from srgm_stream.service.hub import Hub
from srgm_stream.store.log import StorageError

_MOST_BLOCKERS = 20


class VerdictLog:
    """Changes are stored once a second, so that no request for a verdict waits for the disk."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._lock = hub, threading.Lock()
        self._waiting: list[tuple[str, str | None, VerdictChange]] = []
        with hub.log.reading() as store:
            self._latest = {key: _gist(change) for key, change in store.latest_verdicts().items()}

    def note(self, assessment: Assessment, branch: str | None, now: float) -> None:
        """`branch` is None for the project's own verdict."""
        release, key = assessment.release, (assessment.project, branch)
        # While input is still being read, as after each restart, there is no verdict to keep.
        if any(blocker.code == "backlog" for blocker in release.blockers):
            return
        build, blockers = release.candidate.build if release.candidate else None, release.blockers
        date = iso_date(round(now, 3)) or ""
        change = VerdictChange(
            date,
            build,
            release.ready,
            blockers[:_MOST_BLOCKERS],
            assessment.branch,
            assessment.exposure,
        )
        if self._latest.get(key) != (gist := _gist(change)):
            with self._lock:
                self._latest[key] = gist
                self._waiting.append((*key, change))

    def forget(self, project: str) -> None:
        with self._lock:
            self._latest = {key: gist for key, gist in self._latest.items() if key[0] != project}
            self._waiting = [entry for entry in self._waiting if entry[0] != project]

    def flush(self) -> None:
        """Call it with the writer's lock held. What can't be stored waits for the next call."""
        with self._lock, suppress(StorageError):
            if self._waiting:
                self._hub.log.add_verdicts(self._waiting)
                self._waiting = []

    def page(
        self, project: str, branch: str | None, offset: int, limit: int
    ) -> tuple[tuple[VerdictChange, ...], int]:
        """The changes from this offset on, the latest first, and how many there are in all."""
        with self._lock, self._hub.log.reading() as store:
            new = [change for *key, change in self._waiting[::-1] if key == [project, branch]]
            shown = new[offset : offset + limit]
            rest = (max(offset - len(new), 0), limit - len(shown))
            stored, total = store.verdicts(project, branch, *rest)
        return (*shown, *stored), total + len(new)


def _gist(change: VerdictChange) -> object:
    return change.build, change.ready, frozenset((b.code, b.requirement) for b in change.blockers)
