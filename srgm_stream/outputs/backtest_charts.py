"""The charts of a backtest: the u-plot, the y-plot and the prequential likelihood ratio."""

import numpy as np

from srgm_stream.diagnostics.backtest import Backtest
from srgm_stream.domain.amounts import plural
from srgm_stream.outputs import axes
from srgm_stream.outputs.charts import Chart
from srgm_stream.outputs.scorecard import ranked
from srgm_stream.outputs.svg import Plot

_STYLES = ("live", "fit", "change")
_BASELINE = "goel-okumoto"
# Lines closer than this share of a plot would hide each other.
_APART = 0.03


def backtest_charts(result: Backtest, unit: str) -> list[Chart]:
    """The best few models that predict differently, beside the usual baseline."""
    order = ranked(result)
    if not order:
        return []
    baseline = _BASELINE if _BASELINE in order else order[0]
    rivals: list[str] = []
    for name in order:
        hidden = any(_coincide(result, name, other) for other in (baseline, *rivals))
        if name != baseline and (not hidden or name == order[0]):
            rivals.append(name)
    styles = dict(zip(rivals, _STYLES, strict=False)) | {baseline: "seen"}
    u_values = {name: result.models[name].u_plot for name in styles}
    y_values = {name: result.models[name].y_plot for name in styles}
    return [
        _uniformity("u-plot", "Unbiased predictions follow the diagonal.", "u", u_values, styles),
        _uniformity("y-plot", "A missed trend bends it off the diagonal.", "y", y_values, styles),
        _ratio(result, unit, baseline, styles),
    ]


def _coincide(result: Backtest, name: str, other: str) -> bool:
    ours, theirs = result.models[name].u_plot, result.models[other].u_plot
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=_APART)


def _uniformity(
    title: str,
    caption: str,
    symbol: str,
    values: dict[str, tuple[float, ...]],
    styles: dict[str, str],
) -> Chart:
    drawn = [name for name in styles if values[name]]
    if not drawn:
        return Chart(title, "There are too few predictions to draw it.")
    plot = Plot(axes.linear(0, 1), axes.linear(0, 1))
    plot.line(np.array([0.0, 1.0]), np.array([0.0, 1.0]), "muted dashed")
    for name in reversed(drawn):
        heights = np.append(np.linspace(0, 1, len(values[name]) + 1), 1)
        plot.line(np.array([0, *values[name], 1]), heights, f"thin {styles[name]}", stepwise=True)
    legend = [(styles[name], name) for name in drawn]
    return Chart(title, caption, plot.render(f"{title}. {caption}"), symbol, legend)


def _ratio(result: Backtest, unit: str, baseline: str, styles: dict[str, str]) -> Chart:
    title = "Prequential likelihood ratio"
    ratios = {name: result.log_ratio(name, baseline) for name in styles if name != baseline}
    series = {name: np.array(points) for name, points in ratios.items() if points}
    if not series:
        return Chart(title, "It takes two models that predicted the same steps differently.")
    times, logs = np.concatenate(list(series.values())).T
    # Steps that crowd into an instant would leave the axis with no distinct ticks.
    start = min(times.min(), 0.9 * times.max())
    plot = Plot(
        axes.linear(start, times.max(), tight=True),
        axes.linear(min(1.05 * logs.min(), -1), max(1.05 * logs.max(), 1)),
    )
    plot.level(0, f"thin {styles[baseline]}")
    for name, points in reversed(series.items()):
        plot.line(points[:, 0], points[:, 1], f"thin {styles[name]}")
    caption = f"Its log rises where a model predicts better than {baseline}."
    legend = [(styles[name], name) for name in (*series, baseline)]
    return Chart(
        title, caption, plot.render(f"{title}. {caption}"), f"Test time ({plural(unit)})", legend
    )
