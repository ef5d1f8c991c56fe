"""Turns changed projects into the frozen views that scrapes and pages read."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

from srgm_stream.analysis.records import Basis, Contents
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Reject
from srgm_stream.domain.release import Blocker
from srgm_stream.engine.views import ProjectView, SourceView, Status, unassessed_view
from srgm_stream.service.conditions import Conditions, gap_in_the_store, rejected_input
from srgm_stream.service.hub import Feed, Hub
from srgm_stream.service.screening import without_secrets
from srgm_stream.service.verdict_log import VerdictLog
from srgm_stream.store.reader import StoredReject
from srgm_stream.web.backend import VerdictPage

log = logging.getLogger(__name__)

_ROUND_SECONDS = 0.25  # after this long, the queue is sorted afresh
# A project in a backlog will have changed again at once, so ingestion gets most of the time.
_BACKLOG_SHARE = 0.025
_BACKLOG_SECONDS = 0.02
_STUCK_SECONDS = 0.25
_VERDICTS_SHOWN = 20


class _Context(NamedTuple):
    """What the daemon knows of a project beside its events, at one moment."""

    feed: Feed
    sources: frozenset[str]
    held: tuple[Blocker, ...]
    rejected: int
    rejects: tuple[Reject, ...]


class Publisher:
    """A project's view stays the same object until something about the project changes.

    Its own state is under the hub's `state` lock, and it never takes the writer's.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.verdict_log = VerdictLog(hub)
        self._views: dict[str, ProjectView] = {}
        self._status = Status(started=False)
        self._conditions = Conditions({}, None)  # those that the views reflect, or soon will
        self._delayed: set[str] = set()  # held back only by the backlog of another's source
        self._expiries: dict[str, float] = {}  # when the age of each verdict will change it
        self._next_expiry = math.inf
        self._borrowers: dict[str, set[str]] = {}  # by the project that they borrow from
        self._backlog_due = 0.0
        self._round_began = time.monotonic()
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
        hub.restored.wait()
        with hub.state:
            self._queue_outdated()
            is_usual = candidate is None and branch is None and not full
            if is_usual and name not in hub.changes.to_publish:
                return self._views.get(name)
        with hub.reading(name):
            return self.locked_view(name, candidate, branch, full, time.time())

    def locked_view(
        self, name: str, candidate: str | None, branch: str | None, full: bool, now: float
    ) -> ProjectView | None:
        """The same, for a caller that is inside `hub.reading`."""
        self._publish(name)
        view, context = self._views.get(name), self._context(name)
        if view is None or context is None or (candidate is None and branch is None and not full):
            return view
        # Any verdict waits for a backlog that the project's own would wait for.
        is_ready = view.assessment.release.ready
        view, _ = self._judge(name, context, now, is_ready, candidate, branch, full)
        if not full:
            return view
        line = self._line(view, view.assessment.branch)
        return replace(view, verdicts=self.verdict_log.page(name, line, 0, _VERDICTS_SHOWN)[0])

    def verdicts(
        self, name: str, offset: int = 0, limit: int = 100, branch: str | None = None
    ) -> VerdictPage | None:
        if (view := self.view(name)) is None:
            return None
        return VerdictPage(*self.verdict_log.page(name, self._line(view, branch), offset, limit))

    def _line(self, view: ProjectView, branch: str | None) -> str | None:
        """The branch under which its verdicts are kept: None for that of the project's own."""
        own = self._views.get(view.assessment.project, view).assessment.branch
        return None if branch == (own or "main") else branch

    def rejects(self, name: str) -> tuple[Reject, ...]:
        """The latest rejected input that names this project, which may have no event at all."""
        with self._hub.state:
            return self._hub.rejects.of_project(name, ())[1]

    @contextmanager
    def contents(
        self, name: str, candidate: str | None = None, branch: str | None = None
    ) -> Iterator[Contents | None]:
        hub, found = self._hub, None
        with ExitStack() as stack:
            with hub.reading(name):
                view = self.locked_view(name, candidate, branch, True, now := time.time())
                if view is not None:
                    store = stack.enter_context(hub.log.reading())
                    with hub.state:
                        sources = hub.possible_sources(name)
                        blocking = set(hub.rejects.unacknowledged(name, sources))
                    rows = store.rejects("project = ? OR project IS NULL", name)
                    rejected = [
                        (without_secrets(row.reject), row.serial in blocking)
                        for row in rows
                        if row.reject.project == name or row.source in sources
                    ]
                    events = (row.event for row in store.events(projects=[name]))
                    project = hub.portfolio.projects[name]
                    basis = Basis(now, project.arrived_at, view.held, candidate, branch)
                    found = Contents(view, project.given, basis, events, rejected)
            yield found

    def publish(self) -> bool:
        """Do one round of work. True if more is waiting."""
        hub, start = self._hub, time.monotonic()
        with hub.state:
            hub.changes.signal.clear()
            self._round_began = start
            self._survey()
            urgent, lagging = self._queues(set(self._conditions.backlogs))
        for name in urgent:
            self._publish_unless_busy(name)
            if time.monotonic() - start > _ROUND_SECONDS:
                return True
        start = time.monotonic()
        if lagging and start >= self._backlog_due:
            for name in lagging:
                with hub.reading(name):
                    self._publish(name)
                if time.monotonic() - start > _BACKLOG_SECONDS:
                    break
            self._backlog_due = start + _BACKLOG_SECONDS / _BACKLOG_SHARE
        if not self.started:
            with hub.state:
                self._survey()
        return False

    def stand_in(self) -> None:
        """Publish the other projects while the usual thread is held up by one. Call it often."""
        if time.monotonic() - self._round_began > 2 * _STUCK_SECONDS:
            self.publish()

    def _publish_unless_busy(self, name: str) -> None:
        hub = self._hub
        # A commit holds a project's lock only for a moment, and a replay for long.
        if hub.projects.held_for((name, *hub.portfolio.lenders_of(name))) < _STUCK_SECONDS:
            with hub.reading(name):
                self._publish(name)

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
            self._hub.changes.note(due, save=False)
            self._next_expiry = min(
                (t for t in self._expiries.values() if t > now), default=math.inf
            )

    def _follow_conditions(self) -> None:
        hub, old = self._hub, self._conditions
        if (hub.health, hub.storage_error) == (old.health, old.storage_error):
            return
        self._conditions = new = hub.conditions()
        sources = {name: self._views[name].sources for name in self._views}
        names = [n for n, own in sources.items() if new.blockers(n, own) != old.blockers(n, own)]
        # A project that is being published for the first time may have seen the old conditions.
        hub.changes.note([*self._delayed, *names, *hub.changes.to_publish], save=False)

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
        """Call it inside `hub.reading`."""
        hub, now = self._hub, time.time()
        with hub.state:
            self._follow_conditions()
            if (change := hub.changes.to_publish.get(name)) is None:
                return
        context, before = self._context(name), self._views.get(name)
        if context is None:
            self.verdict_log.forget(name)
        else:
            was_ready = before is not None and before.assessment.release.ready
            view, delayed = self._judge(name, context, now, was_ready)
            expiry = hub.portfolio.projects[name].expires_at(now) if view.settings else None
            self._note_verdicts(view, was_ready, now)
        with hub.state:
            if context is None:
                self._withdraw(name)
            else:
                self._views[name] = view
                (self._delayed.add if delayed else self._delayed.discard)(name)
                self._expiries[name] = math.inf if expiry is None else expiry
                self._next_expiry = min(self._next_expiry, self._expiries[name])
                self._note_refit(view.assessment, context.feed)
                self._note_borrowing(view.assessment, before)
            # Only now, so that `view` never returns the old one, and only if nothing came since.
            if hub.changes.to_publish.get(name) == change:
                del hub.changes.to_publish[name]
            if self._last_of_start:
                self._last_of_start.discard(name)

    def _withdraw(self, name: str) -> None:
        self._views.pop(name, None)
        self._expiries.pop(name, None)
        for names in (self._delayed, self.unfitted, self.pressing):
            names.discard(name)
        self._hub.changes.note(self._borrowers.get(name, ()))

    def _context(self, name: str) -> _Context | None:
        """None if the project has no event."""
        hub, book = self._hub, self._hub.rejects
        with hub.state:
            if (feed := hub.feeds.get(name)) is None:
                return None
            sources, serials = hub.sources_of(name), list[int]()
            held = list(self._conditions.blockers(name, sources))
            if book.has_serials:
                held += dict.fromkeys(map(gap_in_the_store, book.gaps(name)))
                serials = book.unacknowledged(name, hub.possible_sources(name))
            rejected, rejects = book.of_project(name, sources)
        if serials:
            with hub.log.reading() as store:
                found = list(store.rejects("serial = ?", serials[0]))
            # Its file may have been corrected this very moment, and then a new view follows.
            first = found[0] if found else StoredReject("", "", 0, Reject("", None, "unknown"))
            shown = first._replace(reject=without_secrets(first.reject))
            held.append(rejected_input(len(serials), shown, serials[-1]))
        return _Context(feed, sources, tuple(held), rejected, rejects)

    def _judge(
        self,
        name: str,
        context: _Context,
        now: float,
        was_ready: bool,
        candidate: str | None = None,
        branch: str | None = None,
        full: bool = False,
    ) -> tuple[ProjectView, bool]:
        """The view, and whether only the backlog of another's source holds it back.

        Such a backlog may hold events of any project, so it delays a new "ready". It does not take
        an old one away, or any large import would unsettle every project.
        """
        view = self._assess(name, context, now, candidate, branch, full)
        backlogs = self._conditions.backlogs
        if not (view.assessment.release.ready and backlogs and not was_ready):
            return view, False
        context = context._replace(held=(self._conditions.backlog(backlogs[0]),))
        return self._assess(name, context, now, candidate, branch, full), True

    def _assess(
        self,
        name: str,
        context: _Context,
        now: float,
        candidate: str | None,
        branch: str | None,
        full: bool,
    ) -> ProjectView:
        hub = self._hub
        try:
            view = hub.portfolio.configured(name).view(
                context.held, now, candidate, branch, full=full
            )
        except Exception as error:
            known = isinstance(error, InputError)
            reason = f"There is no assessment: {error if known else repr(error)}."
            before = self._views.get(name)
            if before is None or before.assessment.live.reason != reason:
                log.error("Project %s: %s", name, reason, exc_info=not known)
            view = unassessed_view(name, reason, hub.config.settings_for(name))
        if context.rejected:
            view = replace(view, assessment=replace(view.assessment, rejected=context.rejected))
        return replace(
            view,
            held=context.held,
            rejects=context.rejects,
            last_event_at=context.feed.last_event_at,
            last_refit_at=context.feed.last_refit_at,
            sources=tuple(sorted(context.sources)),
        )

    def _note_verdicts(self, view: ProjectView, was_ready: bool, now: float) -> None:
        assessment = view.assessment
        if assessment.release.ready != was_ready:
            state = "is ready" if assessment.release.ready else "is no longer ready"
            log.info("Project %s %s. %s", assessment.project, state, assessment.release.reason)
        for branch, each in ((None, assessment), *view.branches.items()):
            if each.release.has_target:
                self.verdict_log.note(each, branch, now)

    def _note_refit(self, assessment: Assessment, feed: Feed) -> None:
        name = assessment.project
        if not assessment.refit_pending:
            self.unfitted.discard(name)
            self.pressing.discard(name)
            return
        self.unfitted.add(name)
        basis = feed.refit_basis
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
