"""What a release rule answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings

NOTHING_NEEDED = Estimate(0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Finding:
    """Whether the test record meets a target, whatever the open faults and doubtful input."""

    met: bool
    reason: str
    first_met_at: float | None = None
    exposure_needed: Estimate | None = None
    failure_free_needed: float | None = None
    outlook: str | None = None
    chance: float | None = None  # of meeting the target by further testing, on the present trend
    warning: str | None = None  # a sentence on an assumption that the data contradict


@dataclass(frozen=True, slots=True)
class OwnRecord:
    """What the candidate has shown by itself."""

    build: str
    failures: int
    exposure: float
    incidents: tuple[float, ...] = ()  # under `count: incidents`, the length of each such run


def within_fault_limit(history: History, settings: Settings) -> NDArray[np.bool_]:
    """For each point of the history, whether few enough faults were open then."""
    if settings.max_open_faults is None or history.open_faults is None:
        return np.ones(len(history.times), dtype=bool)
    return history.open_faults <= settings.max_open_faults
