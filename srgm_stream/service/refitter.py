"""Refits changed projects on the workers, off the ingestion path."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from prometheus_client import CollectorRegistry, Counter, Histogram

from srgm_stream.domain.errors import InputError, WorkerError
from srgm_stream.engine.refit import refit
from srgm_stream.service.hub import Hub
from srgm_stream.service.workers import Workers

log = logging.getLogger(__name__)

_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)
_MOST_THREADS = 10_000  # made only as they are needed


class Refitter:
    def __init__(self, hub: Hub, workers: Workers, registry: CollectorRegistry) -> None:
        self._hub = hub
        self._workers = workers
        self._threads = ThreadPoolExecutor(_MOST_THREADS, "refit")
        self._lock = threading.Lock()
        self._queue: dict[str, None] = {}
        self._running: set[str] = set()
        self._lanes = 0
        self._closed = False
        self._duration = Histogram(
            "srgm_refit_duration_seconds",
            "Time taken to refit one project.",
            buckets=_BUCKETS,
            registry=registry,
        )
        self._failures = Counter(
            "srgm_refit_failures",
            "Refits that were lost, hung, or in which a model stopped on an error.",
            registry=registry,
        )

    @property
    def waiting(self) -> int:
        return len(self._queue) + len(self._running)

    def request(self, names: Iterable[str], first: bool = False) -> None:
        """Queue projects. One that is being refitted is left for a later request."""
        with self._lock:
            wanted = dict.fromkeys(name for name in names if name not in self._running)
            if not wanted:
                return
        try:
            capacity = self._workers.capacity()
        except WorkerError as error:
            self._fail("Refits can't start: %s", error)
            return
        with self._lock:
            self._queue = wanted | self._queue if first else self._queue | wanted
            while not self._closed and self._lanes < min(capacity, self.waiting):
                self._lanes += 1
                self._threads.submit(self._work)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._workers.close()
        self._threads.shutdown()

    def _work(self) -> None:
        while name := self._next():
            try:
                self._refit(name)
            except InputError:
                pass  # The project's view gives the cause.
            except WorkerError as error:
                self._fail("The refit of %s failed: %s", name, error)
            except Exception:
                self._failures.inc()
                log.exception("The refit of %s failed", name)
            finally:
                with self._lock:
                    self._running.discard(name)

    def _next(self) -> str | None:
        with self._lock:
            name = next((name for name in self._queue if name not in self._running), None)
            if name is None or self._closed:
                self._lanes -= 1
                return None
            del self._queue[name]
            self._running.add(name)
            return name

    def _refit(self, name: str) -> None:
        hub = self._hub
        with hub.reading(name):
            if name not in hub.feeds:
                return
            project = hub.portfolio.configured(name)
            now = project.assess()
            if not now.refit_pending:
                return
            task, settings, version = project.refit_input(True), project.settings, project.version
            # Noted before the outcome is known, so that a failed refit waits for the interval.
            hub.feeds[name].refit_basis = (now.failures, now.regression.count)
        start = time.monotonic()
        result = self._workers.call(hub.config.service.refit_timeout, refit, task)
        self._duration.observe(time.monotonic() - start)
        for model, fit in result.fits.items():
            if fit.status == "failed":
                self._fail("The %s model of %s failed. %s", model, name, fit.reason)
        with hub.projects.of([name]), hub.state:
            if hub.portfolio.projects.get(name) is project and project.suits(settings):
                project.accept_refit(result, version)
                hub.feeds[name].last_refit_at = time.time()
                hub.changes.note([name])

    def _fail(self, message: str, *arguments: object) -> None:
        if not self._closed:
            self._failures.inc()
            log.error(message, *arguments)
