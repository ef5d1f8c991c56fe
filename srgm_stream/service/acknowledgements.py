"""Numbers rejects and acknowledgements, so that each of the latter covers what came before it."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence

from srgm_stream.domain.events import Event, Reject
from srgm_stream.service.screening import may_hold_failures, without_secrets
from srgm_stream.sources.base import Batch
from srgm_stream.store.log import EventLog, Owner


class Numbering:
    """It serves one commit, and is shown its batches in order."""

    def __init__(self, event_log: EventLog, has_rejects: bool, known: Mapping[Owner, int]) -> None:
        self._known = known
        self._log = event_log
        self._has_rejects = has_rejects
        self._read_again: set[str] = set()
        self._earlier: dict[str, dict[str, deque[int]]] = {}  # serials by stream and identity
        self.acknowledged: dict[Owner, int] = {}

    def serials(self, batch: Batch, rejects: Sequence[Reject]) -> list[int]:
        """A serial for each reject. They must be in the order of their lines."""
        self._has_rejects |= bool(rejects)
        if batch.forget_rejects:
            self._read_again.add(batch.stream)
            self._earlier.pop(batch.stream, None)
        if not self._has_rejects:
            return []
        earlier = self._earlier_serials(batch) if rejects else {}
        coming, serials = deque(_new_acknowledgements(batch)), []
        for reject in rejects:
            self._enter(coming, before=reject.line or 0)
            if twins := earlier.get(_identity(reject)):
                serials.append(twins.popleft())
            else:
                serials.append(self._log.next_serial() if may_hold_failures(reject) else 0)
        self._enter(coming, before=math.inf)
        return serials

    def _enter(self, coming: deque[tuple[int, Event]], before: float) -> None:
        while coming and coming[0][0] < before:
            event, serial = coming.popleft()[1], self._log.next_serial()
            if event.review and event.review.last_rejected is not None:  # It says what was shown.
                serial = min(serial, event.review.last_rejected)
            owner: Owner = ("project", event.project)
            earlier = self.acknowledged.get(owner) or self._known.get(owner, 0)
            self.acknowledged[owner] = max(serial, earlier)

    def _earlier_serials(self, batch: Batch) -> dict[str, deque[int]]:
        """A bad row that is read again keeps its serial, and so stays acknowledged if it was.

        A file that can't be read at all has no row by which to tell it from another broken file.
        """
        if batch.stream not in self._read_again or not batch.chunk.format:
            return {}
        if batch.stream not in self._earlier:
            found = self._earlier[batch.stream] = defaultdict(deque)
            for row in self._log.rejects(batch.stream):
                found[_identity(row.reject)].append(row.serial)
        return self._earlier[batch.stream]


def _identity(reject: Reject) -> str:
    """Not its line, since rows move when a file is edited."""
    shown = without_secrets(reject)
    return shown.text or shown.cause


def _new_acknowledgements(batch: Batch) -> list[tuple[int, Event]]:
    """With their lines. One that an edit of its file merely enters again covers nothing more."""
    chunk = batch.chunk
    old = Counter(event for _, event in batch.supersedes if event.event == "acknowledge")
    found = []
    for index, event in enumerate(chunk.events):
        if event.event == "acknowledge" and event.id is None:
            old[event] -= 1
            if old[event] < 0:
                found.append((chunk.lines[index] if chunk.lines else 0, event))
    return found
