"""How a project's settings apply to its ledger."""

import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.pauses import Pauses
from srgm_stream.domain.settings import RigSettings, Settings
from srgm_stream.domain.units import seconds_in
from srgm_stream.engine.facts.facts import Limits
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.engine.selection import matches
from srgm_stream.formats import parse_timestamp

_PLAIN_RIG = RigSettings()


@dataclass(frozen=True, slots=True)
class Counting:
    """All that decides how rows become points. When any of it changes, the timelines are redone."""

    grouped: bool
    tracks_faults: bool
    reports_fixes: bool
    anonymous_fixes: bool = False
    ignore_repeats: bool = False
    unit_seconds: float | None = None  # None where a run is one unit, or nothing is converted
    start: float | None = None
    until_time: float = math.inf
    until_timestamp: float = math.inf
    max_step: float = math.inf
    real_seconds: float | None = None  # the length of the unit, if it is a unit of time
    main: str = "main"  # the main branch, which the project fills in from the facts
    incidents: bool = False
    pauses: Pauses = field(default_factory=Pauses)
    rigs: tuple[tuple[str, RigSettings], ...] = ()

    @property
    def accelerates(self) -> bool:
        return any(rig.acceleration != 1 for _, rig in self.rigs)

    def rig(self, name: str | None) -> RigSettings:
        """The settings under the rig's own name, or else under the first pattern that fits."""
        return _PLAIN_RIG if name is None or not self.rigs else _settings_of_rig(name, self.rigs)


@lru_cache(maxsize=4096)
def _settings_of_rig(name: str, rigs: tuple[tuple[str, RigSettings], ...]) -> RigSettings:
    fitting = (settings for pattern, settings in rigs if matches(name, (pattern,)))
    return dict(rigs).get(name) or next(fitting, _PLAIN_RIG)


def resolved(given: Settings, ledger: Ledger) -> Settings:
    """The settings, with the defaults that depend on the data filled in."""
    reports, limit = ledger.from_reports, given.max_open_faults
    unit = "day" if ledger.clock == "timestamp" else "unit"
    if reports or ledger.on_heartbeats:
        unit = "hour"
    return replace(
        given,
        unit=given.unit or unit,
        repeats=given.repeats or ("ignore" if reports else "count"),
        max_open_faults=0 if limit is None and reports else limit,
    )


def limits_for(project: str, settings: Settings, ledger: Ledger, until: str | None) -> Limits:
    """Raises InputError if the settings don't suit the project's clock."""
    date = _cut(until, settings)[1]
    if ledger.clock != "timestamp":
        if date < math.inf and all(map(math.isnan, ledger.stamps)):
            raise InputError(f"--until must be a number: project '{project}' has no dates")
        return Limits(date)
    if not ledger.on_heartbeats:
        return Limits()
    unit = seconds_in(settings.unit or "")
    gap = settings.max_gap and settings.max_gap * unit
    return Limits(math.inf, gap, (settings.max_step or math.inf) * unit)


def counting_for(settings: Settings, ledger: Ledger, until: str | None) -> Counting:
    """Raises InputError if the settings don't suit the project's clock."""
    zone, calendar = ZoneInfo(settings.timezone), ledger.clock == "timestamp"
    converted = calendar or (ledger.from_reports and settings.unit != "report")
    real_seconds, incidents = None, settings.count == "incidents"
    with nullcontext() if converted else suppress(InputError):
        real_seconds = seconds_in(settings.unit or "")
    until_time, until_timestamp = _cut(until, settings)
    return Counting(
        grouped=ledger.grouped or (incidents and ledger.clock == "exposure"),
        tracks_faults=ledger.reports_fixes or bool(ledger.fingerprints),
        reports_fixes=ledger.reports_fixes,
        anonymous_fixes=ledger.decisions.anonymous_fixes,
        ignore_repeats=settings.repeats == "ignore",
        unit_seconds=real_seconds if converted else None,
        start=parse_timestamp(settings.start, zone) if calendar and settings.start else None,
        until_time=until_time,
        until_timestamp=until_timestamp if calendar else math.inf,
        max_step=settings.max_step or math.inf,
        real_seconds=real_seconds,
        incidents=incidents,
        pauses=Pauses.of(settings.pauses, settings.timezone),
        # Calendar time passes for the project, and is no rig's own.
        rigs=() if calendar and not ledger.on_heartbeats else tuple(settings.rigs.items()),
    )


def _cut(until: str | None, settings: Settings) -> tuple[float, float]:
    """The test time and the date at which to stop. One or both are infinite."""
    if until is None:
        return math.inf, math.inf
    try:
        time = float(until)
    except ValueError:
        return math.inf, parse_timestamp(until, ZoneInfo(settings.timezone))
    if not time >= 0:
        raise InputError("--until must be a test time of 0 or more")
    return time, math.inf
