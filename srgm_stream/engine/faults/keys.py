"""What makes two failures the same fault, and two messages the same kind."""

import hashlib
import re
from functools import lru_cache

from msgspec import Struct

FAULT_ID = "fault:"
# Addresses of pages, machines and memory, and any word with a digit in it.
_VARYING = re.compile(
    r"\b\w+://\S+|\b(?:[0-9a-f]{0,4}:){2,}[0-9a-f]{1,4}\b|\b[a-f]{8,}\b|-?\b[^\W\d]*\d\w*"
)
_RUN_OF_THEM = re.compile(r"#(?:[\s.,:/-]*(?:[a-f]{4}-)*#)+")


class FaultKey(Struct, frozen=True, gc=False, cache_hash=True):
    """A fault is a test on one leg and rig, or else a fingerprint, or else a failure's id."""

    name: str
    leg: str | None = None  # None unless the fault is a test of a report
    rig: str | None = None
    is_id: bool = False

    @property
    def qualified(self) -> str:
        """The name that tells this fault from those of the same test elsewhere."""
        place = ", ".join(filter(None, (self.rig, self.leg)))
        return f"{self.name} [{place.replace('[', '(').replace(']', ')')}]" if place else self.name

    @property
    def id(self) -> str:
        """Decisions are stored with it, so it must never change.

        >>> FaultKey("Cart::add", "unit", "arm").id
        'fault:7bae097485f1'
        """
        return _id_of(self)


@lru_cache(maxsize=4096)
def _id_of(key: FaultKey) -> str:
    text = ascii((key.name, key.leg, key.rig, key.is_id))
    return FAULT_ID + hashlib.sha256(text.encode()).hexdigest()[:12]


@lru_cache(maxsize=4096)
def kind_of(message: str | None, test: str = "") -> str:
    """A digest of a message without its numbers, its addresses and the name of its test.

    Decisions are stored with it, so it must never change.

    >>> kind_of("refused by 10.0.0.7:5432 in 3.2 s") == kind_of("Refused by 10.9.1.44:80 in 12 s")
    True
    """
    text, own = " ".join((message or "").casefold().split()), test.rpartition("::")[2].casefold()
    if own:
        text = re.sub(rf"(?<!\w){re.escape(own)}(?!\w)", "#", text) if own in text else text
    text = _RUN_OF_THEM.sub("#", _VARYING.sub("#", text))
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8] if text else ""
