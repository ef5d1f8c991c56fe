"""Finds the reports that only repeat a run: in a second format, or as the merger of its shards."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from srgm_stream.domain.legs import platforms_in
from srgm_stream.domain.runs import FAILED, SKIPPED
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.facts.order import Order
from srgm_stream.engine.facts.reports import Report

_NEIGHBOURS = 64  # So many earlier reports of the same build and rig are compared.
_MOST_MERGED = 4  # of the larger reports among them
_SAME_START = 10.0  # seconds
_ZONE_STEP = 900.0  # One format may give local time, and another UTC.
_MOST_ZONE = 14 * 3600.0
_WAITING = 600.0  # Shards may wait about this long for a machine.
_SEPARATORS = re.compile(r"::| > | › |[./# ]")


@dataclass(slots=True)
class _Group:
    """The reports of one build on one rig."""

    rows: list[int] = field(default_factory=list)
    by_first_test: dict[str, list[int]] = field(default_factory=dict)


class Copies:
    """A copy adds neither test time nor failures, but its passes still close faults."""

    def __init__(self, ledger: Ledger, order: Order) -> None:
        self.rows: set[int] = set()
        self._ledger, self._order = ledger, order
        self._groups: dict[tuple[str | None, ...], _Group] = {}
        self._positions: dict[int, int] = {}  # by row, in order
        self._merged: set[int] = set()  # shards whose merged copy has been found
        self._found: list[tuple[int, int, list[int]]] = []  # where, the copy, and its shards

    def update(self, position: int) -> int:
        """Return the first position that has changed, which may be that of an earlier report."""
        ledger, earliest = self._ledger, position
        while self._found and self._found[-1][0] >= position:
            _, copy, shards = self._found.pop()
            self.rows.discard(copy)
            self._merged.difference_update(shards)
            earliest = min(earliest, self._positions[copy])
        while self._positions and next(reversed(self._positions.values())) >= position:
            row, _ = self._positions.popitem()
            group = self._group(row)
            group.rows.pop()
            group.by_first_test[ledger.reports[row].tests[0]].pop()
        for index, row in enumerate(self._order.rows[position:], position):
            report = ledger.reports.get(row)
            if report and ledger.values[row] > 0 and report.tests and not ledger.is_resent(row):
                group = self._group(row)
                group.rows.append(row)
                group.by_first_test.setdefault(report.tests[0], []).append(row)
                self._positions[row] = index
                if found := self._second_format(row, group) or self._merger(row, group):
                    self._found.append((index, *found))
                    self.rows.add(found[0])
                    self._merged.update(found[1])
                    earliest = min(earliest, self._positions[found[0]])
        return earliest

    def _group(self, row: int) -> _Group:
        build, rig, _, _, branch = self._ledger.labels[row]
        key = (build, rig, branch)
        return self._groups.get(key) or self._groups.setdefault(key, _Group())

    def _second_format(self, row: int, group: _Group) -> tuple[int, list[int]] | None:
        reports, size = self._ledger.reports, len(self._ledger.reports[row].tests)
        for other in reversed(group.rows[-_NEIGHBOURS:-1]):
            is_alike = len(reports[other].tests) == size and other not in self.rows
            if is_alike and self._is_same_run(row, other):
                # The same format must be kept in every run, or its faults would count twice.
                return max(
                    row, other, key=lambda r: (reports[r].tests, reports[r].test_legs, r)
                ), []
        return None

    def _is_same_run(self, row: int, other: int) -> bool:
        ledger = self._ledger
        seconds, apart = ledger.values[row], abs(ledger.stamps[row] - ledger.stamps[other])
        if apart > _MOST_ZONE:
            return False
        one, two = ledger.reports[row], ledger.reports[other]
        difference = abs(seconds - ledger.values[other])
        # Two real runs never last the same to the millisecond, unless the figure is a round one.
        is_exact = difference < 0.002 and seconds % 0.25 > 0 and seconds > 1
        in_zones = apart == apart and abs(math.remainder(apart, _ZONE_STEP)) <= _SAME_START
        together = apart <= min(_SAME_START, max(seconds / 2, 1.0))
        is_near = together or in_zones or apart != apart
        if not is_near or difference > 0.05 * seconds + 0.5 or one.run != two.run:
            return False
        if any(
            one.outcomes.count(x) != two.outcomes.count(x) for x in FAILED + SKIPPED
        ) or _differ_in_place(one, two):
            return False
        if one.tests == two.tests:
            is_same_leg = one.test_legs == two.test_legs
            # CTRF and others name no suite where JUnit does.
            is_unnamed = not is_same_leg and not (any(one.test_legs) and any(two.test_legs))
            return (together and (is_same_leg or is_unnamed)) or (is_exact and not is_same_leg)
        is_alike = _last_words(one.tests) == _last_words(two.tests)
        # Shards may hold like-named tests of other classes, but then one name never has the other.
        is_respelt = any(map(_is_respelt, one.tests[:1] * len(two.tests), two.tests))
        return is_alike and (is_exact or (together and is_respelt))

    def _merger(self, row: int, group: _Group) -> tuple[int, list[int]] | None:
        """The row itself or a larger one before it, if smaller reports together make it up."""
        reports, size = self._ledger.reports, len(self._ledger.reports[row].tests)
        recent = [other for other in group.rows[-_NEIGHBOURS:-1] if other not in self.rows]
        larger = [other for other in recent if len(reports[other].tests) > size][-_MOST_MERGED:]
        has_smaller = any(len(reports[other].tests) < size for other in recent)
        for whole in [row] * has_smaller + larger[::-1]:
            names = _set_of(reports[whole].tests)
            if reports[row].tests[0] in names and (shards := self._shards(whole, names, group)):
                return whole, shards
        return None

    def _shards(self, whole: int, names: frozenset[str], group: _Group) -> list[int]:
        ledger, shards = self._ledger, list[int]()
        merged, start, seconds = ledger.reports[whole], ledger.stamps[whole], ledger.values[whole]
        for first in sorted(group.by_first_test.keys() & names):
            for row in reversed(group.by_first_test[first][-_MOST_MERGED:]):
                is_far = abs(ledger.stamps[row] - start) > seconds + _WAITING
                is_free = row not in self._merged and row not in self.rows and not is_far
                if is_free and len(ledger.reports[row].tests) < len(merged.tests):
                    shards.append(row)
                    break
        parts = [ledger.reports[row] for row in shards]
        if sum(len(part.tests) for part in parts) != len(merged.tests):
            return []
        # A merger gives the sum of its shards' durations, or the longest if they ran side by side.
        durations = [ledger.values[row] for row in shards]
        is_as_long = 0.95 * max(durations) - 1 <= seconds <= 1.05 * sum(durations) + 1
        is_dated = start == start and all(
            ledger.stamps[row] == ledger.stamps[row] for row in shards
        )
        is_as_long &= is_dated or abs(seconds - sum(durations)) <= 0.002 * len(parts)
        failures = sum(part.outcomes.count(FAILED) for part in parts)
        is_same = failures == merged.outcomes.count(FAILED) and names == {
            name for part in parts for name in part.tests
        }
        is_elsewhere = any(_differ_in_place(merged, part) for part in parts)
        return shards if is_as_long and is_same and not is_elsewhere else []


def _differ_in_place(one: Report, two: Report) -> bool:
    """Whether both name a host or a platform, and not the same one."""
    (host, _), (other_host, _) = one.origin, two.origin
    platforms = [platforms_in(" ".join(set(report.test_legs))) for report in (one, two)]
    on_platforms = all(platforms) and platforms[0].isdisjoint(platforms[1])
    return on_platforms or bool(host and other_host and host != other_host)


def _is_respelt(name: str, other: str) -> bool:
    words, others = (set(_SEPARATORS.split(text.lower())) - {"py", ""} for text in (name, other))
    return words <= others or others <= words


@lru_cache(maxsize=16)
def _last_words(names: tuple[str, ...]) -> list[str]:
    return sorted(_SEPARATORS.split(name)[-1] for name in names)


@lru_cache(maxsize=16)
def _set_of(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(names)
