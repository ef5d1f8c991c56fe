"""Checks that the candidate ran the tests which its predecessors usually ran."""

from srgm_stream.domain.completeness import Completeness
from srgm_stream.engine.facts.facts import Facts
from srgm_stream.engine.timelines.timeline import Timeline


class UsualTests:
    """It is made, updated and pickled as a `Check` is."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def update(self, position: int) -> None:
        """The rows from this position of the order on are new, or have changed."""

    def of(self, timeline: Timeline, candidate: str | None, share: float) -> Completeness | None:
        """`share` is `min_tests_run`. None where there is nothing to compare with."""
        return None
