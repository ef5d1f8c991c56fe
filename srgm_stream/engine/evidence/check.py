"""What a check of evidence is, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import isnan
from typing import Protocol

from srgm_stream.domain.doubts import Place, Suspicion
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rows import REPORT
from srgm_stream.engine.timelines.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Caution:
    """A suspicion, with the cautious reading under which the release must be ready too."""

    suspicion: Suspicion
    # For each row in doubt, the share of the test time that it adds which is still believed.
    believed: Mapping[int, float] = field(default_factory=dict)


class Check(Protocol):
    """It is made with a project's `Facts` and `Counting`, and made anew when either is.

    It is pickled with the project. Its answer must not depend on the order in which dated rows
    arrived, and its cost after one more row must not grow with the history.
    """

    def update(self, position: int) -> None:
        """The rows from this position of `facts.order.rows` on are new, or have changed."""

    def cautions(self, timeline: Timeline) -> Iterable[Caution]:
        """What it doubts in a candidate's history. The caller leaves out what is acknowledged."""


def place_of(ledger: Ledger, row: int) -> Place:
    clock = "report" if ledger.kinds[row] == REPORT else ledger.clock or "timestamp"
    value, labels = ledger.values[row], ledger.labels[row]
    reading = None if isnan(value) else value
    return Place(clock, reading, iso_date(ledger.stamps[row]), labels.rig, labels.build)
