"""Sets of tests as the bits of a number, so that a thousand builds can each keep theirs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from srgm_stream.domain.history import Ints
from srgm_stream.domain.runs import LOADED, PASSED
from srgm_stream.engine.facts.reports import RAN, Report

# A test's name, leg and rig. With a leg of None, it stands for that name wherever it ran.
Test = tuple[str, str | None, str | None]
_MOST_CACHED = 2_000


class Outcomes(NamedTuple):
    """Sets of tests on their leg and rig, and the same sets by name alone."""

    ran: int = 0
    listed: int = 0  # Skipped tests are included.
    passed: int = 0  # at the first try
    names_ran: int = 0
    names_listed: int = 0


@lru_cache(maxsize=256)  # Equal builds then share one value.
def united(one: Outcomes, other: Outcomes) -> Outcomes:
    return Outcomes(*(a | b for a, b in zip(one, other, strict=True)))


class TestSets:
    """Numbers each test as it first comes up."""

    __test__ = False  # Its name would make pytest take it for a test.

    def __init__(self) -> None:
        self._numbers: dict[Test, int] = {}
        self._tests: list[Test] = []
        self._lists: dict[object, tuple[Ints, Ints]] = {}
        self._outcomes: dict[object, Outcomes] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_lists": {}, "_outcomes": {}}

    def of(self, report: Report, rig: str | None) -> Outcomes:
        lists = (id(report.names), id(report.legs), rig)  # The ledger keeps equal lists as one.
        found = self._outcomes.get((lists, report.outcomes))
        if found is None:
            if len(self._outcomes) > _MOST_CACHED:
                self._lists, self._outcomes = {}, {}
            placed, named = self._lists.get(lists) or self._lists.setdefault(
                lists, self._numbered(report, rig)
            )
            letters = np.frombuffer(report.outcomes.encode(), np.uint8)
            ran = np.logical_or.reduce([letters == ord(letter) for letter in RAN])
            listed, passed = letters != ord(LOADED), letters == ord(PASSED)
            sets = (placed[ran], placed[listed], placed[passed], named[ran], named[listed])
            found = self._outcomes[lists, report.outcomes] = Outcomes(*map(_bits, sets))
        return found

    def contains(self, bits: int, test: Test) -> bool:
        number = self._numbers.get(test)
        return number is not None and bool(bits >> number & 1)

    def tests_in(self, bits: int) -> list[Test]:
        packed = np.frombuffer(bits.to_bytes((bits.bit_length() + 7) // 8, "little"), np.uint8)
        numbers = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        return [self._tests[number] for number in numbers.tolist()]

    def _numbered(self, report: Report, rig: str | None) -> tuple[Ints, Ints]:
        size, columns = len(report.names), []
        for legs, rigs in ((report.legs, [rig] * size), ([None] * size,) * 2):
            tests: list[Test] = list(zip(report.names, legs, rigs, strict=True))
            numbers = np.array(list(map(self._numbers.get, tests, [-1] * size)), dtype=np.int64)
            for index in np.flatnonzero(numbers < 0).tolist():
                numbers[index] = self._numbers.setdefault(tests[index], len(self._tests))
                if numbers[index] == len(self._tests):
                    self._tests.append(tests[index])
            columns.append(numbers)
        return columns[0], columns[1]


def _bits(numbers: Ints) -> int:
    flags = np.zeros(numbers.max(initial=0) + 1, dtype=bool)
    flags[numbers] = True
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
