"""The one writer: takes batches into the log and the projects."""

import logging
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from srgm_stream.config.schema import CLOCK_SOURCE, Config
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event, Reject
from srgm_stream.engine.portfolio import Admission, Portfolio
from srgm_stream.formats.notes import log_level
from srgm_stream.formats.trackers.filters import VERSION_PLACEHOLDER
from srgm_stream.service.acknowledgements import Numbering
from srgm_stream.service.conditions import Conditions, with_successors
from srgm_stream.service.deletions import Deletions, Exclusions
from srgm_stream.service.locks import FairLock, ProjectLocks
from srgm_stream.service.rejects import RejectBook, owners_of
from srgm_stream.service.screening import without_secrets
from srgm_stream.sources.base import NOTES_STREAM, Batch, Health
from srgm_stream.store.log import DELETED_EVENTS, STORE_SOURCE, Entry, EventLog, Owner, StorageError
from srgm_stream.store.reader import StoredReject, StoredRun

log = logging.getLogger(__name__)

_REJECTS_LOGGED = 10  # of one commit; `export --rejected` has them all


@dataclass
class Feed:
    """Where a project's events come from, and how its refits stand."""

    sources: frozenset[str] = frozenset()
    last_event_at: float | None = None
    last_refit_at: float | None = None
    refit_basis: tuple[int, int] | None = None  # failures and regressions at the latest refit


class _Replayed(NamedTuple):
    portfolio: Portfolio
    feeds: dict[str, Feed]


@dataclass
class Outcome(Admission):
    exclusions: Exclusions = field(default_factory=Exclusions)
    repeated: bool = False  # its receipt was already stored


@dataclass
class Changes:
    """The projects that changed, kept apart for each reader of such news."""

    # In order of change, each with the number of its latest change.
    to_publish: dict[str, int] = field(default_factory=dict)
    to_save: set[str] = field(default_factory=set)
    signal: threading.Event = field(default_factory=threading.Event)
    count: int = 0

    def note(self, names: Collection[str], save: bool = True) -> None:
        """Call it with the state's lock held."""
        self.count += 1
        self.to_publish.update(dict.fromkeys(names, self.count))
        self.to_save.update(names if save else ())
        self.signal.set()


class Hub:
    """It has three kinds of lock, which `service.locks` puts in order.

    A project is read and changed only under its own lock, which may be held for long. The log is
    used under `lock`, the writer's. All else that readers need is under `state`, which is held
    only for a moment.
    """

    def __init__(self, event_log: EventLog, config: Config) -> None:
        self.projects, self.lock, self.state = ProjectLocks(), FairLock(), threading.RLock()
        self.restored = threading.Event()  # The daemon clears it until it has read the log.
        self.restored.set()
        self.log = event_log
        self.config = config
        self.portfolio = self._new_portfolio()
        self.feeds: dict[str, Feed] = {}  # of the projects that have a stored event
        self.rejects = RejectBook()
        self.changes = Changes()
        self.health: dict[str, Health] = {}
        self.outcomes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.storage_error: str | None = None
        self.closed = False
        self._deletions = Deletions(event_log)
        self._suspect: set[str] = set()  # projects that may hold events which the log lacks
        self._rebuilt: dict[frozenset[int], _Replayed] = {}  # by the events that they leave out

    @property
    def is_sound(self) -> bool:
        """Whether the projects hold just what the log does."""
        return not self._suspect

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Hold the lock of a project, and of those that it borrows from."""
        self.restored.wait()
        with self.projects.of((name, *self.portfolio.lenders_of(name))):
            yield

    @contextmanager
    def writing(self, batches: Sequence[Batch]) -> Iterator[None]:
        """Hold all that `commit` needs for these batches.

        The projects of a file that was edited are rebuilt first, while others go on taking input.
        """
        edits = [pair for batch in batches for pair in batch.supersedes]
        edited, seqs = {event.project for _, event in edits}, frozenset(seq for seq, _ in edits)
        names = edited.union(*([event.project for event in b.chunk.events] for b in batches))
        self.restored.wait()
        with self.projects.of(names):
            try:
                if edits:
                    self._rebuilt[seqs] = self._replayed(edited, seqs)
                with self.lock:
                    yield
            finally:
                self._rebuilt.pop(seqs, None)

    def commit(self, batches: Sequence[Batch], health: Mapping[str, Health]) -> list[Outcome]:
        """Make batches durable, or raise StorageError and keep nothing of them. See `writing`.

        A batch that supersedes events must come first.
        """
        self.check_storage()
        outcomes = self._store(batches) if batches else []
        self.report(health)
        return outcomes

    def conditions(self) -> Conditions:
        with self.state:
            return Conditions(dict(self.health), self.storage_error)

    def sources_of(self, name: str) -> frozenset[str]:
        """Those that have fed the project, and those that the config points at it."""
        meant = (source.name for source in self.config.sources if _names(source.project, name))
        return self.feeds[name].sources.union(meant)

    def possible_sources(self, name: str) -> Collection[str]:
        """The sources whose rejects of unknown project may be this project's."""
        return with_successors(self.sources_of(name), self.health)

    def knows(self, project: str, name: str) -> bool:
        """Whether the project has an event with this id, or had one when it was deleted."""
        found = self.portfolio.projects.get(project)
        return (found is not None and found.ledger.knows(name)) or self._deletions.had(
            project, name
        )

    def report(self, health: Mapping[str, Health]) -> None:
        for name, state in health.items():
            with self.state:
                before = self.health.get(name)
                if before is None or before == state:
                    continue
                self.health[name] = state
            self.changes.signal.set()
            if not state.up and (before.up or before.detail != state.detail):
                log.error("Source %s is down: %s", name, state.detail)
            elif state.up and not before.up:
                log.info("Source %s is up", name)

    def check_storage(self) -> None:
        """Raise StorageError while the log can't be written."""
        if self.closed:
            raise StorageError("the daemon is stopping")
        if self.storage_error is not None:
            self._discard_unstored()
            self.log.check_writable()
            self.storage_error = None
            self.changes.signal.set()
            log.info("The event log can be written again")

    def delete(self, name: str) -> bool:
        """Delete a project, or raise StorageError. False if nothing is known of it."""
        self.check_storage()
        if name not in self.feeds and not self.rejects.names(name):
            return False
        self._deletions.delete(name)
        if self.rejects.names(name):
            self.load_rejects()
        self._swap_in([name], _Replayed(self._new_portfolio(), {}))
        log.info("Project %s was deleted", name)
        return True

    def load_rejects(self) -> None:
        book = RejectBook()
        book.acknowledged = self.log.acknowledged()
        for row in self.log.rejects():
            book.add(row._replace(reject=without_secrets(row.reject)))
        self.rejects = book

    def replay(self, runs: Iterable[StoredRun]) -> None:
        """Take in events that are already in the log, before anyone reads the projects."""
        with self.state:
            self.changes.note(_replay(runs, _Replayed(self.portfolio, self.feeds)))

    def _new_portfolio(self) -> Portfolio:
        return Portfolio(lambda name: self.config.settings_for(name))

    def _store(self, batches: Sequence[Batch]) -> list[Outcome]:
        now, receipts = time.time(), dict[str, str]()
        try:
            outcomes = [self._admit(batch, receipts) for batch in batches]
            entries, acknowledged = self._entries(batches, outcomes)
            self.log.commit(entries, now, acknowledged)
        except Exception as error:
            self._suspect.update(e.project for batch in batches for e in batch.chunk.events)
            self.storage_error = str(error) or type(error).__name__
            self.changes.signal.set()
            log.error("Taking no input until this passes: %s", self.storage_error)
            self._discard_unstored()
            raise StorageError(self.storage_error) from error
        self._suspect = set()
        with self.state:
            self._account(batches, outcomes, now)
            self._enter_rejects(entries, acknowledged)
        return outcomes

    def _admit(self, batch: Batch, receipts: dict[str, str]) -> Outcome:
        chunk = batch.chunk
        if batch.receipt is not None:
            key, digest = batch.receipt
            known, refused = self.log.receipt(key)
            known = receipts.get(key, known)
            if known is not None and digest in (known, ""):
                taken = max(len(chunk.events) + len(chunk.rejects) - len(refused), 0)
                return Outcome([], taken, [*map(without_secrets, refused)], repeated=True)
            receipts[key] = digest
        exclusions = self._deletions.exclusions(batch, self.portfolio.projects, self.config)
        if batch.supersedes:
            self._suspect.update(event.project for _, event in batch.supersedes)
            seqs = frozenset(seq for seq, _ in batch.supersedes)
            self._swap_in(
                self._suspect, self._rebuilt.get(seqs) or self._replayed(self._suspect, seqs)
            )
            log.warning("%s: %d earlier rows were edited out", batch.origin, len(batch.supersedes))
        events, lines = exclusions.rest_of(chunk.events), exclusions.rest_of(chunk.lines)
        result = self.portfolio.admit(events, lines, batch.origin)
        rejects = sorted([*chunk.rejects, *result.rejects], key=lambda reject: reject.line or 0)
        duplicates = result.duplicates + len(exclusions.left_out)
        return Outcome(result.accepted, duplicates, [*map(without_secrets, rejects)], exclusions)

    def _entries(
        self, batches: Sequence[Batch], outcomes: Sequence[Outcome]
    ) -> tuple[list[Entry], dict[Owner, int]]:
        """What to write to the log: an entry for each batch, and the acknowledgements in them."""
        entries: list[Entry] = []
        numbering = Numbering(self.log, self.rejects.has_serials, self.rejects.acknowledged)
        for batch, outcome in zip(batches, outcomes, strict=True):
            if outcome.repeated:
                continue
            entries.append(_entry(batch, outcome, numbering.serials(batch, outcome.rejects)))
            if gaps := outcome.exclusions.gaps:
                serials = [self.log.next_serial() for _ in gaps]
                entries.append(Entry(STORE_SOURCE, DELETED_EVENTS, (), gaps, serials=serials))
        acknowledged = numbering.acknowledged
        projects = {name for _, name in acknowledged}.intersection(self.feeds)
        for source in {source for name in projects for source in self.possible_sources(name)}:
            fed = [name for name in self.feeds if source in self.possible_sources(name)]
            acknowledged["source", source] = self.rejects.settled(source, fed, acknowledged)
        return entries, acknowledged

    def _account(self, batches: Sequence[Batch], outcomes: Sequence[Outcome], now: float) -> None:
        fed: defaultdict[str, set[str]] = defaultdict(set)
        for batch, outcome in zip(batches, outcomes, strict=True):
            if batch.stream == NOTES_STREAM:
                self.changes.note({event.project for event in outcome.accepted})
                continue
            counts = self.outcomes[batch.source]
            counts["accepted"] += len(outcome.accepted)
            counts["duplicate"] += outcome.duplicates
            if outcome.repeated:
                continue
            counts["rejected"] += len(outcome.rejects)
            fed[batch.source].update([event.project for event in outcome.accepted])
            # Every message of a queue may repeat a note, so those are shown with the project alone.
            is_message = batch.chunk.origin is None and batch.chunk.format in ("json", "jsonl")
            for note in () if is_message else batch.chunk.notes:
                log.log(log_level(note, batch.chunk), "%s: %s", batch.origin, note)
        for source, names in fed.items():
            _note_arrivals(_Replayed(self.portfolio, self.feeds), names, source, now)
            self.changes.note(names)

    def _enter_rejects(self, entries: Sequence[Entry], acknowledged: Mapping[Owner, int]) -> None:
        self.rejects.acknowledged.update(acknowledged)
        owners, rejects = set(acknowledged), list[Reject]()
        for entry in entries:
            if entry.forget_rejects:
                owners |= self.rejects.forget(entry.source, entry.stream)
            for reject, serial in zip(entry.rejects, entry.serials, strict=True):
                owners.add(
                    self.rejects.add(StoredReject(entry.source, entry.stream, serial, reject))
                )
            rejects += entry.rejects
        if owners:
            self.changes.note(self._projects_of(owners))
        for reject in rejects[:_REJECTS_LOGGED]:
            log.warning("Set aside: %s", InputError(reject.cause, reject.file, reject.line))
        if len(rejects) > _REJECTS_LOGGED:
            more = len(rejects) - _REJECTS_LOGGED
            log.warning("Set aside: %d more; `export --rejected` lists them", more)

    def _projects_of(self, owners: set[Owner]) -> list[str]:
        if all(kind == "project" for kind, _ in owners):
            return [name for _, name in owners if name in self.feeds]
        return [
            n for n in self.feeds if not owners.isdisjoint(owners_of(n, self.possible_sources(n)))
        ]

    def _discard_unstored(self) -> None:
        if self._suspect:
            self._swap_in(self._suspect, self._replayed(self._suspect))
            self._suspect = set()

    def _replayed(self, names: Collection[str], without: Collection[int] = ()) -> _Replayed:
        """These projects anew, from the log."""
        result = _Replayed(self._new_portfolio(), {})
        with self.log.reading() as store:
            _replay(store.runs(projects=names, without=without), result)
        return result

    def _swap_in(self, names: Collection[str], new: _Replayed) -> None:
        with self.state:
            for name in set(names) - new.feeds.keys():
                self.portfolio.projects.pop(name, None)
                self.feeds.pop(name, None)
            self.portfolio.projects.update({n: new.portfolio.projects[n] for n in new.feeds})
            self.feeds.update(new.feeds)
            self.changes.note(names)


def _replay(runs: Iterable[StoredRun], into: _Replayed) -> dict[str, None]:
    """Return the projects that got events."""
    adders: dict[str, Callable[[Event], bool]] = {}
    for _, source, received, events in runs:
        for event in events:
            try:
                if (add := adders.get(event.project)) is None:
                    add = adders[event.project] = into.portfolio.open(event.project).ledger.add
                add(event)
            except InputError as error:
                log.warning("A stored event of %s no longer counts: %s", event.project, error)
        _note_arrivals(into, adders.keys() & {event.project for event in events}, source, received)
    return dict.fromkeys(adders)


def _note_arrivals(into: _Replayed, names: Iterable[str], source: str, received: float) -> None:
    for name in names:
        into.portfolio.projects[name].note_arrival(received)
        feed = into.feeds.get(name) or into.feeds.setdefault(name, Feed())
        if source != CLOCK_SOURCE:
            feed.last_event_at = received
            if source not in feed.sources:
                feed.sources |= {source}


def _names(template: str, project: str) -> bool:
    """Whether a source's `project` is this one. A tracker's may stand for one of each version."""
    start, placeholder, end = template.partition(VERSION_PLACEHOLDER)
    if not placeholder:
        return template == project
    return project.startswith(start) and project.removeprefix(start).endswith(end)


def _entry(batch: Batch, outcome: Outcome, serials: Sequence[int]) -> Entry:
    events, ignored = outcome.exclusions.to_store(batch.chunk.events, outcome.accepted)
    return Entry(
        batch.source,
        batch.stream,
        events,
        outcome.rejects,
        batch.position,
        batch.receipt,
        batch.supersedes,
        batch.forget_rejects,
        serials,
        ignored,
    )
