"""Takes many plain rows into a timeline at once. It gives what they would give one by one."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.history import Floats, Ints
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rows import COUNT
from srgm_stream.engine.timelines.clocks import LONGEST_KEPT, CalendarClock, Clock, ExposureClock
from srgm_stream.engine.timelines.points import Points


def take_backlog(
    positions: Sequence[int],
    ledger: Ledger,
    counting: Counting,
    clock: Clock,
    points: Points,
    dates: "array[float] | None",
) -> bool:
    """Add rows that have no faults, labels or filter to apply. False if they are not so simple."""
    rows = np.array(positions)
    if _picked(ledger.kinds, rows).max() > COUNT or counting.until_time < np.inf:
        return False
    values, stamps = _picked(ledger.values, rows), _picked(ledger.stamps, rows)
    if type(clock) is Clock:
        times, lengths = values, np.diff(values, prepend=clock.total)
    elif type(clock) is ExposureClock:
        times, lengths = np.cumsum(np.append(clock.total, values))[1:], values
    elif type(clock) is CalendarClock and counting.until_timestamp == np.inf:
        if counting.pauses.spans:
            return False
        origin = float(stamps[0]) if clock.origin is None else clock.origin
        if stamps[0] < origin:
            return False
        clock.origin, times = origin, (stamps - origin) / (counting.unit_seconds or 1.0)
        lengths = np.diff(times, prepend=clock.total)
    else:
        return False
    _note_steps(clock, rows, stamps, lengths, counting.max_step)
    clock.total = clock.now = float(times[-1])
    _add_points(points, times, _picked(ledger.counts, rows))
    if dates is not None:
        dates.frombytes(np.column_stack((times, stamps))[~np.isnan(stamps)].tobytes())
    return True


def _picked(column: "array[int] | array[float]", rows: Ints) -> NDArray[np.float64]:
    return np.frombuffer(column, dtype=column.typecode)[rows]


def _note_steps(clock: Clock, rows: Ints, stamps: Floats, lengths: Floats, limit: float) -> None:
    (moving,) = lengths.nonzero()
    if len(moving):
        clock.steps, clock.last_date = clock.steps + len(moving), float(stamps[moving[-1]])
        if not clock.firsts.items:
            clock.firsts.put(None, (float(lengths[moving[0]]), int(rows[moving[0]])))
            moving = moving[1:]
        clock.longest_later = float(lengths[moving].max(initial=clock.longest_later))
        least = np.partition(lengths, -LONGEST_KEPT)[-LONGEST_KEPT]
        longer = np.flatnonzero(lengths > min(least, limit))
        for index in np.union1d(longer, np.flatnonzero(lengths == least)[:LONGEST_KEPT]).tolist():
            clock.note_step(float(lengths[index]), int(rows[index]))


def _add_points(points: Points, times: Floats, counts: Floats) -> None:
    starts = np.flatnonzero(np.diff(times, prepend=-1.0))  # Rows at one time make one point.
    times, counts = times[starts], np.add.reduceat(counts, starts)
    points.add(float(times[0]), int(counts[0]))
    points.totals.frombytes((np.cumsum(counts[1:]) + points.failures).tobytes())
    points.times.frombytes(times[1:].tobytes())
    points.counts.frombytes(counts[1:].tobytes())
