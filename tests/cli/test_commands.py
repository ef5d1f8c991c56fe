"""The commands that end, run in this process."""

import json

import pytest

from srgm_stream.cli.group import COMMANDS, run_command
from tests.daemon import append, cli, write_config
from tests.support import AWKWARD, PAPERS

TELECOM = PAPERS / "telecom-weekly.csv"


@pytest.fixture
def run(capsys):
    def call(*arguments):
        return run_command([str(argument) for argument in arguments]), *capsys.readouterr()

    return call


@pytest.fixture
def assess(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def call(*arguments):
        code, out, err = run("analyze", "--json", *arguments)
        assert code == 0, err
        return json.loads(out, parse_constant=refuse)

    return call


def test_analyze_gives_the_reference_values(assess):
    found = assess(TELECOM, "--mission-time", "0.2", "--similar-rate", "0.098076")
    assert (found["failures"], found["exposure"]) == (234, 28)
    model = found["models"]["goel-okumoto"]
    expected = {"value": 0.7287, "lower": 0.6381, "upper": 0.8192}
    assert model["reliability"] == pytest.approx(expected, abs=1e-4)
    borrowed = found["models"]["similar-project"]["parameters"]["a"]["value"]
    assert borrowed == pytest.approx(250.047, abs=1e-3)
    early = assess(TELECOM, "--until", "12", "--models", "goel-okumoto")["models"]
    assert [(name, fit["status"]) for name, fit in early.items()] == [
        ("goel-okumoto", "no-estimate")
    ]


def test_a_rate_is_borrowed_from_a_file(assess):
    found = assess(TELECOM, "--until", "3", "--similar", TELECOM)["models"]["similar-project"]
    assert found["parameters"]["b"]["value"] == pytest.approx(0.097296, abs=1e-6)


def test_the_bound_rule_ignores_the_choice_of_models(assess):
    rule = ("--release-rule", "bound", "--models", "none", "--target-intensity")
    verdicts = [assess(TELECOM, *rule, target)["release"] for target in (2.2, 2.3)]
    assert [(v["ready"], v["first_ready_at"]) for v in verdicts] == [(False, None), (True, 28)]


def test_without_growth_live_answers_and_no_date_is_promised(assess):
    found = assess(AWKWARD / "no-growth.csv", "--target-intensity", "0.1")
    for name in ("goel-okumoto", "jelinski-moranda"):
        assert found["models"][name]["status"] == "no-estimate"
        assert found["models"][name]["reason"]
    assert found["live"]["intensity"]["value"] > 0.1
    assert found["release"]["exposure_needed"] is None


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ((AWKWARD / "no-failures.csv", "--target-intensity", "0.5"), 0),
        ((AWKWARD / "no-failures.csv", "--target-intensity", "0.001"), 1),
        ((AWKWARD / "no-failures.csv", "--target-intensity", "0.5", "--target-mttf", "1000"), 1),
        ((AWKWARD / "late-burst.csv", "--target-intensity", "1"), 1),
    ],
)
def test_gate_prints_the_reason_and_exits_by_the_verdict(run, assess, arguments, code):
    found, out, _ = run("gate", *arguments)
    assert found == code
    assert assess(*arguments, "--models", "none")["release"]["reason"] in out


def test_gate_needs_every_project_unless_one_is_named(run, tmp_path):
    log = tmp_path / "log.jsonl"
    append(log, {"project": "a", "time": 900, "failures": 0}, {"project": "b", "time": 1})
    choices = [(), ("--project", "a"), ("--project", "c")]
    assert [run("gate", log, "--target-mttf", "1", *more)[0] for more in choices] == [1, 0, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("analyze", "missing.csv"), "missing.csv: No such file"),
        (("analyze", AWKWARD / "half-written.xml"), "half-written.xml"),
        (("analyze",), "name at least one FILE"),
        (("analyze", TELECOM, "--risk", "2"), "at most 0.5, not '2'"),
        (("analyze", TELECOM, "--horizon", "nan"), "--horizon"),
        (("analyze", TELECOM, "--models", "weibul"), "the nearest is 'weibull'"),
        (("analyze", TELECOM, "--until", "soon"), "'soon' is not a date"),
        (("analyze", TELECOM, "--report", TELECOM), "would overwrite"),
        (("gate", TELECOM), "needs --target-intensity"),
        (("gate", "--url", "ftp://127.0.0.1", "--project", "a"), "--url must be like"),
        (("gate", "--url", "x", "--project", "a", "--risk", "0.1"), "daemon's settings apply"),
        (("export", "--state-dir", "missing"), "there is no store"),
        (("run", "--listen", "nowhere"), "not HOST:PORT"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(run, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


@pytest.mark.parametrize("command", ["analyze", "gate", "backtest"])
def test_a_bad_row_stops_the_command_with_its_file_and_line(run, tmp_path, command):
    append(tmp_path / "log.csv", "time,failures\n1,3\n2,many\n")
    code, _, err = run(command, tmp_path / "log.csv", "--target-mttf", "1")
    assert (code, "log.csv, line 3: " in err, "many" in err) == (2, True, True)


def test_a_config_serves_analyze_too_and_a_flag_wins(assess, tmp_path):
    projects = {"telecom": {"unit": "week", "target_mttf": 4}}
    sources = [{"path": str(TELECOM), "project": "telecom"}]
    config = write_config(tmp_path, projects=projects, sources=sources)
    found = assess("-c", config, "--models", "none", "--target-mttf", "2")
    assert (found["unit"], found["release"]["target_intensity"]) == ("week", 0.5)


def test_a_report_is_written_beside_the_summary(run, tmp_path):
    report = tmp_path / "report.html"
    code, out, _ = run("analyze", TELECOM, "--report", report, "--models", "goel-okumoto,weibull")
    assert (code, "234" in out) == (0, True)
    assert "u-plot" in report.read_text()


def test_backtest_gives_the_same_scores_on_workers_and_shows_progress(run):
    arguments = ("backtest", TELECOM, "--json", "--models", "goel-okumoto,ar", "--workers")
    (code, alone, err), (_, spread, _) = run(*arguments, "1"), run(*arguments, "2")
    assert (code, "100%" in err) == (0, True)
    assert json.loads(alone)["models"]["goel-okumoto"]["predictions"] > 5
    assert alone == spread


def test_standard_input_is_read():
    result = cli("analyze", "-", "--json", "--models", "none", input=TELECOM.read_text())
    assert json.loads(result.stdout)["failures"] == 234


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(run, command):
    code, out, _ = run(command, "--help")
    assert (code, "Example" in out) == (0, True)


def test_version(run):
    assert run("--version")[1].startswith("srgm-stream 0.")
