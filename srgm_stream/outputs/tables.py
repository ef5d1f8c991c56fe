"""The tables of requirements, builds, rigs and targets, for the pages and the terminal alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

from srgm_stream.domain import amounts
from srgm_stream.domain.amounts import MISSING, amount, counted, number, percent
from srgm_stream.domain.assessment import Assessment, BuildSummary
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.release import RequirementResult, TargetCost
from srgm_stream.outputs import answers, digest
from srgm_stream.outputs.wording import rough_amount

_COMPARISONS = {"worse": "bad", "better": "good", "unclear": "muted"}


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    detail: str = ""  # a second, smaller line
    tone: str = ""  # A cell with a tone is a verdict, and is drawn in that colour.


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    lead: str
    headings: tuple[str, ...]
    rows: list[tuple[Cell, ...]]

    @classmethod
    def of(
        cls, title: str, lead: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]]
    ) -> Self:
        """A table without the columns that have nothing to show."""
        used = [any(row[n].text not in ("", MISSING) for row in rows) for n in range(len(headings))]
        used[0] = True
        kept = [tuple(compress(row, used)) for row in rows]
        return cls(title, lead, tuple(compress(headings, used)), kept)


def requirements(assessment: Assessment) -> Table:
    results = assessment.release.requirements
    rows = [_requirement(name, result, assessment) for name, result in results.items()]
    headings = ("Requirement", "Verdict", "Target MTTF", "Seen", "Estimated MTTF", "More testing")
    pooled = " Seen and Estimated MTTF are of all builds together." * (len(assessment.builds) > 1)
    return Table.of("Requirements", f"The release needs all of them.{pooled}", headings, rows)


def branches(assessments: Mapping[str, Assessment]) -> Table:
    rows = [
        (
            Cell(name),
            Cell("Ready", tone="good") if each.release.ready else Cell("Not ready", tone="warn"),
            Cell(each.release.candidate.build if each.release.candidate else MISSING),
            Cell("; ".join(dict.fromkeys(map(answers.title, each.release.blockers)))),
        )
        for name, each in assessments.items()
    ]
    headings = ("Branch", "Verdict", "Latest build", "Blocked by")
    return Table.of("Watched branches", "Each is judged by its own history.", headings, rows)


def _requirement(name: str, result: RequirementResult, assessment: Assessment) -> tuple[Cell, ...]:
    unit, target, mttf = assessment.unit, result.target_intensity, result.live.mttf
    shown = result.demonstrated and result.demonstrated.mttf
    needed = None if result.ready else result.exposure_needed
    plan, whose = result.test_plan, " by this build" if assessment.release.candidate else ""
    progress = f"{amount(plan.length, unit)} planned: {plan.outcome}" if plan else ""
    return (
        Cell(name, result.selects),
        Cell("Met", progress, "good") if result.ready else Cell("Not met", progress, "warn"),
        Cell(amount(1 / target, unit), f"risk {percent(result.risk)}") if target else Cell(MISSING),
        Cell(
            f"{counted(result.failures, 'failure')} in {amount(result.exposure, unit)}",
            counted(result.open_faults, "open fault") if result.open_faults else "",
        ),
        Cell(
            rough_amount(mttf, unit) if mttf else MISSING,
            f"{amount(shown, unit)} demonstrated{whose}" if shown else "",
        ),
        Cell(rough_amount(needed, unit) if needed and needed.value else MISSING),
    )


def builds(assessment: Assessment, most: int) -> Table:
    """The latest builds first. The candidate is always among them."""
    candidate = assessment.release.candidate.build if assessment.release.candidate else None
    latest = assessment.builds[::-1]
    shown = [*latest[:most], *(each for each in latest[most:] if each.build == candidate)]
    which = f"The latest {most} of {len(latest):,}" if len(latest) > most else "The latest first"
    lead = f"{which}, each compared with the one before."
    headings = ("Build", "Test time", "Failures", "Failure intensity", "Change")
    return Table.of("Builds", lead, headings, [_build(b, candidate, assessment) for b in shown])


def _build(build: BuildSummary, candidate: str | None, assessment: Assessment) -> tuple[Cell, ...]:
    versus = build.versus_previous
    other_branch = "" if build.branch == assessment.branch else f"on {build.branch}"
    return (
        Cell(build.build, "candidate" if build.build == candidate else other_branch),
        Cell(amount(build.exposure, assessment.unit)),
        Cell(number(build.failures)),
        Cell(*digest.rate_parts(assessment, build.intensity)) if build.intensity else Cell(MISSING),
        Cell(versus.capitalize(), tone=_COMPARISONS[versus]) if versus else Cell(MISSING),
    )


def rigs(assessment: Assessment, most: int) -> Table:
    """The rigs that fail most often first."""
    ranked = sorted(
        assessment.rigs, key=lambda rig: (not rig.outlier, -rig.failures / (rig.exposure or 1))
    )
    rows = [
        (
            Cell(rig.rig),
            Cell(amount(rig.real_exposure, assessment.unit)),
            Cell(
                f"{amount(rig.exposure, assessment.unit)} (× {number(rig.acceleration)})"
                if rig.acceleration != 1
                else MISSING
            ),
            Cell(number(rig.failures)),
            Cell(
                digest.rate(assessment, Estimate(rig.failures / rig.exposure))
                if rig.exposure
                else MISSING
            ),
            Cell("Fails far more than the rest", tone="bad") if rig.outlier else Cell(""),
        )
        for rig in ranked[:most]
    ]
    lead = "Those that fail most often first."
    if len(ranked) > most:
        lead = f"The {most} of {len(ranked):,} that fail most often."
    return Table.of(
        "Rigs",
        lead,
        ("Rig", "Test time", "Equivalent time", "Failures", "Failure intensity", "Note"),
        rows,
    )


def targets(costs: Sequence[TargetCost], unit: str) -> Table:
    headings = ("Target MTTF", "More testing", "Or without a failure", "Chance", "Date")
    lead = "Set one as the target MTTF to get a verdict."
    return Table.of(
        "What each target would take", lead, headings, [_target(c, unit) for c in costs]
    )


def _target(cost: TargetCost, unit: str) -> tuple[Cell, ...]:
    # The figure is in the project's own unit, since it is the one to type.
    text = amount(cost.target_mttf, unit)
    typed = number(cost.target_mttf).replace(",", "")
    target = Cell(text, "" if text.startswith(f"{number(cost.target_mttf)} ") else f"set {typed}")
    if cost.ready:
        met = (
            Cell("None, but open faults block", tone="warn")
            if cost.faults_block
            else Cell("Met already", tone="good")
        )
        return (target, met, *[Cell(MISSING)] * 3)
    needed, quiet = cost.exposure_needed, cost.failure_free_needed
    return (
        target,
        Cell(rough_amount(needed, unit) if needed else "not in sight"),
        Cell(amounts.amount_at_least(quiet, unit) if quiet else MISSING),
        Cell(MISSING if cost.chance is None else amounts.chance(cost.chance)),
        Cell(cost.expected_date or MISSING),
    )
