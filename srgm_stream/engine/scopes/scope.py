"""A scope: a filter on a project's facts, with its own timeline and learners."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import takewhile

import numpy as np

from srgm_stream.domain.estimates import Fit
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.scopes.fault_figures import fault_counts
from srgm_stream.engine.scopes.learners import Learners
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.rules import Findings, ScopeRecord, read


class Scope:
    """The project, each requirement, and the history of an earlier candidate are all scopes.

    A scope catches up only when it is asked, so one that nobody reads costs nothing.
    """

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self._timeline: Timeline | None = None
        self._learners: Learners | None = None
        self._basis: tuple[Settings, bool] | None = None  # what the learners were made for
        self._stale_from: int | None = 0  # the first position in the order that has changed
        self._history: History | None = None

    @property
    def timeline(self) -> Timeline:
        assert self._timeline is not None, "a scope is brought up to date before it is read"
        return self._timeline

    @property
    def open_faults(self) -> int | None:
        return self.timeline.book.open if self.timeline.counting.tracks_faults else None

    def note_change(self, position: int) -> None:
        self._stale_from = position if self._stale_from is None else min(position, self._stale_from)

    def update(self, facts: Facts, counting: Counting, believed: Mapping[int, float]) -> None:
        old = self._timeline
        if (
            old is None
            or old.facts is not facts
            or (old.counting is not counting and old.counting != counting)
        ):
            self._timeline = Timeline(facts, counting, self.selection, believed)
            self._timeline.update(0)
            changed = self._timeline.points.first_difference(0, old.points) if old else 0
            size = len(old.points.times) if old else 0
        else:
            if believed != old.believed:
                self._believe(old, believed)
            if self._stale_from is None:
                return
            size = len(old.points.times)
            changed = old.update(self._stale_from)
        self._stale_from = self._history = None
        # The learners hold back the last point, so they must forget one that has become the last.
        changed = min(changed, len(self.timeline.points.times) - 1)
        if self._learners is not None and changed < size - 1:
            self._learners.rewind(max(changed, 0))

    def own_record(self, candidate: str) -> OwnRecord:
        timeline = self.timeline
        build, runs = timeline.clock.lineage.own_key(candidate), None
        if timeline.counting.incidents and timeline.counting.grouped:
            times, began = timeline.points.times, timeline.appearances.items.get(build)
            since = takewhile(
                lambda each: began and times[each[1]] >= began.time, reversed(timeline.incidents)
            )
            own = (point for owner, point in since if owner == build)
            runs = tuple(times[point] - (times[point - 1] if point else 0.0) for point in own)
        return OwnRecord(candidate, *timeline.tally(build), runs)

    def read(
        self, settings: Settings, own: OwnRecord | None, own_history: Callable[[], History]
    ) -> Findings:
        """What the online statistics and the release rule say."""
        points = self.timeline.points
        monitor = self._learners_for(settings).present(points, self.open_faults)
        totals = (points.failures, points.exposure)
        return read(ScopeRecord(monitor, self.history, *totals, own, own_history), settings)

    def ar_fit(self, settings: Settings) -> Fit:
        return self._learners_for(settings).ar_fit(self.timeline.points)

    def history(self) -> History:
        """A copy that the statistics can take to another process."""
        if self._history is None:
            timeline = self.timeline
            points, counting = timeline.points, timeline.counting
            unfixed = np.array(points.open)
            unfixed[-1:] = timeline.book.open  # A fix may be dated after the last test time.
            self._history = History(
                np.array(points.times),
                np.array(points.counts),
                counting.grouped,
                np.array(points.fixed) if counting.reports_fixes else None,
                unfixed if counting.tracks_faults else None,
                efforts=_efforts(timeline),
                test_runs=timeline.counters.reports,
                faults=fault_counts(timeline),
            )
        return self._history

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_history": None}

    def _believe(self, timeline: Timeline, believed: Mapping[int, float]) -> None:
        """Go back to the first row whose cautious reading has changed."""
        facts, rows = (
            timeline.facts,
            {row for row, _ in believed.items() ^ timeline.believed.items()},
        )
        first = changed = 0 if min(rows) < 0 else min(map(facts.order.position_of, rows))
        if facts.ledger.clock == "rig_time":  # A rig's time is spread from its row before.
            for rig in facts.rigs.by_name.values():
                earlier = bisect_left(rig.positions, changed)
                if not rows.isdisjoint(rig.rows[earlier:]):
                    first = min(first, rig.positions[earlier - 1] if earlier else 0)
        self.note_change(first)
        timeline.believed.clear()  # Its clock and the clock's checkpoints hold this very object.
        timeline.believed.update(believed)

    def _learners_for(self, settings: Settings) -> Learners:
        basis = (settings, self.timeline.counting.grouped)
        if self._learners is None or basis != self._basis:
            self._learners, self._basis = Learners(*basis), basis
        return self._learners


def _efforts(timeline: Timeline) -> dict[str, Floats]:
    columns: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(len(timeline.points.times)))
    for point, efforts in timeline.efforts:
        for kind, spent in efforts:
            columns[kind][point] += spent
    return dict(columns)
