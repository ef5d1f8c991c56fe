"""Dates as people write them.

General date parsers fill in missing parts and swap day and month to make a date fit. Here a text
gives all its possible readings, so that a caller can tell when there is more than one.
"""

import re
import time
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.limits import MAX_FUTURE_SECONDS
from srgm_stream.formats.problems import AmbiguousInput, setting, shown
from srgm_stream.formats.text.date_words import MONTHS, in_english

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

# Hours east of UTC. Names with several meanings, such as CST and IST, are left out.
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_ZONES |= {"eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_CLOCK = regex(
    r"""t?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?
    (?:\ ?(?P<half>[ap])\.?\ ?m\b\.?)?
    (?:\ ?(?P<zone>[a-z]{1,4})\b(?![ .]*\d\d?\b))?
    (?:\ ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?:\ [a-z]{3,4}\b)?)?(?!\d)""",
    re.VERBOSE | re.ASCII,
)
_FILLER = regex(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de)\b"
    r"|(?<=\d)(?:st|nd|rd|th)\b|\[[\w/+-]+\]$|[年月日]"
)
# JavaScript follows the offset with the zone's name, in the user's language.
_JAVASCRIPT_ZONE = regex(r"(?<=GMT[+-]\d{4}) ?\(.*\)$")
_DATE = regex(r"[ ,.]*(\w{1,10})([-/., ]+)(\w{1,10})[-/., ]+(\w{1,10})[ ,.]*", re.ASCII)
_DAY_FIRST = regex(r"\D*\d+(?:\.|[-/ ]*[^\W\d])")
_NUMERIC = regex(r"\d+(?:[.,]\d+)?(?:e\+?\d\d?)?", re.ASCII)
_COMPACT = regex(r"(?:19|20)\d{6}(?:t?\d{6}(?:z|[+-]\d{4})?)?", re.ASCII)
EARLIEST_EPOCH = 1.1e9
_SHEET_EPOCH = datetime(1899, 12, 30)
_SHEET_DAYS = (29_221, 73_051)  # 1980 to 2100
_LONGEST = 150


def iso(text: str) -> datetime | None:
    """The usual spelling, quickly. `fromisoformat` alone would also take 09.30 as nine sharp."""
    if text[4:8:3] == "--" and text[10:14:3] in ("T:", " :", ""):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    return None


def from_epoch(number: float) -> datetime | None:
    """Seconds, milliseconds, microseconds or nanoseconds since 1970: their sizes don't overlap."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 * per_second <= number < 1e11 * per_second:
            return datetime.fromtimestamp(0, UTC) + timedelta(seconds=number / per_second)
    return None


def looks_like_epoch(number: float) -> bool:
    """Whether a number is likelier a date from 2004 to 2039 than an amount of test time.

    >>> [looks_like_epoch(x) for x in (1772440200, 1772440200123, 1.5e9, 5e10)]
    [True, True, False, False]
    """
    return any(
        EARLIEST_EPOCH * per_second <= number < 2.2e9 * per_second and number % (1e6 * per_second)
        for per_second in (1, 1e3, 1e6, 1e9)
    )


def readings(
    text: str, zone: tzinfo, pattern: str | None = None, day_numbers: bool = False
) -> dict[Order, datetime]:
    """The moment under each order of day, month and year that makes the text a date."""
    text = text.strip()
    if len(text) > _LONGEST:
        return {}
    moment = None
    if pattern:
        with suppress(ValueError, re.error):
            moment = datetime.strptime(text, pattern)
    if text.endswith(")"):
        text = _JAVASCRIPT_ZONE.sub("", text)
    if moment := moment or iso(text):
        return dict.fromkeys(ORDERS, moment)
    text = in_english(text.lower())
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    text = " ".join(text.lower().split())
    try:
        if _COMPACT.fullmatch(text):
            moment = datetime.fromisoformat(re.sub(r"^(\d{8})(?=\d)", r"\1T", text.upper()))
        elif _NUMERIC.fullmatch(text):
            moment = _from_number(float(text.replace(",", ".")), day_numbers)
        else:
            return _spelt(_FILLER.sub(" ", text), zone)
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(ORDERS, moment) if moment else {}


def _from_number(number: float, day_numbers: bool) -> datetime | None:
    if day_numbers and _SHEET_DAYS[0] <= number < _SHEET_DAYS[1]:
        return _SHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    return from_epoch(number)


def _spelt(text: str, zone: tzinfo) -> dict[Order, datetime]:
    clock = _CLOCK.search(text)
    date = _DATE.fullmatch(f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text)
    if not date:
        return {}
    days = _days((date[1], date[3], date[4]), dotted=date[2].startswith("."))
    moments = {day: _at(day, clock, zone) if clock else day for day in set(days.values())}
    return {order: moments[day] for order, day in days.items()}


def _days(parts: tuple[str, str, str], dotted: bool) -> dict[Order, datetime]:
    first, second, third = parts
    spelt: dict[Order, tuple[str, str, str]] = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }
    days = {order: day for order, ymd in spelt.items() if (day := _day(*ymd))}
    if days and (len(first) == 4 or not first.isdigit()):
        return dict.fromkeys(ORDERS, next(iter(days.values())))
    # 30/Sep/21 and 01.02.24 put the day first, unless the user says that the year is.
    if "dmy" in days and (dotted or not second.isdigit()):
        if len(third) == 4:
            return dict.fromkeys(ORDERS, days["dmy"])
        days["mdy"] = days["dmy"]
    return days


def _day(year: str, month: str, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdigit():
        return None
    century = 0 if len(year) == 4 else 2000 if year < "70" else 1900
    try:
        return datetime(century + int(year), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _at(day: datetime, clock: re.Match[str], zone: tzinfo) -> datetime:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError("not a 12-hour time")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    microsecond = int((clock["part"] or "").ljust(6, "0")[:6])
    moment = day.replace(
        hour=hour, minute=int(clock["minute"]), second=int(clock["second"] or 0)
    ).replace(microsecond=microsecond)
    if clock["sign"]:
        east = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return moment.replace(tzinfo=timezone(east if clock["sign"] == "+" else -east))
    if not clock["zone"]:
        return moment
    for fold in (0, 1):
        local = moment.replace(tzinfo=zone, fold=fold)
        if (local.tzname() or "").lower() == clock["zone"]:
            return local
    if clock["zone"] not in _ZONES:
        raise ValueError("unknown zone")
    return moment.replace(tzinfo=timezone(timedelta(hours=_ZONES[clock["zone"]])))


def likely(text: str, found: dict[Order, datetime]) -> dict[Order, datetime]:
    """The readings without the far-fetched: the future, or a year first in 30/Sep/21."""
    if len(set(found.values())) < 2:
        return found
    if "dmy" in found and _DAY_FIRST.match(in_english(text.lower())):
        return dict.fromkeys(ORDERS, found["dmy"])
    # Only whole years are ruled out, so that a reading doesn't change from one day to the next.
    year = time.gmtime(latest_allowed()).tm_year
    return {order: moment for order, moment in found.items() if moment.year <= year} or found


def seconds(moment: datetime, zone: tzinfo) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def latest_allowed() -> float:
    return time.time() + MAX_FUTURE_SECONDS


def ambiguous_date(text: str, found: dict[Order, datetime]) -> AmbiguousInput:
    days = " or ".join(sorted({moment.date().isoformat() for moment in found.values()}))
    return AmbiguousInput(
        f"{shown(text)} could be {days}; set {setting('date_order')} to {' or '.join(found)}"
    )


def parse_timestamp(text: str, zone: tzinfo) -> float:
    """Seconds since 1970 of a date that has only one reading.

    >>> parse_timestamp("2 Jan 1970 1:00 AM", UTC)
    90000.0
    """
    moments = set(likely(text, readings(text, zone)).values())
    if len(moments) != 1:
        problem = "can be read as more than one date" if moments else "is not a date"
        raise InputError(f"{shown(text)} {problem}; write it like 2026-03-02 or 2026-03-02T09:30Z")
    return seconds(moments.pop(), zone)
