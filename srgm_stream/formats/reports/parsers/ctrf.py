"""The Common Test Report Format, which is JSON. See https://ctrf.io."""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, PASSED, RETRIED, SKIPPED
from srgm_stream.formats import limits
from srgm_stream.formats.problems import shown
from srgm_stream.formats.reports.names import file_name
from srgm_stream.formats.reports.parsed import WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.signs import HOOK
from srgm_stream.formats.text import encoding as encodings
from srgm_stream.formats.text import json_text

_MARK = regex(
    r'"reportFormat"\s*:\s*"CTRF"'
    r'|"results"\s*:\s*\{\s*"(?:(?:tool|summary|environment)"\s*:\s*\{|tests"\s*:\s*\[)'
)
_OUTCOMES = {"passed": PASSED, "skipped": SKIPPED, "pending": SKIPPED, "other": SKIPPED}
# The status "other" covers these too, and the tool's own word is then in `rawStatus`.
_RAW_FAILURE = regex(r"fail|error|broken|time[d ]*out|crash", re.IGNORECASE)


def recognises(head: str) -> bool:
    if not head.startswith("{", json_text.skip_gap(head)) or not (mark := _MARK.search(head)):
        return False
    # A line of a log may have such keys too, but a report is the file's only object.
    return '"CTRF"' in mark[0] or not re.search(r"\}[ \t\r]*\n\{", head)


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    file.seek(0)
    found = encodings.detect(file.read(8), encoding)
    text = "".join(encodings.decode_blocks(file, found))
    document, digest = _decoded(text)
    results = _object(document.get("results"))
    tests = results.get("tests")
    if not isinstance(tests, list):
        raise InputError("this CTRF report has no list of tests under results.tests")
    limits.check_rows(len(tests))
    summary, environment = _object(results.get("summary")), _object(results.get("environment"))
    root = ParsedSuite(_text(_object(results.get("tool")).get("name")), 1, names_leg=False)
    root.declares_failure = _text(summary.get("failed")) not in ("", "0")
    stated = _object(environment.get("extra")) | environment | {"runId": document.get("runId")}
    root.properties = {key: _text(value) for key, value in stated.items()}
    root.platforms.add(_text(environment.get("testEnvironment")))
    _add_tests(tests, root)
    dates = {_text(summary.get("start")), _text(document.get("timestamp"))}
    yield ParsedReport(root, digest, dates, duration_unit="ms")


def _decoded(text: str) -> tuple[dict[str, Any], str]:
    """The report, and a digest that leaves out its layout, so a reformatted copy counts once."""
    try:
        document, end = json.JSONDecoder(strict=False).raw_decode(text, json_text.skip_gap(text))
        content = json.dumps(document, sort_keys=True)
    except (ValueError, RecursionError):
        list(json_text.items(text))  # This says what is wrong, and on which line.
        raise InputError("the report is not valid JSON") from None
    if json_text.skip_gap(text, end) < len(text):
        raise InputError("more follows the end of the report; give each report a file of its own")
    return _object(document), hashlib.sha256(content.encode()).hexdigest()[:32]


def _add_tests(tests: list[Any], root: ParsedSuite) -> None:
    suites: dict[tuple[str, ...], ParsedSuite] = {}
    for number, test in enumerate(tests, 1):
        if not isinstance(test, dict):
            raise InputError(f"test {number} of the report is {shown(test)}, not an object")
        key = tuple(_text(test.get(name)) for name in ("filePath", "browser", "device"))
        if key not in suites:
            suites[key] = root.add_suite(key[0], 1)
            suites[key].platforms.update(key[1:])
        titles = test.get("suite")  # It was a text before it became a list.
        owner = " > ".join(map(_text, titles)) if isinstance(titles, list) else _text(titles)
        name, outcome = _text(test.get("name")), _outcome_of(test)
        duration, message = _text(test.get("duration")), _text(test.get("message"))
        if _was_interrupted(test):
            outcome, duration, message = FAILED, "", message or "the test was interrupted"
        elif outcome == FAILED and HOOK.search(name):
            owner, name = suites[key].name, WHOLE
        owner = owner if name == WHOLE else owner or file_name(key[0])
        suites[key].cases.append(Case(owner, name, outcome, duration, 1, message))


def _was_interrupted(test: dict[str, Any]) -> bool:
    """pytest's reporter calls such a test passed, and gives it a start but no end."""
    if "interrupt" in _text(test.get("rawStatus")).lower():
        return True
    has_no_end = test.get("stop") == 0 and _text(test.get("start")) not in ("", "0")
    return test.get("status") == "passed" and has_no_end


def _outcome_of(test: dict[str, Any]) -> str:
    status = _text(test.get("status")).lower()
    if status == "other" and _RAW_FAILURE.search(_text(test.get("rawStatus"))):
        return FAILED
    was_retried = test.get("flaky") is True or _text(test.get("retries")) not in ("", "0")
    return RETRIED if status == "passed" and was_retried else _OUTCOMES.get(status, FAILED)


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str:
    return str(value).strip() if type(value) in (str, int, float) else ""
