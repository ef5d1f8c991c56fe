"""How a project's settings apply to its ledger."""

import math
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Requirement, Settings
from srgm_stream.domain.units import seconds_in
from srgm_stream.engine.facts.ledger import Ledger
from srgm_stream.formats import parse_timestamp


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
    max_gap: float | None = None


def resolved(given: Settings, ledger: Ledger) -> Settings:
    """The settings, with the defaults that depend on the data filled in."""
    reports, limit = ledger.from_reports, given.max_open_faults
    unit = "day" if ledger.clock == "timestamp" else "unit"
    if reports or (ledger.has_heartbeats and ledger.clock == "timestamp"):
        unit = "hour"
    return replace(
        given,
        unit=given.unit or unit,
        repeats=given.repeats or ("ignore" if reports else "count"),
        max_open_faults=0 if limit is None and reports else limit,
    )


def settings_of(requirement: Requirement, project: Settings) -> Settings:
    """A requirement has its own targets and limit, and inherits all else that it leaves unset."""
    return replace(
        project,
        target_intensity=requirement.target_intensity,
        target_reliability=requirement.target_reliability,
        target_mttf=requirement.target_mttf,
        max_open_faults=requirement.max_open_faults,
        mission_time=requirement.mission_time or project.mission_time,
        risk=requirement.risk or project.risk,
        release_rule=requirement.release_rule or project.release_rule,
        burst_size=requirement.burst_size or project.burst_size,
        test_length=requirement.test_length,
        requirements={},
    )


def counting_for(project: str, settings: Settings, ledger: Ledger, until: str | None) -> Counting:
    """Raises InputError if the settings don't suit the project's clock."""
    zone, calendar = ZoneInfo(settings.timezone), ledger.clock == "timestamp"
    converted = calendar or (ledger.from_reports and settings.unit != "report")
    until_time = until_timestamp = math.inf
    if until is not None:
        try:
            until_time = float(until)
        except ValueError:
            if not calendar:
                raise InputError(
                    f"--until must be a number: project '{project}' is not on timestamps"
                ) from None
            until_timestamp = parse_timestamp(until, zone)
        if not until_time >= 0:
            raise InputError("--until must be a test time of 0 or more")
    return Counting(
        grouped=ledger.grouped,
        tracks_faults=ledger.reports_fixes or bool(ledger.fingerprints),
        reports_fixes=ledger.reports_fixes,
        anonymous_fixes=ledger.decisions.anonymous_fixes,
        ignore_repeats=settings.repeats == "ignore",
        unit_seconds=seconds_in(settings.unit or "") if converted else None,
        start=parse_timestamp(settings.start, zone) if calendar and settings.start else None,
        until_time=until_time,
        until_timestamp=until_timestamp,
        max_step=settings.max_step or math.inf,
        max_gap=settings.max_gap,
    )
