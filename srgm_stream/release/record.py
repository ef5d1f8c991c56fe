"""What a release rule is given."""

from collections.abc import Callable
from dataclasses import dataclass

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.release.finding import OwnRecord
from srgm_stream.release.monitor import Monitor


@dataclass(frozen=True, slots=True)
class ScopeRecord:
    """One scope's testing so far."""

    monitor: Monitor  # It has seen every point.
    history: Callable[[], History]  # Its cost grows with the history, so few rules call it.
    failures: int
    exposure: float
    own: OwnRecord | None = None  # None where the input names no builds
    own_history: Callable[[], History] | None = None  # that of the candidate alone

    @classmethod
    def of(
        cls, history: History, settings: Settings, own: OwnRecord | None = None
    ) -> "ScopeRecord":
        """The record of a whole history."""
        monitor = Monitor.after(history, settings)
        return cls(monitor, lambda: history, history.failures, history.exposure, own)
