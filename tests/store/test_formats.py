"""Stores that releases wrote open whole, and what they had read is not counted again.

Each fixture holds a state folder with the files that were followed and sent, and the answers and
export of the code that wrote it. Never remake one. A new format gets a new one beside them.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.service.export import export
from srgm_stream.store.backup import backup
from srgm_stream.store.log import EventLog
from tests.daemon import analyze, append, cli, lines
from tests.support import ROOT

FORMAT_1, FORMAT_2 = ROOT / "tests/data/store-v1-full", ROOT / "tests/data/store-v2"
PUSHED = lines(
    {"project": "pushed", "exposure": 4, "failures": 3},
    {"project": "pushed", "exposure": -1, "failures": 1},
)


def version(state):
    with closing(sqlite3.connect(state / "events.sqlite")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def exports_as_it_did(state, fixture):
    written = (fixture / "export.jsonl").read_bytes().splitlines()
    return [*map(json.loads, export(state))] == [*map(json.loads, written)]


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def test_a_released_store_opens_whole_and_doubles_nothing(daemon, tmp_path, fixture):
    folder = shutil.copytree(fixture, tmp_path / "copy")
    answers = json.loads((folder / "answers.json").read_text())
    flags = ("-c", "config.yml", "--state-dir", "state", "--models", "none", "--target-mttf", "20")
    running = daemon(*flags, cwd=folder)
    assert exports_as_it_did(folder / "state", fixture)
    assert running.project("soak")["release"]["blockers"] == []

    for name in ("runs.csv", "times.jsonl", "nightly.xml"):
        sent = folder / "sent" / name
        assert cli("send", "--url", running.url, "--project", sent.stem, sent).returncode == 0
    assert running.post(PUSHED, {"Idempotency-Key": "k"})[1]["accepted"] == 0
    shutil.copy(folder / "input/reports/1.xml", folder / "input/reports/1-again.xml")
    append(folder / "input/bugs.csv", "\n")
    append(folder / "input/soak.jsonl", {"exposure": 8, "failures": 1})
    table = folder / "input/weeks.csv"
    table.write_text(table.read_text().replace("4,1,db", "4,2,db"))
    answers["soak"].update(failures=4, exposure=930)
    answers["weeks"].update(failures=12)
    for name in ("soak", "weeks", *answers):
        running.until(name, **answers[name])

    report = (folder / "input/reports/3.xml").read_text().replace("03-03", "03-09")
    passing = report.replace('<failure message="expected 3"/>', "")
    (folder / "input/reports/9.xml").write_text(passing)
    running.until("ci", failures=2, open_faults=0, exposure=pytest.approx(1.505 + 0.5025))
    for name in ("bugs", "runs", "times", "nightly", "pushed"):
        running.until(name, **answers[name])


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def test_an_export_reads_back_to_the_same_answers(fixture):
    found = analyze(fixture / "export.jsonl", "--models", "none")
    for name, answer in json.loads((fixture / "answers.json").read_text()).items():
        del answer["rejected"]
        assert {key: found[name][key] for key in answer} == pytest.approx(answer)


def test_export_and_backup_leave_a_store_of_format_1_as_it_is(tmp_path):
    state = shutil.copytree(FORMAT_1 / "state", tmp_path / "state")
    assert cli("backup", "--state-dir", state, tmp_path / "copy").returncode == 0
    for folder in (state, tmp_path / "copy"):
        assert exports_as_it_did(folder, FORMAT_1)
        assert (len(list(export(folder, rejected=True))), version(folder)) == (2, 1)


def test_a_store_of_format_1_that_was_removed_is_missed(tmp_path):
    state = shutil.copytree(FORMAT_1 / "state", tmp_path / "state")
    (state / "events.sqlite").unlink()
    with pytest.raises(InputError, match="the files beside it show that it held events"):
        EventLog(state)


# It opens each store in a child process, which is killed as it begins its n-th SQL statement.
KILLER = """
import os, shutil, signal, sqlite3, sys
from itertools import count
from pathlib import Path
from srgm_stream.store.log import EventLog

connect, (original, folder) = sqlite3.connect, map(Path, sys.argv[1:])
for n in count():
    state = shutil.copytree(original, folder / str(n))
    if os.fork() == 0:
        statements = count()
        def traced(*arguments, **options):
            db = connect(*arguments, **options)
            db.set_trace_callback(
                lambda _: next(statements) == n and os.kill(os.getpid(), signal.SIGKILL)
            )
            return db
        sqlite3.connect = traced
        EventLog(state)
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
@pytest.mark.parametrize("restored", [False, True])
def test_a_kill_at_any_step_of_the_migration_loses_nothing(tmp_path, restored, fixture):
    original = shutil.copytree(fixture / "state", tmp_path / "original")
    if restored:
        backup(original, original := tmp_path / "backup")
    subprocess.run([sys.executable, "-c", KILLER, original, tmp_path / "killed"], check=True)
    states = list((tmp_path / "killed").iterdir())
    assert len(states) > 10
    rejected = list(export(original, rejected=True))
    for state in states:
        with closing(EventLog(state)) as log:
            assert len([*log.rejects()]) == len(rejected)
            assert fixture == FORMAT_2 or [row.serial for row in log.rejects()] == [0, 0]
        assert (version(state), exports_as_it_did(state, fixture)) == (3, True)
