"""Robot Framework's output.xml, from version 3 on."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import BinaryIO

from msgspec.structs import replace

from srgm_stream.domain.legs import platforms_in
from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, PASSED, RETRIED, SKIPPED
from srgm_stream.formats.reports.parsed import Case, ParsedReport, ParsedSuite
from srgm_stream.formats.text import xml_stream
from srgm_stream.formats.text.xml_stream import Element, Wanted

_WANTED = Wanted(
    rows={"test"},
    texts={"status", "meta", "item", "msg"},
    skipped={"kw", "for", "if", "try", "while", "group", "statistics", "doc"},
)
_OUTCOMES = {"PASS": PASSED, "SKIP": SKIPPED, "NOT RUN": SKIPPED, "NOT_RUN": SKIPPED}
# `rebot --merge` keeps the result of an earlier try in the message.
_FAILED_BEFORE = regex(r"Old status:.{0,60}?FAIL", re.DOTALL)
_OWN_BREAK = regex(r"(?<!parent )suite (?:setup|teardown) failed", re.IGNORECASE)
# Robot marks these tests as failed, though nothing failed in them.
_NOT_ITS_OWN = regex(
    r"(?:\*HTML\*.*?New message:</span>\s*)?(?:Parent suite (?:setup|teardown) failed"
    r"|(?:Critical f|F)ailure occurred and exit-on-failure|Error occurred and exit-on-error"
    r"|Test execution stopped due to a fatal error)",
    re.DOTALL,
)
# A failed import needs no fault of its own, since the tests that need it fail.
_NOT_PARSED = regex(r"Parsing '|Error in file '(?!.*(?:[Ii]mporting|does not exist))")
# A dry run calls these keywords, and no others.
_RUN_WHEN_DRY = regex(r"(?:Import (?:Library|Resource)|Set Library Search Order|\w+ Tags)$")
_OLD_TIME = "%Y%m%d %H:%M:%S.%f"  # This was used before version 7.


class _Keywords:
    """Watches the innermost keywords for the sign of `--dryrun`, which passes without running."""

    def __init__(self) -> None:
        self._name: str | None = None
        self._statuses: set[str] = set()

    def watch(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "kw":
            self._name = attributes.get("name", "")
        elif tag == "status" and self._name is not None:
            if not _RUN_WHEN_DRY.search(self._name):
                self._statuses.add(_OUTCOMES.get(attributes.get("status", ""), FAILED))
            self._name = None

    @property
    def none_ran(self) -> bool:
        return SKIPPED in self._statuses and PASSED not in self._statuses


def recognises(head: str) -> bool:
    # Descriptions of robots in URDF have the same root.
    return xml_stream.root_tag(head) == "robot" and "generator=" in head


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    keywords = _Keywords()
    document = xml_stream.parse(file, encoding, replace(_WANTED, watch=keywords.watch))
    output = document.root
    root = ParsedSuite("test run", output.line, names_leg=False)
    root.platforms = platforms_in(output.get("generator").rpartition(" on ")[2])
    dates = set()
    for element in output.find("suite"):
        _add_suite(element, root)
        _add_errors(output, root.suites[-1])
        root.declares_failure = any(s.get("status") == "FAIL" for s in element.find("status"))
        dates |= {_start_of(status) for status in element.find("status")}
    if not any(dates):  # A merged output has no start of its own.
        dates = {_in_iso(output.get("generated"))}
    report = ParsedReport(root, document.digest, dates)
    passes = [case for suite in root.walk() for case in suite.cases if case.outcome == PASSED]
    if keywords.none_ran and passes:
        report.notes.append("no keyword ran, as in a dry run, so no test counts as passed")
        for case in passes:
            case.outcome = SKIPPED
    yield report


def _add_errors(output: Element, suite: ParsedSuite) -> None:
    """The tests of a file that can't be parsed are missing from the results."""
    for message in output.find("errors", "msg"):
        if message.get("level") == "ERROR" and _NOT_PARSED.match(message.text):
            suite.add_failure(message.text)


def _add_suite(element: Element, outer: ParsedSuite) -> None:
    suite = outer.add_suite(element.get("name"), element.line)
    for item in (*element.find("meta"), *element.find("metadata", "item")):
        suite.properties[item.get("name")] = item.text
    for inner in element.find("suite"):
        _add_suite(inner, suite)
    for test in element.find("test"):
        status = next(test.find("status"), test)
        outcome = _OUTCOMES.get(status.get("status").upper(), FAILED)
        if outcome == PASSED and _FAILED_BEFORE.search(status.text):
            outcome = RETRIED
        elif outcome == FAILED and _NOT_ITS_OWN.match(status.text):
            outcome = SKIPPED
        duration = _duration_of(status)
        suite.cases.append(
            Case(suite.name, test.get("name"), outcome, duration, test.line, status.text)
        )
    for status in element.find("status"):
        # The tests were written before the tear-down ran, so they may all say that they passed.
        if status.get("status") == "FAIL" and _OWN_BREAK.search(status.text):
            suite.add_failure(" ".join(status.text.split()))


def _old_time(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, _OLD_TIME)
    except ValueError:
        return None


def _in_iso(text: str) -> str:
    moment = _old_time(text)
    return moment.isoformat() if moment else text.removeprefix("N/A")


def _start_of(status: Element) -> str:
    return status.get("start") or _in_iso(status.get("starttime"))


def _duration_of(status: Element) -> str:
    start, end = _old_time(status.get("starttime")), _old_time(status.get("endtime"))
    return f"{(end - start).total_seconds():.3f}" if start and end else status.get("elapsed")
