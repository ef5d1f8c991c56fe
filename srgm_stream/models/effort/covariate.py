"""The `covariate` model: a constant hazard b, raised or lowered by each kind of test effort.

`likelihood.py` has the formula and its source. The figures are those of the model with every kind
of effort that was named. Beside them, the subsets of those kinds and the other hazards are
compared by AIC. Time to come is taken to be tested with the mean effort of the periods so far.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import expit

from srgm_stream.domain.estimates import Estimate, Fit
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.models.effort.errors import LARGEST_LOG_MARGIN, Neighbourhood
from srgm_stream.models.effort.hazards import HAZARDS
from srgm_stream.models.effort.likelihood import EffortPeriods, Model, Solution
from srgm_stream.models.fitting import bounds

_MOST_KINDS_FOR_EVERY_SUBSET = 4  # With more, kinds are dropped one at a time.
# As for the growth curves, a total of this many times the failures seen is left out.
_LARGEST_TOTAL = 100


@dataclass(frozen=True, slots=True, eq=False)
class EffortCurve:
    """The fitted count of each past period, and after them an exponential fall at mean effort."""

    edges: Floats
    totals: Floats
    remaining: float
    rate: float  # at which each remaining fault is found, per unit of test time

    def mean(self, times: Floats) -> Floats:
        """Expected failures up to each time."""
        ahead = np.maximum(np.asarray(times) - self.edges[-1], 0.0)
        past = np.interp(times, self.edges, self.totals)
        return past - self.remaining * np.expm1(-self.rate * ahead)

    def intensity(self, times: Floats) -> Floats:
        """Failures per unit at each time."""
        ahead = np.asarray(times) - self.edges[-1]
        past = np.diff(self.totals) / np.diff(self.edges)
        period = self.edges[1:-1].searchsorted(times)
        coming = self.remaining * self.rate * np.exp(-self.rate * np.maximum(ahead, 0.0))
        return np.where(ahead < 0, past[period], coming)


def fit(history: History, settings: Settings) -> Fit:
    """Fit the model, or say why it has no estimate."""
    solution = solve(history)
    if isinstance(solution, str):
        return Fit("no-estimate", solution)
    subsets = _subsets(solution)
    best = subsets[0]
    periods, kinds = best.model.periods, best.model.kinds
    models = (Model(periods, name, kinds) for name in HAZARDS if name != best.model.name)
    others = [model.maximize() for model in models if _has_enough_data(model)]
    hazards = sorted([best, *others], key=_rounded_aic)
    details = {
        "best_covariates": list(kinds),
        "best_hazard": hazards[0].model.name,
        "subsets": [_summary(found) for found in subsets],
        "hazards": [_summary(found) for found in hazards],
    }
    # Periods that were made from exact times have a likelihood unlike those of the other models.
    aic = solution.aic if history.grouped else None
    return replace(_figures(solution, settings), aic=aic, details=details)


def fit_without_comparisons(history: History, settings: Settings) -> Fit:
    """The figures alone, which is much quicker."""
    solution = solve(history)
    if isinstance(solution, str):
        return Fit("no-estimate", solution)
    return _figures(solution, settings)


def solve(history: History) -> Solution | str:
    """The best fit with every kind of effort that varies, or the reason why there is none."""
    if not history.efforts:
        return "No test effort is known: set covariates to the columns that hold it."
    periods = EffortPeriods.of(history)
    if not periods.counts.sum():
        return "No failure has been seen in a period of test, so there is no curve to fit."
    model = Model(periods, "geometric", periods.varying())
    if not _has_enough_data(model):
        return (
            f"It takes at least {model.size + 2} periods, with failures in {model.size + 1} of "
            f"them. There are {len(periods.ends)}, with failures in "
            f"{np.count_nonzero(periods.counts)}."
        )
    return model.maximize()


def _has_enough_data(model: Model) -> bool:
    """Whether the counts outnumber the parameters, which could otherwise match them all."""
    counts = model.periods.counts
    return len(counts) > model.size + 1 and int(np.count_nonzero(counts)) > model.size


def _figures(solution: Solution, settings: Settings) -> Fit:
    model, near = solution.model, Neighbourhood(solution)
    periods, z = model.periods, bounds.normal_quantile(settings.confidence)
    failures = float(periods.counts.sum())

    def positive(logs: Floats) -> Estimate:
        margin = z * near.error(logs)
        return bounds.from_log(float(logs[0]), margin if margin < LARGEST_LOG_MARGIN else math.inf)

    mean_effort = model.efforts.mean(axis=1, keepdims=True)
    rate = model.rates(near.points, mean_effort)[:, 0] * len(periods.ends) / periods.ends[-1]
    intensity = positive(near.log_remaining + np.log(rate))
    in_mission = np.maximum(-np.expm1(-rate * settings.mission_time), 1e-300)
    remaining = positive(near.log_remaining)
    totals = np.append(0.0, near.means.cumsum())
    result = Fit(
        "ok",
        log_likelihood=solution.log_likelihood,
        intensity=intensity,
        reliability=bounds.chance_of_none(positive(near.log_remaining + np.log(in_mission))),
        mttf=bounds.reciprocal(intensity),
        curve=EffortCurve(np.append(0.0, periods.ends), totals, remaining.value, float(rate[0])),
    )

    notes = [
        f"The effort '{kind}' is the same in every period, so its effect can't be told."
        for kind in periods.efforts
        if kind not in model.kinds
    ]
    parameters = {}
    if solution.omega > _LARGEST_TOTAL * failures:
        notes.append("At equal effort the failures are not thinning out, so there is no total.")
    else:
        omega = positive(near.log_omega)
        omega = replace(omega, lower=min(max(omega.lower or 0.0, failures), omega.value))
        # The likelihood-ratio test of a finite total against faults that never run out.
        endless = model.maximize_without_total()
        if 2 * (solution.log_likelihood - endless.log_likelihood) <= z * z:
            omega, remaining = replace(omega, upper=None), replace(remaining, upper=None)
            notes.append("The failures so far put no upper bound on the faults that remain.")
        logit, margin = solution.point[0], z * near.error(near.points[:, 0])
        hazard = Estimate(*expit([logit, logit - margin, logit + margin]).tolist())
        parameters = {"omega": omega, "b": hazard}
        result = replace(result, remaining=remaining, fault_free_chance=math.exp(-remaining.value))
    for index, (kind, beta) in enumerate(solution.betas.items()):
        margin = z * near.error(near.points[:, model.split + index]) / model.ranges[index]
        name = f"beta_{kind}" if kind in ("omega", "b") else kind
        parameters[name] = bounds.symmetric(beta, margin, low=-math.inf)
    return replace(result, parameters=parameters, warning=" ".join(notes) or None)


def _subsets(full: Solution) -> list[Solution]:
    """Fits with subsets of the kinds of effort, the best first."""
    periods, kinds = full.model.periods, full.model.kinds
    found = [full]
    for size in reversed(range(len(kinds))):
        fits = [Model(periods, "geometric", some).maximize() for some in combinations(kinds, size)]
        found += fits
        if len(full.model.kinds) > _MOST_KINDS_FOR_EVERY_SUBSET:
            kinds = min(fits, key=_rounded_aic).model.kinds
    return sorted(found, key=_rounded_aic)


def _rounded_aic(solution: Solution) -> float:
    """Fits that tie keep their order, whatever the rounding errors of the search."""
    return round(solution.aic, 4)


def _summary(solution: Solution) -> dict[str, Any]:
    model = solution.model
    values = (float(value[0]) for value in model.hazard.values(solution.point))
    has_total = solution.omega <= _LARGEST_TOTAL * model.periods.counts.sum()
    return {
        "hazard": model.name,
        "covariates": list(model.kinds),
        "log_likelihood": solution.log_likelihood,
        "aic": solution.aic,
        "omega": solution.omega if has_total else None,
        "hazard_parameters": (
            dict(zip(model.hazard.parameters, values, strict=True)) if has_total else None
        ),
        "betas": solution.betas,
    }
