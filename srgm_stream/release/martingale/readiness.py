"""Grants readiness on enough evidence, and withdraws it on evidence of a relapse.

The relapse test is a CUSUM (E. S. Page, "Continuous Inspection Schemes", Biometrika 41, 100-115,
1954) of the log-likelihood ratio for a doubling of the rate from λ to 2λ. With s as in the
package's docstring for ρ = 2, a stretch of length Δ with n failures takes it to

    S = max(0, S + (n − 1.3·Δ)·ln s),

with Δ counted in failures that the target allows. So S climbs just when the rate is above the
tolerance, whatever the size of the bursts. Where incidents are counted, a run takes the ratio of
its own outcome: −x if it is clean, and ln(1 + e^(−x)) if not, with x = 1.3·ln 2·Δ.
"""

import math
from typing import NamedTuple

from srgm_stream.online.bursts import BurstSize, log_odds_of_incident, odds_per_failure
from srgm_stream.release.copying import shallow_copy
from srgm_stream.release.martingale.capital import CapitalProcess
from srgm_stream.release.martingale.strategy import TOLERANCE

_RELAPSE = 2.0
# Five single failures in quick succession pass this limit, and four do not.
# `benchmarks/release_withdrawal.py` shows the delays and the needless withdrawals that follow.
_CUSUM_LIMIT = 3.2
_DEFAULT_RISK = 0.05
# An estimated burst size has margins. A stated one has none, so some of the risk is kept in hand.
_RISK_USED_IF_STATED = 0.8
# Failures within about two target MTTFs can count as one burst. The figure is irrational, so that
# round periods never add up to exactly it.
_BURST_SPAN = math.exp(0.7)


class Withdrawal(NamedTuple):
    """When readiness was withdrawn, and the failures and the test time that caused it."""

    time: float
    failures: int
    exposure: float


class Readiness:
    """Holds the verdict between two tests that pull in opposite directions, so it doesn't flap.

    The capital process grants readiness. From then on the CUSUM watches for a relapse. After a
    withdrawal the capital starts anew: the quiet before a regression doesn't vouch for the code
    after it. Times are in the project's unit.
    """

    __slots__ = (
        "_cusum", "_cusum_failures", "_cusum_since", "_origin", "_risk", "_time", "bursts",
        "capital", "incidents", "met", "target", "withdrawal", "withdrawals",
    )  # fmt: skip

    def __init__(
        self, target: float, risk: float, burst_size: float | None = None, incidents: bool = False
    ) -> None:
        self.target = target
        self.met = False
        self.incidents = incidents  # Each period is a run, whose count is 0 or 1.
        self.withdrawal: Withdrawal | None = None
        self.withdrawals = 0
        self._risk = risk if burst_size is None else risk * _RISK_USED_IF_STATED
        self.capital = CapitalProcess(self._risk)
        # The smaller the risk, the more of it would come from an underestimate of the bursts.
        caution = max(math.log(risk, _DEFAULT_RISK), 1.0) ** 0.5
        self.bursts = BurstSize(_BURST_SPAN / target, caution, burst_size)
        self._origin = self._time = 0.0
        self._cusum = self._cusum_since = 0.0
        self._cusum_failures = 0

    def copy(self) -> "Readiness":
        twin = shallow_copy(self)
        twin.capital, twin.bursts = shallow_copy(self.capital), shallow_copy(self.bursts)
        return twin

    def reach(self, time: float, failures: int) -> None:
        """Take a silence up to `time`, and the failures exactly then."""
        if self.met:
            self._cusum -= TOLERANCE * self.target * (time - self._time) * self._weight()
            if self._cusum <= 0:
                self._reset_cusum(time)
        elif self.capital.wait((time - self._origin) * self.target, self.bursts.cautious):
            self.met = True
            self._reset_cusum(time)
        elif failures:
            self.capital.fail(failures)
        self._time = time
        if failures and self.met:
            self._add_to_cusum(time, failures, failures * self._weight())

    def count(self, time: float, failures: int) -> None:
        """Take the period that ends at `time`."""
        if self.met:
            weight = self._weight()
            drift = TOLERANCE * self.target * (time - self._time) * weight
            if failures and self.incidents:
                self._add_to_cusum(time, failures, log_odds_of_incident(_RELAPSE, drift))
            else:
                self._add_to_cusum(time, failures, failures * weight - drift)
            if self._cusum <= 0:
                self._reset_cusum(time)
        elif self.capital.count(
            (time - self._origin) * self.target, failures, self.bursts.cautious, self.incidents
        ):
            self.met = True
            self._reset_cusum(time)
        self._time = time

    def met_at(self) -> float:
        """When it is met if no further failure comes, and the burst size stays as it is."""
        return self._origin + self.capital.enough_at(self.bursts.cautious) / self.target

    def silent_period_needed(self, least: float) -> float:
        """The length, from `least` up, of one period without a failure that would meet it."""
        length = least
        # A short period is a single bet, which can gain less than a bet that is revised on the way.
        while not self.capital.is_long_silence(length * self.target, self.bursts.cautious):
            trial = self.copy()
            trial.count(self._time + length, 0)
            if trial.met:
                break
            length += 1.1 * max(trial.met_at() - trial._time, 0.0) + 0.02 * length
        return length

    def _reset_cusum(self, time: float) -> None:
        self._cusum, self._cusum_failures, self._cusum_since = 0.0, 0, time

    def _weight(self) -> float:
        """ln s. Here caution lies the other way: too large a burst size would excuse a relapse."""
        return math.log(odds_per_failure(_RELAPSE, 1.0 if self.incidents else self.bursts.measured))

    def _add_to_cusum(self, time: float, failures: int, evidence: float) -> None:
        self._cusum += evidence
        self._cusum_failures += failures
        if self._cusum >= _CUSUM_LIMIT:
            exposure = time - self._cusum_since
            self.met, self._origin, self.withdrawals = False, time, self.withdrawals + 1
            self.withdrawal = Withdrawal(time, self._cusum_failures, exposure)
            self.capital = CapitalProcess(self._risk, self._cusum_failures, exposure * self.target)
