"""srgm-stream backtest"""

import json
from pathlib import Path
from typing import Any

import click

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.analysis.past_verdicts import NEXT_RUNS, past_verdicts
from srgm_stream.cli.options import Command, assessment_flags, files_to_read, flags
from srgm_stream.config.schema import Service
from srgm_stream.diagnostics.backtest import Backtest, backtest
from srgm_stream.domain.amounts import MISSING, counted, percent
from srgm_stream.domain.assessment import plain
from srgm_stream.engine.project import Project
from srgm_stream.models import chosen_models
from srgm_stream.outputs.columns import joined, table, wrap
from srgm_stream.service.workers import parallel_map


@click.command("backtest", cls=Command)
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option("--json", "as_json", is_flag=True, help="One line of JSON for each project.")
@click.option(
    "--from-failure",
    type=click.IntRange(min=1),
    metavar="N",
    help="First failure to predict. [default: from half-way]",
)
@click.option("--verdicts", is_flag=True, help="Replay the gate on each build, in place of models.")
@flags(Service, "workers", "dask_scheduler")
@assessment_flags
def command(
    files: tuple[str, ...],
    as_json: bool,
    verdicts: bool,
    from_failure: int | None,
    config_file: Path | None,
    **values: Any,
) -> None:
    """Score how well each model would have predicted a history.

    Each prediction comes from a fit to the past alone.

    \b
    Examples:
      srgm-stream backtest intervals.csv --from-failure 81
      srgm-stream backtest weekly.csv --json --models goel-okumoto,ar
      srgm-stream backtest reports/ --verdicts --unit report --target-mttf 3
    """
    inputs, config = files_to_read(files, config_file, values)
    portfolio = load_portfolio(inputs, config)
    for index, name in enumerate(sorted(portfolio.projects)):
        project = portfolio.configured(name)
        if verdicts:
            click.echo(
                ("\n" if index and not as_json else "")
                + _verdicts(project, values["branch"], as_json)
            )
            continue
        result = backtest_project(project, config.service, from_failure)
        unit = project.settings.unit or ""
        if as_json:
            click.echo(
                json.dumps({"project": name, "unit": unit, **plain(result)}, allow_nan=False)
            )
        else:
            from srgm_stream.outputs.terminal import backtest_summary

            click.echo(("\n" if index else "") + backtest_summary(name, unit, result).rstrip())


def _verdicts(project: Project, branch: str | None, as_json: bool) -> str:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Builds", total=None)
        found = past_verdicts(
            project, branch, lambda n, of: bar.update(task, completed=n, total=of)
        )
    if as_json:
        return json.dumps({"project": project.name, **plain(found)})
    total = len(found.verdicts)
    ready = f"{found.rules[0].ready:,} of {counted(total, 'build')}"
    head = f"{project.name}: {ready} would have been ready"
    blocked = [
        ("Blocked by", "Builds"),
        *((code, f"{n:,}") for code, n in found.blocked_by.items()),
    ]
    rows = [("Ready when", "Builds", "Share", "Later runs that failed")]
    for each in found.rules:
        failed = percent(each.next_runs_failed / each.next_runs) if each.next_runs else MISSING
        rows.append((each.rule, f"{each.ready:,}", percent(each.ready / total), failed))
    key = (
        f"The last column is about the {NEXT_RUNS} runs after each such build, on any later build."
    )
    blocks = [wrap(head), table(blocked, "<>") if found.blocked_by else [], table(rows, "<>>>")]
    return joined([*blocks, wrap(key)]).rstrip()


def backtest_project(project: Project, service: Service, first: int | None = None) -> Backtest:
    """Backtest the project's models, with a progress bar on standard error."""
    from rich.console import Console
    from rich.progress import Progress

    history, settings = project.history(), project.settings
    with parallel_map(service) as mapper, Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Backtest", total=None)
        return backtest(
            history,
            settings,
            chosen_models(settings),
            first,
            lambda done, total: bar.update(task, completed=done, total=total),
            mapper,
        )
