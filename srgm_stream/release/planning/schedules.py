"""Test plans for before there are any data: how long, for how many failures, at what chance."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc

from srgm_stream.domain.amounts import rounded_up
from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.release import candidate
from srgm_stream.release.demonstration import exposure_to_pass
from srgm_stream.release.martingale.readiness import Readiness
from srgm_stream.release.monitor import Monitor, stated_burst_size

FAILURES = range(11)
MTTF_RATIOS = (1, 2, 3)  # the true MTTF over the target
SIMULATED_TESTS = 400  # for each ratio, which gives each chance to within five points


@dataclass(frozen=True, slots=True)
class Schedule:
    """A test that passes with up to so many failures."""

    failures: int
    exposure: float  # test time on all rigs together
    elapsed: float  # test time on each rig
    pass_chance: dict[str, float]  # by the true MTTF over the target
    test_length: float  # `exposure`, rounded up for the setting of that name


def demonstration(settings: Settings, rigs: int) -> tuple[Schedule, ...]:
    """The classical plans. The chance is that of so few failures in a Poisson count."""
    return _fixed([exposure_to_pass(n, 1.0, settings.risk) for n in FAILURES], settings, rigs)


def own_testing(settings: Settings, rigs: int) -> tuple[Schedule, ...]:
    """What each later candidate needs by itself, unless failures turn out to come in bursts."""
    factor = settings.candidate_factor
    if factor == "none":
        return ()
    needs = candidate.boundary(1.0, factor, settings.risk, candidate.assumed_burst(settings))
    return _fixed([needs(count) for count in FAILURES], settings, rigs)


def sequential(settings: Settings, rigs: int) -> tuple[Schedule, ...]:
    """The plans of the default rule, for failures that are spread evenly over the test.

    The chance is that of being ready by then, in simulated tests at a constant rate.
    """
    lengths, chances = _sequential(settings.risk, stated_burst_size(settings))
    return _schedules(lengths, chances, settings, rigs)


def _fixed(lengths: Sequence[float], settings: Settings, rigs: int) -> tuple[Schedule, ...]:
    allowed = np.array(FAILURES)[:, None]
    chances = gammaincc(allowed + 1, np.divide.outer(lengths, MTTF_RATIOS))
    return _schedules(lengths, chances.tolist(), settings, rigs)


def _schedules(
    lengths: Sequence[float], chances: Sequence[Sequence[float]], settings: Settings, rigs: int
) -> tuple[Schedule, ...]:
    """`lengths` are in target MTTFs."""
    assert settings.target is not None
    return tuple(
        Schedule(
            failures,
            length / settings.target,
            length / settings.target / rigs,
            dict(zip(map(str, MTTF_RATIOS), row, strict=True)),
            rounded_up(length / settings.target),
        )
        for failures, length, row in zip(FAILURES, lengths, chances, strict=True)
    )


@functools.lru_cache(maxsize=16)
def _sequential(risk: float, burst: float | None) -> tuple[list[float], list[list[float]]]:
    """Lengths in target MTTFs and their chances, which are the same for every target."""
    settings = Settings(target_intensity=1.0, risk=risk, burst_size=burst)
    lengths = [Readiness(1.0, risk, burst).met_at() * (1 + 1e-6)]  # safely past the rounding
    for failures in FAILURES[1:]:
        lengths.append(_length_for(failures, lengths[-1], settings))
    rng = np.random.default_rng(0)  # The same question must always get the same answer.
    passed = np.array(
        [
            [_first_pass(lengths, ratio, settings, rng) for _ in range(SIMULATED_TESTS)]
            for ratio in MTTF_RATIOS
        ]
    )
    return lengths, [(passed <= row).mean(axis=1).tolist() for row in FAILURES]


def _length_for(failures: int, least: float, settings: Settings) -> float:
    """The first length from `least` up, in steps of 2 %, that passes with so many failures."""
    length = least
    while True:
        times = np.linspace(0, length, failures + 2)[1:-1]
        if Monitor.after(History.from_failure_times(times, length), settings).ready:
            return length
        length *= 1.02


def _first_pass(
    lengths: Sequence[float], ratio: float, settings: Settings, rng: np.random.Generator
) -> int:
    """The index of the first length by which one simulated test is ready, or else their number."""
    burst, monitor = settings.burst_size or 1.0, Monitor(settings, grouped=False)
    next_burst = rng.exponential(ratio * burst)
    for index, length in enumerate(lengths):
        while next_burst < length and not monitor.ready:
            monitor.update(next_burst, int(rng.geometric(1 / burst)))
            next_burst += rng.exponential(ratio * burst)
        monitor.update(length, 0)
        if monitor.ready:
            return index
    return len(lengths)
