"""The YAML config."""

import pytest

from srgm_stream.config.load import load_config, load_daemon_config
from srgm_stream.domain.errors import InputError
from srgm_stream.runtime import extras
from tests.support import ROOT

PLAIN = """\
defaults:
  unit: Prüflauf
  target_intensity: 0.001
projects:
  api:
    risk: 0.01
sources:
  - path: logs
"""


@pytest.fixture
def load(tmp_path):
    def call(content):
        (tmp_path / "c.yml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_daemon_config(tmp_path / "c.yml")

    return call


@pytest.mark.parametrize("path", sorted((ROOT / "config").iterdir()), ids=lambda path: path.name)
def test_the_examples_are_valid(path, monkeypatch):
    monkeypatch.setenv("KAFKA_PASSWORD", "x")
    config = load_config(path)
    assert config.sources or config.defaults.target


def test_a_project_inherits_the_defaults_and_paths_start_at_the_file(load, tmp_path):
    config = load(PLAIN)
    assert (config.settings_for("api").risk, config.settings_for("api").target) == (0.01, 0.001)
    assert config.settings_for("other").risk == 0.05
    assert config.sources[0].path == str(tmp_path / "logs")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("  ", "\t"),
        f"```yaml\n{PLAIN}```\n",
        PLAIN.replace("0.001", "1e-3"),
        PLAIN.replace("0.001", "'0.001'"),
        PLAIN.replace("target_intensity", "Target-Intensity"),
        PLAIN.replace("  ", "\u00a0\u00a0"),
    ],
)
def test_a_config_as_people_save_it_gives_the_clean_result(load, content):
    assert load(content) == load(PLAIN)


def test_names_that_yaml_would_take_for_other_things_stay_text(load):
    assert list(load("projects:\n  no: {}\n  1.10: {}\n  007:\n").projects) == ["no", "1.10", "007"]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("defaults:\n  forgeting: 0.5\n", 2, "the nearest is 'forgetting'"),
        ("defaults:\n  risk: 0,05\n", 2, "write decimals with a point"),
        ("defaults:\n  risk: 0.1\n  risk: 0.2\n", 3, "given twice"),
        ("defaults:\n  timezone: Europe/Berln\n", 2, "the nearest is 'Europe/Berlin'"),
        ("defaults:\n  unit: h\n\trisk: 0.1\n", 3, "tab"),
        ("\nstate_dir: Отчёты\n".encode("cp1251"), 2, "# encoding: cp1251"),
        ("version: 2\n", 1, "only config version 1"),
        ("sources:\n  - type: kafka\n    topic: t\n", 2, "needs 'brokers'"),
        ("sources:\n  - type: rabbit\n", 2, "unknown source type"),
        ("sources:\n  - path: a\n  - path: a\n", 3, "is taken"),
        ("sources:\n  - path: ${NOT_SET_ANYWHERE}\n", 2, "NOT_SET_ANYWHERE is not set"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, content, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(content)
    assert (caught.value.file.endswith("c.yml"), caught.value.line) == (True, line)


@pytest.mark.parametrize("url", ["http://:s3cret@host", "'redis://:s3cret@host", "[s3cret]"])
def test_an_error_never_shows_a_password(load, url):
    with pytest.raises(InputError) as caught:
        load(f"sources:\n  - type: redis\n    stream: s\n    url: {url}\n")
    assert "s3cret" not in str(caught.value)


def test_a_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="the 'redis' extra is not installed"):
        load("sources:\n  - {type: redis, stream: s, url: 'redis://127.0.0.1'}\n")
