"""Decisions on many faults, what they cover later, and the record of a verdict."""

import json
import zipfile

import pytest

import srgm_stream
from tests.daemon import cli, wait_for
from tests.support import ROOT
from tests.web.calls import call


class Team:
    def __init__(self, served, project):
        self.served, self.project, self.day = served, project, 0
        self.url = f"{served.url}/api/v1"

    def run(self, failing=0, message="", tests=20, **labels):
        self.day += 1
        failure = f'<failure message="{message}"/>'
        cases = "".join(
            f'<testcase name="t{n}" time="36000">{failure * (n < failing)}</testcase>'
            for n in range(tests)
        )
        report = (
            f'<testsuite name="s" timestamp="2026-03-{self.day:02}T09:00:00">{cases}</testsuite>'
        )
        query = {"project": self.project, "build": f"b{self.day}", "run": f"r{self.day}", **labels}
        answer = call("POST", f"{self.url}/files", params=query, files={"file": report})
        assert answer.status_code == 200, answer.text
        again = call("POST", f"{self.url}/files", params=query, files={"file": report})
        assert again.json()["accepted"] == 0

    def decide(self, action, fault=None, **more):
        body = {"project": self.project, "action": action, "fault": fault, "reason": "r", **more}
        answer = call("POST", f"{self.url}/triage", json=body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def get(self, part, **query):
        return call("GET", f"{self.url}/projects/{self.project}/{part}", params=query).json()

    @property
    def open_faults(self):
        return self.served.project(self.project)["open_faults"]


@pytest.fixture
def team(served, request):
    return Team(served, request.node.name)


def test_a_dismissed_outage_covers_its_like_and_no_other_failure(team):
    team.run(20, "no route to 10.0.0.7 after 31 s")
    assert not team.decide("dismiss", message="no route*", dry_run=True)["recorded"]
    assert team.open_faults == 20
    team.decide("dismiss", message="no route*")
    assert (team.open_faults, len(team.get("faults")["decisions"])) == (0, 1)
    team.run(20, "no route to 10.0.0.9 after 5 s")
    assert team.open_faults == 0
    team.run(20, "assertion failed")
    assert team.open_faults == 20 and not team.get("gate")["ready"]


def test_a_decision_on_many_is_undone_as_one(team):
    team.run(5, "disk full")
    (group,) = team.get("faults")["groups"]
    team.decide("waive", group["id"])
    (decision,) = team.get("faults")["decisions"]
    assert team.open_faults == 0
    team.decide("restore", decision["id"])
    assert team.open_faults == 5


def test_until_now_covers_only_what_was_seen(team):
    team.run(1, "timeout")
    team.decide("waive", "s::t0", until="now")
    assert team.open_faults == 0
    team.run(1, "timeout")
    assert team.open_faults == 1


def test_a_decision_stays_on_its_rig(team):
    team.run(1, "timeout", rig="a")
    (fault,) = team.get("faults")["faults"]
    team.decide("dismiss", fault["name"])
    team.run(1, "timeout", rig="b")
    states = {each["id"]: each["state"] for each in team.get("faults")["faults"]}
    assert states.pop(fault["id"]) == "dismissed" and list(states.values()) == ["open"]


def test_a_run_is_retracted_and_restored(team):
    team.run()
    team.run(3, "wrong branch")
    team.decide("retract", run="r2")
    assert team.open_faults == 0
    team.decide("restore", run="r2")
    assert team.open_faults == 3


def test_a_candidates_faults_are_its_own(team):
    team.run(1, "first")
    team.run()
    states = [team.get("faults", candidate=b)["faults"][0]["state"] for b in ("b1", "b2")]
    assert states == ["open", "fixed"]


def test_the_history_of_the_verdict_is_stored(team):
    for failing, ready in ((0, True), (1, False)):
        team.run(failing)
        wait_for(lambda r=ready: [v["ready"] for v in team.get("verdicts")["verdicts"]][:1] == [r])
    latest = team.get("verdicts")["verdicts"][0]
    assert latest["build"] == "b2" and "open-faults" in json.dumps(latest["blockers"])


def test_a_record_keeps_its_verdict_and_shows_an_edit(team, tmp_path):
    team.run(1, "timeout")
    team.decide("waive", "s::t0", by="Review board")
    path, edited = tmp_path / "record.zip", tmp_path / "edited.zip"
    where = ("--url", team.served.url, "--project", team.project)
    assert cli("record", *where, "--output", path).returncode == 0
    team.run(5, "later")
    found = srgm_stream.verify(path)
    assert (found["matches"], found["ready"]) == (True, True)

    with zipfile.ZipFile(path) as source, zipfile.ZipFile(edited, "w") as target:
        assert "Review board" in source.read("report.html").decode()
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'"waive"', b'"dismiss"'))
        target.writestr("../outside", "x")
    done = cli("verify", edited, "--json")
    assert done.returncode == 1 and "events.jsonl" in json.loads(done.stdout)["edited"]
    edited.write_bytes(path.read_bytes()[:200])
    assert cli("verify", edited).returncode == 2


def test_a_record_keeps_a_hold(team, tmp_path):
    team.run()
    team.served.post(b'{"time": "x"}\n', query=f"?project={team.project}")
    where = ("--url", team.served.url, "--project", team.project)
    cli("record", *where, "--output", tmp_path / "record.zip")
    found = srgm_stream.verify(tmp_path / "record.zip")
    assert (found["matches"], found["recomputed"]["blockers"]) == (True, ["rejected-input"])


def test_a_record_of_format_1_still_verifies():
    found = srgm_stream.verify(ROOT / "tests/data/record-v1.zip")
    assert (found["matches"], found["ready"]) == (True, True)


def test_a_trackers_issue_is_named_by_its_number(team):
    issue = {"number": 234, "state": "open", "created_at": "2026-01-05T09:00:00Z"}
    export = json.dumps([issue, issue | {"number": 1234}])
    call("POST", f"{team.url}/files", params={"project": team.project}, files={"file": export})
    team.decide("waive", "#234")
    waived = team.get("faults", state="waived")["faults"]
    assert [fault["name"].partition("@")[0] for fault in waived] == ["#234"]
