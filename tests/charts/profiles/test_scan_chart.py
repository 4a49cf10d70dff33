"""The scan chart, against faults that were put in."""

import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.views import Line
from tests.outside import needs
from tests.processes import T, alarm_share, arches, curves, marked_share

NOISE = 0.05
# What is added, the kind it should be called, its size, its peak, and words of the explanation.
FAULTS = {
    "level": (lambda rng: -4 + 0 * T, "level", -4, None, "lower than usual throughout"),
    "slope": (lambda rng: 6 * (T - 0.5), "slope", 6, None, "gains"),
    "bump": (lambda rng: 0.5 * np.exp(-(((T - 0.3) / 0.02) ** 2) / 2), "bump", 0.5, 0.3, "A bump in b"),
    "spike": (lambda rng: 0.5 * (T[60] == T), "spike", 0.5, T[60], "A spike in b"),
    "dip": (lambda rng: -0.5 * (T[10] == T), "spike", -0.5, T[10], "A dip in b"),
    "shift": (lambda rng: 1.0 * (T > 0.5), "shift", 1, 0.75, "A shift in b"),
    "ripple": (
        lambda rng: 0.1 * np.sin(40 * np.pi * T + rng.uniform(0, 6)),
        "ripple",
        0.1,
        0.05,
        "A ripple in b",
    ),
    "noise": (lambda rng: rng.normal(0, 0.1, len(T)), "noise", np.hypot(0.1, NOISE), None, "More noise in b"),
}


def three(rng, n, fault=None):
    """Variables that share a cause; the fault is in b."""
    shared = arches(rng, n, noise=0)
    values = {name: 0.8 * shared + 0.6 * arches(rng, n, noise=NOISE / 0.6) for name in "abc"}
    if fault:
        values["b"] += [fault(rng) for _ in range(n)]
    return spc.Curves.from_arrays(values)


def in_modes(rng, modes, offsets):
    values = arches(rng, len(modes)) + np.array(offsets)[:, None]
    return spc.Curves.from_arrays({"x": values}, scalars=pd.DataFrame({"product": modes}))


@pytest.fixture(scope="module")
def chart():
    return spc.CurveScanChart().fit(three(np.random.default_rng(0), 200))


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_found_and_explained(chart, name):
    fault, kind, size, peak, words = FAULTS[name]
    result = chart.monitor(three(np.random.default_rng(1), 30, fault))
    assert len(result.alarms) >= 27
    told = [result.explain(id) for id in result.alarms.index]
    first = pd.DataFrame([one.table.iloc[0] for one in told])
    assert ((first.index == "b") & (first["kind"] == kind)).mean() >= 0.85
    assert np.mean([words in str(one) for one in told]) >= 0.85
    assert np.mean([one.table["kind"].iloc[1] != "" for one in told]) <= 0.15
    assert first["difference"].median() == pytest.approx(size, rel=0.15)
    if peak:
        assert first["peak"].median() == pytest.approx(peak, rel=0.05)
    if kind == "noise":
        assert first["usual"].median() == pytest.approx(NOISE, rel=0.05)


def test_two_faults_are_both_named(chart):
    new = three(np.random.default_rng(2), 1, FAULTS["spike"][0])
    new.values[0, 20, 2] -= 0.5
    table = chart.monitor(new).explain(0).table
    assert table["kind"].to_dict() == {"a": "", "b": "spike", "c": "spike"}


@pytest.mark.parametrize(("n", "freedom"), [(30, None), (100, None), (100, 4)])
def test_alpha_is_kept(n, freedom):
    rng = np.random.default_rng(0)
    fits = (spc.CurveScanChart().fit(curves(arches(rng, n, freedom=freedom))) for _ in range(25))
    shares = [alarm_share(chart, curves(arches(rng, 200, freedom=freedom))) for chart in fits]
    assert 0.02 < np.mean(shares) < 0.075


def test_faults_in_the_reference_are_not_learnt():
    rng = np.random.default_rng(0)
    train = arches(rng, 200)
    train[rng.permutation(200)[:30], rng.integers(80, size=30)] += 1.5
    spiked = curves(arches(rng, 100) + FAULTS["spike"][0](rng))
    assert marked_share(spc.CurveScanChart().fit(curves(train)), spiked) > 0.9
    assert alarm_share(spc.CurveScanChart(remove_outliers=True).fit(curves(train)), spiked) > 0.9


def with_habit(rng, n):
    """One curve in eight has a large spike."""
    values = arches(rng, n)
    rows = np.flatnonzero(rng.random(n) < 1 / 8)
    values[rows, rng.integers(80, size=len(rows))] += rng.uniform(1, 3, len(rows))
    return curves(values)


@pytest.mark.parametrize("tuned", [False, True])
def test_a_habit_keeps_alpha_and_does_not_blind_the_other_kinds(tuned):
    rng = np.random.default_rng(0)
    shares = []
    for _ in range(8):
        chart = spc.CurveScanChart().fit(with_habit(rng, 200), with_habit(rng, 200) if tuned else None)
        shifted = curves(arches(rng, 100) + 10)
        shares.append([alarm_share(chart, with_habit(rng, 400)), alarm_share(chart, shifted)])
    false_alarms, found = np.mean(shares, axis=0)
    assert 0.025 < false_alarms < 0.075
    assert found > 0.9


def test_phase_one_is_judged_as_its_limits_saw_it():
    chart = spc.CurveScanChart().fit(with_habit(np.random.default_rng(0), 200))
    table = chart.phase1_.table
    kept = table.drop(chart.set_aside_.index)
    assert chart.set_aside_["recurs"].all() and len(kept) < 190
    # By rank, the limit of n values is passed by the whole part of (n + 1) alpha.
    assert table["alarm"].sum() == int(201 * 0.05)
    assert (kept["alarm"] | kept["suspect"]).sum() == int((len(kept) + 1) * 0.05)


def of_recipes(rng, amounts):
    """A hump whose height is set by the recipe, which the chart is not told."""
    hump = np.sin(np.pi * T)
    return curves(np.outer(amounts, hump) + 0.03 * arches(rng, len(amounts), noise=1))


def test_a_curve_between_two_kinds_of_normal_is_explained_against_its_neighbours():
    rng = np.random.default_rng(0)
    train = of_recipes(rng, [0, 4] * 60)
    chart = spc.CurveScanChart().fit(train)
    result = chart.monitor(of_recipes(rng, [1.5] * 20))
    assert len(result.alarms) == 20

    told = result.explain(0)
    fault = told.table.loc["x"]
    named = [int(id) for id in re.findall(r"\d+", fault["neighbours"])]
    assert fault["kind"] == "neighbours" and fault["difference"] == pytest.approx(1.5, rel=0.1)
    assert len(named) == 3 and all(id % 2 == 0 for id in named)
    assert f"({fault['neighbours']}), x is higher" in told.text
    drawn = {layer.label: layer.y for layer in told.view.panels[0].layers if isinstance(layer, Line)}
    assert drawn[f"nearest: {fault['neighbours']}"] == pytest.approx(train.values[named, :, 0])


def test_a_reference_curve_is_not_its_own_neighbour():
    train = of_recipes(np.random.default_rng(0), [1.5] + [0, 4] * 60)
    fault = spc.CurveScanChart().fit(train).phase1_.explain(0).table.loc["x"]
    assert "0" not in re.findall(r"\d+", fault["neighbours"])
    assert fault["difference"] == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize(("one", "other", "unseen"), [("thin", "thick", "new"), (1, 2.5, 3)])
def test_each_mode_has_its_own_centre(one, other, unseen):
    rng = np.random.default_rng(0)
    chart = spc.CurveScanChart(mode="product").fit(in_modes(rng, [one, other] * 100, [0, 10] * 100))
    assert alarm_share(chart, in_modes(rng, [other] * 200, [10] * 200)) < 0.12
    table = chart.monitor(in_modes(rng, [one, unseen, None], [10, 0, 0])).table
    assert table["alarm"].iloc[0] and table["alarm"].iloc[1:].isna().all()
    assert f"product is {unseen}" in table["note"].iloc[1] and table["note"].iloc[2] == "product is missing"


@pytest.mark.parametrize(("n", "points"), [(12, 80), (60, 5)])
@pytest.mark.parametrize("other", [np.zeros_like, np.round, np.copy], ids=["constant", "coarse", "twin"])
def test_small_and_degenerate_references(n, points, other):
    values = arches(np.random.default_rng(0), n + 5)[:, :: 80 // points]
    data = spc.Curves.from_arrays({"x": values, "y": other(values)})
    data.values[-1, 2, 0] += 30
    result = spc.CurveScanChart().fit(data[:n]).monitor(data[n:])
    told = [str(result.explain(id)) for id in result.table.index]
    assert result.table["alarm"].iloc[-1] and "A spike in x" in told[-1]
    assert not any("nan" in text for text in told)


def test_a_snowy_afternoon_is_low_traffic():
    days = spc.Curves.from_series(spc.datasets.i94_traffic_hourly(), variables=["vehicles"])
    result = spc.CurveScanChart(mode="weekend").fit(days["2017":"2017"]).monitor(days["2018":])
    for day in ("2018-01-22", "2018-03-05"):
        fault = result.explain(day).table.iloc[0]
        assert (
            result.table.loc[day, "alarm"]
            and fault["start"] <= 16 <= fault["end"]
            and fault["difference"] < -2000
        )


@needs("MACHINE_Data.mat")
@pytest.mark.parametrize(("mode", "fewest"), [(None, 14), ("experiment", 18)])
def test_faulty_wafers_are_found(mode, fewest):
    table = spc.datasets.metal_etch()
    sensors = list(table.loc[:, "BCl3 Flow":])
    good, faulty = (
        spc.Curves.from_long(
            part, id="wafer", t="time", variables=sensors, scalars=["experiment"], align="stretch"
        )
        for _, part in table.groupby("faulty")
    )
    result = spc.CurveScanChart(mode=mode).fit(good).monitor(faulty)
    assert len(result.alarms) >= fewest
    for wafer in table.loc[table["fault"].str.startswith("Pr"), "wafer"].unique():
        named = result.explain(wafer).table.query("kind != ''").index
        assert {"Pressure", "Vat Valve"} & set(named[:1] if mode else named)


def alarms_on_batches(seed):
    """Of 200 batches in control, and then 20 that last 81 ticks where 60 ± 3 is usual."""
    rng = np.random.default_rng(seed)
    lengths = np.r_[rng.normal(60, 3, 300), np.full(20, 81)].round().astype(int)
    table = pd.concat(
        pd.DataFrame({"batch": n, "x": np.sin(np.linspace(0, 3, k)) + rng.normal(0, 0.1, k)})
        for n, k in enumerate(lengths)
    )
    batches = spc.Curves.from_long(table, id="batch", t=None, align="stretch")
    return spc.CurveScanChart().fit(batches[:100]).monitor(batches[100:]).table["alarm"].to_numpy(bool)


def test_a_batch_seven_standard_deviations_too_long_is_found():
    alarms = np.array([alarms_on_batches(seed) for seed in range(10)])
    assert alarms[:, 200:].all()
    assert alarms[:, :200].mean() < 0.075


def test_a_day_far_above_the_others_is_not_called_noisy():
    days = spc.Curves.from_series(spc.datasets.beijing_pm25_hourly(), variables=["pm25"])
    result = spc.CurveScanChart().fit(days["2013-03-16":"2013-11-14"]).monitor(days["2014-01":"2014-01"])
    assert "pm25 higher than usual" in result.explain("2014-01-16").text
