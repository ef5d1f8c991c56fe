"""How much failures cluster, and what a clustered failure is worth as evidence.

Bursts arrive as a Poisson process, and their sizes are geometric with mean m. The variance of a
count is then D = 2m − 1 times its mean. Two neighbouring cells of equal width, with counts a and
b, have E[(a − b)²] = D·E[a + b] if the rate changes little between them. So a weighted sum over
such pairs estimates D whatever the growth curve. This is the mean square successive difference
(J. von Neumann, R. H. Kent, H. R. Bellinson and B. I. Hart, "The Mean Square Successive
Difference", Annals of Mathematical Statistics 12(2), 153-162, 1941).

Too low an m makes luck look like proof, so the estimate has margins. The constants in `TUNED` set
them wide enough for the release rule to keep its risk on simulated campaigns:
see `benchmarks/release_tuning.py`.
"""

import math
from typing import TypeVar

from srgm_stream.domain.history import Floats

Number = TypeVar("Number", float, Floats)

PRIOR_EXCESS = 5.0  # Until failures show otherwise, a burst holds this many more than one.
PRIOR_CELLS = 7.0  # cells with failures that halve that assumption
NOISE = 0.2  # excess variance that is put down to chance and trend
MARGIN = 4.0  # A short sample seldom holds the large bursts, so the plain estimate runs low.
JOINED_MARGIN = 6.0  # Joined cells still cut some bursts in two.
TUNED = ("PRIOR_EXCESS", "PRIOR_CELLS", "NOISE", "MARGIN", "JOINED_MARGIN")

_CLIP = 15.0  # the most that one pair of cells can claim, in burst sizes
_CROWDED = 30.0  # failures in a cell, from which the trend outweighs the noise
_MEMORY = 0.99  # The estimate rests on about the last hundred pairs.
# These two are not round, so that round times never sit on the boundary.
_WIDEST = math.exp(-1.8)  # the widest joined cell: about a sixth of the test time
_LONG_PERIOD = 1 / 11  # as a share of the span
# With this many standard errors, a true burst size is hardly ever contradicted.
_CONTRADICTION = 3.0


def odds_per_failure(ratio: Number, burst: float) -> Number:
    """The factor s for which sⁿ·exp((1 − ratio)·bursts expected) has mean 1.

    Here n counts the failures of a Poisson number of bursts, of geometric size with mean `burst`.
    With bursts of one, s is `ratio` and the product is Wald's likelihood ratio.

    >>> odds_per_failure(0.5, 1.0), odds_per_failure(0.5, 3.0)
    (0.5, 0.75)
    """
    return ratio * burst / (1.0 + (burst - 1.0) * ratio)


def log_odds_of_incident(ratio: float, expected: float) -> float:
    """The log-likelihood ratio of a run with any failure, for `ratio` times the rate.

    `expected` is the number of incidents that the null rate gives in the run's length.

    >>> round(log_odds_of_incident(0.5, 0.65), 7)
    -0.5437926
    """
    if expected < 1e-12:
        return math.log(ratio)
    return math.log(math.expm1(-ratio * expected) / math.expm1(-expected))


class BurstSize:
    """The mean number of failures in a burst, from how much neighbouring cells differ.

    `measured` rests on the data alone, and `cautious` errs high while they are few. Both are the
    `stated` size where there is one; the data then only serve to check it.

    A burst that is spread over several cells would go unseen, so cells are joined up to `span`.
    `caution` scales what `cautious` adds to 1.

    >>> bursts = BurstSize()
    >>> for failures in [0, 0, 6, 0, 1, 0, 0, 5] * 10:
    ...     bursts.update(failures, 1.0)
    >>> 2 < bursts.measured < bursts.cautious < 5, bursts.exceeds(1), bursts.exceeds(3)
    (True, True, False)
    """

    __slots__ = (
        "_caution", "_excess", "_failures", "_last_failures", "_last_width", "_occupied", "_span",
        "_stated", "_time", "_variance", "_width", "cautious", "measured",
    )  # fmt: skip

    def __init__(
        self, span: float = 0.0, caution: float = 1.0, stated: float | None = None
    ) -> None:
        self.measured = stated or 1.0
        self.cautious = stated or 1 + caution * PRIOR_EXCESS
        self._stated = stated
        self._caution = caution
        self._span = span
        self._time = 0.0
        self._failures = self._last_failures = 0
        self._width = self._last_width = 0.0
        self._excess = self._variance = 0.0
        self._occupied = 0

    @property
    def observed(self) -> float:
        """The plain estimate, without any margin."""
        return 1.0 + max(self._excess / self._variance, 0.0) / 2.0 if self._variance else 1.0

    @property
    def settled(self) -> bool:
        """Whether further cells without a failure would leave the sizes as they are."""
        return self._stated is not None or not (self._failures or self._last_failures)

    def exceeds(self, size: float) -> bool:
        """Whether the failures cluster clearly more than bursts of this size explain."""
        pairs = min(self._occupied, 2 / (1 - _MEMORY))
        if not pairs:
            return False
        # A mean of squared differences of overlapping pairs has a relative variance of 3/pairs.
        limit = (2 * size - 1 + NOISE) * (1 + _CONTRADICTION * math.sqrt(3 / pairs))
        return 2 * self.observed - 1 > limit

    def update(self, failures: int, width: float, period: float = 0.0) -> None:
        """Take the next cell. Where failures are counted, `period` is the length of the latest."""
        self._time += width
        self._width += width
        self._failures += failures
        span = self._span
        # Joining leaves fewer cells to learn from, which long periods don't repay.
        if period >= span * _LONG_PERIOD:
            self._close(1.0, MARGIN)
        elif self._width >= span or self._width >= self._time * _WIDEST:
            self._close(1.0 if self._width >= span else self._width / span, JOINED_MARGIN)

    def _close(self, trust: float, margin: float) -> None:
        failures, width = self._failures, self._width
        before, earlier = self._last_failures, self._last_width
        self._last_failures, self._last_width, self._failures, self._width = failures, width, 0, 0.0
        self._occupied += failures > 0
        if earlier:
            own, other = width / (width + earlier), earlier / (width + earlier)
            scale = own * own + other * other
            variance = (failures * other * other + before * own * own) / scale  # if Poisson
            if not variance:
                return
            # One step in the rate, or one import of old reports, must not decide the estimate.
            gap = failures * other - before * own
            square, most = gap * gap / scale, _CLIP * self.cautious * variance
            square = most if most < square else square
            weight = trust / ((1.0 + variance) * (1.0 + variance / _CROWDED))
            self._excess = _MEMORY * self._excess + weight * (square - variance)
            self._variance = _MEMORY * self._variance + weight * variance
        if self._stated:
            return
        extra = (self._excess / self._variance - NOISE) / 2.0 if self._variance else 0.0
        self.measured = 1.0
        if extra > 0.0:
            self.measured += extra * (1.0 + margin / math.sqrt(1 + self._occupied))
        assumed = PRIOR_EXCESS / (1.0 + (self._occupied / PRIOR_CELLS) ** 4.0)
        self.cautious = 1.0 + self._caution * (self.measured - 1.0 + assumed)
