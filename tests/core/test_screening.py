"""Outliers against heavy tails, and the checks of Phase I, on simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.core.assessment import Diagnostic
from spckit.core.screening import outliers
from tests.processes import alarm_share, arches, curves, failed, marked_share, sensors, subgroups


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize("law", ["normal", "t5", "exponential", "coarse"])
def test_a_clean_sample_loses_under_one_observation(law, n):
    rng = np.random.default_rng(0)
    draw = {
        "normal": lambda: rng.normal(size=n),
        "t5": lambda: rng.standard_t(5, n),
        "exponential": lambda: rng.exponential(size=n),
        "coarse": lambda: rng.normal(0, 0.3, n).round(),
    }[law]
    assert np.mean([(outliers({"x": Diagnostic(draw(), True)}) != "").sum() for _ in range(200)]) < 1


def test_a_second_kind_of_observation_is_not_set_aside_but_a_stray_beyond_it_is():
    values = np.random.default_rng(0).normal(size=300) + 20 * (np.arange(300) % 13 < 3)
    values[1] = 2000
    assert spc.ShewhartChart().fit(pd.DataFrame({"x": values})).set_aside_.index.tolist() == [1]


@pytest.mark.parametrize(("dirty", "size"), [(5, 6), (15, 6), (15, 30)])
@pytest.mark.parametrize("where", ["train", "tuning"])
def test_outlying_curves_do_not_mask_each_other(dirty, size, where):
    rng, runs = np.random.default_rng(1), []
    good, faulty = curves(arches(rng, 300)).smooth(), curves(arches(rng, 100) + size).smooth()
    for _ in range(10):
        reference = arches(rng, 100)
        reference[rng.choice(100, dirty, replace=False)] += size
        chart = spc.FunctionalPCAChart().fit(
            *[curves(arches(rng, 100))] * (where == "tuning"), curves(reference)
        )
        runs.append(
            (marked_share(chart, faulty), alarm_share(chart, good), (chart.set_aside_["set"] == where).sum())
        )
    found, false, aside = np.mean(runs, axis=0)
    assert found > 0.8 and false < 0.08 and aside > 0.7 * dirty


def test_heavy_tailed_curves_keep_their_alpha():
    rng = np.random.default_rng(0)
    good = curves(arches(rng, 2000, freedom=5)).smooth()
    fits = (spc.FunctionalPCAChart().fit(curves(arches(rng, 150, freedom=5))) for _ in range(30))
    assert 0.035 < np.mean([alarm_share(chart, good) for chart in fits]) < 0.065


def test_the_published_rules_take_phase1_as_it_is():
    reference = arches(np.random.default_rng(0), 100)
    reference[7] += 30
    chart = spc.FunctionalPCAChart(limits="empirical").fit(curves(reference))
    assert chart.set_aside_.empty and 7 in chart.outliers_ and "Outliers" in failed(chart)


@pytest.mark.parametrize("row", [300, 1500, 2300])
def test_the_adaptive_chart_does_not_learn_a_glitch(row):
    rng = np.random.default_rng(0)
    history, good, faulty = (sensors(rng, n) for n in (3500, 500, 300))
    faulty["a"] += 4 * history["a"].std()
    history.loc[row, "a"] += 300
    chart = spc.MultiStatePCAChart().fit(history[:2000])
    chart.update(history[2000:])
    assert alarm_share(chart, faulty) > 0.95 and alarm_share(chart, good) < 0.01
    assert (row in chart.set_aside_.index) == (row < 2000)


@pytest.mark.parametrize(("shuffled", "words"), [(False, "steps by"), (True, "two modes")])
@pytest.mark.parametrize("family", ["curves", "rows", "window", "streams", "readings"])
def test_a_step_or_two_modes_fail_a_check(family, shuffled, words):
    rng = np.random.default_rng(0)
    second = np.arange(200) % 100 >= 50 if family == "window" else np.arange(200) >= 100
    step = 20 * (rng.permutation(second) if shuffled else second)[:, None]
    chart, data = {
        "curves": (spc.FunctionalPCAChart(), lambda step: curves(arches(rng, 200) + step)),
        "rows": (spc.AutoencoderChart(encoder="pca"), lambda step: sensors(rng, 200) + step),
        "window": (spc.MultiStatePCAChart(lags=0), lambda step: sensors(rng, 200) + step),
        "streams": (
            spc.StreamRangeChart(),
            lambda step: spc.Streams.from_array(subgroups(rng, 200) + step[..., None]),
        ),
        "readings": (spc.ShewhartChart(), lambda step: pd.DataFrame(rng.normal(size=(200, 1)) + step)),
    }[family]
    assert "One process" not in failed(chart.fit(data(0 * step)))
    assert words in failed(chart.fit(data(step)))["One process"]


@pytest.mark.parametrize("power", [1, 3])
def test_a_drift_is_no_step_and_is_normal_to_a_chart_that_adapts(power):
    drift = 20 * np.linspace(0, 1, 600)[:, None] ** power
    rows = sensors(np.random.default_rng(0), 600) + drift
    for chart in (spc.ShewhartChart(), spc.MultiStatePCAChart(window=600, adapt=False)):
        assert "drifts" in failed(chart.fit(rows))["One process"]
    assert "One process" not in failed(spc.MultiStatePCAChart(window=600).fit(rows))


def test_shewhart_limits_from_30_readings_are_students():
    x = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(30) + 0.5) / 30))
    row = spc.ShewhartChart().fit(pd.DataFrame({"x": x})).phase1_.table.iloc[0]
    assert row["value_x_ucl"] - x.mean() == pytest.approx(3.28 * x.std(ddof=1) * np.sqrt(31 / 30), rel=2e-3)


def test_a_blank_does_not_hide_another_column():
    rng = np.random.default_rng(0)
    chart = spc.ShewhartChart().fit(pd.DataFrame(rng.normal(size=(500, 2))))
    assert chart.monitor(pd.DataFrame([[np.nan, 50], [np.nan, 0]])).table["alarm"].tolist() == [True, pd.NA]


def test_heavy_readings_are_noticed_in_a_short_phase1():
    rng = np.random.default_rng(0)
    for freedom, low, high in [(5, 0.8, 1), (None, 0, 0.1)]:
        fits = (
            spc.StreamRangeChart().fit(spc.Streams.from_array(subgroups(rng, 40, freedom))) for _ in range(40)
        )
        assert low <= np.mean(["Normal theory" in failed(chart) for chart in fits]) <= high


def test_rare_events_are_not_outliers():
    rng = np.random.default_rng(0)
    chart = spc.BinomialStreamChart(statistic="group", trials=10)
    assert chart.fit(spc.Streams.from_array(rng.binomial(10, 0.003, (400, 4)))).set_aside_.empty
