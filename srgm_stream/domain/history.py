"""A project's sorted failure history: the only input of the batch statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class FaultCounts:
    """The faults behind a history's failures, where fingerprints tell them apart.

    Each array has one entry for each of `names`. Dismissed failures are left out.
    """

    names: tuple[str, ...]
    first_seen: Floats  # test time
    occurrences: Ints  # failures that count towards the history
    is_open: NDArray[np.bool_]
    is_waived: NDArray[np.bool_]  # A fault that is neither open nor waived is fixed.
    repeats_count: bool  # False where a fault that is still open adds no further failure.


class HistorySource(NamedTuple):
    """The rows from which a history was read, and how. The engine needs them to check evidence."""

    ledger: Any
    settings: Any
    branch: str | None
    until: str | None


@dataclass(frozen=True, eq=False)
class History:
    """Failures over test time.

    `times` rises strictly, from 0 or later, and ends at the total test time. If `grouped`,
    `counts[i]` failures fell after `times[i - 1]` and up to `times[i]`; if not, they fell exactly
    at `times[i]`. A count may be 0, and a history may be empty.

    Where the source reports fixes, `fixed[i]` faults had been corrected by `times[i]` and
    `open_faults[i]` were known and unfixed. A history that was read from files keeps the `unit`
    and the `max_open_faults` that held there, as defaults for its assessment. `efforts[kind][i]`
    is the test effort of that kind which was spent in the period that ends at `times[i]`.

    >>> history = History.from_failure_times([2, 5, 5], exposure=8)
    >>> history.failures, history.exposure, history.until(4).failures
    (3, 8.0, 1)
    """

    times: Floats
    counts: Ints
    grouped: bool
    fixed: Ints | None = None
    open_faults: Ints | None = None
    unit: str | None = None
    max_open_faults: int | None = None
    efforts: Mapping[str, Floats] = field(default_factory=dict)
    test_runs: int = 0  # the reports whose durations make up the test time
    faults: FaultCounts | None = None  # as of the end, so a shortened history has none
    # A changed copy has none, since `dataclasses.replace` leaves this field out.
    origin: HistorySource | None = field(default=None, init=False, repr=False)

    @classmethod
    def from_failure_times(
        cls, times: Sequence[float] | Floats, exposure: float | None = None
    ) -> Self:
        """Build from the test time of each failure; `exposure` is the total, if it is longer."""
        points, counts = np.unique(_checked(times, "times"), return_counts=True)
        last = points[-1] if len(points) else 0.0
        if exposure is not None:
            if _checked([exposure], "exposure")[0] < last:
                raise InputError(f"exposure {exposure:g} is before the last failure, at {last:g}")
            if exposure > last:
                points, counts = np.append(points, exposure), np.append(counts, 0)
        return cls(points, counts.astype(np.int64), grouped=False)

    @classmethod
    def from_counts(cls, times: Sequence[float] | Floats, counts: Sequence[int] | Ints) -> Self:
        """Build from the end of each period and the failures in it."""
        ends, found = _checked(times, "times"), _checked(counts, "counts")
        if len(ends) != len(found):
            raise InputError(f"{len(ends)} times but {len(found)} counts")
        if np.any(np.diff(ends) <= 0):
            raise InputError("times must rise from each period to the next")
        if np.any(found % 1):
            raise InputError("counts must be whole numbers")
        return cls(ends, found.astype(np.int64), grouped=True)

    @property
    def exposure(self) -> float:
        """Total test time."""
        return float(self.times[-1]) if len(self.times) else 0.0

    @property
    def failures(self) -> int:
        """Total failures."""
        return int(self.counts.sum())

    def with_origin(self, origin: HistorySource) -> "History":
        twin = replace(self)
        object.__setattr__(twin, "origin", origin)
        return twin

    def until(self, time: float) -> "History":
        """What was known at `time`. Counts end at their last whole period."""
        past, origin = self._until(time), self.origin
        if origin is None or time >= self.exposure:
            return past if origin is None else past.with_origin(origin)
        # In a history of some builds only, or of accelerated rigs, the time is not the project's.
        is_whole = not (
            origin.settings.candidate or origin.settings.rigs or origin.ledger.has_branches
        )
        return (
            past.with_origin(origin._replace(until=repr(float(max(time, 0))))) if is_whole else past
        )

    def _until(self, time: float) -> "History":
        size = int(np.searchsorted(self.times, time, side="right"))
        past = self._head(size)
        if self.grouped or size == len(self.times) or time <= past.exposure:
            return past

        def carried(column: Ints | None) -> Ints | None:
            return None if column is None else np.append(column, column[-1] if size else 0)

        return replace(
            past,
            times=np.append(past.times, time),
            counts=np.append(past.counts, 0),
            fixed=carried(past.fixed),
            open_faults=carried(past.open_faults),
            efforts={kind: np.append(spent, 0.0) for kind, spent in past.efforts.items()},
        )

    def _head(self, size: int) -> "History":
        return replace(
            self,
            times=self.times[:size],
            counts=self.counts[:size],
            fixed=None if self.fixed is None else self.fixed[:size],
            open_faults=None if self.open_faults is None else self.open_faults[:size],
            efforts={kind: spent[:size] for kind, spent in self.efforts.items()},
            faults=self.faults if size == len(self.times) else None,
        )


def _checked(values: Sequence[float] | Floats | Ints, name: str) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.ndim != 1 or not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name} must be finite and not negative")
    return array
