"""Saves project state to the cache, and rebuilds it from the cache and the log."""

import logging
import pickle
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from srgm_stream.engine.project import Project
from srgm_stream.service.hub import Feed, Hub
from srgm_stream.store.cache import Cache
from srgm_stream.store.reader import StoredRun

log = logging.getLogger(__name__)


class _Snapshot(NamedTuple):
    project: Project
    feed: Feed
    seq: int  # it holds all its events up to this one
    edits: int  # its count in `EventLog.edit_counts`


def restore(hub: Hub, cache: Cache) -> None:
    """Fill a new hub. Call it with the hub's lock held."""
    mark, edit_counts = cache.mark(hub.log.last_seq), hub.log.edit_counts()
    try:
        snapshots: list[_Snapshot] = [pickle.loads(state) for state in cache.snapshots()]
    except Exception as error:
        log.warning("The cache is unreadable (%s); rebuilding from the log", error)
        cache.discard()
        mark, snapshots = 0, []
    held, outdated = {}, set()
    for project, feed, seq, edits in snapshots:
        if edits == edit_counts[project.name]:
            hub.portfolio.projects[project.name], hub.feeds[project.name] = project, feed
            held[project.name] = seq
        else:
            outdated.add(project.name)
    hub.changes.note(held, save=False)
    with hub.log.reading() as store:
        if outdated:
            hub.replay(store.runs(projects=outdated))
            held.update(dict.fromkeys(outdated, hub.log.last_seq))
            hub.changes.to_save |= outdated
        hub.replay(_beyond(run, held) if held else run for run in store.runs(mark))
    hub.load_rejects()


def _beyond(run: StoredRun, held: Mapping[str, int]) -> StoredRun:
    pairs = zip(run.seqs, run.events, strict=True)
    return run.where([seq > held.get(event.project, 0) for seq, event in pairs])


def save(hub: Hub, cache: Cache) -> None:
    """Snapshot the projects that changed, holding the lock of one at a time."""
    with hub.lock, hub.state:
        if hub.storage_error is not None or not hub.changes.to_save:
            return
        names, hub.changes.to_save = hub.changes.to_save, set()
        mark = hub.log.last_seq
    saved = False
    try:
        saved = cache.save(_states(hub, names), mark)
    except _Unsound:
        pass
    finally:
        if not saved:
            with hub.state:
                hub.changes.to_save |= names


class _Unsound(Exception):
    pass


def _states(hub: Hub, names: set[str]) -> Iterator[tuple[str, int, bytes | None]]:
    for name in names:
        with hub.projects.of([name]):
            with hub.lock:
                if not hub.is_sound:
                    raise _Unsound
                seq, edits = hub.log.last_seq, hub.log.edit_counts(name)[name]
                project, feed = hub.portfolio.projects.get(name), hub.feeds.get(name)
            snapshot = _Snapshot(project, feed, seq, edits) if project and feed else None
            state = snapshot and pickle.dumps(snapshot, pickle.HIGHEST_PROTOCOL)
        yield name, seq, state
