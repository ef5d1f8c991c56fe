"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

import re
import unicodedata
from typing import Literal

from srgm_stream.domain.patterns import regex
from srgm_stream.formats.problems import AmbiguousInput, setting, shown

Mark = Literal["point", "comma"]

_WITH_POINT = regex(
    r"""[+-]?
    (?: (?: \d+
          | [1-9]\d{0,2} (?P<gap>[,' ]) \d{3} (?:(?P=gap)\d{3})*
          | [1-9]\d? (?:,\d\d)+ ,\d{3}  # lakhs and crores
        ) (?:\.\d*)?
      | \.\d+
    ) (?:[eE][+-]?\d+)?""",
    re.VERBOSE | re.ASCII,
)
_SWAP_MARKS = str.maketrans(".,", ",.")
_DROP_GAPS = str.maketrans("", "", ",' ")
_PLAIN_SIGNS = str.maketrans("’−", "'-")
_LONGEST = 400


class StoredNumber(str):
    """A workbook's numeric cell as text. No decimal mark is in doubt there."""


def readings(text: str) -> dict[Mark, float]:
    """The value under each decimal mark with which the text is a number.

    >>> readings("1,234"), readings("0,25"), readings("1,2,3")
    ({'point': 1234.0, 'comma': 1.234}, {'comma': 0.25}, {})
    """
    if len(text) > _LONGEST:
        return {}
    if isinstance(text, StoredNumber) or (text.isascii() and text.isdigit()):
        return {"point": float(text), "comma": float(text)}
    if not text.isascii():
        # Full-width digits and no-break spaces are folded, but 10² must not become 102.
        if any(unicodedata.category(char) == "No" for char in text):
            return {}
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)
    text = text.strip()
    spellings: dict[Mark, str] = {"point": text, "comma": text.translate(_SWAP_MARKS)}
    return {
        mark: float(spelling.translate(_DROP_GAPS))
        for mark, spelling in spellings.items()
        if _WITH_POINT.fullmatch(spelling)
    }


def needs_mark(found: dict[Mark, float]) -> bool:
    return bool(found) and found.get("point") != found.get("comma")


def ambiguous_number(text: str) -> AmbiguousInput:
    values = " or ".join(f"{value:g}" for value in sorted(readings(text).values()))
    return AmbiguousInput(
        f"{shown(text)} could be {values}; set {setting('decimal_mark')} to point or comma"
    )
