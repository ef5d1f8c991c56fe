"""The batch work on one history: a pure function, so that any process can do it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from srgm_stream.diagnostics.burn_down import burn_down
from srgm_stream.diagnostics.trajectory import Trajectory, trace_trajectory
from srgm_stream.diagnostics.trend import laplace
from srgm_stream.domain.burn_down import BurnDown, EarlierRelease, FaultDates
from srgm_stream.domain.estimates import Fit, Projection, Trend
from srgm_stream.domain.history import History
from srgm_stream.domain.pauses import Pauses
from srgm_stream.domain.release import TargetCost
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.similar import EarlierHistory, compare_releases
from srgm_stream.models import chosen_models, fit_models
from srgm_stream.online.projection import project
from srgm_stream.release.planning import target_costs
from srgm_stream.release.rules import first_met_at


@dataclass(frozen=True)
class RefitInput:
    history: History
    settings: Settings
    charts: bool = False  # whether to work out what only the pages show
    # For the project, under None, and for each requirement: its faults, and its limit on them.
    fault_dates: Mapping[str | None, tuple[FaultDates, int | None]] = field(default_factory=dict)
    earlier: tuple[EarlierHistory, ...] = ()


@dataclass(frozen=True)
class Refit:
    fits: Mapping[str, Fit]
    trend: Trend
    first_met_at: float | None = None  # for a release rule that needs the whole history to tell
    projection: Projection | None = None
    trajectory: Trajectory | None = None
    targets: tuple[TargetCost, ...] | None = None
    burn_downs: Mapping[str | None, BurnDown] = field(default_factory=dict)
    earlier_releases: tuple[EarlierRelease, ...] = ()


def refit(given: RefitInput) -> Refit:
    """Fit the batch models, and work out all else that needs the whole history."""
    history, settings, charts = given.history, given.settings, given.charts
    names = [name for name in chosen_models(settings) if name != "ar"]
    fits = fit_models(names, history, settings)
    lacks_target = settings.target is None and not settings.requirements
    calendar = (Pauses.of(settings.pauses, settings.timezone), settings.timezone)
    burn_downs = {
        name: found
        for name, (dates, limit) in given.fault_dates.items()
        if (found := burn_down(dates, limit, settings.confidence, *calendar))
    }
    return Refit(
        fits,
        laplace(history),
        first_met_at(history, settings),
        project(history, settings),
        trace_trajectory(history, settings, fits) if charts else None,
        target_costs(history, settings) if charts and lacks_target else None,
        burn_downs,
        compare_releases(history, given.earlier, settings),
    )
