import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from PIL import Image

import spckit as spc
from spckit.core.assessment import Assessment, Sample, Statistic, no_notes
from spckit.display.browser import figure as browser
from spckit.display.control_chart import control_view
from spckit.display.still.canvas import Canvas
from spckit.display.still.layers import as_numbers
from spckit.display.views import Line, Panel, View


def view(ids, values, label="x"):
    sample = Sample(ids, "row", no_notes(len(ids)), {})
    return control_view(Assessment(sample, {}, {"x": Statistic(label, values, 3.0)}, sample.notes))


@pytest.mark.parametrize("n", [1, 10, 100_000])
@pytest.mark.parametrize("kind", ["dates", "numbers", "names"])
def test_an_alarm_is_drawn_at_its_observation(n, kind):
    ids = {
        "dates": pd.date_range("2024-01-01", periods=n, freq="min", tz="Europe/Rome"),
        "numbers": pd.RangeIndex(n),
        "names": pd.Index([f"$\\lot_{k}$" for k in range(n)]),
    }[kind]
    values = np.random.default_rng(0).uniform(1, 2, n)
    values[n // 2] = 50
    shown = view(ids, values, "$\\oops_$")
    canvas, [panel] = Canvas().draw(shown), shown.panels
    image = Image.open(io.BytesIO(canvas.png()))
    height = np.clip(50, *panel.scale) if panel.scale else 50
    x, y = canvas.figure.axes[0].transData.transform([as_numbers(panel.observations[0])[n // 2], height])
    assert image.getpixel((x, image.height - y)) == (0xD5, 0x5E, 0x00)


def test_a_reused_canvas_shows_no_trace_of_the_picture_before():
    before = view(pd.date_range("2024-01-01", periods=3), np.array([1.0, 900, 2]))
    after = view(pd.RangeIndex(4), np.array([1.0, 2, 4, 0]))
    reused = Canvas().draw(before)
    reused.png()
    assert reused.draw(after).png() == Canvas().draw(after).png()


def test_every_plot_has_its_panels():
    curves = spc.simulate.profiles(40, n_points=20).data
    chart = spc.FunctionalPCAChart().fit(curves)
    figures = {
        "X1": curves.plot(highlight=[3]),
        "Y": curves.smooth().select(variables="Y").plot(highlight=[3]),
        "Eigenfunctions: X1": chart.plot("eigenfunctions"),
        "Variance by component": chart.plot("scree"),
        "T² (magnitude)": chart.plot("phase1"),
        "Contributions to SPE": chart.phase1_.explain(3).plot(),
    }
    for title, drawn in figures.items():
        assert title in [axes.get_title("left") for axes in drawn.axes]
        assert drawn._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("least", [1e-9, 0])
def test_a_huge_value_is_marked_at_the_edge_of_a_short_scale(least):
    [axes] = view(pd.RangeIndex(4), np.array([least, 2, 1e12, 1])).plot().axes
    low, high = axes.get_ylim()
    assert 3 < high < 1000 and (low > 0.01 if least else low < 0)
    assert "off the scale" in [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_browser_has_the_same_short_scale_and_tells_the_true_value():
    drawn = browser.figure(view(pd.RangeIndex(3), np.array([2, 1e12, 1])))
    assert drawn["layout"]["yaxis"]["range"][1] < 3 and "1e+12, drawn at the edge" in str(drawn["data"])


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("n", [1, 3, 8])
def test_a_legend_covers_neither_data_nor_title(n, columns):
    panel = Panel(
        "A title of some length", [Line([0, 1], [k, 0], f"DeltaTemp_coach_{k}", "series") for k in range(n)]
    )
    canvas = Canvas().draw(View([panel] * 2, columns))
    canvas.png()
    for axes in canvas.figure.axes:
        legend = axes.get_legend().get_window_extent()
        titles = [t for t in axes.get_children() if isinstance(t, Text) and t.get_text() == panel.title]
        others = [titles[0].get_window_extent(), *(other.bbox for other in canvas.figure.axes)]
        assert len(axes.get_legend().get_texts()) == n and not legend.count_overlaps(others)
        assert legend.x1 <= canvas.figure.bbox.x1


def test_a_long_gap_is_not_a_bar_of_crosses():
    notes = np.where(np.arange(5000) < 2500, "no readings", "")
    found = Assessment(
        Sample(pd.RangeIndex(5000), "row", notes, {}), {}, {"x": Statistic("x", np.ones(5000), 3.0)}, notes
    )
    [crosses] = [layer for layer in control_view(found).panels[0].layers if layer.label == "not assessed"]
    assert np.diff(crosses.x).min() >= 50 and crosses.x[0] == 0 and crosses.x[-1] > 2400
