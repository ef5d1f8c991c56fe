"""A project's ledger, with all that is derived from it before any scope looks at it."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

from srgm_stream.engine.facts.copies import Copies
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.facts.rigs import Rigs
from srgm_stream.engine.facts.rows import Labels
from srgm_stream.engine.facts.runs import Runs
from srgm_stream.engine.facts.spans import Spans
from srgm_stream.engine.facts.test_sets import TestSets


class Limits(NamedTuple):
    """The few settings on which the facts depend, in seconds."""

    until: float = math.inf  # Rows that are dated later are left out.
    max_gap: float | None = None
    max_step: float = math.inf


class Facts:
    def __init__(self, ledger: Ledger, limits: Limits) -> None:
        self.ledger, self.limits = ledger, limits
        self.order = Order(ledger, limits.until)
        self.copies = Copies(ledger, self.order)
        self.runs = Runs(ledger, self.order)
        self.rigs = Rigs(ledger, self.order)
        self.spans = Spans(ledger, self.rigs, limits.max_gap, limits.max_step)
        self.test_sets = TestSets()
        self.on_heartbeats = ledger.on_heartbeats
        self.derived: dict[Any, Any] = {}  # what scopes share until the next update

    @property
    def is_outdated(self) -> bool:
        """Whether the project's clock has changed, so that all must be derived afresh."""
        return self.order.is_outdated or self.on_heartbeats != self.ledger.on_heartbeats

    def labels_of(self, row: int) -> Labels:
        """A failure that names no build has the one that its rig was running."""
        return self.rigs.inherited.get(row) or self.ledger.labels[row]

    def vouches(self, row: int) -> bool:
        """Whether a report's passes are believed: a test ran in it, and it is not an old one."""
        return row in self.runs.of_row and not self.ledger.is_resent(row)

    def update(self) -> int:
        """Take in the ledger's changes. Return the first position in the order that they affect."""
        ledger, order = self.ledger, self.order
        self.derived = {}
        first = position = order.update()
        if ledger.reports:
            self.runs.update(position)
            first = self.copies.update(position)
        if ledger.has_rigs or ledger.clock == "rig_time":
            first = min(first, self.rigs.update(position))
        if self.on_heartbeats:
            date = self.spans.update()
            first = min(first, bisect_left(order.rows, date, key=order.places.__getitem__))
        return first
