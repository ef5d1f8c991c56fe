"""Turns changed projects into the frozen views that scrapes and pages read."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.estimates import Live, Regression
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.release import Blocker
from srgm_stream.engine.views import ProjectView, SourceView, Status
from srgm_stream.release.verdict import unassessed
from srgm_stream.service.conditions import Conditions, gap_in_the_store, rejected_input
from srgm_stream.service.hub import Hub
from srgm_stream.service.screening import without_secrets
from srgm_stream.web.backend import Contents, VerdictPage

log = logging.getLogger(__name__)

_ROUND_SECONDS = 0.25  # after this long, the queue is sorted afresh
# A project in a backlog will have changed again at once, so ingestion gets most of the time.
_BACKLOG_SHARE = 0.025
_BACKLOG_SECONDS = 0.02
_SHORT_CALENDAR = 50  # pairs


class Publisher:
    """A project's view stays the same object until something about the project changes."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._views: dict[str, ProjectView] = {}
        self._status = Status(started=False)
        self._conditions = Conditions({}, None)  # those that the views reflect, or soon will
        self._delayed: set[str] = set()  # held back only by the backlog of another's source
        self._expiries: dict[str, float] = {}  # when the age of each verdict will change it
        self._next_expiry = math.inf
        self._borrowers: dict[str, set[str]] = {}  # by the project that they borrow from
        self._backlog_due = 0.0
        self._last_of_start: set[str] | None = None
        self.unfitted: set[str] = set()  # projects whose fits are out of date
        self.pressing: set[str] = set()  # those of them that shouldn't wait for the interval

    @property
    def started(self) -> bool:
        return self._status.started

    def status(self) -> Status:
        return replace(self._status, projects=self._views.copy())

    def view(
        self,
        name: str,
        candidate: str | None = None,
        branch: str | None = None,
        *,
        full: bool = False,
    ) -> ProjectView | None:
        """The project with all that was acknowledged, so that `gate` can follow `send` at once."""
        hub = self._hub
        expired = self._expiries.get(name, math.inf) <= time.time()
        is_usual = candidate is None and branch is None and not full
        if is_usual and not expired and name not in hub.changes.to_publish:
            return self._views.get(name)
        with hub.lock:
            self._queue_outdated()
            self._publish(name)
            view = self._views.get(name)
            if view is None or is_usual:
                return view
            try:
                project = hub.portfolio.configured(name)
                asked = project.view(self._held(name), time.time(), candidate, branch, full=full)
            except InputError:  # The project's verdict gives the cause.
                return replace(view, faults=FaultList())
            return replace(
                asked,
                assessment=replace(asked.assessment, rejected=view.assessment.rejected),
                rejects=view.rejects,
                last_event_at=view.last_event_at,
                last_refit_at=view.last_refit_at,
                sources=view.sources,
            )

    def verdicts(
        self, name: str, offset: int = 0, limit: int = 100, branch: str | None = None
    ) -> VerdictPage | None:
        return None if self.view(name) is None else VerdictPage((), 0)

    @contextmanager
    def contents(
        self, name: str, candidate: str | None = None, branch: str | None = None
    ) -> Iterator[Contents | None]:
        view, hub = self.view(name, candidate, branch, full=True), self._hub
        if view is None:
            yield None
            return
        with hub.lock:
            events = [row.event for row in hub.log.replay(projects=[name])]
            held = self._held(name)
        yield Contents(view, time.time(), held, events, [(r, bool(held)) for r in view.rejects])

    def _held(self, name: str) -> tuple[Blocker, ...]:
        return (*self._conditions.blockers(self._hub.sources_of(name)), *self._input_blockers(name))

    def faults(self, name: str) -> FaultList | None:
        with self._hub.lock:
            if name not in self._hub.feeds:
                return None
            try:
                return self._hub.portfolio.configured(name).faults()
            except InputError:  # The project's verdict gives the cause.
                return FaultList()

    def publish(self) -> bool:
        """Do one round of work. True if more is waiting."""
        hub, start = self._hub, time.monotonic()
        with hub.lock:
            hub.changes.signal.clear()
            self._survey()
            urgent, lagging = self._queues(set(self._conditions.backlogs))
        for name in urgent:
            with hub.lock:
                self._publish(name)
            if time.monotonic() - start > _ROUND_SECONDS:
                return True
        start = time.monotonic()
        if lagging and start >= self._backlog_due:
            for name in lagging:
                with hub.lock:
                    self._publish(name)
                if time.monotonic() - start > _BACKLOG_SECONDS:
                    break
            self._backlog_due = start + _BACKLOG_SECONDS / _BACKLOG_SHARE
        if not self.started:
            with hub.lock:
                self._survey()
        return False

    def _survey(self) -> None:
        hub = self._hub
        self._queue_outdated()
        if self._last_of_start is None and not self._conditions.backlogs:
            self._last_of_start = set(hub.changes.to_publish)
        sources = tuple(
            SourceView(
                name,
                state.up,
                state.behind,
                state.detail,
                rejects=hub.rejects.of_source(name),
                **hub.outcomes[name],
            )
            for name, state in hub.health.items()
        )
        started = self._last_of_start is not None and not self._last_of_start
        losses = tuple(hub.rejects.losses())
        self._status = Status({}, sources, started, hub.storage_error, losses=losses)

    def _queue_outdated(self) -> None:
        """Queue the projects whose verdict has changed without a new event."""
        self._follow_conditions()
        now = time.time()
        if now >= self._next_expiry:
            due = [name for name, moment in self._expiries.items() if moment <= now]
            self._hub.changes.to_publish.update(dict.fromkeys(due))
            self._next_expiry = min(
                (t for t in self._expiries.values() if t > now), default=math.inf
            )

    def _follow_conditions(self) -> None:
        old, new = self._conditions, self._hub.conditions()
        if new == old:
            return
        self._conditions = new
        groups = {view.sources for view in self._views.values()}
        changed = {sources for sources in groups if new.blockers(sources) != old.blockers(sources)}
        names = [name for name, view in self._views.items() if view.sources in changed]
        self._hub.changes.to_publish.update(dict.fromkeys([*self._delayed, *names]))

    def _queues(self, backlogs: set[str]) -> tuple[list[str], list[str]]:
        """A "ready" that may be outdated is looked at before all else."""
        ready, urgent, lagging = [], [], []
        for name in self._hub.changes.to_publish:
            view, feed = self._views.get(name), self._hub.feeds.get(name)
            if view is not None and view.assessment.release.ready:
                ready.append(name)
            elif feed is not None and not backlogs.isdisjoint(feed.sources):
                lagging.append(name)
            else:
                urgent.append(name)
        return ready + urgent, lagging

    def _publish(self, name: str) -> None:
        hub = self._hub
        if name not in hub.changes.to_publish:
            return
        self._follow_conditions()
        if name in hub.feeds:
            self._views[name] = self._view(name)
        else:
            self._withdraw(name)
        del hub.changes.to_publish[name]  # only now, so that `view` never returns the old one
        if self._last_of_start:
            self._last_of_start.discard(name)

    def _withdraw(self, name: str) -> None:
        self._views.pop(name, None)
        self._expiries.pop(name, None)
        for names in (self._delayed, self.unfitted, self.pressing):
            names.discard(name)
        self._hub.changes.note(self._borrowers.get(name, ()))

    def _view(self, name: str) -> ProjectView:
        hub, before, now = self._hub, self._views.get(name), time.time()
        feed, project, sources = hub.feeds[name], hub.portfolio.projects[name], hub.sources_of(name)
        assessment, delayed = self._judge(name, sources, now)
        (self._delayed.add if delayed else self._delayed.discard)(name)
        rejected, rejects = hub.rejects.of_project(name, sources)
        if assessment.release.ready != self._was_ready(name):
            state = "is ready" if assessment.release.ready else "is no longer ready"
            log.info("Project %s %s. %s", name, state, assessment.release.reason)
        self._note_refit(assessment)
        self._note_borrowing(assessment, before)
        refitted = before is None or before.last_refit_at != feed.last_refit_at
        try:
            own = project.view(now=now)
            expiry, tested_at = project.expires_at(now), own.last_tested_at
            targets = project.targets()
            # A long calendar costs as much as a verdict. It dates the charts, so it keeps pace with
            # them, and they are drawn at each refit.
            calendar = before.calendar if before else ()
            if len(calendar) < _SHORT_CALENDAR or refitted:
                calendar = own.calendar
        except Exception:  # What stops these has stopped the assessment too, which gives the cause.
            expiry, tested_at, targets, calendar = None, None, (), ()
        self._expiries[name] = math.inf if expiry is None else expiry
        self._next_expiry = min(self._next_expiry, self._expiries[name])
        return ProjectView(
            assessment=replace(assessment, rejected=rejected) if rejected else assessment,
            trajectory=project.refit.trajectory if project.refit else None,
            rejects=rejects,
            last_event_at=feed.last_event_at,
            last_refit_at=feed.last_refit_at,
            last_tested_at=tested_at,
            archived=hub.config.settings_for(name).archived,
            sources=tuple(sorted(sources)),
            targets=targets,
            calendar=calendar,
        )

    def _was_ready(self, name: str) -> bool:
        return name in self._views and self._views[name].assessment.release.ready

    def _judge(
        self, name: str, sources: frozenset[str], now: float, candidate: str | None = None
    ) -> tuple[Assessment, bool]:
        """The assessment, and whether only the backlog of another's source holds it back.

        Such a backlog may hold events of any project, so it delays a new "ready". It does not take
        an old one away, or any large import would unsettle every project.
        """
        held = (*self._conditions.blockers(sources), *self._input_blockers(name))
        assessment = self._assess(name, held, now, candidate)
        if assessment.release.ready and not self._was_ready(name):
            held = tuple(map(self._conditions.backlog, self._conditions.backlogs[:1]))
            if held:
                return self._assess(name, held, now, candidate), True
        return assessment, False

    def _input_blockers(self, name: str) -> list[Blocker]:
        book = self._hub.rejects
        if not book.has_serials:
            return []
        blockers = list(dict.fromkeys(map(gap_in_the_store, book.gaps(name))))
        count, serial = book.unacknowledged(name, self._hub.possible_sources(name))
        if count:
            first = self._hub.log.reject_numbered(serial)
            shown = first._replace(reject=without_secrets(first.reject))
            blockers.append(rejected_input(count, shown))
        return blockers

    def _assess(
        self, name: str, held: tuple[Blocker, ...], now: float, candidate: str | None
    ) -> Assessment:
        try:
            return self._hub.portfolio.configured(name).assess(held, now, candidate)
        except Exception as error:
            known = isinstance(error, InputError)
            reason = f"There is no assessment: {error if known else repr(error)}."
            before = self._views.get(name)
            if before is None or before.assessment.live.reason != reason:
                log.error("Project %s: %s", name, reason, exc_info=not known)
        settings = self._hub.config.settings_for(name)
        return Assessment(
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

    def _note_refit(self, assessment: Assessment) -> None:
        name = assessment.project
        if not assessment.refit_pending:
            self.unfitted.discard(name)
            self.pressing.discard(name)
            return
        self.unfitted.add(name)
        basis = self._hub.feeds[name].refit_basis
        if (
            basis is None
            or not 0 <= assessment.failures - basis[0] < self._hub.config.service.refit_after
            or assessment.regression.count > basis[1]
        ):
            self.pressing.add(name)

    def _note_borrowing(self, assessment: Assessment, before: ProjectView | None) -> None:
        name, old = assessment.project, before and before.assessment
        for lender in self._hub.portfolio.lenders_of(name):
            self._borrowers.setdefault(lender, set()).add(name)
        same = old and (old.failures, old.exposure) == (assessment.failures, assessment.exposure)
        if not same and name in self._borrowers:
            self._hub.changes.note(self._borrowers[name])
