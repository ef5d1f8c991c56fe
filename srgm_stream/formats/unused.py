"""Warnings about read options that mean nothing for the input that they were given with."""

from collections.abc import Collection

from srgm_stream.formats.fields.labels import web_link
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting
from srgm_stream.formats.reports.registry import FORMATS

ROW_FORMATS = ("jsonl", "json", "table", "workbook")
_KINDS = {"jsonl": "json", "json": "json", "table": "table", "workbook": "workbook"}
_KINDS |= {report.name: "report" for report in FORMATS}
_KINDS |= {"github": "issues"}  # Any other format is a tracker's table.

_ROWS_AND_ISSUES = {"json", "table", "workbook", "export", "issues"}, "events and trackers' exports"
_TRACKERS = {"export", "issues"}, "trackers' exports"
# The kinds of input that use each option, and their name. The other options apply to all input.
_USED_BY = {
    "sheet": ({"workbook"}, "workbooks"),
    "delimiter": ({"table", "export"}, "tables in text"),
    "encoding": ({"json", "table", "report", "export", "issues"}, "text"),
    "duration_unit": ({"report"}, "test reports"),
    **dict.fromkeys(("columns", "ignore_columns", "severities"), _ROWS_AND_ISSUES),
    **dict.fromkeys(("bug_types", "rejected_resolutions"), _TRACKERS),
    **dict.fromkeys(("versions", "closed_statuses"), _TRACKERS),
}
_DEFAULTS = ReadOptions()


def unused_options(options: ReadOptions, formats: Collection[str]) -> list[str]:
    """A warning for each option that is set, and that none of these formats uses.

    >>> unused_options(ReadOptions(sheet="Data"), {"jsonl"})
    ['sheet (--sheet) has no effect here: it applies only to workbooks']
    """
    kinds = {_KINDS.get(name, "export") for name in formats if name}
    is_bad_link = options.link and not web_link(options.link)
    link = [f"{setting('link')} is not used: it is no http or https address"] if is_bad_link else []
    return link + [
        f"{setting(option)} has no effect here: it applies only to {what}"
        for option, (users, what) in _USED_BY.items()
        if kinds
        and kinds.isdisjoint(users)
        and getattr(options, option) != getattr(_DEFAULTS, option)
    ]
