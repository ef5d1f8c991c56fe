"""How a source is read. Each field is a flag and a YAML key, and its description is the help."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from srgm_stream.domain.events import DEFAULT_PROJECT


def _help(text: str) -> Meta:
    return Meta(description=text)


class ReadOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a file doesn't say about itself. None means "recognised from the content"."""

    project: Annotated[str, _help("Project of the rows that name none.")] = DEFAULT_PROJECT
    build: Annotated[str | None, _help("Build of the input that names none.")] = None
    rig: Annotated[str | None, _help("Rig or matrix leg of the input that names none.")] = None
    component: Annotated[str | None, _help("Component of the failures that name none.")] = None
    run: Annotated[
        str | None, _help("Name of this test run. It joins shards, and tells equal reports apart.")
    ] = None
    branch: Annotated[
        str | None, _help("Branch of the input that names none. [default: the main branch]")
    ] = None
    link: Annotated[
        str | None, _help("Web address of the CI run or the log, for input that names none.")
    ] = None
    exit_status: Annotated[
        int | None,
        _help(
            "Exit status of the command that wrote the reports. "
            "If it is not 0 and they list no failure, the run has a fault."
        ),
    ] = None
    sheet: Annotated[
        str | None, _help("Sheet of a workbook, by name or number. [default: the only one]")
    ] = None
    columns: Annotated[
        dict[str, str], _help("Your column or key for one of ours, such as time=Week.")
    ] = field(default_factory=dict)
    ignore_columns: Annotated[
        tuple[str, ...], _help("Columns or keys to leave unread, whatever they are called.")
    ] = ()
    # The config fills this from the setting `covariates` of all its projects.
    effort_columns: Annotated[
        tuple[str, ...], _help("Columns or keys that hold each period's test effort.")
    ] = ()
    encoding: Annotated[
        str | None, _help("Text encoding, such as cp1252. [default: from the content]")
    ] = None
    delimiter: Annotated[
        str | None,
        _help("A table's separator: one character, or 'tab'. [default: from the header]"),
    ] = None
    decimal_mark: Annotated[
        Literal["point", "comma"] | None,
        _help(
            "Whether 1,234 has a decimal comma or a thousands comma. [default: from the content]"
        ),
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        _help("Order of day, month and year in dates like 01/02/24. [default: from the content]"),
    ] = None
    date_format: Annotated[
        str | None, _help("A strptime pattern for dates that are not recognised.")
    ] = None
    duration_unit: Annotated[
        Literal["s", "ms", "us", "ns"],
        _help("Unit of a test report's durations, for tools that don't write seconds."),
    ] = "s"
    bug_types: Annotated[
        tuple[str, ...], _help("Issue types or labels that count as bugs, or 'all'.")
    ] = ("bug", "defect", "crash")
    severities: Annotated[
        tuple[str, ...], _help("Severities, priorities or log levels that count, or 'all'.")
    ] = ("all",)
    versions: Annotated[
        tuple[str, ...],
        _help("Versions whose bugs count, such as 3.3.*; none stands for bugs that name none."),
    ] = ("all",)
    closed_statuses: Annotated[
        tuple[str, ...], _help("Statuses of your own tracker in which a bug is no longer open.")
    ] = ()
    rejected_resolutions: Annotated[
        tuple[str, ...], _help("Resolutions or labels of reports that are no failure, or 'none'.")
    ] = (
        "duplicate",
        "invalid",
        "not a bug",
        "not a problem",
        "not an issue",
        "works for me",
        "works as designed",
        "works as intended",
        "as designed",
        "cannot reproduce",
        "can't reproduce",
        "not reproducible",
        "by design",
        "rejected",
        "incomplete",
    )
