import json
import time
from datetime import UTC, datetime

import pytest

from tests.daemon import lines
from tests.web.calls import call, run
from tests.web.lab import two_faults


class Board:
    """Runs `triage` and `faults` on one project."""

    def __init__(self, served, capsys, project):
        self.served, self.project, self._capsys = served, project, capsys
        self._where = ("--url", served.url, "--project", project)

    def decide(self, *arguments):
        return run(self._capsys, "triage", *self._where, "--reason", "as agreed", *arguments)

    def listing(self):
        return json.loads(run(self._capsys, "faults", *self._where, "--json")[1])

    def states(self):
        return {fault["name"]: fault["state"] for fault in self.listing()["faults"]}

    def assessment(self):
        return self.served.project(self.project)


@pytest.fixture
def board(served, capsys, request):
    served.post(lines(*two_faults(request.node.name)))
    return Board(served, capsys, request.node.name)


@pytest.mark.parametrize("fault", ["usb-timeout", "BUG-7"])
@pytest.mark.parametrize(
    ("action", "state", "failures", "undo"),
    [
        ("fix", "fixed", 2, "reopen"),
        ("waive", "waived", 2, "restore"),
        ("dismiss", "dismissed", 1, "restore"),
    ],
)
def test_a_decision_holds_until_it_is_undone(board, fault, action, state, failures, undo):
    for _ in range(2):
        assert board.decide(action, fault)[0] == 0
        now = board.assessment()
        assert (board.states()[fault], now["failures"], now["exposure"]) == (state, failures, 500)
        assert board.decide(undo, fault)[0] == 0
        assert (board.states()[fault], board.assessment()["failures"]) == ("open", 2)


def test_a_verdict_that_rests_on_triage_says_so_and_the_trail_says_who(board):
    board.decide("waive", "BUG-7", "--by", "review board")
    code, text = board.decide("dismiss", "usb-timeout", "--by", "lab")
    release = board.assessment()["release"]
    assert (code, release["ready"], release["dismissed"], release["waived"]) == (0, True, 1, 1)
    assert ": READY" in text and "dismissed" in text and "waive" in text
    assert "not recorded again" in board.decide("waive", "BUG-7")[1]
    trail = [(d["action"], d["by"], d["reason"]) for d in board.listing()["decisions"][:2]]
    assert trail == [("dismiss", "lab", "as agreed"), ("waive", "review board", "as agreed")]


def test_an_amendment_changes_only_what_it_names(board):
    board.decide("amend", "usb-timeout", "--severity", "crash", "--confirm")
    (fault,) = (each for each in board.listing()["faults"] if each["name"] == "usb-timeout")
    assert (fault["severity"], fault["component"], fault["state"]) == ("crash", "storage", "open")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("fix", "usb-timout"), "the nearest are 'usb-timeout'"),
        (("fix", "bug"), "the nearest is 'BUG-7'"),
        (("waive",), "needs the name of a fault"),
        (("amend", "BUG-7"), "needs a severity or a component"),
        (("restore", "BUG-7"), "neither dismissed nor waived"),
        (("acknowledge", "BUG-7"), "unknown doubt"),
        (("waive", "BUG-7", "--reason", " "), "needs a reason"),
        (("waive", "BUG-7", "--by", "tracker"), "reserved"),
        (("waive", "BUG-7", "--reason", "caf\udce9"), "not valid UTF-8"),
    ],
)
def test_a_mistake_records_nothing(board, arguments, words):
    before = board.listing()
    code, text = board.decide(*arguments)
    assert code == 2 and words in text
    assert (board.listing(), board.assessment()["rejected"]) == (before, 0)


def test_a_fix_closes_a_fault_from_a_rig_whose_clock_is_ahead(served, capsys):
    ahead = datetime.fromtimestamp(time.time() + 7_200.5, UTC).isoformat()
    rows = [
        {"timestamp": "2026-01-05", "event": "progress"},
        {"timestamp": ahead, "fingerprint": "f"},
    ]
    served.post(lines(*rows), query="?project=ahead")
    board = Board(served, capsys, "ahead")
    before = board.assessment()["exposure"]
    board.decide("fix", "f")
    assert (board.states(), board.assessment()["exposure"]) == ({"f": "fixed"}, before)


def test_rejected_input_is_acknowledged(board):
    def codes():
        return [blocker["code"] for blocker in board.assessment()["release"]["blockers"]]

    board.served.post(lines({"project": board.project, "time": "soon"}))
    assert "rejected-input" in codes()
    assert board.decide("acknowledge")[0] == 0
    assert "rejected-input" not in codes()


@pytest.mark.parametrize(("action", "exposure"), [("acknowledge", 1e7), ("retract", 20)])
def test_a_suspect_row_is_confirmed_or_taken_out(served, capsys, action, exposure):
    rows = [*({"time": n + 1} for n in range(20)), {"time": 1e7}]
    served.post(lines(*rows), query=f"?project=suspect-{action}")
    board = Board(served, capsys, f"suspect-{action}")

    def suspects():
        return [each["id"] for each in board.assessment()["release"]["blockers"] if "id" in each]

    (row,) = suspects()
    assert board.decide(action, row)[0] == 0
    assert (suspects(), board.assessment()["exposure"]) == ([], exposure)


def test_a_repeated_request_is_recorded_once_and_another_site_not_at_all(board):
    body = {"project": board.project, "action": "amend", "fault": "BUG-7", "severity": "major"}
    body["confirm"] = True
    request = {"url": f"{board.served.url}/api/v1/triage", "json": {**body, "reason": "seen again"}}
    assert call("POST", **request, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    answers = [call("POST", **request, headers={"Idempotency-Key": "k"}).json() for _ in range(2)]
    assert [answer["recorded"] for answer in answers] == [True, False]
    assert [each["action"] for each in board.listing()["decisions"]].count("amend") == 1
