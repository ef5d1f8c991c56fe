"""The fields of an event that hold more than one value: `tests`, `review` and `effort`."""

import json
from typing import Any, TypeVar

import msgspec

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.reviews import Review
from srgm_stream.domain.runs import OUTCOMES, TestRun, shared_names
from srgm_stream.formats import limits
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.problems import shown

Effort = tuple[tuple[str, float], ...]

_Value = TypeVar("_Value")


def _unpacked(value: Any) -> Any:
    """A table's cell or a queue's field holds a nested value as JSON text."""
    if isinstance(value, str) and value.lstrip()[:1] in ("{", "["):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            return None
    return value


def read_tests(value: Any) -> TestRun | None:
    """The outcomes of a report as `export` writes them. None if `tests` means something else.

    A damaged list is an error, since leaving it out would turn a failed run into a clean one.
    """
    value = _unpacked(value)
    if not isinstance(value, dict) or "names" not in value or "outcomes" not in value:
        return None
    run = _storable(value, TestRun, "tests is not a list of outcomes")
    count = len(run.names)
    limits.check_rows(count)
    if len(run.outcomes) != count:
        raise InputError(f"tests has {count} names, but {len(run.outcomes)} outcomes")
    if unknown := set(run.outcomes).difference(OUTCOMES):
        raise InputError(
            f"tests has the outcome {shown(min(unknown))}, which is none of {', '.join(OUTCOMES)}"
        )
    sizes = [suite.size for suite in run.suites]
    if sum(sizes) != count or min(sizes, default=0) < 0:
        raise InputError(f"the sizes of the suites in tests do not add up to its {count} names")
    if any(not 0 <= index < count for index, _ in run.messages):
        raise InputError("tests has a message for a test that it does not list")
    return msgspec.structs.replace(run, names=shared_names(run.names))


def read_review(value: Any) -> Review | None:
    """What the author of a decision saw. None if `review` means something else.

    A damaged review is an error, since without it the decision would cover more than was meant.
    """
    value = _unpacked(value)
    if not isinstance(value, dict) or value.keys().isdisjoint(Review.__struct_fields__):
        return None
    return _storable(value, Review, "review is not")


def _storable(value: Any, kind: type[_Value], complaint: str) -> _Value:
    try:
        converted = msgspec.convert(value, kind)
        msgspec.json.encode(converted)  # Text that is not Unicode could not be stored.
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"{complaint} as export writes it: {error}") from None
    return converted


def read_effort(value: Any) -> Effort | None:
    """Amounts by name, from an object or a list of pairs. None if `effort` means something else.

    >>> read_effort({"hours": 2}), read_effort([["hours", 2]]), read_effort("high")
    ((('hours', 2.0),), (('hours', 2.0),), None)
    """
    value = _unpacked(value)
    pairs = list(value.items()) if isinstance(value, dict) else value
    try:
        effort: Effort = msgspec.convert(pairs, Effort)
    except (msgspec.ValidationError, UnicodeError):
        return None
    is_sound = all(label_text(name) == name and 0 <= x <= limits.MAX_TIME for name, x in effort)
    return effort if effort and is_sound else None
