"""When the open faults will be gone, and how a release compares with earlier ones."""

from dataclasses import dataclass
from typing import Literal

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import Floats


@dataclass(frozen=True, eq=False)
class FaultDates:
    """When each fault was opened and closed, in days without the pauses. `now` is the present."""

    opened: Floats
    closed: Floats  # NaN while it is open
    now: float
    moment: float  # the present in seconds since 1970


@dataclass(frozen=True, slots=True)
class BurnDown:
    """The outlook for the open faults. It never makes a release ready."""

    open_in_30_days: Estimate | None = None
    days: Estimate | None = None  # until the open faults are within `max_open_faults`
    chance: float | None = None
    expected_date: str | None = None
    message: str = ""
    # For the chart: a day from the present, and the open faults then. Past days have no bounds.
    path: tuple[tuple[float, Estimate], ...] = ()


@dataclass(frozen=True, slots=True)
class EarlierRelease:
    """A project that `similar_project` names, beside this one at the same age."""

    project: str
    age: float  # the test time at which the two are compared, in this project's unit
    failures: int  # of the earlier release by then
    own_failures: int
    comparison: Literal["better", "worse", "unclear"]  # this project against the earlier one
    curve: tuple[tuple[float, int], ...] = ()  # test time and failures so far, for the chart
