"""Reads the file of an earlier project, which the setting `similar` names."""

from dataclasses import replace
from pathlib import Path

from msgspec.structs import replace as with_fields

from srgm_stream.analysis.load import load_portfolio
from srgm_stream.config.schema import Config
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.similar import detection_rate
from srgm_stream.formats import ReadOptions


def with_similar_files(config: Config) -> Config:
    """The config, with the detection rate of each `similar` file filled in."""
    projects = {name: _borrow(settings) for name, settings in config.projects.items()}
    return replace(config, defaults=_borrow(config.defaults), projects=projects)


def _borrow(settings: Settings) -> Settings:
    if settings.similar is None:
        return settings
    return with_fields(settings, similar_rate=rate_from_file(Path(settings.similar), settings))


def rate_from_file(path: Path, settings: Settings) -> float:
    """The detection rate of the one project in a file, in the borrowing project's unit."""
    own = Settings(unit=settings.unit, timezone=settings.timezone, repeats=settings.repeats)
    portfolio = load_portfolio([(str(path), ReadOptions())], Config(defaults=own))
    if len(portfolio.projects) > 1:
        raise InputError("a similar project's file must hold one project, not several", str(path))
    (project,) = portfolio.projects.values()
    rate = detection_rate(project.history())
    if rate is None:
        raise InputError("it has no detection rate to lend: its failures don't thin out", str(path))
    return rate
