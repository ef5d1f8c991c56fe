"""The Prometheus source against a real server: on stored histories, and on live scrapes."""

import subprocess
import time
from contextlib import closing
from datetime import UTC, datetime

import pytest

from srgm_stream.sources.prometheus import reader
from tests.monitoring import Exporter, Prometheus
from tests.sources.polling import Poller
from tests.sources.recipes import recipe
from tests.support import program

START = (int(time.time()) // 7200 - 1) * 7200 + 60  # early in one of the server's blocks
_ = None

# By case: each series' labels, and its values at one sample a minute. `h` counts hours of testing,
# and `f` failures.
HISTORIES = {
    "steady": {'h rig="a"': [0, 1, 2, 3, 4], 'f rig="a"': [0, 0, 1, 1, 3]},
    "resets": {'h rig="a"': [1, 2, 3, 1, 2, 1, 2], 'f rig="a"': [1, 2, 3, 1, 4, 0, 1]},
    "come_and_go": {
        'h rig="a"': [0, 1, 2],
        'f rig="a"': [0, 1, 1],
        'h rig="b"': [_, _, _, _, 1, 2, 3],
        'f rig="b"': [_, _, _, _, 1, 1, 2],
    },
    "gap": {'h rig="a"': [0, 1, *[_] * 9, 11, 12], 'f rig="a"': [0, 1, *[_] * 9, 4, 4]},
    "restart_in_gap": {'h rig="a"': [4, 5, *[_] * 9, 2, 3], 'f rig="a"': [2, 2, *[_] * 9, 1, 1]},
    "short_gap": {'h rig="a"': [4, 5, _, _, _, 4, 5], 'f rig="a"': [2, 2, _, _, _, 1, 1]},
    "late_counter": {'h rig="a"': [0, 1, 2, 3, 4], 'f rig="a"': [_, _, _, 1, 1]},
    "late_after_restart": {'h rig="a"': [1, 2, 3, 1, 2, 3], 'f rig="a"': [_, 1, 1, _, _, 1]},
    "uptime": {'h rig="a"': [1, 2, 3, 1, 2], 'f rig="a"': [0, 0, 0, 1, 1]},
    "next_build": {
        'h rig="a",build="1"': [100, 101, 102],
        'f rig="a",build="1"': [5, 5, 6],
        'h rig="a",build="2"': [_, _, _, 103, 104],
        'f rig="a",build="2"': [_, _, _, 6, 7],
    },
    "rollback": {
        'h rig="a",build="1"': [100, 101, 102, *[_] * 6, 109, 110],
        'f rig="a",build="1"': [5, 5, 6, *[_] * 6, 9, 10],
        'h rig="a",build="2"': [_, _, _, 103, 104, 105, 106, 107, 108, _, _, 111],
        'f rig="a",build="2"': [_, _, _, 6, 7, 7, 9, 9, 9, _, _, 10],
    },
    "rollback_to_own_counter": {
        'h rig="a",build="1"': [0, 1, 2, *[_] * 6, 3, 4],
        'f rig="a",build="1"': [0, 0, 1, *[_] * 6, 2, 2],
        'h rig="a",build="2"': [_, _, _, 1, 2, 3, 4, 5, 6],
        'f rig="a",build="2"': [_, _, _, 0, 1, 1, 1, 1, 1],
    },
    "dips": {'h rig="a"': [1000, 1001, 1000.9997, 1003, 1004], 'f rig="a"': [5, 5, 5, 4, 5]},
    "lasting_dip": {'h rig="a"': [*range(6)], 'f rig="a"': [5, 5, 4, 4, 5, 5]},
    "absent_when_zero": {
        'h rig="a"': [*[1, 2, 3, 4, 5, 6, 7, 8, 9] * 3],
        'f rig="a"': [*[_, _, 1, *[_] * 6] * 3],
    },
    "fresh_build": {
        'h rig="a",build="1"': [0, 1],
        'f rig="a",build="1"': [0, 1],
        'h rig="a",build="2"': [_, _, 1, 2],
        'f rig="a",build="2"': [_, _, 1, 1],
    },
    "lost_counter": {
        'h rig="a"': [0, 1, 2, 3, 4, 5, 6],
        'f rig="a"': [0, 0, 0],
        'h rig="b"': [0, 1, 2, 3, 4, 5, 6],
        'f rig="b"': [0, 0, 0, 0, 0, 0, 0],
    },
    "unseen_reset": {'h rig="a"': [*range(9)], 'f rig="a"': [2, 2, _, _, _, _, _, 0, 0]},
    "bad_values": {'h rig="a"': [0, 1, "NaN", -3, 4], 'f rig="a"': [0, 0.5, "+Inf", 1, 1]},
    "partial_restart": {
        'h rig="a"': [50, 51, 52, 53, 54],
        'h rig="b"': [50, 51, 52, 0, 1],
        'f rig="a"': [0, 0, 0, 0, 0],
    },
    "old_rig": {
        'h rig="a"': [10, 11, 12, 13, 14],
        'f rig="a"': [4, 5, 5, 6, 6],
        'h rig="b"': [_, _, _, 5000, 5001],
        'f rig="b"': [_, _, _, 1, 1],
    },
    "labels": {
        'h device="a",build="7",project="radio",id="/x"': [0, 1, 2],
        'f device="a",severity="crash"': [0, 1, 1],
        'f device="a",severity="hang"': [0, 2, 2],
    },
    "fleet": {
        f'{name} rig="{rig:02}"': [0, 1] if name == "h" else [0, int(rig < 2)]
        for name in "hf"
        for rig in range(20)
    },
}


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("history"), []
    for case, all_series in HISTORIES.items():
        for series, values in all_series.items():
            name, labels = series.split()
            rows += [
                f"{case}_{name}{{{labels}}} {value} {START + 60 * minute}\n"
                for minute, value in enumerate(values)
                if value is not None
            ]
    (folder / "history.txt").write_text("".join(rows) + "# EOF\n")
    server = Prometheus(folder, [])
    command = [program("promtool"), "tsdb", "create-blocks-from", "openmetrics", "history.txt"]
    subprocess.run([*command, "prometheus/data"], cwd=folder, check=True, capture_output=True)
    with server:
        yield server


def keys_of(server, case, **more):
    queries = {"failures": f"{case}_f", "exposure": f"{case}_h"}
    return {"type": "prometheus", "name": "lab", "url": server.url, "every": 60} | queries | more


@pytest.fixture
def poll(tmp_path):
    started = []

    def start(*sources):
        started.append(Poller(tmp_path / "state", *sources))
        return started[-1]

    yield start
    for poller in started:
        poller.close()


def date(minute):
    return datetime.fromtimestamp(START + 60 * minute, UTC).isoformat()


RIGHT_TOTALS = {
    "steady": (3, 4),
    "resets": (8, 7),
    "come_and_go": (3, 5),
    "gap": (4, 12),
    "restart_in_gap": (3, 8),
    "short_gap": (3, 10),
    "late_counter": (1, 4),
    "late_after_restart": (2, 6),
    "uptime": (1, 5),
    "next_build": (7, 104),
    "fresh_build": (2, 3),
    "rollback": (10, 111),
    "rollback_to_own_counter": (3, 10),
    "dips": (5, 1004),
}


@pytest.mark.parametrize("case", RIGHT_TOTALS)
def test_nothing_is_lost_or_doubled(history, poll, case):
    poller = poll(keys_of(history, case))
    assert poller.read() == poller.restart().read() == RIGHT_TOTALS[case]
    assert poller.causes == []


@pytest.mark.parametrize("case", RIGHT_TOTALS)
def test_a_restart_after_any_sample_changes_nothing(history, poll, monkeypatch, case):
    poller = poll(keys_of(history, case, since=date(-1)))
    for minute in range(max(map(len, HISTORIES[case].values()))):
        monkeypatch.setattr(reader.Server, "now", lambda _, now=START + 60 * minute + 1: now)
        poller.restart().poll()
    assert (poller.totals, poller.causes) == (RIGHT_TOTALS[case], [])


@pytest.mark.parametrize("case", ["resets", "come_and_go", "gap", "restart_in_gap", "short_gap"])
def test_expressions_give_what_their_series_do(history, poll, case):
    queries = {"failures": f"sum by (rig) ({case}_f)", "exposure": f"{case}_h * 60 # in minutes"}
    poller = poll(keys_of(history, case, **queries))
    failures, hours = RIGHT_TOTALS[case]
    assert (poller.read(), poller.causes) == ((failures, 60 * hours), [])


def test_a_count_that_is_lowered_for_good_is_reported_and_not_doubled(history, poll):
    poller = poll(keys_of(history, "lasting_dip"))
    assert poller.read() == (6, 5)
    (cause,) = poller.causes
    assert "fell from 5 to 4" in cause


@pytest.mark.parametrize("query", ["{0}_f or 0 * {0}_h", "({0}_f + 0) or 0 * {0}_h"])
def test_a_counter_that_appears_with_each_first_failure_loses_none(history, poll, query):
    case = "absent_when_zero"
    assert poll(keys_of(history, case, failures=query.format(case))).read()[0] == 3


def test_exposure_without_its_failure_counter_does_not_count(history, poll, monkeypatch):
    poller = poll(keys_of(history, "lost_counter"))
    with monkeypatch.context() as patch:
        patch.setattr(reader.Server, "now", lambda _: START + 400)
        assert poller.refusal() == 'the failure counter for lost_counter_h{rig="a"} is missing'
    assert poller.restart().read() == poller.restart().read() == (0, 2 + 6)
    (cause,) = poller.causes
    assert "the failures in an exposure of 4 are not known" in cause


def test_a_failure_counter_that_restarts_unseen_leaves_a_gap(history, poll):
    poller = poll(keys_of(history, "unseen_reset"))
    assert poller.read() == (2, 2)
    (cause,) = poller.causes
    assert "was missing and then restarted" in cause


def test_bad_values_are_set_aside_once_for_each_series(history, poll):
    poller = poll(keys_of(history, "bad_values"))
    assert poller.read() == poller.restart().read() == (1, 4)
    assert sorted(cause.split(",")[0] for cause in poller.causes) == [
        "the exposure query gives nan",
        "the failures query gives 0.5",
    ]


def test_a_sum_whose_part_restarts_does_not_count_its_other_parts_again(history, poll):
    poller = poll(keys_of(history, "partial_restart", exposure="sum(partial_restart_h)"))
    assert poller.read() == (0, 106)
    (cause,) = poller.causes
    assert "fell from 104 to 53" in cause


def test_since_leaves_out_the_exposure_from_before_it(history, poll):
    assert poll(keys_of(history, "old_rig", since=date(1.5))).read() == (1 + 1, 3 + 1)


def test_labels_carry_over(history, poll):
    poller = poll(keys_of(history, "labels", columns={"rig": "device"}, component="modem"))
    poller.read()
    failures = [event for event in poller.events if event.failures]
    assert [(e.severity, e.failures, e.component) for e in failures] == [
        ("crash", 1, "modem"),
        ("hang", 2, "modem"),
    ]
    assert {(e.project, e.rig, e.build, e.id) for e in poller.events} == {("radio", "a", "7", None)}
    assert {event.timestamp for event in failures} == {START + 60}


def test_rigs_that_did_not_fail_make_no_quiet_stretch_after_those_that_did(history, poll):
    poller = poll(keys_of(history, "fleet"))
    poller.read()
    course = poller.hub.portfolio.configured("default").history()
    assert (course.exposure, list(course.times[course.counts > 0])) == (20, [19, 20])


def test_editing_the_source_doubles_nothing(history, poll):
    poller = poll(keys_of(history, "steady"))
    poller.read()
    for edit in (
        {"name": "renamed"},
        {"url": history.url.replace("127.0.0.1", "localhost")},
        {"failures": 'steady_f{rig="a"}', "since": date(-60)},
    ):
        poller.restart(keys_of(history, "steady", **edit)).poll()
        assert poller.totals == (3, 4)


def test_a_second_source_on_the_same_server_is_read_from_its_start(history, poll):
    first, second = keys_of(history, "steady"), keys_of(history, "gap", name="second")
    poller = poll(first)
    poller.read()
    assert poller.restart(second, first).read() == poller.restart(first, second).read() == (7, 16)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"failures": "misspelt"}, "the failures query has given no counter yet"),
        ({"exposure": "misspelt"}, "the exposure query has given no counter yet"),
        ({"failures": "sum("}, "the failures query fails: "),
        ({"since": "2099-01-01"}, "yet to come"),
        ({"token_file": "/nowhere/token"}, "No such file"),
    ],
)
def test_a_source_that_can_not_work_says_why_and_adds_no_exposure(history, poll, keys, cause):
    poller = poll(keys_of(history, "steady", **keys))
    assert cause in poller.refusal()
    assert poller.totals[1] == 0


@pytest.fixture
def exporter():
    with closing(Exporter()) as started:
        yield started


@pytest.mark.parametrize(
    ("status", "text", "cause"),
    [
        (401, "who are you?", "answers 401 Unauthorized"),
        (200, "<html>Log in</html>", "not as Prometheus does"),
        (200, '{"status": "success", "warnings": ["a store is away"]}', "a store is away"),
    ],
)
def test_a_refusal_or_a_partial_answer_is_down(exporter, poll, tmp_path, status, text, cause):
    exporter.status, exporter.text = status, text
    (tmp_path / "token").write_text("s3cret\n")
    assert cause in poll(keys_of(exporter, "any", token_file=str(tmp_path / "token"))).refusal()
    assert exporter.authorization == "Bearer s3cret"


def test_the_recipe_follows_live_scrapes_through_restarts_of_all_three(exporter, daemon, tmp_path):
    def export(crashes, hours):
        exporter.text = (
            f'rig_crashes_total{{rig="a",severity="crash"}} {crashes}\n'
            f'rig_running_seconds_total{{rig="a"}} {hours * 3600}\n'
        )

    def configure():
        changes = {"http://127.0.0.1:9090": server.url, "every: 60": "every: 0.2"}
        ((_, config),) = recipe("prometheus-source.md", "Recipe", changes)
        (tmp_path / "lab.yml").write_text(config)

    export(1, 10)
    with Prometheus(tmp_path, [exporter.url]) as server:
        configure()
        running = daemon("-c", tmp_path / "lab.yml", ready=False)
        running.until("router", failures=1, exposure=10)
        export(2, 30)
        running.until("router", failures=2, exposure=30)
        running.kill()
        export(1, 1)
        server.until("rig_crashes_total == 1")
        running.start(ready=False).until("router", failures=3, exposure=31)
    running.until_metric("srgm_source_up", 0, source="prometheus:router")
    export(3, 9)
    with server:  # It is on another port now.
        configure()
        running.reload()
        running.until("router", failures=5, exposure=39, rejected=0)
