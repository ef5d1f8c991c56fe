"""The classical test, and the sequential rule's answers to a lab that knows it."""

import numpy as np
import pytest

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.rules import first_met_at
from srgm_stream.words.findings import sentence
from tests.engine.feeding import event, feed
from tests.online.campaigns import counted, draw, falling, first_ready, reading

CONTRACT = {"target_mttf": 500, "risk": 0.1, "unit": "hour"}


def soak(failures, hours):
    return History.from_failure_times(np.linspace(0, hours, failures + 2)[1:-1], hours)


def classical(history, own=None):
    return reading(history, own, release_rule="demonstration", **CONTRACT)


def test_twelve_failures_in_10080_hours_demonstrate_567():
    found = classical(soak(12, 10_080))
    assert found.demonstrated.mttf == pytest.approx(566.879, abs=1e-3)
    assert found.demonstrated.intensity == pytest.approx(1 / 566.879)
    assert found.finding.met and found.finding.reason.figures["mttf"] == found.demonstrated.mttf


@pytest.mark.parametrize(("failures", "hours"), [(0, 1151.29), (1, 1944.86), (2, 2661.16)])
def test_it_passes_at_the_tabulated_time_and_not_before(failures, hours):
    assert classical(soak(failures, hours + 0.01)).finding.met
    found = classical(soak(failures, hours - 100)).finding
    assert not found.met and found.failure_free_needed == pytest.approx(100, abs=0.01)
    assert found.exposure_needed.value == found.failure_free_needed


def test_a_near_miss_shows_the_digits_that_miss():
    assert "499.96 hours" in sentence(
        classical(soak(0, 1151.2)).finding.reason, Settings(**CONTRACT)
    )


def test_the_stated_test_time_is_rounded_up():
    release = (
        feed([event("progress", time=0.0)], **CONTRACT, release_rule="demonstration")
        .assess()
        .release
    )
    assert "1,152 hours without a failure" in release.outlook


def test_with_builds_only_the_candidates_own_record_counts():
    found = classical(soak(0, 50_000), OwnRecord("rc2", 0, 1000.0))
    assert not found.finding.met and found.demonstrated.mttf == pytest.approx(434.29, abs=0.01)
    assert classical(soak(90, 5000), OwnRecord("rc2", 0, 1200.0)).finding.met


def test_an_earlier_builds_bursts_do_not_lengthen_the_classical_test():
    history = History.from_counts(np.arange(1, 9) * 300, [0, 40, 0, 30, 0, 0, 0, 0])
    found = classical(history, OwnRecord("rc2", 0, 1200.0))
    assert found.finding.met and found.candidate.met


def test_with_builds_it_is_met_from_when_the_candidate_had_enough_time():
    found = classical(soak(0, 5000), OwnRecord("rc2", 0, 2000.0)).finding
    assert found.first_met_at == pytest.approx(3000 + 1151.29, abs=0.01)


def test_a_rate_above_the_target_gets_a_low_chance_and_no_figure():
    found = classical(soak(20, 5000)).finding
    assert found.exposure_needed is None and found.chance < 0.01


def test_the_wait_allows_for_the_failures_that_it_will_bring():
    found = classical(soak(14, 8000)).finding
    wait, coming = found.exposure_needed.value, round(found.exposure_needed.value * 14 / 8000 - 0.2)
    assert wait > found.failure_free_needed and coming > 0
    assert classical(soak(14 + coming, 8000 + wait + 0.01)).finding.met


def test_the_first_pass_is_remembered_after_later_failures():
    history = History.from_counts([1000, 1200, 1300], [0, 0, 4])
    assert not classical(history).finding.met
    assert first_met_at(history, Settings(release_rule="demonstration", **CONTRACT)) == 1200


def test_the_default_rule_names_the_classical_choice_only_where_that_would_pass():
    assert reading(soak(0, 1200), **CONTRACT).finding.advice == ("classical", {"withdrawn": False})
    assert reading(soak(0, 1100), **CONTRACT).finding.advice is None


def test_after_a_relapse_the_classical_choice_is_not_recommended():
    outlook = reading(counted([0] * 200 + [9, 9]), target_intensity=1).finding.advice
    assert outlook == ("classical", {"withdrawn": True})


@pytest.mark.parametrize(
    "history", [soak(0, 3000), History.from_counts(np.arange(1, 126) * 24, [0] * 125)]
)
def test_independent_failures_need_at_most_six_target_mttfs_without_one(history):
    assert reading(history, target_mttf=500, burst_size=1).finding.met
    assert not reading(history, target_mttf=500).finding.met


@pytest.mark.parametrize("burst", [1, 3])
def test_a_true_burst_size_keeps_the_promise(burst):
    rng = np.random.default_rng(5)
    said = [
        first_ready(draw([1.3] * 60, rng, burst), target_intensity=1, burst_size=burst)
        for _ in range(500)
    ]
    assert 0 < np.isfinite(said).mean() <= 0.05


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("settings", [{"burst_size": 1}, {"release_rule": "demonstration"}])
def test_bursts_that_contradict_the_settings_get_a_warning(grouped, settings):
    def warned(burst):
        rng = np.random.default_rng(6)
        histories = [draw(falling(300, 0.02, periods=100), rng, burst, grouped) for _ in range(25)]
        return sum(
            "bursts" in dict(reading(history, target_intensity=1, **settings).finding.warnings)
            for history in histories
        )

    assert warned(1) <= 1 and warned(3) >= 22
