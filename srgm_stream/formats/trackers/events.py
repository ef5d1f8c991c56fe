"""Issues to events. The events state how each issue stands, whatever was read before."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from srgm_stream.domain.events import TRACKER, Event, Kind
from srgm_stream.formats.fields.labels import DefaultLabels, label_name
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.trackers.filters import VERSION_PLACEHOLDER, Filters
from srgm_stream.formats.trackers.issues import Issue, former_keys, identified

# An export doesn't say which project an issue was in before, so the issue is retracted from all
# others. Above this many retractions, that would cost more than it is worth.
MOST_RETRACTIONS = 250_000


@dataclass
class IssueEvents:
    """Some issues as events. `lines[i]` is the line of the issue behind `events[i]`."""

    filters: Filters
    issues: list[Issue]
    latest: float | None
    counted: list[Issue] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    follows_moves: bool = True  # whether a bug that changed its project is taken from the old one

    def add(self, issue: Issue, *events: Event) -> None:
        self.events += events
        self.lines += [issue.line] * len(events)


def sole_project(options: ReadOptions) -> str | None:
    """The project of all issues, or None if these options may split them among several."""
    splits = VERSION_PLACEHOLDER in options.project or "project" in options.columns
    return None if splits else options.project


def state(
    rows: list[Issue], options: ReadOptions, stored_in: Mapping[str, Collection[str]] | None = None
) -> IssueEvents:
    """The events of these issues, in the order of their creation.

    `stored_in` gives the projects that hold each key already, if the caller knows them.
    """
    # Without times of update, a reopening erases its date. Only creations then order exports, and
    # that too loosely to overrule what this one says.
    is_dated = any(issue.updated is not None for issue in rows)
    latest = max((issue.latest if is_dated else issue.created for issue in rows), default=None)
    as_of = latest if is_dated else None
    filters, labels = Filters(options), DefaultLabels(options)
    result = IssueEvents(filters, identified(rows), latest)

    sole = sole_project(options)
    homes = [filters.projects_of(issue) for issue in result.issues]
    # A version that has only stories gets no project.
    with_bugs = {sole} if sole else set()
    for issue, projects in zip(result.issues, homes, strict=True):
        with_bugs.update(projects if filters.is_bug(issue) else ())
    if stored_in is None and len(with_bugs) > 1:
        result.follows_moves = len(with_bugs) * len(homes) <= MOST_RETRACTIONS

    if sole:
        for key, issue in former_keys(rows):
            result.add(issue, Event(sole, "retract", timestamp=as_of, id=key, by=TRACKER))
    for issue, projects in zip(result.issues, homes, strict=True):
        # The issue is retracted from each project that may hold it, and in which it doesn't count.
        absent = with_bugs.intersection(projects)
        if stored_in is not None:
            absent.update(stored_in.get(issue.key or "", ()))
        elif result.follows_moves:
            absent.update(with_bugs)
        if filters.counts(issue):
            result.counted.append(issue)
            absent.difference_update(projects)
            for project in projects:
                result.add(issue, *_bug_events(issue, project, as_of, labels))
        result.add(issue, *(_event(issue, project, "retract", as_of) for project in sorted(absent)))
    return result


def _bug_events(
    issue: Issue, project: str, as_of: float | None, labels: DefaultLabels
) -> Iterator[Event]:
    described: dict[str, str | None] = {**labels.of("failure"), "message": issue.title}
    if issue.components:
        described["component"] = label_name(", ".join(issue.components))
    yield _event(issue, project, "failure", issue.created, severity=issue.severity, **described)
    yield _event(issue, project, "restore", as_of)
    if issue.is_resolved:
        resolved = None if issue.resolved is None else max(issue.resolved, issue.created)
        yield _event(issue, project, "fix", resolved)
    elif issue.is_resolved is not None:
        yield _event(issue, project, "reopen", as_of)


def _event(issue: Issue, project: str, kind: Kind, timestamp: float | None, **more: Any) -> Event:
    return Event(
        project,
        kind,
        timestamp=timestamp,
        id=issue.key,
        by=TRACKER,
        issue_updated=None if issue.updated is None else issue.latest,
        issue_identity=issue.identity,
        **more,
    )
