"""What the daemon adds to a verdict, and when it looks at a project again."""

import time

import pytest

from srgm_stream.domain.settings import Settings
from srgm_stream.service import wall_clock
from srgm_stream.sources.base import Health

QUIET = {"exposure": 100, "failures": 0}
NOON = 1_700_000_000.0


@pytest.fixture
def set_clock(monkeypatch):
    def set_to(seconds):
        monkeypatch.setattr(time, "time", lambda: NOON + seconds)

    set_to(0)
    return set_to


@pytest.mark.parametrize(
    ("health", "code"),
    [
        (Health(up=False, detail="no route"), "source-down"),
        (Health(behind=True, detail="no route"), "backlog"),
    ],
)
def test_a_source_in_trouble_holds_only_its_own_projects(stepped, health, code):
    daemon = stepped()
    daemon.deliver(QUIET, {"project": "young", "exposure": 0.1})
    daemon.post({"project": "pushed", **QUIET})
    daemon.project()
    before = daemon.publisher.status().projects
    daemon.hub.report({"queue": health})
    assert (daemon.blockers(), set(daemon.blockers("young"))) == ([code], {code, "evidence"})
    assert "no route" in daemon.project().release.reason
    assert daemon.publisher.status().projects["pushed"] is before["pushed"]
    daemon.hub.report({"queue": Health()})
    assert (daemon.blockers(), daemon.blockers("young")) == ([], ["evidence"])


def test_the_backlog_of_another_source_delays_a_new_ready_but_leaves_an_old_one(stepped):
    daemon = stepped()
    daemon.post({"project": "old", **QUIET})
    assert daemon.blockers("old") == []
    daemon.hub.report({"queue": Health(behind=True)})
    daemon.post({"project": "old", **QUIET}, {"project": "new", **QUIET})
    assert (daemon.blockers("old"), daemon.blockers("new")) == ([], ["backlog"])
    daemon.hub.report({"queue": Health()})
    assert daemon.blockers("new") == []


def test_trouble_that_passes_between_two_rounds_leaves_no_blocker(stepped):
    daemon = stepped()
    daemon.deliver(QUIET)
    daemon.project()
    daemon.hub.report({"queue": Health(up=False)})
    daemon.deliver(QUIET)
    assert not daemon.publisher.view("default").assessment.release.ready
    daemon.hub.report({"queue": Health()})
    assert daemon.blockers() == []


@pytest.mark.parametrize("cached", [False, True])
def test_a_verdict_turns_stale_without_any_event(stepped, set_clock, cached):
    daemon = stepped(max_age=60)
    daemon.post(QUIET)
    set_clock(59)
    daemon.acknowledge()  # An event that adds no test time does not make the verdict younger.
    if cached:
        daemon.save()
    daemon.restart()
    assert (daemon.blockers(), daemon.publisher.view("default").last_tested_at) == ([], NOON)
    set_clock(61)
    daemon.publisher.publish()
    assert not daemon.publisher.status().projects["default"].assessment.release.ready
    assert daemon.blockers() == ["stale"]
    daemon.post(QUIET)
    assert daemon.blockers() == []
    set_clock(122)
    assert not daemon.publisher.view("default").assessment.release.ready


def test_the_verdict_on_another_candidate_has_the_same_blockers_and_is_not_kept(stepped):
    daemon = stepped()
    daemon.post({**QUIET, "build": "rc1"}, {"exposure": 0.01, "failures": 0, "build": "rc2"})
    assert daemon.publisher.view("default", "rc1").assessment.release.ready
    assert daemon.blockers() == ["candidate"]
    daemon.post({"exposure": "long"})
    (blocker,) = daemon.publisher.view("default", "rc1").assessment.release.blockers
    assert blocker.code == "rejected-input"


def test_a_view_tells_its_sources_its_dates_and_whether_it_is_archived(stepped):
    daemon = stepped(projects={"default": Settings(archived=True)})
    daemon.deliver({"timestamp": NOON, "fingerprint": "hang"}, {"timestamp": NOON + 86_400})
    view = daemon.publisher.view("default")
    assert (view.archived, view.sources) == (True, ("files", "queue"))
    assert view.calendar == ((0, NOON), (1, NOON + 86_400))
    assert "hang" in [
        fault.name for fault in daemon.publisher.view("default", full=True).faults.faults
    ]
    assert daemon.publisher.view("unknown") is None


def test_a_borrower_is_looked_at_again_when_any_of_its_lenders_changes(stepped):
    daemon = stepped(projects={"default": Settings(similar_project=("v1", "v2"))})
    daemon.post({"time": 1})
    for lender in ("v1", "v2"):
        daemon.project()
        before = daemon.publisher.view("default")
        daemon.post({"project": lender, "time": 1})
        daemon.project(lender)
        assert daemon.publisher.view("default") is not before


def test_the_wall_clock_ticks_only_where_calendar_time_is_test_time(stepped, set_clock):
    daemon = stepped(wall_clock=True, unit="hour")
    beat = {"project": "beats", "event": "heartbeat", "rig": "a"}
    daemon.deliver(
        {"project": "dates", "timestamp": NOON},
        {**beat, "timestamp": NOON - 3600},
        {**beat, "timestamp": NOON - 1800},
        {**beat, "timestamp": NOON},
        {"project": "rigs", "rig": "a", "rig_time": 1, "timestamp": NOON},
    )
    set_clock(7200)
    wall_clock.tick(daemon.hub)
    assert [row.event.project for row in daemon.hub.log.replay(after=5)] == ["dates"]
    assert [daemon.project(name).exposure for name in ("dates", "beats", "rigs")] == [2, 1, 1]
