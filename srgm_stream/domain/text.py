"""Text for readers: users' words made safe to show, and dates."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

# Controls, line separators, overrides of the writing direction, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""Text in which nothing can steer a terminal or reorder its neighbours.

    >>> print(printable("red\x1b[31m\n"))
    red\x1b[31m\n
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, most: int) -> str:
    """The text, with its middle left out if it is too long. Names often differ only at the end."""
    kept = (most - 3) // 2
    return text if len(text) <= most else f"{text[:kept]}...{text[-kept:]}"


def listed(names: Sequence[str], most: int = 3, total: int | None = None) -> str:
    """The first few names, for a sentence. `total` is their number, where not all are given.

    >>> listed(["a", "b", "c"], most=2, total=9)
    'a, b and 7 more'
    """
    shown = [shortened(name, 120) for name in names[:most]]
    more = (total or len(names)) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")


def iso_date(timestamp: float | None) -> str | None:
    """A moment in ISO 8601, or None for None and NaN."""
    if timestamp is None or timestamp != timestamp:
        return None
    return datetime.fromtimestamp(timestamp, UTC).isoformat().replace("+00:00", "Z")
