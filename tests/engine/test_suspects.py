"""One mistyped time must not make a release ready."""

import pytest

import srgm_stream
from srgm_stream.engine.facts.references import References
from tests.engine.feeding import DAY, codes, event, feed, report

STEADY = [event(time=10.0 * n) for n in range(1, 31)]
TYPO = event(time=31_000.0)


def blockers(*batches, **settings):
    return codes(feed(*batches, **{"target_mttf": 50, **settings}).assess())


def test_the_blocker_names_the_row_and_either_decision_clears_it():
    (blocker,) = feed(STEADY, [TYPO], target_mttf=50).assess().release.blockers
    assert (blocker.code, blocker.id) == ("suspect-input", References().of(TYPO))
    assert "row with time 31000" in blocker.message
    assert blockers(STEADY, [TYPO], [event("retract", id=blocker.id)]) == ["evidence"]
    acknowledged = [STEADY, [TYPO], [event("acknowledge", id=blocker.id)]]
    assert blockers(*acknowledged) == []
    assert blockers(*acknowledged, [event("restore", id=blocker.id)]) == ["suspect-input"]


def test_derived_ids_never_change():
    references = References()
    assert [references.of(TYPO), references.of(TYPO)] == [
        "event:2256a3b9ae16",
        "event:2256a3b9ae16-2",
    ]


def test_one_of_two_equal_rows_can_be_withdrawn():
    first = References().of(STEADY[0])
    assert feed([STEADY[0]] * 2, [event("retract", id=first)]).assess().failures == 1


def test_a_stated_quiet_is_believed_until_later_rows_contradict_it():
    stated = [STEADY[:20], [event("progress", time=21_000.0)]]
    assert blockers(*stated) == []
    assert blockers(*stated, STEADY[20:]) == ["suspect-input"]
    assert blockers(STEADY, [event("progress", time=21_000.0, reason="a log line")]) != []


def test_a_table_that_is_newest_first_contradicts_nothing():
    assert blockers([event("progress", time=21_000.0), *STEADY[::-1]]) == []


def test_a_second_typo_does_not_vouch_for_the_first():
    assert blockers(STEADY, [TYPO, event(time=3.2e7)]) == ["suspect-input"] * 2


def test_a_step_that_ready_does_not_rest_on_blocks_nothing():
    assert blockers(STEADY, [TYPO], target_mttf=0.5) == []


def test_among_few_steps_only_a_far_longer_one_is_doubted():
    assert blockers(STEADY[:1], [TYPO]) == ["suspect-input"]
    assert blockers(STEADY[:1], [event(time=1000.0)]) == ["evidence"]
    assert blockers(STEADY[:4], [event(time=3000.0)]) == ["suspect-input"]


def test_max_step_replaces_the_built_in_test():
    assert blockers(STEADY, [TYPO], max_step=40_000) == []
    assert blockers(STEADY, [event("progress", time=4000.0)], max_step=100) == ["suspect-input"]


@pytest.mark.parametrize(
    "rows",
    [
        [*(event(exposure=10.0) for _ in range(30)), event(exposure=31_000.0)],
        [*(event(timestamp=n * DAY) for n in range(9)), event(timestamp=9000 * DAY)],
        [
            *(event(rig=f"r{n % 2}", rig_time=n * 1.0) for n in range(1, 9)),
            event(rig="r0", rig_time=9e4),
        ],
        [report(day, day, {"C::x": "P"}, hours=1 if day != 3 else 9000) for day in range(1, 8)],
        [event("progress", time=1.7e9 + n) for n in range(2)],
        [event(time=float(n * 10)) for n in range(1, 5000)] + [event(time=5e7)],
    ],
    ids=["exposure", "timestamp", "rig_time", "report", "epoch", "backlog"],
)
def test_every_clock_is_checked(rows):
    assert blockers(rows) == ["suspect-input"]


def test_a_first_date_that_is_years_early_is_the_one_named():
    rows = [event(timestamp=day * DAY, id=str(day)) for day in (0, *range(9000, 9200, 30))]
    assert [b.id for b in feed(rows, target_mttf=20).assess().release.blockers] == ["0"]


def test_a_history_from_python_is_checked_too():
    history = srgm_stream.History.from_failure_times([*range(10, 310, 10), 31_000])
    assert codes(srgm_stream.assess(history, target_mttf=50)) == ["suspect-input"]
    assert codes(srgm_stream.assess(history, target_mttf=50, max_step=1e5)) == []


def test_an_untimed_fix_does_not_stay_at_a_time_that_was_retracted():
    rows = [event(time=9e6, id="typo"), event("fix", fingerprint="f"), event("retract", id="typo")]
    failures = [[event(time=time, fingerprint="f")] for time in (1.0, 2.0)]
    assert feed(failures[0], *([row] for row in rows), failures[1]).assess().open_faults == 1
