import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from srgm_stream.domain.estimates import Estimate, Fit, Live
from srgm_stream.outputs.fault_list import FaultFilter, fault_page
from srgm_stream.outputs.terminal import backtest_summary, fault_summary, summary
from tests.outputs.scenes import (
    AWKWARD_TEXT,
    awkward_faults,
    backtest_of,
    changed,
    from_events,
    scenes,
    telecom,
    view_of,
)


def flat(text):
    return " ".join(text.split())


def assert_plain(text):
    assert max(map(cell_len, text.split("\n"))) <= 100
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", text)


def text_of(view, all_models=False):
    return summary(view, view.faults, all_models)


def test_every_state_fits_the_width_and_opens_with_the_reason():
    for view in scenes().values():
        text = text_of(view, all_models=True)
        assert_plain(text)
        assert not re.search(r"\b(nan|inf|None)\b", text)
        assert flat(view.assessment.release.reason) in flat(text.split("\n\n")[0])


def test_a_manager_reads_the_verdict_what_blocks_it_and_when_before_any_figure():
    head, blockers, when, position, *_ = text_of(scenes()["dated"]).split("\n\n")
    assert head.startswith("dated: NOT READY\n")
    assert flat(blockers).startswith("What blocks it Target not shown Test on.")
    assert flat(when) == "When: around 2127-02-03 At the present trend the target is within reach."
    assert "136 failures in 88,682 CPU seconds of testing" in position
    assert "95 % intervals" in position
    assert re.search(r"Failure intensity +\S+ per CPU second \(\S+ to \S+\)", position)


def test_a_lab_reads_of_its_candidate_requirements_builds_rigs_and_faults():
    text = flat(text_of(scenes()["lab"]))
    for words in (
        "lab: NOT READY (build 2.4.0-rc4)",
        "critical (severity crash or hang): NOT MET",
        "2.4.0-rc4 (candidate) 144 hours",
        "rig-3 144 hours",
        "wifi-roam-drop (",
        "Demonstrated MTTF",
        "What fixing would bring",
    ):
        assert words in text


def test_without_a_target_the_cost_of_several_is_shown():
    view = scenes()["no-target"]
    (table,) = (block for block in text_of(view).split("\n\n") if "each target would take" in block)
    assert table.count(" day") >= len(view.targets) > 2


def test_the_model_table_is_short_unless_asked_for():
    assert (
        len(text_of(scenes()["ready"]).split("Models, best")[1].split("\n\n")[0].splitlines()) == 5
    )
    assert "goel-okumoto 226.4 1.6 (0.973 to 2.22)" in flat(text_of(scenes()["ready"], True))
    assert "Failures are not thinning out" in flat(text_of(scenes()["no-growth"], True))


def test_field_mttf_shows_only_where_it_was_asked_for():
    assert "in the field" not in text_of(scenes()["ready"])
    view = view_of(telecom(models=("musa-basic",), compression=10), "field")
    assert "MTTF in the field 6.26 weeks" in flat(text_of(view))


def test_reliability_shows_only_for_a_mission_that_was_chosen():
    assert "chance of no failure" not in text_of(scenes()["ready"])
    assert "chance of no failure in 600 CPU seconds" in text_of(scenes()["not-ready"])


@pytest.mark.parametrize(
    ("remaining", "words"),
    [
        (Estimate(12.4, 3.2, 40.7), "12 if testing goes on as it has (3 to 41)"),
        (Estimate(500, 80), "80 or more. No end is in sight."),
        (None, "Unknown. No end is in sight."),
    ],
)
def test_the_faults_left_are_the_live_estimate_and_no_models(remaining, words):
    live = Live(remaining=remaining, remaining_note="No end is in sight.")
    text = flat(text_of(changed(scenes()["ready"], live=live)))
    assert f"Faults not yet found {words}" in text and text.count("Faults not yet found") == 1


def test_a_long_wait_is_given_in_days_and_a_low_chance_leads():
    view = changed(scenes()["dated"], unit="second")
    release = replace(
        view.assessment.release, expected_date=None, exposure_needed=Estimate(734_000)
    )
    assert "When: after about 8.5 days of testing" in text_of(changed(view, release=release))
    assert "When: unlikely, with a chance of 20 %" in text_of(
        changed(view, release=replace(release, chance=0.2))
    )


def test_the_widest_figures_still_fit():
    wide = Estimate(123_456_789, 112_345_678, 987_654_321)
    fit = Fit("ok", aic=-123_456_789, rank=1, intensity=wide, remaining=wide)
    text = text_of(changed(scenes()["ready"], models={"truncated-extreme-max": fit}), True)
    assert_plain(text)
    assert flat(text).count("123,456,789 (112,345,678 to 987,654,321)") == 2


@given(st.text(max_size=200), st.integers(1, 60))
def test_any_name_and_unit_stay_plain_text(text, repeats):
    text = (text * repeats)[:400]
    assert_plain(text_of(changed(scenes()["lab"], project=text, unit=text)))


def test_markup_is_printed_as_it_was_written():
    text = text_of(scenes()[AWKWARD_TEXT])
    assert_plain(fault_summary("p", "day", fault_page(awkward_faults(), FaultFilter())))
    assert r"&amp; {{7*7}} [red]?#% \x1b[31m\n\u202e試験: NOT READY" in flat(text)


def test_the_backtest_names_the_best_model_and_marks_bias():
    result = backtest_of(telecom(models=("goel-okumoto", "log-normal", "similar-project", "ar")))
    text = backtest_summary(AWKWARD_TEXT, "week", result)
    assert_plain(text)
    assert "The best predictor was log-normal, with no sign of bias" in text
    score = result.models["goel-okumoto"]
    assert f"3 goel-okumoto 14 -37.2 *{score.u_distance:.3f} {score.y_distance:.3f}" in flat(text)
    assert "Never had an estimate: similar-project" in text
    assert "The last 10 periods of 1 week" in text


def test_the_best_of_poor_models_is_not_praised():
    result = backtest_of(telecom(models=("goel-okumoto",)))
    assert "though its predictions are biased" in backtest_summary("p", "week", result)
    score = replace(result.models["goel-okumoto"], common_log_likelihood=float("-inf"))
    text = backtest_summary("p", "week", replace(result, models={"goel-okumoto": score}))
    assert "can't be ranked" in text and "ruled out" in text


def test_a_backtest_without_steps_says_why():
    text = backtest_summary("p", "day", backtest_of(from_events([{"time": 1}])))
    assert "It takes 2 failures" in text
