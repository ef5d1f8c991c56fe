"""How old a verdict is, and what the daemon adds to it."""

from srgm_stream.domain.release import Blocker
from tests.engine.feeding import DAY, codes, event, feed

QUIET = [event("progress", timestamp=day * DAY) for day in range(101)]


def test_max_age_withholds_ready_from_the_date_of_the_last_test():
    project = feed(QUIET, target_mttf=1, max_age=3600)
    assert codes(project.assess(now=100 * DAY + 3599)) == []
    assert project.expires_at(100 * DAY + 3599) == 100 * DAY + 3600
    assert codes(project.assess(now=100 * DAY + 3600)) == ["stale"]


def test_without_dates_the_age_counts_from_the_arrival_of_test_time_and_not_of_triage():
    project = feed([event(exposure=100.0, failures=0)], target_mttf=1, max_age=60)
    assert "max_age is not applied" in project.assess(now=5000).release.reason
    project.note_arrival(1000)
    project.ledger.add(event("dismiss", id="A"))
    project.note_arrival(2000)
    assert codes(project.assess(now=2001)) == ["stale"]
    project.ledger.add(event(exposure=1.0, failures=0))
    project.note_arrival(3000)
    assert codes(project.assess(now=3001)) == []


def test_a_verdict_that_is_more_than_a_day_old_says_so():
    project = feed(QUIET, target_mttf=1)
    assert project.assess(now=100.9 * DAY).release.notes == ()
    release = project.assess(now=112.5 * DAY).release
    assert (release.ready, release.notes) == (True, ("The last test was 12 days ago.",))


def test_an_expected_date_in_the_past_is_explained():
    counts = enumerate([60, 45, 33, 25, 19, 14, 10, 8], start=1)
    rows = [event(time=week, failures=n, timestamp=7 * DAY * week) for week, n in counts]
    project = feed(rows, target_intensity=3.0)
    assert "has passed. It assumes" not in project.assess(now=56 * DAY).release.reason
    assert "has passed. It assumes" in project.assess(now=9999 * DAY).release.reason


def test_the_callers_blockers_hold_the_release_and_leave_no_trace():
    project, down = feed(QUIET, target_mttf=1), Blocker("source-down", "Source 'a' is down.")
    held = project.assess([down]).release
    assert (held.ready, held.blockers) == (False, (down,))
    assert held.reason == "Source 'a' is down. The reliability target itself is met."
    assert project.assess().release.ready
