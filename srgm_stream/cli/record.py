"""srgm-stream record"""

from pathlib import Path
from typing import Any

import click

from srgm_stream.cli.client import connection_options
from srgm_stream.cli.files_or_url import daemon_or_files
from srgm_stream.cli.options import Command, assessment_flags, files_to_read, until_option
from srgm_stream.runtime.files import whole_file
from srgm_stream.runtime.logs import one_line
from srgm_stream.web.remote import fetch_record


@click.command("record", cls=Command)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--url", metavar="URL", help="Ask this daemon about --project, in place of files.")
@click.option("-o", "--output", required=True, type=Path, metavar="OUT.zip", help="The record.")
@until_option
@connection_options
@assessment_flags
def command(files: tuple[str, ...], url: str | None, output: Path, **values: Any) -> None:
    """Freeze a verdict with all that it rests on, and a report to sign.

    It exits 0 whatever the verdict. `srgm-stream verify` checks the record later.

    \b
    Examples:
      srgm-stream record reports/ --target-mttf 50 --output release-1.4.zip
      srgm-stream record --url http://127.0.0.1:10090 --project api --output release-1.4.zip
    """
    from srgm_stream.analysis.records import read_head
    from srgm_stream.web.recording import record_files

    if client := daemon_or_files(url, files, values):
        with whole_file(output) as out:
            fetch_record(client, values["project"], out, values["candidate"], values["branch"])
    else:
        inputs, config = files_to_read(files, values["config_file"], values)
        record_files(inputs, config, output, values["until"], values["project"], values["branch"])
    manifest, ready = read_head(output)
    verdict = "READY" if ready else "NOT READY"
    click.echo(one_line(f"{manifest.project}: {verdict}. Recorded in {output}."))
    click.echo(one_line(f"Digest: {manifest.digest}"))
