"""The durations in a test report: seconds in any notation, or with units."""

from collections.abc import Iterable

from srgm_stream.domain.patterns import regex
from srgm_stream.formats.text import numerals
from srgm_stream.formats.text.numerals import Mark

_SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3}
_SECONDS_IN |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_SECONDS_IN |= dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0)
_SECONDS_IN |= dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0)
_PART = regex(r"(-?[\d.,]+) ?([a-zµμ]+) ?")
_CLOCK = regex(r"(?:(\d+)\.)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")  # .NET puts days first.
_LONGEST = 100


def _parts(text: str, bare: str = "s") -> list[tuple[str, float]]:
    """Each number in a duration, with the seconds in its unit: 1m30s has two."""
    text = text.strip().lower().removeprefix("pt")
    if len(text) > _LONGEST:
        return []
    if clock := _CLOCK.fullmatch(text):
        numbers = (number.replace(",", ".") for number in clock.groups("0"))
        return list(zip(numbers, (86_400.0, 3600.0, 60.0, 1.0), strict=True))
    parts = _PART.findall(text)
    if parts and not _PART.sub("", text) and all(unit in _SECONDS_IN for _, unit in parts):
        return [(number, _SECONDS_IN[unit]) for number, unit in parts]
    return [(text, _SECONDS_IN[bare])]


def mark_of(durations: Iterable[str]) -> Mark | None:
    """The decimal mark that these durations show, if they show just one."""
    marks: set[Mark] = set()
    for text in durations:
        for number, _ in _parts(text):
            found = numerals.readings(number)
            if len(found) == 1:
                marks.update(found)
            elif found and "." in number:
                marks.add("point")
    return marks.pop() if len(marks) == 1 else None


def seconds(text: str, mark: Mark | None, bare: str = "s") -> float | None:
    """None if the text is no duration. `mark` is needed only for the likes of 1,234.

    `bare` is the unit of a number that names none.

    >>> seconds("2,400.5", None), seconds("0,25", None), seconds("1m30s", None)
    (2400.5, 0.25, 90.0)
    """
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text) * _SECONDS_IN[bare]
    total = None
    for number, unit in _parts(text, bare):
        found = numerals.readings(number)
        if not found:
            return None
        if len(found) == 1 or "," not in number:
            value = next(iter(found.values()))
        elif mark:
            value = found[mark]
        else:
            raise numerals.ambiguous_number(number)
        total = (total or 0.0) + value * unit
    return total


def plain_seconds(texts: list[str], bare: str) -> list[float] | None:
    """The seconds of many durations at once, or None unless all are plain numbers like 1.25."""
    digits = "".join(texts).replace(".", "")
    if not (digits.isascii() and digits.isdigit()):
        return None
    try:
        numbers = list(map(float, texts))
    except ValueError:
        return None
    return numbers if bare == "s" else [number * _SECONDS_IN[bare] for number in numbers]
