"""srgm-stream send"""

import logging
from typing import Any

import click

from srgm_stream.cli.client import connect, connection_options
from srgm_stream.cli.options import Command, flags, given
from srgm_stream.config.load import load_for_files
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions
from srgm_stream.web.upload import upload

log = logging.getLogger(__name__)


@click.command("send", cls=Command)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--url", required=True, metavar="URL", help="The daemon's address.")
@click.option(
    "--batch",
    default="",
    metavar="NAME",
    help="Name of this run, to tell its rows without an id from the same rows of another run.",
)
@connection_options
@flags(Settings, "timezone", "covariates")
@flags(ReadOptions)
def command(files: tuple[str, ...], url: str, batch: str, **values: Any) -> None:
    """Push files of any format to a daemon.

    It is safe to send a file again, also after it has grown. Rows without an id that were
    corrected in between replace those that were sent before.

    \b
    Examples:
      srgm-stream send --url http://127.0.0.1:10090 --project api reports/
      srgm-stream send --url http://127.0.0.1:10090 --batch rig4-run981 result.csv
    """
    client = connect(url, values)
    result = upload(client, *load_for_files(None, given(values), files), batch)
    for error in result["errors"]:
        log.error("%s", error)
    click.echo(
        f"{result['accepted']} accepted, {result['duplicate']} already known, "
        f"{result['rejected']} rejected"
    )
    if result["rejected"]:
        raise InputError("the daemon set some rows aside, and stored the others")
