import base64
import json
from dataclasses import replace
from urllib.parse import quote

import pytest
from selenium.webdriver.common.keys import Keys

from srgm_stream.domain.text import printable
from srgm_stream.engine.views import Status
from srgm_stream.outputs.report import Section, report
from srgm_stream.web import pages
from tests.daemon import lines, wait_for
from tests.outputs.scenes import (
    AWKWARD_TEXT,
    backtest_of,
    changed,
    scenes,
    telecom,
    troubled_status,
)
from tests.support import PAPERS
from tests.web.browser import Site, press, resize, shown
from tests.web.lab import two_faults

# Anything that sticks out of its card, except inside a table that scrolls by itself.
STRAYS = """
return [...document.querySelectorAll('.card :is(p, dd, li, h2, text, td, th)')].filter(node => {
  const inner = node.getBoundingClientRect(), card = node.closest('.card').getBoundingClientRect();
  return inner.width && !node.closest('.scroll')
    && (inner.left < card.left || inner.right > card.right);
}).map(node => node.textContent)
"""
SAME_AS_SERVED = """
return fetch(location.href).then(answer => answer.text()).then(text => {
  const served = new DOMParser().parseFromString(text, 'text/html');
  return served.querySelector('main').isEqualNode(document.querySelector('main'));
})
"""


@pytest.fixture
def site(driver, monkeypatch):
    monkeypatch.setattr(pages, "_REFRESH_SECONDS", 0.1)
    resize(driver, 1280)
    driver.get_log("browser")
    with Site(Status(scenes())) as served:
        yield served
        driver.get("about:blank")


def visit(driver, site, name):
    driver.get(f"{site.url}/projects/{quote(name, safe='')}")


def listed(driver):
    links = "[...document.querySelectorAll('#projects tr:not([hidden]) a')]"
    return driver.execute_script(f"return {links}.map(link => link.textContent)")


def test_every_page_fits_a_phone_and_a_desktop_and_breaks_no_policy(driver, site, monkeypatch):
    monkeypatch.setattr(pages, "_REFRESH_SECONDS", 60)
    site.current = troubled_status()
    for path in ["/", *(f"/projects/{quote(name, safe='')}" for name in scenes())]:
        driver.get(site.url + path)
        driver.execute_script("document.querySelector('details')?.setAttribute('open', '')")
        for width in (360, 1280):
            resize(driver, width)
            assert driver.execute_script("return document.documentElement.scrollWidth") <= width, (
                path
            )
            assert driver.execute_script(STRAYS) == [], (path, width)
    assert driver.get_log("browser") == []


def test_an_awkward_name_leads_to_its_page(driver, site):
    driver.get(site.url)
    driver.find_element("partial link text", "<script>").click()
    wait_for(lambda: shown(driver, "h1") == printable(AWKWARD_TEXT))
    assert driver.get_log("browser") == []


def test_a_refresh_changes_the_verdict_and_keeps_the_readers_place(driver, site):
    resize(driver, 390)
    visit(driver, site, "ready")
    driver.find_element("css selector", "#models summary").send_keys(Keys.ENTER)
    driver.execute_script("scrollTo(0, 900); document.querySelector('.scroll').scrollLeft = 150")
    heading = driver.execute_script("return document.elementFromPoint(200, 300).closest('.card')")
    top = "return arguments[0].getBoundingClientRect().top"
    before = driver.execute_script(top, heading)
    view = scenes()["ready"]
    withdrawn = changed(view, release=replace(view.assessment.release, ready=False))
    site.current = replace(troubled_status(), projects={"ready": withdrawn})
    wait_for(lambda: shown(driver, ".verdict h2") == "Not ready")
    assert driver.title.startswith("Not ready")
    assert driver.execute_script(top, heading) == pytest.approx(before, abs=1)
    assert driver.execute_script("return document.querySelector('.scroll').scrollLeft") == 150


def test_a_refreshed_page_equals_a_fresh_one(driver, site):
    visit(driver, site, "ready")
    for name in ("no-time", "regression", "no-failures"):
        site.current = Status({"ready": scenes()[name]})
        wait_for(lambda name=name: shown(driver, "h1") == name)
        assert driver.execute_script(SAME_AS_SERVED)


@pytest.mark.parametrize("outage", ["gone", "proxy", "hung"])
def test_ready_leaves_the_screen_while_the_daemon_is_silent(driver, site, outage):
    visit(driver, site, "ready")
    assert "Ready for release" in shown(driver)
    site.outage = outage
    wait_for(lambda: "The daemon is not answering" in shown(driver))
    assert "Ready for release" not in shown(driver) + driver.title
    assert scenes()["ready"].assessment.release.reason not in shown(driver)
    if outage != "hung":
        site.outage = None
        wait_for(lambda: "Ready for release" in shown(driver))
        assert "not answering" not in shown(driver)


def test_a_silent_fleet_calls_no_project_ready(driver, site):
    driver.get(site.url)
    assert "Ready" in shown(driver, "#projects")
    site.outage = "gone"
    wait_for(lambda: "The daemon is not answering" in shown(driver))
    assert "Ready" not in shown(driver, "#projects")


def test_a_missing_project_appears_once_it_has_events(driver, site):
    visit(driver, site, "new")
    assert shown(driver, "h1") == "No such project"
    site.current = Status({"new": changed(scenes()["ready"], project="new")})
    wait_for(lambda: shown(driver, "h1") == "new")


def test_the_filter_finds_a_project_among_a_thousand_and_outlasts_a_refresh(
    driver, site, monkeypatch
):
    monkeypatch.setattr(pages, "_ROWS_A_SECOND", 10_000)
    states = [scenes()["ready"], scenes()["not-ready"]]
    views = {f"p{n}": changed(states[n > 1], project=f"p{n}") for n in range(1_000)}
    site.current = Status(views)
    driver.get(site.url)
    field = driver.find_element("id", "filter")
    field.send_keys("ready")
    assert listed(driver) == ["p0", "p1"]
    site.current = Status(views | {"q": changed(states[0], project="q")})
    wait_for(lambda: listed(driver) == ["p0", "p1", "q"])
    field.send_keys(Keys.BACKSPACE * 5, "P777", Keys.ENTER)
    wait_for(lambda: driver.title.startswith("Not ready: p777"))


def test_the_report_opens_from_a_file_and_prints(driver, site, tmp_path):
    path = tmp_path / "report.html"
    result = backtest_of(telecom(models=("goel-okumoto", "log-normal", "ar")))
    path.write_text(report([Section(scenes()["ready"], result)]), encoding="utf-8")
    driver.get(path.as_uri())
    assert driver.get_log("browser") == []
    assert driver.execute_script(STRAYS) == []
    pdf = base64.b64decode(driver.execute_cdp_cmd("Page.printToPDF", {})["data"])
    assert pdf.count(b"/Type /Page\n") in (3, 4)  # as the fonts have it


def test_the_overview_sorts_by_keyboard_and_stays_sorted(driver, site):
    site.current = Status({name: scenes()[name] for name in ("no-target", "dated", "ready")})
    driver.get(site.url)
    driver.find_element("css selector", "[data-sort=when]").send_keys(Keys.ENTER)
    assert listed(driver) == ["ready", "dated", "no-target"]
    press(driver, Keys.ENTER)
    site.current = Status(
        {name: scenes()[name] for name in ("no-target", "dated", "ready", "no-time")}
    )
    wait_for(lambda: listed(driver) == ["no-target", "no-time", "dated", "ready"])


def test_faults_are_searched_and_a_build_is_chosen(driver, served):
    driver.get(f"{served.url}/projects/lab")
    driver.find_element("name", "search").send_keys("RADAR", Keys.ENTER)
    wait_for(lambda: "wifi-dfs-stall" in (text := shown(driver, "#faults")) and "usb" not in text)
    driver.find_element("link text", "2.4.0-rc2").send_keys(Keys.ENTER)
    wait_for(lambda: shown(driver, ".question") == "Can we ship build 2.4.0-rc2?")


def test_a_dropped_file_gets_a_first_look_and_then_a_verdict(driver, served):
    drop = """
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([arguments[0]], 'weeks.csv'));
    document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}));
    """
    driver.get_log("browser")
    driver.get(f"{served.url}/first-look")
    driver.execute_script(drop, (PAPERS / "telecom-weekly.csv").read_text())
    wait_for(lambda: "What each target would take" in shown(driver))
    driver.find_element("name", "target").send_keys("0.125", Keys.ENTER)
    wait_for(lambda: shown(driver, ".verdict h2") == "Ready for release")
    assert driver.find_element("id", "download").get_attribute("href").startswith("blob:")
    assert driver.get_log("browser") == []
    assert served.project("weeks") is None


def test_a_refresh_does_not_change_the_fault_that_a_dialog_decides_on(driver, served):
    served.post(lines(*two_faults("moving")))
    driver.get(f"{served.url}/projects/moving")
    driver.find_element("css selector", "[aria-label='Triage usb-timeout']").click()
    served.post(lines({"project": "moving", "time": 450, "fingerprint": "new", "build": "1.0"}))
    driver.execute_script("refresh()")
    wait_for(lambda: "3 open" in driver.execute_script("return main.textContent"))
    driver.find_element("css selector", "dialog [value=waive]").click()
    driver.find_element("css selector", "dialog [name=by]").send_keys("board")
    driver.find_element("css selector", "dialog [name=reason]").send_keys("rare", Keys.ENTER)
    wait_for(lambda: "Recorded: waive usb-timeout" in shown(driver, "#done"))
    listing = json.loads(served.get("/api/v1/projects/moving/faults?state=waived")[1])
    assert [fault["name"] for fault in listing["faults"]] == ["usb-timeout"]


def test_enter_in_the_search_box_stays_on_the_overview_or_finds_the_project(driver, site):
    driver.get(site.url)
    driver.find_element("css selector", "input[type=search]").send_keys("late-b", Keys.ENTER)
    assert "No such project" not in shown(driver) and "late-burst" in shown(driver)


@pytest.mark.parametrize("path", ["/sign-in", "/first-look/", "/projects/lab?state=Open", "/none"])
def test_a_browser_never_gets_raw_json(driver, served, path):
    driver.get(served.url + path)
    assert driver.execute_script("return document.contentType") == "text/html"
