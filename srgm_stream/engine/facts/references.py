"""Ids for events that came without one, so that any stored event can be withdrawn."""

import hashlib
import math
from collections import Counter

from srgm_stream.domain.events import Event
from srgm_stream.engine.facts.rows import clock_and_value, kind_and_count

REFERENCE = "event:"

Content = tuple[int, float, float, int, str | None, str | None, str | None]


class References:
    """Names one project's events by their content. Events that are alike are numbered.

    Users store these ids in `retract` and `acknowledge` events, so they must never change.

    >>> references = References()
    >>> references.of(Event("api", time=5.0)), references.of(Event("api", time=5.0))
    ('event:9766b10f33ad', 'event:9766b10f33ad-2')
    """

    def __init__(self) -> None:
        self._seen = Counter[str]()

    def of(self, event: Event) -> str | None:
        """The id by which to refer to the project's next event. None for an act of triage."""
        if event.id is not None:
            return event.id
        if event.event not in ("failure", "progress", "heartbeat", "fix", "pass", "reopen"):
            return None
        (kind, count), value = kind_and_count(event), clock_and_value(event)[1]
        stamp = math.nan if event.timestamp is None else event.timestamp
        return self.next((kind, value, stamp, count, event.fingerprint, event.build, event.rig))

    def next(self, content: Content) -> str:
        """`content` is a row's kind, reading, timestamp, count, fingerprint, build and rig."""
        name = reference_of(content)
        self._seen[name] += 1
        return name if self._seen[name] == 1 else f"{name}-{self._seen[name]}"


def reference_of(content: Content) -> str:
    """The id of the first event with this content."""
    kind, value, stamp, *rest = content
    text = ascii((kind, float(value), float(stamp), *rest))
    return REFERENCE + hashlib.sha256(text.encode()).hexdigest()[:12]
