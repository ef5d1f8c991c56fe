"""Writes a store's contents as JSON Lines."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import msgspec

from srgm_stream.domain.amounts import counted
from srgm_stream.engine.facts.references import References
from srgm_stream.formats import write_event
from srgm_stream.service.screening import without_secrets
from srgm_stream.store.reader import stored_events, stored_rejects

log = logging.getLogger(__name__)


def export(
    state_dir: str | os.PathLike[str],
    *,
    project: str | None = None,
    rejected: bool = False,
    ids: bool = False,
) -> Iterator[bytes]:
    """The events of a daemon's store as JSON lines, which read back to the same answers.

    The daemon may be running. `project` keeps one project's events. With `ids`, each event without
    an id gets a `retract_id`, by which a `retract` can name it. With `rejected`, the lines tell of
    the input that was set aside. Raises InputError if there is no sound store.
    """
    folder = Path(state_dir)
    if rejected:
        for reject in stored_rejects(folder):
            if project in (None, reject.project):
                yield msgspec.json.encode(without_secrets(reject)) + b"\n"
        return
    if count := sum(
        project is None or r.project in (None, project) for r in stored_rejects(folder)
    ):
        pieces = counted(count, "piece")
        log.warning("The export leaves out %s of rejected input; --rejected lists them", pieces)
    references: defaultdict[str, References] = defaultdict(References)
    for event in stored_events(folder, project):
        line = write_event(event)
        if ids and event.id is None and (name := references[event.project].of(event)):
            # It is not written as `id`, since an id would also name a fault when it is read back.
            line = msgspec.json.encode({**msgspec.json.decode(line), "retract_id": name}) + b"\n"
        yield line
