"""Applies the decisions of triage to a failure."""

from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rows import Labels
from srgm_stream.engine.faults.book import FaultKey


def judged(ledger: Ledger, row: int, key: FaultKey | None) -> tuple[Labels, bool, bool]:
    """The failure's labels as amended, whether it is dismissed, and whether its fault is waived.

    Where several amendments apply, that of the failure itself outweighs that of its fault.
    """
    decisions, labels = ledger.decisions, ledger.labels[row]
    subjects = list(ledger.subjects(row))
    if key is not None and not key.is_id:
        subjects += [("fingerprint", key.qualified), ("fingerprint", key.name)]
    for field, register in (
        ("severity", decisions.severities),
        ("component", decisions.components),
    ):
        if value := next((register.values[s] for s in subjects if s in register.values), None):
            labels = labels._replace(**{field: value})
    dismissed = not decisions.dismissed.values.keys().isdisjoint(subjects)
    return labels, dismissed, not decisions.waived.values.keys().isdisjoint(subjects)
