from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.models import fit_model
from srgm_stream.release.bound import finding, first_met_at
from srgm_stream.words.findings import sentence
from tests.support import AWKWARD, PAPERS, load

TELECOM = load(PAPERS / "telecom-weekly.csv")


def first_ready_point_by_point(history, settings):
    ready = (time for time in history.times if finding(history.until(time), settings).met)
    return next(ready, None)


@pytest.mark.parametrize(
    ("kind", "just_met", "just_missed"),
    [
        ("target_intensity", 2.2231, 2.2229),
        ("target_mttf", 1 / 2.2231, 1 / 2.2229),
        ("target_reliability", 0.6380, 0.6382),
    ],
)
def test_each_kind_of_target_is_checked_against_its_own_bound(kind, just_met, just_missed):
    assert finding(TELECOM, Settings(mission_time=0.2, **{kind: just_met})).met
    assert not finding(TELECOM, Settings(mission_time=0.2, **{kind: just_missed})).met


def test_every_target_must_hold_and_the_reason_names_the_one_that_does_not():
    found = finding(TELECOM, Settings(target_intensity=3, target_mttf=0.5))
    assert not found.met
    assert found.reason.figures["bounds"] == [("mttf", pytest.approx(0.45, abs=1e-3), 0.5)]


def test_the_reason_shows_enough_digits_to_tell_the_bound_from_the_target():
    settings = Settings(target_intensity=2.22, unit="week")
    reason = sentence(finding(TELECOM, settings).reason, settings)
    assert "as high as 2.223 per week, above the target of 2.22" in reason


def test_the_testing_needed_is_where_the_forecast_bound_meets_the_target():
    needed = finding(TELECOM, Settings(target_intensity=2.0426)).exposure_needed
    assert needed.value == pytest.approx(1, abs=0.002)
    assert needed.lower < needed.value < needed.upper


@pytest.mark.parametrize("unit", ["week", "weeks"])
def test_the_outlook_names_the_unit_in_the_plural(unit):
    settings = Settings(target_intensity=1, unit=unit)
    assert sentence(finding(TELECOM, settings).outlook, settings).endswith(" weeks more.")


def test_no_more_testing_is_needed_once_ready():
    assert finding(TELECOM, Settings(target_intensity=3)).exposure_needed.value == 0


def test_no_date_is_promised_while_the_growth_could_be_chance():
    found = finding(TELECOM.until(13), Settings(target_intensity=2))
    assert found.exposure_needed is None
    assert found.outlook.code == "uncertain-fall"


@pytest.mark.parametrize(
    "history",
    [
        load(AWKWARD / "no-growth.csv"),
        load(AWKWARD / "no-failures.csv"),
        History.from_counts([], []),
        History.from_counts([1, 2, 3], [9, 0, 0]),
        History.from_failure_times([1], exposure=100),
        History.from_failure_times([0, 0]),
    ],
)
def test_without_an_estimate_the_rule_is_never_ready(history):
    settings = Settings(target_intensity=1000)
    found = finding(history, settings)
    assert not found.met
    assert found.reason.code == "no-curve"
    assert found.exposure_needed is None
    assert first_met_at(history, settings) is None


def test_a_late_burst_withdraws_ready():
    history, settings = load(AWKWARD / "late-burst.csv"), Settings(target_intensity=1)
    assert finding(history.until(35), settings).met
    assert not finding(history, settings).met
    assert first_met_at(history, settings) < 35


def test_open_faults_delay_the_first_ready():
    history = replace(TELECOM, open_faults=np.where(TELECOM.times < 28, 2, 1))
    assert first_met_at(history, Settings(target_intensity=4)) < 28
    assert first_met_at(history, Settings(target_intensity=4, max_open_faults=1)) == 28
    assert first_met_at(history, Settings(target_intensity=4, max_open_faults=0)) is None


@given(
    seed=st.integers(0, 10**6),
    grouped=st.booleans(),
    from_zero=st.booleans(),
    unevenness=st.sampled_from([0, 0.5, 3]),
    kind=st.sampled_from(["target_intensity", "target_mttf", "target_reliability"]),
    level=st.floats(0.02, 0.98),
)
def test_the_first_ready_is_that_of_a_verdict_at_every_point(
    seed, grouped, from_zero, unevenness, kind, level
):
    random = np.random.default_rng(seed)
    times = random.lognormal(0, unevenness, 25).cumsum()
    times = (times - from_zero * times[0]) * 25 / times[-1]
    counts = random.poisson(np.diff(-30 * np.exp(-times / 5), prepend=-32))
    history, settings = History(times, counts, grouped), Settings(**{kind: level})
    assert first_met_at(history, settings) == first_ready_point_by_point(history, settings)


@pytest.mark.parametrize("grouped", [False, True])
def test_the_first_ready_of_a_long_history_is_where_the_bound_crosses(grouped):
    times = np.sort(np.random.default_rng(1).exponential(100, 100_000))
    history = History(times, np.ones(len(times), dtype=np.int64), grouped)
    time = first_met_at(history, Settings(target_intensity=10))
    before = times[np.searchsorted(times, time) - 1]
    bounds = [
        fit_model("goel-okumoto", history.until(end), Settings()).intensity.upper
        for end in (before, time)
    ]
    assert bounds[0] > 10 >= bounds[1]
