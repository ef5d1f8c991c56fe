"""Relates a timeline's test time to the calendar."""

import math

import numpy as np

from srgm_stream.engine.timelines.clocks import CalendarClock
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.inputs import Pace

_MOST_PAIRS = 200


def calendar_of(timeline: Timeline) -> tuple[tuple[float, float], ...]:
    """Pairs of a test time and its moment, both rising."""
    if (origin := _origin(timeline)) is not None:
        end = timeline.points.exposure
        return (0.0, origin), (end, origin + end * (timeline.counting.unit_seconds or 1.0))
    if not timeline.dates:
        return ()
    size = len(timeline.dates) // 2
    pairs: list[tuple[float, float]] = []
    for index in np.unique(np.linspace(0, size - 1, min(size, _MOST_PAIRS)).round()).tolist():
        time, moment = timeline.dates[2 * int(index) : 2 * int(index) + 2]
        if not pairs or (time > pairs[-1][0] and moment > pairs[-1][1]):
            pairs.append((time, moment))
    return tuple(pairs)


def pace_of(timeline: Timeline) -> Pace | None:
    """The average pace of testing so far, if dates show it."""
    exposure, unit = timeline.points.exposure, timeline.counting.unit_seconds or 1.0
    if (origin := _origin(timeline)) is not None:
        return Pace(origin + exposure * unit, unit)
    if not timeline.dates:
        return None
    (first_time, first), (last_time, last) = timeline.dates[:2], timeline.dates[-2:]
    if last <= first or last_time <= first_time:
        return None
    seconds = (last - first) / (last_time - first_time)
    return Pace(last + (exposure - last_time) * seconds, seconds)


def last_test_date(timeline: Timeline) -> float | None:
    """The timestamp of the latest row that added test time, if it has one."""
    row = timeline.clock.last_row
    stamp = math.nan if row is None else timeline.facts.ledger.stamps[row]
    return None if math.isnan(stamp) else stamp


def _origin(timeline: Timeline) -> float | None:
    clock = timeline.clock
    is_calendar = type(clock) is CalendarClock and not timeline.selection.filters_time
    return clock.origin if is_calendar and isinstance(clock, CalendarClock) else None
