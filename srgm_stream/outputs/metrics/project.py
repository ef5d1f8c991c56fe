"""The series of one project, for a scrape and for a backfill alike."""

import math
from collections.abc import Collection, Iterator, Mapping
from urllib.parse import quote

from prometheus_client.samples import Sample

from srgm_stream.domain.estimates import Estimate, Fit, Live
from srgm_stream.domain.release import Release
from srgm_stream.engine.views import ProjectView

_RANKS_EXPORTED = 5

# Each name stands for three gauges: {} is empty for the estimate, else _lower or _upper.
_ESTIMATES = {
    "srgm_failure_intensity{}": "Failures per unit of test time",
    "srgm_reliability{}_ratio": "Chance of no failure in the mission time",
    "srgm_faults_remaining{}": "Faults not yet found",
    "srgm_release_exposure_needed{}": "Further test time until the project is ready",
}
_BOUNDS = {"": ".", "_lower": ": lower bound.", "_upper": ": upper bound."}
_INTENSITY, _RELIABILITY, _REMAINING, _NEEDED = (
    tuple(name.format(bound) for bound in _BOUNDS) for name in _ESTIMATES
)
PROJECT_GAUGES = {
    "srgm_project_info": "Always 1; the label gives the unit of test time.",
    "srgm_project_name_info": "Always 1; the labels spell the name so that Grafana can query it.",
    "srgm_failures": "Failures so far. A retraction lowers it.",
    "srgm_exposure": "Test time so far, in the project's unit.",
    "srgm_open_faults": "Known faults that are not yet fixed.",
    "srgm_flaky_tests": "Test results that were flaky, and so no failures.",
    "srgm_rejected_inputs": "Pieces of input that stand set aside and may belong to the project.",
    "srgm_release_ready": "1 if the release target is met, else 0.",
    "srgm_branch_ready": "1 if the latest build of this watched branch is ready, else 0.",
    "srgm_doubtful_exposure": "Test time that a check of evidence doubts, in the project's unit.",
    "srgm_release_blocked": "Always 1; the label gives a kind of blocker that holds the release.",
    "srgm_requirement_ready": "1 if the requirement is met, else 0.",
    "srgm_requirement_failures": "Failures that count towards the requirement.",
    "srgm_requirement_exposure_needed": "Further test time until the requirement is met.",
    "srgm_candidate_info": "Always 1; the label gives the build that the verdict is about.",
    "srgm_candidate_exposure": "The candidate's own test time.",
    "srgm_candidate_failures": "The candidate's own failures.",
    "srgm_target_intensity": "The highest failure intensity that meets every release target.",
    "srgm_regression_active": "1 if the failure intensity has jumped of late, else 0.",
    "srgm_trend_laplace": "The Laplace trend statistic. Below 0, failures are thinning out.",
    **{
        name.format(bound): text + ending
        for name, text in _ESTIMATES.items()
        for bound, ending in _BOUNDS.items()
    },
    "srgm_fit_ok": "1 if the model has an estimate, else 0.",
    "srgm_fit_aic": f"AIC of the {_RANKS_EXPORTED} best comparable models. Lower is better.",
    "srgm_ar_theta": "The AR model's theta: the share of undetected faults left after a period.",
    "srgm_ar_delta": "The AR model's delta: its constant term.",
    "srgm_change_points": "Change points in the fault detection rate.",
    "srgm_last_change_point_exposure": "Test time of the latest change point.",
    "srgm_last_event_timestamp_seconds": "When the project's latest event arrived.",
    "srgm_last_test_timestamp_seconds": "When the project's test time last grew.",
    "srgm_last_refit_timestamp_seconds": "When the project's latest refit ended.",
}

# A gauge's name, its labels besides `project`, and its value if it has one.
_Figures = Iterator[tuple[str, dict[str, str], float | None]]


def project_samples(view: ProjectView, models: Collection[str]) -> list[Sample]:
    """`models` names those whose estimates are exported. An archived project has no series."""
    if view.archived:
        return []
    return [
        Sample(name, {"project": view.assessment.project, **labels}, float(value))
        for name, labels, value in _figures(view, models)
        if value is not None and math.isfinite(value)
    ]


def _figures(view: ProjectView, models: Collection[str]) -> _Figures:
    assessment = view.assessment
    yield "srgm_project_info", {"unit": assessment.unit}, 1
    yield from _spellings(assessment.project)
    yield "srgm_failures", {}, assessment.failures
    yield "srgm_exposure", {}, assessment.exposure
    yield "srgm_open_faults", {}, assessment.open_faults
    yield "srgm_flaky_tests", {}, assessment.flaky_tests or None
    yield "srgm_rejected_inputs", {}, assessment.rejected
    yield "srgm_regression_active", {}, assessment.regression.active
    yield "srgm_trend_laplace", {}, assessment.trend.laplace if assessment.trend else None
    yield "srgm_last_event_timestamp_seconds", {}, view.last_event_at
    yield "srgm_last_refit_timestamp_seconds", {}, view.last_refit_at
    # Input without dates may be much older than its arrival, and the alert rules allow for that.
    basis = "date" if assessment.release.last_tested else "arrival"
    yield "srgm_last_test_timestamp_seconds", {"basis": basis}, view.last_tested_at
    doubtful = sum(doubt.exposure for doubt in assessment.doubts)
    yield "srgm_doubtful_exposure", {}, min(doubtful, assessment.exposure)
    yield from _release(assessment.release)
    for branch, each in view.branches.items():
        ready = each.release.ready if each.release.has_target else None
        yield "srgm_branch_ready", {"branch": branch}, ready
    estimators: dict[str, Live | Fit] = {"live": assessment.live, **assessment.models}
    for name, model in estimators.items():
        if "all" in models or name in models:
            yield from _estimates(name, model)
    yield from _fits(assessment.models)


def _spellings(name: str) -> _Figures:
    """Grafana can percent-encode any name, but it can't escape every name for a PromQL string.

    So the dashboard looks the escaped name up by the encoded one.
    """
    encoded = quote(name, safe="")
    if encoded != name:
        labels = {"encoded": encoded, "escaped": encoded.replace("%", r"\x")}
        yield "srgm_project_name_info", labels, 1


def _release(release: Release) -> _Figures:
    if release.has_target:
        yield "srgm_release_ready", {}, release.ready
        yield "srgm_target_intensity", {}, release.target_intensity
        yield from _with_bounds(_NEEDED, {}, release.exposure_needed)
    for code in dict.fromkeys(blocker.code for blocker in release.blockers):
        yield "srgm_release_blocked", {"code": code}, 1
    for name, requirement in release.requirements.items():
        labels, needed = {"requirement": name}, requirement.exposure_needed
        yield "srgm_requirement_ready", labels, requirement.ready
        yield "srgm_requirement_failures", labels, requirement.failures
        yield "srgm_requirement_exposure_needed", labels, needed.value if needed else None
    if candidate := release.candidate:
        yield "srgm_candidate_info", {"build": candidate.build}, 1
        yield "srgm_candidate_exposure", {}, candidate.exposure
        yield "srgm_candidate_failures", {}, candidate.failures


def _estimates(name: str, model: Live | Fit) -> _Figures:
    if isinstance(model, Live) or model.status == "ok":
        yield from _with_bounds(_INTENSITY, {"model": name}, model.intensity)
        yield from _with_bounds(_RELIABILITY, {"model": name}, model.reliability)
        yield from _with_bounds(_REMAINING, {"model": name}, model.remaining)


def _fits(fits: Mapping[str, Fit]) -> _Figures:
    for name, fit in fits.items():
        yield "srgm_fit_ok", {"model": name}, fit.status == "ok"
        if fit.rank is not None and fit.rank <= _RANKS_EXPORTED:
            yield "srgm_fit_aic", {"model": name}, fit.aic
    if ar := fits.get("ar"):
        for key in ar.parameters.keys() & {"theta", "delta"}:
            yield f"srgm_ar_{key}", {}, ar.parameters[key].value
    if (piecewise := fits.get("change-point")) and piecewise.status == "ok":
        changes = piecewise.details["change_points"]
        yield "srgm_change_points", {}, len(changes)
        yield "srgm_last_change_point_exposure", {}, changes[-1]["time"] if changes else None


def _with_bounds(
    names: tuple[str, ...], labels: dict[str, str], figure: Estimate | None
) -> _Figures:
    if figure is not None:
        for name, value in zip(names, (figure.value, figure.lower, figure.upper), strict=True):
            yield name, labels, value
