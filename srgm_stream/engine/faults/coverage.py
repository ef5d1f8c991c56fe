"""Says which decisions cover a failure."""

from collections.abc import Iterator
from typing import NamedTuple

from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.rows import FIX, Labels
from srgm_stream.engine.facts.rulings import Ruling
from srgm_stream.engine.faults.keys import FaultKey, kind_of


class Failure(NamedTuple):
    """One occurrence of a named fault."""

    row: int
    key: FaultKey
    message: str | None


class Cover(NamedTuple):
    dismissed: bool = False
    waived: bool = False
    waived_by_id: bool = False  # The waiver names this very failure, and so its fault too.
    is_later: bool = False  # Only a standing decision covers it, whose author had not seen it.


def failures_named(facts: Facts, name: str) -> Iterator[Failure]:
    """Every failure of the test or fingerprint with this name, in order of arrival."""
    ledger = facts.ledger
    for row in ledger.rows_naming(name):
        if report := ledger.reports.get(row):
            for index in report.failed():
                if report.names[index] == name:
                    key = FaultKey(name, report.legs[index], ledger.labels[row].rig)
                    yield Failure(row, key, report.message_of(index))
        elif ledger.kinds[row] < FIX and ledger.counts[row]:
            yield Failure(row, FaultKey(name), ledger.messages.get(row))


def kind_and_rig(facts: Facts, failure: Failure) -> tuple[str, str]:
    """What a later failure of the same fault must share with this one, to be covered with it."""
    rig = facts.ledger.labels[failure.row].rig
    return rig or "", kind_of(failure.message, failure.key.name)


def own_place(facts: Facts, row: int) -> float | None:
    """The row's place, if it orders the failures of all rigs whatever their order of arrival."""
    order = facts.order
    is_shared = order.by_date or facts.ledger.clock != "rig_time"
    return order.places[row] if is_shared and order.has_own_place[row] else None


def was_seen(facts: Facts, row: int, ruling: Ruling) -> bool:
    """Whether the failure in this row was known to the author of a decision."""
    review, date, stamp = ruling.event.review, ruling.event.timestamp, facts.ledger.stamps[row]
    if review is None:
        return stamp <= date if date is not None and stamp == stamp else row < ruling.rows
    place = own_place(facts, row)
    if review.last_place is None or place is None:
        return row < ruling.rows
    return place <= review.last_place


def amended(facts: Facts, row: int, key: FaultKey | None, labels: Labels) -> Labels:
    """Where several amendments apply, that of the failure itself outweighs that of its fault."""
    decisions = facts.ledger.decisions
    if not (decisions.severities.values or decisions.components.values):
        return labels
    subjects = list(facts.ledger.subjects(row))
    if key is not None and not key.is_id:
        subjects += [("fault", key.id), ("fingerprint", key.qualified), ("fingerprint", key.name)]
    for field, register in ("severity", decisions.severities), ("component", decisions.components):
        if value := next((register.values[s] for s in subjects if s in register.values), None):
            labels = labels._replace(**{field: value})
    return labels


def rulings_on(facts: Facts, key: FaultKey) -> list[Ruling]:
    """The dismissals and waivers that are in force under the fault's names."""
    rulings, names = facts.ledger.decisions.rulings, {key.name, key.qualified}
    return [] if names.isdisjoint(rulings.by_name) else rulings.in_force(sorted(names), key.id)


def cover_of(facts: Facts, row: int, key: FaultKey | None, message: str | None) -> Cover:
    decisions, subjects = facts.ledger.decisions, facts.ledger.subjects(row)
    dismissed = not decisions.dismissed.values.keys().isdisjoint(subjects)
    waived_by_id = not decisions.waived.values.keys().isdisjoint(subjects)
    actions, is_later = set[str](), not (dismissed or waived_by_id)
    for ruling in rulings_on(facts, key) if key and decisions.rulings.by_name else ():
        assert key is not None
        is_seen = was_seen(facts, row, ruling)
        if _covers(facts, Failure(row, key, message), ruling, is_seen):
            actions.add(ruling.event.event)
            is_later &= not is_seen
    dismissed |= "dismiss" in actions
    return Cover(dismissed, "waive" in actions, waived_by_id, is_later and bool(actions))


def _covers(facts: Facts, failure: Failure, ruling: Ruling, is_seen: bool) -> bool:
    review, stamp = ruling.event.review, facts.ledger.stamps[failure.row]
    if review is None:
        return is_seen or _is_like_those_seen(facts, failure, ruling)
    place = own_place(facts, failure.row)
    if review.first_place is not None and place is not None and place < review.first_place:
        return False
    # Nothing shows that a later failure without a date came before the decision's end.
    if review.until is not None and not (stamp <= review.until or (is_seen and stamp != stamp)):
        return False
    return (is_seen or review.standing) and kind_and_rig(facts, failure) in review.kinds


def _is_like_those_seen(facts: Facts, failure: Failure, ruling: Ruling) -> bool:
    """For a decision that doesn't say what its author saw: an event, or one of store format 2.

    One that came before any failure of its name was meant for those to come, and covers them all.
    """
    key, name = (ruling.number, failure.key.name), failure.key.name
    if key not in facts.derived:
        seen = (each for each in failures_named(facts, name) if was_seen(facts, each.row, ruling))
        facts.derived[key] = {(each.key.leg, *kind_and_rig(facts, each)) for each in seen}
    known, (rig, kind) = facts.derived[key], kind_and_rig(facts, failure)
    # Store format 1 kept neither the leg nor the message of a failed test.
    is_unplaced = failure.key.leg is not None and (None, "", "") in known
    return not known or is_unplaced or (failure.key.leg, rig, kind) in known
