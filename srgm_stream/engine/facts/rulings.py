"""The dismissals and waivers that name a fault, and the restores that undo them."""

from collections.abc import Iterable
from typing import NamedTuple

from srgm_stream.domain.events import Event
from srgm_stream.domain.reviews import Review

_NO_REVIEW = Review()


class Ruling(NamedTuple):
    event: Event
    number: int  # in order of arrival
    rows: int  # how many rows had arrived before it

    @property
    def review(self) -> Review:
        return self.event.review or _NO_REVIEW

    def is_undone_by(self, restore: "Ruling") -> bool:
        """The later one wins: by date where both are dated, and else by arrival."""
        own, other = self.event.timestamp, restore.event.timestamp
        is_by_date = own is not None and other is not None and own != other
        is_later = (other or 0) > (own or 0) if is_by_date else restore.number > self.number
        return is_later and restore.review.undoes in (None, self.review.decision)


class Rulings:
    """They are kept under the name that they give, which is a test's name or a fingerprint."""

    def __init__(self) -> None:
        self.by_name: dict[str, list[Ruling]] = {}
        self._count = 0
        self._expiring: list[Ruling] = []  # waivers whose end lay ahead when they were made
        self._expired: set[int] = set()

    def enter(self, name: str, event: Event, rows: int) -> bool:
        """Return whether the event told anything new."""
        known, is_restore = self.by_name.get(name, []), event.event == "restore"
        if event.timestamp is not None or event.review is not None:
            if any(ruling.event == event for ruling in known):
                return False
        else:
            in_force = {ruling.event.event for ruling in self.in_force([name], None)}
            if (not in_force) if is_restore else event.event in in_force:
                return False
        self._count += 1
        self.by_name[name] = [*known, ruling := Ruling(event, self._count, rows)]
        if event.event == "waive" and (ruling.review.until or 0) > (event.timestamp or 0):
            self._expiring.append(ruling)
        return True

    def in_force(self, names: Iterable[str], fault: str | None) -> list[Ruling]:
        """Those under these names that concern the fault with this id, or any fault."""
        found = [
            ruling
            for name in names
            for ruling in self.by_name.get(name, ())
            if fault is None or ruling.review.fault in (None, fault)
        ]
        restores = [ruling for ruling in found if ruling.event.event == "restore"]
        return [
            ruling
            for ruling in found
            if ruling.event.event != "restore"
            and ruling.number not in self._expired
            and not any(map(ruling.is_undone_by, restores))
        ]

    @property
    def next_expiry(self) -> float | None:
        return min((ruling.review.until or 0.0 for ruling in self._expiring), default=None)

    def expire(self, now: float) -> list[str]:
        """End the waivers whose date has passed, and return their names."""
        due = [ruling for ruling in self._expiring if (ruling.review.until or 0.0) <= now]
        self._expired.update(ruling.number for ruling in due)
        self._expiring = [ruling for ruling in self._expiring if ruling not in due]
        return [ruling.event.fingerprint or "" for ruling in due]
