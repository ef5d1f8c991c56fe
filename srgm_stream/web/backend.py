"""What the routes need from the daemon."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.release import Blocker, VerdictChange
from srgm_stream.engine.views import ProjectView, Receipt, Status
from srgm_stream.formats import ReadOptions


@dataclass(frozen=True, slots=True)
class VerdictPage:
    changes: tuple[VerdictChange, ...]  # the latest first
    total: int


@dataclass(frozen=True, slots=True)
class Contents:
    """A verdict and all that it rests on, at one moment.

    To reach the verdict again, add `events` to a `Project` with `view.settings`, pass
    `view.last_tested_at` to `note_arrival`, and ask for its view with `held` and `now`.
    """

    view: ProjectView  # in full
    now: float
    held: tuple[Blocker, ...]  # the daemon's own blockers: rejected input, sources and uploads
    events: Iterable[Event]  # in order of arrival; read from the store, and only once
    rejected: Sequence[tuple[Reject, bool]]  # each with whether it still blocks the project


class Backend(Protocol):
    """The daemon, as its routes see it. A method that stores anything may raise StorageError."""

    @property
    def token(self) -> str | None: ...

    @property
    def read_token(self) -> str | None: ...

    @property
    def url_prefix(self) -> str:
        """Empty, or a path such as "/srgm" without a slash at its end."""

    def status(self) -> Status: ...

    def scrape(self) -> bytes:
        """All metrics, in Prometheus's text format."""

    def view(
        self,
        name: str,
        candidate: str | None = None,
        branch: str | None = None,
        *,
        full: bool = False,
    ) -> ProjectView | None:
        """The verdict on a candidate, or on a branch's latest build. None without such a project.

        It includes all input that was acknowledged before the call. `full` adds the faults, the
        history, the latest changes of the verdict and the unacknowledged input.
        """

    def faults(self, name: str) -> FaultList | None: ...

    def verdicts(
        self, name: str, offset: int = 0, limit: int = 100, branch: str | None = None
    ) -> VerdictPage | None:
        """The stored changes of the project's verdict, or of a watched branch's."""

    def contents(
        self, name: str, candidate: str | None = None, branch: str | None = None
    ) -> AbstractContextManager[Contents | None]:
        """All that a release record needs. Its `events` can be read only inside the block."""

    def delete(self, name: str) -> bool: ...

    def take(
        self,
        body: bytes,
        options: ReadOptions,
        key: str | None,
        upload: str,
        more: bool,
        file: str = "",
    ) -> Receipt:
        """Store JSON events. Raises InputError if `key` was used for other content."""

    def take_files(
        self,
        files: Sequence[tuple[str, bytes]],
        options: ReadOptions,
        batch: str = "",
        sender: str = "",
    ) -> Receipt:
        """Store files of any format, given by name and content, as `send` does.

        If one can't be read, raises InputError and stores nothing. `sender` is the client's
        address: a file that it sends again under the same name may correct the earlier one.
        """

    def decide(
        self,
        name: str,
        resolve: Callable[[ProjectView], Sequence[Event]],
        key: str | None = None,
        candidate: str | None = None,
        branch: str | None = None,
    ) -> Receipt | None:
        """Store the events that `resolve` makes from the project's full view, in one commit.

        The project takes no other input in between. If `key` was used before, `resolve` is not
        called and nothing is accepted. None if there is no such project.
        """
