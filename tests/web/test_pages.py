import re
from dataclasses import replace
from urllib.parse import unquote

import pytest
from lxml import html

from srgm_stream.domain.events import Reject
from srgm_stream.domain.text import printable
from srgm_stream.engine.views import Status
from srgm_stream.outputs.answers import short_reason
from srgm_stream.outputs.fault_list import FaultFilter
from srgm_stream.outputs.report import Section, Source, report
from srgm_stream.web import pages
from tests.outputs.scenes import (
    AWKWARD_TEXT,
    backtest_of,
    changed,
    from_events,
    scenes,
    telecom,
    troubled_status,
    view_of,
)

SITE = pages.Site()


def text_of(node):
    return " ".join(node.text_content().split())


def main_of(page):
    return html.fromstring(page).find(".//main")


def served(name, status=None):
    page = pages.ProjectPage(name, SITE, FaultFilter(limit=pages.FAULTS_SHOWN))
    return pages.project_page(scenes()[name], status or Status(), page)


def page_of(name, status=None):
    return main_of(served(name, status))


def overview(status):
    return pages.overview_page(status, SITE)


def section(name, backtest=None):
    return Section(scenes()[name], backtest)


def test_every_state_gives_a_page_and_a_report_with_no_broken_figure():
    for name, view in scenes().items():
        for page in (served(name), report([section(name)])):
            main = main_of(page)
            markup = html.tostring(main, encoding="unicode")
            assert not re.search(r"\b(nan|inf|None)\b", markup), name
            assert text_of(main.find_class("reason")[0]) == short_reason(view.assessment), name


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("ready", "Ready for release"),
        ("not-ready", "Not ready"),
        ("open-faults", "Not ready"),
        ("no-target", "No release target"),
    ],
)
def test_the_verdict_comes_first_and_the_models_fold_away(name, verdict):
    page = page_of(name)
    assert text_of(page.find(".//h2")) == verdict
    assert page.get_element_by_id("models").get("open") is None


def test_the_page_answers_three_questions_and_then_gives_the_evidence():
    assert [text_of(node) for node in page_of("lab").xpath(".//h2")][:6] == [
        "Not ready",
        "What blocks it, and who can clear it",
        "When",
        "Requirements",
        "Builds",
        "Faults",
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dated", "2127-02-03"),
        ("dated", "2 flaky results"),
        ("open-faults", "2 open faults"),
        ("late-burst", "Readiness was withdrawn"),
        ("regression", "Regression: the failure intensity jumped after 37 units"),
        ("no-trajectory", "The charts will appear after the next refit"),
        ("pending", "Refit pending"),
        ("no-models", "No model was chosen"),
        ("no-failures", "No model has an estimate"),
        ("no-target", "What each target would take"),
        ("lab", "Can we ship build 2.4.0-rc4?"),
        ("lab", "Requirement 'radio' Test team and developers"),
        ("ready", "goel-okumoto 226.4 1.6 (0.973 to 2.22)"),
        ("not-ready", "(failure 16)"),
        pytest.param(AWKWARD_TEXT, "Showing 1 of 12", id="rejected"),
    ],
)
def test_the_page_tells_of(name, words):
    assert words in text_of(page_of(name))


def test_users_text_stays_text():
    for page in (
        served(AWKWARD_TEXT, Status(config_error=AWKWARD_TEXT)),
        overview(troubled_status()),
        pages.missing_page(AWKWARD_TEXT, SITE),
        report([section(AWKWARD_TEXT)] * 2, [Source(AWKWARD_TEXT)]),
    ):
        main = main_of(page)
        assert printable(AWKWARD_TEXT) in main.text_content()
        assert "<script>alert" not in page and "\x1b" not in page and "\u202e" not in page


def test_a_name_that_is_not_unicode_can_still_be_served():
    view = changed(scenes()["ready"], project="caf\udce9")
    assert rb"caf\udce9" in overview(Status({"caf\udce9": view})).encode()


def test_the_overview_links_each_project_by_its_whole_encoded_name():
    links = main_of(overview(Status(scenes()))).xpath(".//table[@id='projects']//@href")
    names = [link.removeprefix("/projects/") for link in links]
    assert sorted(map(unquote, names)) == sorted(scenes())
    assert all(re.fullmatch(r"[\w%.~-]+", name, re.ASCII) for name in names)
    assert scenes()[names[0]].assessment.regression.active


def test_the_overview_shows_the_daemons_health():
    text = text_of(main_of(overview(troubled_status())))
    for words in (
        "the disk is full",
        "unknown key 'tagret'",
        "no broker answers Down",
        "4,100 entries to read Behind",
        "Up 12,400 3 9",
        "the line is not JSON rig.jsonl, line 812",
        "4 refits waiting",
        "still reading",
    ):
        assert words in text


def test_a_project_page_warns_of_what_may_make_it_stale():
    assert not page_of("ready").find_class("notice")
    assert "kafka:failures is down" in text_of(page_of("ready", troubled_status()))


def test_an_empty_overview_says_so():
    assert "No event has arrived yet" in text_of(main_of(overview(Status())))


def test_a_vast_fleet_is_counted_whole_and_listed_in_part():
    views = {f"p{n}": changed(scenes()["ready"], project=f"p{n}") for n in range(5_000)}
    page = overview(Status(views | {"regression": scenes()["regression"]}))
    main = main_of(page)
    rows = main.xpath(".//table[@id='projects']/tbody/tr")
    assert len(rows) == pages.MOST_ROWS and text_of(rows[0]).startswith("regression")
    assert text_of(main.find_class("counts")[0]).startswith("Ready5,000 Not ready1")
    assert "Only the first 2,000 are listed" in text_of(main)
    assert len(page) < 1_500_000


def test_the_report_stands_alone_and_holds_the_backtest():
    result = backtest_of(telecom(models=("goel-okumoto", "log-normal", "ar")))
    page = html.fromstring(report([section("ready", result), section("no-target")]))
    assert not page.xpath("//script | //@src")
    assert set(page.xpath("//@href")) == {"data:,", "#project-1", "#project-2"}
    first, second = page.xpath("//article")
    drawn = [text_of(title) for title in first.xpath(".//figure[.//svg]//h3")]
    assert drawn[4:] == ["u-plot", "y-plot", "Prequential likelihood ratio"]
    assert "The best predictor was log-normal" in text_of(first)
    assert len(second.xpath(".//figure")) == 4


@pytest.mark.parametrize(
    ("failures", "words"), [(1, "nothing to backtest"), (2, "No model had an estimate")]
)
def test_the_report_says_why_there_is_no_backtest(failures, words):
    project = from_events([{"time": 1 + n} for n in range(failures)], models=("goel-okumoto",))
    assert words in report([section("one-failure", backtest_of(project))])


def test_models_that_predict_alike_have_no_likelihood_ratio():
    result = backtest_of(telecom(models=("goel-okumoto", "musa-basic")))
    assert "It takes two models" in report([section("ready", result)])


def test_an_archived_project_is_listed_last_and_not_counted():
    views = {"not-ready": replace(scenes()["not-ready"], archived=True), "ready": scenes()["ready"]}
    main = main_of(overview(Status(views)))
    assert text_of(main.find_class("counts")[0]).startswith("Ready1 Not ready0")
    assert text_of(main.xpath(".//table[@id='projects']/tbody/tr")[-1]).startswith(
        "not-ready Archived"
    )


def test_the_overview_names_a_project_whose_events_were_lost():
    loss = Reject("store", None, "/srv/state/events.sqlite lacks 20 events", project="vanished")
    text = text_of(main_of(overview(Status(losses=(loss,)))))
    assert ".../events.sqlite lacks 20 events" in text and "vanished" in text


def test_the_report_names_its_sources_and_their_dates():
    page = report([section("lab")], [Source("/srv/lab/logs", [0.0, 86_400.0])])
    text = text_of(main_of(page))
    assert ".../logs: 2 files, last changed 1970-01-01 to 1970-01-02" in text
    assert "2026-03-02 to 2026-03-25" in text


def test_a_remedy_shows_its_command_as_code():
    assert page_of("open-faults").findtext(".//*[@class='remedy']/code") == "srgm-stream triage"


def test_the_effort_that_explains_the_failures_is_named_as_text():
    effort = [1, 5, 2, 6, 1, 4, 2, 5]
    rows = [
        {"time": n + 1, "failures": round(8 * spent * 0.7**n), "effort": (("<i>hours", spent),)}
        for n, spent in enumerate(effort)
    ]
    view = view_of(from_events(rows, covariates=("<i>hours",), models=("covariate",)), "effort")
    assert "Effort that matters: <i>hours" in text_of(main_of(report([Section(view)])))
