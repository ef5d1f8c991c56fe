"""What a source and the daemon promise each other."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, ClassVar, Protocol

from msgspec import Meta

from srgm_stream.domain.events import Event, Reject
from srgm_stream.formats import Chunk, ReadOptions, note_events
from srgm_stream.formats.unused import unused_options

Seconds = Annotated[float, Meta(ge=0.05, le=1e8)]


@dataclass(frozen=True, slots=True)
class Batch:
    """Input from one stream, to be committed together with the stream's new position."""

    source: str
    stream: str
    origin: str  # the file or message, as errors should name it
    chunk: Chunk
    position: bytes | None = None
    receipt: tuple[str, str] | None = None  # a batch whose key was seen before adds nothing
    supersedes: Sequence[tuple[int, Event]] = ()  # stored events that were edited out of the file
    forget_rejects: bool = False  # the stream is being read again from the top


NOTES_STREAM = "reader-notes"  # What the readers said is stored apart from the rows.


def notes_of(batch: Batch) -> list[Batch]:
    """The batch that stores the reader's notes on this one, if it has any."""
    notes = note_events(batch.chunk)
    return [Batch(batch.source, NOTES_STREAM, batch.origin, Chunk("", notes))] if notes else []


def set_aside(origin: str, cause: str, text: str = "") -> Chunk:
    """A chunk of one reject: input that can't be read, or a gap where input may have been."""
    return Chunk("jsonl", rejects=[Reject(origin, None, cause, text)])


@dataclass(frozen=True, slots=True)
class Health:
    up: bool = True
    behind: bool = False  # it knows of input that isn't committed yet
    detail: str = ""  # why it is down, or what it waits for; none while it is merely in a backlog
    projects: frozenset[str] | None = None  # those that it is behind with, if not all that it feeds


class Inlet(Protocol):
    """The daemon, as a source sees it. If a call raises, the source is closed and made anew."""

    def state_folder(self) -> Path:
        """The daemon's own folder, with links resolved. No source may open a file in it."""

    def configured_sources(self) -> Sequence["SourceConfig"]:
        """All the sources of the config, this one among them."""

    def streams(self, prefix: str) -> list[str]:
        """The keys that start with `prefix` of all committed streams, with a position or not."""

    def receipt(self, key: str) -> str | None:
        """The digest that was committed with this receipt's key, if any."""

    def count_receipts(self, prefix: str) -> int:
        """How many committed receipts have a key that starts with `prefix`."""

    def positions(self, prefix: str) -> Mapping[str, bytes]:
        """The committed positions of the streams whose key starts with `prefix`."""

    def stored(self, stream: str) -> list[tuple[int, Event]]:
        """The numbered events of a stream, with all that was added so far."""

    def rejected(self, stream: str) -> list[Reject]:
        """What stands set aside of a stream, acknowledged or not, with all that was added."""

    def zone_of(self, project: str) -> tzinfo:
        """The zone of this project's timestamps that name none."""

    def add(self, batch: Batch) -> None:
        """Queue a batch for the next commit."""

    def finish(self, health: Mapping[str, Health]) -> None:
        """Commit what is queued and report health by source name. Acknowledge only after this."""

    def wait(self, seconds: float) -> None:
        """Sleep, unless the daemon is stopping."""


class Source(Protocol):
    def poll(self) -> None:
        """Pass on what has arrived, waiting briefly if nothing has. Raise if the source is down."""

    def close(self) -> None: ...


class SourceDown(Exception):
    """The source can't be reached. The message is shown to users, so it holds no secret."""


class SourceConfig(ReadOptions, frozen=True, kw_only=True):
    """One entry of the config's `sources`. A subclass adds its keys."""

    # The extra that installs the source's client, and the module that it brings.
    extra: ClassVar[tuple[str, str] | None] = None

    # Its reader holds what could not be stored and tries again, so it must not be made anew.
    outlasts_storage_errors: ClassVar[bool] = False

    name: str = ""

    def problem(self) -> tuple[str, str] | None:
        """A key whose value can't work, and why. The cause must hold no secret."""
        return None

    @abstractmethod
    def default_name(self) -> str:
        """The name for metrics and messages, where the config gives none."""

    @abstractmethod
    def reads_the_same_as(self, other: "SourceConfig") -> bool:
        """Positions are stored by what is read, so two sources can't share their input."""

    def warnings(self) -> list[str]:
        """What to log when the source starts, such as keys that are set but have no effect."""
        return []

    def secrets(self) -> Iterator[str]:
        """The values that no log or page may show."""
        return iter(())


class MessageSource(SourceConfig, frozen=True, kw_only=True):
    """A source whose input is read as JSON events, so that options for other formats are idle."""

    def warnings(self) -> list[str]:
        return unused_options(self, {"jsonl"})
