"""Flags made from the fields of the settings, so that flags and YAML keys can't drift apart."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import TextWrapper
from typing import Any, TypeVar

import click
import msgspec
from msgspec import Struct

from srgm_stream.config.load import load_for_files
from srgm_stream.config.named import NAMED
from srgm_stream.config.schema import Config
from srgm_stream.config.values import convert, field_types
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions

F = TypeVar("F", bound=Callable[..., Any])

# The groups of flags, in the order of the help. Other flags go under their struct's heading.
_EVERYDAY = "Everyday"
_GROUPS = {
    _EVERYDAY: "target_mttf target_intensity unit project candidate build branch requirements risk "
    "max_open_faults",
    "The release decision": "target_reliability mission_time release_rule burst_size "
    "candidate_factor max_age test_length count min_tests_run max_flaky main_branch "
    "watch_branches",
    "Test time and faults": "repeats start timezone max_step max_gap rigs pauses wall_clock "
    "archived",
}
_HEADINGS = {
    "Service": "Daemon",
    "ReadOptions": "Reading input",
    "Settings": "Models and forecasts",
}
CONNECTION_HEADING = "Reaching a daemon"
_GROUP_OF = {key: heading for heading, keys in _GROUPS.items() for key in keys.split()}
_PLACEHOLDERS = {
    "listen": "HOST:PORT",
    "state_dir": "DIR",
    "token_file": "FILE",
    "similar": "FILE",
    "columns": "OURS=YOURS",
    "change_points": "N",
    "rigs": "'PATTERN: KEY=VALUE...'",
    "pauses": "FIRST/LAST",
    "requirements": "'NAME: KEY=VALUE...'",
}
_MOST_FLAGS_LISTED = 30
_WANTS_ALL = "srgm_stream.help_all"

config_option = click.option(
    "-c", "--config", "config_file", type=Path, metavar="FILE", help="YAML config. Flags win."
)
until_option = click.option(
    "--until", metavar="TIME", help="Assess as of this test time, or this date."
)


class Flag(click.Option):
    """An option that the help lists under a heading."""

    def __init__(self, *arguments: Any, heading: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class Command(click.Command):
    """Lists its many flags under headings. Where they are many, --help shows the everyday ones."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        parameters = super().get_params(ctx)
        return [*parameters, _HELP_ALL] if self._is_long else parameters

    @property
    def _is_long(self) -> bool:
        return len(self.params) > _MOST_FLAGS_LISTED

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        shown = ("Options", _EVERYDAY, _HEADINGS["Service"])
        order = dict.fromkeys((*shown, *_GROUPS, *_HEADINGS.values(), CONNECTION_HEADING))
        sections: dict[str, list[click.Option]] = {heading: [] for heading in order}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and not parameter.hidden:
                heading = parameter.heading if isinstance(parameter, Flag) else "Options"
                sections[heading].append(parameter)
        everyday = _GROUPS[_EVERYDAY].split()
        sections[_EVERYDAY].sort(key=lambda option: everyday.index(option.name or ""))
        for heading, options in sections.items():
            if not options:
                continue
            with formatter.section(heading):
                if heading in shown or not self._is_long or ctx.meta.get(_WANTS_ALL):
                    records = (option.get_help_record(ctx) for option in options)
                    formatter.write_dl([record for record in records if record])
                else:
                    _write_names(formatter, [option.opts[0] for option in options])


def _write_names(formatter: click.HelpFormatter, names: Sequence[str]) -> None:
    indent = " " * formatter.current_indent
    wrapper = TextWrapper(formatter.width, indent, indent, break_on_hyphens=False)
    formatter.write(wrapper.fill("  ".join(names)) + "\n")


def _show_all(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        context.meta[_WANTS_ALL] = True
        click.echo(context.get_help())
        context.exit()


_HELP_ALL = click.Option(
    ["--help-all"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_all,
    help="Also explain the flags that are only named below.",
)


def flags(struct: type[Struct], *only: str, without: str = "") -> Callable[[F], F]:
    """Give a command a flag for each field. One that isn't given arrives as None."""

    def decorate(function: F) -> F:
        for field in reversed(msgspec.structs.fields(struct)):
            if field.name in (only or field_types(struct)) and field.name != without:
                function = _flag(struct, field)(function)
        return function

    return decorate


def assessment_flags(function: F) -> F:
    return config_option(flags(Settings)(flags(ReadOptions)(function)))


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def files_to_read(
    files: Sequence[str], config_file: Path | None, values: Mapping[str, Any]
) -> tuple[list[tuple[str, ReadOptions]], Config]:
    """The files named, or else the config's own file sources, each with how to read it."""
    # It loads the engine, which `send` and `gate --url` do without.
    from srgm_stream.analysis.borrowing import with_similar_files

    inputs, config = load_for_files(config_file, given(values), files)
    if not inputs:
        raise click.UsageError("name at least one FILE", click.get_current_context())
    return inputs, with_similar_files(config)


def _flag(struct: type[Struct], field: msgspec.structs.FieldInfo) -> Callable[[F], F]:
    described = msgspec.inspect.type_info(field.type)
    assert isinstance(described, msgspec.inspect.Metadata)
    text, kind = (described.extra_json_schema or {})["description"], described.type
    name, default = "--" + field.name.replace("_", "-"), field.default
    heading = _GROUP_OF.get(field.name) or _HEADINGS[struct.__name__]
    # Each use of the flag gives one requirement, so the singular reads better.
    names = ("--requirement", name, field.name) if field.name == "requirements" else (name,)
    option = partial(click.option, *names, cls=Flag, heading=heading)
    if isinstance(default, bool):
        return option(is_flag=True, default=None, help=text)
    if default and default is not msgspec.NODEFAULT:
        shown = ",".join(default) if isinstance(default, tuple) else default
        text += f" [default: {shown:g}]" if isinstance(shown, float) else f" [default: {shown}]"
    return option(
        multiple=True,
        metavar=_PLACEHOLDERS.get(field.name) or _placeholder(kind),
        callback=partial(_checked, struct, field.name, _is_list(kind)),
        help=text,
    )


def _checked(
    struct: type[Struct],
    key: str,
    is_list: bool,
    context: click.Context,
    parameter: click.Parameter,
    typed: Sequence[str],
) -> Any:
    try:
        if key in NAMED:
            return NAMED[key].joined(*map(NAMED[key].from_flag, typed)) or None
        return convert(struct, key, ",".join(typed) if is_list else typed[-1]) if typed else None
    except InputError as error:
        raise click.BadParameter(error.cause, context, parameter) from None


def _is_list(kind: msgspec.inspect.Type) -> bool:
    return isinstance(kind, msgspec.inspect.VarTupleType | msgspec.inspect.DictType)


def _placeholder(kind: msgspec.inspect.Type) -> str:
    info = msgspec.inspect
    if isinstance(kind, info.UnionType):
        return _placeholder(kind.types[0])
    if isinstance(kind, info.LiteralType):
        return "|".join(map(str, kind.values))
    words = {info.IntType: "N", info.FloatType: "X", info.VarTupleType: "LIST"}
    return words.get(type(kind), "TEXT")
