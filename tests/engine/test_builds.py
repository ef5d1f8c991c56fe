"""The verdict is about the candidate."""

import pytest

from tests.engine.feeding import DAY, codes, event, feed, report

GOOD = [event(exposure=100.0, failures=0, build="rc1") for _ in range(10)]


def run(build, exposure, failures=0, **more):
    return event(exposure=float(exposure), failures=failures, build=build, **more)


def test_a_new_build_is_not_ready_until_it_has_been_tested_itself():
    assert feed(GOOD, target_mttf=10).assess().release.ready
    untested = feed(GOOD, [run("rc2", 0)], target_mttf=10).assess()
    assert (codes(untested), untested.release.candidate.build) == (["candidate"], "rc2")
    assert untested.release.exposure_needed.value > 0
    tested = feed(GOOD, [run("rc2", 20)], target_mttf=10).assess().release
    assert (tested.ready, tested.candidate.exposure) == (True, 20)
    assert "adds no failure in 1,000 units" in tested.reason


def test_without_a_factor_any_test_time_of_its_own_is_enough():
    settings = {"target_mttf": 10, "candidate_factor": "none"}
    assert codes(feed(GOOD, [run("rc2", 0)], **settings).assess()) == ["candidate"]
    assert codes(feed(GOOD, [run("rc2", 0.01)], **settings).assess()) == []


@pytest.mark.parametrize("history", [GOOD, [event(exposure=1000.0, failures=0)]])
def test_an_unknown_candidate_is_not_ready(history):
    assessment = feed(history, target_mttf=10, candidate="rc9").assess()
    assert codes(assessment) == ["candidate"]
    assert "Nothing is known of build 'rc9'" in assessment.release.reason


def test_later_builds_neither_vouch_for_a_candidate_nor_count_against_it():
    project = feed([run("rc1", 5), run("rc2", 1000)], target_mttf=10)
    assert project.assess().release.ready
    earlier = project.assess(candidate="rc1")
    assert (earlier.release.ready, earlier.exposure, len(earlier.builds)) == (False, 5, 2)
    assert feed(GOOD, [run("rc2", 5, 50)], target_mttf=10, candidate="rc1").assess().release.ready


def test_a_fault_is_closed_only_by_its_own_build_or_a_later_one_that_is_in_the_history():
    fails, passes = {"C::x": "F"}, {"C::x": "P"}
    fixed_later = feed([report(1, 1, fails, build="a"), report(2, 2, passes, build="b")])
    assert (fixed_later.assess().open_faults, fixed_later.assess(candidate="a").open_faults) == (
        0,
        1,
    )
    builds = [(passes, "a"), (fails, "b"), (passes, "a")]
    retested = feed([report(n, n, tests, build=b) for n, (tests, b) in enumerate(builds, 1)])
    assert retested.assess().open_faults == 1


def test_a_failure_without_a_build_counts_against_the_latest_and_time_without_one_does_not():
    own = feed(GOOD, [run("rc2", 3), run(None, 50, 2)], target_mttf=10).assess().release.candidate
    assert (own.exposure, own.failures) == (3, 2)


def test_the_calendar_time_before_a_builds_first_event_is_not_its_own():
    days = [(0, "a"), (50, "a"), (90, "b"), (92, "b")]
    builds = feed([event("progress", timestamp=d * DAY, build=b) for d, b in days]).assess().builds
    assert [(build.build, build.exposure) for build in builds] == [("a", 90), ("b", 2)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_build_that_is_announced_at_the_last_time_gets_none_of_the_time_before(order):
    rows = [(10.0, "z"), (500.0, "z"), (500.0, "a")][::order]
    own = feed([event("progress", time=t, build=b) for t, b in rows]).assess().release.candidate
    assert (own.build, own.exposure) == ("a", 0)


def test_each_build_is_compared_with_the_one_before():
    batches = [[run("a", 100, 5)], [run("b", 100, 4)], [run("c", 100, 5)], [run("b", 0, 36)]]
    builds = feed(*batches, [run("d", 100, 6)]).assess().builds
    assert [build.versus_previous for build in builds] == [None, "worse", "better", "unclear"]
    assert (builds[1].failures, builds[1].intensity.value, builds[1].first_at) == (40, 0.4, 100)
