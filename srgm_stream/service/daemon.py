"""Start, reload and stop: wires the parts together."""

import gc
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector, disable_created_metrics

from srgm_stream.analysis.borrowing import with_similar_files
from srgm_stream.config.schema import HTTP_SOURCE, Config
from srgm_stream.domain.errors import InputError
from srgm_stream.engine.views import Status
from srgm_stream.outputs.metrics import Scraper
from srgm_stream.runtime.logs import hide, masked, set_up_logging
from srgm_stream.service import snapshots, wall_clock
from srgm_stream.service.deciding import Deciding
from srgm_stream.service.hub import Hub
from srgm_stream.service.inbox import Inbox
from srgm_stream.service.publisher import Publisher
from srgm_stream.service.refitter import Refitter
from srgm_stream.service.runner import Runner, groups_of
from srgm_stream.service.schedule import Schedule
from srgm_stream.service.workers import open_workers
from srgm_stream.sources.base import Health
from srgm_stream.store.cache import Cache
from srgm_stream.store.log import EventLog, StorageError
from srgm_stream.web.server import Server

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
# Under a steady stream of requests, each round of publishing covers several of them, so that they
# don't all wait for the statistics. A request for a verdict always gets a fresh one.
_ROUND_SECONDS, _ROUNDS_WITHOUT_PAUSE = 0.025, 20
_EARLY_REFIT_SECONDS = 0.5
_UPKEEP_SECONDS, _STAND_IN_SECONDS = 1.0, 0.5
_SNAPSHOT_SECONDS = 120.0
_SOURCE_STOP_SECONDS = 3.0
_NEED_A_RESTART = ("listen", "state_dir", "workers", "dask_scheduler")


class Daemon:
    """`load` is called at the start and on each SIGHUP."""

    def __init__(self, load: Callable[[], Config]) -> None:
        self._load: Callable[[], Config] = lambda: with_similar_files(load())
        config = self._load()
        _configure_logs(config)
        folder = Path(config.service.state_dir)
        self._hub = hub = Hub(EventLog(folder), config)
        self._cache = Cache(folder, hub.log.id)
        self._saving = threading.Lock()
        self._publisher, self._inbox = Publisher(hub), Inbox(hub)
        self.view, self.rejects = self._publisher.view, self._publisher.rejects
        self.decide = Deciding(hub, self._publisher).decide
        self.verdicts, self.contents = self._publisher.verdicts, self._publisher.contents
        self.take, self.take_files = self._inbox.take, self._inbox.take_files
        disable_created_metrics()
        registry = CollectorRegistry()
        scraper = Scraper(
            self.status,
            lambda: hub.config.service.metric_models,
            registry,
            lambda: self.read_token is not None,
        )
        self.scrape = scraper.scrape
        ProcessCollector(registry=registry)
        self._refitter = Refitter(hub, open_workers(config.service), registry)
        self._schedule = Schedule()
        self._runners: list[Runner] = []
        self._config_error: str | None = None
        self._stopping = self._reloading = False
        self._server = Server(config.service.listen, self)
        self.url = self._server.url

    @property
    def token(self) -> str | None:
        return self._hub.config.token

    @property
    def read_token(self) -> str | None:
        return self._hub.config.read_token

    @property
    def url_prefix(self) -> str:
        """Empty, or a path such as "/srgm", with a slash before it and none after."""
        path = (self._hub.config.service.url_prefix or "").strip("/")
        return f"/{path}" if path else ""

    def status(self) -> Status:
        return replace(
            self._publisher.status(),
            config_error=self._config_error,
            refits_waiting=self._refitter.waiting,
        )

    def delete(self, name: str) -> bool:
        """Delete a project for good. False if there is none. Raises StorageError."""
        with self._hub.projects.of([name]), self._hub.lock:
            deleted = self._hub.delete(name)
            self._publisher.verdict_log.forget(name)
        self.view(name)  # so that the next scrape and the next list no longer show it
        return deleted

    def run(self) -> None:
        """Serve until SIGTERM or SIGINT. Call it on the main thread."""
        _tune_interpreter()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)
        # The command line has kept any SIGHUP waiting since its launch.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        with ExitStack() as stack:
            # These run last to first.
            stack.callback(self._close_log)
            stack.callback(self._schedule.stop)
            stack.callback(self._refitter.close)
            stack.callback(self._inbox.close)
            stack.callback(self._stop_sources)
            stack.callback(self._server.close)
            self._start()
            self._serve()
            log.info("Stopping")
        log.info("Stopped")

    def _on_signal(self, number: int, frame: object) -> None:
        # A handler interrupts the main thread anywhere, so it must take no lock.
        self._reloading |= number == signal.SIGHUP
        self._stopping |= number != signal.SIGHUP

    def _start(self) -> None:
        hub = self._hub
        hub.restored.clear()
        with hub.lock:
            self._server.start()
            log.info("Listening on %s, with the state in %s", self.url, hub.log.path.parent)
            snapshots.restore(hub, self._cache)
            with hub.state:
                self._apply(hub.config)
            self._inbox.report()
        hub.restored.set()
        if hub.log.last_seq:
            log.info("Restored %d events of %d projects", hub.log.last_seq, len(hub.feeds))
        if hub.config.token is None and not self._server.loopback:
            log.warning("No token is set, so events are not taken over HTTP on this listener")
        self._schedule.every("early refit", _EARLY_REFIT_SECONDS, self._refit_early)
        self._schedule.every("upkeep", _UPKEEP_SECONDS, self._keep_up)
        self._schedule.every("stand in", _STAND_IN_SECONDS, self._publisher.stand_in)
        self._schedule.every("snapshot", _SNAPSHOT_SECONDS, self._save)
        self._schedule.start()

    def _serve(self) -> None:
        started, next_round = False, 0.0
        while not self._stopping:
            if self._reloading:
                self._reloading = False
                self._reload()
            if not self._publisher.publish():
                self._hub.changes.signal.wait(_IDLE_SECONDS)
                now = time.monotonic()
                next_round = max(next_round, now - _ROUNDS_WITHOUT_PAUSE * _ROUND_SECONDS)
                next_round += _ROUND_SECONDS
                if next_round > now:
                    time.sleep(next_round - now)
            self._schedule.follow_clock()
            if self._publisher.started and not started:
                started = True
                log.info("Caught up with the sources")
                self._schedule.soon(self._save)

    def _reload(self) -> None:
        try:
            config = self._load()
        except Exception as error:
            self._config_error = masked(
                str(error) if isinstance(error, InputError) else repr(error)
            )
            log.error("The config was not reloaded, and the old one holds: %s", self._config_error)
            return
        _configure_logs(config)
        for key in _NEED_A_RESTART:
            if getattr(config.service, key) != getattr(self._hub.config.service, key):
                log.warning("The new %s takes effect only after a restart", key)
        with self._hub.lock, self._hub.state:
            self._apply(config)
            self._hub.load_rejects()  # They may hold a token that is new.
        self._config_error = None
        log.info("Reloaded the config")

    def _apply(self, config: Config) -> None:
        hub, wanted = self._hub, groups_of(config.sources)
        for name, feed in hub.feeds.items():
            if config.settings_for(name) != hub.portfolio.projects[name].given:
                feed.refit_basis = None  # so that its refit comes early
        hub.config = config
        unwanted = [runner for runner in self._runners if runner.group not in wanted]
        for runner in unwanted:
            runner.stop()
        self._runners = [runner for runner in self._runners if runner.group in wanted]
        running = [runner.group for runner in self._runners]
        kept = {HTTP_SOURCE, *(source.name for group in running for source in group)}
        before = {HTTP_SOURCE: Health(), **hub.health}
        hub.health = {
            name: before[name] if name in kept else Health(behind=True)
            for name in (*(source.name for source in config.sources), HTTP_SOURCE)
        }
        for group in wanted:
            if group not in running:
                self._runners.append(Runner(group, hub, unwanted))
                self._runners[-1].start()
        hub.changes.note(hub.feeds, save=False)
        self._schedule.every("refit", config.service.refit_every, self._refit_changed)

    def _refit_changed(self) -> None:
        with self._hub.state:
            names = sorted(self._publisher.unfitted)
        self._refitter.request(names)

    def _refit_early(self) -> None:
        hub, pressing = self._hub, self._publisher.pressing
        if not pressing or not self._publisher.started:
            return
        with hub.state:
            backlogs = set(hub.conditions().backlogs)
            pressing &= hub.feeds.keys()
            names = sorted(n for n in pressing if backlogs.isdisjoint(hub.feeds[n].sources))
            pressing.difference_update(names)
        self._refitter.request(names, first=True)

    def _keep_up(self) -> None:
        with self._hub.lock, suppress(StorageError):
            for runner in self._runners:
                runner.check_pulse()
            self._inbox.report()
            self._hub.check_storage()
            self._publisher.verdict_log.flush()
        wall_clock.tick(self._hub)

    def _save(self) -> None:
        with self._saving:
            snapshots.save(self._hub, self._cache)

    def _stop_sources(self) -> None:
        with self._hub.lock:
            self._hub.closed = True
            for runner in self._runners:
                runner.stop()
        deadline = time.monotonic() + _SOURCE_STOP_SECONDS
        for runner in self._runners:
            runner.join(deadline)

    def _close_log(self) -> None:
        if self._stopping:  # After an error, what is in memory isn't worth keeping.
            self._save()
        with self._hub.lock:
            self._publisher.verdict_log.flush()
            self._hub.log.close()


def _configure_logs(config: Config) -> None:
    hide(config.secrets())
    set_up_logging(config.service.log_format, config.service.log_level)


def _tune_interpreter() -> None:
    # A scrape or a new line needs the interpreter many times, and would wait 5 ms each time.
    sys.setswitchinterval(0.001)
    # Ingestion makes many objects and few cycles, so collecting often only costs time.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
