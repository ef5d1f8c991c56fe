"""JUnit XML, as the many tools that write it understand it.

The format has no owner and no schema that writers keep to. This module reads what they share, and
`junit_runners` corrects for the habits of particular test runners.
"""

import hashlib
import io
import re
from collections.abc import Iterable
from typing import BinaryIO

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, PASSED, RETRIED, SKIPPED
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import IncompleteInput
from srgm_stream.formats.problems import listed
from srgm_stream.formats.reports import unread
from srgm_stream.formats.reports.names import clean_name
from srgm_stream.formats.reports.parsed import WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers import junit_runners
from srgm_stream.formats.reports.parsers.junit_passes import MARKER, PassedCases
from srgm_stream.formats.reports.parsers.signs import HOOK, crash_in
from srgm_stream.formats.text import encoding as encodings
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_XML = regex(r"\s*<(?:[?!A-Za-z_]|\Z)")
_SUITE_TAGS = ("testsuite", "testsuites", "testrun")
_FAILURE_TAGS = ("failure", "error")
_RETRY_TAGS = ("flakyFailure", "flakyError", "rerunFailure", "rerunError", "rerun")
_OTHER_DIALECTS = {"suite", "test", "case", "test-case", "test-suite", "TestCase", "testCase"}
_WANTED = Wanted(
    rows={"testcase", "testsuite"},
    texts={*_FAILURE_TAGS, "property", "system-err"},
    skipped={"system-out"},
)
_FAILED = {"fail", "failed", "failure", "error", "errored", "broken", "timedout", "timeout"}
_FAILED |= {"crash", "crashed", "fatal", "ko", "nok"}
_PASSED = {"", "run", "ran", "completed", "pass", "passed", "success", "successful", "succeeded"}
_PASSED |= {"ok", "done", "executed", "finished", "expected", "flaky", "true", "0"}
# These tell more about a test, but nothing of how it ended. So does one with `_DETAIL` attributes.
_DETAIL_TAGS = regex(
    r"(?i)system-err|propert.*|attach.*|screenshots?|videos?|steps?|links?|logs?|(?:std)?out(?:put)?"
    r"|stderr|desc(?:ription)?|doc|tags?|labels?|categor.*|traits?|meta(?:data)?|comments?|notes?"
    r"|annotations?|requirements?|param.*|data|pass(?:ed)?|success|warnings?|test(?:case|suite)s?"
)
_DETAIL = frozenset(("name", "key", "value", "path", "src", "href", "url", "file"))
# cargo's test runner writes a whole document for each test binary.
_NEXT_DOCUMENT = regex(
    r"(?:(?<=</testsuites>)|(?<=</testsuite>)(?=\s*<\?xml))(?=\s*<(?:\?xml|testsuite))"
)
_NOT_RUN = {"skip", "skipped", "notrun", "disabled", "ignored", "suppressed", "pending", "untested"}
_OUTCOME_ATTRIBUTES = frozenset(("status", "result", "ignored", "flaky"))
# A report's properties sit in its cases where a test records them. Only these hold for all.
_REPORT_WIDE = regex(r"(?i)build|run|branch")
# Runners list these only when a whole class or module breaks, so they never pass.
_STAND_IN = regex(
    r"TestMain|initializationError|executionError|classMethod|\[(?:build|setup) failed\]"
    r"|setUp|tearDown|@(?:Before|After)\w+ \w+"
    r"|(?:[Bb]efore|[Aa]fter)(?:Suite|Test|Class|Method|All|Each)"
    r"|(?:setUp|tearDown)(?:Class|Module)(?: \((?P<owner>.+)\))?|"
)
_ROWS_FOR_A_DOCUMENT = 100  # Each of joined documents costs about as much as this many rows.
# CTest writes a test that it could not start as skipped, and gives these for a true skip.
_CTEST_SKIP = regex(r"SKIP_|Disabled|Skipped|$", re.IGNORECASE)
_NOT_STARTED = regex(r"Unable to find executable$|Required Files Missing$|Fixture dependency")


def recognises(head: str) -> bool:
    return _XML.match(head) is not None


def parse(file: BinaryIO, encoding: str | None) -> Iterable[ParsedReport]:
    try:
        return [_report(file, encoding)]
    except xml_stream.MoreFollows:
        text = "".join(encodings.decode_blocks(file, xml_stream.encoding_of(file, encoding)))
    return _joined_reports(text)


def _joined_reports(text: str) -> list[ParsedReport]:
    """Each document is a report that stays the same as the file grows, and they share a run."""
    documents, reports, lines_before = _NEXT_DOCUMENT.split(text), [], 0
    limits.check_rows(len(documents) * _ROWS_FOR_A_DOCUMENT)
    for document in documents:
        try:
            reports.append(_report(io.BytesIO(document.encode("utf-8-sig")), None))
        except InputError as error:
            blank = document[: len(document) - len(document.lstrip())].count("\n")
            raise type(error)(error.cause, line=lines_before + blank + (error.line or 1)) from None
        lines_before += document.count("\n")
    run = hashlib.sha256("".join(report.digest for report in reports).encode()).hexdigest()[:16]
    for report in reports:
        report.default_run = f"joined reports {run}"
    return reports


def _report(file: BinaryIO, encoding: str | None) -> ParsedReport:
    passed = PassedCases()
    try:
        document = xml_stream.parse(file, encoding, _WANTED, passed.take_out)
    except (IncompleteInput, xml_stream.MoreFollows):
        raise
    except InputError:
        # The text as it was written gives the error its true column.
        document = xml_stream.parse(file, encoding, _WANTED)
    reader = _Reader(passed)
    outside = ParsedSuite("", document.root.line)
    reader.add_elements([document.root], outside, is_in_suite=False)
    count = sum(len(suite.cases) for suite in outside.walk())
    limits.check_rows(count)
    if not outside.suites or (not count and reader.saw_other_dialect):
        raise unread.xml_refusal(document.root.tag)
    root = outside.suites[0] if document.root.tag == "testsuites" else outside
    junit_runners.adjust(root, reader.elements, document.comments)
    report = ParsedReport(root, document.digest, reader.dates, duration_unit=None)
    if reader.unknown_outcomes:
        report.notes.append(
            f"tests marked {listed(sorted(reader.unknown_outcomes))} are taken as not run, since "
            "that is no known outcome; they add no test time and close no fault"
        )
    return report


class _Reader:
    def __init__(self, passed: PassedCases) -> None:
        self._passed = passed
        self.elements: dict[ParsedSuite, Element] = {}
        self.dates: set[str] = set()
        self.saw_other_dialect = False
        self.unknown_outcomes: set[str] = set()
        self._excused = 0  # This counts the failures that their authors expected.

    def add_elements(
        self, elements: list[Element] | tuple[()], suite: ParsedSuite, is_in_suite: bool = True
    ) -> None:
        for element in elements:
            tag = element.tag
            if tag == "testcase" and is_in_suite:
                self._add_case(element, suite)
            elif tag == MARKER and is_in_suite:
                suite.cases += self._passed.at(element.get("key"), suite.name)
            elif tag in _SUITE_TAGS:
                self._add_suite(element, suite)
            elif tag == "property":
                suite.properties[element.get("name")] = element.get("value") or element.text
            elif tag != "system-err":
                self.saw_other_dialect |= tag in _OTHER_DIALECTS
                self.add_elements(element.children, suite, is_in_suite)

    def _add_suite(self, element: Element, outer: ParsedSuite) -> None:
        suite = outer.add_suite(clean_name(element.get("name")), element.line)
        suite.duration, suite.host = element.get("time"), element.get("hostname")
        self.elements[suite] = element
        self.dates.add(element.get("timestamp"))
        excused = self._excused
        self.add_elements(element.children, suite)
        for child in element.children:
            if child.tag in _FAILURE_TAGS:
                suite.add_failure(child.get("message") or child.text)
        crash = crash_in("\n".join(log.text for log in element.find("system-err")))
        if crash and not suite.has_outcome(FAILED):
            suite.add_failure(crash)
        counts = (element.get(key).strip("0") for key in ("failures", "errors"))
        suite.declares_failure = any(map(str.isdigit, counts)) and excused == self._excused

    def _add_case(self, element: Element, suite: ParsedSuite) -> None:
        attributes = element.attributes
        name = attributes.get("name", "").strip()
        owner = attributes.get("classname", "").strip() or element.get("class")
        case = Case(owner or suite.name, name, PASSED, attributes.get("time", ""), element.line)
        suite.cases.append(case)
        if name and not element.children and _OUTCOME_ATTRIBUTES.isdisjoint(attributes):
            return
        self._read_outcome(element, case)
        self._read_inner_elements(element, suite)
        if case.outcome == FAILED or not name:
            _name_stand_in(case, suite)
        if not name and not owner and case.outcome == PASSED:
            # pytest leaves this for the test that was interrupted.
            case.outcome, case.duration, case.message = FAILED, "", "the run was interrupted"

    def _read_inner_elements(self, element: Element, suite: ParsedSuite) -> None:
        for child in element.children:
            if child.tag == "properties":
                for item in child.find("property"):
                    if _REPORT_WIDE.search(item.get("name")):
                        suite.properties.setdefault(item.get("name"), item.get("value"))
            elif child.tag in ("testcase", MARKER, *_SUITE_TAGS):
                self.add_elements([child], suite)

    def _read_outcome(self, element: Element, case: Case) -> None:
        said = {element.get("status").lower(), element.get("result").lower()}
        failed = not said.isdisjoint(_FAILED)
        skipped = not said.isdisjoint(_NOT_RUN) or element.get("ignored") == "true"
        may_fail = retried = False
        unknown = said - _PASSED - _FAILED - _NOT_RUN
        for child in element.children:
            message = child.get("message")
            if child.tag in _FAILURE_TAGS:
                failed = True
                case.message = case.message or message or child.text
            elif child.tag in ("skipped", "ignored"):
                skipped = True
                may_fail |= child.get("type") == "todo" or "!mayfail" in message
                is_ctest = said == {"notrun", ""} and case.owner == case.name
                if (is_ctest and not _CTEST_SKIP.match(message)) or _NOT_STARTED.match(message):
                    failed, case.message = True, message
            elif child.tag in _RETRY_TAGS:
                retried = True
            elif not _is_detail(child):
                unknown.add(child.tag[:60])
        is_flaky = element.get("flaky") == "true"
        if may_fail or (skipped and not failed):
            case.outcome = SKIPPED
            self._excused += failed
        elif failed and not is_flaky:
            case.outcome = FAILED
        elif unknown:
            case.outcome = SKIPPED
            self.unknown_outcomes |= unknown
        elif retried or is_flaky:
            case.outcome = RETRIED


def _is_detail(element: Element) -> bool:
    if element.tag == MARKER or _DETAIL_TAGS.fullmatch(element.tag):
        return True
    has_detail = bool(element.children) or not _DETAIL.isdisjoint(element.attributes)
    return has_detail and "message" not in element.attributes


def _name_stand_in(case: Case, suite: ParsedSuite) -> None:
    """Name a case that stands for a broken class or module after that, so a later run closes it."""
    if HOOK.search(case.owner):
        case.owner = suite.name
    if case.message == "collection failure":  # pytest gives the module as the name.
        case.owner = case.name if case.owner == suite.name else f"{case.owner}.{case.name}"
        case.name = WHOLE
    elif stand_in := _STAND_IN.fullmatch(case.name):
        case.owner, case.name = stand_in["owner"] or case.owner, WHOLE
    elif HOOK.search(case.name):
        case.name = WHOLE
