"""What each kind of event, on each clock, does to a project."""

from datetime import date, timedelta

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.domain.settings import Settings
from srgm_stream.engine import portfolio as portfolio_module
from srgm_stream.engine.portfolio import Portfolio
from tests.engine.feeding import event, feed, points

DAY = 86400.0


def admit(*events):
    return Portfolio(lambda name: Settings()).admit(events, range(1, len(events) + 1), "log")


def test_failure_times_are_sorted_and_ties_merge():
    project = feed([event(time=5), event(time=2), event(time=5), event("progress", time=9)])
    assert points(project) == [(2, 1), (5, 2), (9, 0)]
    assert not project.history().grouped


def test_exposure_adds_up_in_order_of_arrival():
    project = feed([event(exposure=3, failures=2), event(exposure=1, failures=0)])
    assert points(project) == [(3, 2), (4, 0)]
    assert project.history().grouped


def test_running_totals_become_counts():
    rows = [event(time=2, cumulative=7), event(time=1, cumulative=4), event(time=3, cumulative=7)]
    assert points(feed(rows)) == [(1, 4), (2, 3), (3, 0)]


def test_timestamps_count_from_the_first_event_or_from_start():
    rows = [event(timestamp=3 * DAY), event(timestamp=1 * DAY)]
    assert points(feed(rows)) == [(0, 1), (2, 1)]
    assert points(feed(rows, unit="hour", start="1970-01-01")) == [(24, 1), (72, 1)]


def test_an_earlier_timestamp_moves_time_zero():
    project = feed([event(timestamp=5 * DAY), event(timestamp=6 * DAY)], [event(timestamp=DAY)])
    assert points(project) == [(0, 1), (4, 1), (5, 1)]


def test_timestamps_need_a_calendar_unit():
    with pytest.raises(InputError, match="can't be converted to the unit 'cycle'"):
        feed([event(timestamp=DAY)], unit="cycle")


def test_a_repeated_id_counts_once_but_its_fix_is_no_repeat():
    result = admit(event(time=1, id="A"), event(time=1, id="A"), event("fix", time=3, id="A"))
    assert (len(result.accepted), result.duplicates) == (2, 1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_retraction_withdraws_its_failure_whichever_comes_first(order):
    rows = [[event(time=1000, id="typo")], [event("retract", id="typo")]][::order]
    assert points(feed([event(time=1)], *rows)) == [(1, 1)]


def test_a_restore_undoes_a_retraction():
    rows = [event(time=1, id="A")], [event("retract", id="A")], [event("restore", id="A")]
    assert feed(*rows).assess().failures == 1


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", [{"id": "A"}, {"fingerprint": "f"}])
def test_a_fix_closes_its_fault_whichever_arrives_first(order, name):
    rows = [[event(time=1, **name)], [event("fix", time=2, **name)]][::order]
    other = event(time=1.5, id="B", fingerprint="g")
    assert feed([other], *rows).assess().open_faults == 1


def test_a_failure_after_its_fix_opens_the_fault_again():
    rows = [event(time=1, fingerprint="f"), event("fix", time=2, fingerprint="f")]
    assert feed(rows, [event(time=3, fingerprint="f")]).assess().open_faults == 1


def test_open_faults_are_unknown_where_no_fix_is_ever_reported():
    assert feed([event(time=1, id="A")]).assess().open_faults is None


@pytest.mark.parametrize(("repeats", "failures"), [("count", 3), ("ignore", 2)])
def test_repeats_of_an_open_fault(repeats, failures):
    rows = [event(time=time, fingerprint="f") for time in (1, 2, 4)]
    project = feed([*rows, event("fix", time=3, fingerprint="f")], repeats=repeats)
    assert project.assess().failures == failures


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([event(time=1), event(exposure=1)], "a project has one clock"),
        ([event(time=1, cumulative=5), event(time=2, cumulative=3)], "falls from 5 to 3"),
        ([event(time=2, cumulative=3), event(time=1, cumulative=5)], "above the 3 of a later row"),
    ],
)
def test_a_row_that_contradicts_the_project_is_rejected_with_its_line(rows, cause):
    (reject,) = admit(*rows).rejects
    assert (reject.file, reject.line, reject.project) == ("log", 2, "p")
    assert cause in reject.cause


def test_projects_past_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(portfolio_module, "MAX_PROJECTS", 2)
    result = admit(*(Event(name, time=1) for name in "abca"))
    assert len(result.accepted) == 3
    assert "would exceed the limit of 2" in result.rejects[0].cause


def test_until_cuts_the_history_and_keeps_the_quiet_time_before_the_cut():
    assert points(feed([event(time=1), event(time=9)], until="5")) == [(1, 1), (5, 0)]
    counts = [event(time=4, failures=2), event(time=8, failures=1)]
    assert points(feed(counts, until="5")) == [(4, 2)]


def test_an_unfixed_fault_holds_the_release_until_it_is_fixed():
    settings = {"target_intensity": 1.0, "max_open_faults": 0}
    rows = [event(time=1, fingerprint="f"), event("progress", time=500)]
    held = feed(rows, **settings).assess().release
    assert (held.ready, held.first_ready_at) == (False, None)
    assert "1 fault is open" in held.reason
    freed = feed(rows, [event("fix", time=501, fingerprint="f")], **settings).assess().release
    assert (freed.ready, freed.first_ready_at) == (True, 501)


def test_readiness_is_recomputed_after_late_events_and_their_retraction():
    quiet = [event("progress", time=time) for time in range(1, 41)]
    burst = [event(time=39 + n / 30, id=str(n)) for n in range(30)]
    withdrawn = [event("retract", id=str(n)) for n in range(30)]
    stages = [feed(*[quiet, burst, withdrawn][:n], target_intensity=1.0) for n in (1, 2, 3)]
    assert [project.assess().release.ready for project in stages] == [True, False, True]


def test_a_date_is_given_where_the_pace_of_testing_is_known():
    counts = list(enumerate([60, 45, 33, 25, 19, 14, 10, 8], start=1))
    dated = [event(time=time, failures=n, timestamp=7 * DAY * time) for time, n in counts]
    release = feed(dated, target_intensity=3.0).assess().release
    days = 7 * (8 + release.exposure_needed.value)
    assert release.expected_date == str(date(1970, 1, 1) + timedelta(days))
    undated = [event(time=time, failures=n) for time, n in counts]
    assert feed(undated, target_intensity=3.0).assess().release.expected_date is None


def test_a_rate_is_borrowed_from_another_project():
    portfolio = Portfolio(lambda name: Settings(similar_project="old"))
    old = [Event("old", time=week, failures=64 >> week) for week in range(1, 6)]
    portfolio.admit([*old, event(time=1, failures=3)], [], "log")
    assert portfolio.configured("p").given.similar_rate == pytest.approx(0.6931, abs=1e-3)


def test_a_project_whose_rows_are_all_retracted_can_take_another_clock():
    wrong = [event(exposure=5, id="wrong")], [event("retract", id="wrong")]
    project = feed(*wrong, [event(time=7)], [event("restore", id="wrong")])
    assert points(project) == [(7, 1)]


def test_effort_is_kept_by_period():
    rows = [event(time=1, failures=2, effort=(("runs", 3.0),)), event(time=2, failures=1)]
    assert feed(rows).history().efforts["runs"].tolist() == [3, 0]
