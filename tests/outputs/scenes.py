"""Views of projects in every state that the outputs must show."""

import json
from dataclasses import replace
from datetime import UTC
from functools import cache

import msgspec
import numpy as np

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.analysis.views import full_view
from srgm_stream.config.schema import Config
from srgm_stream.diagnostics.backtest import backtest
from srgm_stream.domain.estimates import Estimate, Regression
from srgm_stream.domain.events import Event, Reject
from srgm_stream.domain.faults import Decision, Fault, FaultList, Sighting
from srgm_stream.domain.release import Blocker, Release
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.refit import chosen_models
from srgm_stream.engine.views import SourceView, Status
from srgm_stream.formats import ReadOptions, read_message
from tests.support import AWKWARD, PAPERS
from tests.web.lab import SETTINGS, lab_events

AWKWARD_TEXT = "a/b \"q\" 'r' <script>alert(1)</script> &amp; {{7*7}} [red]?#% \x1b[31m\n\u202e試験"


def from_file(path, **settings):
    config = Config(defaults=Settings(**settings))
    return load_portfolio([(str(path), ReadOptions())], config).configured("default")


def from_events(rows, **settings):
    portfolio = Portfolio(lambda name: Settings(**settings))
    assert not portfolio.admit([Event("default", **row) for row in rows], [], "test").rejects
    return portfolio.configured("default")


def decaying(faults, scale, **settings):
    """A campaign of Goel-Okumoto failure times that lasts three times `scale`."""
    times = np.sort(np.random.default_rng(1).exponential(scale, faults))
    rows = [{"time": time} for time in times[times < 3 * scale].tolist()]
    return from_events([*rows, {"time": 3 * scale, "event": "progress"}], **settings)


def view_of(project, name):
    return changed(full_view(project, charts=True), project=name)


@cache
def lab():
    rows = "".join(json.dumps(row) + "\n" for row in lab_events()).encode()
    events = read_message(rows, "lab", ReadOptions(), lambda name: UTC).events
    portfolio = Portfolio(lambda name: msgspec.convert(SETTINGS, Settings))
    assert not portfolio.admit(events, [], "lab").rejects
    return portfolio.configured("default")


def awkward_faults():
    name = AWKWARD_TEXT
    seen = Sighting(1.0, None, name, name)
    fault = Fault(name, "id", "open", 2, seen, seen, name, name, name, 0.5, True, True, True, False)
    decision = Decision("amend", name, name, name, None, name, name)
    return FaultList((fault,), (decision,), 4, ((name, 0.5), ("", 0.5)))


def changed(view, **fields):
    return replace(view, assessment=replace(view.assessment, **fields))


def backtest_of(project):
    return backtest(project.history(), project.settings, chosen_models(project.settings))


def telecom(**settings):
    return from_file(PAPERS / "telecom-weekly.csv", unit="week", **settings)


@cache
def scenes():
    """Each view by its project's name."""
    weeks = [{"time": week, "failures": 1000 * 10 ** (6 - week)} for week in range(1, 7)]
    faults = [{"time": 1 + n, "fingerprint": f"f{n}"} for n in range(3)]
    faults += [{"time": 5, "event": "fix", "fingerprint": "f0"}, {"time": 90, "event": "progress"}]
    musa = PAPERS / "musa-sys1-intervals.csv"
    projects = {
        "ready": telecom(target_intensity=8),
        "not-ready": from_file(musa, unit="CPU second", target_mttf=10_000, mission_time=600),
        "no-target": from_file(PAPERS / "data7-daily.csv", unit="day"),
        "bound-rule": telecom(target_intensity=4, release_rule="bound"),
        "lab": lab(),
        "no-failures": from_file(AWKWARD / "no-failures.csv", target_intensity=0.5),
        "no-growth": from_file(AWKWARD / "no-growth.csv", target_intensity=1),
        "late-burst": from_file(AWKWARD / "late-burst.csv", target_intensity=1),
        "no-time": from_events([{"time": 0}], target_intensity=1),
        "one-failure": from_events([{"time": 3}], target_intensity=1),
        "no-models": telecom(models=("none",)),
        "open-faults": from_events(faults, target_intensity=1, max_open_faults=0, unit="hour"),
        "tiny": decaying(200, 1e-9, target_intensity=1e9, unit="year"),
        "huge": decaying(200, 1e12, target_intensity=1e-11, unit="ns"),
        "many": from_events(weeks, target_intensity=5, unit="week"),
    }
    views = {name: view_of(project, name) for name, project in projects.items()}
    ready, waiting = views["ready"], views["not-ready"]
    needs = Release(
        ready=False,
        reason="The intensity may still be above the target.",
        exposure_needed=Estimate(41_000, 18_000, 96_000),
        failure_free_needed=25_000,
        outlook="At the present trend the target is within reach.",
        expected_date="2127-02-03",
        rule="bound",
        target_intensity=1e-4,
        blockers=(Blocker("evidence", "The intensity may still be above the target.", "Test on."),),
    )
    reject = Reject(AWKWARD_TEXT, 7, f"the time {AWKWARD_TEXT} is no number", "x" * 5000)
    variants = {
        "dated": changed(waiting, release=needs, flaky_tests=2),
        "no-trajectory": replace(
            changed(ready, refit_pending=True, models={}, trend=None), trajectory=None
        ),
        "pending": changed(ready, refit_pending=True, exposure=40.0, failures=240),
        "retracted": changed(ready, refit_pending=True, exposure=10.0, failures=90),
        "regression": changed(views["late-burst"], regression=Regression(True, 1, 37.0)),
        "long-" + "name" * 60: changed(waiting, unit="W" * 120),
        AWKWARD_TEXT: replace(changed(waiting, unit=AWKWARD_TEXT, rejected=12), rejects=(reject,)),
    }
    variants[AWKWARD_TEXT] = replace(variants[AWKWARD_TEXT], faults=awkward_faults())
    return views | {name: changed(view, project=name) for name, view in variants.items()}


def troubled_status():
    reject = Reject("rig.jsonl", 812, "the line is not JSON", '{"time": 4o}')
    sources = (
        SourceView("logs/", accepted=12_400, duplicate=3, rejected=9, rejects=(reject,)),
        SourceView("kafka:failures", up=False, detail="no broker answers"),
        SourceView("redis:rigs", behind=True, detail="4,100 entries to read", accepted=77),
    )
    return Status(scenes(), sources, False, "the disk is full", "line 3: unknown key 'tagret'", 4)
