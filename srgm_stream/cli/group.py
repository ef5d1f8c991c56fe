"""The commands, and the exit codes that they share."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from srgm_stream.domain.errors import InputError
from srgm_stream.runtime.logs import one_line, set_up_logging

ERROR, INTERRUPTED = 2, 130
# In the order of the help.
COMMANDS = (
    "demo", "analyze", "gate", "plan", "faults", "backtest", "record", "verify",
    "run", "send", "triage", "check-config", "export", "backup", "backfill",
)  # fmt: skip


class _Commands(click.Group):
    """A command is defined by the module of its name. Only the one that runs is loaded."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        # For an unknown name all are loaded, so that click can suggest the nearest.
        for each in [name] if name in COMMANDS else COMMANDS:
            self.add_command(import_module(f"{__package__}.{each.replace('-', '_')}").command)
        return super().get_command(ctx, name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="srgm-stream", message="%(package)s %(version)s")
def group() -> None:
    """Is it reliable enough to ship, and if not, when?

    \b
    Examples:
      srgm-stream demo
      srgm-stream analyze failures.csv --target-mttf 100
      srgm-stream run reports/ --target-intensity 0.05
    """


def run_command(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code. No error ends with 1, which `gate` reserves."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    set_up_logging()
    try:
        with group.make_context("srgm-stream", list(arguments)) as context:
            group.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
    except InputError as error:
        click.echo(f"Error: {one_line(str(error))}", err=True)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        click.echo(f"Error: {place}{error.strerror or error}", err=True)
    except Exception:
        logging.getLogger(__name__).exception("This is a fault in srgm-stream; please report it")
    else:
        return 0
    return ERROR
