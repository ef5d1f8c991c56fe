"""What every kind of tracker must do. Gitea is the real server."""

import logging
import time
from contextlib import closing
from email.utils import formatdate
from itertools import count

import pytest

from srgm_stream.sources.base import Health
from srgm_stream.sources.trackers import poller
from tests.sources.trackers.conftest import STAND_INS, only
from tests.sources.trackers.front import Front

DAY = 86_400


def asks_for_changes(request):
    return "since" in request.target or "updated_after" in request.target or "%3E" in request.target


def once_on_a_later_page(tracker, action):
    def disturb(request):
        if not request.is_first_page:
            tracker.front.disturb = lambda request: None
            return action()
        return None

    tracker.front.disturb = disturb


def test_bugs_are_counted_from_every_page_and_followed_as_they_change(tracker, polling):
    first = tracker.create("Radio hangs", component="wifi")
    second, third = tracker.create(), tracker.create(state="fixed")
    tracker.create(type="story"), tracker.create(state="duplicate")
    tracker.create(), tracker.create()
    rig = polling()
    assert (rig.poll(), rig.health) == ((5, 4), Health())
    assert ("Radio hangs", "wifi") in [(e.message, e.component) for e in rig.stored("failure")]
    assert all(e.issue_identity and e.issue_updated for e in rig.stored("failure"))
    tracker.change(first, state="fixed")
    assert rig.poll() == (5, 3)
    tracker.change(second, state="duplicate")
    assert rig.poll() == (4, 2)
    tracker.change(third, state="open")
    tracker.create()
    assert rig.poll() == (5, 4)


def test_a_restart_asks_only_for_changes_and_doubles_nothing(tracker, polling):
    tracker.create()
    rig = polling()
    rig.poll()
    tracker.create()
    rig.restart()
    tracker.front.requests.clear()
    assert rig.poll() == (2, 2)
    # The first page of the full list is asked for too, and Jira's kind is asked for before that.
    asked = [asks_for_changes(request) for request in tracker.front.requests]
    assert any(asked) and asked.count(False) <= 2


def test_an_issue_that_is_deleted_between_two_pages_hides_no_other(tracker, polling):
    numbers = [tracker.create(f"Crash {n}") for n in range(7)]
    on_first_page = numbers[-1] if "gitea" in tracker.source().values() else numbers[0]
    once_on_a_later_page(tracker, lambda: tracker.delete(on_first_page))
    rig = polling()
    rig.poll()
    assert {e.message for e in rig.stored("failure")} == {f"Crash {n}" for n in range(7)}


def test_issues_that_come_and_change_between_two_pages_count_once(tracker, polling):
    numbers = [tracker.create() for _ in range(5)]

    def work():
        tracker.create()
        tracker.change(numbers[0], state="fixed")

    once_on_a_later_page(tracker, work)
    assert polling().poll() == (6, 5)


def test_a_first_poll_that_is_cut_off_stores_nothing_and_is_made_again(tracker, polling):
    for _ in range(4):
        tracker.create()
    tracker.front.disturb = lambda request: None if request.is_first_page else (502, b"", {})
    rig = polling()
    assert (rig.poll(), rig.stored("progress")) == ((0, 0), [])
    assert not rig.health.up
    assert "502" in rig.health.detail
    rig.restart()
    tracker.front.disturb = lambda request: None
    assert (rig.poll(), rig.health) == ((4, 4), Health())


def test_a_poll_with_news_holds_the_release_until_its_last_page(tracker, polling):
    tracker.create()
    rig, seen = polling(), []
    rig.poll()
    for _ in range(3):
        tracker.create()
    once_on_a_later_page(tracker, lambda: seen.append(rig.health.behind))
    assert (rig.poll(), seen, rig.health) == ((4, 4), [True], Health())


@pytest.mark.parametrize(
    ("answer", "why"),
    [
        ((503, b"", {}), "503 Service Unavailable"),
        ((403, {"message": "No \x1b[31mentry"}, {}), r"No \x1b[31mentry"),
        ((200, b"<html>Please log in</html>", {}), "not JSON"),
        ((200, {"message": "Hello"}, {}), "not a list of issues"),
        ((200, b"[", {"Content-Length": 50}), "can't reach"),
    ],
)
def test_a_poll_that_failed_says_why_and_shows_no_time(tracker, polling, answer, why):
    tracker.create()
    rig = polling()
    rig.poll()
    progress = rig.stored("progress")
    tracker.front.disturb = lambda request: answer
    rig.poll()
    assert (rig.health.up, rig.stored("progress")) == (False, progress)
    assert why in rig.health.detail


def test_a_refused_token_holds_the_release_until_the_file_is_corrected(tracker, polling):
    tracker.create()
    rig = polling()
    rig.token_file.write_text("an-expired-token")
    assert (rig.poll(), rig.health.up) == ((0, 0), False)
    assert "token" in rig.health.detail
    rig.token_file.write_text(tracker.token)
    assert (rig.poll(), rig.health) == ((1, 1), Health())


def test_a_tracker_that_suddenly_lists_nothing_is_not_taken_as_quiet(tracker, polling):
    number = tracker.create()
    rig = polling()
    rig.poll()
    tracker.delete(number)
    assert (rig.poll(), rig.health.up, len(rig.stored("progress"))) == ((1, 1), False, 1)


def test_a_token_that_loses_sight_of_most_issues_is_down_at_once(tracker, polling):
    numbers = [tracker.create(f"Crash {n}") for n in range(7)]
    rig = polling()
    rig.poll()
    for number in numbers[:-1]:
        tracker.delete(number)
    for _ in range(2):
        assert (rig.poll(), rig.health.up) == ((7, 7), False)
        assert "only 1 of 7 issues are still listed" in rig.health.detail
        rig.restart()


def test_a_deleted_bug_stays_open_and_is_named(tracker, polling):
    gone, _ = tracker.create("Gone"), tracker.create("Still here")
    rig = polling()
    rig.poll()
    tracker.delete(gone)
    assert (rig.poll(), rig.health.up) == ((2, 2), True)
    notes = rig.hub.portfolio.configured("default").assess().notes
    assert any("no longer lists" in note.message for note in notes)


def test_the_token_is_neither_shown_nor_sent_to_another_host(tracker, polling, caplog):
    tracker.create()
    rig = polling()
    with closing(Front(lambda request: (200, [], {}))) as other:
        tracker.front.disturb = lambda request: (302, b"", {"Location": other.url + request.target})
        rig.poll()
    assert (other.requests, rig.health.up) == ([], False)
    assert other.url in rig.health.detail
    tracker.front.disturb = lambda request: (401, {"message": str(request.headers)}, {})
    rig.poll()
    sent = tracker.front.requests[-1].headers
    secret = (sent["Authorization"] or sent["PRIVATE-TOKEN"]).split()[-1]
    assert "***" in rig.health.detail
    assert secret not in rig.health.detail + caplog.text


def test_retry_after_is_respected_and_the_poll_goes_on_from_the_same_page(tracker, polling):
    for _ in range(4):
        tracker.create()
    once_on_a_later_page(tracker, lambda: (429, b"", {"Retry-After": 1}))
    assert polling().poll() == (4, 4)
    refused, again, *_ = (r for r in tracker.front.requests if not r.is_first_page)
    assert tracker.front.requests[tracker.front.requests.index(refused) + 1] is again
    assert again.at - refused.at >= 1


def test_polls_show_that_time_passes_without_filling_the_log(tracker, polling):
    tracker.create()
    rig, start = polling(), time.time()
    for _ in range(25):
        rig.poll()
    times = [event.timestamp for event in rig.stored("progress")]
    assert 1 < len(times) < 18
    assert start - 0.001 <= times[0] < times[-1] <= time.time()


def test_no_time_passes_while_no_issue_counts_as_a_bug(tracker, polling, caplog):
    tracker.create(type="incident")
    rig = polling()
    assert (rig.poll(), rig.stored("progress")) == ((0, 0), [])
    assert "no test time passes" in caplog.text
    rig.restart(bug_types=("incident",))
    assert (rig.poll(), len(rig.stored("progress"))) == ((1, 1), 1)


def test_versions_filter_and_split_and_a_bug_moves_with_its_version(tracker, polling):
    moving = tracker.create(version="3.3.0")
    tracker.create(version="3.3.1"), tracker.create(version="3.4.0")
    rig = polling(project="web-{version}", versions=("3.3.*",))
    assert rig.poll("web-3.3.0") == rig.counts("web-3.3.1") == (1, 1)
    assert {e.project for e in rig.stored("progress")} == {*rig.hub.feeds}
    assert {*rig.hub.feeds} == {"web-3.3.0", "web-3.3.1"}
    tracker.change(moving, version="3.3.1")
    assert (rig.poll("web-3.3.0"), rig.counts("web-3.3.1")) == ((0, 0), (2, 2))


@only(*STAND_INS)
@pytest.mark.parametrize("skew", [-3 * 3600, 3 * 3600])
@pytest.mark.parametrize("has_true_date", [True, False])
def test_a_tracker_whose_clock_is_wrong_loses_no_bug(tracker, polling, skew, has_true_date):
    tracker.skew = skew
    if has_true_date:
        tracker.front.headers["Date"] = formatdate(time.time() + skew, usegmt=True)
    tracker.create(age=60)
    rig = polling()
    rig.poll()
    tracker.create()
    assert rig.poll() == (2, 2)
    assert rig.stored("progress")[-1].timestamp <= time.time() + min(skew * has_true_date, 0) + 1


@only(*STAND_INS)
def test_a_change_that_shows_late_is_still_found(tracker, polling, monkeypatch):
    tracker.create()
    rig = polling()
    rig.poll()
    tracker.create("Indexed late", age=300), tracker.create("Imported", age=30 * DAY)
    assert rig.poll() == (2, 2)
    monkeypatch.setattr(poller, "_FULL_READ_SECONDS", 0)
    assert rig.poll() == (3, 3)


@only(*STAND_INS)
def test_a_bad_issue_is_set_aside_once_and_counts_when_corrected(tracker, polling):
    tracker.create()
    bad = tracker.create(garbled="last spring")
    rig = polling()
    rig.poll()
    rig.restart()
    assert rig.poll() == (1, 1)
    (reject,) = rig.hub.rejects.of_source("bugs")
    assert reject.file.endswith(str(bad))
    assert "'last spring', which is not a date" in reject.cause
    tracker.change(bad, garbled=None)
    assert (rig.poll(), rig.hub.rejects.of_source("bugs")) == ((2, 2), ())


@only("GitHub")
@pytest.mark.parametrize("status", [200, 403])
def test_a_used_up_rate_limit_is_waited_out_by_the_trackers_own_clock(tracker, polling, status):
    for _ in range(4):
        tracker.create()
    then = int(time.time()) - DAY
    used_up = {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": then + 2}
    used_up["Date"] = formatdate(then, usegmt=True)
    fourth = tracker.shown(tracker.issues[4])
    once_on_a_later_page(tracker, lambda: (status, [fourth], used_up))
    assert polling().poll() == (4, 4)
    assert tracker.front.requests[2].at - tracker.front.requests[1].at >= 2


@only("GitHub")
def test_pull_requests_do_not_count_and_a_renamed_repository_is_followed(tracker, polling):
    tracker.create(), tracker.create(is_pull_request=True)

    def moved(request):
        location = {"Location": request.target.replace("old", "web")}
        return (301, b"", location) if "old" in request.path else None

    tracker.front.disturb = moved
    assert polling(repository="acme/old").poll() == (1, 1)


@only("GitHub")
def test_a_list_without_end_is_given_up(tracker, polling):
    tracker.create()
    pages, issue = count(), tracker.shown(tracker.issues[1])
    tracker.front.disturb = lambda _: (200, [issue], {"Link": f'<?page={next(pages)}>; rel="next"'})
    rig = polling()
    assert (rig.poll(), rig.health.up) == ((0, 0), False)


@only("JiraCloud", "JiraDataCenter")
def test_a_field_of_jira_may_be_chosen_and_a_wrong_choice_gets_a_warning(tracker, polling, caplog):
    tracker.create()
    rig = polling(columns={"severity": "customfield_10050", "component": "team"}, sheet="1")
    with caplog.at_level(logging.WARNING):
        rig.poll()
    assert [event.severity for event in rig.stored("failure")] == ["Crash"]
    assert "no issue has 'team'" in caplog.text
    assert "sheet has no effect" in caplog.text


@only("JiraDataCenter")
def test_a_retry_after_of_zero_is_no_rate_limit(tracker, polling):
    tracker.create()
    tracker.front.headers["Retry-After"] = 0
    rig = polling()
    assert (rig.poll(), rig.health) == ((1, 1), Health())
    tracker.front.disturb = lambda request: (403, b"", {})
    rig.poll()
    assert "may read issues" in rig.health.detail


@only("JiraCloud", "JiraDataCenter")
def test_a_bug_that_moves_to_another_key_counts_once(tracker, polling):
    number = tracker.create(age=60)
    rig = polling()
    rig.poll()
    tracker.change(number, key="CORE-7", state="fixed")
    assert rig.poll() == (1, 0)


@only("GitHub")
def test_quiet_time_does_not_bring_a_deleted_project_back_without_its_bugs(tracker, polling):
    tracker.create(age=DAY)
    rig = polling()
    rig.poll()
    rig.hub.delete("default")
    rig.restart()
    rig.poll()
    assert "default" not in rig.hub.feeds
