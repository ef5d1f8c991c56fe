"""srgm-stream gate"""

from typing import Any

import click

from srgm_stream.cli.client import connection_options
from srgm_stream.cli.files_or_url import daemon_or_files, view_files
from srgm_stream.cli.options import Command, assessment_flags, until_option
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import FaultList
from srgm_stream.outputs.gate import Verdict, gate_lines, gate_markdown
from srgm_stream.runtime.logs import masked, one_line
from srgm_stream.web.remote import fetch_assessment, fetch_faults


@click.command("gate", cls=Command)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--url", metavar="URL", help="Ask this daemon about --project, in place of files.")
@click.option("--markdown", is_flag=True, help="Print Markdown, for a CI job's summary.")
@until_option
@connection_options
@assessment_flags
def command(files: tuple[str, ...], url: str | None, markdown: bool, **values: Any) -> None:
    """Exit 0 if ready for release, 1 if not, 2 on an error.

    Every project in the files must be ready, unless --project names one. The verdict is about
    the latest build of the main branch, unless --candidate or --branch says otherwise.

    \b
    Examples:
      srgm-stream gate reports/ --target-mttf 50
      srgm-stream gate reports/ --unit report --target-mttf 20 --markdown
      srgm-stream gate --url http://127.0.0.1:10090 --project api --candidate 1.4.0
    """
    judged: list[tuple[Verdict, FaultList | None]]
    if client := daemon_or_files(url, files, values):
        name, branch = values["project"], values.get("branch")
        verdict = Verdict.of(fetch_assessment(client, name, values["candidate"], branch))
        # The build is named, since a newer one may arrive between the two requests.
        build = verdict.release.candidate.build if verdict.release.candidate else None
        judged = [(verdict, fetch_faults(client, name, build, branch) if markdown else None)]
    else:
        views = view_files(files, values)
        judged = [(Verdict.of(view.assessment.to_dict()), view.faults) for view in views]
    ready = True
    for verdict, faults in judged:
        if not verdict.has_target:
            raise InputError(
                f"project '{verdict.project}' can't be judged: {verdict.release.reason} A gate "
                "needs --target-intensity, --target-reliability, --target-mttf or a requirement."
            )
        ready &= verdict.release.ready
        if markdown:
            click.echo(masked(gate_markdown(verdict, faults.faults if faults else ())))
        else:
            click.echo("\n".join(map(one_line, gate_lines(verdict))))
    click.get_current_context().exit(0 if ready else 1)
