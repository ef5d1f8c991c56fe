"""The `bound` release rule: ready when Goel-Okumoto's confidence bound clears every target.

The fitted intensity is λ(t) = a·b·exp(−b·t), and its upper bound is λ + z·√Var(λ), with the
variance from the Fisher information. The bound holds for one look at a curve that is truly
exponential, so this rule says ready earlier than `sequential`, and more often wrongly.
`models.curves.goel_okumoto` has the fit and its source.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import Statement, stated
from srgm_stream.models.curves import goel_okumoto
from srgm_stream.models.curves.exponential import GROWTH_LIMIT, Decay, Numbers, moments, solve_decay
from srgm_stream.models.fitting.bounds import normal_quantile, symmetric
from srgm_stream.models.fitting.sample import Sample, after_zero
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, within_fault_limit

if TYPE_CHECKING:  # These load SciPy, which this rule does not need.
    from srgm_stream.release.monitor import Present
    from srgm_stream.release.record import ScopeRecord

_BLOCK = 4096
_WIDTH_CLASSES = 16
# Waits to try, in units of 1/b. After the last, any intensity has underflowed to 0.
_WAITS = np.concatenate(([0.0], np.geomspace(1e-6, 2000, 127)))
_FRACTIONS = np.linspace(0, 1, 129)


def judge(record: "ScopeRecord", present: "Present", settings: Settings) -> Finding:
    """The finding on the whole history."""
    return finding(record.history(), settings)


def finding(history: History, settings: Settings) -> Finding:
    """The same from a history alone. `first_met_at` may know an earlier time than the present."""
    sample = Sample.of(history)
    if obstacle := goel_okumoto.obstacle(sample):
        return Finding(False, stated("no-curve", obstacle=obstacle), outlook=stated("no-fall"))
    found, z = goel_okumoto.estimate(sample), normal_quantile(settings.confidence)
    met = bool(_clears(found, sample.exposure, settings, z))
    bounds = [each[1:] for each in _bounds(found, settings, z) if each[0] == met]
    reason = stated("bound", bounds=bounds, met=met)
    if met:
        return Finding(True, reason, history.exposure, NOTHING_NEEDED)
    needed, outlook = _outlook(found, settings, z)
    return Finding(False, reason, exposure_needed=needed, outlook=outlook)


def trace(
    history: History, looks: Sequence[float], settings: Settings
) -> Iterator[tuple[float, bool]]:
    """Readiness at each look only, since each takes a fit."""
    for past in map(history.until, looks):
        allowed = bool(within_fault_limit(past, settings)[-1])
        yield past.exposure, allowed and finding(past, settings).met


def first_met_at(history: History, settings: Settings) -> float | None:
    """The first point of the history at which the rule, open faults included, said ready."""
    z = normal_quantile(settings.confidence)
    for time in _possibly_met(history, settings, z):
        sample = Sample.of(history.until(time))
        if goel_okumoto.obstacle(sample):
            continue
        if _clears(goel_okumoto.estimate(sample), time, settings, z):
            return time
    return None


def _clears(
    found: Decay, time: Numbers, settings: Settings, z: float, slack: float = 1.0
) -> NDArray[np.bool_]:
    """Whether each target is met by its own bound, with the intensity scaled by `slack`."""
    met = np.ones(np.shape(time), dtype=bool)
    if settings.target_intensity is not None or settings.target_mttf is not None:
        intensity, error = found.intensity(time)
        highest = slack * (intensity + z * intensity * error)
        if settings.target_intensity is not None:
            met &= highest <= settings.target_intensity
        if settings.target_mttf is not None:
            met &= highest <= 1 / settings.target_mttf
    if settings.target_reliability is not None:
        expected, error = found.expected(time, settings.mission_time)
        expected = slack * expected
        met &= np.exp(-expected) * (1 - z * expected * error) >= settings.target_reliability
    return met


def _bounds(found: Decay, settings: Settings, z: float) -> Iterator[tuple[bool, str, float, float]]:
    """For each target: whether it is met, its kind, the bound, and the target itself."""
    time = float(found.exposure)
    value, error = map(float, found.intensity(time))
    highest = value + z * value * error
    if (target := settings.target_intensity) is not None:
        yield highest <= target, "intensity", highest, target
    if (target := settings.target_mttf) is not None:
        yield highest <= 1 / target, "mttf", 1 / max(highest, 1e-300), target
    if (target := settings.target_reliability) is not None:
        expected, spread = found.expected(time, settings.mission_time)
        lowest = max(float(np.exp(-expected) * (1 - z * expected * spread)), 0.0)
        yield lowest >= target, "reliability", lowest, target


def _outlook(found: Decay, settings: Settings, z: float) -> tuple[Estimate | None, Statement]:
    """The further test time after which the present fit's bound clears the target."""
    if found.decay <= z * math.sqrt(found.variance):
        return None, stated("uncertain-fall")
    now, scale = float(found.exposure), float(found.exposure / found.decay)
    waits = scale * _WAITS
    for _ in range(2):
        first = max(int(_clears(found, now + waits, settings, z).argmax()), 1)
        wait = float(waits[first])
        waits = waits[first - 1] + (wait - waits[first - 1]) * _FRACTIONS
    # An error in ln λ moves the crossing by that error over b.
    needed = symmetric(wait, z * scale * float(found.intensity(now + wait)[1]))
    return needed, stated("curve-wait", wait=wait)


def _possibly_met(history: History, settings: Settings, z: float) -> Iterator[float]:
    """The times at which the rule may have said ready, found for many prefixes at once.

    Running sums give each prefix's fit. For counts, periods of like width stand in for each other
    at their root mean square, and lose only as much information as the narrowest of them. Both can
    only lower the bound, so no ready point is missed.
    """
    times, counts, _ = after_zero(history)
    if not counts.any():
        return
    widths = np.diff(times, prepend=0.0) if history.grouped else np.zeros_like(times)
    failures = counts.cumsum()
    mean_time = (counts * (times - widths / 2)).cumsum() / (np.maximum(failures, 1) * times)
    possible = (failures >= goel_okumoto.PARAMETERS) & (mean_time < GROWTH_LIMIT)
    if history.grouped:
        possible &= failures > counts[0]
    possible &= within_fault_limit(history, settings)[-len(times) :]
    members = counts[:, None] * _width_classes(widths, counts)
    held, squares = members.cumsum(axis=0), (members * np.square(widths)[:, None]).cumsum(axis=0)
    narrowest = np.where(members > 0, widths[:, None], np.inf).min(axis=0)
    (points,) = possible.nonzero()
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        n, now = failures[block], times[block]
        typical = np.sqrt(squares[block] / np.maximum(held[block], 1)) / now[:, None]
        shares, least = held[block] / n[:, None], narrowest / now[:, None]
        decay, _ = solve_decay(mean_time[block], typical, shares)
        mean, variance = moments(decay)
        variance -= (shares * least**2 * moments(decay[:, None] * least)[1]).sum(axis=1)
        found = Decay(n, now, decay, 1 / (n * np.maximum(variance, 1e-300)), mean)
        yield from now[_clears(found, now, settings, z, slack=1 - 1e-6)].tolist()


def _width_classes(widths: Floats, counts: Floats) -> NDArray[np.bool_]:
    """Which class each period is in, one column a class. Exact times have no class."""
    if not widths.any():
        return np.zeros((len(widths), 0), dtype=bool)
    logs = np.log2(widths)
    logs -= logs[counts > 0].min()
    classes = np.floor(logs / max(1.0, logs[counts > 0].max() / _WIDTH_CLASSES))
    return classes[:, None] == np.unique(classes[counts > 0])
