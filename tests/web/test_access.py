"""A daemon with both tokens and a prefix, reached directly and through nginx."""

import re
from types import SimpleNamespace
from urllib.parse import quote

import pytest
import yaml
from selenium.webdriver.common.keys import Keys

from tests.daemon import Daemon, lines, wait_for, write_config
from tests.monitoring import _Server as Server
from tests.support import program
from tests.web.browser import press, resize, shown
from tests.web.calls import call, run
from tests.web.lab import two_faults
from tests.web.proxy import PASSWORD, USER, manual_block, nginx

READ, WRITE = "read-s3cret", "write-s3cret"
READER, WRITER = ({"Authorization": f"Bearer {token}"} for token in (READ, WRITE))
PROJECT = "/api/v1/projects/lab"
GUARDED = (
    *("/", "/projects/lab", "/first-look", "/metrics", "/api/v1/projects", "/api/v1/openapi.json"),
    *(PROJECT + part for part in ("", "/faults", "/gate", "/badge.svg")),
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private-folder")
    for name, text in {"read": READ, "write": WRITE, "login": f"{USER}:{PASSWORD}"}.items():
        (folder / name).write_text(text + "\n")
    (folder / "lab.jsonl").write_text(lines(*two_faults("lab")) + "junk\n")
    config = write_config(
        folder,
        url_prefix="/srgm",
        token_file="write",
        read_token_file="read",
        defaults={"target_intensity": 1, "max_open_faults": 0, "models": ["none"]},
        sources=[
            {"path": str(folder / "lab.jsonl")},
            {"path": str(folder / "absent/rig.csv"), "project": "lab"},
        ],
    )
    running = Daemon(folder, "--config", config).start()
    try:
        with nginx(folder, running.url) as origin:
            yield SimpleNamespace(folder=folder, direct=running.url, origin=origin, daemon=running)
    finally:
        running.kill()
    running.check_log()
    assert READ not in running.log


@pytest.mark.parametrize("prefix", ["", "/srgm"])
def test_the_read_token_guards_all_but_the_health_routes(site, prefix):
    def statuses(paths, **options):
        return {call("GET", site.direct + prefix + path, **options).status_code for path in paths}

    assert statuses(["/-/healthy", "/-/ready"]) == {200}
    assert statuses([*GUARDED, "/projects/unheard-of"]) == {401}
    assert statuses(GUARDED, headers={"Authorization": "Bearer wrong"}) == {401}
    for credentials in ({"headers": READER}, {"headers": WRITER}, {"auth": ("anyone", READ)}):
        assert statuses(GUARDED, **credentials) == {200, 412}


def test_a_reader_cannot_write(site):
    signed_in = call("POST", f"{site.direct}/sign-in", data={"token": WRITE})
    cookie = {"Cookie": signed_in.headers["Set-Cookie"].partition(";")[0]}
    assert WRITE not in cookie["Cookie"]
    assert call("GET", site.direct + PROJECT, headers=cookie).status_code == 200
    writes = [("POST", f"/api/v1/{name}") for name in ("events", "triage", "first-look")]
    for method, path in (*writes, ("DELETE", PROJECT)):
        for credentials in ({"headers": READER}, {"headers": cookie}, {"auth": ("anyone", WRITE)}):
            assert call(method, site.direct + path, **credentials).status_code == 401


@pytest.mark.parametrize("back", ["//example.com", "https://example.com", "/projects/../../x"])
def test_signing_in_leads_only_to_our_own_pages(site, back):
    answer = call("POST", f"{site.direct}/sign-in", data={"token": READ, "back": back})
    assert answer.headers["Location"] == "/srgm/"


def test_readers_see_no_path_of_the_server_and_links_keep_the_prefix(site):
    texts = {path: call("GET", site.direct + path, headers=READER).text for path in GUARDED}
    assert ".../lab.jsonl" in texts["/"] and ".../lab.jsonl" in texts[PROJECT]
    assert [path for path, text in texts.items() if "private-folder" in text] == []
    links = re.findall(r'(?:href|action)="(/[^"]*)"', "".join(texts.values()))
    assert len(links) > 10 and all(link.startswith("/srgm/") for link in links)


def test_every_command_passes_the_proxy(site, capsys):
    folder, where = site.folder, ("--url", f"{site.origin}/srgm", "--project", "sent")
    (folder / "sent.jsonl").write_text(lines(*two_faults("sent")))
    proxy = (*where, "--login-file", folder / "login", "--ca-file", folder / "ca.crt")
    reader, writer = ((*proxy, "--token-file", folder / name) for name in ("read", "write"))
    assert run(capsys, "send", *writer, folder / "sent.jsonl")[0] == 0
    assert run(capsys, "gate", *reader)[0] == 1
    assert "usb-timeout" in run(capsys, "faults", *reader)[1]
    assert run(capsys, "triage", *reader, "fix", "BUG-7", "--reason", "done")[0] == 2
    for fault in ("BUG-7", "usb-timeout"):
        assert run(capsys, "triage", *writer, "fix", fault, "--reason", "done")[0] == 0
    assert run(capsys, "gate", *reader)[0] == 0


def test_each_missing_credential_is_named(site, capsys, monkeypatch):
    def gate(origin):
        return run(capsys, "gate", "--url", f"{origin}/srgm/", "--project", "lab")[1]

    assert "--ca-file" in gate(site.origin)
    monkeypatch.setenv("SRGM_CA_FILE", str(site.folder / "ca.crt"))
    assert "--login-file" in gate(site.origin)
    with_login = site.origin.replace("//", f"//{USER}:{quote(PASSWORD)}@")
    refusal = gate(with_login)
    assert "read token" in refusal and USER not in refusal
    monkeypatch.setenv("SRGM_TOKEN", READ)
    assert "lab: NOT READY" in gate(with_login)


def test_prometheus_scrapes_with_the_token(site, tmp_path):
    config = yaml.safe_load(manual_block("yaml"))
    config["scrape_configs"][0].update(
        authorization={"credentials_file": str(site.folder / "read")},
        static_configs=[{"targets": [site.origin.removeprefix("https://")]}],
        scheme="https",
        tls_config={"ca_file": str(site.folder / "ca.crt")},
        metrics_path="/srgm/metrics",
        scrape_interval="1s",
    )
    with Server(tmp_path, program("prometheus"), config) as prometheus:
        query = f"{prometheus.url}/api/v1/query?query=srgm_release_ready"
        found = wait_for(lambda: call("GET", query).json()["data"]["result"])
    assert "lab" in [series["metric"]["project"] for series in found]


def test_a_reviewer_signs_in_and_decides_by_keyboard_through_the_proxy(site, driver):
    site.daemon.post(lines(*two_faults("..")), WRITER)
    resize(driver, 390)
    driver.get(site.origin.replace("//", f"//{USER}:{quote(PASSWORD)}@") + "/srgm/")
    driver.get(f"{site.origin}/srgm/projects/-?project=..")
    driver.find_element("name", "token").send_keys("wrong", Keys.ENTER)
    wait_for(lambda: "That is not the token" in shown(driver))
    driver.find_element("name", "token").send_keys(READ, Keys.ENTER)
    wait_for(lambda: shown(driver, "h1") == "..")
    for _ in range(40):
        press(driver, Keys.TAB)
        if driver.switch_to.active_element.get_attribute("aria-label") == "Triage usb-timeout":
            break
    press(driver, Keys.ENTER)
    assert not driver.find_elements("css selector", "dialog [name=decision]:checked")
    driver.find_element("css selector", "dialog [value=waive]").send_keys(Keys.SPACE)
    driver.find_element("css selector", "dialog [name=reason]").send_keys("<i>rare</i>")
    press(driver, Keys.TAB, Keys.TAB, "board", Keys.TAB, READ, Keys.ENTER)
    wait_for(lambda: "That is not the write token" in shown(driver, "dialog"))
    press(driver, Keys.BACKSPACE * len(READ), WRITE, Keys.ENTER)
    wait_for(lambda: "<i>rare</i>" in shown(driver, "#audit"))
    assert "1 waived" in shown(driver, "#faults")
    driver.find_element("css selector", "nav button").click()
    wait_for(lambda: shown(driver, "h1") == "Sign in")
