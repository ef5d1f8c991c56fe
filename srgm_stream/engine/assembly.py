"""Puts an assessment together from the online answers and the latest refit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from srgm_stream.domain.assessment import Assessment, BuildSummary, RigSummary
from srgm_stream.domain.doubts import Doubt, Note
from srgm_stream.domain.estimates import Fit
from srgm_stream.domain.release import Blocker
from srgm_stream.engine.refit import Refit
from srgm_stream.release.age import Age
from srgm_stream.release.inputs import VerdictInput
from srgm_stream.release.verdict import decide
from srgm_stream.words.doubts import doubt_of, doubt_of_note

_MOST_DOUBTS = 100


@dataclass(frozen=True, slots=True)
class OnlineResults:
    """All of an assessment that needs neither a refit nor the time of day."""

    case: VerdictInput
    models: Mapping[str, Fit]
    flaky_tests: int
    builds: tuple[BuildSummary, ...]
    rigs: tuple[RigSummary, ...]
    test_runs: int
    notes: tuple[Note, ...]


def assembled(
    project: str,
    online: OnlineResults,
    fitted: Refit | None,
    outdated: bool,
    held: Sequence[Blocker],
    age: Age,
) -> Assessment:
    case, whole = online.case, online.case.whole
    settings, findings = whole.settings, whole.findings
    first_met_at, burn_downs = (fitted.first_met_at, fitted.burn_downs) if fitted else (None, {})
    return Assessment(
        project=project,
        unit=settings.unit or "",
        exposure=whole.exposure,
        failures=whole.failures,
        open_faults=whole.open_faults,
        live=findings.live,
        release=decide(case, held, age, first_met_at, burn_downs),
        regression=findings.regression,
        trend=fitted.trend if fitted else None,
        models={**fitted.fits, **online.models} if fitted else online.models,
        confidence=settings.confidence,
        mission_time=settings.mission_time,
        flaky_tests=online.flaky_tests,
        refit_pending=fitted is None or outdated,
        demonstrated=findings.demonstrated,
        builds=online.builds,
        rigs=online.rigs,
        test_runs=online.test_runs,
        projection=fitted.projection if fitted else None,
        doubts=_doubts(case),
        notes=online.notes,
        burn_down=burn_downs.get(None),
        earlier_releases=fitted.earlier_releases if fitted else (),
        branch=case.branch,
    )


def _doubts(case: VerdictInput) -> tuple[Doubt, ...]:
    """Those that block come first."""
    parts, unit = (case.whole, *case.requirements.values()), case.whole.settings.unit
    blocking = {each.id: each for part in parts for each in part.suspects}
    others = [each for each in case.suspicions if each.id not in blocking]
    found = [*blocking.values(), *others][:_MOST_DOUBTS]
    doubts = (doubt_of(each, unit, each.id in blocking) for each in found)
    return *map(doubt_of_note, case.unread), *doubts
