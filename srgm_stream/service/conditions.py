"""The blockers that the daemon adds to a verdict: it vouches only for input that it has read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from srgm_stream.config.schema import HTTP_SOURCE
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.release import Blocker
from srgm_stream.domain.triage import REJECTED_ID
from srgm_stream.sources.base import Health
from srgm_stream.sources.files.streams import PREFIX as FILE_STREAM
from srgm_stream.store.log import LOST_EVENTS
from srgm_stream.store.reader import StoredReject

_STORAGE = Blocker(
    "storage",
    "The event log can't be written, so new failures would be missed.",
    "Make room on the disk of the state folder, or mend it. The daemon then goes on by itself.",
)
_ACKNOWLEDGE = "send the project an `acknowledge` event (`srgm-stream triage … acknowledge`)"


@dataclass(frozen=True)
class Conditions:
    """The state of the daemon's input at one moment."""

    health: Mapping[str, Health]
    storage_error: str | None

    @property
    def backlogs(self) -> list[str]:
        """Sources that are working through input, which may belong to any project."""
        return [name for name, state in self.health.items() if state.behind and not state.detail]

    def blockers(self, project: str, sources: Collection[str]) -> tuple[Blocker, ...]:
        """Why a project that is fed by these sources may have failures that aren't counted yet."""
        found = [] if self.storage_error is None else [_STORAGE]
        for name in sorted(self.health.keys() & with_successors(sources, self.health)):
            state = self.health[name]
            if not state.up:
                remedy = "Mend the source, or take it out of the config."
                message = f"The source '{name}' is down{_detail(state)}."
                found.append(Blocker("source-down", message, remedy))
            elif state.behind and (state.projects is None or project in state.projects):
                found.append(self.backlog(name))
        return tuple(found)

    def backlog(self, source: str) -> Blocker:
        detail = _detail(self.health[source])
        message = f"The daemon has not yet caught up with source '{source}'{detail}."
        return Blocker("backlog", message, "This clears by itself once the input has been read.")


def with_successors(sources: Collection[str], configured: Collection[str]) -> Collection[str]:
    """A source that is gone from the config may have come back as any other but HTTP."""
    if all(name in configured for name in sources):
        return sources
    return {*sources, *(name for name in configured if name != HTTP_SOURCE)}


def _detail(state: Health) -> str:
    return f" ({state.detail.rstrip('.')})" if state.detail else ""


def rejected_input(count: int, first: StoredReject, last: int) -> Blocker:
    """`last` is the number of the latest piece. Acknowledging the id covers no later one."""
    reject = first.reject
    where = str(InputError(reject.cause, reject.file, reject.line)).rstrip(".")
    if count == 1:
        message = f"1 piece of input was rejected and may hide failures ({where})."
    else:
        message = f"{count:,} pieces of input were rejected and may hide failures (first {where})."
    if first.stream.startswith(FILE_STREAM):
        remedy = f"Correct the file or, if no failure is missing, {_ACKNOWLEDGE}."
    else:
        remedy = f"Send any failures that are missing, and then {_ACKNOWLEDGE}."
    return Blocker("rejected-input", message, remedy, id=f"{REJECTED_ID}{last}")


def gap_in_the_store(gap: StoredReject) -> Blocker:
    cause = gap.reject.cause
    message = f"{cause[0].upper()}{cause[1:]}."
    if gap.stream == LOST_EVENTS:
        remedy = f"Send again what came over HTTP or from a queue, and then {_ACKNOWLEDGE}."
        return Blocker("storage", message, remedy)
    remedy = f"Load the whole history under a new name or, if this is meant, {_ACKNOWLEDGE}."
    return Blocker("rejected-input", message, remedy)
