"""The `sequential` release rule: ready on enough evidence, and until there is evidence against.

While the true rate is 1.3 times the target or more, it ever says ready with a chance of at most
`risk`. The test is in `release.martingale`, and a `Monitor` runs it. This file reports on it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from srgm_stream.domain.amounts import counted, figure
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.release.finding import NOTHING_NEEDED, Finding, within_fault_limit
from srgm_stream.release.martingale.outlook import LIKELY, Outlook
from srgm_stream.release.martingale.readiness import Withdrawal
from srgm_stream.release.monitor import Monitor, Present
from srgm_stream.release.record import ScopeRecord
from srgm_stream.release.wording import Wording

_BURSTY = 2.0  # From this burst size on, the reason mentions bursts.
_HOPELESS = 0.25  # With a lower chance, the target is called out of reach.
_DOUBTFUL = 0.8  # With a lower one, the outlook leads with the chance.


def judge(record: ScopeRecord, present: Present, settings: Settings) -> Finding:
    """What the monitor's test says, and how much more testing to expect."""
    monitor, words = record.monitor, Wording(settings)
    readiness, first, intensity = monitor.readiness, monitor.first_ready_at, present.live.intensity
    assert readiness is not None
    if readiness.met:
        return Finding(True, _met(words, *monitor.knots()), first, NOTHING_NEEDED, 0.0)
    silence = monitor.silence_needed()
    if intensity is None:
        return Finding(False, words.untested(), failure_free_needed=silence)
    risen = present.regression.active
    if readiness.withdrawal and monitor.is_recent(readiness.withdrawal.time):
        reason, risen = _withdrawn(words, readiness.withdrawal), True
    elif record.failures:
        reason = _unmet(words, intensity.value, readiness.bursts.measured)
    else:
        reason = (
            f"No failure has been seen, but {words.time(record.exposure)} of testing is too "
            f"little to show that the rate meets {words.goal}."
        )
    if risen:
        text = (
            f"The failure rate has just risen, so no trend can be drawn; {words.settles(silence)}."
        )
        return Finding(False, reason, first, None, silence, text)
    outlook = monitor.outlook(present.curves, silence)
    text = f"{_outlook(words, outlook, silence)}; {words.settles(silence)}."
    return Finding(False, reason, first, outlook.needed, silence, text, outlook.chance)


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


def _met(words: Wording, times: Floats, totals: Floats) -> str:
    """Names the latest stretch of testing that speaks most clearly for the release."""
    spans, found = times[-1] - times[:-1], totals[-1] - totals[:-1]
    allowed = spans * words.target
    support = (allowed - found) / np.sqrt(allowed + found + 1)
    best = int(support.argmax())
    if support[best] <= 0:
        return f"The failure rate was shown to meet {words.goal}, and has not clearly risen."
    return (
        f"The failure rate meets {words.goal}: {counted(int(found[best]), 'failure')} in the last "
        f"{words.time(spans[best])}, where the target allows {figure(allowed[best])}."
    )


def _withdrawn(words: Wording, withdrawal: Withdrawal) -> str:
    when = f"in {words.time(withdrawal.exposure)}" if withdrawal.exposure else "at once"
    return (
        f"Readiness was withdrawn after {words.time(withdrawal.time)} of testing, when "
        f"{counted(withdrawal.failures, 'failure')} came {when}, too many for {words.goal}."
    )


def _unmet(words: Wording, intensity: float, burst: float) -> str:
    rate, multiple = words.rate(intensity), intensity / words.target
    if multiple >= 1.15:
        times = figure(multiple, 2)
        # Against a target of 1, the rate and the multiple are the same figure.
        start = "" if rate.startswith(f"{times} ") else f"{rate}, which is "
        return f"The failure rate is about {start}{times} times {words.goal}."
    if multiple >= 0.9:
        return f"The failure rate is about {rate}, too close to {words.goal} to call it met."
    cause = "failures come in bursts, so " if burst >= _BURSTY else ""
    return (
        f"The failure rate is about {rate}, better than {words.goal}, but {cause}"
        "the quiet has been too short to rule out luck."
    )


def _outlook(words: Wording, outlook: Outlook, silence: float) -> str:
    needed, chance = outlook
    too_early = "too early to tell how much more testing is needed"
    if chance is None or (needed is None and chance >= LIKELY):
        return f"It is {too_early}"
    lead = f"The chance of reaching the target is {words.chance(chance)}"
    if needed is None:
        if chance < _HOPELESS:
            return f"{lead}, so on the present trend it is out of reach"
        return f"{lead}, so it is {too_early}"

    def rough(time: float) -> str:
        """Two digits, but no wait may look shorter than the silence beside it."""
        return words.time(time, 2) if time > 1.06 * silence else words.silence(silence)

    lower, value = needed.lower or 0.0, rough(needed.value)
    if needed.upper is None:
        spread = f" (at least {rough(lower)})" if rough(lower) != value else ""
    else:
        ends = rough(lower), rough(needed.upper)
        spread = f" ({ends[0]} to {ends[1]})" if ends[0] != ends[1] else ""
    wait = f"about {value} more{spread} will be needed"
    if chance < _DOUBTFUL:
        return f"{lead}, since the rate may level off first. If it gets there, {wait}"
    return f"If the trend holds, {wait}, and the chance of getting there is {words.chance(chance)}"
