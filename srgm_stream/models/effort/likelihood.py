"""The likelihood of the discrete proportional-hazards model, and the search for its maximum.

Period i, with efforts xᵢ, finds each remaining fault with chance 1 − (1 − hᵢ)^exp(β·xᵢ). Write
that as 1 − e^(−uᵢ). A fault is then first found in period i with chance

    pᵢ = (1 − e^(−uᵢ))·exp(−u₁ − … − uᵢ₋₁),

and the period's count is Poisson with mean ω·pᵢ. Whatever the other parameters are, the best ω is
the number of failures over Σpᵢ, so the search leaves ω out.

K. Shibata, K. Rinsaka and T. Dohi, "Metrics-Based Software Reliability Models Using
Non-homogeneous Poisson Processes", 17th International Symposium on Software Reliability
Engineering, 2006, pp. 52-61.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from srgm_stream.domain.history import Floats, History
from srgm_stream.models.effort.hazards import HAZARDS

STEP = 1e-5  # of central differences
_LIMIT = 20.0  # No coordinate goes further from 0, which keeps every chance inside (0, 1).
# The likelihood can rise both to a peak and towards ω = ∞. So searches start with these values
# of u₁ + … + uₙ, at which about a quarter, two thirds and nearly all of the faults are found.
_STARTS = (0.3, 1.0, 4.0)
_LEVELS = np.linspace(-15, 5, 41)


@dataclass(frozen=True, slots=True, eq=False)
class EffortPeriods:
    """The end, the failures and the efforts of each period."""

    ends: Floats
    counts: Floats
    efforts: dict[str, Floats]

    @classmethod
    def of(cls, history: History) -> Self:
        """Among exact failure times, a period ends wherever effort was reported."""
        is_end = history.times > 0
        if not history.grouped:
            is_end &= np.any([spent > 0 for spent in history.efforts.values()], axis=0)

        def summed(column: Floats) -> Floats:
            return np.diff(column.cumsum()[is_end], prepend=0.0)

        efforts = {kind: summed(spent) for kind, spent in history.efforts.items()}
        return cls(history.times[is_end], summed(history.counts.astype(float)), efforts)

    def varying(self) -> tuple[str, ...]:
        """The kinds of effort whose effect can be told, because they differ between periods."""
        return tuple(kind for kind, x in self.efforts.items() if np.ptp(x) > 1e-9 * x.max())


class Model:
    """One hazard with some kinds of effort. A point holds the hazard's coordinates, then the βs.

    Each β of a point is for effort as a share of its range, so that the effort's unit decides
    nothing. Methods take one point, or one in each row.
    """

    def __init__(self, periods: EffortPeriods, hazard: str, kinds: Sequence[str]) -> None:
        self.periods, self.name, self.kinds = periods, hazard, tuple(kinds)
        self.hazard = HAZARDS[hazard]
        self.split = len(self.hazard.parameters)
        self.size = self.split + len(kinds)
        efforts = np.array([periods.efforts[kind] for kind in kinds])
        self.efforts = efforts.reshape(len(kinds), len(periods.ends))
        self.ranges = np.ptp(self.efforts, axis=1)
        self._stencil = STEP * np.vstack(
            (np.zeros(self.size), np.eye(self.size), -np.eye(self.size))
        )

    def rates(self, points: Floats, planned: Floats | None = None) -> Floats:
        """uᵢ of the past periods, or of those that follow with the `planned` efforts."""
        efforts = self.efforts if planned is None else planned
        first = 1.0 if planned is None else len(self.periods.ends) + 1.0
        logs = self.hazard.log_rate(
            np.arange(efforts.shape[1], dtype=np.float64) + first, points[..., : self.split]
        )
        logs = logs + (points[..., self.split :] / self.ranges) @ efforts
        return np.exp(logs.clip(-300.0, 30.0))

    def log_chances(self, points: Floats) -> tuple[Floats, Floats]:
        """ln pᵢ of each period, and u₁ + … + uₙ."""
        rates = self.rates(points)
        before = np.zeros_like(rates)
        np.cumsum(rates[..., :-1], axis=-1, out=before[..., 1:])
        return np.log(-np.expm1(-rates)) - before, before[..., -1] + rates[..., -1]

    def log_likelihood(self, points: Floats) -> Floats:
        """With the best ω, and with every constant."""
        counts = self.periods.counts
        total = counts.sum()
        constant = total * math.log(total) - total - gammaln(counts + 1).sum()
        return total * self._mean_log_share(points) + constant

    def maximize(self) -> "Solution":
        """The best point that searches from several starts find."""
        levels = np.zeros((len(_LEVELS), self.size))
        levels[:, 0] = _LEVELS
        reached = np.log(self.rates(levels).sum(axis=1))
        starts = {int(np.abs(reached - math.log(total)).argmin()) for total in _STARTS}
        found = (self._search(levels[row], _LIMIT) for row in sorted(starts))
        return max(found, key=lambda solution: solution.log_likelihood)

    def maximize_without_total(self) -> "Solution":
        """The best point with a hazard so low that the faults never run out."""
        start = np.zeros(self.size)
        start[0] = -_LIMIT
        return self._search(start, -_LIMIT)

    def _mean_log_share(self, points: Floats) -> Floats:
        logs, spent = self.log_chances(points)
        counts = self.periods.counts
        return logs @ counts / counts.sum() - np.log(-np.expm1(-spent))

    def _search(self, start: Floats, highest_level: float) -> "Solution":
        def loss(point: Floats) -> tuple[float, Floats]:
            values = -self._mean_log_share(point + self._stencil)
            return values[0], (values[1 : self.size + 1] - values[self.size + 1 :]) / (2 * STEP)

        bounds = [(-_LIMIT, highest_level)] + [(-_LIMIT, _LIMIT)] * (self.size - 1)
        options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 200}
        point = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        return Solution(self, point, float(self.log_likelihood(point)))


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """A model at the best point that was found."""

    model: Model
    point: Floats
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * (self.model.size + 1) - 2 * self.log_likelihood

    @property
    def omega(self) -> float:
        """The expected number of faults in all."""
        spent = float(self.model.rates(self.point).sum())
        return float(self.model.periods.counts.sum()) / -math.expm1(-spent)

    @property
    def betas(self) -> dict[str, float]:
        """The effect of one unit of each kind of effort."""
        betas = self.point[self.model.split :] / self.model.ranges
        return dict(zip(self.model.kinds, betas.tolist(), strict=True))
