"""What a verdict needs to know of a timeline's faults. It is asked after every change."""

import heapq

import numpy as np

from srgm_stream.domain.faults import FlakyTests, TriageCounts
from srgm_stream.domain.history import FaultCounts
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.inputs import NAMES_SHOWN


def open_names(timeline: Timeline) -> tuple[str, ...]:
    """The names of the first few open faults."""
    book = timeline.book
    return tuple(heapq.nsmallest(NAMES_SHOWN, map(book.display_name, book.open_keys.items)))


def triage_counts(timeline: Timeline) -> TriageCounts:
    return TriageCounts(timeline.faults.dismissed, timeline.book.waived)


def flaky_tests(timeline: Timeline, candidate: str | None) -> FlakyTests:
    return FlakyTests()


def fault_counts(timeline: Timeline) -> FaultCounts | None:
    book, ledger = timeline.book, timeline.facts.ledger
    if not (ledger.fingerprints or ledger.reports):
        return None
    found = sorted(
        ((book.display_name(key), record) for key, record in book.records.items.items()),
        key=lambda pair: (pair[1].first_time, pair[0]),
    )
    records = [record for _, record in found if record.counted]
    return FaultCounts(
        tuple(name for name, record in found if record.counted),
        np.array([record.first_time for record in records], dtype=np.float64),
        np.array([record.counted for record in records], dtype=np.int64),
        np.array([record.open > 0 and not record.waived for record in records], dtype=bool),
        np.array([record.open > 0 and record.waived for record in records], dtype=bool),
        repeats_count=not timeline.counting.ignore_repeats,
    )
