import json
from urllib.parse import quote
from xml.etree import ElementTree

import jsonschema
import pytest
from lxml import html
from openapi_spec_validator import validate

from srgm_stream.web import remote
from srgm_stream.web.addresses import API, address
from srgm_stream.web.app import make_app
from srgm_stream.web.client import Client
from tests.daemon import lines, wait_for
from tests.support import PAPERS
from tests.web.calls import call, run
from tests.web.lab import two_faults


def quiet(project, **labels):
    """Enough test time without a failure to be ready."""
    rows = ({"project": project, "time": 100 * n, "event": "progress"} for n in range(1, 6))
    return lines(*({**row, **labels} for row in rows))


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_the_gate_route_passes_only_a_build_that_is_ready(served, method):
    served.post(quiet("gated", build="7"))

    def status(tail):
        return call(method, f"{served.url}{API}/{tail}", content=b"{}").status_code

    assert [status("gated/gate"), status("gated/gate?candidate=7")] == [200, 200]
    assert [status("gated/gate?candidate=8"), status("lab/gate")] == [412, 412]
    assert [status("gated/gate?candidate="), status("gated/gate?build=8")] == [400, 400]
    assert status("unheard-of/gate") == 404


def test_the_gate_command_asks_about_the_candidate(served, capsys):
    served.post(quiet("asked", build="7"))
    gate = ("gate", "--url", served.url, "--project", "asked", "--candidate")
    assert [run(capsys, *gate, build)[0] for build in ("7", "8", "")] == [0, 1, 2]
    code, text = run(capsys, "gate", "--url", served.url, "--project", "lab", "--markdown")
    assert code == 1 and "lab, build 2.4.0-rc4: NOT READY" in text and "`wifi-roam-drop`" in text


def test_a_daemon_that_ignores_the_candidate_is_not_believed(served, capsys, monkeypatch):
    served.post(quiet("ignored", build="7"))
    monkeypatch.setattr(remote, "address", lambda root, name, **query: address(root, name))
    code, text = run(capsys, "gate", "--url", served.url, "--project", "ignored", "--candidate", 8)
    assert code == 2 and "not about the build '8'" in text


@pytest.mark.parametrize(
    "name", ["..", ".", "-", "a/b", "/a//b/", "a/../b", "x/gate", "x/faults", "x/badge.svg", "?#%é"]
)
def test_every_name_is_reachable(served, name):
    served.post(quiet(name) + lines(*two_faults("x")))
    assert call("GET", served.url + address(API, name)).json()["project"] == name
    assert call("GET", served.url + address(API, name, "gate")).json()["project"] == name
    assert remote.fetch_faults(Client(served.url), name).faults == ()
    rows = html.fromstring(served.get("/")[1]).xpath("//table[@id='projects']//a")
    (link,) = (row.get("href") for row in rows if row.text_content() == name)
    assert html.fromstring(call("GET", served.url + link).text).findtext(".//h1/bdi") == name


def test_a_name_that_ends_like_a_route_never_answers_for_another_project(served):
    served.post(quiet("y/gate"))
    assert json.loads(served.get(f"{API}/y/gate")[1])["failures"] == 0
    served.post(lines(*two_faults("y")))
    assert served.get(f"{API}/y/gate")[0] == 412
    assert served.project("y/gate")["project"] == "y/gate"


def test_the_badge_keeps_a_name_as_text(served):
    name = '<b a="1">&amp;'
    served.post(quiet(name))
    answer = call("GET", f"{served.url}{API}/{quote(name, safe='')}/badge.svg")
    texts = ElementTree.fromstring(answer.text).iterfind(".//{*}text")
    assert answer.headers["Content-Type"].startswith("image/svg+xml")
    assert [text.text for text in texts] == [name, "ready"]


def test_the_query_labels_the_events_that_name_nothing(served):
    rows = lines({"time": 1, "fingerprint": "a"}, {"time": 2, "fingerprint": "b", "rig": "own"})
    served.post(rows, query="?project=labelled&build=9&rig=arm&component=ui&run=4")
    faults = remote.fetch_faults(Client(served.url), "labelled").faults
    seen = {(f.name, f.last_seen.build, f.last_seen.rig, f.component) for f in faults}
    assert seen == {("a", "9", "arm", "ui"), ("b", "9", "own", "ui")}


def test_ten_thousand_faults_come_in_pages(served, capsys):
    rows = ({"time": n + 1, "fingerprint": f"fault-{n}"} for n in range(10_000))
    served.post(lines(*rows), query="?project=vast")
    first = call("GET", f"{served.url}{API}/vast/faults").json()
    assert (len(first["faults"]), first["total"], first["next_offset"]) == (100, 10_000, 100)
    found = call("GET", f"{served.url}{API}/vast/faults?search=FAULT-999&offset=10").json()
    assert (len(found["faults"]), found["total"], found["next_offset"]) == (1, 11, None)
    for query in ("limit=0", "offset=-1", "offset=²", "state=closed"):
        assert call("GET", f"{served.url}{API}/vast/faults?{query}").status_code == 400
    assert len(served.get("/projects/vast")[1]) < 150_000
    _, text = run(capsys, "faults", "--url", served.url, "--project", "vast", "--json")
    assert len({fault["name"] for fault in json.loads(text)["faults"]}) == 10_000
    call("DELETE", f"{served.url}{API}/vast")


def test_a_project_is_deleted_but_not_from_another_site(served):
    served.post(quiet("done"))
    url = f"{served.url}{API}/done"
    assert call("DELETE", url, headers={"Origin": "https://example.com"}).status_code == 403
    assert call("DELETE", f"{url}/faults").status_code == 404
    assert call("DELETE", url).json() == {"deleted": "done"}
    assert [call(method, url).status_code for method in ("GET", "DELETE")] == [404, 404]


def closed(schema):
    """The schema, made to refuse the fields that it does not describe."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    strict = {"additionalProperties": False} if "properties" in schema else {}
    return {**strict, **{key: closed(value) for key, value in schema.items()}}


def test_the_description_is_valid_and_matches_every_real_answer(served):
    description = call("GET", f"{served.url}/api/v1/openapi.json").json()
    validate(description)
    served.post(lines(*two_faults("described")) + quiet("met") + quiet("gone"))
    wait_for(lambda: not served.project("lab")["refit_pending"])
    waiver = {"project": "described", "action": "waive", "fault": "BUG-7", "reason": "minor"}
    upload = {"file": (PAPERS / "telecom-weekly.csv").read_bytes()}
    project, checked = f"{API}/{{name}}", set()
    requests = [
        *(("post", "/api/v1/triage", "", {"json": {**waiver, "fault": f}}) for f in ("BUG-7", "?")),
        *(
            ("post", "/api/v1/events", "", {"content": body, "params": {"project": "junk"}})
            for body in (quiet("met"), "junk")
        ),
        ("post", "/api/v1/first-look", "", {"files": upload}),
        ("post", "/api/v1/first-look", "", {}),
        ("post", "/api/v1/files", "", {"files": upload, "params": {"project": "posted"}}),
        ("post", "/api/v1/files", "", {}),
        *(("delete", project, "gone", {}),) * 2,
        *(("post", f"{project}/gate", name, {}) for name in ("met", "lab")),
        *(
            ("get", path, name, {})
            for path in description["paths"]
            for name in ("lab", "described", "met", "gone")
            if "get" in description["paths"][path]
        ),
    ]
    for method, path, name, options in requests:
        answer = call(method, served.url + path.format(name=name), **options)
        media = answer.headers["Content-Type"].partition(";")[0]
        expected = description["paths"][path][method]["responses"][str(answer.status_code)]
        schema = {**expected["content"][media]["schema"], "components": description["components"]}
        value = answer.json() if media == "application/json" else answer.text
        jsonschema.Draft202012Validator(closed(schema)).validate(value)
        checked.add((method, path))
    paths = description["paths"].items()
    assert checked == {(m, path) for path, item in paths for m in item if m != "parameters"}
    rules = make_app(None, loopback=True).url_map.iter_rules()
    routes = {rule.rule for rule in rules if not rule.endpoint.startswith("pages.")}
    assert {route.replace("<name:path>", "{name}") for route in routes} <= dict(paths).keys()
