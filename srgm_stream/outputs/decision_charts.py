"""The charts that a lab signs, and those by which a tracker team plans."""

import numpy as np

from srgm_stream.domain.amounts import amount, percent, plural, suited_unit
from srgm_stream.domain.burn_down import BurnDown
from srgm_stream.domain.history import History
from srgm_stream.domain.release import PlannedTest
from srgm_stream.domain.settings import Settings
from srgm_stream.domain.text import shortened
from srgm_stream.engine.views import ProjectView
from srgm_stream.outputs import axes, digest
from srgm_stream.outputs.charts import Chart
from srgm_stream.outputs.svg import Plot
from srgm_stream.release.demonstration import allowed_failures, exposure_to_pass
from srgm_stream.release.merging import spread_rows

_MOST_POINTS = 200
_MOST_CHARTS = 6  # of each kind, where there are many requirements
_EARLIER_STYLES = ("fit", "change", "muted", "good")


def decision_charts(view: ProjectView) -> list[Chart]:
    """Those that apply to the project. The view must be a full one."""
    assessment, settings, history = view.assessment, view.settings, view.history
    if settings is None or history is None:
        return []
    release, charts = assessment.release, []
    for name, record in list(view.records.items())[:_MOST_CHARTS]:
        own = settings.of_requirement(settings.requirements[name]) if name else settings
        plan = release.requirements[name].test_plan if name else release.test_plan
        whose = f"build {release.candidate.build}" if release.candidate else "the whole test"
        charts.append(_demonstration(_titled("Demonstration test", name), whose, record, own, plan))
    if (view.records or assessment.rigs) and history.failures > 1:
        charts.append(_growth(view, history))
    for name, found in digest.burn_downs(assessment)[:_MOST_CHARTS]:
        if found.path:
            charts.append(_burn_down(_titled("Open faults", name), found, assessment.confidence))
    if assessment.earlier_releases:
        charts.append(_earlier(view, history))
    return charts


def _titled(title: str, requirement: str | None) -> str:
    return title if requirement is None else f"{title}: {shortened(requirement, 60)}"


def _demonstration(
    title: str, whose: str, record: History, settings: Settings, plan: PlannedTest | None
) -> Chart:
    target, risk = settings.target or 1.0, settings.risk
    end = 1.1 * max(record.exposure, plan.length if plan else exposure_to_pass(0, target, risk))
    most = max(allowed_failures(end, target, risk), 0)
    name, size = suited_unit(end, settings.unit)
    y = axes.linear(0, max(record.failures, most) + 1, whole=True)
    plot = Plot(axes.linear(0, end / size, tight=True).in_unit(size), y)
    counts = np.unique(np.linspace(0, most, min(most + 1, _MOST_POINTS)).round())
    times = np.array([exposure_to_pass(int(count), target, risk) for count in counts])
    corners = np.repeat(np.append(times, end), 2)[1:-1], np.repeat(counts, 2)
    plot.band(corners[0], np.zeros(len(corners[0])), corners[1], "good")
    plot.line(*corners, "target")
    legend = [
        ("seen", "Failures"),
        ("area good", f"Target shown at {percent(1 - risk)} confidence"),
    ]
    if plan is not None:
        plot.moment(plan.length, "live dashed")
        plot.line(np.array([0, plan.length]), np.full(2, plan.allowed_failures + 1.0), "bad dashed")
        legend += [("live dashed", "Planned end"), ("bad dashed", "The test fails here")]
    plot.line(*_totals(record), "seen", stepwise=True)
    plot.dots(np.array([record.exposure]), np.array([float(record.failures)]), "seen", radius=4)
    caption = (
        f"The failures of {whose}, against a target MTTF of {amount(1 / target, settings.unit)}."
    )
    return Chart(
        title, caption, plot.render(f"{title}. {caption}"), f"Test time ({plural(name)})", legend
    )


def _growth(view: ProjectView, history: History) -> Chart:
    title, assessment = "Reliability growth", view.assessment
    times, totals = _totals(history)
    shown = (totals > 0) & (times > 0) & (np.diff(totals, prepend=0) > 0)
    shown[-1] = times[-1] > 0
    if not shown.any():
        return Chart(title, "There is no test time yet.")
    times, means = times[shown], times[shown] / totals[shown]
    name, size = suited_unit(history.exposure, assessment.unit)
    x = axes.logarithmic(times[0] / size / 1.2, 1.2 * times[-1] / size).in_unit(size)
    y = axes.logarithmic(means.min() / size / 1.5, 1.5 * means.max() / size).in_unit(size)
    plot, legend = Plot(x, y), [("seen", "Cumulative MTTF")]
    whose = " of all builds together" if len(assessment.builds) > 1 else ""
    caption = f"Test time over failures{whose}, in {plural(name)}, on log scales."
    fit = assessment.models.get("power-law")
    if fit is not None and fit.curve is not None:
        ends = np.array([x.low, x.high])
        plot.line(ends, ends / fit.curve.mean(ends), "fit")
        legend.append(("fit", "Crow-AMSAA line"))
        caption += " A rising line means growth."
    plot.dots(times, means, "seen")
    return Chart(
        title, caption, plot.render(f"{title}. {caption}"), f"Test time ({plural(name)})", legend
    )


def _burn_down(title: str, found: BurnDown, confidence: float) -> Chart:
    days = np.array([day for day, _ in found.path])
    value, lower, upper = (
        np.array([e.value if getattr(e, side) is None else getattr(e, side) for _, e in found.path])
        for side in ("value", "lower", "upper")
    )
    top = max(value.max(), min(upper.max(), 2 * value.max() + 3), found.max_open_faults or 0)
    plot = Plot(axes.linear(days[0], days[-1], tight=True), axes.linear(0, 1.05 * top, whole=True))
    past, ahead = days <= 0, days >= 0
    plot.band(days[ahead], lower[ahead], upper[ahead], "live")
    plot.line(days[ahead], value[ahead], "live dashed")
    plot.line(days[past], value[past], "seen")
    legend = [("seen", "Open"), ("area live", f"Forecast, {percent(confidence)} interval")]
    if found.max_open_faults is not None:
        plot.level(found.max_open_faults, "target dashed")
        legend.append(("target dashed", "Limit"))
    label = "Days from the latest event"
    return Chart(title, found.message, plot.render(f"{title}. {found.message}"), label, legend)


def _earlier(view: ProjectView, history: History) -> Chart:
    title, assessment = "Against earlier releases", view.assessment
    releases = assessment.earlier_releases[: len(_EARLIER_STYLES)]
    curves = [np.array(each.curve, dtype=np.float64).T for each in releases]
    end = min(max(history.exposure, *(times[-1] for times, _ in curves)), 3 * history.exposure)
    top = max(history.failures, *(np.interp(end, times, totals) for times, totals in curves))
    name, size = suited_unit(end, assessment.unit)
    x = axes.linear(0, 1.005 * end / size, tight=True).in_unit(size)
    plot, legend = (
        Plot(x, axes.linear(0, 1.05 * max(top, 1), whole=True)),
        [("seen", "This release")],
    )
    for each, (times, totals), style in zip(releases, curves, _EARLIER_STYLES, strict=False):
        plot.line(times, totals, style)
        legend.append((style, shortened(each.project, 40)))
    plot.line(*_totals(history), "seen")
    caption = " ".join(digest.comparison(each, assessment.unit) for each in releases)
    return Chart(
        title, caption, plot.render(f"{title}. {caption}"), f"Test time ({plural(name)})", legend
    )


def _totals(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Some test times from 0 to the end, and the failures up to each."""
    has_failures = np.flatnonzero(history.counts)
    rows = has_failures if len(has_failures) <= _MOST_POINTS else spread_rows(history, _MOST_POINTS)
    times = np.concatenate(([0.0], history.times[rows], [history.exposure]))
    return times, np.concatenate(([0.0], history.counts.cumsum()[rows], [history.failures]))
