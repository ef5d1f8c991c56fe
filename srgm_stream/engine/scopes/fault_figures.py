"""What a verdict needs to know of a timeline's faults. It is asked after every change."""

import heapq
import math
from collections import Counter

import numpy as np

from srgm_stream.domain.burn_down import FaultDates
from srgm_stream.domain.faults import FlakyTests, TriageCounts
from srgm_stream.domain.history import FaultCounts
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.age import DAY
from srgm_stream.release.inputs import NAMES_SHOWN


def open_names(timeline: Timeline) -> tuple[str, ...]:
    """The names of the first few open faults."""
    book = timeline.book
    return tuple(heapq.nsmallest(NAMES_SHOWN, map(book.display_name, book.open_keys.items)))


def triage_counts(timeline: Timeline) -> TriageCounts:
    faults, decisions = timeline.faults, timeline.facts.ledger.decisions
    return TriageCounts(
        faults.dismissed,
        timeline.book.waived,
        faults.covered_since,
        len(decisions.severities.by_people | decisions.components.by_people),
        timeline.book.fixed_by_hand,
        len(decisions.retracted.by_people),
        len(decisions.acknowledged.by_people) + decisions.acknowledged_input,
    )


def flaky_tests(timeline: Timeline, rank: int | None) -> FlakyTests:
    """Those of the build with this rank, or else of the latest run."""
    book, runs = timeline.book, timeline.faults.runs
    unit = ("build", rank) if rank is not None else ("run", runs[-1][0] if runs else -1)
    keys = book.flaky.items.get(unit, frozenset())
    names = Counter(key.name for key in keys)
    shown = (key.qualified if names[key.name] > 1 else key.name for key in keys)
    return FlakyTests(len(keys), tuple(heapq.nsmallest(NAMES_SHOWN, shown)))


def fault_dates(timeline: Timeline) -> FaultDates | None:
    """For the burn-down. None unless a dated fault was closed, and every open one has a date."""
    stamps, now = timeline.facts.ledger.stamps, timeline.counters.last_date
    opened, closed = list[float](), list[float]()
    for record in timeline.book.records.items.values():
        if record.counted and not (record.open and record.waived):
            start, end = stamps[record.opened_row], stamps[record.closed_row]
            if record.open and start != start:
                return None
            if record.open or start + end == start + end:
                opened += [start] * max(record.open, 1)
                closed += [math.nan] * record.open or [end]
    if all(map(math.isnan, closed)):
        return None
    between = timeline.counting.pauses.between
    days = [[-between(moment, now) / DAY for moment in column] for column in (opened, closed)]
    return FaultDates(np.array(days[0]), np.array(days[1]), 0.0, now)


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
