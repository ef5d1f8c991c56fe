"""srgm-stream plan"""

import json

import pytest

from srgm_stream.cli.group import run_command
from tests.support import PAPERS, PUBLIC, needs_public

TELECOM = PAPERS / "telecom-weekly.csv"
CONTRACT = ("--unit", "hour", "--target-mttf", 500, "--risk", 0.1)
CONFIG = """
projects:
  router:
    unit: hour
    target_mttf: 50
    risk: 0.1
    requirements:
      critical: {severity: [crash], target_mttf: 500}
  untargeted: {unit: day}
sources:
  - {type: file, name: lab, path: %s, project: router}
"""


@pytest.fixture
def run(capsys):
    def call(*arguments):
        return run_command([str(argument) for argument in arguments]), *capsys.readouterr()

    return call


@pytest.fixture
def answer(run):
    def call(command, *arguments):
        code, out, err = run(command, "--json", *arguments)
        assert code == 0, err
        return json.loads(out)

    return call


def test_the_classical_plans_are_those_of_the_tables(answer):
    rows = answer("plan", *CONTRACT, "--rigs", 20)["demonstration"]
    assert [row["failures"] for row in rows] == list(range(11))
    assert [row["exposure"] for row in rows[:3]] == pytest.approx(
        [1151.29, 1944.86, 2661.16], abs=0.01
    )
    assert rows[1]["elapsed"] == pytest.approx(1944.86 / 20, abs=0.01)
    assert rows[2]["pass_chance"] == pytest.approx({"1": 0.1, "2": 0.5032, "3": 0.7375}, abs=1e-4)


@pytest.mark.parametrize("stated", [(), ("--burst-size", 1)])
@pytest.mark.parametrize("failures", [0, 3])
def test_a_test_that_goes_as_the_sequential_plan_says_is_ready(answer, tmp_path, stated, failures):
    planned = answer("plan", *CONTRACT, *stated)["sequential"][failures]["exposure"]
    for share, ready in ((1, True), (0.95, False)):
        length, log = share * planned, tmp_path / "soak.jsonl"
        events = [{"time": length * (n + 1) / (failures + 1)} for n in range(failures)]
        events.append({"time": length, "event": "progress"})
        log.write_text("\n".join(map(json.dumps, events)))
        found = answer("analyze", log, *CONTRACT, *stated, "--models", "none")
        assert found["release"]["ready"] == ready


def test_the_sequential_chance_rises_with_the_length_and_with_the_true_mttf(answer):
    rows = answer("plan", *CONTRACT, "--burst-size", 1)["sequential"]
    chances = [row["pass_chance"]["2"] for row in rows]
    assert chances == sorted(chances) and rows[0]["exposure"] < 6 * 500
    assert all(c["1"] < c["2"] < c["3"] for c in (row["pass_chance"] for row in rows))


def test_each_row_with_data_is_what_analyze_says_with_that_target(answer):
    rows = answer("plan", TELECOM, "--target-intensity", 3, "--rigs", 4)["targets"]
    assert [row["target_intensity"] for row in rows] == pytest.approx([5, 3, 2, 1, 0.5, 0.2])
    for row in rows[:3]:
        flags = ("--target-mttf", row["target_mttf"], "--models", "none")
        release = answer("analyze", TELECOM, *flags)["release"]
        assert all(row[key] == release[key] for key in ("ready", "exposure_needed", "chance"))
        assert row["elapsed"] == row["exposure_needed"]["value"] / 4
    assert rows[0]["ready"] and not rows[1]["ready"]


def test_dated_input_gets_dates(answer, tmp_path):
    days = [
        day for day, count in enumerate([9, 7, 6, 4, 3, 3, 1, 2, 1, 0, 1], 1) for _ in range(count)
    ]
    rows = [f"2026-03-{day:02}T10:{minute:02}:00Z" for minute, day in enumerate(days)]
    (tmp_path / "bugs.csv").write_text("\n".join(["timestamp", *rows]))
    dates = [row["expected_date"] for row in answer("plan", tmp_path / "bugs.csv")["targets"]]
    assert min(filter(None, dates)) >= "2026-03-11"


def test_a_config_is_planned_before_its_sources_hold_anything_and_after(answer, run, tmp_path):
    log, config = tmp_path / "lab.jsonl", tmp_path / "config.yml"
    config.write_text(CONFIG % log)
    before = answer("plan", "-c", config)
    assert before["demonstration"][0]["exposure"] == pytest.approx(115.129, abs=1e-3)
    critical = before["requirements"]["critical"]
    assert critical["demonstration"][0]["exposure"] == pytest.approx(1151.29, abs=0.01)
    assert "no project 'ruoter'" in run("plan", "-c", config, "--project", "ruoter")[2]

    events = [{"time": 100 * n, "event": "progress", "build": "rc1"} for n in range(1, 41)]
    events += [{"time": 50, "severity": "crash", "build": "rc1"}, {"time": 60, "severity": "minor"}]
    events.append({"time": 4001, "event": "progress", "build": "rc2"})
    log.write_text("\n".join(map(json.dumps, events)))
    after = answer("plan", "-c", config)
    assert (after["build"], after["failures"]) == ("rc2", 2)
    assert after["requirements"]["critical"]["failures"] == 1
    # The history would meet this target, but the candidate has hardly been tested.
    own = next(row for row in after["targets"] if row["target_mttf"] == 50)
    assert not own["ready"] and 30 < own["exposure_needed"]["value"] < 100
    assert "router, requirement critical: 1 failure in 4,001 hours" in run("plan", "-c", config)[1]


def test_the_cheapest_release_is_a_test_time(answer, run):
    costs = ("--cost-test", 2, "--cost-fix", 1, "--cost-field", 5)
    found = answer("plan", TELECOM, *costs)
    assert found["cheapest_release"] == pytest.approx(39.943, abs=1e-3)
    assert found["cheapest_release_details"]["time"]["lower"] < 39
    assert "11.9 weeks from now" in run("plan", TELECOM, *costs, "--unit", "week")[1]


@needs_public
def test_a_budget_is_shared_out_by_covariate(answer):
    flags = ("--covariates", "E,F,C", "--budget", 5, "--effort", "E=2,F=20", "--effort", "C=1")
    found = answer("plan", PUBLIC / "effort" / "ds1.csv", *flags)
    assert found["allocation"] == {"E": 5, "F": 0, "C": 0}
    assert found["effort_forecast"]["failures"]["value"] > 0


def test_the_text_rounds_a_required_time_up(run):
    out = run("plan", *CONTRACT, "--rigs", 20)[1]
    assert (
        "1,152 hours 57.6 hours" in " ".join(out.split()) and "release_rule: demonstration" in out
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "give a target"),
        (("--target-mttf", 5, "--rigs", 0), "--rigs"),
        (("--target-mttf", 5, "--budget", 3), "need a FILE"),
        ((TELECOM, "--cost-test", 1), "all three costs"),
        ((TELECOM, "--cost-test", "nan", "--cost-fix", 1, "--cost-field", 2), "cost of testing"),
        ((TELECOM, "--budget", 3), "need --covariates"),
        ((TELECOM, "--effort", "E=1,E=2"), "each name once"),
        ((TELECOM, "--effort", "E"), "is not like"),
        (("missing.csv",), "missing.csv"),
    ],
)
def test_a_question_that_cannot_be_answered_gets_a_clear_error(run, arguments, words):
    code, out, err = run("plan", *arguments)
    assert (code, out) == (2, "") and words in err
