"""srgm-stream analyze"""

import json
import time
from pathlib import Path
from typing import Any

import click

from srgm_stream.analysis.load import load_portfolio, warn_of_suspect_rows
from srgm_stream.analysis.views import full_view, warn_if_idle
from srgm_stream.cli.backtest import backtest_project
from srgm_stream.cli.options import Command, assessment_flags, files_to_read, until_option
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import FaultList
from srgm_stream.sources.files.paths import files_under


@click.command("analyze", cls=Command)
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option("--json", "as_json", is_flag=True, help="One line of JSON for each project.")
@click.option("--report", type=Path, metavar="OUT.html", help="Also write a printable report.")
@click.option("--all-models", is_flag=True, help="List every model, with its cautions.")
@until_option
@assessment_flags
def command(
    files: tuple[str, ...],
    as_json: bool,
    report: Path | None,
    all_models: bool,
    until: str | None,
    config_file: Path | None,
    **values: Any,
) -> None:
    """Assess files once, as the daemon would.

    A FILE may be a folder, a glob, or - for standard input.

    \b
    Examples:
      srgm-stream analyze failures.csv --unit week --target-intensity 2
      srgm-stream analyze reports/ --target-mttf 50 --report report.html
      srgm-stream analyze jira.csv --json --models goel-okumoto,weibull
    """
    inputs, config = files_to_read(files, config_file, values)
    if report is not None:
        _check_report_path(report, [path for path, _ in inputs])
    portfolio = load_portfolio(inputs, config, until)
    names, now = sorted(portfolio.projects), None if until else time.time()
    warn_if_idle(values["project"], names)
    sections, assessments = [], []
    for name in names:
        project = portfolio.configured(name)
        settings = config.settings_for(name)
        # The terminal shows a table of targets where there is none, and that comes with the charts.
        lacks_target = settings.target is None and not settings.requirements
        charts = report is not None or (lacks_target and not as_json)
        is_full = report is not None or not as_json
        view = full_view(project, now, branch=values["branch"], charts=charts, full=is_full)
        assessments.append(view.assessment)
        # The imports below take time that a script which reads the JSON need not spend.
        if as_json:
            click.echo(json.dumps(view.assessment.to_dict(), allow_nan=False))
        else:
            from srgm_stream.outputs.terminal import summary

            text = summary(view, view.faults or FaultList(), all_models or bool(values["models"]))
            click.echo(("" if name == names[0] else "\n") + text.rstrip())
        if report is not None:
            from srgm_stream.outputs.report import Section

            sections.append(Section(view, backtest_project(project, config.service)))
    warn_of_suspect_rows(assessments, inputs, config)
    if report is not None:
        from srgm_stream.outputs.report import Source
        from srgm_stream.outputs.report import report as render

        sources = [Source(path, _times_written(path)) for path, _ in inputs]
        report.write_text(render(sections, sources), encoding="utf-8")


def _times_written(path: str) -> list[float]:
    try:
        return [Path(name).stat().st_mtime for name in files_under(path)]
    except OSError:  # It was a pipe, or has gone since it was read.
        return []


def _check_report_path(report: Path, inputs: list[str]) -> None:
    if not report.parent.is_dir() or report.is_dir():
        raise InputError("the report needs a file name in a folder that exists", str(report))
    if report.resolve() in {Path(path).resolve() for path in inputs}:
        raise InputError("the report would overwrite this input file", str(report))
