"""For the commands that either read files or ask a daemon."""

from collections.abc import Mapping, MutableMapping
from typing import TYPE_CHECKING, Any

import click

from srgm_stream.cli.client import CONNECTION_KEYS, Client, connect
from srgm_stream.cli.options import files_to_read, given

if TYPE_CHECKING:
    from srgm_stream.engine.views import ProjectView

_QUESTION = ("project", "candidate", "branch")


def daemon_or_files(
    url: str | None, files: tuple[str, ...], values: MutableMapping[str, Any]
) -> Client | None:
    """The daemon to ask, or None if files are to be read. Refuses options that would be ignored."""
    for key in ("candidate", "branch"):
        # A pipeline whose variable is empty must not get the verdict on another build.
        if values.get(key) is not None and not values[key].strip():
            raise click.UsageError(f"--{key} is empty")
    if url is None:
        if any(values[key] for key in CONNECTION_KEYS):
            raise click.UsageError("--token-file, --login-file and --ca-file need --url")
        return None
    others = given(values).keys() - {*_QUESTION, *CONNECTION_KEYS}
    if files or others or values["project"] is None:
        raise click.UsageError(
            "--url takes --project and perhaps --candidate or --branch, but no file and no other "
            "setting: the daemon's settings apply"
        )
    return connect(url, values)


def view_files(files: tuple[str, ...], values: Mapping[str, Any]) -> list["ProjectView"]:
    """Every project in the files, or the one that --project names. No model is fitted."""
    # It loads the engine, which takes longer than a whole question to a daemon.
    from srgm_stream.analysis.views import views_of_files

    inputs, config = files_to_read(files, values["config_file"], {**values, "models": ("none",)})
    only, branch = values["project"], values.get("branch")
    return views_of_files(inputs, config, values["until"], only=only, branch=branch, fit=False)
