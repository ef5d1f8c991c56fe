"""What a rule has to say, as a code and figures. `words.findings` makes a sentence of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Statement(NamedTuple):
    code: str
    figures: Mapping[str, Any]


def stated(code: str, **figures: Any) -> Statement:
    return Statement(code, figures)
