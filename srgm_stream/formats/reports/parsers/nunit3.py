"""The XML of NUnit 3 and later, which Unity's test runner writes too."""

from collections.abc import Iterator
from typing import BinaryIO

from srgm_stream.domain.runs import FAILED, LOADED, PASSED, SKIPPED
from srgm_stream.formats.reports.names import file_name
from srgm_stream.formats.reports.parsed import RAN, WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.dotnet import add_assembly, system_of
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(
    rows={"test-case", "test-suite"},
    texts={"message"},
    skipped={"stack-trace", "output", "assertions", "settings", "attachments", "filter"},
)
_OUTCOMES = {"passed": PASSED, "warning": PASSED, "skipped": SKIPPED, "inconclusive": SKIPPED}


def recognises(head: str) -> bool:
    tag = xml_stream.root_tag(head)
    # Old Allure results have the root <test-suite> too.
    return tag == "test-run" or (tag == "test-suite" and "runstate=" in head)


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    document = xml_stream.parse(file, encoding, _WANTED)
    run = document.root
    root = ParsedSuite("test run", run.line, names_leg=False)
    root.declares_failure = run.get("result").startswith("Failed")
    (_add_suite if run.tag == "test-suite" else _add_children)(run, root, root)
    yield ParsedReport(root, document.digest, {run.get("start-time")})


def _add_children(element: Element, suite: ParsedSuite, root: ParsedSuite) -> set[str]:
    """Add the cases to the suite of their assembly. Returns the outcomes that they had."""
    outcomes = set()
    for child in element.children:
        if child.tag == "test-suite":
            outcomes |= _add_suite(child, suite, root)
        elif child.tag == "test-case":
            owner, name = _names_of(child)
            duration = (child.get("duration") or child.get("time")).replace(",", ".")
            outcome = _outcome_of(child)
            suite.cases.append(Case(owner, name, outcome, duration, child.line, _message(child)))
            outcomes.add(outcome)
    return outcomes


def _add_suite(element: Element, suite: ParsedSuite, root: ParsedSuite) -> set[str]:
    title = element.get("fullname") or element.get("name")
    if element.get("type") == "Assembly":
        suite, title = add_assembly(root, title, element.line), file_name(title)
        for environment in element.find("environment"):
            suite.host = environment.get("machine-name")
            suite.platforms |= system_of(environment.get("platform"))
        for item in element.find("properties", "property"):
            suite.properties[item.get("name")] = item.get("value")
    outcomes = _add_children(element, suite, root)
    # A failed set-up fails the tests too, but a failed tear-down shows only on the suite.
    is_own = FAILED not in outcomes or element.get("site") == "TearDown"
    is_broken = is_own and _outcome_of(element, absent=SKIPPED) == FAILED
    if is_broken or outcomes & RAN:
        outcome = FAILED if is_broken else LOADED
        suite.cases.append(Case(title, WHOLE, outcome, "", element.line, _message(element)))
    return outcomes | {FAILED} if is_broken else outcomes


def _names_of(case: Element) -> tuple[str, str]:
    """The class is taken from the full name, which alone holds a fixture's arguments."""
    name, full_name = case.get("name"), case.get("fullname")
    if full_name.endswith(f".{name}"):
        return full_name.removesuffix(f".{name}"), name
    return case.get("classname"), full_name or name


def _outcome_of(element: Element, absent: str = FAILED) -> str:
    if element.get("label") == "Invalid":
        return FAILED
    result = element.get("result").lower()
    return _OUTCOMES.get(result, FAILED) if result else absent


def _message(element: Element) -> str:
    return element.text_at("failure", "message") or element.text_at("reason", "message")
