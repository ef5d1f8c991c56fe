"""The daemon's built-in pages."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from srgm_stream.domain.amounts import counted
from srgm_stream.domain.events import Reject
from srgm_stream.domain.faults import FaultList
from srgm_stream.domain.text import shortened
from srgm_stream.engine.views import ProjectView, Status
from srgm_stream.formats.limits import MAX_REQUEST_BYTES
from srgm_stream.outputs import answers, digest
from srgm_stream.outputs.charts import project_charts, sparkline
from srgm_stream.outputs.decision_charts import decision_charts
from srgm_stream.outputs.fault_list import FaultFilter, fault_page
from srgm_stream.outputs.redaction import redacted_reject, redacted_status, redacted_view
from srgm_stream.outputs.rendering import SCRIPT, STYLE, render, source_hash
from srgm_stream.web.addresses import API, PAGES, address, needs_query
from srgm_stream.web.first_look import MOST_FILES
from srgm_stream.web.first_look_form import COLUMN_MEANINGS, form_fields

CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src {source_hash(STYLE)}; script-src {source_hash(SCRIPT)}; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'"
)

# Every open tab fetches its page again and again, so the size and the pace are both bounded.
MOST_ROWS = 2_000
FAULTS_SHOWN = 15
_MOST_SPARKLINES = 50
_MOST_SOURCES = 50
_MOST_REJECTS = 20
_REFRESH_SECONDS = 2
_ROWS_A_SECOND = 200


@dataclass(frozen=True, slots=True)
class Site:
    """Where the pages are served, and what their visitors may do."""

    prefix: str = ""
    guards_reads: bool = False
    guards_writes: bool = False
    takes_writes: bool = True

    def page(self, project: str, **query: str | int | None) -> str:
        return self.prefix + address(PAGES, project, "", **query)


@dataclass(frozen=True, slots=True)
class ProjectPage:
    """What a visitor has chosen to see of a project, and the links that lead on from there."""

    project: str
    site: Site
    selection: FaultFilter
    candidate: str | None = None
    branch: str | None = None
    whole: str | None = None  # the table that is shown with all its rows: builds or rigs

    @property
    def audit_search(self) -> str:
        return self.selection.audit[0] if self.selection.audit else ""

    def link(self, **changes: str | int | None) -> str:
        """This page with some choices changed."""
        return self.site.page(self.project, **{**self._chosen(), **changes})

    def build_link(self, build: str) -> str:
        return self.site.page(self.project, candidate=build, branch=self.branch)

    def branch_link(self, branch: str) -> str:
        return self.site.page(self.project, branch=branch)

    def api(self, part: str = "") -> str:
        asked = {"candidate": self.candidate, "branch": self.branch}
        return self.site.prefix + address(API, self.project, part, **asked)

    def kept_by_search(self, *replaced: str) -> dict[str, str | int]:
        """A form replaces the whole query, so it must repeat all but these."""
        kept = {"project": self.project if needs_query(self.project) else None, **self._chosen()}
        return {key: value for key, value in kept.items() if value and key not in replaced}

    def _chosen(self) -> dict[str, str | int | None]:
        selection = self.selection
        search, offset = selection.audit or ("", 0)
        chosen: dict[str, str | int | None] = {
            "candidate": self.candidate,
            "branch": self.branch,
            "all": self.whole,
            "state": selection.state,
            "search": selection.search,
            "group": selection.group,
            "offset": selection.offset,
            "audit_search": search,
            "audit_offset": offset,
        }
        return {key: value or None for key, value in chosen.items()}


def overview_page(status: Status, site: Site, origin: str = "") -> str:
    """All projects, those that need attention first, and the daemon's health."""
    status = redacted_status(status)
    views = sorted(status.projects.values(), key=_urgency)
    active = [view.assessment for view in views if not view.archived]
    listed = [redacted_view(view) for view in views[:MOST_ROWS]]
    drawn = listed if len(views) <= _MOST_SPARKLINES else []
    sources = sorted(status.sources, key=lambda s: (s.up, not s.behind, not s.rejects))
    return render(
        "overview.html",
        site=site,
        status=status,
        url=origin + site.prefix,
        troubles=_troubles(status),
        counts=Counter(map(digest.standing, active)),
        regressing=sum(assessment.regression.active for assessment in active),
        archived=len(views) - len(active),
        views=listed,
        orders=_orders(listed),
        sparklines=[sparkline(view.assessment, view.trajectory) for view in drawn],
        sources=sources[:_MOST_SOURCES],
        rejects=[reject for source in sources for reject in source.rejects[::-1]][:_MOST_REJECTS],
        refresh=_REFRESH_SECONDS + len(listed) // _ROWS_A_SECOND,
        now=time.time(),
    )


def project_page(view: ProjectView, status: Status, page: ProjectPage) -> str:
    """One project: whether it can ship, what blocks it and when, and then the evidence."""
    return render(
        "project.html",
        site=page.site,
        page=page,
        name=page.project,
        view=redacted_view(view),
        faults=fault_page(view.faults or FaultList(), page.selection),
        decision_charts=decision_charts(view),
        charts=project_charts(view),
        troubles=_troubles(redacted_status(status)),
        refresh=_REFRESH_SECONDS,
        now=time.time(),
    )


def missing_page(name: str, site: Site, rejects: Sequence[Reject] = ()) -> str:
    """For a project that has sent no event. It turns into the project's page once one comes."""
    shown = [redacted_reject(reject) for reject in reversed(rejects)]
    values = {"name": name, "rejects": shown, "troubles": [], "refresh": _REFRESH_SECONDS}
    return render("missing.html", site=site, **values)


def error_page(site: Site, title: str, cause: str) -> str:
    return render("error.html", site=site, heading=title, cause=cause)


def first_look_page(site: Site) -> str:
    return render(
        "first_look.html",
        site=site,
        most_bytes=MAX_REQUEST_BYTES,
        most_files=MOST_FILES,
        groups=form_fields(),
        column_meanings=COLUMN_MEANINGS,
    )


def sign_in_page(site: Site, back: str, refused: bool = False) -> str:
    """`back` is the address to go on to, without the prefix."""
    return render("sign_in.html", site=site, back=back, refused=refused)


def _urgency(view: ProjectView) -> tuple[bool, bool, int, str]:
    assessment = view.assessment
    place = ("not-ready", "ready", "no-target").index(digest.standing(assessment))
    return view.archived, not assessment.regression.active, place, assessment.project.casefold()


def _excess(view: ProjectView) -> float:
    """Projects differ in their units, so their rates are compared as multiples of their targets."""
    live, target = view.assessment.live.intensity, view.assessment.release.target_intensity
    return live.value / target if live and target else 0.0


def _orders(views: Sequence[ProjectView]) -> dict[str, dict[str, int]]:
    """For each column that can be sorted, each project's place."""
    keys: dict[str, Callable[[ProjectView], Any]] = {
        "name": lambda view: view.assessment.project.casefold(),
        "verdict": lambda view: (
            view.archived,
            digest.standing(view.assessment) == "no-target",
            view.assessment.release.ready,
        ),
        "when": lambda view: (view.archived, answers.when(view.assessment).rank),
        "rate": _excess,
        "latest": lambda view: -(view.last_event_at or 0.0),
    }
    return {
        column: {view.assessment.project: n for n, view in enumerate(sorted(views, key=key))}
        for column, key in keys.items()
    }


def _troubles(status: Status) -> list[tuple[str, str]]:
    """What is amiss with the daemon, each with its tone. Any page's figures may suffer from it."""
    found = []
    if status.storage_error:
        found.append(("bad", f"New events can't be stored: {status.storage_error}"))
    if down := [source.name for source in status.sources if not source.up]:
        who = f"Source {shortened(down[0], 80)} is"
        if len(down) > 1:
            who = f"{counted(len(down), 'source')} are"
        found.append(("bad", f"{who} down, so recent failures may be missing."))
    for cause in dict.fromkeys(loss.cause for loss in status.losses):
        names = sorted({loss.project or "?" for loss in status.losses if loss.cause == cause})
        held = f"These projects are held back until each is acknowledged: {', '.join(names)}."
        found.append(("bad", f"Stored events were lost: {cause.rstrip('.')}. {held}"))
    if status.config_error:
        refused = f"The new config was refused, and the old one stays: {status.config_error}"
        found.append(("warn", refused))
    if not status.started:
        found.append(("info", "The daemon is still reading its sources, so figures may change."))
    return found
