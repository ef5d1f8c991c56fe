"""A test report as it is kept: which tests it lists, where they ran, and how each ended."""

import sys
from collections.abc import Iterator

from msgspec import Struct

# The letters of `TestRun.outcomes`.
PASSED = "P"
FAILED = "F"
RETRIED = "R"  # It failed, and then passed when it was tried again.
SKIPPED = "S"
LOADED = "L"  # The entry is no test. It says that a suite, class or parent test did not break.
OUTCOMES = PASSED + FAILED + RETRIED + SKIPPED + LOADED

NODE_CLASS = "test"  # `node --test` gives every test this class.
# The stand-in for the exit status of the test command. It is FAILED or LOADED.
EXIT_STATUS = "test command::(exit status)"


class Suite(Struct, frozen=True, omit_defaults=True, gc=False):
    """Where the next `size` tests of a run ran, in the report's own words."""

    size: int
    name: str = ""
    host: str = ""  # It is set only where the report names several hosts.
    platform: str = ""  # A browser, a system or a framework, where the report states one.


class TestRun(Struct, frozen=True, omit_defaults=True, gc=False):
    """The outcome of every test in one report. Its fields are part of the store's format.

    It travels as the `tests` of a `progress` event, which gives its id, date, duration and labels.
    A name is `classname::name`. Within a suite the names are sorted and do not repeat, so that
    reports of the same tests share one list.

    >>> run = TestRun(("Cart::add", "Cart::total"), "PF", (Suite(2, "unit"),))
    >>> [(name, outcome, suite.name) for name, outcome, suite in run.entries()]
    [('Cart::add', 'P', 'unit'), ('Cart::total', 'F', 'unit')]
    """

    __test__ = False  # Its name would make pytest take it for a test.

    names: tuple[str, ...]
    outcomes: str  # One letter for each name.
    suites: tuple[Suite, ...]  # Their sizes add up to the number of names.
    host: str = ""
    messages: tuple[tuple[int, str], ...] = ()  # The index of a failed test, and what it said.

    def entries(self) -> Iterator[tuple[str, str, Suite]]:
        """Each test's name, outcome and suite."""
        start = 0
        for suite in self.suites:
            for index in range(start, start + suite.size):
                yield self.names[index], self.outcomes[index], suite
            start += suite.size


class _NameLists:
    """The lists of names that were seen lately. It forgets them all when it holds too many."""

    _MOST_NAMES = 500_000

    def __init__(self) -> None:
        self._lists: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._size = 0

    def shared(self, names: tuple[str, ...]) -> tuple[str, ...]:
        # There is no lock, since a race between threads costs no more than a second copy.
        if (known := self._lists.get(names)) is not None:
            return known
        if self._size > self._MOST_NAMES:
            self._lists, self._size = {}, 0
        # Lists that differ by a few tests still share the text of the others.
        names = tuple(map(sys.intern, names))
        self._lists[names] = names
        self._size += len(names)
        return names


_NAME_LISTS = _NameLists()


def shared_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """An equal tuple, which all the runs of the same tests hold in common to save memory."""
    return _NAME_LISTS.shared(names)
