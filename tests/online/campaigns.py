"""Small simulated campaigns, and the monitor's answers to them."""

import numpy as np

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.release.monitor import Monitor
from srgm_stream.release.rules import ScopeRecord, read


def falling(total=150, rate=0.05, floor=0.0, periods=150):
    """Expected failures in each period."""
    return total * -np.diff(np.exp(-rate * np.arange(periods + 1))) + floor


def draw(means, rng, burst=1, grouped=True):
    """A history with periods of 1. Exact times come with a report at the end of each period."""
    periods = np.arange(len(means)).repeat(rng.poisson(np.asarray(means) / burst))
    times = (periods + rng.random(len(periods))).repeat(rng.geometric(1 / burst, len(periods)))
    ends = np.arange(1.0, len(means) + 1)
    if grouped:
        return History.from_counts(ends, np.histogram(times, np.append(0, ends))[0])
    points, index = np.unique(np.concatenate((times, ends)), return_inverse=True)
    return History(points, np.bincount(index[: len(times)], minlength=len(points)), grouped=False)


def counted(counts):
    return History.from_counts(np.arange(1, len(counts) + 1), counts)


def follow(history, **settings):
    monitor = Monitor(Settings(**settings), history.grouped)
    for time, failures in zip(history.times.tolist(), history.counts.tolist(), strict=True):
        monitor.update(time, failures)
        yield time, monitor


def learn(history, **settings):
    return Monitor.after(history, Settings(**settings))


def reading(history, own=None, **settings):
    settings = Settings(**settings)
    return read(ScopeRecord.of(history, settings, own), settings)


def assess(history, **settings):
    """The live estimate, the rule's finding and the regression signal."""
    found = reading(history, **settings)
    return found.live, found.finding, found.regression


def first_ready(history, **settings):
    return next((time for time, monitor in follow(history, **settings) if monitor.ready), np.inf)
