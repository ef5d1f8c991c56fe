"""Branches, incidents, flaky tests, stressed rigs, pauses and planned tests."""

import pytest

from srgm_stream.domain.settings import RigSettings
from tests.engine.feeding import DAY, codes, event, feed, report

GREEN, RED = {"a::x": "P", "a::y": "P"}, {"a::x": "F", "a::y": "P"}


def run(day, tests=GREEN, branch="main", **more):
    return report(f"r{day}", day, tests, 1 + day / 1000, build=f"b{day}", branch=branch, **more)


def test_faults_open_and_close_only_along_a_branch():
    rows = [run(1, RED), run(2, RED, "release-1"), run(3, GREEN, "fix"), run(4), run(5, RED, "pr")]
    project = feed(*([row] for row in rows), target_mttf=0.01, watch_branches=("release-*",))
    main = project.assess()
    assert (main.release.candidate.build, main.open_faults, main.release.ready) == ("b4", 0, True)
    open_faults = [project.assess(branch=name).open_faults for name in ("release-1", "fix", "pr")]
    assert open_faults == [1, 0, 1]
    assert not project.assess(branch="unknown").release.ready


def test_an_outage_is_one_incident():
    suite = {f"a::t{n}": "P" for n in range(200)}
    rows = [run(day, dict.fromkeys(suite, "F") if day == 3 else suite) for day in range(1, 30)]
    assert feed(rows, target_mttf=1).assess().failures == 200
    found = feed(rows, target_mttf=1, count="incidents").assess()
    assert (found.failures, found.release.ready) == (1, True)


def test_incidents_need_at_most_nine_and_a_half_clean_mttfs():
    rows = [event("progress", exposure=0.1, id=str(n)) for n in range(95)]
    assert feed(rows, target_mttf=1, count="incidents").assess().release.ready
    assert not feed(rows[:60], target_mttf=1, count="incidents").assess().release.ready


def test_flaky_tests_are_listed_and_may_block():
    rerun = [
        report(f"r{n}", 1 + n, t, build="b") for n, t in enumerate((RED, GREEN | {"a::y": "R"}))
    ]
    assert codes(feed(rerun, target_mttf=0.01).assess()) == []
    project = feed(rerun, target_mttf=0.01, max_flaky=1)
    assert codes(project.assess()) == ["flaky"]
    assert [fault.flaky for fault in project.faults().faults] == [True, True]


def test_a_short_build_is_held_until_its_cut_is_acknowledged_once():
    suite = {f"a::t{chr(97 + n)}": "P" for n in range(20)}
    half = dict(list(suite.items())[:10])
    rows = [run(day, suite if day < 8 else half) for day in range(1, 10)]
    (blocker,) = feed(rows, target_mttf=0.01).assess().release.blockers
    assert blocker.code == "incomplete-run" and "10 of the 20" in blocker.message
    settled = [event("acknowledge", id=blocker.id, reason="meant"), run(10, half)]
    assert feed(rows, settled, target_mttf=0.01).assess().release.ready
    assert feed(rows, target_mttf=0.01, min_tests_run=0).assess().release.ready


def shifts(hours, rig="hot-1"):
    return [event("progress", exposure=hours, timestamp=day * DAY, rig=rig) for day in range(1, 11)]


def test_a_stressed_rig_counts_for_more_and_a_farm_may_outrun_the_clock():
    rigs = {"hot-*": RigSettings(acceleration=4), "farm": RigSettings(devices=8)}
    found = feed(shifts(20) + shifts(160, "farm"), unit="hour", target_mttf=10, rigs=rigs).assess()
    assert (found.exposure, found.doubts, found.release.ready) == (2400, (), True)
    doubted = feed(shifts(160, "farm"), unit="hour", target_mttf=10).assess()
    assert codes(doubted) == ["suspect-input"]
    settled = [event("acknowledge", id=doubted.doubts[0].id, reason="eight devices")]
    assert feed(shifts(160, "farm"), settled, unit="hour", target_mttf=10).assess().release.ready


def test_pauses_are_no_calendar_time():
    rows = [event(timestamp=day * DAY) for day in (0, 40)]
    assert feed(rows, pauses=("1970-01-11/1970-01-20",)).assess().exposure == 30


@pytest.mark.parametrize(
    ("failures", "hours", "outcome", "ready"),
    [
        ([], 1900, "running", False),
        ([50], 2000, "passed", True),
        ([50, 60], 1000, "failed", False),
        ([50, 60], 90_000, "failed", False),
        ([50, 2010, 2020, 2030], 2100, "passed", False),
    ],
)
def test_a_planned_test_passes_only_at_its_length(failures, hours, outcome, ready):
    rows = [*(event(time=time) for time in failures), event("progress", time=hours)]
    plan = {"release_rule": "demonstration", "risk": 0.1, "test_length": 1945}
    release = feed(rows, target_mttf=500, **plan).assess().release
    assert (release.test_plan.allowed_failures, release.test_plan.outcome) == (1, outcome)
    assert release.ready == ready


def test_the_outlook_suggests_incidents_after_a_large_burst():
    suite = {f"a::t{n}": "P" for n in range(200)}
    rows = [run(day, dict.fromkeys(suite, "F") if day == 20 else suite) for day in range(1, 25)]
    release = feed(rows, target_mttf=1).assess().release
    assert not release.ready and "count: incidents" in release.outlook
