"""Keeps the old rows of a deleted project out, when a source offers them again."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from srgm_stream.config.schema import HTTP_SOURCE, Config
from srgm_stream.domain.events import DERIVED_ID, REPORT_ID, TRACKER, Event, Reject
from srgm_stream.sources.base import Batch
from srgm_stream.store.log import EventLog

T = TypeVar("T")

_TESTING = ("failure", "progress", "heartbeat")


@dataclass
class _Deleted:
    """What is remembered of a project's deleted events."""

    hashes: set[int] = field(default_factory=set)  # of those that have an id
    had_failures: bool = False
    latest: float = 0.0  # the highest reading of a clock that counts from zero
    last_failure: float = -math.inf  # its timestamp


@dataclass
class Exclusions:
    left_out: set[int] = field(default_factory=set)  # indexes of the batch's events
    gaps: list[Reject] = field(default_factory=list)

    def rest_of(self, items: list[T]) -> list[T]:
        """The batch's events, or their lines, without those that are left out."""
        left_out = self.left_out
        return [x for index, x in enumerate(items) if index not in left_out] if left_out else items

    def to_store(self, events: list[Event], accepted: list[Event]) -> tuple[list[Event], list[int]]:
        """The events for the log, and the indexes of those among them that don't count.

        A row without an id is stored even if it is left out, because a file that is rewritten is
        compared with the rows that were stored from it.
        """
        if not self.left_out:
            return accepted, []
        counted = set(map(id, accepted))
        stored, ignored = list[Event](), list[int]()
        for index, event in enumerate(events):
            if index in self.left_out and event.id is None:
                ignored.append(len(stored))
                stored.append(event)
            elif id(event) in counted:
                stored.append(event)
        return stored, ignored


class Deletions:
    """Sources remember how far they have read, so most old rows never come here.

    Those that do are the rows with an id, which a source may repeat at will, and the rows without
    one that are entered again after an edit further up in their file.
    """

    def __init__(self, event_log: EventLog) -> None:
        self._log = event_log
        self._projects = event_log.deleted_projects()
        self._deleted: dict[str, _Deleted] | None = None

    def delete(self, project: str) -> None:
        self._log.delete(project)
        self._projects.add(project)
        self._deleted = None

    def had(self, project: str, derived_id: str) -> bool:
        """Whether a row that `send` named so was deleted with this project."""
        deleted = self._remembered().get(project) if project in self._projects else None
        return deleted is not None and hash(derived_id) in deleted.hashes

    def exclusions(self, batch: Batch, present: Container[str], config: Config) -> Exclusions:
        """Find the events that must not count. `present` holds the projects that exist."""
        result = Exclusions()
        by_project: defaultdict[str, dict[int, Event]] = defaultdict(dict)
        for index, event in enumerate(batch.chunk.events if self._projects else ()):
            if event.project in self._projects:
                by_project[event.project][index] = event
        for name, events in by_project.items():
            deleted = self._remembered().get(name) or _Deleted()
            old = {*_repeated(events, deleted, batch), *self._entered_again(events, name, batch)}
            if name not in present:
                new = [e for index, e in events.items() if index not in old and _is_testing(e)]
                if not new:
                    old = set(events)
                elif deleted.had_failures and _clock_goes_on(new, deleted, bool(old), config):
                    result.gaps.append(_gap(name, batch))
            result.left_out |= old
        return result

    def _entered_again(self, events: dict[int, Event], name: str, batch: Batch) -> Iterator[int]:
        edited = {seq: event for seq, event in batch.supersedes if event.project == name}
        uncounted = self._log.deleted_among(name, edited) if edited else []
        twins = Counter(_content(edited[seq]) for seq in uncounted)
        for index, event in events.items() if twins else ():
            if twins[content := _content(event)] > 0:
                twins[content] -= 1
                yield index

    def _remembered(self) -> dict[str, _Deleted]:
        """It takes a pass over the log, so it waits until a deleted project's name comes up."""
        if self._deleted is None:
            found: defaultdict[str, _Deleted] = defaultdict(_Deleted)
            for event in self._log.deleted_events():
                deleted = found[event.project]
                deleted.hashes.update(_hashes(event))
                deleted.latest = max(deleted.latest, event.time or event.rig_time or 0.0)
                if event.event == "failure" or event.failures:
                    deleted.had_failures = True
                    deleted.last_failure = max(deleted.last_failure, event.timestamp or -math.inf)
            self._deleted = found
        return self._deleted


def _repeated(events: dict[int, Event], deleted: _Deleted, batch: Batch) -> Iterator[int]:
    """The events whose id and content were among the deleted ones."""
    old = {
        (event.event, event.id)
        for event in events.values()
        # Someone who sends the same fix or triage again means it for the project as it is now.
        if (event.event in _TESTING or batch.source != HTTP_SOURCE)
        and not deleted.hashes.isdisjoint(_hashes(event))
    }
    # A second row under such an id was never stored, since it counted as a duplicate.
    return (index for index, event in events.items() if (event.event, event.id) in old)


def _hashes(event: Event) -> list[int]:
    """An id alone is not enough, since a new project of the same name may use its ids anew."""
    if event.id is None:
        return []
    # These two kinds of id are digests of the content.
    if event.id.startswith((REPORT_ID, DERIVED_ID)) and event.event in _TESTING:
        return [hash(event.id.partition("/")[0])]
    content = _content(event)
    return [hash((name, content)) for name in (event.id, event.issue_identity) if name]


def _content(event: Event) -> tuple[object, ...]:
    """What an event says, less its labels, which change with the reading options."""
    # A tracker's export may give only the minute where its API gives the second.
    minute = None if event.timestamp is None else event.timestamp // 60
    clocks = (event.time, event.exposure, minute)
    return event.event, *clocks, event.failures, event.cumulative, event.fingerprint


def _is_testing(event: Event) -> bool:
    """Only testing brings a project back. A tracker's clock moves with any issue, bug or not."""
    return event.event == "failure" if event.by == TRACKER else event.event in _TESTING


def _clock_goes_on(new: list[Event], deleted: _Deleted, beside_old: bool, config: Config) -> bool:
    """Whether the deleted test time would count again, now without its failures."""
    first = new[0]
    reading = first.rig_time if first.time is None else first.time
    if reading is not None:
        return beside_old or reading >= deleted.latest > 0
    if first.exposure is not None or first.report_seconds is not None:
        return False
    earliest = min(event.timestamp or math.inf for event in new)
    return earliest < deleted.last_failure or config.settings_for(first.project).start is not None


def _gap(project: str, batch: Batch) -> Reject:
    cause = (
        f"the project was deleted, and {batch.origin} goes on with its clock, "
        "so the earlier test time counts without its failures"
    )
    return Reject(batch.origin, None, cause, project=project)
