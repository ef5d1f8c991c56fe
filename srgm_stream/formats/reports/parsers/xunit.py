"""The XML of xUnit.net, versions 1 to 3."""

from collections.abc import Iterator
from typing import BinaryIO

from srgm_stream.domain.runs import FAILED, PASSED, SKIPPED
from srgm_stream.formats.reports.parsed import Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.dotnet import add_assembly
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(
    rows={"test", "collection"}, texts={"message"}, skipped={"stack-trace", "output", "traits"}
)
_OUTCOMES = {"pass": PASSED, "skip": SKIPPED, "notrun": SKIPPED}
_UNNAMED_COLLECTION = "Test collection for "


def recognises(head: str) -> bool:
    tag = xml_stream.root_tag(head)
    # Maven's assembly descriptors and Windows manifests have the root <assembly> too.
    return tag == "assemblies" or (tag == "assembly" and "run-date=" in head)


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    document = xml_stream.parse(file, encoding, _WANTED)
    top = document.root
    root = ParsedSuite("test run", top.line, host=top.get("computer"), names_leg=False)
    dates = set()
    for assembly in [top] if top.tag == "assembly" else top.find("assembly"):
        _add_assembly(assembly, root)
        local = f"{assembly.get('run-date')} {assembly.get('run-time')}".strip()
        dates.add(assembly.get("start-rtf") or local)
    yield ParsedReport(root, document.digest, dates)


def _add_assembly(assembly: Element, root: ParsedSuite) -> None:
    suite = add_assembly(root, assembly.get("name"), assembly.line)
    suite.platforms = suite.platforms or {assembly.get("target-framework").replace(",", " ")}
    suite.declares_failure = any(assembly.get(key).strip("0") for key in ("failed", "errors"))
    # These are failures outside any test, as in the clean-up of a fixture.
    for error in assembly.find("errors", "error"):
        suite.add_failure(error.text_at("failure", "message") or error.get("type"))
    for group in assembly.children:
        title = group.get("name")
        is_named = group.tag == "collection" and not title.startswith(_UNNAMED_COLLECTION)
        home = suite.add_suite(title, group.line) if is_named else suite
        home.cases += map(_case, group.find("test"))


def _case(test: Element) -> Case:
    owner = test.get("type")
    return Case(
        owner,
        test.get("name").removeprefix(f"{owner}."),
        _OUTCOMES.get(test.get("result").lower(), FAILED),
        test.get("time").replace(",", "."),
        test.line,
        test.text_at("failure", "message"),
    )
