"""Heartbeats and `rig_time` add up to device-hours."""

import numpy as np
import pytest

from tests.engine.feeding import event, feed, points


def beats(rig, hours, **labels):
    return [event("heartbeat", rig=rig, timestamp=3600.0 * hour, **labels) for hour in hours]


def test_rigs_add_up_and_one_that_was_off_adds_nothing():
    rows = [*beats("a", range(11)), *beats("b", [0, 1, 2, 3, 90, 91, 92])]
    assessment = feed(rows, [event(rig="b", timestamp=3600 * 2.5)]).assess()
    assert (assessment.unit, assessment.exposure) == ("hour", 15)
    assert [(r.rig, r.exposure, r.failures) for r in assessment.rigs] == [("a", 10, 0), ("b", 5, 1)]


def test_max_gap_is_in_the_projects_unit():
    rows = beats("a", [0, 1, 2, 8])
    assert feed(rows).assess().exposure == 2
    assert feed(rows, max_gap=6).assess().exposure == 8
    assert feed(rows, max_gap=59, unit="minute").assess().exposure == 0


def test_a_gap_is_judged_again_once_the_rigs_usual_gap_is_known():
    assert feed(beats("a", [0, 100])).assess().exposure == 0
    assert feed(beats("a", [0, 100, 200])).assess().exposure == 200
    assert feed(beats("a", [0, 100, 200]), beats("a", [201, 202])).assess().exposure == 2


def test_a_failure_without_a_rig_counts_and_adds_no_time():
    assessment = feed(beats("a", range(4)), [event(timestamp=3600.0 * 500)]).assess()
    assert (assessment.failures, assessment.exposure) == (1, 3)


def test_rig_time_is_the_total_time_on_test():
    rows = [event(rig="a", rig_time=10.0), event(rig="b", rig_time=30.0)]
    rows += [event("progress", rig=rig, rig_time=end) for rig, end in (("a", 20.0), ("b", 50.0))]
    assert points(feed(rows)) == [(20, 1), (40, 0), (50, 1), (70, 0)]


@pytest.mark.parametrize("dated", [False, True])
def test_the_last_quiet_hours_of_many_rigs_are_not_one_long_quiet(dated):
    rng, rows = np.random.default_rng(3), []
    for rig in map(str, range(200)):
        for time, kind in [*((t, "failure") for t in rng.uniform(0, 10, 5)), (10.0, "progress")]:
            stamp = time * 3600 if dated else None
            rows.append(event(kind, rig=rig, rig_time=time, timestamp=stamp))
    assessment = feed(rows, target_intensity=0.25).assess()
    assert (assessment.failures, assessment.exposure) == (1000, pytest.approx(2000))
    assert not assessment.release.ready


def test_running_totals_on_rig_time_are_each_rigs_own():
    rows = [event(rig=rig, rig_time=t, cumulative=n) for rig, t, n in [("a", 1, 5), ("b", 2, 3)]]
    assert feed(rows, [event(rig="a", rig_time=3, cumulative=6)]).assess().failures == 9


def test_a_rig_that_fails_far_more_than_the_rest_is_pointed_out():
    rows = [event(rig=f"r{n}", exposure=100.0, failures=30 if n == 4 else n % 3) for n in range(9)]
    assert [rig.rig for rig in feed(rows).assess().rigs if rig.outlier] == ["r4"]


def test_rig_time_is_only_a_note_in_a_project_that_is_on_timestamps():
    project = feed([event(timestamp=0.0), event(timestamp=86400.0, rig_time=999.0, rig="a")])
    assert project.assess().exposure == 1
