"""The output of `go test -json`: a line of JSON for each thing that happens.

Nothing marks the end of the output, and between two packages it looks whole. Each package is
therefore a report of its own, which stays the same as the file grows, and the packages share a run.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.domain.runs import FAILED, LOADED, PASSED, SKIPPED
from srgm_stream.formats import limits
from srgm_stream.formats.chunk import IncompleteInput
from srgm_stream.formats.reports.parsed import WHOLE, Case, ParsedReport, ParsedSuite
from srgm_stream.formats.reports.parsers.subtests import ancestors, mark_parents
from srgm_stream.formats.text import encoding as encodings
from srgm_stream.formats.text.lines import TextFile

_FIRST_OBJECT = regex(r"^\{.*", re.MULTILINE)
_ACTION = regex(r'"Action": ?"(?:start|run|output|pass|fail|skip|build-output|build-fail)"')
_SUBJECT = regex(r'"(?:Package|ImportPath|Test)": ?"|"Action": ?"start"\}')
_OUTCOMES = {"pass": PASSED, "bench": PASSED, "fail": FAILED, "skip": SKIPPED}
# Before Go 1.24, a package that does not compile is reported in plain text.
_NOT_BUILT = regex(rb"FAIL\s+(\S+) (\[(?:build|setup) failed\])")
_FRAMING = ("=== ", "--- ", "FAIL", "PASS", "exit status")


class _Line(msgspec.Struct, rename="pascal"):
    action: str
    time: str = ""
    package: str = ""
    test: str = ""
    elapsed: float | None = None
    output: str = ""

    @property
    def duration(self) -> str:
        return "" if self.elapsed is None else f"{self.elapsed:f}"


_DECODER = msgspec.json.Decoder(_Line)


@dataclass
class _Package:
    name: str
    line: int
    cases: list[Case] = field(default_factory=list)
    running: dict[str, Case] = field(default_factory=dict)
    paused: set[str] = field(default_factory=set)  # parallel tests that wait for their turn
    message: str = ""
    is_cached: bool = False
    content: "hashlib._Hash" = field(default_factory=hashlib.sha256)

    def add(self, line: _Line, number: int) -> None:
        self.content.update(msgspec.json.encode(line))
        said = "" if line.output.lstrip().startswith(_FRAMING) else line.output.strip()
        if not line.test:
            if unbuilt := _NOT_BUILT.match(line.output.encode()):
                said = unbuilt[2].decode()
            self.is_cached |= said.startswith("ok") and "\t(cached)" in said
            self.message = self.message or said
            return
        if line.test not in self.running and (line.action == "run" or line.action in _OUTCOMES):
            # A test that never ends was running when the package crashed or timed out.
            self.running[line.test] = Case(self.name, line.test, FAILED, line=number)
            self.cases.append(self.running[line.test])
            limits.check_rows(len(self.cases))
        if case := self.running.get(line.test):
            case.message = case.message or said
            if line.action == "pause":
                self.paused.add(line.test)
            elif line.action != "output":
                self.paused.discard(line.test)
            if line.action in _OUTCOMES:
                case.outcome = _OUTCOMES[line.action]
                case.duration = line.duration
                del self.running[line.test]

    def _skip_waiting(self) -> None:
        """A test that waited for its turn, or for such subtests, did not end the package."""
        parents = {parent for name in self.paused for parent in ancestors(name, "/")}
        for name in self.running.keys() & (self.paused | parents):
            self.running[name].outcome = SKIPPED

    def suite(self, last: _Line) -> ParsedSuite:
        outcome = _OUTCOMES[last.action]
        suite = ParsedSuite(self.name, self.line, self.cases, names_leg=False)
        suite.duration = last.duration
        if outcome != FAILED:
            for case in self.running.values():  # A benchmark may have no line that ends it.
                case.outcome = PASSED
        else:
            self._skip_waiting()
        mark_parents(self.cases, "/")
        if self.is_cached:  # The results are those of an earlier run, and nothing ran now.
            for case in self.cases:
                case.outcome = LOADED if case.outcome == PASSED else case.outcome
        if outcome == FAILED and not suite.has_outcome(FAILED):
            suite.add_failure(self.message or "the package failed outside its tests")
        suite.cases.append(Case(self.name, WHOLE, LOADED))
        return suite


def recognises(head: str) -> bool:
    # The compiler's messages may come first, where standard error went to the same file.
    first = _FIRST_OBJECT.search(head)
    if not first or head.lstrip().startswith("["):
        return False
    return bool(_ACTION.search(first[0]) and _SUBJECT.search(first[0]))


def parse(file: BinaryIO, encoding: str | None) -> Iterator[ParsedReport]:
    file.seek(0)
    text = TextFile(file, encodings.detect(file.read(8), encoding), final=True)
    running: dict[str, _Package] = {}
    ended: dict[str, ParsedReport] = {}
    started = ""
    for number, line in _lines(text):
        if line.package in ended and line.action in ("start", "run"):
            # The output of another run was appended to the file.
            yield from _as_one_run(ended, started)
            ended, started = {}, ""
        if line.package in ended or line.action.startswith("build-"):
            continue
        started = started or line.time
        if line.package not in running:
            running[line.package] = _Package(line.package, number)
            limits.check_rows(len(running) + len(ended))
        running[line.package].add(line, number)
        if not line.test and line.action in _OUTCOMES:
            package = running.pop(line.package)
            suite = package.suite(line)
            ended[line.package] = ParsedReport(suite, package.content.hexdigest())
    if running or not ended:
        raise IncompleteInput(
            "the output of go test ends before its package does: "
            "the file is cut off, or still being written",
            line=min((package.line for package in running.values()), default=None),
        )
    yield from _as_one_run(ended, started)


def _as_one_run(packages: dict[str, ParsedReport], started: str) -> Iterator[ParsedReport]:
    run = started or next(iter(packages.values())).digest[:16]
    for report in packages.values():
        # The run is part of the digest because the lines of a failed build may hold no time.
        report.digest = hashlib.sha256(f"{run} {report.digest}".encode()).hexdigest()[:32]
        report.dates, report.default_run = {started}, f"go test {run}"
        yield report


def _lines(text: TextFile) -> Iterator[tuple[int, _Line]]:
    for number, raw, _ in text.lines():
        if failed := _NOT_BUILT.match(raw):
            package, cause = (part.decode(errors="replace") for part in failed.groups())
            yield number, _Line("fail", package=package, output=cause)
        elif raw.lstrip().startswith(b"{"):
            try:
                yield number, _DECODER.decode(raw.decode(errors="replace"))
            except (msgspec.DecodeError, RecursionError) as error:
                if not raw.endswith((b"\n", b"\r")):
                    cause = "the last line is cut off, or still being written"
                    raise IncompleteInput(cause, line=number) from None
                raise InputError(f"not a line of go test -json: {error}", line=number) from None
