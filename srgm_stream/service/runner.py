"""Runs each source in a thread of its own, and makes it anew after a failure."""

import logging
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import tzinfo
from pathlib import Path

from srgm_stream.domain.events import Event, Reject
from srgm_stream.formats.limits import CHUNK_ROWS
from srgm_stream.runtime.logs import masked
from srgm_stream.service.hub import Hub
from srgm_stream.sources.base import (
    Batch,
    Health,
    Source,
    SourceConfig,
    SourceDown,
    notes_of,
)
from srgm_stream.sources.files.options import FileSource
from srgm_stream.sources.registry import open_reader
from srgm_stream.store.log import EventLog, StorageError

log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0
_SILENT_SECONDS = 60.0
_WAITING = Health(behind=True, detail="it waits for the event log")
# Larger commits get through a backlog sooner, but other sources wait for each of them.
_ROWS_A_COMMIT = 4 * CHUNK_ROWS

Group = tuple[SourceConfig, ...]


def groups_of(sources: Sequence[SourceConfig]) -> list[Group]:
    """All files share one follower, so that none is read twice. Each queue has its own reader."""
    files = tuple(source for source in sources if isinstance(source, FileSource))
    return [*([files] if files else []), *((s,) for s in sources if s not in files)]


class _Stopped(Exception):
    pass


class Runner:
    """The `Inlet` of one group of sources."""

    def __init__(self, group: Group, hub: Hub, replaces: Sequence["Runner"] = ()) -> None:
        self.group = group
        self._replaces = list(replaces)
        self._hub = hub
        self._queued: list[Batch] = []
        self._rows = 0
        self._heard_at = time.monotonic()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=group[0].name, daemon=True)

    def start(self) -> None:
        for source in self.group:
            for warning in source.warnings():
                log.warning("Source %s: %s", source.name, warning)
        self._thread.start()

    def stop(self) -> None:
        """Call it with the hub's lock held: no commit follows."""
        self._stop.set()

    def join(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0))

    def check_pulse(self) -> None:
        """A read that hangs, as on a lost network share, raises nothing. Hold the hub's lock."""
        if time.monotonic() - self._heard_at > _SILENT_SECONDS:
            silent = Health(up=False, detail=f"a read has taken over {_SILENT_SECONDS:g} s")
            names = (source.name for source in self.group)
            self._hub.report({name: silent for name in names if self._hub.health[name].up})

    def state_folder(self) -> Path:
        return self._hub.log.path.parent.resolve()

    def configured_sources(self) -> Sequence[SourceConfig]:
        return self._hub.config.sources

    def streams(self, prefix: str) -> list[str]:
        with self._reading() as store:
            return store.stream_keys(prefix)

    def receipt(self, key: str) -> str | None:
        with self._reading() as store:
            return store.receipt(key)[0]

    def count_receipts(self, prefix: str) -> int:
        with self._reading() as store:
            return store.count_receipts(prefix)

    def positions(self, prefix: str) -> Mapping[str, bytes]:
        with self._reading() as store:
            return store.positions(prefix)

    def stored(self, stream: str) -> list[tuple[int, Event]]:
        with self._reading(stream) as store:
            return store.stream_events(stream)

    def rejected(self, stream: str) -> list[Reject]:
        with self._reading(stream) as store:
            return [row.reject for row in store.rejects(stream)]

    def zone_of(self, project: str) -> tzinfo:
        return self._hub.config.zone_of(project)

    def add(self, batch: Batch) -> None:
        if self._queued and (self._rows >= _ROWS_A_COMMIT or batch.supersedes):
            self._flush(batch.source)
        self._queued += [batch, *notes_of(batch)]
        self._rows += max(len(batch.chunk.events) + len(batch.chunk.rejects), 1)

    def finish(self, health: Mapping[str, Health]) -> None:
        batches, self._queued, self._rows = self._queued, [], 0
        with self._hub.writing(batches):
            self._check_running()
            try:
                self._hub.commit(batches, health)
            finally:
                self._heard_at = time.monotonic()

    def wait(self, seconds: float) -> None:
        self._stop.wait(seconds)
        self._check_running()

    @contextmanager
    def _reading(self, stream: str | None = None) -> Iterator[EventLog]:
        """The event log, once it holds all that was added to `stream`."""
        if any(batch.stream == stream for batch in self._queued):
            self._flush()
        with self._hub.lock:
            self._check_running()
            yield self._hub.log

    def _flush(self, *also_behind: str) -> None:
        names = {*also_behind, *(batch.source for batch in self._queued)}
        self.finish(dict.fromkeys(names, Health(behind=True)))

    def _check_running(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def _run(self) -> None:
        while self._replaces:  # A last read of theirs could take entries from under this one.
            self._replaces.pop().join(time.monotonic() + _LONGEST_PAUSE)
        pause, complaint = _FIRST_PAUSE, ""
        while not self._stop.is_set():
            opened = time.monotonic()
            # The failure is reported before the source is closed, which may take long.
            with ExitStack() as stack:
                try:
                    source = open_reader(self.group, self)
                    stack.callback(self._close, source)
                    while True:
                        self._poll(source)
                except _Stopped:
                    return
                except StorageError:
                    self._give_up(_WAITING)
                except Exception as error:
                    known = isinstance(error, SourceDown)
                    detail = masked(str(error) if known else repr(error))
                    if not known and detail != complaint:
                        log.exception("Source %s failed", self.group[0].name)
                    complaint = detail
                    self._give_up(Health(up=False, detail=detail))
            lasted = time.monotonic() - opened > 2 * _LONGEST_PAUSE
            pause = _FIRST_PAUSE if lasted else min(2 * pause, _LONGEST_PAUSE)
            self._stop.wait(pause)

    def _poll(self, source: Source) -> None:
        try:
            source.poll()
        except StorageError:
            if not self.group[0].outlasts_storage_errors:
                raise
            self._give_up(_WAITING)
            self.wait(_FIRST_PAUSE)

    def _give_up(self, health: Health) -> None:
        self._queued, self._rows = [], 0
        with self._hub.lock:
            self._heard_at = time.monotonic()
            if not self._stop.is_set():
                self._hub.report({source.name: health for source in self.group})

    def _close(self, source: Source) -> None:
        try:
            source.close()
        except Exception:
            log.debug("Source %s did not close cleanly", self.group[0].name, exc_info=True)
