"""Checks test time and passes against other facts. To add a check, list it in `CHECKS`."""

from srgm_stream.engine.evidence.check import Check
from srgm_stream.engine.evidence.durations import ReportDurations
from srgm_stream.engine.evidence.elapsed_time import ElapsedTime
from srgm_stream.engine.evidence.restarts import CounterRestarts
from srgm_stream.engine.evidence.reused_ids import ReusedIds
from srgm_stream.engine.evidence.silence import Silences
from srgm_stream.engine.evidence.steps import FirstSteps, LongSteps

# Where two checks doubt the same row, the earlier one gives the message.
CHECKS: tuple[type[Check], ...] = (
    ElapsedTime,
    ReportDurations,
    LongSteps,
    FirstSteps,
    Silences,
    CounterRestarts,
    ReusedIds,
)
