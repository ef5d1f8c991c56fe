"""Requirements in YAML, as flags, and in Python."""

import pytest

import srgm_stream
from srgm_stream.config.load import load_config
from srgm_stream.config.named import NAMED
from srgm_stream.domain.settings import Requirement
from tests.support import PAPERS

CRITICAL = Requirement(severity=("crash", "hang"), target_mttf=500, risk=0.1)
from_flag = NAMED["requirements"].from_flag


def load(tmp_path, text, **flags):
    (tmp_path / "c.yml").write_text(text)
    return load_config(tmp_path / "c.yml", flags)


@pytest.mark.parametrize(
    "text",
    [
        "critical: severity=crash,hang target_mttf=500 risk=0.1",
        "critical:severity='crash, hang' target-mttf=500 risk=0.1",
        "critical: {severity: [crash, hang], target_mttf: 500, risk: 0.1}",
    ],
)
def test_a_flag_gives_a_requirement(text):
    assert from_flag(text) == {"critical": CRITICAL}


def test_those_of_the_defaults_the_project_and_the_flags_add_up(tmp_path):
    config = load(
        tmp_path,
        "defaults: {requirements: {arm: {rig: 'arm-*', target_mttf: 80}}}\n"
        "projects:\n  p:\n    requirements:\n"
        "      critical: {severity: [crash, hang], target_mttf: 500, risk: 0.1}\n",
        requirements=from_flag("radio: component=wifi max_open_faults=0"),
    )
    assert list(config.settings_for("p").requirements) == ["arm", "critical", "radio"]
    assert config.settings_for("p").requirements["critical"] == CRITICAL
    assert list(config.settings_for("other").requirements) == ["arm", "radio"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("{severty: crash, target_mttf: 5}", "unknown key 'severty'; the nearest is 'severity'"),
        ("{severity: crash}", "requirement 'r' needs one of target_intensity"),
        ("{severity: [], target_mttf: 5}", "severity is empty"),
        ("{target_mttf: -5}", "target_mttf: must be a number"),
        ("crash", "must be 'key: value' pairs"),
    ],
)
def test_a_bad_requirement_is_refused_with_its_line(tmp_path, keys, cause):
    with pytest.raises(srgm_stream.InputError, match=f"line 3: .*{cause}"):
        load(tmp_path, f"defaults:\n  requirements:\n    r: {keys}\n")


@pytest.mark.parametrize(
    "text", ["severity=crash", "r: crash", "r: a='b", "r: {", "r: rig=a rig=b"]
)
def test_a_bad_flag_is_refused(text):
    with pytest.raises(srgm_stream.InputError, match=r"write a requirement like|given twice"):
        from_flag(text)


def test_python_takes_plain_values():
    given = {"crashes": {"severity": ["crash"], "target_intensity": 500}}
    found = srgm_stream.analyze(PAPERS / "telecom-weekly.csv", requirements=given, models="none")
    assert found["default"].release.requirements["crashes"].failures == 234
