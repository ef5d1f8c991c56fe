"""Bugs that are stored, but that the tracker no longer lists."""

from collections.abc import Collection, Iterator

from srgm_stream.domain.events import TRACKER, Event
from srgm_stream.formats.trackers.summary import named
from srgm_stream.sources.base import Inlet

_STREAMS = "tracker:"


def _standing(inlet: Inlet, stream: str) -> Iterator[tuple[Event, bool]]:
    """Each bug that counts, and whether it is open."""
    bugs: dict[tuple[str, str | None], Event] = {}
    fixed, retracted = dict[tuple[str, str | None], bool](), dict[tuple[str, str | None], bool]()
    for _, event in inlet.stored(stream):
        key = (event.project, event.id)
        if event.event == "failure":
            bugs[key] = event
        elif event.event in ("fix", "reopen"):
            fixed[key] = event.event == "fix"
        elif event.event in ("retract", "restore"):
            retracted[key] = event.event == "retract"
    return ((bug, not fixed.get(key)) for key, bug in bugs.items() if not retracted.get(key))


def vanished(
    inlet: Inlet, stream: str, listed: Collection[str | None]
) -> tuple[list[Event], list[str]]:
    """Retractions of the bugs that were transferred, and a warning of the open ones that are gone.

    A transferred issue gets a new number and a new id. It keeps its title and its time of creation,
    by which it is found again if its new repository feeds the same project.
    """
    gone = [(bug, is_open) for bug, is_open in _standing(inlet, stream) if bug.id not in listed]
    others = [other for other in inlet.streams(_STREAMS) if other != stream] if gone else []
    elsewhere = {
        (bug.project, bug.timestamp, bug.message): bug.id
        for other in others
        for bug, _ in _standing(inlet, other)
    }
    retractions, still_open = [], []
    for bug, is_open in gone:
        if elsewhere.get((bug.project, bug.timestamp, bug.message), bug.id) != bug.id:
            retractions.append(Event(bug.project, "retract", id=bug.id, by=TRACKER))
        elif is_open:
            still_open.append(bug.id)
    warning = (
        f"the tracker no longer lists {named(dict.fromkeys(still_open))}; a bug that was deleted, "
        "moved or hidden stays open until it is dismissed"
    )
    return retractions, [warning] if still_open else []
