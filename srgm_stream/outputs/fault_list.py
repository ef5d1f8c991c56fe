"""Picks one page of a project's faults, and words what is known of each."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import get_args

from srgm_stream.domain import amounts
from srgm_stream.domain.amounts import amount, counted
from srgm_stream.domain.faults import Decision, Fault, FaultGroup, FaultList, FaultState, Sighting
from srgm_stream.outputs.wording import short_date

STATE_TONES = {"open": "bad", "fixed": "good", "waived": "warn", "dismissed": "muted"}

_COMPONENTS_NAMED = 6


@dataclass(frozen=True, slots=True)
class FaultFilter:
    """Which faults to list. `limit` is None for all of them."""

    state: str | None = None
    search: str = ""
    offset: int = 0
    limit: int | None = None
    group: str | None = None  # the id of a group of faults
    is_printed: bool = False  # A report leaves out the fixed faults, and has every decision.
    # The search and the offset of the audit trail, where it is paged apart from the faults.
    audit: tuple[str, int] | None = None


@dataclass(frozen=True, slots=True)
class FaultPage:
    """One page of the faults, the blocking ones first, and of the audit trail, the latest first."""

    faults: tuple[Fault, ...]
    total: int  # of the faults that match
    counts: Mapping[str, int]  # all the project's faults, by state
    decisions: tuple[Decision, ...]
    total_decisions: int
    next_offset: int | None  # None where both lists end on this page
    recent_failures: int
    components: tuple[tuple[str, float], ...]
    matching: Mapping[str, int]  # the faults that the search and the group leave, by state
    groups: tuple[FaultGroup, ...]
    unnamed: tuple[Sighting, ...]
    gone: int  # open faults whose tests no longer run


def fault_page(known: FaultList, selection: FaultFilter) -> FaultPage:
    faults, wanted = list(known.faults), selection.search.casefold()
    if wanted:
        faults = [fault for fault in faults if wanted in _searched_text(fault)]
    if selection.group is not None:
        faults = [fault for fault in faults if fault.group == selection.group]
    matching = _by_state(faults)
    faults = [fault for fault in faults if selection.state in (None, fault.state)]
    faults = [fault for fault in faults if fault.state != "fixed" or not selection.is_printed]
    search, first = selection.audit or (wanted, selection.offset)
    decisions = [each for each in known.decisions[::-1] if _is_found(each, search, selection)]
    longest, start = max(len(faults), len(decisions)), selection.offset
    size = longest if selection.limit is None else selection.limit
    return FaultPage(
        faults=tuple(faults[start : start + size]),
        total=len(faults),
        counts=_by_state(known.faults),
        decisions=tuple(
            decisions[first:] if selection.is_printed else decisions[first : first + size]
        ),
        total_decisions=len(decisions),
        next_offset=start + size if start + size < longest else None,
        recent_failures=known.recent_failures,
        components=known.components,
        matching=matching,
        groups=known.groups,
        unnamed=known.unnamed,
        gone=sum(f.still_run is False and f.state in ("open", "waived") for f in known.faults),
    )


def _by_state(faults: Iterable[Fault]) -> dict[str, int]:
    counts = Counter(fault.state for fault in faults)
    return {state: counts[state] for state in get_args(FaultState)}


def _is_found(decision: Decision, search: str, selection: FaultFilter) -> bool:
    others = (decision.reason, decision.by, decision.action) if selection.audit else ()
    return search.casefold() in "\n".join(filter(None, (decision.subject, *others))).casefold()


def marks(fault: Fault) -> list[tuple[str, str]]:
    """What sets a fault apart, each with its tone."""
    possible = (
        (fault.blocks, "blocks", "bad"),
        (fault.new, "new in this build", "bad"),
        (fault.came_back, "came back", "bad"),
        (fault.flaky, "flaky", "warn"),
        (fault.still_run is False, "no longer run", "muted"),
    )
    return [(text, tone) for holds, text, tone in possible if holds]


def labels(fault: Fault) -> str:
    return ", ".join(filter(None, (fault.severity, fault.component)))


def seen_at(sighting: Sighting, unit: str) -> str:
    """The date if it is known, else the test time."""
    if sighting.date is None and sighting.rig_time is not None and sighting.rig:
        return f"at {amount(sighting.rig_time, unit)}"  # `seen_on` then names the rig.
    whose = " of all rigs," if sighting.rig else ""
    return short_date(sighting.date) or f"at {amount(sighting.time, unit)}{whose}"


def seen_on(sighting: Sighting) -> str:
    places = (sighting.build and f"build {sighting.build}", sighting.rig and f"on {sighting.rig}")
    return " ".join(filter(None, places))


def share(part: float) -> str:
    return "100 %" if part >= 1 else amounts.chance(part) if part else ""


def main_components(page: FaultPage) -> list[tuple[str, float]]:
    """The components with the largest shares of the latest failures, if any is named."""
    if not any(name for name, _ in page.components):
        return []
    return [(name or "unlabelled", part) for name, part in page.components[:_COMPONENTS_NAMED]]


def decided(decision: Decision) -> str:
    """What a decision was about, and what it set."""
    changes = {"severity": decision.severity, "component": decision.component}
    said = ", ".join(f"{key} {value}" for key, value in changes.items() if value)
    subject = decision.subject or "the rejected input"
    if decision.action == "amend":
        return f"{subject}: {said}" + (f" (was {decision.previous})" if decision.previous else "")
    if decision.subject is None and decision.id is not None:
        return f"{counted(decision.count, 'piece')} of rejected input"
    return subject if decision.count == 1 else f"{subject}: {decision.count:,} in all"


def scope_of(decision: Decision) -> str:
    """Which failures a dismissal or a waiver covers, where it has an end."""
    if decision.until is None:
        return ""
    return "the failures so far" if decision.until == "now" else f"until {decision.until[:10]}"


def _searched_text(fault: Fault) -> str:
    seen = fault.last_seen
    texts = (
        fault.name,
        fault.id,
        fault.message,
        fault.severity,
        fault.component,
        seen.build,
        seen.rig,
    )
    return "\n".join([*filter(None, texts), *(text for text, _ in marks(fault))]).casefold()
