"""Numbers and amounts as people read them. Every output takes them from here.

What was measured has three significant digits, and keeps its whole part. A forecast has two. A test
time that is required is rounded up.
"""

import math
import re
from decimal import ROUND_CEILING, Decimal
from functools import lru_cache

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.units import seconds_in

MISSING = "-"

_UNITS = (("day", 86400.0), ("hour", 3600.0), ("minute", 60.0), ("second", 1.0))
_HOUR = 3600.0
_MOST_KEPT = 300  # More seconds or minutes than this are given in a longer unit.
_LEAST_KEPT = 0.1  # Less of a unit than this is given in a shorter one.
# The units that take an "s" in the plural. Others, such as "ms" or "GB", stay as they were written.
_COUNTABLE = re.compile(
    "(.*(?:second|minute|hour|day|week|month|year|sprint|period|cycle|unit|iteration|report|run"
    "|build|commit|job|test|case|request|transaction|operation|message|session|demand|mission"
    "|flight|boot|mile|metre|meter|failure))s?",
    re.IGNORECASE,
)


def number(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, with its whole part kept.

    >>> [number(value) for value in (0.012345, 28.0, 88682.4, 3.42e-5, 2.5e12, None)]
    ['0.0123', '28', '88,682', '3.42e-5', '2.5e12', '-']
    """
    if value is None or not math.isfinite(value):
        return MISSING
    if not value:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    return _trimmed(f"{value:,.{_decimals(value, digits)}f}")


def rounded(value: float, digits: int = 2) -> float:
    """A forecast, without the digits that would suggest more precision than it has.

    >>> rounded(249_782)
    250000.0
    """
    return float(f"{value:.{digits}g}")


def counted(count: int, noun: str) -> str:
    """A count with its noun, whose plural must be regular.

    >>> counted(0, "failure"), counted(1, "failure"), counted(1200, "failure")
    ('0 failures', '1 failure', '1,200 failures')
    """
    ending = "es" if noun.endswith(("x", "ch")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else ending}"


def percent(share: float | None) -> str:
    """A share or a probability. It is never rounded to 0 or to 100 %.

    >>> [percent(share) for share in (0.7287, 0.99973, 1e-9)]
    ['72.9 %', '99.973 %', '<0.01 %']
    """
    if share is None or not math.isfinite(share):
        return MISSING
    if 0 < share < 1e-4:
        return "<0.01 %"
    if 1 - 1e-8 < share < 1:
        return ">99.999999 %"
    if 0.99 < share < 1:
        return f"{number(100 * share, 1 - math.floor(math.log10(1 - share)))} %"
    return f"{number(100 * share, 3 if share >= 0.1 else 2)} %"


def chance(share: float) -> str:
    """A chance that was forecast, and so is known to a whole percent at best.

    >>> chance(0.316), chance(0.9996), chance(0.001)
    ('32 %', 'over 99 %', 'under 1 %')
    """
    if share < 0.01:
        return "under 1 %"
    return "over 99 %" if share > 0.99 else percent(round(share, 2))


def amount(time: float, unit: str | None, digits: int = 3) -> str:
    """A test time with its unit. Many hours stay hours, since labs and contracts count in them.

    >>> amount(734_400, "second"), amount(10_350, "hour"), amount(0.0005, "hour")
    ('8.5 days', '10,350 hours', '1.8 seconds')
    >>> amount(1, "reports"), amount(5000, "ms"), amount(2.5, "CPU hour"), amount(3, None)
    ('1 report', '5,000 ms', '2.5 CPU hours', '3 units')
    """
    name, size = suited_unit(time, unit)
    return _named(number(time / size, digits), name)


def amount_about(time: float, unit: str | None) -> str:
    """A test time that was forecast.

    >>> amount_about(1151.29, "hour")
    '1,200 hours'
    """
    name, size = suited_unit(time, unit)
    return _named(number(rounded(time / size)), name)


def amount_at_least(time: float, unit: str | None) -> str:
    """A test time that is required.

    >>> amount_at_least(1151.29, "hour"), amount_at_least(0.3, "day")
    ('1,152 hours', '0.3 days')
    """
    name, size = suited_unit(time, unit)
    return _named(number(rounded_up(time / size)), name)


def rounded_up(value: float) -> float:
    """The least value from this one up that `number` shows exactly."""
    if not 0 < value < 1e15:
        return value
    step = Decimal(1).scaleb(-_decimals(value, 3))
    # Twelve digits leave out a float's own error, which must not round 0.3 up.
    return float(Decimal(f"{value:.12g}").quantize(step, ROUND_CEILING))


def rate(intensity: float, unit: str | None, like: float | None = None) -> str:
    """Failures per unit. With `like`, in the unit that this other intensity would be given in.

    >>> rate(0.5, "day"), rate(0.0000135, "second"), rate(1800, "hour")
    ('0.5 per day', '1.17 per day', '1,800 per hour')
    """
    name, size = rate_unit(intensity if like is None else like, unit)
    return f"{number(intensity * size)} per {name}"


def rate_unit(intensity: float | None, unit: str | None) -> tuple[str, float]:
    """The unit per which to give a failure rate, and its size in the project's unit."""
    # The unit that suits the time which ten failures take gives a figure near 1.
    return suited_unit(max(10 / intensity, 1.0) if intensity else 1.0, unit)


def suited_unit(time: float, unit: str | None) -> tuple[str, float]:
    """The singular name of the unit in which to say `time`, and its size in the project's unit."""
    own, length = _name_and_seconds(unit)
    if length is None or not time:
        return own, 1.0
    if time >= _LEAST_KEPT and (time <= _MOST_KEPT or length >= _HOUR):
        return own, 1.0
    seconds = time * length
    name, size = next(((n, s) for n, s in _UNITS if seconds >= 2 * s), _UNITS[-1])
    return name, size / length


def in_days(time: float, unit: str | None) -> float | None:
    """A test time in days, or None for a unit that is no time, such as reports."""
    length = _name_and_seconds(unit)[1]
    return None if length is None else time * length / _UNITS[0][1]


def plural(unit: str) -> str:
    """The plural of a unit that is known to have one."""
    found = _COUNTABLE.fullmatch(unit)
    return f"{found[1]}s" if found else unit


@lru_cache(maxsize=64)
def _name_and_seconds(unit: str | None) -> tuple[str, float | None]:
    found = _COUNTABLE.fullmatch(unit or "unit")
    name = found[1] if found else unit or ""
    try:
        return name, seconds_in(name)
    except InputError:  # Reports, runs and the like can't be converted.
        return name, None


def _named(figure: str, unit: str) -> str:
    return f"{figure} {unit if figure == '1' else plural(unit)}"


def _decimals(value: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0)


def _trimmed(figure: str) -> str:
    return figure.rstrip("0").rstrip(".") if "." in figure else figure
