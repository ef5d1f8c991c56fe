"""Tells whose crash a report is, where it lists no test and so names no module.

`dotnet test` writes a report for each test project. If the test host dies before the first result,
only the report's path tells the project. Its fault must not be closed by another project's report.
"""

import re

from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, LOADED
from srgm_stream.formats.reports.parsed import RAN, WHOLE, Case, ParsedSuite

# These parts of a path, or of a name, are the same for all projects, or differ in each run.
_TELLS_NOTHING = regex(r"(?:test|result|report|log|out|output|artifact|trx|unit)s?")
_DEFAULT_NAME = regex(r"\d{4}-\d\d-\d\d[_ ]\d\d_\d\d")
_UNKNOWN = "unknown project"


def add_module_of_path(root: ParsedSuite, path: str, break_message: str) -> None:
    """Open the fault of the module that the path names, or close it if that module's tests ran."""
    words = _telling_words(path)
    module = ".".join(words) or _UNKNOWN
    if break_message:
        root.cases.append(Case(module, WHOLE, FAILED, line=root.line, message=break_message))
    elif words and any({*words} <= {*_words(s.name)} and s.has_outcome(RAN) for s in root.suites):
        root.cases.append(Case(module, WHOLE, LOADED))


def _words(name: str) -> list[str]:
    words = map(str.lower, re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name))
    return [word for word in words if not _TELLS_NOTHING.fullmatch(word) and word != "net"]


def _telling_words(path: str) -> list[str]:
    """Those of the file's name, or else of the nearest folder that has any.

    >>> _telling_words("src/Billing.Tests/TestResults/ci_agent_2026-03-02_09_00_00.trx")
    ['billing']
    """
    parts = re.split(r"[\\/]", path)[:-4:-1]
    return next(filter(None, (_words(p) for p in parts if not _DEFAULT_NAME.search(p))), [])
