"""Finds the fault that a person means by a name."""

import difflib
from collections.abc import Sequence

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.faults import Fault
from srgm_stream.domain.text import listed
from srgm_stream.engine.scopes.listing import Listing

_NEAREST_NAMED = 3
_MOST_COMPARED = 200
_CHOICES_NAMED = 10


def fault_named(listing: Listing, name: str) -> Fault | None:
    """By its id, its name with or without its place, or `#234` for a tracker's issue.

    Raises InputError if several faults have this name.
    """
    faults = [fault for fault in listing.faults.faults if fault.id in listing.keys]
    found = [fault for fault in faults if name in (fault.id, fault.name)]
    if not found:
        keys = listing.keys
        found = [
            fault for fault in faults if name in (keys[fault.id].name, keys[fault.id].qualified)
        ]
    if not found and (number := name.removeprefix("#")).isdigit():
        endings = (f"#{number}", f"/{number}", f"-{number}")
        issues = (fault for fault in faults if fault.named_by == "id")
        keyed = ((each, each.name.partition("@")[0]) for each in issues)
        found = [each for each, key in keyed if key == number or key.endswith(endings)]
    if len(found) > 1:
        choices = listed([f"'{fault.name}' ({fault.id})" for fault in found], _CHOICES_NAMED)
        raise InputError(f"'{name}' names {len(found):,} faults; choose one of {choices}")
    return found[0] if found else None


def unknown(what: str, name: str, known: Sequence[str]) -> str:
    """Names those that contain the typed name, or else those that are spelt most like it."""
    if not known:
        return f"unknown {what} '{name}'; the project has none"
    typed = name.casefold()
    nearest = sorted((each for each in known if typed in each.casefold()), key=len)
    if not nearest:
        # Comparing in full is slow, so shared groups of three letters pick the few worth it.
        groups = {typed[start : start + 3] for start in range(min(len(typed), 100))}

        def shared(each: str) -> int:
            return sum(map(each.casefold().__contains__, groups))

        likely = sorted(known, key=shared, reverse=True)[:_MOST_COMPARED]
        nearest = difflib.get_close_matches(name, likely, _NEAREST_NAMED, cutoff=0)
    named = ", ".join(f"'{each}'" for each in nearest[:_NEAREST_NAMED])
    return f"unknown {what} '{name}'; the nearest {'is' if len(nearest) == 1 else 'are'} {named}"
