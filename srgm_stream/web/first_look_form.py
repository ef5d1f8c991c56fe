"""The settings that a first look takes: how its page offers them, and how they are read."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from srgm_stream.config.named import NAMED
from srgm_stream.config.values import convert, field_types
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Settings
from srgm_stream.formats import ReadOptions

# The page has fields of its own for these.
_MAIN = ("target_mttf", "target_intensity", "unit")
# A setting that names a file on the server, such as `similar`, must never be listed here.
_GROUPS = {
    "How the files are read": tuple(k for k in field_types(ReadOptions) if k != "effort_columns"),
    "How test time and failures are counted": (
        *("timezone", "start", "pauses", "max_step", "max_gap", "rigs"),
        *("count", "repeats", "burst_size", "covariates"),
    ),
    "What the release must meet": (
        *("release_rule", "risk", "test_length", "target_reliability", "mission_time"),
        *("max_open_faults", "max_flaky", "min_tests_run", "max_age", "requirements"),
        *("candidate", "candidate_factor", "main_branch", "similar_project"),
    ),
}
SETTINGS = (*_MAIN, *(key for keys in _GROUPS.values() for key in keys))

# What a column can be chosen to mean.
COLUMN_MEANINGS = {
    "Failures and test time": {
        "time": "Test time so far",
        "exposure": "Test time of this row",
        "timestamp": "Date and time",
        "failures": "Failures in this row",
        "cumulative": "Failures so far",
        "event": "Kind of event",
        "id": "Id of the failure",
        "fingerprint": "Name of the fault",
        "message": "Message",
    },
    "Labels": {
        "severity": "Severity",
        "component": "Component",
        "build": "Build",
        "branch": "Branch",
        "rig": "Rig",
        "project": "Project",
    },
    "A tracker's issues": {
        "key": "Key",
        "title": "Title",
        "type": "Type",
        "created": "Date created",
        "resolved": "Date resolved",
        "status": "Status",
        "resolution": "Resolution",
        "priority": "Priority",
        "version": "Version",
    },
}


@dataclass(frozen=True, slots=True)
class FormField:
    key: str
    label: str
    help: str
    choices: tuple[str, ...]  # There are none where any text may be typed.


def form_fields() -> dict[str, list[FormField]]:
    """The optional fields under each heading. Their texts are those of the flags."""
    return {heading: list(map(_field, keys)) for heading, keys in _GROUPS.items()}


def checked_settings(typed: Mapping[str, str]) -> dict[str, Any]:
    """The values of the fields that were filled in."""
    values = {}
    for key, text in typed.items():
        try:
            if text.strip():
                values[key] = _value(key, text.strip())
        except InputError as error:
            raise InputError(f"{key}: {error.cause}") from None
    return values


def _value(key: str, text: str) -> Any:
    if key in NAMED:
        lines = filter(str.strip, text.splitlines())
        return NAMED[key].joined(*map(NAMED[key].from_flag, lines))
    if key in ("columns", "ignore_columns") and text.startswith(("{", '["')):
        # The page writes JSON where a column's name has a comma.
        try:
            return convert(ReadOptions, key, json.loads(text))
        except (json.JSONDecodeError, RecursionError):
            raise InputError("this is not JSON") from None
    return convert(_owner(key), key, text)


def _owner(key: str) -> type[msgspec.Struct]:
    return Settings if key in field_types(Settings) else ReadOptions


def _field(key: str) -> FormField:
    info = msgspec.inspect
    described = info.type_info(field_types(_owner(key))[key])
    assert isinstance(described, info.Metadata)
    kinds = described.type.types if isinstance(described.type, info.UnionType) else [described.type]
    kinds = [kind for kind in kinds if not isinstance(kind, info.NoneType)]
    choices = kinds[0].values if len(kinds) == 1 and isinstance(kinds[0], info.LiteralType) else ()
    text = (described.extra_json_schema or {})["description"]
    if key == "requirements":
        text = text.replace("Repeat it for more.", "Write one on each line.")
    return FormField(key, key.replace("_", " ").capitalize(), text, tuple(map(str, choices)))
