"""What holds one project holds no other, and what a reader doubts reaches the daemon's verdict."""

from tests.daemon import cli, lines

QUIET = {"exposure": 900, "failures": 0}


def test_an_unfinished_upload_holds_only_its_own_project(daemon):
    running = daemon("--target-mttf", "1", "--models", "none")
    running.post(lines({"project": "a", **QUIET}, {"project": "b", **QUIET}))
    running.post(lines({"project": "a", **QUIET}), query="?upload=night&more=1")
    assert [running.project(name)["release"]["ready"] for name in "ab"] == [False, True]
    running.post(lines({"project": "a", **QUIET}), query="?upload=night")
    assert running.project("a")["release"]["ready"]


def test_unread_counts_in_a_followed_file_block_until_they_are_acknowledged(daemon, tmp_path):
    rows = "".join(f"2026-{month:02}-01,{4 + month % 3}\n" for month in range(1, 12))
    (tmp_path / "months.csv").write_text(f"Date,Problems\n{rows}")
    running = daemon(tmp_path / "months.csv", "--target-intensity", "1", "--models", "none")
    (doubt,) = running.until(ready=False)["doubts"]
    assert "'Problems' is not read" in doubt["message"]
    where = ("--url", running.url, "--project", "default", "--reason", "They are room numbers")
    assert cli("triage", *where, "acknowledge", doubt["id"]).returncode == 0
    running.until(ready=True)
    running.kill()
    running.start().until(ready=True, failures=11)


def test_a_weight_in_an_event_gets_one_note_that_names_the_setting(daemon):
    running = daemon("--models", "none")
    for _ in range(2):
        assert running.post(lines({**QUIET, "rig": "hot", "acceleration": 4}))[1]["accepted"] == 1
    project = running.project()
    (note,) = project["notes"]
    assert project["exposure"] == 1800 and "--rigs" in note["message"]
