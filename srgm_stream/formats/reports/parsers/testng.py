"""TestNG's testng-results.xml."""

from collections.abc import Iterator
from typing import BinaryIO

from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, LOADED, PASSED, RETRIED, SKIPPED
from srgm_stream.formats.reports.parsed import Case, ParsedReport, ParsedSuite
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(
    rows={"test-method", "class"},
    texts={"message"},
    skipped={"reporter-output", "full-stacktrace", "short-stacktrace", "params", "groups"},
)
_OUTCOMES = {"PASS": PASSED, "SKIP": SKIPPED, "SUCCESS_PERCENTAGE_FAILURE": RETRIED}
_METHODS = ("test", "class", "test-method")
_MEANT_SKIP = regex(r"^\S*(?:Skip|Assum|Aborted)|SkipException|depends on")


def recognises(head: str) -> bool:
    return xml_stream.root_tag(head) == "testng-results"


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    document = xml_stream.parse(file, encoding, _WANTED)
    results = document.root
    root = ParsedSuite("test run", results.line, names_leg=False)
    root.declares_failure = bool(results.get("failed").strip("0"))
    dates = set()
    for element in results.find("suite"):
        dates.add(element.get("started-at"))
        outer = root.add_suite(element.get("name"), element.line)
        broken = {_thrown(m) for m in element.find(*_METHODS) if m.get("status") == "FAIL"}
        # Each <test> runs classes with parameters of its own, such as a browser.
        for test in element.find("test"):
            suite = outer.add_suite(test.get("name"), test.line)
            for owner in test.find("class"):
                suite.cases += _cases(owner, broken)
    yield ParsedReport(root, document.digest, dates, duration_unit="ms")


def _thrown(method: Element) -> tuple[str, str]:
    """The class and the message of a method's exception."""
    kind = next((exception.get("class") for exception in method.find("exception")), "")
    return kind, method.text_at("exception", "message").strip()


def _cases(owner: Element, broken: set[tuple[str, str]]) -> Iterator[Case]:
    """A method is one test, whatever its parameters, since those often print as addresses."""
    methods = list(owner.find("test-method"))
    passed = {method.get("name") for method in methods if method.get("status") == "PASS"}
    for method in methods:
        name, duration = method.get("name"), method.get("duration-ms")
        outcome = _OUTCOMES.get(method.get("status").upper(), FAILED)
        kind, message = _thrown(method)
        if method.get("retried") == "true":  # A failed try is written as skipped.
            outcome = RETRIED if name in passed else FAILED
        elif outcome == SKIPPED and kind and (kind, message) not in broken:
            # It was not skipped for another method's failure. Its data provider may have thrown.
            outcome = SKIPPED if _MEANT_SKIP.search(f"{kind} {message}") else FAILED
        if method.get("is-config") == "true":  # Set-up and tear-down are no test time.
            outcome, duration = LOADED if outcome == PASSED else outcome, ""
        yield Case(owner.get("name"), name, outcome, duration, method.line, message or kind)
