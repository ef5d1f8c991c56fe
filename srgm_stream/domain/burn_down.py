"""When the open faults will be gone, and how a release compares with earlier ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from srgm_stream.domain.estimates import Estimate

if TYPE_CHECKING:  # Commands that only call a daemon start faster without numpy.
    from srgm_stream.domain.history import Floats

Outlook = Literal[
    "too-early",  # The history is too short for an estimate.
    "no-limit",  # `max_open_faults` is not set.
    "within-limit",
    "falling",
    "falling-slowly",  # The limit is unlikely to be reached within a year.
    "not-falling",
]


@dataclass(frozen=True, eq=False)
class FaultDates:
    """When each fault was opened and closed, in days without the pauses. `now` is the present."""

    opened: "Floats"
    closed: "Floats"  # NaN while it is open
    now: float
    moment: float  # the present in seconds since 1970


@dataclass(frozen=True, slots=True)
class BurnDown:
    """The outlook for the open faults. It never makes a release ready.

    Days leave out the pauses. `days` and `expected_date` are given only while the outlook is
    `falling`, and `days` has no upper bound where that lies more than a year ahead.
    """

    open_in_30_days: Estimate | None = None
    days: Estimate | None = None  # until the open faults are within `max_open_faults`
    chance: float | None = None  # that they will be, on some day within a year
    expected_date: str | None = None
    message: str = ""
    # For the chart: a day from the present, and the open faults then. Past days have no bounds.
    path: tuple[tuple[float, Estimate], ...] = ()
    outlook: Outlook = "too-early"
    open_faults: int = 0
    max_open_faults: int | None = None


@dataclass(frozen=True, slots=True)
class EarlierRelease:
    """A project that `similar_project` names, beside this one at the same age."""

    project: str
    age: float  # the test time at which the two are compared, in this project's unit
    failures: int  # of the earlier release by then
    own_failures: int
    comparison: Literal["better", "worse", "unclear"]  # this project against the earlier one
    curve: tuple[tuple[float, int], ...] = ()  # test time and failures so far, for the chart
