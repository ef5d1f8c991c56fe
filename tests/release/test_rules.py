"""What holds for every release rule."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import RuleName, Settings
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.rules import RULES, first_met_at
from srgm_stream.words.findings import sentence
from tests.online.campaigns import counted, draw, falling, reading

GOOD = draw(falling(60, 0.1, periods=200), np.random.default_rng(1))
every_rule = pytest.mark.parametrize("rule", RULES)


def finding(history, rule, **settings):
    return reading(history, release_rule=rule, **{"target_intensity": 1, **settings}).finding


def test_every_name_in_the_settings_has_a_rule():
    assert set(get_args(RuleName)) == set(RULES)


@every_rule
def test_a_long_quiet_after_a_fall_is_met_and_needs_nothing_more(rule):
    found = finding(GOOD, rule)
    assert found.met and found.exposure_needed.value == 0
    assert 0 < found.first_met_at <= GOOD.exposure


@every_rule
@pytest.mark.parametrize(
    "history",
    [
        History.from_counts([], []),
        History.from_failure_times([0, 0]),
        History.from_failure_times([], exposure=0.5),
        counted([4] * 60),
        counted([0] * 30 + [50] * 5),
    ],
    ids=["empty", "no test time", "hardly tested", "steady", "regressed"],
)
def test_a_record_that_shows_nothing_good_is_not_met_and_says_why(rule, history):
    found = finding(history, rule)
    assert not found.met and sentence(found.reason, Settings(target_intensity=1)).endswith(".")
    assert found.exposure_needed is None or found.exposure_needed.value > 0


@every_rule
def test_the_trace_agrees_with_the_finding_at_each_time(rule):
    history, settings = GOOD.until(100), Settings(target_intensity=1, release_rule=rule)
    traced = dict(RULES[rule].trace(history, [10.0, 25.0, 60.0, 100.0], settings))
    assert {traced[10], traced[100]} == {False, True}
    for time in (10, 25, 60, 100):
        assert traced[time] == finding(history.until(time), rule).met


@every_rule
def test_it_is_first_met_where_the_trace_first_says_so(rule):
    settings = Settings(target_intensity=1, release_rule=rule)
    first = first_met_at(GOOD, settings) or finding(GOOD, rule).first_met_at
    assert first == next(time for time, met in RULES[rule].trace(GOOD, GOOD.times, settings) if met)


@every_rule
def test_open_faults_hold_the_trace_back(rule):
    history = replace(GOOD, open_faults=np.where(GOOD.times < 150, 1, 0))
    settings = Settings(target_intensity=1, release_rule=rule, max_open_faults=0)
    assert dict(RULES[rule].trace(history, [149.0, 150.0], settings)).items() >= {
        (149, False),
        (150, True),
    }
    assert first_met_at(history, settings) in (None, 150)


@every_rule
def test_the_unit_changes_nothing(rule):
    for end in (20, 200):
        hours = GOOD.until(end)
        seconds = History(hours.times * 3600, hours.counts, grouped=True)
        one, other = finding(hours, rule), finding(seconds, rule, target_intensity=1 / 3600)
        assert one.met == other.met
        if one.exposure_needed:
            assert 3600 * one.exposure_needed.value == pytest.approx(other.exposure_needed.value)


@every_rule
def test_an_untested_candidate_fails_its_own_test_however_good_the_history(rule):
    found = reading(GOOD, OwnRecord("rc2", 0, 0.0), target_intensity=1, release_rule=rule)
    assert not found.candidate.met and found.candidate.reason.code == "candidate-untested"


@every_rule
def test_without_a_target_there_is_no_finding_but_a_demonstrated_bound(rule):
    found = reading(GOOD, release_rule=rule)
    assert found.finding is None and found.demonstrated.mttf > 0
    assert first_met_at(GOOD, Settings(release_rule=rule)) is None


@pytest.mark.parametrize("rule", ["sequential", "demonstration"])
def test_sentences_give_many_seconds_as_days(rule):
    history = History.from_failure_times([], exposure=734_000)
    found = finding(history, rule, target_intensity=None, target_mttf=864_000, unit="second")
    reason = sentence(found.reason, Settings(target_mttf=864_000, unit="second"))
    assert "8.5 days" in reason and "MTTF of 10 days" in reason and "second" not in reason
