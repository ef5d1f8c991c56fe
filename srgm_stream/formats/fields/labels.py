"""The fields that describe an event, such as its build or its message.

Logs use these names for values of any type and length. A label never changes whether a failure
happened, so one that does not fit is shortened or dropped, and its row is kept.
"""

import hashlib
import re
import unicodedata
from contextlib import suppress
from operator import attrgetter
from typing import Any

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.limits import MAX_TEXT_LENGTH
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import printable
from srgm_stream.formats.text.encoding import mend

# Labels that many rows share, and so have a read option of the same name.
NAMES = ("build", "rig", "component", "run", "branch", "link")
_GIVEN = attrgetter(*NAMES)
TEXTS = ("message", "reason", "by", "issue_identity")
# These say that a cell has no value. As ids, they would make each later such row a repeat.
PLACEHOLDERS = frozenset(
    spelling
    for word in ("", "-", "--", "?", "n/a", "#n/a", "na", "NaN", "null", "none", "tbd", "unknown")
    for spelling in (word, word.lower(), word.upper(), word.title())
)
INVISIBLE = regex("\x1b\\[[0-9;]*m|[\0\ufeff\u200b]")
# The other kinds correct earlier events, and a label on them would say something of its own.
_KINDS_UNDER_TEST = frozenset(("failure", "progress", "heartbeat", "pass", "fix"))
_DIGEST_LENGTH = 8
_GIT_PREFIX = regex(r"^(?:refs/heads/|(?:(?:refs/)?remotes/)?origin/)(?=.)")
_WEB_ADDRESS = regex(r"https?://[^\s/]\S*", re.IGNORECASE)


def label_text(value: Any) -> str | None:
    """The value as text that can be stored, or None if it is empty or is no single value.

    >>> label_text(412), label_text([" wifi "]), label_text({"sha": "9f2c"})
    ('412', 'wifi', None)
    """
    is_plain = type(value) is str and value.isascii() and value.isprintable()
    if is_plain and len(value) <= MAX_TEXT_LENGTH:
        return str.strip(value) or None
    if type(value) is list and len(value) == 1:
        value = value[0]
    if type(value) is int or (type(value) is float and abs(value) < 2**53):
        value = str(int(value) if value == int(value) else value)
    if not isinstance(value, str):
        return None
    if not (value.isascii() and value.isprintable()):
        with suppress(InputError):
            value = mend(value)
        value = unicodedata.normalize("NFC", INVISIBLE.sub("", printable(value)))
    text = str(value).strip()
    if len(text) > MAX_TEXT_LENGTH:
        # The digest keeps two long labels apart that begin alike.
        digest = hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]
        text = f"{text[: MAX_TEXT_LENGTH - _DIGEST_LENGTH - 1]}…{digest}"
    return text or None


def label_name(value: Any) -> str | None:
    """As `label_text`, for a build, rig, component or run. A word such as 'n/a' names none."""
    text = label_text(value)
    return None if text in PLACEHOLDERS else text


def branch_name(value: Any) -> str | None:
    """A branch without the prefix that Git or a CI server may put before it.

    >>> branch_name("refs/heads/release/4.2"), branch_name("origin/main")
    ('release/4.2', 'main')
    """
    name = label_name(value)
    return name and _GIT_PREFIX.sub("", name)


def web_link(value: Any) -> str | None:
    """The value if it is an http or https address that can be stored whole.

    >>> web_link("https://ci.example.org/run/57"), web_link("up")
    ('https://ci.example.org/run/57', None)
    """
    if not isinstance(value, str) or len(value) > MAX_TEXT_LENGTH:
        return None
    text = (label_text(value) or "").replace(" ", "%20")
    is_sound = len(text) <= MAX_TEXT_LENGTH and text.isprintable()
    return text if is_sound and _WEB_ADDRESS.fullmatch(text) else None


_CLEANERS = {"branch": branch_name, "link": web_link}


def clean_label(word: str, value: Any) -> str | None:
    """The value of the label with this name, which is one of NAMES, as it is stored."""
    return None if value is None else _CLEANERS.get(word, label_name)(value)


def given_labels(options: ReadOptions) -> dict[str, str]:
    """The labels that the read options set."""
    return {word: label for word in NAMES if (label := clean_label(word, getattr(options, word)))}


class DefaultLabels:
    """The labels that the read options give to rows that name none."""

    def __init__(self, options: ReadOptions) -> None:
        self._of_failures: dict[str, str] = {}
        self._of_others: dict[str, str] = {}
        if any(_GIVEN(options)):
            self._of_failures = given_labels(options)
            self._of_others = {w: n for w, n in self._of_failures.items() if w != "component"}

    def __bool__(self) -> bool:
        return bool(self._of_failures)

    def of(self, kind: str, is_report: bool = False) -> dict[str, str]:
        if kind == "failure" or is_report:
            return self._of_failures
        return self._of_others if kind in _KINDS_UNDER_TEST else {}
