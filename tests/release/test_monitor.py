import math
import pickle
import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.release.monitor import Monitor
from srgm_stream.release.rules import ScopeRecord, read
from tests.online.campaigns import assess, counted, draw, falling, follow, learn, reading
from tests.support import AWKWARD, load


def numbers(value):
    if isinstance(value, tuple):
        return [number for item in value for number in numbers(item)]
    return [value] if isinstance(value, float) else []


def test_without_test_time_there_is_no_estimate_and_no_release():
    history = History.from_failure_times([0, 0, 0])
    live, finding, regression = assess(history, target_intensity=1)
    assert live.intensity is None and "No test time" in live.reason
    assert not finding.met and finding.failure_free_needed > 0
    assert not regression.active


def test_without_a_target_nothing_is_ready():
    assert assess(counted([0] * 100))[1] is None
    assert not learn(counted([0] * 100)).ready


def test_no_growth_has_an_estimate_but_no_date():
    live, finding, _ = assess(load(AWKWARD / "no-growth.csv"), target_intensity=1)
    assert live.intensity.lower < 9 < live.intensity.upper
    assert not finding.met and finding.exposure_needed is None
    assert finding.chance < 0.25


@pytest.mark.parametrize(("target", "ready"), [(0.5, True), (0.001, False)])
def test_no_failures_bound_the_intensity_and_meet_only_a_modest_target(target, ready):
    live, finding, _ = assess(load(AWKWARD / "no-failures.csv"), target_intensity=target)
    assert live.intensity.upper == pytest.approx(-math.log(0.025) / 60)
    assert live.mttf.upper is None
    assert finding.met == ready


def test_a_late_burst_withdraws_readiness_at_once():
    history = load(AWKWARD / "late-burst.csv")
    before = assess(history.until(35), target_intensity=1)[1]
    assert before.met and before.reason == ("met", {"failures": 0, "exposure": 25})
    for time in (36, 37, 38):
        live, after, regression = assess(history.until(time), target_intensity=1)
        assert not after.met and after.first_met_at == before.first_met_at
        assert (after.reason.code, after.reason.figures["time"]) == ("withdrawn", 36)
        assert after.exposure_needed is None
    assert regression.active and regression.count == 1
    assert live.intensity.value == pytest.approx(16, rel=0.3)


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("periods", [36, 60, 150])
@pytest.mark.parametrize("scale", [3600, 1 / 7])
def test_the_unit_changes_nothing(grouped, periods, scale):
    history = draw(falling(periods=periods), np.random.default_rng(1), 2, grouped)

    def figures(unit):
        scaled = History(history.times * unit, history.counts, grouped)
        live, finding, regression = assess(
            scaled, target_intensity=0.5 / unit, mission_time=unit, similar_rate=0.06 / unit
        )
        times = (
            *astuple(live.mttf),
            *astuple(finding.exposure_needed),
            live.forecast.horizon,
            finding.failure_free_needed,
            finding.first_met_at,
            regression.detected_at,
        )
        return [
            *astuple(live.reliability),
            *astuple(live.forecast)[1:],
            *(time / unit for time in times if time is not None),
        ]

    assert figures(scale) == pytest.approx(figures(1), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_reports_of_progress_between_failures_change_nothing(seed):
    history = draw(falling(periods=45 + 10 * seed), np.random.default_rng(seed), grouped=False)
    bare = History.from_failure_times(history.times.repeat(history.counts), history.exposure)
    (live, finding, jumps), (bare_live, bare_finding, bare_jumps) = (
        assess(h, target_intensity=0.5) for h in (history, bare)
    )
    assert numbers(astuple(live)) == pytest.approx(numbers(astuple(bare_live)))
    assert (finding.met, jumps) == (bare_finding.met, bare_jumps)
    assert finding.failure_free_needed == pytest.approx(bare_finding.failure_free_needed)


@pytest.mark.parametrize("grouped", [True, False])
def test_reading_copying_and_pickling_on_the_way_change_nothing(grouped):
    history = draw(falling(periods=50), np.random.default_rng(2), grouped=grouped)
    settings = Settings(target_intensity=0.5)
    monitor, total = Monitor(settings, grouped), 0
    for time, failures in zip(history.times.tolist(), history.counts.tolist(), strict=True):
        monitor.update(time, failures)
        total += failures
        read(ScopeRecord(monitor, lambda: history, total, time), settings)
        monitor.copy().update(2 * time, 40)
        monitor = pickle.loads(pickle.dumps(monitor.copy()))
    found = read(ScopeRecord(monitor, lambda: history, total, time), settings)
    assert found == reading(history, target_intensity=0.5)


def test_the_state_stays_small():
    history = History.from_failure_times(np.random.default_rng(3).random(50_000) ** 3)
    sizes = [
        len(pickle.dumps(monitor))
        for index, (_, monitor) in enumerate(follow(history, target_intensity=1e4))
        if index % 97 == 0
    ]
    assert max(sizes) < 5000


def test_open_faults_put_off_the_first_ready_time():
    monitor = Monitor(Settings(target_intensity=1), grouped=True)
    for time in range(1, 61):
        monitor.update(time, 0, blocked=time < 50)
    assert learn(counted([0] * 49), target_intensity=1).ready
    assert monitor.first_ready_at == 50


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@hypothesis_settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    gaps=st.lists(
        st.tuples(powers(-15, 15), st.just(0) | powers(0, 12).map(int)), min_size=1, max_size=12
    ),
    grouped=st.booleans(),
    target=powers(-15, 15),
    horizon=st.none() | powers(-15, 15),
    similar=st.none() | powers(-15, 15),
    risk=st.sampled_from([1e-6, 0.05, 0.5]),
)
def test_any_gaps_and_counts_give_finite_ordered_answers(
    gaps, grouped, target, horizon, similar, risk
):
    times, first = np.unique(np.cumsum([gap for gap, _ in gaps]), return_index=True)
    history = History(times, np.array([count for _, count in gaps])[first], grouped)
    answers = live, finding, _ = assess(
        history, target_intensity=target, horizon=horizon, similar_rate=similar, risk=risk
    )
    assert all(0 <= x < math.inf for answer in answers for x in numbers(astuple(answer)))
    for found in filter(None, (live.intensity, live.mttf, live.forecast, finding.exposure_needed)):
        assert found.lower <= found.value and (found.upper is None or found.value <= found.upper)


def test_slow_libraries_stay_off_the_import_path():
    code = "import sys, srgm_stream.release.monitor; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"scipy.stats", "river.drift"} & set(done.stdout.split())
