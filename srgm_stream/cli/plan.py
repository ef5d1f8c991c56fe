"""srgm-stream plan"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from srgm_stream.analysis.plan import make_plans
from srgm_stream.cli.options import Command, config_option, files_to_read, flags, given
from srgm_stream.config.load import load_config
from srgm_stream.config.named import NAMED
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions
from srgm_stream.release.planning.plan import Questions
from srgm_stream.sources.files.paths import files_under


def _efforts(
    context: click.Context, parameter: click.Parameter, typed: Sequence[str]
) -> tuple[dict[str, float], ...]:
    periods = []
    for text in typed:
        pairs = [part.rpartition("=") for part in text.split(",")]
        try:
            period = {name.strip(): float(number) for name, _, number in pairs}
        except ValueError:
            period = {}
        if "" in period or len(period) != len(pairs):
            raise click.BadParameter(f"'{text}' is not like E=2,F=20, with each name once")
        periods.append(period)
    return tuple(periods)


def _rigs(
    context: click.Context, parameter: click.Parameter, typed: Sequence[str]
) -> tuple[int, dict[str, Any] | None]:
    """The flag gives the number of rigs, as well as the setting of the same name."""
    numbers = [click.IntRange(min=1)(text, parameter, context) for text in typed if ":" not in text]
    try:
        described = [NAMED["rigs"].from_flag(text) for text in typed if ":" in text]
    except InputError as error:
        raise click.BadParameter(error.cause) from None
    return numbers[-1] if numbers else 1, NAMED["rigs"].joined(*described) or None


@click.command("plan", cls=Command)
@click.argument("files", nargs=-1, metavar="[FILE...]")
@click.option("--json", "as_json", is_flag=True, help="One line of JSON for each project.")
@click.option(
    "--rigs",
    multiple=True,
    callback=_rigs,
    metavar="N",
    help="Rigs that share the test time. It also takes the setting of this name, such as "
    "'hot-*: acceleration=4'. [default: 1]",
)
@click.option("--until", metavar="TIME", help="Plan as of this test time, or this date.")
@click.option("--cost-test", type=float, metavar="X", help="Cost of a unit of test time.")
@click.option("--cost-fix", type=float, metavar="X", help="Cost of a fault fixed in test.")
@click.option("--cost-field", type=float, metavar="X", help="Cost of a fault fixed after release.")
@click.option("--budget", type=float, metavar="X", help="Test effort to share out next period.")
@click.option(
    "--effort",
    "efforts",
    multiple=True,
    callback=_efforts,
    metavar="NAME=X,...",
    help="The effort planned for a coming period. Repeat it for more periods.",
)
@config_option
@flags(Settings, without="rigs")
@flags(ReadOptions)
def command(
    files: tuple[str, ...],
    as_json: bool,
    until: str | None,
    config_file: Path | None,
    **values: Any,
) -> None:
    """Plan a test, or what is left of one.

    With a target and no FILE, it says how long to test, for how many failures, and with what chance
    of passing. With a FILE, it says what each of a range of targets would still cost.

    \b
    Examples:
      srgm-stream plan --unit hour --target-mttf 500 --risk 0.1 --rigs 20
      srgm-stream plan failures.csv --unit week
      srgm-stream plan failures.csv --cost-test 2 --cost-fix 1 --cost-field 5
      srgm-stream plan effort.csv --covariates E,F,C --budget 10
    """
    rigs, values["rigs"] = values["rigs"]
    asked = ("cost_test", "cost_fix", "cost_field", "budget", "efforts")
    questions = Questions(rigs, **{key: values.pop(key) for key in asked})
    config = load_config(config_file, given(values))
    # A config is often written before the test begins, when its sources hold nothing yet.
    has_data = files or any(files_under(source.path) for source in config.file_sources)
    inputs, config = files_to_read(files, config_file, values) if has_data else ([], config)
    for index, plan in enumerate(make_plans(inputs, config, questions, until, values["project"])):
        if as_json:
            click.echo(json.dumps(plan.to_dict(), allow_nan=False))
        else:
            from srgm_stream.outputs.plan import plan_summary

            click.echo(("\n" if index else "") + plan_summary(plan).rstrip())
