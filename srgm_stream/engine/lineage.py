"""Which builds and branches make up a candidate's history."""

import math

from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.facts.rows import BuildKey, Labels
from srgm_stream.engine.selection import Selection

_USUAL_MAINS = ("main", "master", "trunk")


def main_branch(order: Order, setting: str | None) -> tuple[str, bool]:
    """The main branch, and whether it is merely the first of several.

    Where the first input names no branch, that unnamed line is the main one.
    """
    usual = setting or next((name for name in _USUAL_MAINS if name in order.branches), None)
    first = next(iter(order.branches), None)
    return usual or first or _USUAL_MAINS[0], usual is None and len(order.branches) > 1


class Lineage:
    """A branch up to its candidate, and the main branch up to where that branch first appeared."""

    def __init__(self, order: Order, main: str, selection: Selection) -> None:
        self._order, self._main = order, main
        self._branch = None if selection.branch == main else selection.branch
        self._last, self._own = selection.last_build, selection.own_build

    def key_of(self, labels: Labels) -> BuildKey | None:
        """The build that these labels name, with None for the main branch."""
        if labels.build is None:
            return None
        return None if labels.branch == self._main else labels.branch, labels.build

    def own_key(self, build: str) -> BuildKey:
        return self._branch, build

    def takes(self, labels: Labels, row: int | None = None) -> bool:
        """Without a `row`, input of the main branch that names no build is taken, of any date."""
        branch = None if labels.branch == self._main else labels.branch
        if branch == self._branch:
            if labels.build is None or self._last is None:
                return True
            return self.appearance(branch, labels.build) <= self.appearance(branch, self._last)
        fork = self._order.branches.get(self._branch)
        if branch is not None or fork is None:  # A branch that is yet to appear starts at the end.
            return branch is None
        if labels.build is not None:
            return self.appearance(None, labels.build) < fork
        return row is None or self._order.is_before(row, self._order.rows[fork])

    def takes_time(self, labels: Labels, row: int | None = None) -> bool:
        if self._own is not None:
            return self.key_of(labels) == self.own_key(self._own)
        return self.takes(labels, row)

    def last_place(self, labels: Labels) -> float:
        """The place up to which input with these labels is taken."""
        fork, is_own = self._order.branches.get(self._branch), labels.branch == self._branch
        if self._branch is None or is_own or labels.build is not None or fork is None:
            return math.inf
        return self._order.places[self._order.rows[fork]]

    def appearance(self, branch: str | None, build: str) -> float:
        """The position at which a build first appears, or infinity."""
        builds = self._order.builds
        named = builds.get((branch or self._main, build), math.inf)
        return named if branch else min(named, builds.get((None, build), math.inf))
