"""One scope's online state: the live estimate, the sequential test and the regression signal."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from srgm_stream.domain.estimates import Live, Regression
from srgm_stream.domain.history import Floats, History
from srgm_stream.domain.settings import Settings
from srgm_stream.online import forecaster
from srgm_stream.online.bursts import BurstSize
from srgm_stream.online.cells import Cells
from srgm_stream.online.curves import Curves
from srgm_stream.online.drift import RateJump
from srgm_stream.release.copying import shallow_copy
from srgm_stream.release.martingale.outlook import Outlook, Start, look_ahead
from srgm_stream.release.martingale.readiness import Readiness

_LATELY = math.exp(0.1)  # A jump or a withdrawal is news until the test time has grown by a tenth.
_SILENCE_MARGIN = 1.01  # so that the silence is still enough when it is rounded to three digits
_DEPENDENCE = (
    2.0  # A run's outcome depends on that of the run before, as if in bursts of this size.
)
_BUSY = 8  # From this many failures in a cell on, the events of the next cell share one outlook.


def stated_burst_size(settings: Settings) -> float | None:
    """None where it is to be learnt from the data."""
    return settings.burst_size or (_DEPENDENCE if settings.count == "incidents" else None)


class Present(NamedTuple):
    """What a history says about its end, whatever the target."""

    live: Live
    curves: Curves | None  # the weighted curves behind `live`; None without a failure
    regression: Regression


@dataclass(slots=True)
class _Snapshot(Start):
    """The sequential test at the end of a busy cell. Copies of a monitor share its outlook."""

    failures: int  # in all
    cell_failures: int
    outlook: Outlook | None = None  # worked out when it is first asked for

    def stands_for(self, failures: int) -> bool:
        """Whether it may stand in for the present, which has so many failures in all.

        The point that ends a cell is often tried on a copy first, whose snapshot is then lost. And
        after twice the failures of the last cell, the open cell is unlike it.
        """
        return 2 <= failures - self.failures < 2 * self.cell_failures


class Monitor:
    """Follows a sorted history point by point, in constant time and space.

    `update` keeps only running sums and the sequential tests. Curves are weighed in `estimate`.

    >>> monitor = Monitor(Settings(target_intensity=1, unit="day"), grouped=True)
    >>> for day, failures in enumerate([9, 7, 6, 4, 3, 3, 1, 2, 1, 0, 1] + [0] * 9, start=1):
    ...     monitor.update(day, failures)
    >>> present = monitor.estimate()
    >>> monitor.ready, present.live.intensity.upper < 1, present.regression.active
    (True, True, False)
    """

    __slots__ = (
        "_cells", "_drift", "_drift_bursts", "_drift_time", "_grouped", "_jumps", "_settings",
        "_snapshot", "_time", "first_ready_at", "jumped_at", "largest_count", "readiness",
    )  # fmt: skip

    def __init__(self, settings: Settings, grouped: bool) -> None:
        self._settings = settings
        self._grouped = grouped
        self._time = 0.0
        self._cells = Cells(grouped)
        self._drift = RateJump(grouped=grouped)
        self._drift_bursts = BurstSize()
        self._drift.burst_size = self._drift_bursts.cautious
        self._drift_time = 0.0
        self._jumps = 0
        self.jumped_at: float | None = None
        # It runs under every rule, since each of them asks it how the failures cluster.
        target = settings.target
        size, incidents = stated_burst_size(settings), settings.count == "incidents"
        self.readiness = Readiness(target, settings.risk, size, incidents) if target else None
        self.largest_count = 0
        self.first_ready_at: float | None = None
        self._snapshot: _Snapshot | None = None

    @classmethod
    def after(cls, history: History, settings: Settings) -> "Monitor":
        """A monitor that has seen every point of the history."""
        monitor = cls(settings, history.grouped)
        for time, failures in zip(history.times.tolist(), history.counts.tolist(), strict=True):
            monitor.update(time, failures)
        return monitor

    @property
    def ready(self) -> bool:
        """Whether the sequential rule is met at present."""
        return self.readiness is not None and self.readiness.met

    @property
    def bursts(self) -> BurstSize:
        """How the failures cluster, on the scale of the target where there is one."""
        return self.readiness.bursts if self.readiness else self._drift_bursts

    def copy(self) -> "Monitor":
        """A monitor in the same state, whose updates leave this one as it is."""
        twin = shallow_copy(self)
        twin._cells = self._cells.copy()
        twin._drift = self._drift.copy()
        twin._drift_bursts = shallow_copy(self._drift_bursts)
        twin.readiness = self.readiness and self.readiness.copy()
        return twin

    def update(self, time: float, failures: int, blocked: bool = False) -> None:
        """Take the next point. While `blocked` by open faults, it is not the first ready one."""
        cells, readiness = self._cells, self.readiness
        if self._grouped:
            cells.failures += failures
            if readiness:
                readiness.count(time, failures)
        else:
            while time > cells.end:
                # The test gets each new burst size at the same time, whatever points lie between.
                if readiness:
                    readiness.reach(cells.end, 0)
                self._close_cell(cells.end, time)
            if cells.end == math.inf and failures and time > forecaster.INSTANT:
                cells.start(time)
            cells.failures += failures
            if readiness:
                readiness.reach(time, failures)
        if failures or self._grouped:
            if failures > self.largest_count:
                self.largest_count = failures
            drift = self._drift
            drift.update(failures, time - self._drift_time)
            self._drift_time = time
            if failures and drift.drift_detected:
                self._jumps += 1
                self.jumped_at = time
            if time >= cells.end and self._grouped and time > forecaster.INSTANT:
                self._close_cell(time)
        self._time = time
        if readiness and readiness.met and self.first_ready_at is None and not blocked:
            self.first_ready_at = time

    def estimate(self) -> Present:
        """The live estimate and the regression signal."""
        regression = Regression(self.is_recent(self.jumped_at), self._jumps, self.jumped_at)
        live, curves = forecaster.live(self.knots(), self._time, self._settings, regression.active)
        return Present(live, curves, regression)

    def knots(self) -> tuple[Floats, Floats]:
        """Some times from 0 to the present, and the failures up to each."""
        return self._cells.knots(self._time)

    def is_recent(self, time: float | None) -> bool:
        """Whether what happened at this test time is still news."""
        return time is not None and self._time <= time * _LATELY

    def silence_needed(self) -> float:
        """The further test time without a failure that would meet the sequential rule."""
        readiness = self.readiness
        assert readiness is not None and not readiness.met
        met_at = readiness.met_at() if self._grouped else self._met_in_silence_at()
        silence = max(_SILENCE_MARGIN * (met_at - self._time), 1e-9 * self._time)
        return readiness.silent_period_needed(silence) if self._grouped else silence

    def outlook(self, curves: Curves | None, silence: float) -> Outlook:
        """How much more testing the sequential rule will ask for, from the present `curves`.

        The simulation behind it is the costliest part of an assessment, and one more event among
        hundreds hardly moves it. So a busy history counts down from the outlook at the end of its
        last cell, 2.5 % of the test time ago at most. That too depends on the history alone.
        """
        readiness, saved, settings = self.readiness, self._snapshot, self._settings
        assert readiness is not None
        aim = readiness.target, settings.confidence
        if saved is not None and saved.stands_for(self._cells.failures):
            then = saved.exposure
            if saved.outlook is None:
                _, curves_then = forecaster.live(self._cells.knots(then), then, settings, False)
                saved.outlook = look_ahead(saved, curves_then, *aim)
            needed, elapsed = saved.outlook.needed, self._time - then
            if needed is None or needed.value > 4 * elapsed:  # Near the end, every event matters.
                return saved.outlook.after(elapsed, silence)
        bursts = readiness.bursts
        start = Start(readiness.capital, bursts.cautious, bursts.measured, self._time)
        return look_ahead(start, curves, *aim).after(0.0, silence)

    def _met_in_silence_at(self) -> float:
        """Between exact times the first empty cells still move the burst size, so it tries them."""
        assert self.readiness is not None
        cells, readiness = self._cells.copy(), self.readiness.copy()
        while cells.end < math.inf:
            readiness.reach(cells.end, 0)
            if readiness.met:
                break
            readiness.bursts.update(*cells.close(cells.end))
            if readiness.bursts.settled:
                break
        return readiness.met_at()

    def _close_cell(self, time: float, silent_until: float = 0.0) -> None:
        found, width = self._cells.close(time, silent_until)
        self._drift_bursts.update(found, width)
        self._drift.burst_size = self._drift_bursts.cautious
        if readiness := self.readiness:
            bursts, period = readiness.bursts, time - self._time if self._grouped else 0.0
            bursts.update(found, width, period)
            self._snapshot = None
            if found >= _BUSY and period * _BUSY < width and not readiness.met:
                capital, total = shallow_copy(readiness.capital), self._cells.failures
                self._snapshot = _Snapshot(
                    capital, bursts.cautious, bursts.measured, time, total, found
                )
