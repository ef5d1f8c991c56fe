"""From files to full views. Every command, the Python API and the first look go this way."""

import logging
import time
from collections.abc import Sequence

from srgm_stream.analysis.load import load_portfolio, warn_of_suspect_rows
from srgm_stream.analysis.records import Basis, Contents
from srgm_stream.config.schema import Config
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.domain.release import Blocker
from srgm_stream.domain.text import listed
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.project import Project
from srgm_stream.engine.refit import refit
from srgm_stream.engine.views import ProjectView
from srgm_stream.sources.files.one_pass import Inputs

log = logging.getLogger(__name__)


def views_of_files(
    inputs: Inputs,
    config: Config,
    until: str | None = None,
    *,
    only: str | None = None,
    branch: str | None = None,
    fit: bool = True,
    charts: bool = False,
) -> list[ProjectView]:
    """A full view of each project in the files, in order of name, or of `only` that project."""
    portfolio = load_portfolio(inputs, config, until)
    # A verdict as of an earlier time has no age.
    now = time.time() if until is None else None
    views = [
        full_view(portfolio.configured(name), now, branch=branch, fit=fit, charts=charts)
        for name in project_names(portfolio, only)
    ]
    warn_of_suspect_rows([view.assessment for view in views], inputs, config)
    return views


def contents_of_files(
    inputs: Inputs, config: Config, until: str | None, only: str | None, branch: str | None
) -> Contents:
    """All that a release record of the files' one project needs."""
    events: list[Event] = []
    portfolio = load_portfolio(inputs, config, until, events)
    name, *others = project_names(portfolio, only)
    if others:
        raise InputError(f"choose one project with --project: {listed([name, *others], 10)}")
    project, now = portfolio.configured(name), time.time() if until is None else None
    view = full_view(project, now, branch=branch, charts=True)
    basis = Basis(now, None, (), project.given.candidate, branch, until)
    return Contents(view, project.given, basis, [e for e in events if e.project == name])


def project_names(portfolio: Portfolio, only: str | None = None) -> list[str]:
    names = sorted(portfolio.projects)
    if only is not None and only not in names:
        raise InputError(f"the input has no project '{only}', only {', '.join(names[:10])}")
    return names if only is None else [only]


def full_view(
    project: Project,
    now: float | None = None,
    held: Sequence[Blocker] = (),
    *,
    branch: str | None = None,
    fit: bool = True,
    charts: bool = False,
    full: bool = True,
) -> ProjectView:
    """With `fit`, the models are fitted first. The verdict doesn't depend on them."""
    project.branch = branch
    if fit:
        project.accept_refit(refit(project.refit_input(charts)), project.version)
    return project.view(held, now, full=full)


def warn_if_idle(label: str | None, names: Sequence[str]) -> None:
    """People expect `--project` to choose a project, but it only labels rows that name none."""
    if label is not None and label not in names:
        log.warning("--project %s labelled no row, since every row names its own project", label)
