"""Lets calendar time pass for the projects that opt in, while their sources are healthy."""

import time
from contextlib import suppress

from srgm_stream.config.schema import CLOCK_SOURCE, HTTP_SOURCE
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import CLOCK_ID, Event
from srgm_stream.domain.units import seconds_in
from srgm_stream.formats import Chunk
from srgm_stream.service.hub import Hub
from srgm_stream.sources.base import Batch
from srgm_stream.store.log import StorageError

_STEP = 0.01  # of the project's unit, so that the log doesn't fill with ticks


def tick(hub: Hub) -> None:
    """Store the time as a `progress` event, so that `export` and a restart reproduce it."""
    now, conditions = round(time.time(), 3), hub.conditions()
    with hub.state:
        due = [
            name
            for name in hub.feeds
            if _is_due(hub, name, now)
            # Nothing shows whether a client that pushes is still at work.
            and not (hub.sources_of(name) - {HTTP_SOURCE}).isdisjoint(hub.health)
            and not conditions.blockers(name, hub.sources_of(name))
        ]
    names = [name for name in due if not hub.projects.held_for([name])]  # A busy one can wait.
    events = [Event(name, "progress", timestamp=now, id=f"{CLOCK_ID}{now}") for name in names]
    batches = [Batch(CLOCK_SOURCE, CLOCK_SOURCE, CLOCK_SOURCE, Chunk("jsonl", events))]
    if events:
        with hub.writing(batches), suppress(StorageError):
            hub.commit(batches, {})


def _is_due(hub: Hub, name: str, now: float) -> bool:
    settings, ledger = hub.config.settings_for(name), hub.portfolio.projects[name].ledger
    # With heartbeats, only the rigs can say that testing goes on.
    if not settings.wall_clock or ledger.clock != "timestamp" or ledger.has_heartbeats:
        return False
    try:
        return now - ledger.latest >= _STEP * seconds_in(settings.unit or "day")
    except InputError:
        return False
