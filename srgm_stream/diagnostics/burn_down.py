"""When the open faults will be gone, if faults go on being found and fixed as they lately were.

The hazard of being fixed is taken as constant within each of some bands of age. It is estimated
from the last 180 days, in which faults that are still open count as censored. Each simulated future
draws the hazards and the rate of new faults from their gamma posteriors, and then the day on which
each fault is fixed.

`benchmarks/burn_down.py` measures how often the intervals are right.
"""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from scipy.special import bdtr

from srgm_stream.domain.burn_down import BurnDown, FaultDates, Outlook
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import Floats, Ints
from srgm_stream.domain.pauses import Pauses
from srgm_stream.words.burn_down import burn_down_message

_MEMORY = 180.0  # days, like the next four
_SHORTEST_HISTORY = 7.0
_MONTH = 30
_YEAR = 365
# The last band ends at an age that no fault reaches.
_AGES = np.array([0.0, 1, 3, 7, 14, 30, 60, 120, 240, 480, 960, 1e9])
_PRIOR_COUNT = 0.5  # Jeffreys' prior for a Poisson rate
_FUTURES = 500
# Of a larger tracker, one fault in every few is simulated, so that the work has a limit.
_MOST_SIMULATED = 5_000
_CHART_POINTS = 30


def burn_down(
    dates: FaultDates,
    max_open_faults: int | None,
    confidence: float = 0.95,
    pauses: Pauses | None = None,
    timezone: str = "UTC",
) -> BurnDown | None:
    """The outlook for the open faults, or None if no fix has a date.

    The same faults give the same answer, in any order.

    >>> opened = np.arange(60.0)  # One fault was found each day, and none for a month since.
    >>> closed = np.where(opened + 40 <= 90, opened + 40, np.nan)
    >>> found = burn_down(FaultDates(opened, closed, now=90, moment=0), max_open_faults=0)
    >>> found.open_faults, found.outlook
    (9, 'falling')
    """
    known = dates.opened <= dates.now
    opened = dates.opened[known] - dates.now
    closed = np.maximum(dates.closed[known] - dates.now, opened)
    closed[~(closed <= 0)] = np.inf
    if np.isinf(closed).all():
        return None
    order = np.lexsort((closed, opened))
    opened, closed = opened[order], closed[order]
    found = BurnDown(open_faults=int(np.isinf(closed).sum()), max_open_faults=max_open_faults)
    if -opened[0] >= _SHORTEST_HISTORY:
        futures = _futures(opened, closed)
        found = _summed_up(found, futures, confidence)
        found = replace(found, path=_path(opened, closed, futures, found.days, confidence))
    if found.outlook == "falling" and found.days is not None:
        moment = (pauses or Pauses()).after(dates.moment, found.days.value * 86_400)
        found = replace(found, expected_date=_date(moment, timezone))
    return replace(found, message=burn_down_message(found))


def _futures(opened: Floats, closed: Floats) -> Ints:
    """The open faults at the end of each day of the coming year, with a row for each future.

    The arguments are in days from the present, and `closed` is infinite for an open fault.
    """
    rng = np.random.default_rng(0)
    hazards, rates = _hazards(opened, closed, rng), _arrival_rates(opened, rng)
    # A hazard of zero would leave the cumulative hazard without an inverse.
    hazards = np.maximum(hazards * _swings(closed, rng)[:, None], 1e-12)
    rates *= _swings(opened, rng)
    present = opened[np.isinf(closed)]
    every = int((len(present) + rates.mean() * _YEAR) // _MOST_SIMULATED) + 1
    futures = np.empty((_FUTURES, _YEAR + 1), dtype=np.int64)
    for future, hazard, rate in zip(futures, hazards, rates, strict=True):
        cumulative = np.append(0.0, np.cumsum(hazard * np.diff(_AGES)))
        new = rng.uniform(0, _YEAR, rng.poisson(rate * _YEAR / every))
        starts = np.append(present[rng.integers(every) :: every], new)
        # A fault is fixed once its cumulative hazard has risen by a standard exponential amount.
        reached = np.interp(-starts, _AGES, cumulative) + rng.exponential(size=len(starts))
        ends = starts + np.interp(reached, cumulative, _AGES)
        future[:] = every * np.cumsum(_by_day(starts) - _by_day(ends))
    futures[:, 0] = len(present)
    return futures


def _swings(days: Floats, rng: np.random.Generator) -> Floats:
    """Draws of a factor around 1, for how far a month's pace strays beyond Poisson chance.

    Teams file and close faults in batches. The differences between successive weeks measure that,
    without mistaking a trend for it.
    """
    weeks = int(min(-days.min(), _MEMORY) // 7)
    counts = np.diff(np.searchsorted(np.sort(days), 7.0 * np.arange(-weeks, 1), "right"))
    if weeks < 4 or not counts.any():
        return np.ones(_FUTURES)
    weekly = np.mean(counts)
    dispersion = np.mean(np.diff(counts) ** 2) / 2 / weekly
    variance = np.clip((dispersion - 1) / (weekly * _MONTH / 7), 1e-9, 1)
    return rng.gamma(1 / variance, variance, _FUTURES)


def _by_day(times: Floats) -> Ints:
    days = np.ceil(np.minimum(np.maximum(times, 0), _YEAR + 1)).astype(np.int64)
    return np.bincount(days, minlength=_YEAR + 2)[:-1]


def _hazards(opened: Floats, closed: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the hazard in each band of age, with a row for each future."""
    recent = closed > -_MEMORY
    opened, closed = opened[recent], closed[recent]
    entered, left = np.maximum(-_MEMORY - opened, 0), np.minimum(closed, 0) - opened
    fixes = np.histogram(left[np.isfinite(closed)], _AGES)[0]
    young, old = _AGES[:-1, None], _AGES[1:, None]
    days_at_risk = (left.clip(young, old) - entered.clip(young, old)).sum(axis=1)
    # The prior is worth one fault that passes through the band. So where no fault has reached an
    # age yet, the hazard falls as the age grows, as it does in real trackers.
    prior_days = np.diff(_AGES).clip(max=_AGES[-2])
    return rng.gamma(fixes + _PRIOR_COUNT, 1 / (days_at_risk + prior_days), (_FUTURES, len(fixes)))


def _arrival_rates(opened: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the new faults per day, from the longest recent stretch with an even rate."""
    span = -opened[0]
    days = min(span, _MONTH / 2)
    count = int((opened >= -days).sum())
    while days < min(span, _MEMORY):
        longer = min(2 * days, span, _MEMORY)
        total = int((opened >= -longer).sum())
        share = days / longer
        if min(bdtr(count, total, share), bdtr(total - count, total, 1 - share)) < 0.025:
            break
        days, count = longer, total
    return rng.gamma(count + _PRIOR_COUNT, 1 / days, _FUTURES)


def _summed_up(found: BurnDown, futures: Ints, confidence: float) -> BurnDown:
    found = replace(found, open_in_30_days=_interval(futures[:, _MONTH], confidence))
    limit = found.max_open_faults
    if limit is None:
        return replace(found, outlook="no-limit")
    if found.open_faults <= limit:
        return replace(found, outlook="within-limit", chance=1.0, days=Estimate(0.0, 0.0, 0.0))
    within = futures <= limit
    reached = within.any(axis=1)
    chance = float(reached.mean())
    # A small backlog that only wanders may touch the limit by luck, which is no ground for a date.
    is_falling = any(np.median(futures[:, day]) < found.open_faults for day in (_MONTH, 3 * _MONTH))
    if not is_falling or chance <= 0.5:
        surely_falls = np.quantile(futures[:, 3 * _MONTH], 0.95) < found.open_faults
        outlook: Outlook = "falling-slowly" if surely_falls else "not-falling"
        return replace(found, outlook=outlook, chance=chance)
    days = _interval(np.where(reached, within.argmax(axis=1), _YEAR + 1), confidence)
    if (days.upper or 0) > _YEAR:
        days = replace(days, upper=None)
    return replace(found, outlook="falling", chance=chance, days=days)


def _interval(draws: Ints, confidence: float) -> Estimate:
    levels = (0.5, (1 - confidence) / 2, (1 + confidence) / 2)
    return Estimate(*map(float, np.quantile(draws, levels, method="inverted_cdf")))


def _path(
    opened: Floats, closed: Floats, futures: Ints, days: Estimate | None, confidence: float
) -> tuple[tuple[float, Estimate], ...]:
    past = np.linspace(max(opened[0], -_MEMORY), 0, _CHART_POINTS + 1)
    counts = np.searchsorted(opened, past, "right") - np.searchsorted(
        np.sort(closed), past, "right"
    )
    last = 2 * _MONTH if days is None else min(max(1.5 * days.value, _MONTH), _YEAR)
    ahead = np.unique(np.linspace(1, last, _CHART_POINTS).round().astype(int))
    return (
        *((float(day), Estimate(float(count))) for day, count in zip(past, counts, strict=True)),
        *((float(day), _interval(futures[:, day], confidence)) for day in ahead),
    )


def _date(moment: float, timezone: str) -> str | None:
    try:
        return datetime.fromtimestamp(moment, ZoneInfo(timezone)).date().isoformat()
    except (ValueError, OverflowError):  # It is past the year 9999.
        return None
