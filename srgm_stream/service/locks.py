"""The daemon's locks. A thread takes them in this order: projects, the writer's, the state's."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from weakref import WeakValueDictionary


class FairLock:
    """A thread that releases it and asks again goes behind one that was waiting."""

    def __init__(self) -> None:
        self._queue = threading.Lock()
        self._lock = threading.Lock()
        self.taken_at: float | None = None

    def __enter__(self) -> None:
        with self._queue:
            self._lock.acquire()
        self.taken_at = time.monotonic()

    def __exit__(self, *error: object) -> None:
        self.taken_at = None
        self._lock.release()


class ProjectLocks:
    """One lock for each project that is in use, so that projects don't wait for each other."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._locks = WeakValueDictionary[str, FairLock]()

    @contextmanager
    def of(self, names: Iterable[str]) -> Iterator[None]:
        """Hold these projects' locks. They are taken in order of name, so none waits in a ring."""
        with self._guard:
            locks = [self._locks.get(name) or self._new(name) for name in sorted(set(names))]
        with ExitStack() as stack:
            for lock in locks:
                stack.enter_context(lock)
            yield

    def held_for(self, names: Iterable[str]) -> float:
        """The most seconds for which one of these locks has been held; 0 if all are free."""
        with self._guard:
            times = [lock.taken_at for lock in map(self._locks.get, names) if lock]
        now = time.monotonic()
        return now - min(filter(None, times), default=now)

    def _new(self, name: str) -> FairLock:
        self._locks[name] = lock = FairLock()
        return lock
