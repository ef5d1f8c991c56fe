"""When a report ran, and how much test time it adds."""

import math
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import Chunk
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import AmbiguousInput, reject, setting, shown
from srgm_stream.formats.reports.parsed import RAN, WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.text import durations
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.text.numerals import Mark

_EARLIEST = 1e8  # Tools with no clock write 1970 or the year 1.
_ISO = regex(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?P<zone>.*)")
_ZONE_NAME = regex(r" [A-Z]{2,5}$")


def date_of(report: ParsedReport, options: ReadOptions, zone: tzinfo) -> float | None:
    notation = Notation(options)
    moments = []
    zones_done = set()
    for text in sorted(filter(None, report.dates)):
        # Each suite may have a date. In ISO 8601, the first in each zone is the earliest there.
        iso = _ISO.fullmatch(text)
        if iso and iso["zone"] in zones_done and not options.date_format:
            continue
        if (moment := _moment(text, notation, zone)) > _EARLIEST:
            moments.append(moment)
            zones_done.add(iso["zone"] if iso else None)
    return min(moments, default=None)


def _moment(text: str, notation: Notation, zone: tzinfo) -> float:
    # A zone such as IST has several meanings. The project's own is then the best guess.
    for spelling in (text, _ZONE_NAME.sub("", text)):
        with suppress(InputError):
            return notation.timestamp("timestamp", spelling, zone)
    return 0.0


class Timer:
    """Adds up a report's test time, and says in the chunk what it could not use."""

    def __init__(self, report: ParsedReport, name: str, options: ReadOptions, chunk: Chunk) -> None:
        self._root = report.root
        self._unit = report.duration_unit or options.duration_unit
        self._name = name
        self._options = options
        self._chunk = chunk
        self._flaws: set[str] = set()

    def total(self) -> float:
        parts, has_run = self._parts(self._root)
        self._chunk.notes += [
            f"a report has a duration that is {flaw}; it counts as 0"
            for flaw in sorted(self._flaws)
        ]
        if has_run and not parts:
            self._chunk.notes.append("a report gives no durations, so it adds no test time")
        return min(math.fsum(parts), limits.MAX_TIME)

    def _parts(self, suite: ParsedSuite) -> tuple[list[float], bool]:
        """The durations that count in a suite, and whether any test in it ran."""
        ran = [
            case
            for case in suite.cases
            if case.outcome in RAN and (case.duration or case.name != WHOLE)
        ]
        parts = durations.plain_seconds([case.duration for case in ran], self._unit)
        if parts is None or max(parts) > limits.MAX_CASE_SECONDS:
            parts = [seconds for case in ran if (seconds := self._seconds(case)) is not None]
        has_run = bool(ran)
        for inner in suite.suites:
            inner_parts, inner_has_run = self._parts(inner)
            parts += inner_parts
            has_run |= inner_has_run
        if has_run and not parts and (seconds := self._seconds(suite)) is not None:
            parts.append(seconds)
        return parts, has_run

    @cached_property
    def _mark(self) -> Mark | None:
        suites = list(self._root.walk())
        texts = [case.duration for suite in suites for case in suite.cases]
        texts += [suite.duration for suite in suites]
        return self._options.decimal_mark or durations.mark_of(texts)

    def _seconds(self, item: Case | ParsedSuite) -> float | None:
        text = item.duration
        if not text.strip():
            return None
        try:
            seconds = durations.seconds(text, self._mark if "," in text else None, self._unit)
        except AmbiguousInput as error:
            raise AmbiguousInput(f"the duration {error.cause}", line=item.line) from None
        if seconds is None:
            self._flaws.add("not a number")
        elif seconds < 0:
            self._flaws.add("negative")
            return 0.0
        elif seconds > limits.MAX_CASE_SECONDS:
            # The report's failures are still wanted, but time that may be false is not.
            cause = f"the duration {shown(text)} is past the limit of a year"
            cause += f"; see {setting('duration_unit')}"
            project = self._options.project
            self._chunk.rejects.append(reject(self._name, item.line, cause, text, project))
            limits.check_rows(0, self._chunk.rejects)
            return 0.0
        return seconds
