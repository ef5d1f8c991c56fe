"""A project's settings. Each field is a YAML key and a flag, and its description is the help."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct, field
from msgspec.structs import replace

Positive = Annotated[float, Meta(ge=1e-15, le=1e15)]
Chance = Annotated[float, Meta(gt=0, lt=1)]


def _help(text: str) -> Meta:
    return Meta(description=text)


Risk = Annotated[float, Meta(ge=1e-6, le=0.5)]
FaultLimit = Annotated[int, Meta(ge=0)]
RuleName = Literal["sequential", "bound", "demonstration"]

TEST_LENGTH_ROUNDING = 1e-5  # A test length is typed with a few digits only.
# Fields that the program fills in. They are neither keys nor flags.
DERIVED = ("borrowed", "borrowing_note", "effort_columns")


class Requirement(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A target for part of the failures. A filter holds patterns, in which case is ignored."""

    severity: tuple[str, ...] = ()
    component: tuple[str, ...] = ()
    rig: tuple[str, ...] = ()
    target_intensity: Positive | None = None
    target_reliability: Chance | None = None
    target_mttf: Positive | None = None
    max_open_faults: FaultLimit | None = None
    test_length: Positive | None = None
    # These are the project's, unless they are set.
    mission_time: Positive | None = None
    risk: Risk | None = None
    release_rule: RuleName | None = None
    burst_size: Annotated[float, Meta(ge=1, le=1000)] | None = None


class RigSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What is known of the rigs whose names fit a pattern."""

    acceleration: Annotated[float, Meta(gt=0, le=1e6)] = 1.0
    devices: Annotated[int, Meta(ge=1, le=1_000_000)] = 1


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How one project is assessed. None means "not set", or "chosen from the data"."""

    unit: Annotated[
        str | None,
        _help(
            "Name of the time unit. Timestamps and reports' durations are converted to second, "
            "minute, hour, day or week; with 'report', each test run is one unit. "
            "[default: hour for reports and heartbeats, day for timestamps]"
        ),
    ] = None
    target_intensity: Annotated[
        Positive | None, _help("Release target: at most this many failures per unit.")
    ] = None
    target_reliability: Annotated[
        Chance | None, _help("Release target: at least this chance of no failure in a mission.")
    ] = None
    target_mttf: Annotated[
        Positive | None, _help("Release target: at least this mean time to failure.")
    ] = None
    release_rule: Annotated[RuleName, _help("How readiness is decided.")] = "sequential"
    risk: Annotated[
        Risk,
        _help("Accepted chance of ever saying ready at 1.3 times the target intensity or more."),
    ] = 0.05
    max_open_faults: Annotated[
        FaultLimit | None,
        _help("Not ready while more known faults are unfixed. [default: 0 for reports, else none]"),
    ] = None
    requirements: Annotated[
        dict[str, Requirement],
        _help(
            "A named target for part of the failures, such as "
            "'critical: severity=crash,hang target_mttf=500 risk=0.1'. Repeat it for more."
        ),
    ] = field(default_factory=dict)
    candidate: Annotated[
        str | None, _help("The build that the verdict is about. [default: the last to appear]")
    ] = None
    candidate_factor: Annotated[
        Annotated[float, Meta(gt=1, le=1e6)] | Literal["none"],
        _help(
            "The candidate's own test time must rule out this multiple of the target intensity; "
            "'none' asks only that it has been tested."
        ),
    ] = 5.0
    burst_size: Annotated[
        Annotated[float, Meta(ge=1, le=1000)] | None,
        _help("Mean failures in a burst; 1 means independent. [default: learnt from the data]"),
    ] = None
    max_step: Annotated[
        Positive | None,
        _help("The longest plausible step of test time. [default: judged from the other steps]"),
    ] = None
    max_gap: Annotated[
        Positive | None,
        _help(
            "A longer gap between a rig's events is no test time. "
            "[default: three of that rig's usual gaps]"
        ),
    ] = None
    max_age: Annotated[
        Positive | None, _help("Seconds without new test time after which ready is withheld.")
    ] = None
    min_tests_run: Annotated[
        float,
        Meta(ge=0, le=1),
        _help("The share of the usual tests that the candidate must have run."),
    ] = 0.95
    count: Annotated[
        Literal["failures", "incidents"],
        _help("With 'incidents', a run with any new failure counts once."),
    ] = "failures"
    max_flaky: Annotated[
        FaultLimit | None,
        _help("The most tests that may have both failed and passed on the candidate."),
    ] = None
    main_branch: Annotated[
        str | None,
        _help(
            "The branch that the project's verdict is about. "
            "[default: main, master or trunk if seen, else the first]"
        ),
    ] = None
    watch_branches: Annotated[
        tuple[str, ...], _help("Patterns of other branches that get metrics and alerts.")
    ] = ()
    test_length: Annotated[
        Positive | None, _help("The planned test time under the demonstration rule.")
    ] = None
    rigs: Annotated[
        dict[str, RigSettings],
        _help("By pattern, a rig's acceleration and devices, such as 'hot-*: acceleration=4'."),
    ] = field(default_factory=dict)
    pauses: Annotated[
        tuple[str, ...], _help("Dates on which nobody tested, such as 2026-08-01/2026-08-21.")
    ] = ()
    fix_effectiveness: Annotated[
        float, Meta(gt=0, le=1), _help("The share of a fault's rate that its fix removes.")
    ] = 0.7
    covariates: Annotated[
        tuple[str, ...], _help("Columns or keys that hold each period's test effort.")
    ] = ()
    mission_time: Annotated[Positive, _help("The test time that reliability refers to.")] = 1.0
    horizon: Annotated[
        Positive | None, _help("Length of the forecast window. [default: from the data]")
    ] = None
    confidence: Annotated[Chance, _help("Two-sided level of every interval.")] = 0.95
    models: Annotated[tuple[str, ...], _help("Models to fit: names, 'all' or 'none'.")] = ("all",)
    period: Annotated[Positive | None, _help("Step of the AR model. [default: from the data]")] = (
        None
    )
    forgetting: Annotated[float, Meta(gt=0, le=1), _help("The AR model's forgetting factor.")] = (
        0.56
    )
    change_points: Annotated[
        Annotated[int, Meta(ge=0, le=50)] | Literal["auto"],
        _help("How many change points to fit, or 'auto'."),
    ] = "auto"
    min_segment: Annotated[int, Meta(ge=2), _help("Fewest failures between change points.")] = 10
    similar_rate: Annotated[
        Positive | None, _help("Detection rate b borrowed from an earlier project.")
    ] = None
    similar: Annotated[
        str | None, _help("File of an earlier project, to borrow its detection rate.")
    ] = None
    similar_project: Annotated[
        str | tuple[str, ...] | None,
        _help("Earlier releases among the same projects, to borrow the shape of their curves."),
    ] = None
    groups: Annotated[int, Meta(ge=2), _help("Points for the Shooman estimators.")] = 2
    compression: Annotated[Positive, _help("Field time per unit of test time.")] = 1.0
    correction_rate: Annotated[
        Positive | None,
        _help("Faults corrected per unit of debugging time. [default: the pace so far]"),
    ] = None
    earlier_k: Annotated[
        Positive | None, _help("Shooman's K of an earlier project, for a first MTTF.")
    ] = None
    earlier_errors: Annotated[Positive | None, _help("Total errors of that earlier project.")] = (
        None
    )
    size_ratio: Annotated[Positive, _help("This project's code size over the earlier one's.")] = 1.0
    repeats: Annotated[
        Literal["ignore", "count"] | None,
        _help(
            "Whether a fingerprint that is still open counts as a new failure. "
            "[default: ignore for reports, else count]"
        ),
    ] = None
    start: Annotated[
        str | None, _help("Time zero of a project on timestamps. [default: its first event]")
    ] = None
    timezone: Annotated[str, _help("Zone of timestamps that name none.")] = "UTC"
    wall_clock: Annotated[
        bool, _help("In the daemon, let calendar time pass while the project's source is healthy.")
    ] = False
    archived: Annotated[
        bool, _help("In the daemon, keep the project but leave it out of metrics and alerts.")
    ] = False
    # What `similar_project` lends: some numbers for each earlier release, in this project's unit.
    borrowed: tuple[tuple[float, ...], ...] = ()
    borrowing_note: str | None = None  # why an earlier release could not be used

    @property
    def target(self) -> float | None:
        """The highest constant intensity that meets every target, or None without a target."""
        limits = []
        if self.target_intensity is not None:
            limits.append(self.target_intensity)
        if self.target_reliability is not None:
            limits.append(-math.log(self.target_reliability) / self.mission_time)
        if self.target_mttf is not None:
            limits.append(1 / self.target_mttf)
        return min(limits, default=None)

    def of_requirement(self, requirement: Requirement) -> "Settings":
        """A requirement has its own targets and limits, and inherits what else it leaves unset."""
        return replace(
            self,
            target_intensity=requirement.target_intensity,
            target_reliability=requirement.target_reliability,
            target_mttf=requirement.target_mttf,
            max_open_faults=requirement.max_open_faults,
            test_length=requirement.test_length,
            mission_time=requirement.mission_time or self.mission_time,
            risk=requirement.risk or self.risk,
            release_rule=requirement.release_rule or self.release_rule,
            burst_size=requirement.burst_size or self.burst_size,
            requirements={},
        )
