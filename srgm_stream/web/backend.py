"""What the routes need from the daemon."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from srgm_stream.analysis.records import Contents
from srgm_stream.domain.events import Reject
from srgm_stream.domain.release import VerdictChange
from srgm_stream.domain.triage import Triage, TriageResult
from srgm_stream.engine.views import ProjectView, Receipt, Status
from srgm_stream.formats import ReadOptions


@dataclass(frozen=True, slots=True)
class VerdictPage:
    changes: tuple[VerdictChange, ...]  # the latest first
    total: int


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
        history, and the latest changes of the verdict.
        """

    def rejects(self, name: str) -> tuple[Reject, ...]:
        """The latest rejected input that names this project, which may have no event at all."""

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

    def decide(self, wanted: Triage, key: str | None = None) -> TriageResult | None:
        """Store a decision, in one commit. None if there is no such project.

        The project takes no other input in between. If `key` was used before, nothing is stored.
        """
