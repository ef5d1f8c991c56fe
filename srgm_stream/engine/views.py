"""What the outputs are shown: frozen values, so that a reader never waits for the writer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from srgm_stream.diagnostics.trajectory import Trajectory
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Live, Regression
from srgm_stream.domain.events import Reject
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Blocker, TargetCost, VerdictChange
from srgm_stream.domain.settings import Settings
from srgm_stream.release.verdict import unassessed


@dataclass(frozen=True, slots=True)
class ProjectView:
    """One candidate's verdict, and all that is shown with it."""

    assessment: Assessment
    trajectory: Trajectory | None = None  # as of the latest refit
    rejects: tuple[Reject, ...] = ()  # the latest few of `assessment.rejected`, oldest first
    last_event_at: float | None = None  # seconds since 1970, like the next
    last_refit_at: float | None = None
    last_tested_at: float | None = None  # when its test time last grew, as far as is known
    archived: bool = False
    sources: tuple[str, ...] = ()  # the names of the sources that feed it
    targets: tuple[TargetCost, ...] = ()  # Without a target: what some would cost.
    # Up to 200 pairs of a test time and its moment, both rising. Empty where there are no dates.
    calendar: tuple[tuple[float, float], ...] = ()
    branches: Mapping[str, Assessment] = field(default_factory=dict)  # the watched ones
    settings: Settings | None = None  # None if the project could not be assessed
    held: tuple[Blocker, ...] = ()  # those of the blockers that the daemon added
    # Only a view that was asked for in full has the rest.
    faults: FaultList | None = None
    history: History | None = None  # the candidate's history, with the builds before it
    # What the demonstration rule judges, where it is used: the candidate's own record, or else
    # its whole history.
    # The key is None for the project, and a name for each requirement.
    records: Mapping[str | None, History] = field(default_factory=dict)
    verdicts: tuple[VerdictChange, ...] = ()  # The daemon adds the latest, the latest first.


def unassessed_view(name: str, reason: str, settings: Settings) -> ProjectView:
    assessment = Assessment(
        project=name,
        unit=settings.unit or "unit",
        exposure=0.0,
        failures=0,
        open_faults=None,
        live=Live(reason=reason),
        release=unassessed(reason, settings),
        regression=Regression(),
        trend=None,
        models={},
        confidence=settings.confidence,
        mission_time=settings.mission_time,
    )
    return ProjectView(assessment, archived=settings.archived, faults=FaultList())


@dataclass(frozen=True, slots=True)
class SourceView:
    name: str
    up: bool = True
    behind: bool = False
    detail: str = ""  # why it is down or behind
    # Events since the daemon started.
    accepted: int = 0
    duplicate: int = 0
    rejected: int = 0
    rejects: tuple[Reject, ...] = ()  # the latest few that stand set aside, oldest first


@dataclass(frozen=True, slots=True)
class Status:
    """The whole daemon at one moment."""

    projects: Mapping[str, ProjectView] = field(default_factory=dict)
    sources: tuple[SourceView, ...] = ()
    started: bool = True  # it has read what its sources held at the start
    storage_error: str | None = None
    config_error: str | None = None  # why the latest reload was refused
    refits_waiting: int = 0
    # Acknowledged events are missing from the store: one entry for each project that is held back.
    losses: tuple[Reject, ...] = ()


@dataclass(frozen=True, slots=True)
class Receipt:
    """What became of the events in one request."""

    accepted: int
    duplicate: int
    rejects: tuple[Reject, ...]
    notes: tuple[str, ...] = ()  # what the readers said of posted files
