"""Stores a reviewer's decision, with no other input for the project in between."""

import time
from dataclasses import replace

from srgm_stream.config.schema import HTTP_SOURCE
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.triage import Triage, TriageResult
from srgm_stream.engine.triage.deciding import Decider
from srgm_stream.formats import Chunk
from srgm_stream.service.hub import Hub
from srgm_stream.service.publisher import Publisher
from srgm_stream.sources.base import Batch


class Deciding:
    def __init__(self, hub: Hub, publisher: Publisher) -> None:
        self._hub, self._publisher = hub, publisher

    def decide(self, wanted: Triage, key: str | None = None) -> TriageResult | None:
        """None if there is no such project. A `key` that was used before records nothing."""
        hub, name, now = self._hub, wanted.project, time.time()
        with hub.reading(name):
            view = self._publisher.locked_view(name, wanted.candidate, wanted.branch, False, now)
            if view is None:
                return None
            with hub.lock, hub.state:
                if key is not None and hub.log.receipt(key)[0] is not None:
                    return TriageResult(recorded=False)
                rejects = hub.rejects.unacknowledged(name, hub.possible_sources(name))
            decider = Decider(hub.portfolio.configured(name), view, wanted, now)
            events, result = decider.resolve(rejects)
            if wanted.dry_run or not events:
                return result
            receipt = None if key is None else (key, "triage")
            batch = Batch(HTTP_SOURCE, HTTP_SOURCE, "triage", Chunk("jsonl", events), None, receipt)
            with hub.lock:
                (outcome,) = hub.commit([batch], {})
        for reject in outcome.rejects:
            raise InputError(reject.cause)
        return replace(result, recorded=bool(outcome.accepted))
