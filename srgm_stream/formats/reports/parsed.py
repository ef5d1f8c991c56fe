"""What a parser hands over: a report's suites and cases, in terms that all formats share."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec import Struct

from srgm_stream.domain.runs import FAILED, LOADED, PASSED, RETRIED, SKIPPED

# The name of a case that stands for its whole owner, as when a class could not be set up.
WHOLE = "(suite)"
RAN = frozenset(PASSED + FAILED + RETRIED)


class Case(Struct, gc=False):
    """One result. A test may have several in a suite, and then the worst of them counts."""

    owner: str  # This is its class, module or file.
    name: str
    outcome: str  # This is one of the letters of `domain.runs`.
    duration: str = ""  # It is kept as written, since the notation may need the whole report.
    line: int = 0
    message: str = ""

    def make_parent(self, has_failing_child: bool) -> None:
        """A parent repeats its subtests' time and failures. Only a failure of its own counts."""
        self.duration = ""
        if self.outcome == FAILED and has_failing_child:
            self.outcome = SKIPPED
        elif self.outcome in (PASSED, RETRIED):
            self.outcome = LOADED


@dataclass(slots=True, eq=False)
class ParsedSuite:
    """A group of cases. It inherits the host, platforms and properties of those that hold it."""

    name: str
    line: int = 0
    cases: list[Case] = field(default_factory=list)
    suites: "list[ParsedSuite]" = field(default_factory=list)
    duration: str = ""  # It is used only where nothing in the suite has a duration.
    host: str = ""
    platforms: set[str] = field(default_factory=set)
    properties: dict[str, str] = field(default_factory=dict)
    names_leg: bool = True  # It is false for a name that tells nothing, such as the tool's own.
    declares_failure: bool = False  # Its totals say that something in it failed.

    def add_suite(self, name: str, line: int = 0) -> "ParsedSuite":
        self.suites.append(ParsedSuite(name, line))
        return self.suites[-1]

    def add_failure(self, message: str) -> None:
        """Record that the suite broke as a whole."""
        self.cases.append(Case(self.name, WHOLE, FAILED, line=self.line, message=message))

    def walk(self) -> "Iterator[ParsedSuite]":
        """This suite and all within it, in the report's order."""
        yield self
        for suite in self.suites:
            yield from suite.walk()

    def has_outcome(self, outcomes: frozenset[str] | str) -> bool:
        return any(case.outcome in outcomes for suite in self.walk() for case in suite.cases)


@dataclass(slots=True)
class ParsedReport:
    root: ParsedSuite
    digest: str  # It identifies the content.
    dates: set[str] = field(default_factory=set)  # The earliest is when the report ran.
    duration_unit: str | None = "s"  # None means that it depends on the tool which wrote it.
    default_run: str | None = None  # It joins the reports of one file, unless the user names a run.
    notes: list[str] = field(default_factory=list)
    # Where each of a run's reports holds one module, this says why one that names none broke.
    # It is empty if nothing did, and None for all other formats.
    nameless_break: str | None = None
