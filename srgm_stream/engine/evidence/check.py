"""What a check of evidence is, and what it answers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

from srgm_stream.domain.doubts import Place, Suspicion
from srgm_stream.domain.text import iso_date
from srgm_stream.engine.counting import Counting
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.rows import HEARTBEAT, PROGRESS, REPORT
from srgm_stream.engine.timelines.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Caution:
    """A suspicion, with the cautious reading under which the release must be ready too."""

    suspicion: Suspicion
    # For each row in doubt, the share of the test time that it adds which is still believed.
    # A row of the kind REUSED that is listed here counts as a failure.
    believed: Mapping[int, float]


class DoubtedStep(NamedTuple):
    row: int
    length: float  # in the project's unit
    believed: float  # the part of `length` that needs no vouching for
    figures: Mapping[str, float | str]


class Check:
    """It is made anew whenever the project's `Facts` or `Counting` are, and pickled with them.

    Its answer must not depend on the order in which dated rows arrived, and its cost after one
    more row must not grow with the history.
    """

    def __init__(self, facts: Facts, counting: Counting) -> None:
        self.facts, self.ledger, self.counting = facts, facts.ledger, counting

    def update(self, position: int) -> None:
        """The rows from this position of `facts.order.rows` on are new, or have changed."""

    def cautions(self, timeline: Timeline) -> Iterable[Caution]:
        """What it doubts in a candidate's history. The caller leaves out what is acknowledged."""
        raise NotImplementedError

    def is_acknowledged(self, row: int) -> bool:
        decisions = self.ledger.decisions
        has_any = bool(decisions.acknowledged.values)
        return has_any and decisions.is_acknowledged(self.ledger.name_of(row))

    def as_one(
        self, kind: str, steps: Sequence[DoubtedStep], timeline: Timeline
    ) -> Iterator[Caution]:
        """One doubt for steps that have the same cause, named after the last of them.

        Whoever acknowledges it has seen the steps up to that one, and no later ones.
        """
        unsettled: list[DoubtedStep] = []
        for step in reversed(steps):
            if self.is_acknowledged(step.row):
                break
            rig = self.ledger.labels[step.row].rig
            if timeline.selection.takes_time_of(rig) and timeline.takes(step.row):
                unsettled.append(step)
        if unsettled:
            last = unsettled[0]
            factor = self.counting.rig(self.ledger.labels[last.row].rig).acceleration
            exposure = factor * sum(step.length - step.believed for step in unsettled)
            figures = {**last.figures, "step_time": last.length, "others": len(unsettled) - 1}
            name, place = self.ledger.name_of(last.row), place_of(self.ledger, last.row)
            believed = {step.row: step.believed / step.length for step in unsettled}
            yield Caution(Suspicion(name, kind, place, exposure, figures), believed)


def states_testing(ledger: Ledger, row: int) -> bool:
    """Whether the row says outright that testing went on."""
    return ledger.kinds[row] in (PROGRESS, HEARTBEAT) and row not in ledger.implied


def place_of(ledger: Ledger, row: int) -> Place:
    clock = "report" if ledger.kinds[row] == REPORT else ledger.clock or "timestamp"
    value, labels = ledger.values[row], ledger.labels[row]
    reading = None if isnan(value) else value
    return Place(clock, reading, iso_date(ledger.stamps[row]), labels.rig, labels.build)
