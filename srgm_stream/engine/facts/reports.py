"""Test reports as the ledger keeps them, with each list of tests in memory once."""

import re
import sys
from bisect import bisect_left
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter
from typing import Any

from srgm_stream.domain.legs import leg_of
from srgm_stream.domain.runs import FAILED, LOADED, PASSED, RETRIED, TestRun

RAN = PASSED + FAILED + RETRIED
_FAILED, _RETRIED, _RAN = re.compile(FAILED), re.compile(RETRIED), re.compile(f"[{RAN}]")

_IS_TEST = bytes(code != ord(LOADED) for code in range(256))

Suites = frozenset[tuple[str, str, str]]
# The host and the suites as a report wrote them. Parallel jobs on one leg differ only in this.
Origin = tuple[str, Suites]


@dataclass(frozen=True, slots=True)
class Report:
    """`names`, `legs` and `outcomes` have one entry for each test."""

    names: tuple[str, ...]
    legs: tuple[str, ...]
    outcomes: str
    messages: tuple[tuple[int, str], ...]
    run: str | None
    origin: Origin
    # The names and legs without those entries that only say that a suite did not break.
    tests: tuple[str, ...]
    test_legs: tuple[str, ...]

    @property
    def is_evidence(self) -> bool:
        """Whether any test ran."""
        return _RAN.search(self.outcomes) is not None

    def failed(self) -> list[int]:
        return [match.start() for match in _FAILED.finditer(self.outcomes)]

    def retried(self) -> list[int]:
        return [match.start() for match in _RETRIED.finditer(self.outcomes)]

    def message_of(self, index: int) -> str | None:
        found = bisect_left(self.messages, index, key=itemgetter(0))
        return next((text for i, text in self.messages[found : found + 1] if i == index), None)

    def ran(self) -> set[tuple[str, str]]:
        """The name and the leg of each test that ran."""
        entries = zip(self.names, self.legs, self.outcomes, strict=True)
        return {(name, leg) for name, leg, outcome in entries if outcome in RAN}


class SharedLists:
    """Makes reports whose equal lists are one object."""

    def __init__(self) -> None:
        self._lists: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._suites: dict[Suites, Suites] = {}
        self._latest: tuple[object, tuple[str, ...], Origin] = (None, (), ("", frozenset()))
        self._latest_tests: tuple[Any, ...] = (None,)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_latest_tests": (None,)}

    def report(self, tests: TestRun, run: str | None) -> Report:
        if (tests.suites, tests.host) != self._latest[0]:
            legs: list[str] = []
            for suite in tests.suites:
                legs += [leg_of(suite, tests.host)] * suite.size
            suites = frozenset((suite.name, suite.host, suite.platform) for suite in tests.suites)
            origin = (tests.host, self._suites.setdefault(suites, suites))
            self._latest = ((tests.suites, tests.host), self._shared(tuple(legs)), origin)
        _, shared_legs, origin = self._latest
        names = self._shared(tests.names)
        is_test = tests.outcomes.encode().translate(_IS_TEST)
        if (key := (id(names), id(shared_legs), is_test)) != self._latest_tests[0]:
            real = (self._shared(tuple(compress(each, is_test))) for each in (names, shared_legs))
            self._latest_tests = (key, *real)
        messages = tuple(sorted(tests.messages))
        return Report(
            names, shared_legs, tests.outcomes, messages, run, origin, *self._latest_tests[1:]
        )

    def _shared(self, texts: tuple[str, ...]) -> tuple[str, ...]:
        shared = self._lists.get(texts)
        if shared is None:
            shared = tuple(map(sys.intern, texts))
            self._lists[shared] = shared
        return shared
