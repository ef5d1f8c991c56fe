"""What a release rule answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import History
from srgm_stream.domain.release import PlannedTest
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import Statement

NOTHING_NEEDED = Estimate(0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Finding:
    """Whether the test record meets a target, whatever the open faults and doubtful input."""

    met: bool
    reason: Statement
    first_met_at: float | None = None
    exposure_needed: Estimate | None = None
    failure_free_needed: float | None = None
    outlook: Statement | None = None  # how much more testing, or why that is unknown
    chance: float | None = None  # of meeting the target by further testing, on the present trend
    warnings: tuple[Statement, ...] = ()  # assumptions of the stated risk that don't hold
    advice: Statement | None = None  # a setting that may suit the team better
    test_plan: PlannedTest | None = None


@dataclass(frozen=True, slots=True)
class OwnRecord:
    """What the candidate has shown by itself."""

    build: str
    failures: int
    exposure: float
    incidents: tuple[float, ...] | None = None  # where those are counted, the lengths of their runs


def within_fault_limit(history: History, settings: Settings) -> NDArray[np.bool_]:
    """For each point of the history, whether few enough faults were open then."""
    if settings.max_open_faults is None or history.open_faults is None:
        return np.ones(len(history.times), dtype=bool)
    return history.open_faults <= settings.max_open_faults
