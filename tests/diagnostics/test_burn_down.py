import numpy as np
import pytest

from srgm_stream.diagnostics.burn_down import burn_down
from srgm_stream.domain.burn_down import FaultDates
from srgm_stream.domain.pauses import Pauses

DAY = 86_400


def tracker(opened, mean_days_to_fix, now, seed=1):
    opened = np.asarray(opened, dtype=float)
    closed = opened + np.random.default_rng(seed).exponential(mean_days_to_fix, len(opened))
    return FaultDates(opened, np.where(closed <= now, closed, np.nan), now, now * DAY)


def winding_down():
    return tracker(np.linspace(0, 60, 120), 30, now=100)


def test_a_falling_backlog_gets_a_date_that_fits_the_true_hazard():
    found = burn_down(winding_down(), 5)
    assert (found.outlook, found.chance > 0.9) == ("falling", True)
    count, days = found.open_in_30_days, found.days
    assert count.lower <= found.open_faults / np.e <= count.upper < found.open_faults
    assert days.lower < 30 * np.log(found.open_faults / 5) < days.upper
    assert np.datetime64(found.expected_date) == np.datetime64(100 + int(days.value), "D")


@pytest.mark.parametrize("days_to_fix", [20, 2000])
def test_a_steady_or_growing_backlog_gets_no_date(days_to_fix):
    found = burn_down(tracker(np.arange(0, 400, 0.5), days_to_fix, now=400), 0)
    assert (found.days, found.expected_date, found.chance) == (None, None, 0)
    assert found.outlook == "not-falling"


def test_old_faults_that_nobody_fixes_get_no_date_though_new_ones_are_fixed_fast():
    fast = tracker(np.arange(300, 900, 10), 2, now=900)
    opened, closed = np.append(fast.opened, range(9)), np.append(fast.closed, [np.nan] * 9)
    found = burn_down(FaultDates(opened, closed, 900, 0), 0)
    assert (found.days, found.chance < 0.05) == (None, True)


def test_the_same_faults_give_the_same_answer_in_any_order():
    dates = winding_down()
    backwards = FaultDates(dates.opened[::-1], dates.closed[::-1], dates.now, dates.moment)
    assert burn_down(dates, 0) == burn_down(backwards, 0)


def test_a_pause_puts_the_date_off_by_its_length():
    usual = burn_down(winding_down(), 5)
    paused = burn_down(winding_down(), 5, pauses=Pauses.of(["1970-04-12/1970-04-21"], "UTC"))
    assert paused.days == usual.days
    assert np.datetime64(paused.expected_date) - np.datetime64(usual.expected_date) == 10


def test_there_is_no_estimate_without_a_dated_fix_or_from_a_few_days():
    assert burn_down(tracker(range(50), 1e9, now=50), 0) is None
    assert burn_down(tracker([], 1, now=50), 0) is None
    early = burn_down(tracker(np.linspace(0, 2, 20), 1, now=3), 0)
    assert (early.outlook, early.open_in_30_days, early.chance) == ("too-early", None, None)


def test_a_limit_that_is_met_or_not_set_needs_no_date():
    met, unset = burn_down(winding_down(), 100), burn_down(winding_down(), None)
    assert (met.outlook, met.chance, met.days.value) == ("within-limit", 1, 0)
    assert (unset.outlook, unset.chance, unset.days) == ("no-limit", None, None)


def test_the_path_runs_through_the_present_count():
    found = burn_down(winding_down(), 0)
    assert dict(found.path)[0].value == found.open_faults
    assert all((point.upper is None) == (day <= 0) for day, point in found.path)


def test_a_tracker_that_is_simulated_by_a_sample_keeps_its_size():
    found = burn_down(tracker(np.linspace(0, 400, 40_000), 50, now=400), 0)
    assert found.open_in_30_days.lower < 100 * 50 < found.open_in_30_days.upper < 5_600
