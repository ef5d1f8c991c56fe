"""Relates a timeline's test time to the calendar."""

import math

import numpy as np

from srgm_stream.engine.timelines.clocks import CalendarClock
from srgm_stream.engine.timelines.heartbeat_clock import HeartbeatClock
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.inputs import Pace

_MOST_PAIRS = 200


def calendar_of(timeline: Timeline) -> tuple[tuple[float, float], ...]:
    """Pairs of a test time and its moment, both rising."""
    pairs: list[tuple[float, float]] = []
    for time, moment in _dated_times(timeline, _MOST_PAIRS):
        if not pairs or (time > pairs[-1][0] and moment > pairs[-1][1]):
            pairs.append((time, moment))
    return tuple(pairs)


def pace_of(timeline: Timeline) -> Pace | None:
    """The average pace of testing so far, if dates show it."""
    exposure, pauses = timeline.points.exposure, timeline.counting.pauses
    if (origin := _origin(timeline)) is not None:
        unit = timeline.counting.unit_seconds or 1.0
        return Pace(pauses.after(origin, exposure * unit), unit, pauses)
    if not (ends := _dated_times(timeline, 2)):
        return None
    (first_time, first), (last_time, last) = ends[0], ends[-1]
    if pauses.between(first, last) <= 0 or last_time <= first_time:
        return None
    seconds = pauses.between(first, last) / (last_time - first_time)
    return Pace(last + (exposure - last_time) * seconds, seconds, pauses)


def last_test_date(timeline: Timeline) -> float | None:
    """The timestamp of the latest row that added test time, if it has one."""
    stamp = timeline.clock.last_date
    return None if math.isnan(stamp) else stamp


def _dated_times(timeline: Timeline, most: int) -> list[tuple[float, float]]:
    """At most so many test times with their moments, from the first to the last."""
    clock, counting = timeline.clock, timeline.counting
    if (origin := _origin(timeline)) is not None:
        unit, count = counting.unit_seconds or 1.0, most if counting.pauses.spans else 2
        times = np.linspace(0, timeline.points.exposure, count).tolist()
        return [(time, counting.pauses.after(origin, time * unit)) for time in times]
    if isinstance(clock, HeartbeatClock):
        if not clock.coverage.total:
            return []
        first, last = clock.coverage.first_date, clock.coverage.last_date
        moments = np.linspace(first, last, most)
        times = clock.coverage.times_at(moments).tolist() if most > 2 else [0, clock.coverage.total]
        return list(zip(times, moments.tolist(), strict=True))
    dates, size = timeline.dates, len(timeline.dates) // 2
    indexes = [0, size - 1][:size] if most == 2 else np.linspace(0, size - 1, min(size, most))
    return [(dates[2 * round(index)], dates[2 * round(index) + 1]) for index in indexes]


def _origin(timeline: Timeline) -> float | None:
    clock = timeline.clock
    return clock.origin if isinstance(clock, CalendarClock) and not clock.is_partial else None
