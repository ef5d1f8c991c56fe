"""NUnit 2's XML, which Pester and some other tools write too."""

from collections.abc import Iterator
from typing import BinaryIO

from srgm_stream.domain.runs import FAILED, LOADED, PASSED, SKIPPED
from srgm_stream.formats.reports.names import file_name
from srgm_stream.formats.reports.parsed import RAN, WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.dotnet import add_assembly, system_of
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(rows={"test-case", "test-suite"}, texts={"message"}, skipped={"stack-trace"})
# Every other result is a failure: Failure, Error, NotRunnable and Cancelled.
_OUTCOMES = {"success": PASSED} | dict.fromkeys(("ignored", "skipped", "inconclusive"), SKIPPED)


def recognises(head: str) -> bool:
    return xml_stream.root_tag(head) == "test-results"


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    document = xml_stream.parse(file, encoding, _WANTED)
    results = document.root
    root = ParsedSuite("test run", results.line, names_leg=False)
    root.declares_failure = any(results.get(key).strip("0") for key in ("failures", "errors"))
    for environment in results.find("environment"):
        root.host = environment.get("machine-name")
        root.platforms = system_of(environment.get("platform").partition("|")[0])
    for element in results.find("test-suite"):
        _add_suite(element, root, root)
    yield ParsedReport(
        root, document.digest, {f"{results.get('date')} {results.get('time')}".strip()}
    )


def _add_suite(element: Element, suite: ParsedSuite, root: ParsedSuite) -> set[str]:
    """Add the cases to the suite of their assembly. Returns the outcomes that they had."""
    title = element.get("name")
    if element.get("type") == "Assembly" or suite is root:
        suite = add_assembly(root, title, element.line)
        for item in element.find("properties", "property"):
            suite.properties[item.get("name")] = item.get("value")
    outcomes = set()
    for results in element.find("results"):
        for child in results.children:
            if child.tag == "test-suite":
                outcomes |= _add_suite(child, suite, root)
            elif child.tag == "test-case":
                suite.cases.append(_case(child))
                outcomes.add(suite.cases[-1].outcome)
    # A suite fails when one of its tests does. Otherwise its set-up or its tear-down broke.
    is_broken = FAILED not in outcomes and _outcome_of(element) == FAILED
    if is_broken or outcomes & RAN:
        message = element.text_at("failure", "message")
        outcome = FAILED if is_broken else LOADED
        suite.cases.append(Case(file_name(title), WHOLE, outcome, "", element.line, message))
    return outcomes | {FAILED} if is_broken else outcomes


def _case(element: Element) -> Case:
    owner, name = _split(element.get("name"))
    message = element.text_at("failure", "message") or element.text_at("reason", "message")
    # Old versions write the decimal mark of the machine's locale, and never group digits.
    duration = element.get("time").replace(",", ".")
    return Case(owner, name, _outcome_of(element), duration, element.line, message)


def _outcome_of(element: Element) -> str:
    if result := element.get("result").lower():
        return _OUTCOMES.get(result, FAILED)
    if element.get("executed").lower() == "false":  # Before version 2.5 there is no result.
        return SKIPPED
    return FAILED if element.get("success").lower() == "false" else PASSED


def _split(full_name: str) -> tuple[str, str]:
    """The class and the method, split at the last dot that is outside any arguments.

    >>> _split("Shop.Cart(1.5d).Adds(2.5d)")
    ('Shop.Cart(1.5d)', 'Adds(2.5d)')
    """
    depth, cut = 0, -1
    for position, character in enumerate(full_name):
        depth += (character in "(<") - (character in ")>")
        if character == "." and depth == 0:
            cut = position
    return full_name[: max(cut, 0)], full_name[cut + 1 :]
