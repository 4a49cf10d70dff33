import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from spckit.display.browser.figure import figure, plotly_script
from spckit.display.views import Band, Bars, Line, Panel, Points, Spans, Surface, View


def series(y, limit, x=None):
    positions = np.arange(len(y))
    x, out = positions if x is None else x, y > limit
    layers = [Line(x, y), Points(x[out], y[out], "alarm", "alarm")]
    return View([Panel("y", layers, observations=(x, y, positions))], stacked=True)


def test_every_kind_of_layer_is_valid_plotly_and_users_text_stays_text():
    text, x = "<a href=x>%{y}$a$", np.arange(3)
    y = np.array([1, np.nan, np.inf])
    lines = [Line(x, y, text), Line([], [2], text, "limit"), Points(x, None, text, "missing")]
    areas = [Band(x, x, x + 1, text), Spans([0], [1], text), Line(x, [x, x + 1], text, "reference")]
    panels = [
        Panel(text, lines, text, text, log=True, names=[text] * 3, observations=(x, y, x)),
        Panel(text, areas),
        Panel(text, [Bars([text], [2], [1], text)]),
        Panel(text, [Surface(x, x, np.eye(3))]),
    ]
    drawn = figure(View(panels, columns=2))
    go.Figure(drawn)  # raises for any property that Plotly does not have
    assert drawn["layout"]["meta"].pop("description").startswith(text)  # set as an attribute, never parsed
    sent = json.dumps(drawn, allow_nan=False)
    assert "&lt;a href" in sent and not any(live in sent for live in ("<a ", "%{y}", "$"))


def test_thinning_keeps_every_alarm_and_the_extremes_of_every_stretch():
    y = np.random.default_rng(0).normal(size=600_000)
    y[100_000:110_000] = np.nan
    drawn = figure(series(y, 3), keep=[12345])
    line, marks, clickable = drawn["data"]
    alarms = np.flatnonzero(y > 3).tolist()
    assert marks["x"] == drawn["layout"]["meta"]["alarms"] == alarms
    assert {12345, *alarms} <= set(clickable["customdata"]) and len(clickable["x"]) < 2500
    assert clickable["x"] == clickable["customdata"] and None in line["y"]
    for start in range(110_000, 600_000, 1000):
        stretch = y[start : start + 1000]
        assert {start + stretch.argmin(), start + stretch.argmax()} <= set(line["x"])


def test_of_a_flood_of_alarms_only_covered_ones_are_left_out():
    y = np.random.default_rng(0).normal(size=200_000)
    y[100_000:] += 20
    y[777] = 12
    marks = figure(series(y, 10))["data"][1]
    assert len(marks["x"]) < 5000 and {777, y.argmax()} <= set(marks["x"])


def test_a_window_shows_every_row_within_it():
    times = pd.date_range("2024", periods=100_000, freq="min").to_numpy()
    view = series(np.random.default_rng(0).normal(size=len(times)), 9, times)
    clickable = figure(view, window=["2024-01-02", "2024-01-02 10:00:00.5"])["data"][-1]
    assert set(range(1440, 2041)) <= set(clickable["customdata"])
    assert clickable["x"][clickable["customdata"].index(1441)] == "2024-01-02T00:01:00.000"


@pytest.mark.parametrize("y", [[1e-9, 2e-9, 3e-9], [1e9 + 0.25, 1e9 + 0.5, 1e9], [1e-6, 1, 1e305]])
def test_rounding_keeps_what_tells_values_apart(y):
    drawn = figure(View([Panel("y", [Line([0, 1, 2], y)])]))["data"][0]["y"]
    np.testing.assert_allclose(np.diff(drawn), np.diff(y), rtol=1e-5)


def test_a_crowded_line_keeps_the_dot_of_a_value_between_gaps():
    x, y = np.arange(300), np.ones(300)
    y[[49, 51]] = np.nan
    dots = figure(View([Panel("y", [Line(x, y), Points(x, y)], observations=(x, y, x))]))["data"][1]
    assert dots["x"] == [50]


def test_plotly_comes_from_the_package():
    assert "plotly.js v" in plotly_script()[:200]
