"""What the statistics produce: estimates, forecasts and fitted models."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:  # It loads NumPy, which a gate that only asks a daemon does not need.
    from srgm_stream.domain.history import Floats


@dataclass(frozen=True, slots=True)
class Estimate:
    """A figure, with those bounds that its method gives and that are finite."""

    value: float
    lower: float | None = None
    upper: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A project holds some 150, and a dataclass's own way made up much of a restart.
        return Estimate, (self.value, self.lower, self.upper)


@dataclass(frozen=True, slots=True)
class Forecast:
    """Failures in the next `horizon` of test time: the median and a prediction interval."""

    horizon: float
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Live:
    """The product's own estimate. Where it has none, `reason` says why."""

    intensity: Estimate | None = None
    reliability: Estimate | None = None
    mttf: Estimate | None = None
    forecast: Forecast | None = None
    reason: str | None = None
    remaining: Estimate | None = None  # faults not yet found
    remaining_note: str | None = None  # why `remaining` is missing


@dataclass(frozen=True, slots=True)
class Projection:
    """What fixing would bring. It is for planning, and never makes a release ready."""

    intensity: Estimate | None = None  # once the open faults are fixed
    unseen_intensity: Estimate | None = None  # of the faults that were never seen
    # The open faults whose fixes would bring most, each with the fall in intensity.
    best_fixes: tuple[tuple[str, float], ...] = ()
    reason: str | None = None  # why a figure is missing
    # Before those fixes, by the same method. Compare `intensity` with this, not with the live one.
    present_intensity: Estimate | None = None


@dataclass(frozen=True, slots=True)
class Regression:
    """Whether the intensity has jumped of late, and the test time of the latest jump."""

    active: bool = False
    count: int = 0
    detected_at: float | None = None


@dataclass(frozen=True, slots=True)
class Trend:
    """The Laplace test. Below 0, failures are thinning out."""

    laplace: float | None
    verdict: str


class Curve(Protocol):
    """A fitted model over test time. Past the history's end it is a forecast. Must pickle."""

    def mean(self, times: "Floats") -> "Floats":
        """Expected failures from time 0 to each time."""

    def intensity(self, times: "Floats") -> "Floats":
        """Failures per unit at each time."""


@dataclass(frozen=True, slots=True)
class Fit:
    """One model's answer. Unless `status` is "ok", `reason` says why there is none."""

    status: Literal["ok", "no-estimate", "failed"]
    reason: str | None = None
    parameters: Mapping[str, Estimate] = field(default_factory=dict)
    log_likelihood: float | None = None
    aic: float | None = None
    rank: int | None = None  # by AIC, among the models whose likelihoods are comparable
    intensity: Estimate | None = None
    reliability: Estimate | None = None
    mttf: Estimate | None = None
    remaining: Estimate | None = None
    fault_free_chance: float | None = None
    warning: str | None = None
    # Figures of this model alone. In JSON they stand beside the fields above.
    details: Mapping[str, Any] = field(default_factory=dict)
    curve: Curve | None = field(default=None, compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, tuple([getattr(self, name) for name in self.__slots__])
