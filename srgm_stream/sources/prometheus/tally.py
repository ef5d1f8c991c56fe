"""Turns the samples of failure and exposure counters into rows of events.

Time is cut into steps. In each, a series gives its increase. Failures always count, while exposure
counts only once one of its watchers is seen: a counter that would have shown its failures.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from srgm_stream.formats.limits import MAX_COUNT, MAX_TIME
from srgm_stream.sources.prometheus.counter import RATE_MARGIN, Counter, series_name
from srgm_stream.sources.prometheus.labels import Labels, Watchers
from srgm_stream.sources.prometheus.options import PrometheusSource
from srgm_stream.sources.prometheus.position import Position
from srgm_stream.sources.prometheus.server import LOOKBACK_SECONDS, Samples, is_selector

Row = dict[str, Any]
Sample = tuple[float, str, float]  # its time, its series' name, and its value

_LONGEST_STEP_SECONDS = 60.0
_SMALL_DIP = 0.99  # An exposure that keeps this share of its value has not restarted.
_LASTING_DIP_SECONDS = 45.0
_FORGET_SECONDS = 90 * 86_400.0
_SHORTEST_GAP_SECONDS = 30.0  # Above the coarsest step at which an expression is evaluated.


@dataclass
class _Step:
    exposure: list[Sample] = field(default_factory=list)
    failures: list[Sample] = field(default_factory=list)


class Tally:
    """Counts one span of time, and moves the position's counters past it."""

    def __init__(self, source: PrometheusSource, position: Position) -> None:
        self.rows: list[Row] = []
        self.problems: list[tuple[str, str]] = []  # a series, and what is wrong with it
        self._source = source
        self._position = position
        self._failures, self._exposure = position.failures.counters, position.exposure.counters
        self._new: dict[tuple[str, str], Samples] = {}  # by query and name
        self._sampled: dict[tuple[str, str], list[float]] = {}
        self._quiet: dict[str, tuple[float, float]] = {}  # exposure and time that no row has yet
        self._labels = Labels(source.columns)
        self._watchers = Watchers(self._labels, self._failures, self._exposure)
        self._restarted = {name: c for name, c in self._exposure.items() if c.restarted_at}
        self._share_timestamps = is_selector(source.failures) == is_selector(source.exposure)

    def count(self, exposure: Sequence[Samples], failures: Sequence[Samples], end: float) -> None:
        length = min(self._source.every, _LONGEST_STEP_SECONDS)
        steps: defaultdict[int, _Step] = defaultdict(_Step)
        for key, answer in (("exposure", exposure), ("failures", failures)):
            for sample in sorted(self._good_samples(key, answer)):
                getattr(steps[math.floor((end - sample[0]) / length)], key).append(sample)
        for number in sorted(steps, reverse=True):
            self._count_step(steps[number])
        self._add_quiet_rows()
        self._drop_ended(end)

    def unwatched(self) -> str | None:
        """A series whose exposure grows while its failure counter is missing."""
        for name, counter in self._exposure.items():
            if counter.waiting and all(
                self._failures[watcher].is_missing(counter.at)
                for watcher in self._watchers.of(name)
            ):
                return name
        return None

    def _good_samples(self, key: str, answer: Sequence[Samples]) -> Iterator[Sample]:
        """Those that have not been counted yet. A bad value counts as a missing sample."""
        query = getattr(self._position, key)
        limit, wanted = (MAX_COUNT, "a count") if key == "failures" else (MAX_TIME, "a total")
        for series in answer:
            name = series_name(series.labels)
            counter = query.counters.get(name)
            points = []
            for moment, value in series.points:
                if moment <= (counter.at if counter else query.since):
                    continue
                if 0 <= value <= limit and (key == "exposure" or value.is_integer()):
                    points.append((moment, value))
                elif name not in query.faulty:
                    query.faulty.append(name)
                    cause = f"the {key} query gives {value:g}, which is not {wanted} of {key}"
                    self.problems.append((name, f"{cause}; such samples are passed over"))
            if points:
                self._sampled[key, name] = [moment for moment, _ in points]
                if counter is None:
                    self._new[key, name] = Samples(series.labels, points)
            yield from ((moment, name, value) for moment, value in points)

    def _count_step(self, step: _Step) -> None:
        continued: list[Counter] = []
        for moment, name, value in step.exposure:
            if name not in self._exposure:
                self._exposure[name] = self._new_exposure(name, continued)
            else:
                self._resume_exposure(self._exposure[name], moment, value, continued)
            counter = self._exposure[name]
            if value < counter.value and self._is_exposure_dip(counter, moment, value):
                if value >= _SMALL_DIP * counter.value:
                    value = counter.value  # It counts on once it has passed its highest value.
                elif not self._lowers("exposure", name, moment, value):
                    continue
            elif value < counter.value:
                self._restarted[name] = counter
            counter.dipped_at = 0.0
            counter.waiting += counter.advance(moment, value)
        found: defaultdict[str, int] = defaultdict(int)
        has_names = any("__name__" in counter.labels for counter in self._failures.values())
        for moment, name, value in step.failures:
            if name not in self._failures:
                self._failures[name] = self._new_failures(name, continued)
                self._watchers.forget()
            counter = self._failures[name]
            if continued and counter.is_missing(moment):
                old = self._continued_failures(counter.labels, moment, value, continued)
                counter.value = old.value if old and old.at > counter.at else counter.value
            if has_names and not value and "__name__" not in counter.labels:
                self._clear_absent(counter, moment)
            if counter.value and self._missed_a_restart(counter, moment):
                counter.value = 0.0
            elif value < counter.value and counter.interval and counter.is_missing(moment):
                self._drop_unseen(name, moment)
            elif self._is_failure_dip(counter, value) and not self._lowers(
                "failures", name, moment, value
            ):
                continue
            counter.dipped_at = 0.0
            found[name] += int(counter.advance(moment, value))

        tested = {}
        for name, counter in self._exposure.items():
            if counter.waiting and not found.keys().isdisjoint(self._watchers.of(name)):
                tested[name], counter.waiting = counter.waiting, 0.0
        if any(found.values()):
            self._add_quiet_rows()
            self._add_rows(tested, {name: count for name, count in found.items() if count})
        else:  # Quiet steps are joined, or a long history would be very many events.
            for name, amount in tested.items():
                earlier, _ = self._quiet.get(name, (0.0, 0.0))
                self._quiet[name] = (earlier + amount, self._exposure[name].at)

    def _new_exposure(self, name: str, continued: list[Counter]) -> Counter:
        """A new series counts from 0, unless its first value was evidently reached earlier."""
        labels, points = self._new["exposure", name]
        moment, value = points[0]
        for old in self._ended_like("exposure", labels, moment):
            if (
                value >= old.value
                and old.could_grow(value - old.value, moment - old.at)
                and not old.could_grow(value, moment - old.at)
            ):  # It is the same counter with a new label, such as the next build's.
                continued.append(Counter(labels, moment, old.value, top_rate=old.top_rate))
                return continued[-1]
        rates = [(v1 - v0) / (t1 - t0) for (t0, v0), (t1, v1) in pairwise(points)]
        rate = max([0.0, *rates, *(counter.top_rate for counter in self._exposure.values())])
        query = self._position.exposure
        if rate and query.is_bounded and value > RATE_MARGIN * rate * (moment - query.since):
            return Counter(labels, moment, value)
        return Counter(labels, moment)

    def _new_failures(self, name: str, continued: Sequence[Counter]) -> Counter:
        labels, ((moment, value), *_) = self._new["failures", name]
        old = self._continued_failures(labels, moment, value, continued)
        return Counter(labels, moment, old.value if old else 0.0)

    def _resume_exposure(
        self, counter: Counter, moment: float, value: float, continued: list[Counter]
    ) -> None:
        """A rig that goes back to an earlier build has gone on counting under the other one."""
        if not counter.is_missing(moment):
            return
        for old in self._ended_like("exposure", counter.labels, moment):
            pace = counter if counter.top_rate else old
            is_its_own = pace.could_grow(value - counter.value, moment - old.at)
            if old.at > counter.at and counter.value < old.value <= value and not is_its_own:
                counter.value, counter.at = old.value, old.at
                continued.append(counter)

    def _continued_failures(
        self, labels: Mapping[str, str], moment: float, value: float, continued: Sequence[Counter]
    ) -> Counter | None:
        """The series from which this one counts on, if its exposure did the same."""
        if not any(self._labels.agree(labels, counter.labels) for counter in continued):
            return None
        ended = self._ended_like("failures", labels, moment)
        return next((old for old in ended if value >= old.value), None)

    def _ended_like(self, key: str, labels: Mapping[str, str], moment: float) -> list[Counter]:
        """The other series that stopped last before `moment`, of those that count the same."""
        subject = self._labels.subject(labels)
        ended = [
            counter
            for name, counter in getattr(self._position, key).counters.items()
            if counter.at < moment
            and counter.labels != labels
            and self._labels.subject(counter.labels) == subject
            and self._next_sample(key, name, moment) - moment >= 0.9 * (counter.interval or 1)
        ]
        return sorted(ended, key=lambda counter: counter.at)[-1:]

    def _next_sample(self, key: str, name: str, moment: float) -> float:
        moments = self._sampled.get((key, name), [])
        index = bisect_left(moments, moment)
        return moments[index] if index < len(moments) else math.inf

    def _clear_absent(self, zero: Counter, moment: float) -> None:
        """In `a or 0 * b`, the 0 is a series without a name. It says that `a` has started anew."""
        for name, counter in self._failures.items():
            is_named = counter.value and "__name__" in counter.labels
            is_absent = is_named and self._next_sample("failures", name, moment) > moment
            if is_absent and zero.labels.items() <= counter.labels.items():
                counter.value = 0.0

    def _is_exposure_dip(self, counter: Counter, moment: float, value: float) -> bool:
        """Whether it fell to a value too high for a restart, as a sum or a stepped clock does."""
        # An expression repeats the last sample for a while, so that may be older than it seems.
        sampled_at = max(counter.changed_at, counter.at - LOOKBACK_SECONDS)
        is_slight = value >= _SMALL_DIP * counter.value
        return is_slight or not counter.could_grow(value, moment - sampled_at)

    def _is_failure_dip(self, counter: Counter, value: float) -> bool:
        """Whether it lost less than half of its count, while its test time did not restart."""
        return counter.value / 2 < value < counter.value and not any(
            exposure.restarted_at >= counter.at - LOOKBACK_SECONDS
            and self._labels.agree(counter.labels, exposure.labels)
            for exposure in self._restarted.values()
        )

    def _lowers(self, key: str, name: str, moment: float, value: float) -> bool:
        """Pass over a short dip. If it lasts, report it and count on from it."""
        counter = getattr(self._position, key).counters[name]
        counter.dipped_at = counter.dipped_at or moment
        if moment - counter.dipped_at < _LASTING_DIP_SECONDS:
            return False
        cause = (
            f"the {key} fell from {counter.value:g} to {value:g}, which is too high for "
            "a restart; if the queries add counters up, failures may be miscounted"
        )
        self.problems.append((name, cause))
        counter.value = value
        return True

    def _missed_a_restart(self, failures: Counter, moment: float) -> bool:
        """Whether a scrape that lacked this series showed that its process had restarted.

        Many counters appear only with their first failure, and so come back without a fall.
        """
        return self._share_timestamps and any(
            failures.at < exposure.restarted_at < moment
            and all(failures.labels.get(k) == exposure.labels.get(k) for k in ("job", "instance"))
            and self._labels.agree(failures.labels, exposure.labels)
            for exposure in self._restarted.values()
        )

    def _drop_unseen(self, watcher: str, moment: float) -> None:
        """A failure counter restarted while it was absent, so it may have lost some failures.

        Exposure that restarted with it has lost the same time, and so is still right.
        """
        last_seen = self._failures[watcher].at
        if moment - last_seen <= _SHORTEST_GAP_SECONDS:
            return
        for name, counter in self._exposure.items():
            went_on = counter.waiting and counter.restarted_at <= last_seen
            if went_on and watcher in self._watchers.of(name):
                self._drop(name, f"{watcher} was missing and then restarted")

    def _drop_ended(self, end: float) -> None:
        for name, counter in self._exposure.items():
            if counter.waiting and end - counter.at > LOOKBACK_SECONDS:
                watchers = (self._failures[watcher] for watcher in self._watchers.of(name))
                if all(watcher.is_missing(counter.at) for watcher in watchers):
                    self._drop(name, "the series ended while it had no failure counter")
        for counters in (self._failures, self._exposure):
            for name in [name for name, c in counters.items() if end - c.at > _FORGET_SECONDS]:
                del counters[name]
                self._watchers.forget()

    def _drop(self, name: str, why: str) -> None:
        counter = self._exposure[name]
        cause = f"{why}, so the failures in an exposure of {counter.waiting:g} are not known"
        self.problems.append((name, f"{cause}; that exposure does not count"))
        counter.waiting = 0.0

    def _add_quiet_rows(self) -> None:
        for name, (amount, moment) in sorted(self._quiet.items(), key=lambda item: item[1][1]):
            self.rows.append(self._row(self._exposure[name].labels, moment, amount, 0))
        self._quiet.clear()

    def _add_rows(self, tested: Mapping[str, float], found: Mapping[str, int]) -> None:
        """The rows of a step with failures.

        The project's test time is one line, on which the rigs of a step lie end to end. They go in
        order of their failure rate, so the step ends with its failures. The other way round, the
        time of all the rigs that did not fail would look like a quiet stretch after them.
        """
        owned: defaultdict[str | None, list[str]] = defaultdict(list)
        for watcher in found:
            owners = [name for name in tested if watcher in self._watchers.of(name)]
            owned[owners[0] if len(owners) == 1 else None].append(watcher)
        rates = {name: sum(found[w] for w in owned[name]) / tested[name] for name in tested}
        for name in sorted(tested, key=rates.__getitem__):
            counter = self._exposure[name]
            self.rows.append(self._row(counter.labels, counter.at, tested[name], 0))
            self._add_failure_rows(owned[name], found, counter.labels)
        self._add_failure_rows(owned[None], found, {})

    def _add_failure_rows(
        self, names: Iterable[str], found: Mapping[str, int], inherited: Mapping[str, str]
    ) -> None:
        for name in names:
            counter = self._failures[name]
            self.rows.append(self._row({**inherited, **counter.labels}, counter.at, 0, found[name]))

    def _row(self, labels: Mapping[str, str], moment: float, exposure: float, count: int) -> Row:
        carried = self._labels.carried(labels)
        kind = "failure" if count else "progress"
        return carried | {
            "event": kind,
            "exposure": exposure,
            "failures": count,
            "timestamp": moment,
        }
