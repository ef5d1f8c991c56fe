"""The assessment: a frozen value that the engine produces and the outputs only display."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from srgm_stream.domain.burn_down import BurnDown, EarlierRelease
from srgm_stream.domain.doubts import Doubt, Note
from srgm_stream.domain.estimates import Estimate, Fit, Live, Projection, Regression, Trend
from srgm_stream.domain.release import Blocker, Demonstrated, Release


@dataclass(frozen=True, slots=True)
class BuildSummary:
    """What one build has shown by itself."""

    build: str
    exposure: float
    failures: int
    intensity: Estimate | None
    versus_previous: Literal["worse", "better", "unclear"] | None
    first_at: float = 0.0  # the project's test time when the build appeared
    branch: str | None = None


@dataclass(frozen=True, slots=True)
class RigSummary:
    """One rig's test time and failures."""

    rig: str
    exposure: float
    failures: int
    outlier: bool = False  # It fails far more often than the other rigs.
    acceleration: float = 1.0  # `exposure` is the real test time multiplied by this.
    real_exposure: float = 0.0


@dataclass(frozen=True, slots=True)
class Assessment:
    """All that is known about one project."""

    project: str
    unit: str
    exposure: float
    failures: int
    open_faults: int | None
    live: Live
    release: Release
    regression: Regression
    trend: Trend | None
    models: Mapping[str, Fit]
    confidence: float
    mission_time: float
    flaky_tests: int = 0
    rejected: int = 0  # pieces of input that the daemon set aside
    refit_pending: bool = False  # `trend` and the batch models don't yet include the latest events
    demonstrated: Demonstrated | None = None
    builds: tuple[BuildSummary, ...] = ()  # in order of first appearance
    rigs: tuple[RigSummary, ...] = ()
    test_runs: int = 0  # the reports whose durations make up the test time
    projection: Projection | None = None  # as of the latest refit
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[Note, ...] = ()
    burn_down: BurnDown | None = None  # as of the latest refit, like the next
    earlier_releases: tuple[EarlierRelease, ...] = ()
    branch: str | None = None  # the branch that the verdict is about, where the input names any

    def to_dict(self) -> dict[str, Any]:
        """The object that `analyze --json` prints: plain values, never NaN."""
        return plain(self)

    def brief(self) -> dict[str, Any]:
        """The same object without its `models` and `builds`, for lists of projects."""
        names = (f.name for f in fields(self) if f.name not in ("models", "builds"))
        return {name: plain(getattr(self, name)) for name in names}


def plain(value: Any) -> Any:
    """Turn results into values that strict JSON can hold."""
    kind: type = type(value)
    # An answer holds about a thousand values, so the commonest types are dealt with first.
    if kind is float:
        return value if math.isfinite(value) else None
    if value is None or kind is str or kind is int or kind is bool:
        return value
    if kind is Estimate:
        pairs = ((name, getattr(value, name)) for name in _field_names(kind))
        known = {name: n for name, x in pairs if x is not None and (n := plain(x)) is not None}
        return known if "value" in known else None
    if names := _field_names(kind):
        result = {name: plain(getattr(value, name)) for name in names}
        if kind is Blocker:
            return {key: item for key, item in result.items() if item is not None}
        if kind is Fit:
            result.update(result.pop("details"))
        return result
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return plain(value.tolist()) if isinstance(value, np.generic | np.ndarray) else value


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(f.name for f in fields(kind) if f.name != "curve") if is_dataclass(kind) else ()
