"""The formats of test report that are read. To add one, write its parser and list it here."""

from collections.abc import Callable, Iterable
from typing import BinaryIO, NamedTuple

from srgm_stream.formats.reports.parsed import ParsedReport
from srgm_stream.formats.reports.parsers import (
    ctrf,
    go_test,
    junit,
    nunit2,
    nunit3,
    robot,
    testng,
    trx,
    xunit,
)


class ReportFormat(NamedTuple):
    name: str
    recognises: Callable[[str], bool]  # It is given the first part of the file's text.
    parse: Callable[
        [BinaryIO, str | None], Iterable[ParsedReport]
    ]  # It is given the user's encoding.


FORMATS = (
    ReportFormat("trx", trx.recognises, trx.parse),
    ReportFormat("nunit2", nunit2.recognises, nunit2.parse),
    ReportFormat("nunit3", nunit3.recognises, nunit3.parse),
    ReportFormat("xunit", xunit.recognises, xunit.parse),
    ReportFormat("testng", testng.recognises, testng.parse),
    ReportFormat("robot", robot.recognises, robot.parse),
    ReportFormat("junit", junit.recognises, junit.parse),  # It takes all other XML.
    ReportFormat("ctrf", ctrf.recognises, ctrf.parse),
    ReportFormat("go-test", go_test.recognises, go_test.parse),
)


def format_of(head: str) -> ReportFormat | None:
    return next((kind for kind in FORMATS if kind.recognises(head)), None)
