"""Test time and failures by build and by rig."""

from collections.abc import Iterator
from typing import Any

from srgm_stream.domain.assessment import BuildSummary, RigSummary
from srgm_stream.engine.facts.rows import BuildKey
from srgm_stream.engine.timelines.timeline import Appearance, Timeline
from srgm_stream.release import comparison


class BuildTable:
    """Keeps each build's summary, since an event changes one or two among a thousand."""

    def __init__(self) -> None:
        self._basis: list[tuple[BuildKey, int | None, float | None, Appearance]] = []
        self._summaries: list[BuildSummary] = []
        self._context: tuple[float, str | None] = 0.0, None

    def summaries(self, timeline: Timeline, confidence: float) -> tuple[BuildSummary, ...]:
        builds = timeline.builds
        tables = (timeline.build_failures, timeline.clock.builds, timeline.appearances)
        columns: list[Iterator[Any]] = [map(table.items.get, builds) for table in tables]
        basis = list(zip(builds, *columns, strict=True))
        main = timeline.counting.main if timeline.selection.branch else None
        known = self._basis if (confidence, main) == self._context else []
        changed = [i for i, (new, old) in enumerate(zip(basis, known, strict=False)) if new != old]
        del self._summaries[min(len(basis), len(known)) :]
        for index in sorted({*changed, *(i + 1 for i in changed), *range(len(known), len(basis))}):
            if index < len(basis):
                (branch, name), own = builds[index], timeline.tally(builds[index])
                previous = timeline.tally(builds[index - 1]) if index else None
                versus = None if previous is None else comparison.versus(own, previous, confidence)
                rate, start = comparison.intensity(own, confidence), max(basis[index][3].time, 0.0)
                summary = BuildSummary(name, own[1], own[0], rate, versus, start, branch or main)
                self._summaries[index : index + 1] = [summary]
        self._basis, self._context = basis, (confidence, main)
        return tuple(self._summaries)


def rig_summaries(timeline: Timeline, confidence: float) -> tuple[RigSummary, ...]:
    """Rigs are compared by their accelerated test time, so stress alone makes no outlier."""
    times, failures = timeline.clock.rigs.items, timeline.rig_failures.items
    names = sorted({*times, *failures})
    tallies = [(failures.get(name, 0), times.get(name, 0.0)) for name in names]
    outliers, summaries = comparison.outliers(tallies, confidence) if names else [], []
    for name, (count, exposure), is_outlier in zip(names, tallies, outliers, strict=True):
        factor = timeline.counting.rig(name).acceleration
        summaries.append(RigSummary(name, exposure, count, is_outlier, factor, exposure / factor))
    return tuple(summaries)
