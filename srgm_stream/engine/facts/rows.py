"""How an event is kept as a row of the ledger."""

import math
from typing import NamedTuple

from srgm_stream.domain.events import REPORT_ID, Event

# The kinds of row. Those before FIX are observations: they say that testing went on.
# REUSED is a failure under the id of another one, which may or may not be a duplicate.
PROGRESS, HEARTBEAT, FAILURE, COUNT, REPORT, TOTAL, FIX, PASS, REOPEN, REUSED = range(10)

_KINDS = {"fix": FIX, "pass": PASS, "reopen": REOPEN, "heartbeat": HEARTBEAT}


class Labels(NamedTuple):
    """What a row says about the software and the rig. Rows with equal labels share one tuple."""

    build: str | None = None
    rig: str | None = None
    severity: str | None = None
    component: str | None = None
    branch: str | None = None


NO_LABELS = Labels()
# A build's branch and name. Two branches may number their builds alike.
BuildKey = tuple[str | None, str]


def kind_and_count(event: Event) -> tuple[int, int]:
    """The row's kind, and its failures. For a report, the count is that of its flaky tests."""
    if event.event in _KINDS:
        return _KINDS[event.event], 0
    if event.report_seconds is not None:
        return REPORT, event.flaky
    if event.cumulative is not None:
        return TOTAL, event.cumulative
    if event.failures:
        return COUNT, event.failures
    if event.failures == 0 or event.event == "progress":
        return PROGRESS, 0
    return FAILURE, 1


def clock_and_value(event: Event) -> tuple[str | None, float]:
    """The event's clock, and its reading. A timestamp is kept apart, so its reading is NaN."""
    if event.event in ("pass", "reopen"):  # These never add test time, so any clock suits them.
        return None, math.nan if event.time is None else event.time
    if event.time is not None:
        return "time", event.time
    if event.exposure is not None:
        return "exposure", event.exposure
    if event.report_seconds is not None:
        return "exposure", event.report_seconds
    if event.rig_time is not None:
        return "rig_time", event.rig_time
    return None if event.timestamp is None else "timestamp", math.nan


def report_of(name: str | None) -> str | None:
    """The id of the report to which the event with this id belongs.

    >>> report_of("report:1f/3"), report_of("report:1f"), report_of("BUG-7")
    ('report:1f', 'report:1f', None)
    """
    return name.partition("/")[0] if name is not None and name.startswith(REPORT_ID) else None


def is_older(timestamp: float | None, other: float | None) -> bool:
    """Whether both dates are known, and the first is the earlier."""
    return timestamp is not None and other is not None and timestamp < other
