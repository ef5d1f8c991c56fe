"""All that the engine has found, and that the verdict is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from srgm_stream.domain.completeness import Completeness
from srgm_stream.domain.doubts import Note, Suspicion
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.faults import FlakyTests, TriageCounts
from srgm_stream.domain.pauses import Pauses
from srgm_stream.domain.release import Filter
from srgm_stream.domain.settings import Settings
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.rules import Findings

NAMES_SHOWN = 20  # of open faults, or of builds
_LAST_DATE = 2.5e11  # Dates stop in the year 9999.


@dataclass(frozen=True, slots=True)
class ScopeFigures:
    """What one scope shows: the whole project, or one of its requirements."""

    settings: Settings
    findings: Findings
    failures: int
    exposure: float
    open_faults: int | None
    open_names: tuple[str, ...] = ()  # the first few, where there are more than the limit
    own: OwnRecord | None = None  # the candidate's share; None without builds
    suspects: tuple[Suspicion, ...] = ()  # under whose cautious reading the target is not met
    filters: tuple[Filter, ...] = ()


@dataclass(frozen=True, slots=True)
class Pace:
    """When the test time so far was reached, and how many seconds a unit of it takes."""

    moment: float
    seconds: float
    pauses: Pauses = field(default_factory=Pauses)

    def moment_after(self, more: Estimate | None) -> float | None:
        if more is None or not more.value > 0:
            return None
        moment = self.pauses.after(self.moment, more.value * self.seconds)
        return moment if 0 < moment < _LAST_DATE else None

    def date_after(self, more: Estimate | None, zone: str) -> str | None:
        """The day on which this much further test time will have passed."""
        moment = self.moment_after(more)
        return None if moment is None else day_of(moment, zone)


@dataclass(frozen=True, slots=True)
class VerdictInput:
    whole: ScopeFigures
    requirements: Mapping[str, ScopeFigures] = field(default_factory=dict)
    build_began: float = 0.0  # the test time at which the candidate appeared
    known_builds: tuple[str, ...] | None = None  # the latest few, if the candidate is unknown
    triage: TriageCounts = field(default_factory=TriageCounts)
    pace: Pace | None = None
    last_test_date: float | None = None
    branch: str | None = None  # None where the input names no branch
    main_is_guessed: bool = False  # There are several branches, and the first is taken as main.
    unknown_branch: bool = False  # No input names `branch`, so nothing speaks for a release.
    builds_tried: int = 0  # the builds in the candidate's history, itself included
    completeness: Completeness | None = None
    flaky: FlakyTests = field(default_factory=FlakyTests)
    # The factors other than 1 of the rigs that gave test time, and the test time without them.
    accelerations: Mapping[str, float] = field(default_factory=dict)
    real_exposure: float | None = None
    suspicions: tuple[Suspicion, ...] = ()  # all of them, whether or not they change the verdict
    unread: tuple[Note, ...] = ()  # where a reader doubts that it has read every failure
    has_runs: bool = False  # Its test time comes in runs, so incidents could be counted.


def day_of(moment: float, zone: str) -> str:
    return datetime.fromtimestamp(moment, ZoneInfo(zone)).date().isoformat()
