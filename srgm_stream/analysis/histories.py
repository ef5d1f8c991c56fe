"""Assesses a `History` as a project, so that the Python API has the verdict of the commands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec.structs import replace as with_fields

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.events import DEFAULT_PROJECT, Event
from srgm_stream.domain.history import History, HistorySource
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.project import Project
from srgm_stream.engine.refit import refit

# The settings that decide what a history holds. One that was read keeps those of its reading.
_OF_THE_READING = (
    *("candidate", "count", "main_branch", "max_gap", "pauses", "repeats", "rigs", "start"),
    *("timezone", "unit"),
)


def history_of(project: Project, until: str | None) -> History:
    """The project's history, which remembers the rows behind it."""
    found, settings = project.history(), project.settings
    history = replace(found, unit=settings.unit, max_open_faults=settings.max_open_faults)
    return history.with_origin(HistorySource(project.ledger, settings, project.branch, until))


def assess_history(history: History, settings: Settings, given: set[str]) -> Assessment:
    """`given` names the settings that the caller chose, and that so outweigh those of `read`."""
    origin = history.origin
    if origin is None:
        project = Project(DEFAULT_PROJECT, settings)
        for event in _events(history):
            project.ledger.add(event)
    else:
        kept = {key: getattr(origin.settings, key) for key in _OF_THE_READING if key not in given}
        project = Project(DEFAULT_PROJECT, with_fields(settings, **kept), origin.until)
        project.ledger, project.branch = origin.ledger, origin.branch
    task = project.refit_input()
    project.accept_refit(refit(task if origin else replace(task, history=history)), project.version)
    return project.assess()


def _events(history: History) -> Iterator[Event]:
    """Events that give this history. Its faults have no names, so neither have their fixes."""
    closed = np.zeros_like(history.counts)
    if history.open_faults is not None:
        closed = np.minimum.accumulate((history.counts.cumsum() - history.open_faults)[::-1])[::-1]
    fixes = np.diff(np.maximum(closed, 0), prepend=0)
    if history.open_faults is not None:
        # It undoes nothing, and only shows that fixes are reported.
        yield Event(DEFAULT_PROJECT, "reopen", id="none")
    columns = (history.times.tolist(), history.counts.tolist(), fixes.tolist())
    for time, count, fixed in zip(*columns, strict=True):
        if history.grouped:
            yield Event(DEFAULT_PROJECT, time=time, failures=count)
        elif not count:
            yield Event(DEFAULT_PROJECT, "progress", time=time)
        else:
            yield from [Event(DEFAULT_PROJECT, time=time)] * count
        yield from [Event(DEFAULT_PROJECT, "fix", time=time)] * fixed
