import itertools

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.online.bursts import BurstSize, odds_per_failure
from srgm_stream.release.martingale.capital import CapitalProcess
from srgm_stream.words.findings import sentence
from tests.online.campaigns import assess, counted, draw, falling, first_ready, follow, learn


@pytest.mark.parametrize("burst", [1.0, 2.5, 6.0])
@pytest.mark.parametrize("ratio", [0.2, 0.7])
def test_a_bet_is_fair_at_the_rate_it_is_against(burst, ratio):
    expected, bursts, extra = 1.7, np.arange(1, 40)[:, None], np.arange(400)
    chances = poisson.pmf(bursts, expected) * nbinom.pmf(extra, bursts, 1 / burst)
    mean = np.exp(-expected) + (chances * odds_per_failure(ratio, burst) ** (bursts + extra)).sum()
    assert mean * np.exp((1 - ratio) * expected) == pytest.approx(1)


@pytest.mark.parametrize("burst", [1, 3])
def test_the_burst_size_is_measured_through_a_trend(burst):
    rng, found = np.random.default_rng(1), []
    for _ in range(40):
        size = BurstSize()
        for failures in draw(falling(600, 0.02), rng, burst).counts.tolist():
            size.update(failures, 1.0)
        found.append(size.measured)
    assert np.median(found) == pytest.approx(burst, rel=0.25)


@pytest.mark.parametrize("risk", [0.05, 0.2])
@pytest.mark.parametrize(("burst", "grouped"), [(1, True), (1, False), (3, True), (3, False)])
def test_a_fall_that_stalls_at_the_tolerance_is_seldom_ready(risk, burst, grouped):
    rng, means = np.random.default_rng(2), np.maximum(falling(200, 0.07), 1.3)
    said = [
        first_ready(draw(means, rng, burst, grouped), target_intensity=1, risk=risk)
        for _ in range(400)
    ]
    assert 0 < np.isfinite(said).mean() <= risk


def test_bursts_that_are_spread_out_in_time_are_allowed_for():
    rng, said = np.random.default_rng(10), []
    for _ in range(400):
        tied = draw(falling(floor=1.3), rng, burst=3, grouped=False)
        times = tied.times.repeat(tied.counts) + rng.exponential(0.1, tied.failures)
        said.append(first_ready(History.from_failure_times(times), target_intensity=1))
    assert np.isfinite(said).mean() <= 0.05


def test_counts_and_times_are_ready_alike_and_soon_after_the_target_is_met():
    met_from, medians = np.log(150 * 0.05 / 0.5) / 0.05, []
    for grouped in (True, False):
        rng = np.random.default_rng(3)
        said = np.array(
            [
                first_ready(draw(falling(), rng, grouped=grouped), target_intensity=0.5)
                for _ in range(200)
            ]
        )
        assert np.mean(said < met_from) <= 0.02
        medians.append(np.median(said))
    assert max(medians) < 1.55 * met_from
    assert medians[0] == pytest.approx(medians[1], rel=0.03)


def test_less_risk_takes_more_testing():
    history = draw(falling(), np.random.default_rng(4))
    said = [first_ready(history, target_intensity=0.5, risk=risk) for risk in (0.3, 0.05, 0.001)]
    assert said[0] < said[1] < said[2] < np.inf


def test_the_verdict_does_not_flap():
    rng, changes = np.random.default_rng(5), []
    for _ in range(100):
        history = draw(falling(floor=0.5, periods=300), rng)
        verdicts = [monitor.ready for _, monitor in follow(history, target_intensity=1)]
        changes.append(sum(a != b for a, b in itertools.pairwise(verdicts)))
    assert changes.count(1) >= 93


@pytest.mark.parametrize("grouped", [True, False])
def test_a_relapse_is_noticed_soon_however_long_the_quiet_before(grouped):
    rng, delays = np.random.default_rng(6), []
    for _ in range(30):
        history = draw([*falling(periods=1000), *[5] * 30], rng, grouped=grouped)
        ready = [time for time, monitor in follow(history, target_intensity=1) if monitor.ready]
        delays.append(ready[-1] - 1000)
    assert min(delays) >= 0 and np.median(delays) < 3 and max(delays) < 10


def test_readiness_is_earned_again_after_a_relapse():
    counts = [3, 2, 2, 1, 1] + [0] * 60 + [8, 9, 7]
    assert not learn(counted(counts + [0] * 5), target_intensity=1).ready
    assert learn(counted(counts + [0] * 60), target_intensity=1).ready


def test_a_long_stay_above_the_target_does_not_shut_a_project_out():
    history = draw([1.6] * 3000 + [0.2] * 200, np.random.default_rng(7))
    assert 3000 < first_ready(history, target_intensity=1) < 3150


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("periods", [3, 20, 40, 55])
@pytest.mark.parametrize("seed", range(3))
def test_the_stated_silence_settles_it_and_half_of_it_does_not(grouped, periods, seed):
    history = draw(falling(periods=periods), np.random.default_rng(seed), grouped=grouped)
    silence = assess(history, target_intensity=0.5)[1].failure_free_needed
    for share, ready in ((0.5, False), (1, True)):
        monitor = learn(history, target_intensity=0.5)
        monitor.update(periods + share * silence, 0)
        assert monitor.ready == ready


def test_each_kind_of_target_gives_the_same_decision():
    history = draw(falling(), np.random.default_rng(8))
    targets = ({"target_intensity": 0.5}, {"target_mttf": 2}, {"target_reliability": np.exp(-0.5)})
    assert len({first_ready(history, **target) for target in targets}) == 1


@pytest.mark.parametrize(
    ("history", "words"),
    [
        (counted([8] * 30), "above the target rate of 1 per day"),
        (counted([1] * 60), "too close to the target"),
        (counted([6, 5, 4, 3, 2, 1, 1, 0, 0, 0]), "could still be chance"),
        (History.from_failure_times([], 2), "2 days without a failure is too little"),
    ],
)
def test_the_reason_names_what_holds_the_release_back(history, words):
    finding = assess(history, target_intensity=1, unit="day")[1]
    assert not finding.met and words in sentence(
        finding.reason, Settings(target_intensity=1, unit="day")
    )


def test_many_futures_at_once_agree_with_the_rule_itself():
    rng, ahead = np.random.default_rng(9), np.arange(31.0)
    futures = rng.poisson(falling(8, 0.1, 0.3, periods=30), (60, 30))
    stepwise = []
    for future in futures.tolist():
        evidence = CapitalProcess(0.05, failures=6, exposure=4)
        met = (t for t, count in enumerate(future, start=1) if evidence.count(t, count, 1.0))
        stepwise.append(next(met, np.inf))
    at_once = CapitalProcess(0.05, failures=6, exposure=4).waits(ahead, futures.astype(float), 1.0)
    assert 30 < np.isfinite(stepwise).sum() < 60
    assert np.ceil(at_once).tolist() == stepwise
