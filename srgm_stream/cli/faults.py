"""srgm-stream faults"""

import json
from typing import Any, get_args

import click

from srgm_stream.cli.client import connection_options
from srgm_stream.cli.files_or_url import daemon_or_files, view_files
from srgm_stream.cli.options import Command, assessment_flags, until_option
from srgm_stream.domain.assessment import plain
from srgm_stream.domain.faults import FaultList, FaultState


@click.command("faults", cls=Command)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--url", metavar="URL", help="Ask this daemon about --project, in place of files.")
@click.option("--json", "as_json", is_flag=True, help="One line of JSON for each project.")
@click.option("--state", type=click.Choice(get_args(FaultState)), help="List only these faults.")
@click.option("--search", default="", metavar="TEXT", help="List only faults that mention this.")
@until_option
@connection_options
@assessment_flags
def command(
    files: tuple[str, ...],
    url: str | None,
    as_json: bool,
    state: str | None,
    search: str,
    **values: Any,
) -> None:
    """List the known faults by name, the blocking ones first, and the decisions on them.

    \b
    Examples:
      srgm-stream faults reports/ --state open
      srgm-stream faults --url http://127.0.0.1:10090 --project api --json
    """
    from srgm_stream.outputs.fault_list import FaultFilter, fault_page
    from srgm_stream.outputs.terminal import fault_summary
    from srgm_stream.web.remote import fetch_assessment, fetch_faults

    found: list[tuple[str, str, FaultList]]
    if client := daemon_or_files(url, files, values):
        name = values["project"]
        unit = fetch_assessment(client, name)["unit"]
        found = [(name, unit, fetch_faults(client, name, values["candidate"], values["branch"]))]
    else:
        views = view_files(files, values)
        found = [(v.assessment.project, v.assessment.unit, v.faults or FaultList()) for v in views]
    for index, (name, unit, faults) in enumerate(found):
        page = fault_page(faults, FaultFilter(state, search))
        if as_json:
            listing = {"project": name, **plain(page)}
            del listing["next_offset"]
            click.echo(json.dumps(listing, allow_nan=False))
        else:
            click.echo(("\n" if index else "") + fault_summary(name, unit, page).rstrip())
