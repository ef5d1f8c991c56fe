"""The ready-made CI steps are valid, and their commands work against a real daemon."""

import os
import subprocess

import pytest
import yaml

from tests.daemon import cli
from tests.support import ROOT, program

GITHUB, GITLAB = ROOT / "ci-templates/github-actions.yml", ROOT / "ci-templates/gitlab-ci.yml"


def test_actionlint_accepts_the_github_workflow():
    done = subprocess.run(
        [program("actionlint"), GITHUB], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (0, "")


def github_steps():
    """The scripts that test and send, that tell whether the jobs finished, and that gate."""
    jobs = yaml.safe_load(GITHUB.read_text())["jobs"].values()
    test, send, broken, gate = (s["run"] for job in jobs for s in job["steps"] if "run" in s)
    return [test, send], broken, gate


def gitlab_steps():
    jobs = yaml.safe_load(GITLAB.read_text())
    before = jobs["default"]["before_script"]
    test, broken, gate = (
        "\n".join(before + jobs[name]["script"]) for name in ("test", "broken", "gate")
    )
    return [test], broken, gate


class Pipeline:
    """Runs a template's own scripts, with a test command that writes a report of two tests."""

    def __init__(self, steps, url, folder):
        self.steps, self.url, self.folder, self.runs = steps(), url, folder, 0

    def run(self, build, result="green", branch="main"):
        self.runs += 1
        failure = '<failure message="timeout"/>' if result == "red" else ""
        (self.folder / "report.xml").write_text(
            f'<testsuite name="shop"><testcase name="pays" time="1.{self.runs}">{failure}'
            '</testcase><testcase name="lists" time="2"/></testsuite>'
        )
        command = {
            "green": "cp report.xml 'reports/a, b.xml'",
            "red": "(cp report.xml reports/; exit 1)",
            "crashed": "(cp report.xml reports/; exit 139)",
            "cut off": "kill -9 $$",
        }[result]
        (self.folder / "exit-status").unlink(missing_ok=True)
        scripts, broken, _ = self.steps
        statuses = [self._call(s.replace("make test", command), build, branch) for s in scripts]
        assert any(statuses) == (result == "cut off")
        assert self._call(f"STATUS={124 * any(statuses)}\n{broken}", build, branch) == 0
        return self.gate(build, branch)

    def gate(self, build, branch="main"):
        return self._call(self.steps[2], build, branch) == 0

    def _call(self, script, build, branch):
        environment = os.environ | {
            "no_proxy": "127.0.0.1",
            "SRGM_URL": self.url,
            "GITHUB_STEP_SUMMARY": "verdict.md",
            "RIG": "ubuntu-latest",
            **dict.fromkeys(("PROJECT", "CI_PROJECT_NAME"), "shop"),
            **dict.fromkeys(("RUN", "CI_JOB_ID"), str(self.runs)),
            **dict.fromkeys(("LINK", "CI_JOB_URL"), f"https://ci.example.org/?run={self.runs}"),
            **dict.fromkeys(("BUILD", "CI_COMMIT_SHA"), build),
            **dict.fromkeys(("BRANCH", "CI_COMMIT_REF_NAME"), branch),
        }
        command = ["bash", "-eo", "pipefail", "-c", script]
        return subprocess.call(command, cwd=self.folder, env=environment)


@pytest.mark.parametrize("steps", [github_steps, gitlab_steps])
def test_a_green_a_red_a_waived_and_a_cut_off_build(steps, daemon, tmp_path):
    program("curl")
    running = daemon("-c", ROOT / "config/ci.yml", "--models", "none")
    pipeline = Pipeline(steps, running.url, tmp_path)
    passed = [pipeline.run(f"c{number}") for number in range(50)]
    assert not passed[0] and all(passed[30:])
    assert running.project("shop")["exposure"] == 50
    assert not pipeline.gate("never-tested")

    assert not pipeline.run("pr", "red", branch="fix/#7 & more")
    assert pipeline.run("green")

    assert not pipeline.run("red", "red")
    assert "pays" in (tmp_path / "verdict.md").read_text()
    waiver = ("waive", "shop::pays", "--reason", "known", "--by", "qa", "--candidate", "red")
    assert cli("triage", "--url", running.url, "--project", "shop", *waiver).returncode == 0
    assert pipeline.gate("red")

    for build, result in (("timed-out", "cut off"), ("crash", "crashed")):
        assert not pipeline.run(build, result)
        assert pipeline.run(build), "a green retry closes the fault"
