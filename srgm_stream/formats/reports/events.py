"""The step that all report formats share: from parsed cases to the event that the log keeps."""

import hashlib
from typing import BinaryIO

from srgm_stream.domain.events import REPORT_ID, Event
from srgm_stream.domain.runs import RETRIED
from srgm_stream.formats.chunk import Chunk
from srgm_stream.formats.fields.labels import label_name
from srgm_stream.formats.fields.rows import ZoneOf
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting
from srgm_stream.formats.reports import labels, parts
from srgm_stream.formats.reports.modules import add_module_of_path
from srgm_stream.formats.reports.outcomes import run_of
from srgm_stream.formats.reports.parsed import ParsedReport
from srgm_stream.formats.reports.registry import ReportFormat
from srgm_stream.formats.reports.timing import Timer, date_of


def read_report(
    file: BinaryIO, kind: ReportFormat, name: str, options: ReadOptions, zone_of: ZoneOf
) -> Chunk:
    chunk = Chunk(kind.name)
    for report in kind.parse(file, options.encoding):
        events = _events_of(report, name, options, zone_of, chunk)
        chunk.events += events
        chunk.lines += [report.root.line] * len(events)
    chunk.as_of = min((event.timestamp for event in chunk.events if event.timestamp), default=None)
    chunk.notes = list(dict.fromkeys(chunk.notes))
    return chunk


def _events_of(
    report: ParsedReport, name: str, options: ReadOptions, zone_of: ZoneOf, chunk: Chunk
) -> list[Event]:
    if report.duration_unit and options.duration_unit != "s":
        chunk.notes.append(f"{setting('duration_unit')} is not used: this format has its own unit")
    chunk.notes += report.notes
    if report.nameless_break is not None:
        add_module_of_path(report.root, name, report.nameless_break)
    seconds = Timer(report, name, options, chunk).total()
    found = labels.labels_of(report.root, options, chunk.notes)
    rig = found["rig"]
    run = run_of(report.root, set() if rig else labels.platforms_of_path(name), rig)
    event = Event(
        options.project,
        "progress",
        timestamp=date_of(report, options, zone_of(options.project)),
        id=_id_of(report, label_name(options.run), rig),
        report_seconds=seconds,
        flaky=run.outcomes.count(RETRIED),
        build=found["build"],
        rig=rig,
        component=found["component"],
        run=found["run"] or label_name(report.default_run),
        branch=found["branch"],
        link=found["link"],
    )
    return parts.split(event, run)


def _id_of(report: ParsedReport, run: str | None, rig: str | None) -> str:
    """Equal reports count once, unless the user says that they come from different runs.

    The build is left out on purpose: old reports that are sent again must not vouch for a new one.
    """
    if not run:
        return REPORT_ID + report.digest
    text = "\0".join((report.digest, run, rig or ""))
    return REPORT_ID + hashlib.sha256(text.encode()).hexdigest()[:32]
