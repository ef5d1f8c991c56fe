"""Puts an assessment together from the online answers and the latest refit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from srgm_stream.domain.assessment import Assessment, BuildSummary, RigSummary
from srgm_stream.domain.doubts import Place, Suspicion
from srgm_stream.domain.estimates import Fit
from srgm_stream.domain.history import History
from srgm_stream.domain.release import Blocker
from srgm_stream.domain.settings import Settings
from srgm_stream.engine.evidence.steps import dwarfing
from srgm_stream.engine.refit import Refit, refit
from srgm_stream.engine.scopes.learners import Learners
from srgm_stream.engine.timelines.points import Points
from srgm_stream.engine.verdict import release_of
from srgm_stream.models import chosen_models
from srgm_stream.release.age import Age
from srgm_stream.release.inputs import NAMES_SHOWN, ScopeFigures, VerdictInput
from srgm_stream.release.rules import Findings, ScopeRecord, read


@dataclass(frozen=True, slots=True)
class OnlineResults:
    """All of an assessment that needs neither a refit nor the time of day."""

    case: VerdictInput
    models: Mapping[str, Fit]
    flaky_tests: int = 0
    builds: tuple[BuildSummary, ...] = ()
    rigs: tuple[RigSummary, ...] = ()
    test_runs: int = 0


def assembled(
    project: str,
    draft: OnlineResults,
    fitted: Refit | None,
    outdated: bool,
    held: Sequence[Blocker],
    age: Age,
) -> Assessment:
    whole = draft.case.whole
    settings, reading = whole.settings, whole.findings
    return Assessment(
        project=project,
        unit=settings.unit or "",
        exposure=whole.exposure,
        failures=whole.failures,
        open_faults=whole.open_faults,
        live=reading.live,
        release=release_of(draft.case, held, age, fitted.first_met_at if fitted else None),
        regression=reading.regression,
        trend=fitted.trend if fitted else None,
        models={**fitted.fits, **draft.models} if fitted else draft.models,
        confidence=settings.confidence,
        mission_time=settings.mission_time,
        flaky_tests=draft.flaky_tests,
        refit_pending=fitted is None or outdated,
        demonstrated=reading.demonstrated,
        builds=draft.builds,
        rigs=draft.rigs,
        test_runs=draft.test_runs,
        projection=fitted.projection if fitted else None,
    )


def assess_history(history: History, settings: Settings) -> Assessment:
    """Assess a finished history. It has no rows behind it, so no labels, names or dates."""
    learners, unfixed = Learners(settings, history.grouped), _open_faults(history)
    reading = _read(history, learners, settings)
    suspects = _suspects(history, settings) if reading.finding and reading.finding.met else ()
    faults, names = history.faults, list[str]()
    if faults is not None:
        names = sorted(compress(faults.names, faults.is_open))[:NAMES_SHOWN]
    totals = (history.failures, history.exposure)
    part = ScopeFigures(settings, reading, *totals, unfixed, tuple(names), suspects=suspects)
    models = {"ar": learners.ar_fit(Points.of(history))} if "ar" in chosen_models(settings) else {}
    fitted = refit(history, settings, charts=False)
    draft = OnlineResults(VerdictInput(part), models, test_runs=history.test_runs)
    return assembled("default", draft, fitted, False, (), Age())


def _open_faults(history: History) -> int | None:
    return None if history.open_faults is None else int(history.open_faults[-1:].sum())


def _read(history: History, learners: Learners, settings: Settings) -> Findings:
    monitor = learners.present(Points.of(history), _open_faults(history))
    return read(ScopeRecord(monitor, lambda: history, history.failures, history.exposure), settings)


def _suspects(history: History, settings: Settings) -> tuple[Suspicion, ...]:
    """The doubtful steps on which "ready" rests. A step that ends without a failure is believed."""
    steps = np.diff(history.times, prepend=0.0)
    if settings.max_step is None:
        longest = np.argsort(-steps, kind="stable")
        longest = longest[: dwarfing(steps[longest].tolist(), history.exposure, (steps > 0).sum())]
        doubtful = longest[history.counts[longest] > 0]
    else:
        (doubtful,) = (steps > settings.max_step).nonzero()
    if not len(doubtful):
        return ()
    kept = steps.copy()
    kept[doubtful] = steps[steps > 0].min() * 1e-6  # Times must still rise.
    shortened = replace(history, times=kept.cumsum())
    finding = _read(shortened, Learners(settings, history.grouped), settings).finding
    if finding is not None and finding.met:
        return ()
    doubt = "huge" if settings.max_step is None else "over-limit"
    return tuple(
        Suspicion("", doubt, Place("time", float(history.times[i])), float(steps[i]))
        for i in doubtful
    )
