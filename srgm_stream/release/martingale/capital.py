"""The capital process W: the evidence that the failure rate is below the target."""

import functools
import math

import numpy as np

from srgm_stream.domain.history import Floats
from srgm_stream.online.bursts import log_odds_of_incident, odds_per_failure
from srgm_stream.release.copying import shallow_copy
from srgm_stream.release.martingale import strategy

_LOG_OF_NOTHING = -600.0
_NEGLIGIBLE = 1e-4  # a share of the capital that is given up without working out the exact cost
_MOST_LOG_GROWTH = 15.0  # in one step of a simulated future, so that the sums stay finite


class CapitalProcess:
    """Bets that failures will be fewer than 1.3 times the target allows, with a capital of 1.

    The package's docstring gives the formulas. Time is counted in failures that the target allows.
    `failures` and `exposure` describe what came just before, and only guide the first bets.

    >>> capital = CapitalProcess(risk=0.05)
    >>> capital.wait(2.0, burst=1.0), capital.wait(6.0, burst=1.0)
    (False, True)
    """

    __slots__ = (
        "_expires", "_failures", "_gain", "_log_capital", "_loss", "_placed", "_quick",
        "_quick_time", "_ratio", "_slow", "_slow_time", "_staking_progress", "_threshold",
        "_unstaked", "clock",
    )  # fmt: skip

    def __init__(self, risk: float, failures: float = 0.0, exposure: float = 0.0) -> None:
        self.clock = 0.0
        self._threshold = -math.log(risk)
        self._log_capital = _LOG_OF_NOTHING
        self._staking_progress = 0.0
        self._unstaked = 1.0
        # The present bet: what the log capital gains in a unit of time, and loses with a failure.
        self._gain = self._loss = self._ratio = 0.0
        self._placed = self._expires = 0.0
        self._failures = 0  # since the bet was placed
        self._quick = self._slow = failures
        self._quick_time = self._slow_time = exposure

    def wait(self, clock: float, burst: float) -> bool:
        """Move on to `clock` without a failure. True if the evidence became enough on the way."""
        while clock > self._expires:
            self._log_capital += self._gain * (self._expires - self.clock)
            self.clock = self._expires
            if self._log_capital >= self._threshold:
                return True
            self._place_bet(0.0, burst)
        self._log_capital += self._gain * (clock - self.clock)
        self.clock = clock
        return self._log_capital >= self._threshold

    def fail(self, failures: int) -> None:
        """Take failures at the present moment."""
        self._log_capital -= self._loss * failures
        self._failures += failures

    def count(self, clock: float, failures: int, burst: float, incident: bool = False) -> bool:
        """Take a period that ends at `clock`. True if the evidence is now enough.

        With `incident`, the period is a run, of which only the fact that it failed is known.
        """
        length = clock - self.clock
        if self.is_long_silence(length, burst):
            if not failures:
                return self.wait(clock, burst)
            self._pay_for_silence(clock, burst)
        self._bet_once(clock, failures, burst, incident)
        return self._log_capital >= self._threshold

    def _bet_once(self, clock: float, failures: int, burst: float, incident: bool) -> None:
        length = clock - self.clock
        if self.clock >= self._expires:
            self._place_bet(length, burst)
        if incident and failures:
            expected = self._gain * length * burst / (1.0 - self._ratio)
            self._log_capital += log_odds_of_incident(self._ratio, expected) / burst
        else:
            self._log_capital += self._gain * length - self._loss * failures
        self._failures += failures
        self.clock = clock
        self._expires = max(self._expires, clock)

    def _pay_for_silence(self, clock: float, burst: float) -> None:
        """Had this long period been empty, its bets would have been revised on the way.

        That gains more than the single bet which it gets otherwise. For the choice to be fair, a
        period with failures must give up as much as the gain is worth under the null hypothesis.
        Raising the threshold does that to the staked and the unstaked capital alike.
        """
        empty = math.exp(-(clock - self.clock) * strategy.null_rate(clock, burst) / burst)
        most = math.exp(self._threshold)  # More than this is of no use, so the bets stop there.
        wealth = math.exp(self._log_capital) + self._unstaked
        revised, single = most, 0.0
        if empty * most > _NEGLIGIBLE * wealth:
            one, other = shallow_copy(self), shallow_copy(self)
            one.wait(clock, burst)
            other._bet_once(clock, 0, burst, False)
            revised, single = (
                min(math.exp(min(x._log_capital, 700.0)) + x._unstaked, most) for x in (one, other)
            )
        cost = empty * max(revised - single, 0.0) / max(wealth - empty * single, 1e-300)
        self._threshold -= math.log(max(1.0 - cost, 1e-9))

    def is_long_silence(self, length: float, burst: float) -> bool:
        """Whether an empty period is rarer than the risk by itself. One bet would waste it."""
        return length > burst * self._threshold

    def enough_at(self, burst: float) -> float:
        """The clock at which the evidence is enough, if no further failure comes."""
        ahead = shallow_copy(self)
        ahead.wait(math.inf, burst)
        return max(
            ahead.clock - (ahead._log_capital - self._threshold) / ahead._gain, ahead._placed
        )

    def waits(self, ahead: Floats, counts: Floats, burst: float) -> Floats:
        """How long each of many futures takes to give enough evidence; infinity if it never does.

        A row of `counts` holds one future's failures between the times `ahead`, which start at 0.
        This is `count` for whole arrays, in which the recursion for W becomes a running sum.
        """
        lengths, starts = ahead[1:] - ahead[:-1], self.clock + ahead[:-1]
        running_sum = _triangle(len(lengths), 0)
        rate = self._trends(starts, lengths, counts)
        ratio = strategy.rate_ratio(rate, starts, burst)
        growth = (1 - ratio) * (strategy.null_rate(starts, burst) * lengths / burst)
        growth += counts * np.log(odds_per_failure(ratio, burst))
        growth = np.minimum(np.maximum(growth, -_MOST_LOG_GROWTH), _MOST_LOG_GROWTH)
        progress = (strategy.staking_speed(rate, starts, burst) * lengths) @ running_sum
        unstaked = strategy.unstaked(self._staking_progress + progress)
        stakes = self._unstaked - unstaked
        stakes[:, 1:] = unstaked[:, :-1] - unstaked[:, 1:]
        total = growth @ running_sum
        staked = (np.maximum(stakes, 1e-30) * np.exp(growth - total)) @ running_sum
        excess = total + np.log(math.exp(self._log_capital) + staked) - self._threshold
        rows, last = np.arange(len(counts)), (excess >= 0).argmax(axis=1)
        excess, growth = excess[rows, last], np.maximum(growth[rows, last], 1e-9)
        early = lengths[last] * np.minimum(excess / growth, 1.0)
        return np.where(excess >= 0, ahead[last + 1] - early, np.inf)

    def _trends(self, starts: Floats, lengths: Floats, counts: Floats) -> Floats:
        """The trend that each future shows at the start of each of its steps."""
        quick, quick_time, slow, slow_time = self._averages()
        ageing = lengths / strategy.memory(starts + lengths)
        age_at_end = ageing.cumsum()
        sums = []
        for failures, time, span in (quick, quick_time, 1), (slow, slow_time, strategy.SLOW_MEMORY):
            left = np.exp((ageing - age_at_end) / span)
            weights = _triangle(len(lengths), 1) * left * np.exp(age_at_end / span)[:, None]
            sums += [failures * left + counts @ weights, time * left + lengths @ weights]
        return strategy.trend(*sums)

    def _averages(self) -> tuple[float, float, float, float]:
        elapsed = self.clock - self._placed
        age = elapsed / strategy.memory(self.clock)
        quick, slow = math.exp(-age), math.exp(-age / strategy.SLOW_MEMORY)
        return (
            self._quick * quick + self._failures,
            self._quick_time * quick + elapsed,
            self._slow * slow + self._failures,
            self._slow_time * slow + elapsed,
        )

    def _place_bet(self, length: float, burst: float) -> None:
        """Choose the next bet, and add to the stake, from the past alone."""
        clock = self.clock
        averages = self._quick, self._quick_time, self._slow, self._slow_time = self._averages()
        rate = strategy.trend(*averages)
        usual = strategy.bet_length(clock, burst)
        length = usual if usual > length else length
        self._failures, self._placed, self._expires = 0, clock, clock + length
        ratio = self._ratio = strategy.rate_ratio(rate, clock, burst)
        self._gain = (1.0 - ratio) * strategy.null_rate(clock, burst) / burst
        self._loss = -math.log(odds_per_failure(ratio, burst))
        self._staking_progress += strategy.staking_speed(rate, clock, burst) * length
        unstaked = strategy.unstaked(self._staking_progress)
        capital = math.exp(self._log_capital) + (self._unstaked - unstaked)
        self._log_capital = math.log(capital) if capital > 0.0 else _LOG_OF_NOTHING
        self._unstaked = unstaked


@functools.cache
def _triangle(size: int, offset: int) -> Floats:
    """A row times this matrix gives its running sums, `offset` places late. It beats `cumsum`."""
    return np.triu(np.ones((size, size)), offset)
