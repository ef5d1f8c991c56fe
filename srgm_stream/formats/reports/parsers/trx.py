"""Visual Studio's TRX, which `dotnet test --logger trx` writes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO

from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, PASSED, SKIPPED
from srgm_stream.formats.reports.parsed import Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.dotnet import add_assembly
from srgm_stream.formats.reports.parsers.signs import CRASH
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(
    rows={"UnitTestResult", "UnitTest"},
    texts={"Message", "Text"},
    skipped={"StdOut", "StdErr", "StackTrace", "TestEntries", "TestSettings", "ResultFiles"},
)
# Every other outcome is a failure: Failed, Error, Timeout, Aborted, NotRunnable and so on.
_OUTCOMES = dict.fromkeys(("passed", "passedbutrunaborted", "warning", "completed"), PASSED)
_OUTCOMES |= dict.fromkeys(("notexecuted", "inconclusive", "pending"), SKIPPED)
_CPPUNIT = regex(r"<TestRun>\s*<FailedTests")


def recognises(head: str) -> bool:
    return xml_stream.root_tag(head) == "TestRun" and not _CPPUNIT.search(head)


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    document = xml_stream.parse(file, encoding, _WANTED)
    run = document.root
    root = ParsedSuite("test run", run.line, names_leg=False)
    _add_results(run, root)
    broke = ""
    for summary in run.find("ResultSummary"):
        root.declares_failure = _outcome_of(summary) == FAILED
        # The tests that a crash kept from finishing are missing from the results.
        said = [text.text for text in summary.find("RunInfos", "RunInfo", "Text")]
        broke = next(filter(CRASH.search, said), broke)
    if root.declares_failure and not root.suites:
        broke, root.declares_failure = broke or "the run failed before its first result", False
    if broke and root.suites:
        (root.suites[0] if len(root.suites) == 1 else root).add_failure(broke)
    dates = {times.get("start") or times.get("creation") for times in run.find("Times")}
    yield ParsedReport(root, document.digest, dates, nameless_break="" if root.suites else broke)


def _add_results(run: Element, root: ParsedSuite) -> None:
    definitions = {
        test.get("id"): test for group in run.find("TestDefinitions") for test in group.children
    }
    suites: dict[str, ParsedSuite] = {}
    rows_of: defaultdict[str, list[Case]] = defaultdict(list)
    parents: list[tuple[str, Case]] = []
    for result, parent in _results(run, "Results", ""):
        definition = definitions.get(result.get("testId"), result)
        method = next(definition.find("TestMethod"), definition)
        path = method.get("codeBase") or definition.get("storage")
        if path not in suites:
            suites[path] = add_assembly(root, path, result.line)
            suites[path].host = result.get("computerName")
        owner = method.get("className").partition(", ")[0]  # The assembly may follow the class.
        case = Case(
            owner,
            (result.get("testName") or method.get("name")).removeprefix(f"{owner}."),
            _outcome_of(result),
            result.get("duration"),
            result.line,
            result.text_at("Output", "ErrorInfo", "Message"),
        )
        suites[path].cases.append(case)
        parents.append((_key_of(result), case))
        rows_of[parent or result.get("parentExecutionId")].append(case)
    for key, case in parents:
        if key in rows_of:
            case.make_parent(any(row.outcome == FAILED for row in rows_of[key]))


def _results(holder: Element, tag: str, parent: str) -> Iterator[tuple[Element, str]]:
    """Each result with the key of its parent. The rows of a data-driven test come before it."""
    for group in holder.find(tag):
        for result in group.children:
            yield from _results(result, "InnerResults", _key_of(result))
            yield result, parent


def _key_of(result: Element) -> str:
    return result.get("executionId") or str(id(result))


def _outcome_of(element: Element) -> str:
    return _OUTCOMES.get(element.get("outcome").lower(), FAILED)
