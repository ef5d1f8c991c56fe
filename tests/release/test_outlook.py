import re

import numpy as np
import pytest

from srgm_stream.domain.settings import Settings
from srgm_stream.release.martingale.outlook import Start, look_ahead
from srgm_stream.release.monitor import Monitor
from srgm_stream.release.rules import ScopeRecord, read
from srgm_stream.words.findings import sentence
from tests.online.campaigns import assess, counted, draw, falling, first_ready, follow

TARGET = Settings(target_intensity=1)


@pytest.mark.parametrize(("burst", "grouped"), [(1, True), (1, False), (2, True)])
def test_the_interval_holds_the_time_that_the_rule_then_takes(burst, grouped):
    rng, held, ratios = np.random.default_rng(1), [], []
    for _ in range(100):
        history = draw(falling(250, periods=250), rng, burst, grouped)
        needed = assess(history.until(50), target_intensity=0.7)[1].exposure_needed
        wait = first_ready(history, target_intensity=0.7) - 50
        if needed is not None:
            held.append(needed.lower <= wait <= (needed.upper or np.inf))
            ratios.append(needed.value / wait)
    assert len(held) >= 90 and np.mean(held) >= 0.9
    assert 0.6 < np.median(ratios) < 1.8


def test_a_steady_rate_above_the_target_gets_no_date():
    rng = np.random.default_rng(2)
    findings = [assess(draw([3] * 60, rng), target_intensity=1)[1] for _ in range(50)]
    assert sum(finding.exposure_needed is not None for finding in findings) <= 2
    assert sum((finding.chance or 1) < 0.25 for finding in findings) >= 35
    assert all(finding.failure_free_needed > 0 for finding in findings)


@pytest.mark.parametrize(("burst", "grouped"), [(1, True), (1, False), (3, True)])
def test_a_steady_rate_just_above_the_target_seldom_gets_a_figure(burst, grouped):
    rng = np.random.default_rng(4)
    histories = [draw([0.65] * 40, rng, burst, grouped) for _ in range(100)]
    findings = [assess(history, target_intensity=0.5)[1] for history in histories]
    assert sum(finding.exposure_needed is not None for finding in findings) <= 10


def test_a_steady_rate_well_below_the_target_gets_a_figure_without_any_fall():
    finding = assess(counted([1, 1, 1]), target_intensity=6)[1]
    assert not finding.met and finding.exposure_needed is not None


@pytest.mark.parametrize("counts", [[0], [3], [100], [3, 3], [50, 100]])
def test_one_or_two_periods_are_too_early_to_tell(counts):
    finding = assess(counted(counts), target_intensity=1)[1]
    assert finding.exposure_needed is None and finding.outlook.code == "too-early"


@pytest.mark.parametrize("grouped", [True, False])
def test_no_wait_is_shorter_than_the_silence_that_would_settle_it(grouped):
    rng, checked = np.random.default_rng(5), 0
    for periods in range(5, 65):
        history = draw(falling(60, 0.15, periods=periods), rng, 2, grouped)
        finding = assess(history, target_intensity=0.5)[1]
        if finding.exposure_needed and not finding.met:
            assert finding.exposure_needed.value >= finding.failure_free_needed
            assert finding.exposure_needed.lower >= 0.9 * finding.failure_free_needed
            text = re.sub(r"\d+ %|,", "", sentence(finding.outlook, TARGET))
            assert min(map(float, re.findall(r"\d[\d.]*", text))) >= finding.failure_free_needed
            checked += 1
    assert checked >= 20


def test_a_stricter_target_needs_more_testing():
    history = draw(falling(400, periods=50), np.random.default_rng(3))
    needed = [assess(history, target_intensity=t)[1].exposure_needed.value for t in (2, 1, 0.5)]
    assert needed[0] < needed[1] < needed[2]


def test_nothing_more_is_needed_once_ready():
    finding = assess(counted([0] * 100), target_intensity=1)[1]
    assert finding.exposure_needed.upper == finding.failure_free_needed == 0


def test_a_low_chance_leads_the_outlook_and_a_plateau_seldom_gets_a_figure():
    rng = np.random.default_rng(6)
    plateaus = [draw(falling(200, 0.1, floor=2, periods=100), rng) for _ in range(30)]
    findings = [assess(history, target_intensity=1)[1] for history in plateaus]
    findings = [finding for finding in findings if finding.chance is not None]
    assert len(findings) >= 28
    assert sum(finding.exposure_needed is not None for finding in findings) <= 5
    assert all("more (" not in sentence(f.outlook, TARGET) for f in findings if f.chance < 0.5)


def test_a_figure_comes_with_its_chance():
    finding = assess(draw(falling(400, periods=65), np.random.default_rng(3)), target_intensity=1)[
        1
    ]
    assert finding.exposure_needed and f"{100 * finding.chance:.0f} %" in sentence(
        finding.outlook, TARGET
    )


def busy_history():
    return draw(falling(20_000, periods=40), np.random.default_rng(7), grouped=False)


def test_the_events_of_a_busy_cell_share_one_simulation_and_still_get_one_answer(monkeypatch):
    history, settings = busy_history(), Settings(target_intensity=50)
    start, simulations = len(history.times) - 50, []
    monitor = Monitor.after(history.until(history.times[start - 1]), settings)
    monkeypatch.setattr(
        "srgm_stream.release.monitor.look_ahead",
        lambda *given: simulations.append(given) or look_ahead(*given),
    )
    for time, failures in zip(history.times[start:], history.counts[start:], strict=True):
        monitor.update(float(time), int(failures))
        found = read(ScopeRecord(monitor.copy(), None, history.failures, float(time)), settings)
    assert 1 <= len(simulations) <= 4
    assert found == read(ScopeRecord.of(history, settings), settings)


def test_a_shared_outlook_is_usually_near_a_fresh_one():
    history, ratios = draw(falling(3000, periods=50), np.random.default_rng(7), grouped=False), []
    for time, monitor in follow(history, target_intensity=10):
        if time in range(30, 51):
            curves, bursts = monitor.estimate().curves, monitor.bursts
            start = Start(monitor.readiness.capital, bursts.cautious, bursts.measured, time)
            shared, fresh = monitor.outlook(curves, 0.0), look_ahead(start, curves, 10, 0.95)
            if shared.needed and fresh.needed and shared != fresh:
                ratios.append(shared.needed.value / fresh.needed.value)
    assert len(ratios) >= 10 and np.median(np.abs(np.log(ratios))) < 0.15
