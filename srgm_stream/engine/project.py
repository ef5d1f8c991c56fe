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
from srgm_stream.engine.counting import counting_for, resolved
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.refit import Refit
from srgm_stream.engine.scopes.dates import calendar_of, last_test_date, pace_of
from srgm_stream.engine.scopes.listing import list_faults
from srgm_stream.engine.scopes.scope import Scope
from srgm_stream.engine.scopes.scopes import Scopes
from srgm_stream.engine.scopes.summaries import BuildTable, rig_summaries
from srgm_stream.engine.selection import Selection
from srgm_stream.engine.views import ProjectView
from srgm_stream.models import chosen_models
from srgm_stream.release.age import Age
from srgm_stream.release.planning import target_costs

_BORROWED = ("similar_rate", "borrowed", "borrowing_note")


class Project:
    """Events go into `ledger`. All else follows from it and the settings, and is made on demand."""

    def __init__(self, name: str, settings: Settings, until: str | None = None) -> None:
        self.name = name
        self.ledger = Ledger()
        self.given = settings
        self.settings = settings  # with the defaults that depend on the data filled in
        self.version = 0  # It rises whenever the facts or the settings change.
        self.refit: Refit | None = None
        self.refit_version = -1
        self.lent: dict[Any, Any] = {}  # what has been worked out for projects that borrow from it
        self._until = until
        self._scopes: Scopes | None = None
        self._state: object = None  # of the ledger and the settings, at the latest version
        self._basis: object = None  # all that the counting depends on
        self._builds = BuildTable()
        self._main_scope: Scope | None = None
        self._draft: OnlineResults | None = None
        self._faults: tuple[str | None, FaultList] | None = None
        self._progress: tuple[float, int] | None = None
        self._progress_arrived_at: float | None = None

    def configure(self, settings: Settings) -> None:
        self.given = settings

    @property
    def unit(self) -> str | None:
        return resolved(self.given, self.ledger).unit

    def suits(self, settings: Settings) -> bool:
        """Whether fits made under these settings can stand in for the next refit."""
        borrowed = {key: getattr(self.settings, key) for key in _BORROWED}
        return with_fields(settings, **borrowed) == self.settings

    def accept_refit(self, refit: Refit, version: int) -> None:
        self.refit, self.refit_version = refit, version

    def note_arrival(self, received: float) -> None:
        """Say when the latest events came. It tells the age of test time that has no dates."""
        progress = (self.ledger.latest, self.ledger.advances)
        if progress != self._progress:
            self._progress, self._progress_arrived_at = progress, received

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
        scopes, refit = self._sync(), self.refit
        usual = scopes.candidate(self.settings.candidate)
        if candidate is None or (asked := scopes.candidate(candidate)) == usual:
            draft = self._draft = self._draft or self._drafted(self.settings.candidate)
        else:
            draft, refit = self._drafted(candidate), refit if asked[1] == usual[1] else None
        age = self._age(draft.case.last_test_date, now)
        return assembled(self.name, draft, refit, self.refit_version != self.version, held, age)

    def view(
        self,
        held: Sequence[Blocker] = (),
        now: float | None = None,
        candidate: str | None = None,
        branch: str | None = None,
        *,
        full: bool = False,
    ) -> ProjectView:
        """The verdict on a candidate, or on a branch's latest build. `full` adds its faults."""
        assessment = self.assess(held, now, candidate, branch)
        history = self.history() if full else None
        return ProjectView(
            assessment,
            self.refit.trajectory if self.refit else None,
            last_tested_at=self.last_tested_at,
            archived=self.settings.archived,
            targets=() if assessment.release.has_target else self.targets(),
            calendar=self.calendar(),
            settings=self.settings,
            faults=self.faults(candidate, branch) if full else None,
            history=history,
            records={} if history is None else {None: history},
        )

    def faults(self, candidate: str | None = None, branch: str | None = None) -> FaultList:
        """The faults in the candidate's history. The list is kept until the project changes."""
        scopes = self._sync()
        build, selection = scopes.candidate(candidate or self.settings.candidate)
        if self._faults is None or self._faults[0] != build:
            self._faults = build, list_faults(scopes.get(selection, listing=True).timeline, build)
        return self._faults[1]

    def calendar(self) -> tuple[tuple[float, float], ...]:
        """Pairs of a test time and its moment, both rising. There are none without dates."""
        return calendar_of(self._main().timeline)

    def targets(self, at_once: bool = False) -> tuple[TargetCost, ...]:
        """What some targets would still cost, for a project that has none.

        They come from the latest refit, unless they are wanted `at_once`.
        """
        costs = self.refit.targets if self.refit else None
        if costs is None and at_once:
            costs = target_costs(self.history(), self.settings)
        pace, zone = pace_of(self._main().timeline), self.settings.timezone
        return tuple(
            replace(cost, expected_date=pace.date_after(cost.exposure_needed, zone))
            if pace
            else cost
            for cost in costs or ()
        )

    @property
    def last_tested_at(self) -> float | None:
        """When its test time last grew: by the input's own date, or else by its arrival."""
        return self._age(last_test_date(self._main().timeline), None).tested_at

    def expires_at(self, now: float) -> float | None:
        """The next moment at which the verdict will read otherwise for its age alone."""
        return self._age(last_test_date(self._main().timeline), now).next_change()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_faults": None}

    def _age(self, date: float | None, now: float | None) -> Age:
        known = [moment for moment in (date, self._progress_arrived_at) if moment is not None]
        return Age(min(known, default=None), now, self.settings.max_age)

    def _main(self) -> Scope:
        scopes = self._sync()
        if self._main_scope is None:
            self._main_scope = scopes.get(scopes.candidate(self.settings.candidate)[1])
        return self._main_scope

    def _drafted(self, candidate: str | None) -> OnlineResults:
        scopes, settings, ledger = self._sync(), self.settings, self.ledger
        scope, confidence = scopes.get(scopes.candidate(candidate)[1]), settings.confidence
        whole = scopes.get(Selection()).timeline if ledger.has_builds else None
        return OnlineResults(
            scopes.case(settings, candidate),
            {"ar": scope.ar_fit(settings)} if "ar" in chosen_models(settings) else {},
            scope.timeline.counters.flaky,
            self._builds.summaries(whole, confidence) if whole else (),
            rig_summaries(scope.timeline, confidence),
            scope.timeline.counters.reports,
        )

    def _sync(self) -> Scopes:
        ledger, scopes = self.ledger, self._scopes
        state = (len(ledger), ledger.revision, self.given)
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
        if scopes is None or basis != self._basis:
            settings = resolved(self.given, ledger)
            counting = counting_for(self.name, settings, ledger, self._until)
            if not self.suits(settings):
                self.refit = None
            scopes = self._scopes = scopes or Scopes(Facts(ledger), counting)
            self.settings, scopes.counting, self._basis = settings, counting, basis
        if scopes.facts.is_outdated:
            scopes.facts = Facts(ledger)
        scopes.note_change(scopes.facts.update())
        self._state, self._main_scope, self._draft, self._faults = state, None, None, None
        self.version += 1
        return scopes
