"""The exit status of a test command, which shows the crash that its reports don't.

It becomes a stand-in test. That fails when the status is not 0 and nothing else has failed, and a
later run with status 0 closes the fault, as a pass closes that of any test.
"""

import hashlib
import uuid
from collections.abc import Sequence

from msgspec.structs import replace

from srgm_stream.domain.events import REPORT_ID, Event
from srgm_stream.domain.runs import EXIT_STATUS, FAILED, LOADED, Suite, TestRun
from srgm_stream.formats.fields.labels import given_labels
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.reports.parsed import RAN

_NO_LEG = Suite(1)


def exit_status_events(
    events: Sequence[Event], options: ReadOptions, is_cut_off: bool = False
) -> list[Event]:
    """What the exit status adds to all the events that one command wrote. There may be none.

    `is_cut_off` says that a report was left half written, which no listed failure accounts for.
    """
    status = options.exit_status
    reports = [event for event in events if event.tests and RAN.intersection(event.tests.outcomes)]
    if status == 0:
        return [_closing(report) for report in reports] or [_without_report(options)]
    if status is None or (not is_cut_off and any(map(_lists_a_failure, events))):
        return []
    return [_opening(reports[0], options) if reports else _without_report(options)]


def _lists_a_failure(event: Event) -> bool:
    if event.tests is not None:
        return FAILED in event.tests.outcomes
    return event.event == "failure" and event.failures != 0 and event.cumulative is None


def _legs(tests: TestRun) -> list[Suite]:
    """The suites in which a test ran."""
    legs, start = [], 0
    for suite in tests.suites:
        if not RAN.isdisjoint(tests.outcomes[start : start + suite.size]):
            legs.append(replace(suite, size=1))
        start += suite.size
    return legs


def _part(report: Event, name: str, tests: TestRun) -> Event:
    """As a part of the report, the stand-in joins its run and is retracted with it."""
    return replace(report, id=f"{report.id}/{name}", report_seconds=0.0, flaky=0, tests=tests)


def _closing(report: Event) -> Event:
    assert report.tests is not None
    # A run that left no report has its fault on no leg, which must not take this report's host.
    legs = [replace(leg, host=leg.host or report.tests.host) for leg in _legs(report.tests)]
    legs.append(_NO_LEG)
    tests = TestRun((EXIT_STATUS,) * len(legs), LOADED * len(legs), tuple(legs))
    return _part(report, "exit-0", tests)


def _opening(report: Event, options: ReadOptions) -> Event:
    """On a leg of this report, the fault is not closed by another job that runs other suites."""
    assert report.tests is not None
    said = f"the test command ended with status {options.exit_status}; its reports don't say why"
    leg = _legs(report.tests)[0]
    tests = TestRun((EXIT_STATUS,), FAILED, (leg,), report.tests.host, ((0, said),))
    return _part(report, f"exit-{_occasion(options)[:12]}", tests)


def _without_report(options: ReadOptions) -> Event:
    given = given_labels(options)
    # Only the name of its run tells a second crash from the same one sent again.
    name = REPORT_ID + (_occasion(options) if "run" in given else uuid.uuid4().hex)
    # It has no date, so that it takes its place after the reports that arrived before it.
    event = replace(Event(options.project, "progress", id=name, report_seconds=0.0), **given)
    if options.exit_status == 0:
        return _part(event, "exit-0", TestRun((EXIT_STATUS,), LOADED, (_NO_LEG,)))
    said = f"the test command ended with status {options.exit_status}, and reported no test"
    return replace(event, tests=TestRun((EXIT_STATUS,), FAILED, (_NO_LEG,), "", ((0, said),)))


def _occasion(options: ReadOptions) -> str:
    labels = map(given_labels(options).get, ("build", "rig", "branch", "run"))
    return hashlib.sha256(ascii([options.exit_status, *labels]).encode()).hexdigest()[:32]
