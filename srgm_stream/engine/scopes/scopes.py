"""A project's scopes, and the figures that they give a verdict."""

from dataclasses import replace

from srgm_stream.domain.doubts import Suspicion
from srgm_stream.domain.settings import Requirement, Settings
from srgm_stream.engine.counting import Counting, settings_of
from srgm_stream.engine.evidence import CHECKS
from srgm_stream.engine.evidence.check import Caution
from srgm_stream.engine.evidence.completeness import UsualTests
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.scopes.dates import last_test_date, pace_of
from srgm_stream.engine.scopes.fault_figures import flaky_tests, open_names, triage_counts
from srgm_stream.engine.scopes.scope import Scope
from srgm_stream.engine.scopes.summaries import builds_of
from srgm_stream.engine.selection import Selection, matches
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.inputs import NAMES_SHOWN, Filter, ScopeFigures, VerdictInput
from srgm_stream.release.rules import Findings

_SPARE_SCOPES = 24  # those kept beside the ones in use, as for a candidate that a gate asks about


class Scopes:
    """Makes each scope when it is first needed, and keeps it for the next event."""

    def __init__(self, facts: Facts, counting: Counting) -> None:
        self.facts, self.counting = facts, counting
        self._scopes: dict[tuple[str | None, Selection, bool], Scope] = {}  # the latest used last
        self._checked: tuple[Facts, Counting] | None = None

    def note_change(self, position: int) -> None:
        start = position
        if self._checked != (self.facts, self.counting):
            self._checked, start = (self.facts, self.counting), 0
            self._checks = [check(self.facts, self.counting) for check in CHECKS]
            self._usual_tests = UsualTests(self.facts)
        for check in self._checks:
            check.update(start)
        self._usual_tests.update(start)
        for scope in self._scopes.values():
            scope.note_change(position)

    def get(self, selection: Selection, name: str | None = None, listing: bool = False) -> Scope:
        """The scope, up to date. One for `listing` tracks faults even where no fix is reported."""
        listing &= not self.counting.tracks_faults
        key = (name, selection, listing)
        scope = self._scopes.pop(key) if key in self._scopes else Scope(selection)
        self._scopes[key] = scope
        scope.update(
            self.facts, replace(self.counting, tracks_faults=True) if listing else self.counting
        )
        return scope

    def candidate(self, named: str | None) -> tuple[str | None, Selection]:
        """The candidate, and the selection of its history: all but the builds after it."""
        if not self.facts.ledger.has_builds:
            return named, Selection()
        timeline = self.get(Selection()).timeline
        latest = timeline.counters.build
        is_earlier = named != latest and named in timeline.first_at.items
        return named or latest, Selection(last_build=named if is_earlier else None)

    def case(self, settings: Settings, named: str | None) -> VerdictInput:
        """All that the verdict on this candidate rests on."""
        build, selection = self.candidate(named)
        scope = self.get(selection)
        timeline, whole = scope.timeline, self._part(None, selection, settings, build)
        requirements = {
            name: self._requirement(name, requirement, selection, settings, build, whole)
            for name, requirement in settings.requirements.items()
        }
        while len(self._scopes) > 2 * len(requirements) + _SPARE_SCOPES:
            del self._scopes[next(iter(self._scopes))]
        is_known = build is None or build in timeline.first_at.items
        return VerdictInput(
            whole,
            requirements,
            build_began=timeline.first_at.items.get(build or "", 0.0),
            known_builds=None if is_known else tuple(builds_of(timeline)[-NAMES_SHOWN:]),
            triage=triage_counts(timeline),
            flaky=flaky_tests(timeline, build),
            completeness=self._usual_tests.of(timeline, build, settings.min_tests_run),
            pace=pace_of(timeline),
            last_test_date=last_test_date(timeline),
        )

    def _requirement(
        self,
        name: str,
        requirement: Requirement,
        history: Selection,
        settings: Settings,
        build: str | None,
        whole: ScopeFigures,
    ) -> ScopeFigures:
        patterns = {
            field: getattr(requirement, field) for field in ("severity", "component", "rig")
        }
        selection = replace(history, **patterns)
        part = self._part(name, selection, settings_of(requirement, settings), build)
        timeline = self.get(selection, name).timeline
        rigs = (("rig", rig) for rig in timeline.rigs_seen.items)
        seen = [*timeline.faults.labels_seen.items, *rigs]
        filters = []
        for field, wanted in patterns.items():
            if wanted:
                values = sorted(value for of, value in seen if of == field)
                unmatched = (p for p in wanted if not any(matches(v, (p,)) for v in values))
                filters.append(Filter(field, wanted, tuple(unmatched), tuple(values)))
        # A fix that names no fault is not applied within a filter, but it lowers the whole count.
        unfixed = part.open_faults and min(part.open_faults, whole.open_faults or 0)
        return replace(part, filters=tuple(filters), open_faults=unfixed)

    def _part(
        self, name: str | None, selection: Selection, settings: Settings, build: str | None
    ) -> ScopeFigures:
        scope = self.get(selection, name)
        reading, timeline = scope.read(settings, build), scope.timeline
        unfixed, limit = scope.open_faults, settings.max_open_faults
        names: tuple[str, ...] = ()
        if unfixed is not None and limit is not None and unfixed > limit:
            names = open_names(timeline)
        own = None if build is None else timeline.clock.builds.items.get(build, (0, 0.0))
        return ScopeFigures(
            settings,
            reading,
            timeline.points.failures,
            timeline.points.exposure,
            unfixed,
            tuple(names),
            None if build is None or own is None else OwnRecord(build, *own),
            self._suspects(name, scope, settings, build) if _passes(reading) else (),
        )

    def _suspects(
        self, name: str | None, scope: Scope, settings: Settings, build: str | None
    ) -> tuple[Suspicion, ...]:
        """The doubtful steps of test time, if the target would not be met without them."""
        cautions = self.cautions(scope)
        if not cautions:
            return ()
        believed = frozenset(pair for caution in cautions for pair in caution.believed.items())
        cautious = self.get(replace(scope.selection, believed=believed), name)
        return (
            () if _passes(cautious.read(settings, build)) else tuple(c.suspicion for c in cautions)
        )

    def cautions(self, scope: Scope) -> list[Caution]:
        """What the checks doubt in a scope, and nobody has acknowledged."""
        found = (caution for check in self._checks for caution in check.cautions(scope.timeline))
        decisions = self.facts.ledger.decisions
        return [caution for caution in found if not decisions.is_acknowledged(caution.suspicion.id)]


def _passes(reading: Findings) -> bool:
    finding, own = reading.finding, reading.candidate
    return finding is not None and finding.met and (own is None or own.met)
