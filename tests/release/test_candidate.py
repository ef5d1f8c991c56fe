"""The candidate's own test."""

import numpy as np
import pytest

from srgm_stream.domain.settings import Settings
from srgm_stream.online.bursts import BurstSize
from srgm_stream.release import candidate
from srgm_stream.release.finding import OwnRecord
from tests.online.campaigns import counted, draw, falling, reading


def judged(failures, exposure, burst=1.0, **settings):
    settings = Settings(target_intensity=1, unit="day", **settings)
    return candidate.judge(OwnRecord("rc2", failures, exposure), BurstSize(stated=burst), settings)


def share_that_ever_passes(rate, needed, burst=1, within=np.inf, runs=20_000):
    """A build passes when a burst comes later than the time that the failures before it ask for."""
    rng = np.random.default_rng(1)
    times = rng.exponential(burst / rate, (runs, 60)).cumsum(axis=1)
    sizes = rng.geometric(1 / burst, (runs, 60))
    before = sizes.cumsum(axis=1) - sizes
    asked = np.array([needed(count) for count in range(before.max() + 1)])[before]
    return (np.minimum(times, within) >= asked).any(axis=1).mean()


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("burst", [1, 4])
@pytest.mark.parametrize("factor", [2, 5])
def test_a_build_at_the_factor_ever_passes_with_at_most_the_risk(risk, burst, factor):
    needed = candidate.boundary(1, factor, risk, burst)
    assert risk / 2 < share_that_ever_passes(factor, needed, burst) <= risk


def test_most_good_builds_pass_within_two_target_mttfs():
    needed = candidate.boundary(1, 5, 0.05, candidate.assumed_burst(Settings()))
    assert share_that_ever_passes(0.2, needed, within=2) > 0.93


def test_the_reason_says_what_the_build_has_shown_by_itself():
    shown = {"build": "rc2", "failures": 1, "exposure": 3.0, "factor": 5.0, "met": True}
    assert judged(1, 3.0).reason == ("candidate", shown)
    assert not judged(1, 0.5).reason.figures["met"]


@pytest.mark.parametrize(("failures", "exposure"), [(0, 0.0), (0, 0.4), (1, 0.1), (3, 2.0)])
def test_the_stated_silence_settles_it_and_less_does_not(failures, exposure):
    found = judged(failures, exposure)
    assert found.exposure_needed.value >= found.failure_free_needed > 0
    assert judged(failures, exposure + 1.001 * found.failure_free_needed).met
    assert not judged(failures, exposure + 0.99 * found.failure_free_needed).met


def test_a_build_that_fails_all_the_time_gets_no_figure():
    found = judged(40, 4.0)
    assert found.exposure_needed is None and not found.met


def test_a_build_somewhat_below_the_factor_passes_in_the_end():
    assert judged(4000, 1000.0).met


def test_bursts_ask_for_more_and_a_stated_size_overrides_the_measured_one():
    assert judged(0, 1.5).met and not judged(0, 1.5, burst=4).met
    assert judged(0, 0.8, burst=4, burst_size=1).met


def test_few_failures_are_taken_as_single_unless_they_came_in_bursts():
    def passes(counts):
        history = counted([*counts, *[0] * 200])
        return reading(history, OwnRecord("rc2", 0, 3.0), target_intensity=1).candidate.met

    assert passes([1, 0, 0, 1, 0, 0]) and not passes([3, 0, 0, 3, 0, 0])


def test_without_a_factor_any_test_time_is_enough():
    assert judged(3, 0.01, candidate_factor="none").met
    assert not judged(0, 0.0, candidate_factor="none").met


def test_the_only_build_is_not_held_to_its_early_failures():
    history = draw(falling(2000, 0.2, periods=100), np.random.default_rng(2))
    found = reading(history, OwnRecord("1.0", history.failures, 100.0), target_intensity=1)
    assert found.finding.met and found.candidate.met


def test_a_bad_build_does_not_pass_on_the_history_before_it():
    history = counted([0] * 100 + [3])
    found = reading(history, OwnRecord("rc2", 3, 1.0), target_intensity=1)
    assert found.finding.met and not found.candidate.met
