"""A stated variable, place, sign and size agree with the data, on every chart."""

import functools
import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.wording import number
from spckit.charts.profiles.stretch import Differences, Stretch
from spckit.display.account import Account
from spckit.display.browser.layers import Tracer
from spckit.display.groups import like_alarms
from spckit.display.views import Line, Panel, Points
from tests.every_chart import EXAMPLES, N_NEW

OF_CURVES = ["scan", "pca", "frcc", "real-time", "frechet"]
OF_SCALARS = ["scalar-regression", "fnncc"]
OF_STREAMS = [name for name in EXAMPLES if name.startswith("stream")]
OF_ROWS = [name for name in EXAMPLES if name not in OF_CURVES + OF_SCALARS + OF_STREAMS]
both_signs = pytest.mark.parametrize("sign", [1, -1])


@functools.cache
def fitted(name):
    """A chart, its example, the reference's table, and that of the first new observation, which is sound."""
    example = EXAMPLES[name]()
    cut = len(example.table) - N_NEW * example.rows
    train = example.table[:cut]
    return example.chart().fit(example.shaped(train)), example, train, example.table[cut : cut + example.rows]


def told(chart, data, subject):
    """The last row's explanation and its departure, which must name the subject first and be that of page one."""
    result = chart.monitor(data)
    assert result.table["alarm"].iloc[-1]
    shown = Account(result).shown
    departure = shown.departures(len(result) - 1)[0]
    assert subject in departure.subject
    [group] = like_alarms(shown)
    assert group.largest.text == departure.text
    return result.explain(result.table.index[-1]), departure


def signed(departure):
    return departure.size if departure.change.startswith("high") else -departure.size


def gap_in_picture(explanation, t, reading):
    """A reading less the line that the first panel compares it with."""
    layers = explanation.view.panels[0].layers
    *_, line = (one for one in layers if isinstance(one, Line) and one.style in ("expected", "centre"))
    return reading - np.interp(t, line.x, line.y)


@both_signs
@pytest.mark.parametrize("name", OF_CURVES)
def test_three_hours_of_a_day(name, sign):
    chart, example, train, new = fitted(name)
    size = sign * 20 * train["Y"].std()
    new = new.assign(Y=new["Y"] + size * new["time"].dt.hour.isin([14, 15, 16]))
    explanation, departure = told(chart, example.shaped(new), "Y")
    row = explanation.table.loc["Y"]
    row = row.iloc[0] if row.ndim == 2 else row

    assert (row["start"], row["end"]) == (departure.place.start, departure.place.end) == (14, 16)
    assert row["difference"] == signed(departure) == pytest.approx(size, rel=0.15)
    assert "from 14:00 to 16:00" in explanation.text and number(departure.size) in explanation.text
    assert ("higher" if sign > 0 else "lower") in explanation.text
    hours = np.arange(14, 17)
    gaps = gap_in_picture(explanation, hours, new["Y"].to_numpy()[hours])
    assert departure.size == pytest.approx(np.abs(gaps).max(), rel=0.005)


@both_signs
@pytest.mark.parametrize("name", OF_SCALARS)
def test_a_scalar_response(name, sign):
    chart, example, train, new = fitted(name)
    size = sign * 20 * train["y"].std()
    curves = example.shaped(new.assign(y=new["y"] + size))
    explanation, departure = told(chart, curves, "y")
    error = curves.scalars["y"].item() - chart.predict(curves).item()
    assert signed(departure) == pytest.approx(error) == explanation.table.loc["y", "difference"]
    assert error == pytest.approx(size, rel=0.15) and number(abs(error)) in explanation.text


@pytest.mark.slow
@both_signs
@pytest.mark.parametrize("name", OF_STREAMS)
def test_one_stream(name, sign):
    chart, example, train, new = fitted(name)
    if name == "stream-binomial":
        # Its usual share is too small for one subgroup to fall far below, so this reference has a share of a half.
        train = train.copy()
        train[list("abcd")] = np.random.default_rng(0).integers(0, 2, (len(train), 4))
        chart = example.chart().fit(example.shaped(train))
        new = train[-example.rows :].assign(time=new["time"].to_numpy(), b=int(sign > 0))
        expected = 100 * (new["b"].mean() - train[list("abcd")].to_numpy().mean())
    else:
        new = new.assign(b=new["b"] + sign * 10 * train["b"].std())
        expected = new["b"].mean() - new[list("acd")].to_numpy().mean()
    explanation, departure = told(chart, example.shaped(new), "b")
    assert signed(departure) == pytest.approx(expected, rel=0.03)
    assert explanation.table.loc["b", "direction"] == ("upward" if sign > 0 else "downward")
    assert re.search(rf"\bb\b[^;.]*{'upward' if sign > 0 else 'downward'}", explanation.text)


@both_signs
@pytest.mark.parametrize("name", OF_ROWS)
def test_a_step_in_one_column(name, sign):
    chart, example, train, _ = fitted(name)
    new = example.table[len(train) :][: example.settings.get("run_length", 1)]
    if "size" in example.settings:
        new = new.assign(x=0 if sign < 0 else 80)
        expected = (new["x"] / new["n"]).item() - train["x"].sum() / train["n"].sum()
    elif name == "rare":  # an interval cannot fall by twenty standard deviations
        new = new.assign(x=1 if sign < 0 else 30)
        expected = new["x"].item() - train["x"].mean()
    else:
        new = new.assign(x=new["x"] + sign * 20 * train["x"].std())
        alike = train[train["state"] == new["state"].iloc[-1]] if "state" in train else train
        expected = new["x"].iloc[-1] - alike["x"].mean()
    explanation, departure = told(chart, example.shaped(new), "x")
    if name == "autoencoder":
        assert not re.search(r"far from usual.*\b[yz] is", explanation.text)
    if departure.change.endswith("suggest"):
        expected = new["x"].iloc[-1] - explanation.table.loc["x", "rebuilt"]
    assert signed(departure) == pytest.approx(expected, rel=0.02)

    column = {"adpca": "difference", "shewhart": "difference", "ewma": "difference", "cusum": "shift"}.get(
        name
    )
    if column:
        assert explanation.table.loc["x", column] == signed(departure)
    # The sentence has the size itself, or the reading.
    reading = (new["x"] / new.get("n", 1)).iloc[-1]
    stated = [float(found.replace(",", "")) for found in re.findall(r"-?\d[\d,]*\.?\d*", explanation.text)]
    assert np.isclose(stated, [[departure.size], [reading]], rtol=0.01).any(), explanation.text


def test_a_moving_average_does_not_understate_a_step():
    readings = np.random.default_rng(0).normal(10, 0.1, 210)
    readings[205:] += 0.3
    table = pd.DataFrame({"x": readings})
    result = spc.EWMAChart().fit(table[:200]).monitor(table[200:])
    first = result.alarms.index[0]
    difference = readings[first] - readings[:200].mean()
    assert result.explain(first).table["difference"].item() == pytest.approx(difference, rel=0.02)


def usual_shape(share):
    return 50 + 10 * np.sin(np.pi * share)


def long_table(rng, n, layout, size):
    """Curves of a known mean. The last has a fault from 40% to 50% of its length."""
    tables = []
    for curve in range(n):
        share = np.linspace(0, 1, rng.integers(50, 70) if layout == "batches" else 60)
        if layout == "irregular":
            share[1:-1] += rng.uniform(-0.007, 0.007, 58)
        x = usual_shape(share) + rng.normal(0, 0.3) + rng.normal(0, 0.1, len(share))
        if curve == n - 1:
            x += size * ((share >= 0.4) & (share <= 0.5))
        if layout == "gaps" and (curve == n - 1 or curve % 5 == 0):
            x[20:26] = np.nan  # over the start of the fault
        t = np.arange(len(share)) if layout == "batches" else 100 * share
        tables.append(pd.DataFrame({"id": curve, "t": t, "x": x}))
    return pd.concat(tables)


@functools.cache
def fitted_to_layout(kind, layout):
    def curves(n, seed, size):
        table = long_table(np.random.default_rng(seed), n, layout, size)
        return spc.Curves.from_long(
            table, id="id", t="t", **({"align": "stretch"} if layout == "batches" else {})
        )

    options = {"fixed": ["shift", "scale"], "weight": 0.5} if kind is spc.FrechetEWMAChart else {}
    return kind(**options).fit(curves(50, 0, 0)), curves


@both_signs
@pytest.mark.parametrize("layout", ["irregular", "batches", "gaps"])
@pytest.mark.parametrize("kind", [spc.FunctionalPCAChart, spc.CurveScanChart, spc.FrechetEWMAChart])
def test_places_fall_on_readings(kind, layout, sign):
    chart, curves = fitted_to_layout(kind, layout)
    new = curves(1, 1, sign * 20)
    _, departure = told(chart, new, "x")
    t = new.grids[0]
    faulty = t[np.abs(new.values[0, :, 0] - usual_shape(t / 100)) > 5]
    assert (departure.place.start, departure.place.end) == pytest.approx(faulty[[0, -1]])
    assert signed(departure) == pytest.approx(sign * 20, rel=0.05)


def test_a_sharp_peak_of_every_curve_is_no_departure():
    values = np.random.default_rng(0).normal(0, 0.1, (81, 200))
    values[:, 100] += 50
    values[80] += 3
    curves = spc.Curves.from_arrays({"x": values})
    row = spc.FunctionalPCAChart().fit(curves[:80]).monitor(curves[80:]).explain(80).table.loc["x"]
    assert row["difference"] == pytest.approx((values[80] - values[:80].mean(axis=0)).max(), rel=0.01)


def test_the_peak_of_a_plateau_is_its_middle_whatever_the_rounding():
    t = np.arange(9.0)
    for seed in range(5):
        plateau = (np.abs(t - 4) <= 2) * (1 + np.random.default_rng(seed).normal(0, 1e-14, 9))
        assert Differences(t, plateau).within(Stretch.of_fault(t, plateau)).peak == 4
        assert Stretch.of_fault(t, plateau).peak == 4


def test_page_one_groups_hourly_data_by_whole_hours():
    days = spc.Curves.from_series(spc.datasets.i94_traffic_hourly(), variables=["vehicles"])
    weekdays = days[days.ids.day_of_week < 5]
    result = spc.FunctionalPCAChart().fit(weekdays["2017":"2017"]).monitor(weekdays["2018":])
    shown = Account(result).shown
    texts = [group.where for group in like_alarms(shown)]
    texts += [shown.reason(row) for row in np.flatnonzero(result.assessment.alarmed)]
    assert set(re.findall(r"\d\d:(\d\d)", " ".join(texts))) == {"00"}


@pytest.mark.parametrize(
    "values", [[73.991, 74.012, 73.9912], [1e6 + 0.25, 1e6 + 0.5, 1e6], [1.0001e-9, 1.0002e-9, 1e-9]]
)
def test_hover_tells_readings_apart(values):
    [trace] = Tracer(Panel("x", [Points([0, 1, 2], values)]), "", None).traces
    digits = re.search(r"%\{y:\.(\d+)~g\}", trace["hovertemplate"])[1]
    assert [float(f"{y:.{digits}g}") for y in trace["y"]] == pytest.approx(values, rel=1e-12, abs=0)


def test_an_hour_hovers_without_needless_digits():
    hours = np.linspace(0, 23, 121)
    [trace] = Tracer(Panel("x", [Line(hours, np.sin(hours))]), "", None).traces
    assert trace["hovertemplate"].startswith("%{x:.1~f}")


@pytest.mark.parametrize("name", ["scalar-regression", "frcc", "fnncc"])
def test_a_regression_worse_than_the_mean_puts_the_limits_in_doubt(name):
    _, example, train, _ = fitted(name)
    response = example.settings["response"]
    noise = np.random.default_rng(0).normal(size=(len(train) // 24, 24 if name == "frcc" else 1))
    unrelated = np.broadcast_to(noise, (len(noise), 24)).ravel()
    chart = example.chart().fit(example.shaped(train.assign(**{response: unrelated})))
    [check] = [check for check in chart.checks_ if check.name == "Prediction"]
    assert check.undermines and not check.ok


@pytest.mark.parametrize("name", ["scalar-regression", "frcc"])
def test_a_sound_regression_passes_that_check(name):
    assert "Prediction" not in [check.name for check in fitted(name)[0].checks_]


@pytest.mark.parametrize(("value", "finding"), [(np.nan, "blank"), (0.0, "frozen")])
@pytest.mark.parametrize("name", OF_SCALARS)
def test_a_dead_scalar_is_named(name, value, finding):
    chart, example, train, _ = fitted(name)
    result = chart.monitor(example.shaped(example.table[len(train) :].assign(y=value)))
    assert f"y is {finding}" in [found.headline for found in result.verdict.findings]
