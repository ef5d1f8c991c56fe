"""Checks that the candidate ran the tests which its predecessors usually ran."""

import hashlib
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from srgm_stream.domain.completeness import Completeness, SuiteCoverage
from srgm_stream.engine.facts.rows import BuildKey
from srgm_stream.engine.facts.test_sets import Outcomes, united
from srgm_stream.engine.faults.keys import FaultKey
from srgm_stream.engine.timelines.timeline import Timeline
from srgm_stream.release.inputs import NAMES_SHOWN

CUT_ID = "cut:"
_LOOK_BACK = 50  # builds, or runs where there are no builds
_WINDOW = 5  # A usual test is one that ran in each of so many complete predecessors.
# A team selects its tests if missing ones have come back so often, and most builds are affected.
_FEWEST_RETURNS, _SHARE_AFFECTED, _HABIT = 3, 0.6, 20
_MISSED_RUNS = 3  # A test that has missed this many builds or runs is taken to be gone.


class _Tested(NamedTuple):
    """A build or a run."""

    name: str
    outcomes: Outcomes


class _Comparison(NamedTuple):
    usual: int  # a set of tests, like the next
    missing: int
    lacking: int  # how many of those are not made up for by renamed tests
    selects: bool = False

    def is_short(self, share: float) -> bool:
        usual = self.usual.bit_count()
        return usual - self.lacking < share * usual - 1e-9


def completeness_of(
    timeline: Timeline, build: BuildKey | None, share: float
) -> Completeness | None:
    """`share` is `min_tests_run`. None where there is nothing to compare with."""
    if not timeline.faults.outcomes.items:
        return None
    found = [
        _judged(timeline, series, share) for series in _series(timeline, build) if len(series) > 1
    ]
    return next((each for each in found if not each.is_complete), found[0] if found else None)


def gone_tests(timeline: Timeline, keys: Sequence[FaultKey], share: float) -> dict[FaultKey, bool]:
    """Whether each test is no longer run. A team that selects tests skips some for long."""
    sets, gone = timeline.facts.test_sets, dict.fromkeys(keys, False)
    build = timeline.builds[-1] if timeline.builds else None
    all_series = _series(timeline, build) if keys else []
    everything = all_series[0] if build and all_series else _runs(timeline)
    for series in all_series:
        comparison = _compared(timeline, series, share or 0.95, by_name=False)
        ran = [each.outcomes.ran for each in series]
        known = reduce(or_, ran)
        for key in keys:
            test = (key.name, key.leg, key.rig)
            if not sets.contains(known, test) or sets.contains(ran[-1], test):
                continue
            marks = "".join("x" if sets.contains(bits, test) else " " for bits in ran).lstrip()
            *absences, missed = map(len, marks.split("x"))
            # A run that broke off says nothing about the tests that it didn't reach.
            needed = _MISSED_RUNS if comparison.is_short(0.5) else 1
            is_regular = not comparison.selects and share > 0
            gone[key] = is_regular and missed >= max(needed, 3 * max(absences) + 1)
    if len(everything) >= _LOOK_BACK:  # Whatever the habits, these have been missing for long.
        recent = reduce(or_, (each.outcomes.ran for each in everything))
        gone |= {
            key: True for key in keys if not sets.contains(recent, (key.name, key.leg, key.rig))
        }
    return gone


def _judged(timeline: Timeline, series: Sequence[_Tested], share: float) -> Completeness:
    """By leg and rig, and also by name alone, since rigs that take turns have no usual tests."""
    comparisons = [_compared(timeline, series, share, by_name) for by_name in (False, True)]
    short = [each for each in comparisons if each.is_short(share)]
    found = short[0] if short else max(comparisons, key=lambda each: each.usual.bit_count())
    usual, name = found.usual.bit_count(), _cut_id(series[-1].name)
    tests = timeline.facts.test_sets.tests_in(found.missing) if found.lacking else []
    is_placed = (
        len({test[1:] for test in timeline.facts.test_sets.tests_in(found.usual)}) > 1
        if tests
        else False
    )
    names = sorted(FaultKey(*test).qualified if is_placed else test[0] for test in tests)
    coverage = SuiteCoverage(usual, usual - found.lacking, tuple(names[:NAMES_SHOWN]))
    is_meant = timeline.facts.ledger.decisions.is_acknowledged(name)
    return Completeness(coverage, not short or is_meant, name)


def _compared(
    timeline: Timeline, series: Sequence[_Tested], share: float, by_name: bool
) -> _Comparison:
    """Go through the series, learning from each that is complete, and compare the last."""
    decisions = timeline.facts.ledger.decisions
    window: list[tuple[int, int]] = []  # what ran, and how many of those tests were new
    returns: list[bool] = []
    affected: list[bool] = []
    known = previous = 0
    result, tolerance = _Comparison(0, 0, 0), 1 - (share or 0.95)
    for name, outcomes in series:
        ran = outcomes.names_ran if by_name else outcomes.ran
        listed = outcomes.names_listed if by_name else outcomes.listed
        new = (ran & ~known).bit_count() if known else 0
        result = _against(window, ran, listed, new)
        returns.append((ran & known & ~previous).bit_count() > tolerance * ran.bit_count())
        affected.append(returns[-1] or result.is_short(share))
        habit = affected[-_HABIT:]
        if sum(returns[-_HABIT:]) >= _FEWEST_RETURNS and sum(habit) > _SHARE_AFFECTED * len(habit):
            result = _Comparison(0, 0, 0, selects=True)
        if not result.is_short(share):
            window = [*window[1 - _WINDOW :], (ran, new)]
        elif decisions.acknowledged.values and decisions.is_acknowledged(_cut_id(name)):
            window = [(ran, new)]
        known, previous = known | ran, ran
    return result


def _against(window: Sequence[tuple[int, int]], ran: int, listed: int, new: int) -> _Comparison:
    """New tests make up for vanished ones, beyond those whose names change in every build."""
    if not window:
        return _Comparison(0, 0, 0)
    usual = reduce(and_, (earlier for earlier, _ in window))
    missing, varying = usual & ~ran, min(count for _, count in window[1:] or window)
    unusual = (ran & ~reduce(or_, (earlier for earlier, _ in window))).bit_count()
    renamed = min((missing & ~listed).bit_count(), max(max(new, unusual) - varying, 0))
    return _Comparison(usual, missing, missing.bit_count() - renamed)


def _series(timeline: Timeline, build: BuildKey | None) -> list[list[_Tested]]:
    """The candidate after its predecessors, or else each suite's runs with the latest last."""
    outcomes = timeline.faults.outcomes.items
    if build is None:
        return _suites(timeline)
    if build not in timeline.appearances.items:
        return []
    rank, earlier = timeline.appearances.items[build].rank, list[_Tested]()
    for index in range(rank - 1, max(rank - 4 * _LOOK_BACK, -1), -1):
        if len(earlier) < _LOOK_BACK and (found := outcomes.get(("build", index))):
            earlier.append(_Tested(ascii(timeline.builds[index][1]), found))
    return [[*earlier[::-1], _Tested(ascii(build[1]), outcomes.get(("build", rank), Outcomes()))]]


def _runs(timeline: Timeline) -> list[_Tested]:
    ledger, outcomes = timeline.facts.ledger, timeline.faults.outcomes.items
    latest = timeline.faults.runs[-_LOOK_BACK:]
    return [_Tested(ledger.name_of(row), outcomes["run", run]) for run, row in latest]


def _suites(timeline: Timeline) -> list[list[_Tested]]:
    """Runs are of one suite if they share a test. A rerun of failed tests joins its run."""
    suites: list[tuple[int, list[_Tested]]] = []  # each with all its tests, the latest last
    for run in _runs(timeline):
        ran, listed = run.outcomes[:2]
        shared = [(tests & listed).bit_count() for tests, _ in suites]
        tests, series = suites.pop(shared.index(max(shared))) if any(shared) else (0, [])
        last = series[-1].outcomes if series else Outcomes()
        if 2 * (ran & last.ran & ~last.passed).bit_count() >= ran.bit_count() and last.ran & ~ran:
            series[-1] = _Tested(series[-1].name, united(last, run.outcomes))
        else:
            series.append(run)
        suites.append((tests | listed, series))
    return [series for _, series in reversed(suites)]


def _cut_id(name: str) -> str:
    return CUT_ID + hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]
