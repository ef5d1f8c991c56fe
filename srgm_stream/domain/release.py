"""The release decision, and what it rests on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from srgm_stream.domain.burn_down import BurnDown
from srgm_stream.domain.completeness import SuiteCoverage
from srgm_stream.domain.estimates import Estimate, Live

BlockerCode = Literal[
    "no-target",
    "evidence",
    "open-faults",
    "requirement",
    "candidate",
    "suspect-input",
    "rejected-input",
    "source-down",
    "backlog",
    "storage",
    "stale",
    "incomplete-run",
    "flaky",
]


@dataclass(frozen=True, slots=True)
class Blocker:
    """One thing that holds a release back. The texts are whole sentences."""

    code: BlockerCode
    message: str  # what it is, and where
    remedy: str | None = None  # how to clear it
    faults: tuple[str, ...] | None = None  # for open-faults: the first 20 names
    id: str | None = None  # for suspect-input: the id with which to retract or acknowledge the row
    requirement: str | None = None  # the requirement that it concerns


@dataclass(frozen=True, slots=True)
class Demonstrated:
    """The one-sided chi-square bound at a confidence of 1 − risk."""

    mttf: float
    intensity: float | None  # None without test time


@dataclass(frozen=True, slots=True)
class Candidate:
    """The build that the verdict is about, with its own test time and failures."""

    build: str
    exposure: float
    failures: int
    exposure_needed: Estimate | None = None  # further test time of its own
    branch: str | None = None
    tests: SuiteCoverage | None = None


@dataclass(frozen=True, slots=True)
class PlannedTest:
    """How far a demonstration test with a `test_length` has come."""

    length: float
    allowed_failures: int
    outcome: Literal["running", "passed", "failed"]


@dataclass(frozen=True, slots=True)
class Filter:
    """One of a requirement's filters."""

    field: str
    patterns: tuple[str, ...]
    unmatched: tuple[str, ...]  # the patterns that no value fits
    seen: tuple[str, ...]  # all values of the field


@dataclass(frozen=True, slots=True)
class RequirementResult:
    """The verdict on one named requirement."""

    ready: bool
    reason: str
    blockers: tuple[Blocker, ...]
    failures: int
    exposure: float
    live: Live
    exposure_needed: Estimate | None
    target_intensity: float | None = None
    risk: float = 0.05
    open_faults: int | None = None
    demonstrated: Demonstrated | None = None
    selects: str = ""  # its filter in words, such as "severity crash or hang"
    unmatched: str | None = None  # If the filter has matched nothing, the values that were seen.
    test_plan: PlannedTest | None = None
    burn_down: BurnDown | None = None
    outlook: str | None = None


@dataclass(frozen=True, slots=True)
class Release:
    """The release decision, and what is missing for it. `blockers` is empty exactly when ready."""

    ready: bool
    reason: str
    first_ready_at: float | None = None
    exposure_needed: Estimate | None = None  # more test time until "ready"; None if out of reach
    failure_free_needed: float | None = None  # test time without a failure that would settle it
    outlook: str | None = None  # how much more testing, or why that is unknown
    expected_date: str | None = None  # ISO date, where the pace of testing is known
    rule: str = "sequential"
    target_intensity: float | None = None
    chance: float | None = None  # of getting there at all, on the present trend
    blockers: tuple[Blocker, ...] = ()
    requirements: Mapping[str, RequirementResult] = field(default_factory=dict)
    candidate: Candidate | None = None
    # Sentences that qualify the verdict without blocking it. `reason` ends with them.
    notes: tuple[str, ...] = ()
    dismissed: int = 0  # failures that were dismissed
    waived: int = 0  # faults that would be open but for a waiver
    last_tested: str | None = None  # ISO 8601, where the input gives dates
    test_plan: PlannedTest | None = None
    withdrawals: int = 0  # how often "ready" was withdrawn before

    @property
    def has_target(self) -> bool:
        """Whether there is anything to judge by: a target, or a requirement."""
        return all(blocker.code != "no-target" for blocker in self.blockers)


@dataclass(frozen=True, slots=True)
class TargetCost:
    """What one possible target would still cost."""

    target_mttf: float
    target_intensity: float
    ready: bool
    exposure_needed: Estimate | None
    failure_free_needed: float | None
    chance: float | None = None
    expected_date: str | None = None
    faults_block: bool = False  # Too many faults are open, whatever the failure rate.


@dataclass(frozen=True, slots=True)
class VerdictChange:
    """One stored change of a project's verdict."""

    date: str  # ISO 8601, in UTC
    build: str | None
    ready: bool
    blockers: tuple[Blocker, ...]
    branch: str | None = None
    exposure: float = 0.0
