"""Formats of test report that are not read, so that each is refused by name and with a remedy."""

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.problems import shown

_READ = "JUnit, TRX, NUnit, xUnit.net, TestNG, Robot Framework, CTRF and `go test -json`"
_USE_JUNIT = "have the tool write JUnit XML"
_CATCH = ("a Catch2 XML report", "run the tests with --reporter junit")
_ALLURE = ("an Allure result", "send the JUnit XML that the test runner writes")
_COVERAGE = ("a coverage report", "send the report of the tests instead")

# The keys are root tags.
_XML = {
    "testsuites": ("a report in the XML of Check or a like tool", "convert it to JUnit XML"),
    "TestRun": ("a CppUnit report", "convert it to JUnit XML with an XSLT stylesheet"),
    "Catch": _CATCH,
    "Catch2TestRun": _CATCH,
    "doctest": ("a doctest XML report", "run the tests with --reporters=junit"),
    "TestLog": ("a Boost.Test log", "run the tests with --log_format=JUNIT"),
    "TestResult": ("a Boost.Test report", "run the tests with --log_format=JUNIT"),
    "TestCase": ("a Qt Test report", "run the tests with -o FILE,junitxml"),
    "Site": ("a CTest dashboard file", "run ctest with --output-junit FILE"),
    "CUNIT_TEST_RUN_REPORT": ("a CUnit report", "convert it with cunit-to-junit"),
    "unittest-results": ("a UnitTest++ report", "convert it to JUnit XML"),
    "testExecutions": ("a SonarQube test execution report", _USE_JUNIT),
    "testResults": ("a JMeter result file", "convert it to JUnit XML"),
    "events": ("an Open Test Reporting file", "send the TEST-*.xml files of the same run"),
    "execution": ("an Open Test Reporting file", "send the TEST-*.xml files of the same run"),
    "test-suite": _ALLURE,
    "coverage": _COVERAGE,
    "CoverageSession": _COVERAGE,
    "html": ("a web page", _USE_JUNIT),
}

# A JSON report is known by keys that stand together in no file of events.
_JSON = (
    ("numFailedTests numTotalTestSuites", "a Jest or Vitest JSON report", "use a JUnit reporter"),
    ("config rootDir projects", "a Playwright JSON report", "run it with --reporter=junit"),
    ("stats passes pending suites", "a Mocha JSON report", "run it with --reporter xunit"),
    ("elements keyword steps", "a Cucumber JSON report", "use its junit formatter"),
    ("exitcode root summary", "a pytest JSON report", "run pytest with --junitxml=FILE"),
    ("examples full_description", "an RSpec JSON report", "use rspec_junit_formatter"),
    ("testsuites disabled errors", "a GoogleTest JSON report", "use --gtest_output=xml:FILE"),
    ("generator rpa suite", "Robot Framework's JSON output", "use rebot --output output.xml"),
    ("collection _postman_id", "a Newman JSON report", "run it with --reporters junit"),
    ("Action Package Elapsed", "the output of go test in an array", "send it as go test wrote it"),
    ("uuid historyId fullName", *_ALLURE),
)
# These are logs with an object on each line, and the keys are those of the first.
_JSON_LINES = (
    ("pytest_version $report_type", "a pytest report log", "run pytest with --junitxml=FILE"),
    ("protocolVersion runnerVersion", "a Dart test log", "convert it with junitreport"),
    ("type event test_count", "a Rust libtest log", "use cargo-nextest, which writes JUnit XML"),
)
_NEXT_OBJECT = regex(r"(?<=\})[ \t\r]*\n\{")
_TEXT = (
    (
        regex(r"\A\s*TAP version \d|\A(?:#.*\n)*(?:1\.\.\d+\s+(?:#.*\n)*)?(?:not )?ok \d+\b"),
        "TAP output",
        "convert it with tap-junit",
    ),
    (
        regex(r"\A=== RUN +\w|\A(?:ok +|FAIL|\? +)\t\S+[\t ](?:[\d.]+s|\(cached|\[)"),
        "the plain output of go test",
        "run go test with -json",
    ),
)


def _refusal(what: str, remedy: str) -> InputError:
    return InputError(f"this is {what}, which is not read; {remedy}")


def xml_refusal(root: str) -> InputError:
    """The error for XML in which no parser found tests."""
    if root in _XML:
        return _refusal(*_XML[root])
    return InputError(
        f"this XML is not a JUnit report, nor another that is read: its root is {shown(root)}. "
        f"The reports that are read are {_READ}"
    )


def check_text(head: str) -> None:
    """Refuse a text that begins like a report in JSON or plain text that is not read."""
    if head.lstrip().startswith(("{", "[")):
        first, *more = _NEXT_OBJECT.split(head, 1)
        for keys, what, remedy in _JSON_LINES if more else _JSON + _JSON_LINES:
            if all(f'"{key}":' in first or f'"{key}" :' in first for key in keys.split()):
                raise _refusal(what, remedy)
    for pattern, what, remedy in _TEXT:
        if pattern.match(head):
            raise _refusal(what, remedy)
