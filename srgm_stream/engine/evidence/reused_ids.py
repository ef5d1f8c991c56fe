"""Checks for failures that came under the id of another event."""

from collections.abc import Iterator

from srgm_stream.domain.doubts import Suspicion
from srgm_stream.engine.evidence.check import Caution, Check, place_of
from srgm_stream.engine.timelines.timeline import Timeline


class ReusedIds(Check):
    """Such a row may be a duplicate that has changed a little, or a failure of its own."""

    def cautions(self, timeline: Timeline) -> Iterator[Caution]:
        ledger = self.ledger
        for row, reused in ledger.reused.items():
            if not ledger.withdrawn(row) and timeline.takes(row):
                name, place = ledger.name_of(row), place_of(ledger, row)
                yield Caution(
                    Suspicion(name, "reused-id", place, 0.0, {"reused": reused}), {row: 1}
                )
