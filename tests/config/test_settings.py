"""The settings for rigs, pauses, branches and a planned test: in YAML, as flags and in Python."""

import json

import pytest

import srgm_stream
from srgm_stream.api.arguments import checked
from srgm_stream.cli.group import group, run_command
from srgm_stream.cli.options import given
from srgm_stream.config.load import load_config
from srgm_stream.domain.settings import RigSettings, Settings
from tests.config.test_requirements import load

WANTED = Settings(
    rigs={"hot-*": RigSettings(acceleration=4), "10.0.0.4:9100": RigSettings(devices=8)},
    pauses=("2026-08-01/2026-08-21", "2026-12-25"),
    watch_branches=("release-*", "lts"),
    main_branch="develop",
    release_rule="demonstration",
    target_mttf=500,
    test_length=2000,
    count="incidents",
    max_flaky=3,
    min_tests_run=0,
)


def test_yaml_flags_and_python_give_the_same_settings(tmp_path):
    python = {
        "rigs": {"hot-*": {"acceleration": 4}, "10.0.0.4:9100": {"devices": 8}},
        "pauses": ["2026-08-01/2026-08-21", "2026-12-25"],
        "watch_branches": ["release-*", "lts"],
        "main_branch": "develop",
        "release_rule": "demonstration",
        "target_mttf": 500,
        "test_length": 2000,
        "count": "incidents",
        "max_flaky": 3,
        "min_tests_run": 0,
    }
    flags = ["--rigs", "hot-*: acceleration=4", "--rigs", "10.0.0.4:9100: {devices: 8}"]
    for key, value in list(python.items())[1:]:
        for item in value if isinstance(value, list) else [value]:
            flags += ["--" + key.replace("_", "-"), str(item)]
    typed = group.get_command(None, "analyze").make_context("analyze", flags).params
    assert load_config(None, given(typed)).defaults == WANTED
    assert load_config(None, checked(python, Settings)).defaults == WANTED
    assert load(tmp_path, json.dumps({"defaults": python})).defaults == WANTED


def test_the_rigs_of_the_defaults_and_of_a_project_add_up(tmp_path):
    text = "defaults: {rigs: {a: {devices: 2}}}\nprojects: {p: {rigs: {b: {devices: 3}}}}"
    assert list(load(tmp_path, text).settings_for("p").rigs) == ["a", "b"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("rigs: 20", "rigs must be 'key: value' pairs"),
        ("rigs: {hot: 4}", "rig 'hot' must be 'key: value' pairs"),
        ("rigs: {hot: {}}", "needs acceleration or devices"),
        ("rigs: {hot: {acceleration: 0}}", "acceleration: must be a number above 0"),
        ("rigs: {hot: {acceleration: .nan}}", "acceleration: must be a number above 0"),
        ("rigs: {hot: {devices: 1.5}}", "devices: must be a whole number"),
        ("rigs: {hot: {accel: 4}}", "the nearest is 'acceleration'"),
        ("pauses: [August]", "write a pause like"),
        ("pauses: [2026-08-21/2026-08-01]", "ends before it begins"),
        ("main_branch: ''", "must name a branch"),
        ("count: runs", "'failures' or 'incidents'"),
        ("min_tests_run: 95", "at most 1"),
        ("max_flaky: -1", "at least 0"),
        ("test_length: 100", "under the demonstration rule"),
        ("{release_rule: demonstration, test_length: 100}", "needs a target"),
        ("{release_rule: demonstration, target_mttf: 500, test_length: 1497}", "least is 1497.87"),
        ("requirements: {r: {target_mttf: 1, test_length: 9}}", "under the demonstration rule"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(tmp_path, keys, cause):
    with pytest.raises(srgm_stream.InputError, match=f"line 2: .*{cause}"):
        load(tmp_path, f"defaults:\n  {keys}\n")


def test_a_test_length_may_be_meant_for_one_project_or_requirement(tmp_path):
    text = "projects: {p: {release_rule: demonstration, target_mttf: 9}, q: {}}"
    assert load(tmp_path, text, test_length=100).settings_for("p").test_length == 100
    own = "{target_mttf: 1, release_rule: demonstration, test_length: 9}"
    assert load(tmp_path, f"defaults:\n requirements:\n  r: {own}").defaults.requirements
    with pytest.raises(srgm_stream.InputError, match="under the demonstration rule"):
        load_config(None, {"test_length": 100})


def test_plan_takes_a_number_of_rigs_beside_the_setting(capsys):
    flags = ["plan", "--json", "--target-mttf", "500", "--rigs"]
    assert run_command([*flags, "20", "--rigs", "hot-*: acceleration=4"]) == 0
    assert json.loads(capsys.readouterr().out)["rigs"] == 20
    assert [run_command([*flags, bad]) for bad in ("0", "many", "hot: 4")] == [2, 2, 2]
    assert srgm_stream.plan(target_mttf=500, rigs={"hot": {"devices": 2}})["default"]["rigs"] == 1
