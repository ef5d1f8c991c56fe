"""What the dashboards show of a real daemon, through a real Prometheus, in a real browser.

With SRGM_PICTURES set to a folder, pictures of them are saved there.
"""

import os
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.daemon import Daemon, append, cli, http, lines, write_config
from tests.deploy import campaign
from tests.deploy.grafana import DASHBOARDS, Grafana, drawing_page
from tests.monitoring import Prometheus
from tests.support import PAPERS
from tests.web.browser import chromium

pytestmark = pytest.mark.timeout(1200)  # The first run installs Grafana's packages.

# Read as patterns, the first two would match the third.
AWKWARD_NAMES = [
    *("a.c", "a|abc", "abc", 'say "hi"', "it's", "C:\\new\\", "c++ (x/y) [1]{2}^$*?", "größe"),
    *("a$job", "${project} [[job]]", "$__interval", "`tick`", "50%41", ".."),
]


@pytest.fixture(scope="module")
def page(request, tmp_path_factory):
    scratch, cache = tmp_path_factory.mktemp("grafana"), getattr(request.config, "cache", None)
    return drawing_page(cache.mkdir("grafana") if cache else scratch, scratch)


@pytest.fixture(scope="module")
def folder(page, tmp_path_factory):
    """The input. No one kind gives every figure, so there are several projects."""
    folder = tmp_path_factory.mktemp("dashboards")
    append(folder / "router.jsonl", *campaign.soak_test("router", time.time() - 4 * 3600))
    (folder / "report.xml").write_text(
        '<testsuite name="s"><testcase name="broken" time="739213"><failure/></testcase>'
        '<testcase name="flaky" time="9"><flakyFailure/></testcase></testsuite>'
    )
    write_config(
        folder,
        projects={
            "router": campaign.SETTINGS,
            "sys1": {"unit": "second", "target_intensity": 0.0001, "change_points": 1},
            "ci": {"unit": "second"},
            "steady": {"target_mttf": 1, "watch_branches": ["release-*"]},
        },
        sources=[
            {"path": "router.jsonl"},
            {"path": str(PAPERS / "musa-sys1-intervals.csv"), "project": "sys1"},
            {"path": "report.xml", "project": "ci"},
        ],
    )
    return folder


@pytest.fixture(scope="module")
def running(folder):
    daemon = Daemon(folder / "daemon", "-c", folder / "config.yml")
    try:
        daemon.start()
        counts = enumerate(AWKWARD_NAMES, start=1)
        events = [{"project": name, "time": 1, "failures": count} for count, name in counts]
        events.append(
            {"project": "steady", "event": "progress", "time": 1e6, "timestamp": time.time()}
        )
        events.append(events[-1] | {"time": 1e6 + 1, "branch": "release-1"})
        assert daemon.post(lines(*events))[0] < 300
        for name in ("router", "sys1", "ci", "steady"):
            daemon.until(name, refit_pending=False)
        yield daemon
    finally:
        daemon.stop()


@pytest.fixture(scope="module")
def prometheus(folder, running):
    history = cli("backfill", folder / "router.jsonl", "-c", folder / "config.yml")
    assert history.returncode == 0, history.stderr
    with Prometheus(folder, [running.url]).load(history.stdout.encode()) as server:
        server.until("up == 1")
        # Refit durations are rates, so a refit must fall between two scrapes.
        running.post(lines({"project": "later", "time": 1}))
        server.until("increase(srgm_refit_duration_seconds_count[5m]) > 0")
        server.until('ALERTS{alertname="SrgmReleaseReady"}')
        yield server


@pytest.fixture(scope="module")
def grafana(page, prometheus):
    with chromium() as driver:
        yield Grafana(driver, page, prometheus)


def keep_picture(grafana, name):
    if folder := os.environ.get("SRGM_PICTURES"):
        grafana.save_picture(Path(folder) / f"grafana-{name}.png")


def shown(grafana, project, *titles, **options):
    return grafana.draw("project", project=project, only=titles, **options)["panels"]


def test_a_project_shows_its_verdict_candidate_blockers_and_requirements(grafana, running):
    panels = grafana.draw("project", since="now-60d", project="router")["panels"]
    keep_picture(grafana, "project")
    truth = running.project("router")
    release = truth["release"]
    assert panels["Verdict"]["text"] == "Not ready"
    assert panels["Candidate"]["text"] == release["candidate"]["build"]
    assert panels["Faults not yet found"]["text"] == f"{truth['live']['remaining']['value']:.0f}"
    assert ["A requirement is not met"] in panels["What blocks the release"]["rows"]
    assert [row[:3] for row in panels["Requirements"]["rows"]] == [
        [name, verdict, str(release["requirements"][name]["failures"])]
        for name, verdict in (("critical", "Not met"), ("minor", "Met"))
    ]
    models = panels["How the models compare"]["rows"]
    assert len(models) >= 5 and all(set(figures) != {"–"} for _, *figures in models)
    # The backfilled weeks lead up to what is scraped now.
    curve = [count for count in panels["Failures so far"]["series"]["failures"] if count]
    assert curve == sorted(curve) and len(set(curve)) > 50 and curve[-1] == truth["failures"]


def test_every_graph_has_data_on_a_first_start_and_every_query_has_some(grafana):
    fleet = grafana.draw("fleet")["panels"]
    keep_picture(grafana, "fleet")
    names = ("ci", "steady", "router", "sys1")
    projects = [grafana.draw("project", project=name)["panels"] for name in names]
    keep_picture(grafana, "first-start")
    for name, drawings in (("fleet", [fleet]), ("project", projects)):
        models = [panel for panel in DASHBOARDS[name]["panels"] if panel["type"] != "row"]
        for model in models:
            stem = model["title"].partition("$unit")[0]
            wanted = str.startswith if "$unit" in model["title"] else str.__eq__
            drawn = [p for panels in drawings for title, p in panels.items() if wanted(title, stem)]
            if model["type"] == "table":
                assert any(panel["rows"] for panel in drawn), stem
            else:
                filled = {name for p in drawn for name, values in p["series"].items() if values}
                assert len(filled) >= len(model["targets"]), stem
            assert model["type"] != "timeseries" or any(panel["plotted"] for panel in drawn), stem


def test_what_is_unknown_does_not_read_as_none(grafana):
    titles = ("Verdict", "Candidate", "Open faults", "Flaky results")
    panels = {name: shown(grafana, name, *titles) for name in ("sys1", "ci")}
    texts = {name: [panels[name][title]["text"] for title in titles] for name in panels}
    assert texts == {
        "sys1": ["Not ready", "No builds", "Unknown", "0"],
        "ci": ["No target", "No builds", "1", "1"],
    }


def test_the_unit_is_in_the_title_and_a_chance_is_not_rounded_to_certainty(grafana):
    assert shown(grafana, "ci", "Test time ($unit)")["Test time (second)"]["text"] == "739 K"
    models = "How the models compare"
    for name, chance in (("sys1", "99.9"), ("steady", "> 99.99%")):
        (live,) = (row for row in shown(grafana, name, models)[models]["rows"] if row[0] == "live")
        assert live[3].startswith(chance)


def test_a_short_withdrawal_shows_in_a_long_range(grafana, running, prometheus):
    assert shown(grafana, "steady", "What blocks the release").popitem()[1]["rows"] == [["Nothing"]]
    for event, ready in (({"time": 1e6 + 1, "failures": 10**6}, 0), ({"event": "retract"}, 1)):
        running.post(lines({"project": "steady", "id": "slip", **event}))
        prometheus.until(f'srgm_release_ready{{project="steady"}} == {ready}')
    history = shown(grafana, "steady", "Verdict over time", since="now-30d")["Verdict over time"]
    assert 1 in history["series"]["not ready"]


def test_any_name_shows_its_own_figures_and_links_to_its_own_page(grafana, running):
    for count, name in enumerate(AWKWARD_NAMES, start=1):
        drawn = grafana.draw("project", only=["Failures"], project=name, daemon=running.url)
        assert drawn["panels"]["Failures"]["text"] == str(count), name
        address = drawn["links"]["The project's page"]
        assert parse_qs(urlsplit(address).query) == {"project": [name]}
        assert http(address)[0] == 200


def test_the_fleet_has_one_row_for_each_project_which_links_to_its_dashboard(grafana):
    title = "Projects by readiness"
    table = grafana.draw("fleet", only=[title])["panels"][title]
    rows = {name: rest for name, _, *rest in table["rows"]}
    assert len(rows) == len(table["rows"]) and next(iter(rows)) == "steady"
    assert rows["router"][:3] == ["2.4.0-rc4", "hour", "Not ready"]
    for name, link in zip(rows, table["links"], strict=True):
        chosen = parse_qs(urlsplit(link).query)
        assert (chosen["var-job"], chosen["var-project"]) == (["srgm-stream"], [name])
