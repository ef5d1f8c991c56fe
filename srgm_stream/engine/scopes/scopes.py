"""A project's scopes, and the figures that they give a verdict."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from srgm_stream.domain.doubts import Suspicion
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Filter
from srgm_stream.domain.settings import Requirement, Settings
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.evidence import CHECKS
from srgm_stream.engine.evidence.check import Caution, Check
from srgm_stream.engine.evidence.completeness import completeness_of
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.lineage import main_branch
from srgm_stream.engine.scopes.dates import last_test_date, pace_of
from srgm_stream.engine.scopes.fault_figures import flaky_tests, open_names, triage_counts
from srgm_stream.engine.scopes.scope import Scope
from srgm_stream.engine.selection import Selection, matches
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.inputs import NAMES_SHOWN, ScopeFigures, VerdictInput
from srgm_stream.release.verdict import exceeds_fault_limit

_SPARE_HISTORIES = 8  # of earlier builds and of branches, which a gate may ask about again
_MOST_WATCHED = 50  # branches; the latest to have appeared are kept
_FILTERS = ("severity", "component", "rig")

_Scopes = dict[tuple[str | None, Selection, bool], Scope]  # by requirement, selection and listing


class Subject(NamedTuple):
    """What a verdict is about."""

    build: str | None
    history: Selection


class Scopes:
    """Makes each scope when it is first needed, and keeps it for the next event."""

    def __init__(self, facts: Facts, counting: Counting) -> None:
        self.facts, self.counting = facts, counting
        # By branch and last build, with the latest used last. Those in daily use are pinned.
        self._histories: dict[tuple[str | None, str | None], _Scopes] = {}
        self._pinned: set[tuple[str | None, str | None]] = set()
        self._checks: list[Check] = []

    def __getstate__(self) -> dict[str, object]:
        pinned = {key: scopes for key, scopes in self._histories.items() if key in self._pinned}
        return {**vars(self), "_histories": pinned}

    def note_change(self, position: int) -> None:
        checks, start = self._checks, position
        if not checks or (checks[0].facts, checks[0].counting) != (self.facts, self.counting):
            self._checks, start = [check(self.facts, self.counting) for check in CHECKS], 0
        for check in self._checks:
            check.update(start)
        for scopes in self._histories.values():
            for scope in scopes.values():
                scope.note_change(position)

    def pin(self, settings: Settings, usual: Subject) -> None:
        """Keep the histories of the project's own verdict and of the watched branches."""
        lines = (self.line(None).branch, *self.watched(settings))
        self._pinned = {
            (usual.history.branch, usual.history.last_build),
            *((branch, None) for branch in lines),
        }

    def watched(self, settings: Settings) -> list[str]:
        if not settings.watch_branches:
            return []
        names = (
            name for name in self.facts.order.branches if name not in (None, self.counting.main)
        )
        watched = [name for name in names if name and matches(name, settings.watch_branches)]
        return watched[-_MOST_WATCHED:]

    def get(
        self,
        selection: Selection,
        name: str | None = None,
        listing: bool = False,
        believed: Mapping[int, float] | None = None,
    ) -> Scope:
        """The scope, up to date. One for `listing` tracks faults even where no fix is reported."""
        history = (selection.branch, selection.last_build)
        is_new = history not in self._histories
        scopes = self._histories[history] = self._histories.pop(history, {})
        if is_new:
            spare = [key for key in self._histories if key not in self._pinned]
            for oldest in spare[:-_SPARE_HISTORIES]:
                del self._histories[oldest]
        listing &= not self.counting.tracks_faults
        # A history has one candidate at a time, so the scope of its own record is replaced.
        key = (
            name,
            replace(selection, own_build="") if selection.own_build else selection,
            listing,
        )
        if key not in scopes or scopes[key].selection != selection:
            scopes[key] = Scope(selection)
        counting = replace(self.counting, tracks_faults=True) if listing else self.counting
        scopes[key].update(self.facts, counting, believed or {})
        return scopes[key]

    def line(self, branch: str | None) -> Selection:
        """A branch with all its builds. Without a name, the main branch."""
        main = self.counting.main
        is_plain = not self.facts.ledger.has_branches and branch in (None, main)
        return Selection() if is_plain else Selection(branch=branch or main)

    def subject(self, named: str | None, branch: str | None) -> Subject:
        """The candidate, and the selection of its history: all but the builds after it."""
        order, main = self.facts.order, self.counting.main
        is_on_main = (None, named) in order.builds or (main, named) in order.builds
        if named is not None and branch is None and not is_on_main:
            branch = next((of for of, build in reversed(order.builds) if build == named), None)
        line = self.line(branch)
        if not self.facts.ledger.has_builds:
            return Subject(named, line)
        timeline = self.get(line).timeline
        lineage, builds = timeline.clock.lineage, reversed(timeline.builds)
        latest = next((key[1] for key in builds if key == lineage.own_key(key[1])), None)
        is_known = named is not None and lineage.own_key(named) in timeline.appearances.items
        last = named if is_known and named != latest else None
        return Subject(named or latest, replace(line, last_build=last))

    def of_requirement(self, name: str, requirement: Requirement, history: Selection) -> Scope:
        patterns = {field: getattr(requirement, field) for field in _FILTERS}
        return self.get(replace(history, **patterns), name)

    def own_history(self, scope: Scope, name: str | None, build: str | None) -> History:
        """The candidate's own record, or all of the history where the input names no builds."""
        if build is None:
            return scope.history()
        believed = scope.timeline.believed
        return self.get(replace(scope.selection, own_build=build), name, False, believed).history()

    def case(self, settings: Settings, subject: Subject) -> VerdictInput:
        """All that the verdict on this candidate rests on."""
        (build, history), ledger, counting = subject, self.facts.ledger, self.counting
        scope = self.get(history)
        timeline, cautions = scope.timeline, self._cautions(scope)
        whole = self._judged(None, scope, settings, build, cautions)
        requirements = {
            name: self._requirement(name, requirement, settings, subject, whole, bool(cautions))
            for name, requirement in settings.requirements.items()
        }
        own = None if build is None else timeline.clock.lineage.own_key(build)
        began = timeline.appearances.items.get(own) if own else None
        known = tuple(name for _, name in timeline.builds[-NAMES_SHOWN:])
        is_main = history.branch in (None, counting.main)
        rigs = sorted(timeline.clock.rigs.items.items()) if counting.accelerates else []
        factors = {rig: counting.rig(rig).acceleration for rig, _ in rigs}
        gained = sum(time - time / factors[rig] for rig, time in rigs)
        is_acknowledged = ledger.decisions.is_acknowledged
        unread = (
            n for n in ledger.notes.values() if n.level == "doubt" and not is_acknowledged(n.id)
        )
        return VerdictInput(
            whole,
            requirements,
            build_began=began.time if began else 0.0,
            known_builds=known if own and not began else None,
            triage=triage_counts(timeline),
            pace=pace_of(timeline),
            last_test_date=last_test_date(timeline),
            branch=history.branch,
            main_is_guessed=is_main and main_branch(self.facts.order, settings.main_branch)[1],
            unknown_branch=not is_main and history.branch not in self.facts.order.branches,
            builds_tried=len(timeline.builds),
            completeness=completeness_of(timeline, own, settings.min_tests_run),
            flaky=flaky_tests(timeline, began.rank if began else None),
            accelerations={rig: factor for rig, factor in factors.items() if factor != 1},
            real_exposure=whole.exposure - gained,
            suspicions=_suspicions(cautions),
            unread=tuple(sorted(unread, key=lambda note: note.message)),
            has_runs=ledger.clock == "exposure",
        )

    def _requirement(
        self,
        name: str,
        requirement: Requirement,
        settings: Settings,
        subject: Subject,
        whole: ScopeFigures,
        has_doubts: bool,
    ) -> ScopeFigures:
        scope = self.of_requirement(name, requirement, subject.history)
        cautions = self._cautions(scope) if has_doubts or requirement.rig else []
        own = settings.of_requirement(requirement)
        part = self._judged(name, scope, own, subject.build, cautions)
        # A fix that names no fault is not applied within a filter, but it lowers the whole count.
        unfixed = part.open_faults and min(part.open_faults, whole.open_faults or 0)
        return replace(part, filters=_filters(requirement, scope.timeline), open_faults=unfixed)

    def _judged(
        self,
        name: str | None,
        scope: Scope,
        settings: Settings,
        build: str | None,
        cautions: list[Caution],
    ) -> ScopeFigures:
        """The scope's figures, with its doubts as suspects if it passes only by believing them."""
        part = self._figures(name, scope, settings, build)
        if not cautions or not _meets_target(part):
            return part
        believed: dict[int, float] = {}
        for caution in cautions:
            for row, share in caution.believed.items():
                believed[row] = max(believed.get(row, 1.0) + share - 1, 0.0)
        cautious = self.get(replace(scope.selection, is_cautious=True), name, False, believed)
        other = self._figures(name, cautious, settings, build)
        if _meets_target(other) and exceeds_fault_limit(other) <= exceeds_fault_limit(part):
            return part
        return replace(part, suspects=_suspicions(cautions))

    def _figures(
        self, name: str | None, scope: Scope, settings: Settings, build: str | None
    ) -> ScopeFigures:
        own, points = None if build is None else scope.own_record(build), scope.timeline.points
        findings = scope.read(settings, own, lambda: self.own_history(scope, name, build))
        totals = (points.failures, points.exposure, scope.open_faults)
        part = ScopeFigures(settings, findings, *totals, own=own)
        is_over = exceeds_fault_limit(part)
        return replace(part, open_names=open_names(scope.timeline)) if is_over else part

    def _cautions(self, scope: Scope) -> list[Caution]:
        """What the checks doubt in a scope, and nobody has acknowledged."""
        decisions, found, doubted = self.facts.ledger.decisions, list[Caution](), set[int]()
        for check in self._checks:
            own = [c for c in check.cautions(scope.timeline) if not doubted.issuperset(c.believed)]
            doubted.update(row for caution in own for row in caution.believed)
            found += [c for c in own if not decisions.is_acknowledged(c.suspicion.id)]
        return found


def _meets_target(part: ScopeFigures) -> bool:
    findings = (part.findings.finding, part.findings.candidate)
    return all(finding.met for finding in findings if finding is not None)


def _suspicions(cautions: list[Caution]) -> tuple[Suspicion, ...]:
    """One for each id."""
    by_id: dict[str, Suspicion] = {}
    for caution in cautions:
        by_id.setdefault(caution.suspicion.id, caution.suspicion)
    return tuple(by_id.values())


def _filters(requirement: Requirement, timeline: Timeline) -> tuple[Filter, ...]:
    seen = [*timeline.faults.labels_seen.items, *(("rig", rig) for rig in timeline.rigs_seen.items)]
    filters = []
    for field in _FILTERS:
        if wanted := getattr(requirement, field):
            values = sorted(value for of, value in seen if of == field)
            unmatched = (p for p in wanted if not any(matches(value, (p,)) for value in values))
            filters.append(Filter(field, wanted, tuple(unmatched), tuple(values)))
    return tuple(filters)
