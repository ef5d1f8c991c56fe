"""Reports of runs that were interrupted, crashed or never began."""

import json
import subprocess
import sys

import pytest

import srgm_stream

HEAD = 'timestamp="2026-03-0{}T09:00:00"'
PASS = '<testcase classname="a" name="works" time="3600"/>'


@pytest.fixture
def judge(tmp_path):
    """The assessment of these reports. Test time is ample, so only a fault can block."""

    def assess(*texts, names=()):
        for number, text in enumerate(texts):
            path = tmp_path / "reports" / (names[number] if names else f"{number}.xml")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        found = srgm_stream.analyze(tmp_path / "reports", target_mttf=0.01, models="none")
        return found["default"]

    return assess


def junit(cases, day=1):
    return f'<testsuite name="unit" {HEAD.format(day)}>{PASS}{cases}</testsuite>'


def playwright(cases):
    suite = f'<testsuite name="a.spec.ts" hostname="chromium">{PASS}{cases}</testsuite>'
    return f'<testsuites id="" name="" skipped="1">{suite}</testsuites>'


def robot(*tests, status="PASS", text="", errors="", day=1):
    cases = "".join(
        f'<test name="t{n}"><kw name="Mine"><kw name="Step"><status status="{keyword}"/></kw>'
        f'<status status="PASS"/></kw>'
        f'<status status="{outcome}" elapsed="3600">{said}</status></test>'
        for n, (keyword, outcome, said) in enumerate(tests)
    )
    end = f'<status status="{status}" start="2026-03-0{day}T09:00:00">{text}</status>'
    suite = f'<suite name="Top">{cases}{end}</suite>'
    return f'<robot generator="Robot 7">{suite}<errors>{errors}</errors></robot>'


def with_testng(kind, message=""):
    return (
        '<testng-results><suite name="s"><test name="t"><class name="c">'
        '<test-method name="a" status="PASS" duration-ms="3600000"/>'
        f'<test-method name="b" status="SKIP"><exception class="{kind}"><message>{message}'
        "</message></exception></test-method></class></test></suite></testng-results>"
    )


def trx(day, assembly=None, crash=""):
    result = f'<UnitTestResult testId="1" testName="t" duration="01:00:0{day}" outcome="Passed"/>'
    tests = (
        f'<Results>{result}</Results><TestDefinitions><UnitTest id="1">'
        f'<TestMethod codeBase="{assembly}.dll" className="c"/></UnitTest></TestDefinitions>'
    )
    infos = f"<RunInfos><RunInfo><Text>{crash}</Text></RunInfo></RunInfos>"
    summary = f'<ResultSummary outcome="Completed">{infos}</ResultSummary>'
    times = f'<Times start="2026-03-0{day}T09:00:00Z"/>'
    return f"<TestRun>{times}{tests if assembly else ''}{summary}</TestRun>"


def ctrf(day, *tests):
    results = {"summary": {"start": 1772442000000 + day * 86400000}, "tests": list(tests)}
    return json.dumps({"reportFormat": "CTRF", "results": results})


def go(*steps):
    rows = [{"Action": action, "Package": "p", "Test": test} for action, test in steps]
    return "".join(json.dumps(row) + "\n" for row in [*rows, {"Action": "fail", "Package": "p"}])


OK, CTRF_OK = ("PASS", "PASS", ""), {"name": "a", "status": "passed", "duration": 3600000}
SKIP = '<testcase classname="a" name="later">{}<skipped/></testcase>'
ERROR = '<msg level="ERROR">{}</msg>'
ONE_FAULT = {
    "a nameless case": junit('<testcase time="0.000"/>'),
    "a global timeout": playwright(SKIP.format("") * 2),
    "a crash in system-err": junit("<system-err>x\nTest run failed to complete.</system-err>"),
    "a test host that crashed": trx(1, "Shop.Tests", "Test host process pid: 71 crashed"),
    "a data provider that threw": with_testng("java.lang.RuntimeException", "no rows"),
    "a file that is not parsed": robot(OK, errors=ERROR.format("Error in file 'a' on line 1: x")),
    "an interrupted test": ctrf(1, CTRF_OK, CTRF_OK | {"name": "b", "start": 5, "stop": 0}),
    "a failed suite set-up": robot(
        *[("NOT RUN", "FAIL", "Parent suite setup failed:\nx")] * 3,
        status="FAIL",
        text="Suite setup failed:\nx",
    ),
    "a failed tear-down after rebot": robot(
        *[("PASS", "FAIL", "Parent suite teardown failed:\nx")] * 3,
        status="FAIL",
        text="Suite teardown failed:\nx",
    ),
    "exit on failure": robot(
        ("FAIL", "FAIL", "x"),
        *[("NOT RUN", "FAIL", "Failure occurred and exit-on-failure mode is in use.")] * 2,
        status="FAIL",
    ),
    "paused tests after a panic": go(
        *[("run", "A"), ("run", "A/x"), ("pause", "A/x"), ("run", "B"), ("pause", "B")],
        *[("run", "C"), ("fail", "C")],
    ),
}
NO_FAULT = {
    "a skip that was meant": playwright(
        SKIP.format('<properties><property name="skip"/></properties>')
    ),
    "a test that prints of a crash": junit(
        '<testcase name="b"><system-err>Test run failed to complete</system-err></testcase>'
    ),
    "a SkipException": with_testng("org.testng.SkipException"),
    "a logged error": robot(OK, errors=ERROR.format("The rig is slow")),
    "a branch that is not taken": robot(OK, ("NOT RUN", "PASS", "")),
    "joined documents": "".join(f"<testsuites>{junit('', day)}</testsuites>" for day in (1, 2)),
}


@pytest.mark.parametrize("name", ONE_FAULT)
def test_a_broken_run_is_one_fault_even_in_a_first_report(judge, name):
    found = judge(ONE_FAULT[name])
    assert (found.failures, found.open_faults, found.release.ready) == (1, 1, False)


@pytest.mark.parametrize("name", NO_FAULT)
def test_what_only_looks_like_one_is_ready(judge, name):
    found = judge(NO_FAULT[name])
    assert (found.failures, found.release.ready) == (0, True)


@pytest.mark.parametrize(
    ("case", "closes"),
    [
        ('<testcase name="b"><aborted message="no server"/></testcase>', False),
        ('<testcase name="b" status="blocked"/>', False),
        ('<testcase name="b" status="run"><attachments/><shot path="a.png"/></testcase>', True),
    ],
)
def test_only_a_pass_closes_a_fault(judge, case, closes):
    found = judge(junit('<testcase name="b"><failure/></testcase>'), junit(case, day=2))
    assert found.open_faults == (not closes)
    assert any("no known outcome" in note.message for note in found.notes) != closes


def test_a_dry_run_closes_nothing(judge):
    failed = robot(("FAIL", "FAIL", "x"), status="FAIL")
    assert judge(failed, robot(("NOT RUN", "PASS", ""), day=2)).open_faults == 1


def test_a_crash_before_any_result_is_closed_by_its_own_project_alone(judge):
    crash, sibling = trx(1, crash="The active test run was aborted."), trx(2, "Shop.Catalog.Tests")
    names = ["1/billing.trx", "2/catalog.trx", "3/billing.trx"]
    assert judge(crash, sibling, names=names).open_faults == 1
    assert judge(crash, sibling, trx(3, "Shop.Billing.Tests"), names=names).open_faults == 0


def test_the_stand_in_for_a_hook_closes_in_ctrf(judge):
    hook = {"name": 'db "before all" hook for "saves"', "status": "failed"}
    found = judge(ctrf(1, CTRF_OK, hook), ctrf(2, CTRF_OK), names=["1.json", "2.json"])
    assert (found.failures, found.open_faults) == (1, 0)


@pytest.mark.parametrize("ending", ["raise KeyboardInterrupt", "import pytest; pytest.exit('x')"])
def test_a_real_pytest_run_that_is_interrupted_is_a_fault_until_a_whole_one(
    judge, tmp_path, ending
):
    def run(body):
        (tmp_path / "test_it.py").write_text(f"def test_a(): pass\ndef test_b(): {body}\n")
        command = [sys.executable, "-Bm", "pytest", "-p", "no:cacheprovider", "--junitxml=out.xml"]
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        return (tmp_path / "out.xml").read_text()

    broken = run(ending)
    assert judge(broken).open_faults == 1
    assert judge(broken, run("pass")).open_faults == 0
