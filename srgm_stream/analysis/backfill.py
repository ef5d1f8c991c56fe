"""Replays projects in date order, and assesses them with only what was known at each date."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from srgm_stream.analysis.backfill_dates import Known
from srgm_stream.config.schema import Config
from srgm_stream.diagnostics.trend import laplace
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.release import Blocker
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.project import Project
from srgm_stream.engine.refit import Refit
from srgm_stream.engine.views import ProjectView
from srgm_stream.models import chosen_models, fit_models

# The dates of one project, and of all together. A date gives about 40 samples.
_MOST_DATES = 1000
_MOST_DATES_IN_ALL = 20_000
_FEWEST_DATES = 20  # However many projects there are, each may have this many.
_DAY = 86_400
# Grafana's steps are such round numbers too, so the dates of the two coincide.
_STEPS = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)

_OUT_OF_ORDER = Blocker("rejected-input", "An event is not valid in the order of the dates.")


def past_views(
    histories: Mapping[str, Sequence[Known]], config: Config, end: float
) -> Iterator[tuple[float, ProjectView]]:
    """Each project at evenly spaced dates up to `end`, oldest first. Histories are in date order.

    The projects advance together, since one may borrow from another.
    """
    most = max(min(_MOST_DATES, _MOST_DATES_IN_ALL // len(histories)), _FEWEST_DATES)
    grids = {name: _dates(history, end, most) for name, history in histories.items()}
    every = (known for history in histories.values() for known in history)
    waiting = deque(sorted(every, key=lambda known: known.since))
    portfolio = Portfolio(config.settings_for)
    held: dict[str, tuple[Blocker, ...]] = {}
    for date, name in sorted((date, name) for name, grid in grids.items() for date in grid):
        while waiting and waiting[0].since <= date:
            since, event = waiting.popleft()
            if portfolio.admit([event], (), "").rejects:
                held[event.project] = (_OUT_OF_ORDER,)
            portfolio.open(event.project).note_arrival(since)
        try:
            project = portfolio.configured(name)
            view = _view(project, held.get(name, ()), date, config.service.metric_models)
        except InputError:
            # Early on, a project may not yet have the clock that its settings call for.
            if date == grids[name][-1]:
                raise
        else:
            yield date, view


def _dates(history: Sequence[Known], end: float, most: int) -> list[float]:
    """At most `most` round dates, from the first event until the last one before `end` is known."""
    dates = [known.since for known in history if known.since <= end]
    if not dates:
        return []
    shortest = (dates[-1] - dates[0]) / (most - 2)
    step = next((s for s in _STEPS if s >= shortest), None) or math.ceil(shortest / _DAY) * _DAY
    first, last = (math.ceil(date / step) for date in (dates[0], dates[-1]))
    return [min(number * step, end) for number in range(first, last + 1)]


def _view(
    project: Project, held: Sequence[Blocker], date: float, exported: Sequence[str]
) -> ProjectView:
    history, settings = project.history(), project.settings
    if project.refit_version != project.version:
        # Fitting takes most of the time, so models whose estimates aren't exported are left out.
        names = [name for name in chosen_models(settings) if "all" in exported or name in exported]
        fits = fit_models([name for name in names if name != "ar"], history, settings)
        unranked = {name: replace(fit, rank=None) for name, fit in fits.items()}
        refit = Refit(unranked, laplace(history))
        project.accept_refit(refit, project.version)
    return project.view(held, now=date)
