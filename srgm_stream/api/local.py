"""The public functions that need no daemon. Settings are keywords, named like the YAML keys."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from srgm_stream.analysis.histories import assess_history, history_of
from srgm_stream.analysis.past_verdicts import past_verdicts
from srgm_stream.analysis.plan import make_plans
from srgm_stream.analysis.records import verify_record
from srgm_stream.api.arguments import (
    FilePath,
    inputs_and_config,
    portfolio_of,
    settings_of,
    views_of,
)
from srgm_stream.config.values import unknown
from srgm_stream.diagnostics.backtest import backtest as run_backtest
from srgm_stream.domain.assessment import Assessment, plain
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.estimates import Fit
from srgm_stream.domain.faults import Fault
from srgm_stream.domain.history import History
from srgm_stream.engine.scopes.learners import Learners
from srgm_stream.engine.timelines.points import Points
from srgm_stream.models import ALL_MODELS, MODEL_NAMES, chosen_models, fit_model
from srgm_stream.release.planning.plan import Questions

MODELS: tuple[str, ...] = (*MODEL_NAMES, "ar")


def read(*paths: FilePath, until: float | str | None = None, **settings: Any) -> History:
    """One project's history from files, folders or globs of any supported format.

    Where the input holds several projects, `project=` picks one.
    """
    portfolio = portfolio_of(paths, until, settings)
    names = sorted(portfolio.projects)
    wanted = settings.get("project", names[0] if len(names) == 1 else None)
    if wanted not in names:
        raise InputError(f"choose a project with project=; the input holds {', '.join(names[:20])}")
    project = portfolio.configured(wanted)
    project.branch = settings.get("branch")
    return history_of(project, None if until is None else str(until))


def analyze(
    *paths: FilePath, until: float | str | None = None, **settings: Any
) -> dict[str, Assessment]:
    """What `srgm-stream analyze` says of each project in the files, by name."""
    return {view.assessment.project: view.assessment for view in views_of(paths, until, settings)}


def faults(
    *paths: FilePath, until: float | str | None = None, **settings: Any
) -> dict[str, tuple[Fault, ...]]:
    """The known faults of each project in the files, the open ones first."""
    views = views_of(paths, until, settings, fit=False)
    return {view.assessment.project: view.faults.faults for view in views if view.faults}


def report(*paths: FilePath, until: float | str | None = None, **settings: Any) -> str:
    """The printable report on the files, as one page of HTML. It holds no backtest."""
    from srgm_stream.outputs.report import Section
    from srgm_stream.outputs.report import report as render

    return render([Section(view) for view in views_of(paths, until, settings, charts=True)])


def record(
    *paths: FilePath, output: FilePath, until: float | str | None = None, **settings: Any
) -> str:
    """Write a release record of the files' one project to a zip file, and return its digest."""
    from srgm_stream.web.recording import record_files

    inputs, config = inputs_and_config(paths, settings)
    if not inputs:
        raise InputError("name at least one file")
    asked = (None if until is None else str(until), settings.get("project"), settings.get("branch"))
    return record_files(inputs, config, Path(output), *asked).digest


def verify(path: FilePath) -> dict[str, Any]:
    """What `srgm-stream verify --json` prints: whether a release record `matches`, and `ready`."""
    return verify_record(Path(path))


def backtest_verdicts(*paths: FilePath, **settings: Any) -> dict[str, dict[str, Any]]:
    """What `srgm-stream backtest --verdicts --json` prints for each project, by name."""
    portfolio, branch = portfolio_of(paths, None, settings), settings.get("branch")
    names = sorted(portfolio.projects)
    return {name: plain(past_verdicts(portfolio.configured(name), branch)) for name in names}


def plan(
    *paths: FilePath,
    until: float | str | None = None,
    rigs: int | Mapping[str, Mapping[str, float]] = 1,
    cost_test: float | None = None,
    cost_fix: float | None = None,
    cost_field: float | None = None,
    budget: float | None = None,
    efforts: Sequence[Mapping[str, float]] = (),
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """What `srgm-stream plan --json` prints for each project, by name.

    `rigs` is the number of rigs that share the test time, or else the setting of that name.

    >>> first = plan(target_mttf=500, risk=0.1)["default"]["demonstration"][0]
    >>> first["failures"], round(first["exposure"])
    (0, 1151)
    """
    if isinstance(rigs, Mapping):
        rigs, settings = 1, {**settings, "rigs": rigs}
    inputs, config = inputs_and_config(paths, settings)
    questions = Questions(rigs, cost_test, cost_fix, cost_field, budget, tuple(map(dict, efforts)))
    cut = None if until is None else str(until)
    plans = make_plans(inputs, config, questions, cut, settings.get("project"))
    return {each.project: each.to_dict() for each in plans}


def backfill(
    *paths: FilePath,
    state_dir: FilePath | None = None,
    job: str = "srgm-stream",
    instance: str | None = None,
    until: str | None = None,
    **settings: Any,
) -> Iterator[bytes]:
    """What `srgm-stream backfill` writes, in pieces: past figures as OpenMetrics."""
    from srgm_stream.service.backfill import backfill as write

    inputs, config = inputs_and_config(paths, settings)
    if (state_dir is None and not inputs) or (state_dir is not None and paths):
        raise InputError("give either files or state_dir=")
    return write(inputs, config, state_dir=state_dir, job=job, instance=instance, until=until)


def fit(model: str, history: History, **settings: Any) -> Fit:
    """Fit one of `MODELS`. Where there is no estimate, the result's `status` and `reason` say so.

    >>> history = History.from_counts([1, 2, 3, 4], [40, 20, 10, 5])
    >>> round(fit("goel-okumoto", history).parameters["a"].value)
    80
    """
    if model not in ALL_MODELS:
        raise InputError(unknown("model", model, ALL_MODELS))
    chosen = settings_of(history, settings)
    if model == "ar":
        return Learners(chosen, history.grouped).ar_fit(Points.of(history))
    return fit_model(model, history, chosen)


def assess(history: History, **settings: Any) -> Assessment:
    """The live estimate, the release decision and the models, for one history.

    >>> quiet = History.from_failure_times([], exposure=1000)
    >>> assess(quiet, target_mttf=10).release.ready
    True
    """
    chosen = settings_of(history, settings)
    if history.origin is None and (chosen.requirements or chosen.candidate):
        raise InputError("requirements and candidate need a history from read(), which has labels")
    return assess_history(history, chosen, set(settings))


def backtest(
    history: History,
    *,
    from_failure: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The scores that `srgm-stream backtest --json` prints. `progress` gets (done, total)."""
    chosen = settings_of(history, settings)
    return plain(run_backtest(history, chosen, chosen_models(chosen), from_failure, progress))
