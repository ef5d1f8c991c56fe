"""The event log: what it keeps, what it refuses, and that released stores still open."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.store.log import Entry, EventLog, StorageError
from srgm_stream.store.reader import stored_events
from tests.daemon import cli
from tests.support import ROOT

VERSION_1 = ROOT / "tests/data/store-v1"


def filled(folder, count=3000):
    with closing(EventLog(folder)) as log:
        log.commit([Entry("s", "k", [Event("p", time=n) for n in range(count)])], 0.0)
    return log.path


def test_events_and_their_position_are_committed_together_or_not_at_all(tmp_path):
    with closing(EventLog(tmp_path)) as log:
        log.commit([Entry("s", "k", [Event("p", time=1)], position=b"1")], 0.0)
        with pytest.raises(StorageError):
            log.commit([Entry("s", "k", [Event("p", time=2)], position=b"2")], received=None)
        assert log.positions("k") == {"k": b"1"}
        assert list(stored_events(tmp_path)) == [Event("p", time=1)]


def newer(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 4")


def foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE other (x)")


def overwritten(path):
    content = path.read_bytes()
    path.write_bytes(content[:60_000] + b"\xff" * 9000 + content[69_000:])


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (newer, "format version 4, from a newer srgm-stream"),
        (foreign, "not a srgm-stream store"),
        (overwritten, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "damaged"),
        (lambda path: path.write_text("text " * 999), "damaged"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused_and_left_alone(tmp_path, harm, cause):
    path = filled(tmp_path)
    harm(path)
    before = path.read_bytes()
    for opening in (EventLog, lambda folder: list(stored_events(folder))):
        with pytest.raises(InputError, match=cause):
            opening(tmp_path)
    assert path.read_bytes() == before


def test_a_daemon_refuses_a_store_in_which_one_digit_has_changed(tmp_path):
    path = filled(tmp_path)
    path.write_bytes(path.read_bytes().replace(b'"time":1234', b'"time":1284'))
    result = cli("run", "--state-dir", tmp_path, "--listen", "127.0.0.1:0")
    assert (result.returncode, "the store is damaged" in result.stderr) == (2, True)
    assert "Traceback" not in result.stderr


def test_a_store_of_format_version_1_opens_whole(daemon, tmp_path):
    """Never remake this fixture. A new format gets a new one beside it."""
    state = shutil.copytree(VERSION_1, tmp_path / "state")
    running = daemon(state / "input", "--state-dir", state, "--project", "ci", "--models", "none")
    exported = cli("export", "--state-dir", state).stdout
    expected = (VERSION_1 / "export.jsonl").read_text()
    assert [*map(json.loads, exported.splitlines())] == [*map(json.loads, expected.splitlines())]
    found = {name: running.project(name) for name in ("api", "rigs", "weeks", "ci", "web", "queue")}
    assert {
        name: (p["failures"], p["exposure"], p["open_faults"], p["rejected"])
        for name, p in found.items()
    } == {
        "api": (2, 41, 1, 1),
        "rigs": (3, 4, None, 0),
        "weeks": (11, 5, None, 0),
        "ci": (1, 2, 0, 0),
        "web": (2, 2, None, 0),
        "queue": (2, 2, None, 0),
    }
    again = running.post('{"project":"rigs","exposure":4,"failures":3}', {"Idempotency-Key": "k"})
    assert again[1]["duplicate"] == 1
    assert running.metric("srgm_events_total", outcome="accepted") == 0
