"""One project: its events, its scopes and its latest fits, put together as an assessment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from msgspec.structs import replace as with_fields

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Blocker, TargetCost
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.assembly import OnlineResults, assembled
from srgm_stream.engine.counting import counting_for, limits_for, resolved
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.lineage import main_branch
from srgm_stream.engine.refit import Refit, RefitInput
from srgm_stream.engine.scopes.dates import calendar_of, last_test_date, pace_of
from srgm_stream.engine.scopes.fault_figures import fault_dates
from srgm_stream.engine.scopes.listing import Listing
from srgm_stream.engine.scopes.scope import Scope
from srgm_stream.engine.scopes.scopes import Scopes, Subject
from srgm_stream.engine.scopes.summaries import BuildTable, rig_summaries
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.similar import earlier_histories
from srgm_stream.engine.views import ProjectView
from srgm_stream.models import chosen_models
from srgm_stream.release.age import Age

_BORROWED = ("similar_rate", "borrowed", "borrowing_note")
_LEVELS = ("doubt", "warning", "note")
_MOST_NOTES = 50
_MOST_KEPT = 64  # candidates whose figures are kept until the next change


class Project:
    """Events go into `ledger`. All else follows from it and the settings, and is made on demand.

    A question names a candidate, a branch, both or neither. Without a candidate it is about the
    branch's latest build, and without a branch about the candidate's, or else the main one.
    """

    def __init__(self, name: str, settings: Settings, until: str | None = None) -> None:
        self.name = name
        self.ledger = Ledger()
        self.given = settings
        self.settings = settings  # with the defaults that depend on the data filled in
        self.branch: str | None = None  # the branch of a question that names none
        self.version = 0  # It rises whenever the facts or the settings change.
        self.refit: Refit | None = None
        self.refit_version = -1
        self.lenders: Sequence[Project] = ()  # the earlier releases that `similar_project` names
        self.lent: dict[Any, Any] = {}  # what has been worked out for projects that borrow from it
        self._until = until
        self._scopes: Scopes | None = None
        self._state: object = None  # of the ledger and the settings, at the latest version
        self._basis: object = None  # all that the counting depends on
        self._builds = BuildTable()
        self._usual = Subject(None, Selection())
        self._online: dict[Subject, OnlineResults] = {}
        self._listing: tuple[Subject, Listing] | None = None
        self._progress: tuple[float, int] | None = None
        self._progress_arrived_at: float | None = None

    def __getstate__(self) -> dict[str, Any]:
        usual = {
            subject: found for subject, found in self._online.items() if subject == self._usual
        }
        return {**vars(self), "_listing": None, "lenders": (), "_online": usual}

    def configure(self, settings: Settings) -> None:
        self.given = settings

    @property
    def unit(self) -> str | None:
        return resolved(self.given, self.ledger).unit

    def suits(self, settings: Settings) -> bool:
        """Whether fits made under these settings can stand in for the next refit."""
        borrowed = {key: getattr(self.settings, key) for key in _BORROWED}
        return with_fields(settings, **borrowed) == self.settings

    def refit_input(self, charts: bool = False) -> RefitInput:
        """All that a refit of the present version needs. Another process can take it."""
        history, settings, parts = self.history(), self.settings, self._parts(self.subject())
        dates = {
            name: (found, limit)
            for name, (scope, limit) in parts.items()
            if (found := fault_dates(scope.timeline))
        }
        earlier = earlier_histories(self, settings, self.lenders)
        return RefitInput(history, settings, charts, dates, earlier)

    def accept_refit(self, refit: Refit, version: int) -> None:
        self.refit, self.refit_version = refit, version

    def note_arrival(self, received: float) -> None:
        """Say when the latest events came. It tells the age of test time that has no dates."""
        progress = (self.ledger.latest, self.ledger.advances)
        if progress != self._progress:
            self._progress, self._progress_arrived_at = progress, received

    @property
    def arrived_at(self) -> float | None:
        """When the latest test time came."""
        return self._progress_arrived_at

    def history(self) -> History:
        """The candidate's history, which is the whole history unless an earlier build is named."""
        return self._main().history()

    def assess(
        self,
        held: Sequence[Blocker] = (),
        now: float | None = None,
        candidate: str | None = None,
        branch: str | None = None,
    ) -> Assessment:
        """The present state. Raises InputError if the settings don't suit the project's clock.

        `held` are the caller's own blockers. Without `now`, the verdict's age plays no part.
        """
        if now is not None:
            self.ledger.decisions.pass_time(now)
        subject = self.subject(candidate, branch)
        online, refit = self._online_results(subject), self._refit_for(subject)
        age = self._age(online.case.last_test_date, now)
        return assembled(self.name, online, refit, self.refit_version != self.version, held, age)

    def view(
        self,
        held: Sequence[Blocker] = (),
        now: float | None = None,
        candidate: str | None = None,
        branch: str | None = None,
        *,
        full: bool = False,
    ) -> ProjectView:
        """The verdict with all that is shown beside it. `full` adds faults and histories."""
        assessment, scopes = self.assess(held, now, candidate, branch), self._sync()
        subject, settings = self.subject(candidate, branch), self.settings
        scope, refit = scopes.get(subject.history), self._refit_for(subject)
        watched = scopes.watched(settings)
        view = ProjectView(
            assessment,
            refit.trajectory if refit else None,
            last_tested_at=self._age(last_test_date(scope.timeline), None).tested_at,
            archived=settings.archived,
            targets=() if assessment.release.has_target or not refit else self.targets(),
            calendar=calendar_of(scope.timeline),
            branches={name: self.assess(held, now, None, name) for name in watched},
            settings=settings,
        )
        if not full:
            return view
        records = {
            name: scopes.own_history(part, name, subject.build)
            for name, (part, _) in self._parts(subject).items()
            if _is_demonstrated(settings, name)
        }
        faults = self.listing(candidate, branch).faults
        return replace(view, faults=faults, history=scope.history(), records=records)

    def subject(self, candidate: str | None = None, branch: str | None = None) -> Subject:
        scopes = self._sync()
        if candidate is None and branch is None:
            return self._usual
        return scopes.subject(candidate, branch or self.branch)

    def faults(self, candidate: str | None = None, branch: str | None = None) -> FaultList:
        return self.listing(candidate, branch).faults

    def listing(self, candidate: str | None = None, branch: str | None = None) -> Listing:
        """The faults in the candidate's history. The list is kept until the project changes."""
        scopes, subject, settings = self._sync(), self.subject(candidate, branch), self.settings
        if self._listing is None or self._listing[0] != subject:
            limits = self._parts(subject).values()
            over = (s for s, limit in limits if limit is not None and (s.open_faults or 0) > limit)
            blocking = {key for scope in over for key in scope.timeline.book.open_keys.items}
            timeline = scopes.get(subject.history, listing=True).timeline
            listing = Listing(timeline, subject.build, settings.min_tests_run, blocking)
            self._listing = subject, listing
        return self._listing[1]

    def targets(self) -> tuple[TargetCost, ...]:
        """What some targets would still cost, as of the latest refit."""
        costs, scope, settings = (
            self.refit.targets if self.refit else None,
            self._main(),
            self.settings,
        )
        pace, limit = pace_of(scope.timeline), settings.max_open_faults
        return tuple(
            replace(
                cost,
                expected_date=pace.date_after(cost.exposure_needed, settings.timezone)
                if pace
                else None,
                faults_block=limit is not None and (scope.open_faults or 0) > limit,
            )
            for cost in costs or ()
        )

    def expires_at(self, now: float) -> float | None:
        """The next moment at which the verdict will read otherwise, though no event comes."""
        scopes = self._sync()
        lines = (scopes.get(scopes.line(name)) for name in scopes.watched(self.settings))
        dates = (last_test_date(scope.timeline) for scope in (self._main(), *lines))
        moments = [self._age(date, now).next_change() for date in dates]
        moments.append(self.ledger.decisions.rulings.next_expiry)
        return min(filter(None, moments), default=None)

    def _age(self, date: float | None, now: float | None) -> Age:
        known = [moment for moment in (date, self._progress_arrived_at) if moment is not None]
        return Age(min(known, default=None), now, self.settings.max_age)

    def _main(self) -> Scope:
        return self._sync().get(self._usual.history)

    def _parts(self, subject: Subject) -> dict[str | None, tuple[Scope, int | None]]:
        """The project, under None, and each requirement: its scope and its limit on open faults."""
        scopes, settings = self._sync(), self.settings
        return {None: (scopes.get(subject.history), settings.max_open_faults)} | {
            name: (scopes.of_requirement(name, each, subject.history), each.max_open_faults)
            for name, each in settings.requirements.items()
        }

    def _refit_for(self, subject: Subject) -> Refit | None:
        return self.refit if subject.history == self._usual.history else None

    def _online_results(self, subject: Subject) -> OnlineResults:
        if subject in self._online:
            return self._online[subject]
        scopes, settings, ledger = self._sync(), self.settings, self.ledger
        scope, confidence = scopes.get(subject.history), settings.confidence
        line = scopes.get(scopes.line(subject.history.branch)).timeline
        table = (
            self._builds if subject.history.branch == self._usual.history.branch else BuildTable()
        )
        notes = sorted(ledger.notes.values(), key=lambda n: (_LEVELS.index(n.level), n.message))
        if len(self._online) >= _MOST_KEPT:
            self._online.clear()
        return self._online.setdefault(
            subject,
            OnlineResults(
                scopes.case(settings, subject),
                {"ar": scope.ar_fit(settings)} if "ar" in chosen_models(settings) else {},
                scope.timeline.counters.flaky,
                table.summaries(line, confidence) if ledger.has_builds else (),
                rig_summaries(scope.timeline, confidence),
                scope.timeline.counters.reports,
                tuple(notes[:_MOST_NOTES]),
            ),
        )

    def _sync(self) -> Scopes:
        ledger, scopes = self.ledger, self._scopes
        ledger.settle()
        state = (len(ledger), ledger.revision, self.given, self.branch)
        if scopes is not None and state == self._state:
            return scopes
        basis = (
            self.given,
            ledger.clock,
            ledger.grouped,
            ledger.from_reports,
            ledger.has_heartbeats,
            ledger.reports_fixes,
            ledger.decisions.anonymous_fixes,
            bool(ledger.fingerprints),
        )
        if scopes is None or basis != self._basis or scopes.facts.is_outdated:
            settings = resolved(self.given, ledger)
            limits = limits_for(self.name, settings, ledger, self._until)
            counting = counting_for(settings, ledger, self._until)
            if not self.suits(settings):
                self.refit = None
            scopes = self._scopes = scopes or Scopes(Facts(ledger, limits), counting)
            if scopes.facts.is_outdated or scopes.facts.limits != limits:
                scopes.facts = Facts(ledger, limits)
            self.settings, scopes.counting, self._basis = settings, counting, basis
        position = scopes.facts.update()
        main = main_branch(scopes.facts.order, self.settings.main_branch)[0]
        if main != scopes.counting.main:
            scopes.counting = replace(scopes.counting, main=main)
        scopes.note_change(position)
        self._state, self._online, self._listing = state, {}, None
        self._usual = scopes.subject(self.settings.candidate, self.branch)
        scopes.pin(self.settings, self._usual)
        self.version += 1
        return scopes


def _is_demonstrated(settings: Settings, requirement: str | None) -> bool:
    own = settings.of_requirement(settings.requirements[requirement]) if requirement else settings
    return own.release_rule == "demonstration" and own.target is not None
