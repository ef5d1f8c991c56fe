import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.web import first_look
from srgm_stream.web.first_look import Busy, FirstLook, Upload
from tests.support import PAPERS
from tests.web.calls import call

WEEKS = (PAPERS / "telecom-weekly.csv").read_bytes()


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    assert not list(tmp_path.iterdir())


def test_several_files_are_assessed_together_whatever_their_names():
    suite = (
        '<testsuite timestamp="2026-03-0{0}T10:00:00"><testcase name="t" time="3600"/></testsuite>'
    )
    names = ("../../*.xml", "numpy.py", "numpy.py", "")
    files = [Upload(name, suite.format(day).encode()) for day, name in enumerate(names, 1)]
    answer = FirstLook().assess(files, {"target_mttf": "0.1", "unit": ""})
    (project,) = answer["projects"]
    assert (project["exposure"], project["release"]["target_intensity"]) == (4, 10)
    assert "(2) numpy.py" in answer["report"] and "2026-03-01 to 2026-03-04" in answer["report"]


def test_a_bad_file_is_named_as_it_was_uploaded():
    with pytest.raises(InputError, match=r"^weeks\.csv, line 3: "):
        FirstLook().assess([Upload("weeks.csv", b"time,failures\n1,4\n2,-5\n")], {})


def test_no_setting_can_name_a_file_on_the_server():
    with pytest.raises(InputError, match="unknown setting 'similar'"):
        FirstLook().assess([Upload("a.csv", WEEKS)], {"similar": str(PAPERS / "data7-daily.csv")})


def test_a_slow_look_is_stopped_and_others_wait_for_no_one(tmp_path, monkeypatch):
    monkeypatch.setattr(first_look, "_WORKER", ("sleep", "60"))
    monkeypatch.setattr(first_look, "TIME_LIMIT_SECONDS", 2)
    looks = FirstLook()
    with ThreadPoolExecutor(2) as pool:
        tries = [pool.submit(looks.assess, [Upload("a.csv", WEEKS)], {}) for _ in range(2)]
    errors = {type(each.exception()): str(each.exception()) for each in tries}
    assert "limited to 2 seconds" in errors[InputError] and Busy in errors


def test_the_route_obeys_the_write_guard(served):
    request = {"url": f"{served.url}/api/v1/first-look", "files": {"file": WEEKS}}
    assert call("POST", **request, headers={"Origin": "https://example.com"}).status_code == 403
