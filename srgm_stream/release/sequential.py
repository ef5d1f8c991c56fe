"""The `sequential` release rule: ready on enough evidence, and until there is evidence against.

While the true rate is 1.3 times the target or more, it ever says ready with a chance of at most
`risk`. The test is in `release.martingale`, and a `Monitor` runs it. This file reports on it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.statements import Statement, stated
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, within_fault_limit
from srgm_stream.release.martingale.outlook import LIKELY
from srgm_stream.release.monitor import Monitor, Present
from srgm_stream.release.record import ScopeRecord


def judge(record: ScopeRecord, present: Present, settings: Settings) -> Finding:
    """What the monitor's test says, and how much more testing to expect."""
    monitor = record.monitor
    readiness, first, intensity = monitor.readiness, monitor.first_ready_at, present.live.intensity
    assert readiness is not None
    if readiness.met:
        return Finding(True, _met(readiness.target, *monitor.knots()), first, NOTHING_NEEDED, 0.0)
    silence = monitor.silence_needed()
    if intensity is None:
        return Finding(False, stated("untested"), failure_free_needed=silence)
    risen = present.regression.active
    if readiness.withdrawal and monitor.is_recent(readiness.withdrawal.time):
        reason, risen = stated("withdrawn", **readiness.withdrawal._asdict()), True
    elif record.failures:
        reason = stated("unmet", intensity=intensity.value, burst=readiness.bursts.measured)
    else:
        reason = stated("too-little", exposure=record.exposure)
    if risen:
        return Finding(False, reason, first, None, silence, stated("risen"))
    needed, chance = monitor.outlook(present.curves, silence)
    if chance is None or (needed is None and chance >= LIKELY):
        outlook = stated("too-early")
    else:
        outlook = stated("trend", needed=needed, chance=chance, silence=silence)
    return Finding(False, reason, first, needed, silence, outlook, chance)


def first_met_at(history: History, settings: Settings) -> float | None:
    """None, since the monitor has kept that time and each finding gives it."""
    return None


def trace(
    history: History, looks: Sequence[float], settings: Settings
) -> Iterator[tuple[float, bool]]:
    """Readiness at every point."""
    monitor = Monitor(settings, history.grouped)
    columns = history.times, history.counts, within_fault_limit(history, settings)
    for time, failures, allowed in zip(*(column.tolist() for column in columns), strict=True):
        monitor.update(time, failures)
        yield time, monitor.ready and allowed


def _met(target: float, times: Floats, totals: Floats) -> Statement:
    """Names the latest stretch of testing that speaks most clearly for the release."""
    spans, found = times[-1] - times[:-1], totals[-1] - totals[:-1]
    allowed = spans * target
    support = (allowed - found) / np.sqrt(allowed + found + 1)
    best = int(support.argmax())
    if support[best] <= 0:
        return stated("still-met")
    return stated("met", failures=int(found[best]), exposure=float(spans[best]))
