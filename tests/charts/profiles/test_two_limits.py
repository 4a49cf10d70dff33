"""The charts for curves after a Phase I with recurring outliers, and after clean ones that only look dirty."""

import copy

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.phase_one import at_warning_limits
from spckit.display.presentation import present

T = np.linspace(0, 1, 40)


def days(n, seed, share=0.0):
    """Curves of which a `share`, at random, have a bump in their second half; and which those are."""
    rng = np.random.default_rng(seed)
    values = np.sin(2 * np.pi * T) * rng.normal(5, 0.3, (n, 1)) + rng.normal(0, 0.3, (n, 1))
    values += rng.normal(0, 0.1, values.shape)
    is_odd = rng.random(n) < share
    values[is_odd] += rng.uniform(4, 8, (is_odd.sum(), 1)) * np.exp(-(((T - 0.7) / 0.1) ** 2))
    return spc.Curves.from_arrays({"x": values}, t=T), is_odd


def by_curve(result, column):
    return result.table[column].groupby(level=0).any().to_numpy(bool)


@pytest.mark.parametrize("model", ["l2", "shape_invariant"])
def test_frechet_action_limits_allow_for_outliers_and_leave_the_statistics_alone(model):
    train, _ = days(300, 0, share=0.1)
    new, _ = days(600, 1, share=0.1)
    chart = spc.FrechetEWMAChart(model=model).fit(train)
    table = chart.monitor(new).table
    assert table["alarm"].mean() < 0.1 and table["suspect"].mean() > 0.3

    # At its warning limits it is the chart of the screened curves.
    screened = train[~train.ids.isin(chart.removed_)]
    plain = spc.FrechetEWMAChart(model=model, remove_outliers=False).fit(screened).monitor(new).table
    np.testing.assert_allclose(table[["deviance", "distance"]], plain[["deviance", "distance"]], rtol=1e-6)
    assert (table["alarm"] | table["suspect"]).equals(plain["alarm"])


@pytest.mark.parametrize("in_real_time", [False, True])
def test_both_memories_carry_on_however_curves_arrive(in_real_time, tmp_path):
    chart = spc.FrechetEWMAChart(model="l2", enrich=True, enrich_every=5)
    chart = spc.RealTimeChart(chart, [0.5, 1]) if in_real_time else chart
    chart.fit(days(100, 0, share=0.1)[0])
    new, _ = days(30, 1, share=0.1)
    at_once = copy.copy(chart).update(new)
    pieces = []
    for position in range(len(new)):
        pieces.append(chart.update(new[position : position + 1]))
        if position == 12:
            chart.save(tmp_path / "chart.spc")
            chart = spc.load(tmp_path / "chart.spc")
    assert len(at_once.suspects)
    pd.testing.assert_frame_equal(pd.concat(piece.table for piece in pieces), at_once.table)
    warning = at_once.assessment.warning.to_table()
    pd.testing.assert_frame_equal(pd.concat(piece.assessment.warning.to_table() for piece in pieces), warning)
    assert in_real_time or warning["distance_ucl"].nunique() > 1


@pytest.mark.parametrize("alpha_per", ["curve", "fraction"])
def test_in_real_time_the_like_of_recurring_outliers_is_suspect(alpha_per):
    chart = spc.RealTimeChart(spc.FunctionalPCAChart(), [0.5, 0.8, 1], alpha_per=alpha_per)
    train, _ = days(400, 0, share=0.12)
    new, is_odd = days(2000, 1, share=0.12)
    result = chart.fit(train).monitor(new)
    alarms = by_curve(result, "alarm") if alpha_per == "curve" else result.table["alarm"]
    assert 0.02 < alarms.mean() < 0.08
    assert (by_curve(result, "alarm") | by_curve(result, "suspect"))[is_odd].all()
    assert len(chart.phase1_.suspects)

    warned = at_warning_limits(chart)
    pd.testing.assert_frame_equal(warned.monitor(new).table, result.assessment.warning.to_table())
    row = np.flatnonzero(result.assessment.suspect & np.repeat(is_odd, 3))[-1]
    assert present(warned, result.assessment.warning).finding(row).loc["x", "difference"] > 2
    text = result.explain(result.table.index[row]).text
    assert "First seen at" in text and "First alarm" not in text

    told = chart.set_params(remove_outliers=True).fit(train).monitor(new)
    assert by_curve(told, "alarm")[is_odd].all() and told.suspects.empty


def test_an_outlier_beyond_both_limits_spends_alpha_once():
    new, _ = days(2000, 100, share=0.12)
    rates = []
    for seed in range(20):
        chart = spc.FunctionalPCAChart().fit(days(300, seed, share=0.12)[0])
        found = chart.monitor(new).assessment
        rates.append(found.alarmed.mean())
        assert found.warning.alarmed[found.alarmed].all()
    assert np.mean(rates) == pytest.approx(0.05, abs=0.01)  # Bonferroni's rule would give half of it


def test_functional_regression_keeps_alpha_when_the_response_is_nearly_determined():
    t = np.linspace(0, 1, 48)
    results = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = 50 + np.sin(2 * np.pi * t) * rng.normal(10, 1, (560, 1)) + rng.normal(size=(560, 1))
        x += rng.normal(0, 0.3, (560, 48))
        y = 2 * x + rng.normal(0, 0.5, (560, 1)) + rng.normal(0, 0.3, (560, 48))
        curves = spc.Curves.from_arrays({"x": x, "y": y}, t=t)
        results.append(spc.FunctionalRegressionChart(response="y").fit(curves[:500]).monitor(curves[500:]))
    assert np.mean([result.table["alarm"].mean() for result in results]) < 0.08
    assert sum(result.verdict.level == "act" for result in results) <= 4


def test_jagged_curves_keep_alpha():
    hours = np.arange(24.0)
    usual = 100 + 300 * np.exp(-((hours - 8) ** 2) / 0.4) + 300 * np.exp(-((hours - 18) ** 2) / 0.4)
    rates = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        values = usual + rng.normal(0, 10, (500, 1)) + rng.normal(0, 35, (500, 24))
        curves = spc.Curves.from_arrays({"x": values}, t=hours)
        rates.append(spc.FunctionalPCAChart().fit(curves[:100]).monitor(curves[100:]).table["alarm"].mean())
    assert np.mean(rates) < 0.08


LAWS = {
    "t3": lambda rng, size: rng.standard_t(3, size),
    "t5": lambda rng, size: rng.standard_t(5, size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
    "coarse": lambda rng, size: rng.normal(0, 0.3, size),
}


@pytest.mark.parametrize("law", LAWS)
def test_heavy_tails_and_coarse_sensors_stay_within_twice_alpha(law):
    shapes = np.cos(np.outer(np.arange(4), np.pi * T)) / np.arange(1, 5)[:, None]
    rates = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        values = LAWS[law](rng, (800, 4)) @ shapes + 0.2 * LAWS[law](rng, (800, len(T)))
        curves = spc.Curves.from_arrays({"x": values.round() if law == "coarse" else values}, t=T)
        chart = spc.FunctionalPCAChart(alpha=0.02).fit(curves[:200])
        rates.append(chart.monitor(curves[200:]).table["alarm"].mean())
    assert np.mean(rates) < 0.04
