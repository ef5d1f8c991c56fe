"""Checks the keyword arguments of the public functions, as flags and YAML keys are checked."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from srgm_stream.analysis.borrowing import with_similar_files
from srgm_stream.analysis.load import load_portfolio
from srgm_stream.analysis.views import views_of_files
from srgm_stream.config.load import load_config, load_for_files
from srgm_stream.config.named import NAMED
from srgm_stream.config.schema import Config
from srgm_stream.config.values import convert, field_types, unknown
from srgm_stream.domain.assessment import plain
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.portfolio import Portfolio
from srgm_stream.engine.views import ProjectView
from srgm_stream.formats import ReadOptions

FilePath = str | os.PathLike[str]


def inputs_and_config(
    paths: tuple[FilePath, ...], settings: Mapping[str, Any]
) -> tuple[list[tuple[str, ReadOptions]], Config]:
    """The files named, or else the file sources of the config that `config=` names."""
    given, names = dict(settings), [os.fspath(path) for path in paths]
    file = given.pop("config", None)
    flags = checked(given, Settings, ReadOptions)
    inputs, config = load_for_files(None if file is None else Path(file), flags, names)
    return inputs, with_similar_files(config)


def portfolio_of(
    paths: tuple[FilePath, ...], until: float | str | None, settings: Mapping[str, Any]
) -> Portfolio:
    inputs, config = inputs_and_config(paths, settings)
    if not inputs:
        raise InputError("name at least one file")
    return load_portfolio(inputs, config, None if until is None else str(until))


def views_of(
    paths: tuple[FilePath, ...],
    until: float | str | None,
    settings: Mapping[str, Any],
    fit: bool = True,
    charts: bool = False,
) -> list[ProjectView]:
    inputs, config = inputs_and_config(paths, settings)
    if not inputs:
        raise InputError("name at least one file")
    cut, branch = None if until is None else str(until), settings.get("branch")
    return views_of_files(inputs, config, cut, branch=branch, fit=fit, charts=charts)


def settings_of(history: History, settings: Mapping[str, Any]) -> Settings:
    implied = {"unit": history.unit or "unit", "max_open_faults": history.max_open_faults}
    given = checked(settings, Settings)
    if given.get("similar_project") is not None:
        raise InputError("similar_project needs analyze(); here, use similar or similar_rate")
    if history.unit not in (None, "unit", given.get("unit", history.unit)):
        raise InputError(f"this history is in '{history.unit}'; give unit= to read() to change it")
    return with_similar_files(load_config(None, {**implied, **given})).defaults


def checked(values: Mapping[str, Any], *structs: type[Struct]) -> dict[str, Any]:
    owners = {key: struct for struct in structs for key in field_types(struct)}
    result = {}
    for key, value in values.items():
        if key not in owners:
            raise InputError(unknown("setting", key, owners))
        try:
            if key in NAMED and value is not None:
                result[key] = NAMED[key].from_mapping(plain(value))
            elif value is not None:
                typed = os.fspath(value) if isinstance(value, os.PathLike) else plain(value)
                result[key] = convert(owners[key], key, str(value) if typed is None else typed)
        except InputError as error:
            raise InputError(f"{key}: {error.cause}") from None
    return result
