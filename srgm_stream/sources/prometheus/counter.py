"""One series, and how far each of its samples raises it."""

import json
from collections.abc import Mapping

import msgspec

# A counter is believed to grow up to this many times as fast as it has been seen to.
RATE_MARGIN = 2.0
# A series is missing after this many of its intervals, which allows for one failed scrape.
_MISSED_INTERVALS = 2.5


def series_name(labels: Mapping[str, str]) -> str:
    """As PromQL writes it.

    >>> series_name({"rig": "a", "__name__": "up"})
    'up{rig="a"}'
    """
    pairs = (f"{k}={json.dumps(v)}" for k, v in sorted(labels.items()) if k != "__name__")
    return f"{labels.get('__name__', '')}{{{','.join(pairs)}}}"


class Counter(msgspec.Struct, omit_defaults=True):
    """It is stored as JSON, so later releases must read it."""

    labels: dict[str, str]
    at: float  # the time of its last good sample
    value: float = 0.0
    interval: float = 0.0  # between its last two samples; 0 until there are two
    top_rate: float = 0.0  # its fastest growth, in a second
    changed_at: float = 0.0  # the time of the last sample at which it rose or fell
    restarted_at: float = 0.0  # the time of the last sample at which it fell
    # Exposure that does not count yet, since no failure counter has been seen with or after it.
    waiting: float = 0.0
    dipped_at: float = 0.0  # since when its samples are passed over, as lower and yet no restart

    def advance(self, moment: float, value: float) -> float:
        """Take a sample, and return the increase. A counter that falls has restarted from 0.

        >>> counter = Counter({}, at=0, value=5)
        >>> counter.advance(10, 7), counter.advance(20, 1)
        (2, 1)
        """
        increase = value - self.value
        if increase < 0:
            increase, self.restarted_at = value, moment
        if value != self.value:
            self.changed_at = moment
        if moment > self.at:
            self.interval = moment - self.at
            if value >= self.value:
                self.top_rate = max(self.top_rate, increase / self.interval)
        self.at, self.value = moment, value
        return increase

    def could_grow(self, amount: float, seconds: float) -> bool:
        return not self.top_rate or amount <= RATE_MARGIN * self.top_rate * seconds

    def is_missing(self, moment: float) -> bool:
        return moment - self.at > _MISSED_INTERVALS * self.interval
