from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_stream.domain.estimates import Forecast, Live
from srgm_stream.outputs import axes
from srgm_stream.outputs.charts import project_charts
from srgm_stream.outputs.svg import Plot
from tests.outputs.scenes import changed, scenes

SIZES = st.floats(1e-20, 1e20)


def charts_of(view):
    return {chart.title: chart for chart in project_charts(view)}


def paths(svg, style):
    """Each path of this style, as shares of the width and of the height from the bottom left."""
    found = ElementTree.fromstring(svg).findall(f".//path[@class='{style}']")
    points = [np.array(path.get("d")[1:].split(), float).reshape(-1, 2) / 1000 for path in found]
    return [np.column_stack((each[:, 0], 1 - each[:, 1])) for each in points]


def heights(svg, style):
    """The values that a reader would take from the last path of this style, on a linear axis."""
    ticks = ElementTree.fromstring(svg).findall(".//g[@class='ticks']/text[@text-anchor='end']")
    shares = [1 - float(tick.get("y")[:-1]) / 100 for tick in ticks]
    scale = np.polyfit(shares, [float(tick.text) for tick in ticks], 1)
    return np.polyval(scale, paths(svg, style)[-1][:, 1])


@given(SIZES, st.booleans())
def test_a_linear_axis_holds_its_data_and_has_distinct_short_labels(high, tight):
    axis = axes.linear(0, high, tight=tight)
    labels = [axis.label(tick) for tick in axis.ticks]
    assert axis.low == 0 and axis.high >= high * (1 - 1e-8)
    assert 3 <= len(set(labels)) == len(labels) <= 7
    assert max(map(len, labels)) <= 7


@given(SIZES, st.floats(30, 1e20))
def test_a_log_axis_has_ticks_within_it(low, ratio):
    axis = axes.logarithmic(low, low * ratio)
    shares = axis.share(np.array(axis.ticks))
    assert 2 <= len(shares) <= 8
    assert ((shares >= 0) & (shares <= 1)).all()


def test_a_missing_value_leaves_a_gap_and_a_lone_one_a_dot():
    plot = Plot(axes.linear(0, 5), axes.linear(0, 1))
    plot.line(np.arange(6.0), np.array([0, 1, np.nan, 0.5, np.nan, np.nan]), "live")
    svg = plot.render("a chart")
    assert [path.tolist() for path in paths(svg, "line live")] == [[[0, 0], [0.2, 1]]]
    (dot,) = ElementTree.fromstring(svg).iter("circle")
    assert (dot.get("cx"), dot.get("cy")) == ("60.00%", "50.00%")


def test_the_charts_read_as_the_assessment_does():
    view = scenes()["ready"]
    charts, live = charts_of(view), view.assessment.live
    assert heights(charts["Failures"].svg, "line seen")[-1] == pytest.approx(234, abs=0.3)
    intensity = charts["Failure intensity"].svg
    assert heights(intensity, "line live")[-1] == pytest.approx(live.intensity.value, abs=0.05)
    assert heights(intensity, "line target dashed") == pytest.approx(8, abs=0.05)
    total = heights(charts["Failures in all, if testing went on"].svg, "line fit")
    assert total[-1] == pytest.approx(234 + live.remaining.value, abs=0.5)
    laplace = heights(charts["Trend"].svg, "line live")
    assert laplace[-1] == pytest.approx(view.assessment.trend.laplace, abs=0.05)


def test_the_fan_ends_on_the_forecast_interval():
    view = changed(scenes()["pending"], live=Live(forecast=Forecast(10, 20, 5, 60)))
    fan = heights(charts_of(view)["Failures"].svg, "band live")
    assert (fan[0], fan.max(), fan[len(fan) // 2]) == pytest.approx((240, 300, 245), abs=0.3)


def test_the_change_point_stands_at_its_time():
    view = changed(scenes()["ready"], live=Live())
    (line,) = paths(charts_of(view)["Failures"].svg, "line change dashed")
    assert line[:, 0] == pytest.approx(15 / 28, abs=0.01)


def test_readiness_is_shaded_up_to_now_only_while_it_holds():
    held, lost = (
        paths(charts_of(scenes()[name])["Failure intensity"].svg, "band good")[-1]
        for name in ("pending", "late-burst")
    )
    assert held[:, 0].max() == pytest.approx(1, abs=0.01)
    assert lost[:, 0].max() == pytest.approx(36 / 38, abs=0.01)


def test_a_chart_with_nothing_to_show_says_why():
    chart = charts_of(scenes()["no-growth"])["Failures in all, if testing went on"]
    assert chart.svg is None
    assert chart.caption == scenes()["no-growth"].assessment.live.remaining_note


def test_builds_and_dates_are_marked():
    texts = [
        text.text
        for text in ElementTree.fromstring(charts_of(scenes()["lab"])["Failures"].svg).iter("text")
    ]
    assert "2.4.0-rc4" in texts and any(text.endswith(" Mar") for text in texts)
