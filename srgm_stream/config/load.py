"""Puts a Config together from a YAML file and flags. A flag wins over the file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace as with_fields

from srgm_stream.config.named import NAMED
from srgm_stream.config.schema import (
    CLOCK_SOURCE,
    HTTP_SOURCE,
    Config,
    Service,
    read_token,
    split_address,
)
from srgm_stream.config.values import field_types, unknown
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import TEST_LENGTH_ROUNDING, Requirement, Settings
from srgm_stream.formats import ReadOptions
from srgm_stream.runtime.extras import require_extra
from srgm_stream.sources.base import SourceConfig
from srgm_stream.sources.files.options import FileSource
from srgm_stream.sources.registry import SOURCE_TYPES

if TYPE_CHECKING:  # A command that is given no YAML starts sooner without its parser.
    import yaml

    from srgm_stream.config.document import Document

_SECTIONS = ("version", "defaults", "projects", "sources")
_BORROWING = ("similar_rate", "similar", "similar_project")


def load_config(
    path: Path | None = None, flags: Mapping[str, Any] | None = None, paths: Sequence[str] = ()
) -> Config:
    """`flags` holds checked values by field name; each of `paths` becomes a file source."""
    flags = flags or {}
    config = Config() if path is None else _read(path)
    settings = own_fields(flags, Settings)
    service = with_fields(config.service, **own_fields(flags, Service))
    split_address(service.listen)
    reading, followed = own_fields(flags, ReadOptions), []
    taken = {HTTP_SOURCE, CLOCK_SOURCE, *(source.name for source in config.sources)}
    for given in dict.fromkeys(paths):
        name = f"file:{given}" if given in taken else given
        followed.append(FileSource(name=name, path=given))
    config = replace(
        config,
        service=service,
        defaults=_layer(config.defaults, settings),
        projects={name: _layer(own, settings) for name, own in config.projects.items()},
    )
    _check_test_lengths(settings, config.defaults, *config.projects.values())
    reading["effort_columns"] = config.covariates
    sources = (with_fields(source, **reading) for source in (*config.sources, *followed))
    return replace(config, sources=tuple(sources))


def load_for_files(
    path: Path | None, flags: Mapping[str, Any], paths: Sequence[str]
) -> tuple[list[tuple[str, ReadOptions]], Config]:
    """The files named, or else the config's own file sources, each with how to read it."""
    config = load_config(path, flags, paths)
    sources = config.file_sources[-len(set(paths)) :] if paths else config.file_sources
    return [(source.path, source) for source in sources], config


def load_daemon_config(
    path: Path | None = None, flags: Mapping[str, Any] | None = None, paths: Sequence[str] = ()
) -> Config:
    """A config with its token, and only if the extras that it needs are installed."""
    config = load_config(path, flags, paths)
    for source in config.sources:
        if source.extra is not None:
            require_extra(*source.extra)
    if config.service.dask_scheduler is not None:
        require_extra("dask", "distributed")
    for_reads = config.service.read_token_file
    return replace(
        config,
        token=read_token(config.service.token_file),
        read_token=read_token(for_reads) if for_reads else None,
    )


def own_fields(values: Mapping[str, Any], struct: type[Struct]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in field_types(struct)}


def _layer(base: Settings, values: Mapping[str, Any]) -> Settings:
    borrowing = [key for key in _BORROWING if values.get(key) is not None]
    if len(borrowing) > 1:
        raise InputError(f"{' and '.join(borrowing)} can't both be set: a project borrows one rate")
    cleared = dict.fromkeys(_BORROWING) if borrowing else {}
    named = {key: NAMED[key].joined(getattr(base, key), values.get(key, {})) for key in NAMED}
    return with_fields(base, **{**cleared, **values, **named})


def _check_test_lengths(values: Mapping[str, Any], *results: Settings) -> None:
    """Refuse a `test_length` among `values` unless it suits one of the resulting settings."""
    for name, own in {None: None, **values.get("requirements", {})}.items():
        if (values.get("test_length") if own is None else own.test_length) is None:
            continue
        problems = [_test_length_problem(_with_requirement(each, own)) for each in results]
        if all(problems):
            owner = "" if name is None else f"requirement '{name}': "
            raise InputError(f"{owner}test_length {problems[-1]}")


def _with_requirement(settings: Settings, own: Requirement | None) -> Settings:
    return settings if own is None else settings.of_requirement(own)


def _test_length_problem(settings: Settings) -> str | None:
    if settings.release_rule != "demonstration":
        return "plans a test under the demonstration rule; set release_rule to that"
    if settings.target is None:
        return "needs a target beside it, such as target_mttf"
    least = -math.log(settings.risk) / settings.target
    if (settings.test_length or 0) < least * (1 - TEST_LENGTH_ROUNDING):
        return f"is too short to pass even without a failure; the least is {least:.6g}"
    return None


def _read(path: Path) -> Config:
    from srgm_stream.config.document import Document

    document = Document(path)
    top = document.keys(document.root, "the config", (*_SECTIONS, *field_types(Service)))
    nodes = {key: node for key, (_, node) in top.items()}
    if "version" in nodes and document.typed(nodes["version"]) != "1":
        raise document.error(nodes["version"], "this srgm-stream reads only config version 1")
    service = Service(**document.values(top, Service))
    try:
        split_address(service.listen)
    except InputError as error:
        raise document.error(nodes["listen"], error.cause) from None
    defaults = _settings(document, nodes.get("defaults"), "defaults", Settings())
    projects = {
        name: _settings(document, node, f"project '{name}'", defaults)
        for name, (_, node) in document.pairs(nodes.get("projects"), "projects").items()
    }
    sources: dict[str, SourceConfig] = {}
    for node in document.items(nodes["sources"], "sources") if "sources" in nodes else ():
        source = _source(document, node)
        if source.name in (*sources, HTTP_SOURCE, CLOCK_SOURCE):
            raise document.error(node, f"the source name '{source.name}' is taken; set 'name'")
        if any(source.reads_the_same_as(other) for other in sources.values()):
            raise document.error(node, "an earlier source reads this same path, topic or stream")
        sources[source.name] = source
    return Config(service, defaults, projects, tuple(sources.values()))


def _settings(
    document: "Document", node: "yaml.Node | None", what: str, base: Settings
) -> Settings:
    pairs = document.keys(node, what, field_types(Settings))
    values = document.values({key: pairs[key] for key in pairs if key not in NAMED}, Settings)
    values |= {key: NAMED[key].from_yaml(document, pairs[key][1]) for key in NAMED if key in pairs}
    try:
        settings = _layer(base, values)
        _check_test_lengths(values, settings)
    except InputError as error:
        assert node is not None
        place = pairs["test_length"][0] if error.cause.startswith("test_length") else node
        raise document.error(place, error.cause) from None
    return settings


def _source(document: "Document", node: "yaml.Node") -> SourceConfig:
    given = {key.lower(): value for key, (_, value) in document.pairs(node, "a source").items()}
    kind = str(document.typed(given["type"])).lower() if "type" in given else "file"
    if kind not in SOURCE_TYPES:
        raise document.error(given["type"], unknown("source type", kind, SOURCE_TYPES))
    struct = SOURCE_TYPES[kind]
    pairs = document.keys(node, f"a {kind} source", ("type", *field_types(struct)))
    values = document.values(pairs, struct)
    for field in msgspec.structs.fields(struct):
        if field.required and not values.get(field.name):
            raise document.error(node, f"a {kind} source needs '{field.name}'")
    source = struct(**values)
    if problem := source.problem():
        key, cause = problem
        raise document.error(given.get(key, node), f"{key}: {cause}")
    if source.name:
        return source
    # A path has been resolved by now, and is better known as it was written.
    name = document.typed(given["path"]) if "path" in given else source.default_name()
    return with_fields(source, name=name)
