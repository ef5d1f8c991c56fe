"""Chart axes: a round range that holds the data, and its ticks."""

import math
from dataclasses import dataclass

import numpy as np

from srgm_stream.domain.amounts import number
from srgm_stream.domain.history import Floats

# The least size that takes a suffix, its scale, and the suffix.
_SUFFIXES = ((1e12, 1, ""), (1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k"))


@dataclass(frozen=True, slots=True)
class Axis:
    low: float
    high: float
    ticks: tuple[float, ...]
    logarithmic: bool = False
    unit: float = 1.0  # The labels count in this many of the data's unit.

    def in_unit(self, unit: float) -> "Axis":
        """An axis that was laid out in another unit, made to take the data as they are."""
        ticks = tuple(tick * unit for tick in self.ticks)
        return Axis(self.low * unit, self.high * unit, ticks, self.logarithmic, unit)

    def share(self, values: Floats | float) -> Floats:
        """How far along the axis each value lies, from 0 to 1 for those within it."""
        with np.errstate(all="ignore"):
            if self.logarithmic:
                return np.log(np.maximum(values, 0) / self.low) / math.log(self.high / self.low)
            return (np.asarray(values) - self.low) / (self.high - self.low)

    def label(self, tick: float) -> str:
        """A tick's text, kept short so that it fits a phone."""
        size = (abs(tick) if self.logarithmic else max(map(abs, self.ticks))) / self.unit
        tick /= self.unit
        for least, scale, suffix in _SUFFIXES:
            if tick and size >= least:
                return number(tick / scale) + suffix
        return number(tick)


def linear(low: float, high: float, whole: bool = False, tight: bool = False) -> Axis:
    """About five round steps. A `tight` axis ends with the data, not at the next tick.

    >>> linear(0, 234).ticks
    (0.0, 50.0, 100.0, 150.0, 200.0, 250.0)
    """
    if not high - low > 1e-300:
        high = low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * m for m in (1, 2, 5, 10, 20) if (high - low) / (power * m) <= 6)
    step = max(step, 1.0) if whole else step
    first = math.floor(low / step + 1e-9)
    last = math.floor(high / step + 1e-9) if tight else math.ceil(high / step - 1e-9)
    ticks = tuple(index * step for index in range(first, last + 1))
    return Axis(ticks[0], high if tight else ticks[-1], ticks)


def logarithmic(low: float, high: float) -> Axis:
    """Ticks at powers of ten, and at three times each if there is room.

    >>> logarithmic(0.5, 200).ticks
    (1.0, 3.0, 10.0, 30.0, 100.0)
    """
    low = min(max(low, 1e-100), 1e100)
    high = max(min(high, 1e100), 10 * low)
    decades = math.log10(high / low)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)), math.ceil(decades / 6))
    ticks = (m * 10.0**power for power in powers for m in ((1, 3) if decades < 3.5 else (1,)))
    return Axis(low, high, tuple(tick for tick in ticks if low <= tick <= high), logarithmic=True)
