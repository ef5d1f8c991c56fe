"""The charts of a project's trajectory over test time."""

from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from srgm_stream.diagnostics.trajectory import Band, Trajectory
from srgm_stream.domain.amounts import number, percent, plural, suited_unit
from srgm_stream.domain.assessment import Assessment
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.history import Floats
from srgm_stream.domain.text import shortened
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs import axes, digest, fits
from srgm_stream.outputs.svg import Plot
from srgm_stream.outputs.wording import moment_of

# Past this ratio of peak to present, a linear axis would flatten the end, which matters most.
_LINEAR_RANGE = 30
_MOST_DOTS = 60
# Between these values of the Laplace factor, the test sees no trend.
_NO_TREND = 1.96
_MOST_BUILDS_MARKED = 30
_BUILD_LABEL_WIDTH = 0.24  # as a share of the axis, on a phone


@dataclass(frozen=True, slots=True)
class Chart:
    """A drawing with its texts. Without `svg`, the caption says why there is none."""

    title: str
    caption: str
    svg: Markup | None = None
    x_label: str = ""
    legend: list[tuple[str, str]] = field(default_factory=list)  # style and meaning
    dated: bool = False  # Dates stand below the ticks.


def project_charts(view: ProjectView) -> list[Chart]:
    """Nothing until there is a trajectory and some test time."""
    assessment, trajectory = view.assessment, view.trajectory
    if trajectory is None or not len(trajectory.looks) or not assessment.exposure:
        return []
    draw = (_failures, _intensity, _total_faults, _trend)
    return [chart(view, trajectory) for chart in draw]


def sparkline(assessment: Assessment, trajectory: Trajectory | None) -> Markup:
    """The intensity against the target, at the size of a word."""
    if trajectory is None or not len(trajectory.looks) or assessment.live.intensity is None:
        return Markup()
    times, band = _intensities(assessment, trajectory)
    target = assessment.release.target_intensity
    peak = _peak(_after_first(band.value), target) or 1.0
    plot = Plot(time_axis(assessment), axes.Axis(-0.05 * peak, 1.05 * peak, ()))
    if target is not None:
        plot.level(target, "target")
    plot.line(times, band.value, "live")
    return plot.render_bare()


def _failures(view: ProjectView, trajectory: Trajectory) -> Chart:
    assessment = view.assessment
    now, seen, forecast = assessment.exposure, assessment.failures, assessment.live.forecast
    # The trajectory is as old as the latest refit, and the assessment is of the present.
    past = trajectory.times < now
    times = np.concatenate(([0], trajectory.times[past], [now]))
    totals = np.concatenate(([0], np.minimum(trajectory.failures[past], seen), [seen]))
    top = seen + (min(forecast.upper, max(2 * forecast.value, seen, 5)) if forecast else 0)
    x = time_axis(assessment, forecast.horizon if forecast else 0)
    plot = Plot(x, axes.linear(0, max(top, 1) * 1.04, whole=True, tight=True))
    legend = [("seen", "Observed"), *_mark_builds(plot, assessment)]
    if fitted := trajectory.fitted:
        plot.line(fitted.times, fitted.failures, "fit")
        legend.append(("fit", f"Fit ({fitted.model})"))
    if forecast:
        ahead = np.array([now, now + forecast.horizon])
        value, lower, upper = (
            np.array([seen, seen + more], dtype=np.float64)
            for more in (forecast.value, forecast.lower, forecast.upper)
        )
        plot.band(ahead, lower, upper, "live")
        plot.line(ahead[[1, 1]], np.array([lower[1], upper[1]]), "live")
        plot.line(ahead, value, "live dashed")
        legend.append(("area live", f"Forecast, {percent(assessment.confidence)} interval"))
    if changes := fits.change_points(assessment):
        for _, time in changes:
            plot.moment(time, "change dashed")
        legend.append(("change dashed", "Change point"))
    plot.line(times, totals, "seen", trajectory.stepwise and not assessment.refit_pending)
    if not trajectory.stepwise and len(times) <= _MOST_DOTS:
        plot.dots(times[1:], totals[1:], "seen")
    caption = "The running total. It flattens if faults are getting harder to find."
    return finished_chart("Failures", caption, plot, view, legend)


def _intensity(view: ProjectView, trajectory: Trajectory) -> Chart:
    assessment = view.assessment
    title, release = "Failure intensity", assessment.release
    times, band = _intensities(assessment, trajectory)
    known = band.value[np.isfinite(band.value) & (band.value > 0)]
    if not len(known):
        return Chart(title, assessment.live.reason or "There is no estimate yet.")
    target = release.target_intensity
    peak, focus = _peak(_after_first(known), target), target or known[-1]
    # The first bounds can be vast, so the axis holds only the later ones for certain.
    top = _peak(band.upper[len(times) // 2 :], min(_peak(band.upper), 1.5 * peak), 1.1 * peak)
    wide = peak > _LINEAR_RANGE * focus
    per, size = digest.rate_unit_of(assessment)
    y = (
        axes.logarithmic(size * min(known.min(), focus) / 1.5, size * top)
        if wide
        else axes.linear(0, size * top, tight=True)
    ).in_unit(1 / size)
    plot = Plot(time_axis(assessment), y)
    legend = [
        ("live", "Live estimate"),
        ("area live", f"{percent(assessment.confidence)} interval"),
        *_mark_builds(plot, assessment),
    ]
    if spans := _ready_spans(assessment, trajectory):
        for start, end in spans:
            plot.period(start, end, "good")
        legend.append(("area good", "Target met"))
    plot.band(times, band.lower, band.upper, "live")
    if target is not None:
        plot.level(target, "target dashed")
        legend.append(("target dashed", f"Target ({number(size * target)})"))
    if release.first_ready_at is not None:
        plot.moment(release.first_ready_at, "good")
        plot.label(release.first_ready_at, y.high, "first met", "good")
    if (jump := assessment.regression.detected_at) is not None:
        plot.moment(jump, "bad dashed")
        legend.append(("bad dashed", "Regression"))
    plot.line(times, band.value, "live")
    plot.dots(times[-1:], band.value[-1:], "live", radius=4)
    scale = ", on a log scale" if wide else ""
    caption = f"Failures per {per}, as estimated at each time{scale}."
    return finished_chart(title, caption, plot, view, legend)


def _total_faults(view: ProjectView, trajectory: Trajectory) -> Chart:
    assessment = view.assessment
    title, left = "Failures in all, if testing went on", assessment.live.remaining
    if left is None or left.upper is None:
        return Chart(title, assessment.live.remaining_note or "There is no estimate yet.")
    seen = assessment.failures
    present = Estimate(seen + left.value, seen + (left.lower or 0), seen + left.upper)
    looks, band = _up_to_now(assessment, trajectory.looks, trajectory.total_faults, present)
    known = np.flatnonzero(np.isfinite(band.value))
    # An early estimate can be any size, and must not squash the part that has settled.
    latest = max(float(band.value[known[-1]]), assessment.failures)
    top = min(_peak(band.upper, 1.1 * latest), 2.5 * latest)
    plot = Plot(time_axis(assessment), axes.linear(0, top, whole=True, tight=True))
    plot.band(looks, band.lower, band.upper, "fit")
    plot.line(
        np.append(0, trajectory.times),
        np.append(0, trajectory.failures),
        "seen",
        trajectory.stepwise,
    )
    plot.line(looks, band.value, "fit")
    legend = [
        ("fit", "Seen and still to come"),
        ("area fit", f"{percent(assessment.confidence)} interval"),
        ("seen", "Failures seen"),
    ]
    gaps = " Gaps had no estimate." if len(known) < len(band.value) else ""
    return finished_chart(title, f"It means little until it levels off.{gaps}", plot, view, legend)


def _trend(view: ProjectView, trajectory: Trajectory) -> Chart:
    assessment = view.assessment
    known = trajectory.laplace[np.isfinite(trajectory.laplace)]
    if not len(known):
        return Chart("Trend", "There is too little data to tell.")
    y = axes.linear(min(1.1 * known.min(), -4), max(1.1 * known.max(), 4))
    x = time_axis(assessment)
    plot = Plot(x, y)
    plot.band(np.array([0, x.high]), np.full(2, -_NO_TREND), np.full(2, _NO_TREND), "muted")
    plot.line(trajectory.looks, trajectory.laplace, "live")
    plot.label(x.high, y.high, "reliability declining", "muted")
    plot.label(0, y.low, "reliability growing", "muted")
    legend = [("live", "Laplace factor"), ("area muted", "No clear trend")]
    return finished_chart(
        "Trend", f"{digest.trend(assessment) or 'Laplace test'}.", plot, view, legend
    )


def finished_chart(
    title: str, caption: str, plot: Plot, view: ProjectView, legend: list[tuple[str, str]]
) -> Chart:
    unit = suited_unit(view.assessment.exposure, view.assessment.unit)[0]
    dated = _mark_dates(plot, view)
    label = f"Test time ({plural(unit)}){', and date' if dated else ''}"
    return Chart(title, caption, plot.render(f"{title}. {caption}"), label, legend, dated)


def _mark_builds(plot: Plot, assessment: Assessment) -> list[tuple[str, str]]:
    """Draw where the latest builds began, and name those that have room. Returns the legend."""
    builds = assessment.builds[-_MOST_BUILDS_MARKED:]
    named_at = np.inf
    for build in reversed(builds):
        plot.moment(build.first_at, "muted build")
        if named_at - build.first_at > _BUILD_LABEL_WIDTH * plot.x.high:
            named_at = build.first_at
            plot.flag(named_at, shortened(build.build, 11), "muted")
    return [("muted build", "New build")] if builds else []


def _mark_dates(plot: Plot, view: ProjectView) -> bool:
    """Put dates below some of the ticks, if the input has dates."""
    moments = [(tick, moment_of(tick, view.calendar)) for tick in plot.x.ticks]
    dated = [(tick, moment) for tick, moment in moments if moment is not None]
    if not dated:
        return False
    days = (view.calendar[-1][1] - view.calendar[0][1]) / 86_400
    pattern = "%b %Y" if days > 300 else "%d %b" if days > 3 else "%a %H:%M"
    for tick, moment in dated[:: 2 if len(plot.x.ticks) > 4 else 1]:
        plot.below_tick(tick, moment.strftime(pattern).lstrip("0"))
    return True


def time_axis(assessment: Assessment, ahead: float = 0) -> axes.Axis:
    size = suited_unit(assessment.exposure, assessment.unit)[1]
    # A little longer, so that a mark at the very end is not cut in half.
    return axes.linear(0, 1.005 * (assessment.exposure + ahead) / size, tight=True).in_unit(size)


def _intensities(assessment: Assessment, trajectory: Trajectory) -> tuple[Floats, Band]:
    return _up_to_now(assessment, trajectory.looks, trajectory.intensity, assessment.live.intensity)


def _up_to_now(
    assessment: Assessment, looks: Floats, old: Band, present: Estimate | None
) -> tuple[Floats, Band]:
    """An estimate's trajectory, ending on its present value."""
    past, now = looks < assessment.exposure, Band.of([present])
    return np.append(looks[past], assessment.exposure), Band(
        np.append(old.value[past], now.value),
        np.append(old.lower[past], now.lower),
        np.append(old.upper[past], now.upper),
    )


def _ready_spans(assessment: Assessment, trajectory: Trajectory) -> list[tuple[float, float]]:
    """The trajectory's spans, with the exact first time and the present verdict put in.

    The bound rule is traced only at the looks, and the trajectory may be older than the verdict.
    """
    spans, release = list(trajectory.ready or ()), assessment.release
    if not spans or release.first_ready_at is None:
        return []
    start, end = spans[0]
    if not np.any((release.first_ready_at <= trajectory.looks) & (trajectory.looks < start)):
        spans[0] = (release.first_ready_at, end)
    start, end = spans[-1]
    if release.ready and end == trajectory.looks[-1]:
        spans[-1] = (start, assessment.exposure)
    return [(start, end) for start, end in spans if end > start]


def _after_first(values: Floats) -> Floats:
    """The first of many estimates rests on very little, and should not set the scale."""
    return values[1:] if len(values) > 2 else values


def _peak(values: Floats, *others: float | None) -> float:
    """The largest of those values that exist."""
    finite = values[np.isfinite(values)].tolist()
    return max([*finite, *(other for other in others if other is not None)], default=0.0)
