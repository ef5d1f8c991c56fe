"""Turns what a user typed, as a flag or in YAML, into a checked value of a struct's field."""

import difflib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import Struct

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.pauses import Pauses
from srgm_stream.domain.settings import DERIVED
from srgm_stream.formats import parse_timestamp
from srgm_stream.formats.limits import MAX_PROJECT_LENGTH

Typed = str | list[str] | dict[str, str] | None

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MAY_HOLD_SECRETS = ("url", "options")


@cache
def field_types(struct: type[Struct]) -> dict[str, Any]:
    return {
        field.name: field.type
        for field in msgspec.structs.fields(struct)
        if field.name not in DERIVED
    }


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """A message for an unknown word that names the nearest known one."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0)
    return f"unknown {what} '{word}'" + (f"; the nearest is '{nearest[0]}'" if nearest else "")


def convert(struct: type[Struct], key: str, typed: Typed) -> Any:
    """The value of one field. Raises InputError with the cause, for the caller to place."""
    kind = field_types(struct)[key]
    for reading in _readings(typed):
        try:
            value = msgspec.convert(reading, kind, strict=not isinstance(reading, list))
        except msgspec.ValidationError:
            continue
        return _checked(key, value)
    shown = "" if key in _MAY_HOLD_SECRETS or not isinstance(typed, str) else f", not '{typed}'"
    comma = isinstance(typed, str) and re.fullmatch(r"\d+,\d+", typed)
    hint = " (write decimals with a point, and no thousands marks)" if comma else ""
    raise InputError(f"must be {describe(msgspec.inspect.type_info(kind))}{shown}{hint}")


def describe(kind: msgspec.inspect.Type) -> str:
    """A type and its limits in words."""
    info = msgspec.inspect
    if isinstance(kind, info.Metadata):
        return describe(kind.type)
    if isinstance(kind, info.UnionType):
        return " or ".join(describe(t) for t in kind.types if not isinstance(t, info.NoneType))
    if isinstance(kind, info.LiteralType):
        return " or ".join(f"'{value}'" for value in kind.values)
    if isinstance(kind, info.IntType | info.FloatType):
        limits = [
            ("above", kind.gt),
            ("at least", kind.ge),
            ("below", kind.lt),
            ("at most", kind.le),
        ]
        words = " and ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None)
        noun = "a whole number" if isinstance(kind, info.IntType) else "a number"
        return f"{noun} {words}".strip()
    if isinstance(kind, info.VarTupleType):
        return f"a list, each item {describe(kind.item_type)}"
    if isinstance(kind, info.DictType):
        return "pairs of a name and a value"
    return "true or false" if isinstance(kind, info.BoolType) else "text"


def _readings(typed: Typed) -> Iterator[object]:
    """All that the text could mean. The field's type picks among them."""
    yield typed
    if not isinstance(typed, str):
        return
    word = typed.strip().lower()
    yield word
    if word in _TRUTH:
        yield _TRUTH[word]
    try:
        number = float(word)
        yield int(number) if number.is_integer() and abs(number) < 1e15 else number
    except ValueError:
        pass
    items = [item.strip() for item in typed.split(",") if item.strip()]
    yield items
    if all("=" in item for item in items):
        yield {k.strip(): v.strip() for k, _, v in (item.partition("=") for item in items)}


def _checked(key: str, value: Any) -> Any:
    """The checks that a type can't express."""
    if value is None:
        return None
    if key in ("models", "metric_models"):
        # The models need NumPy, which `send` and `gate --url` would otherwise have to load.
        from srgm_stream.models import ALL_MODELS

        known = (*ALL_MODELS, "live", "all", "none")
        value = tuple(name.lower() for name in value)
        for name in value:
            if name not in known:
                raise InputError(unknown("model", name, known))
    elif key == "timezone":
        try:
            ZoneInfo(value)
        except (KeyError, ValueError, OSError):
            zones = {zone.lower(): zone for zone in available_timezones()}
            if value.lower() not in zones:
                raise InputError(unknown("time zone", value, zones.values())) from None
            return zones[value.lower()]
    elif key == "pauses":
        Pauses.of(value, "UTC")
    elif key in ("main_branch", "watch_branches"):
        names = [value] if isinstance(value, str) else value
        if not all(name.strip() and name.isprintable() for name in names):
            raise InputError("must name a branch")
        return value.strip() if isinstance(value, str) else tuple(map(str.strip, value))
    elif key == "start":
        parse_timestamp(value, ZoneInfo("UTC"))
    elif key in ("project", "unit") and not (
        0 < len(value) <= MAX_PROJECT_LENGTH and value.isprintable()
    ):
        raise InputError(f"must be 1 to {MAX_PROJECT_LENGTH} printable characters")
    return value
