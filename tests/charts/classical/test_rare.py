"""The g and t charts, against their laws."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.reports import Sections

TAIL = 0.00135


def table_of(values):
    return pd.DataFrame({"x": values})


def outcomes(rng, n, p=0.05):
    return table_of((rng.random(n) < p).astype(int))


def dates(rng, n):
    return table_of(pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.exponential(9, n).cumsum().round(), "D"))


@pytest.mark.parametrize("p", [0.3, 0.05, 0.0002])
def test_the_g_chart_has_the_quantiles_of_the_geometric_and_negative_binomial_laws(p):
    between = np.random.default_rng(0).geometric(p, 50) - 1
    row = spc.RareEventChart().fit(table_of(between)).phase1_.table.iloc[-1]
    p = 1 / (between.mean() + 1)
    assert [row["interval_lcl"], row["interval_ucl"]] == list(stats.geom.ppf([TAIL, 1 - TAIL], p) - 1)
    events = max(3, int(np.ceil(np.log(TAIL) / np.log(p))))
    assert row["pace"] == pytest.approx(events / (between[-events:] + 1).sum() / p)
    most = np.floor(events / p / row["pace_ucl"]) - events
    assert stats.nbinom.cdf(most, events, p) <= TAIL < stats.nbinom.cdf(most + 1, events, p)


@pytest.mark.parametrize("distribution", ["auto", "weibull"])
def test_the_t_chart_has_the_quantiles_of_the_fitted_law(distribution):
    times = 40 * np.random.default_rng(0).weibull(1.5, 80)
    row = spc.RareEventChart(distribution=distribution).fit(table_of(times)).phase1_.table.iloc[-1]
    law = stats.expon(0, times.mean())
    if distribution == "weibull":
        law = stats.weibull_min(*stats.weibull_min.fit(times, floc=0))
    assert [row["interval_lcl"], row["interval_ucl"]] == pytest.approx(law.ppf([TAIL, 1 - TAIL]), rel=1e-3)
    assert row["pace_ucl"] == pytest.approx(3 / stats.gamma.ppf(TAIL, 3))


@pytest.mark.parametrize(
    "draw",
    [lambda rng, n: outcomes(rng, 10 * n, 0.1), lambda rng, n: table_of(rng.exponential(3, n))],
    ids=["outcomes", "times"],
)
def test_false_alarms_are_as_stated(draw):
    rng = np.random.default_rng(0)
    chart = spc.RareEventChart(alpha=0.02).fit(draw(rng, 5000))
    alarms = chart.monitor(draw(rng, 30_000)).table["alarm"]
    assert alarms.mean() == pytest.approx(chart.calibration_.rate, rel=0.2)


def test_ordinary_failures_pass_and_a_rise_is_acted_on():
    rng = np.random.default_rng(0)
    steady = []
    risen = []
    for _ in range(20):
        chart = spc.RareEventChart().fit(outcomes(rng, 600))
        steady.append(chart.monitor(outcomes(rng, 600)).verdict.level)
        risen.append(chart.monitor(outcomes(rng, 600, np.repeat([0.05, 1 / 3], [450, 150]))).verdict.level)
    assert steady.count("act") <= 2 and risen.count("act") >= 19


def test_a_long_interval_alarms_once_while_it_is_still_open():
    chart = spc.RareEventChart().fit(table_of(([0] * 19 + [1]) * 20))
    result = chart.monitor(table_of([0] * 200 + [1]))
    assert result.alarms.index.tolist() == [stats.geom.ppf(1 - TAIL, 0.05) - 1]
    assert "longer than the usual 19" in result.explain(result.alarms.index[0]).text


@pytest.mark.parametrize("draw", [lambda rng, n: outcomes(rng, n, 0.2), dates], ids=["outcomes", "dates"])
def test_the_open_interval_is_carried_by_update_and_save(draw, tmp_path):
    table = draw(np.random.default_rng(0), 130)
    chart = spc.RareEventChart().fit(table[:100])
    whole = copy.copy(chart).update(table[100:]).table
    parts = [chart.update(table[n : n + 1]).table for n in range(100, 115)]
    chart.save(tmp_path / "c.spc")
    parts.append(spc.load(tmp_path / "c.spc").update(table[115:]).table)
    pd.testing.assert_frame_equal(pd.concat(parts), whole)
    assert (
        whole["interval"].tolist() == spc.RareEventChart().fit(table).phase1_.table["interval"][100:].tolist()
    )
    assert chart.sensitivity()["fault"].tolist() == ["step", "spike", "drift", "noise"]


def test_days_stay_whole_across_summer_time_and_a_saved_file(tmp_path):
    table = table_of(pd.date_range("2026-01-01", periods=12, freq="10D", tz="Europe/Rome"))
    spc.RareEventChart().fit(table[:9]).save(tmp_path / "c.spc")
    chart = spc.load(tmp_path / "c.spc")
    assert chart.monitor(table[9:]).table["interval"].tolist() == [10, 10, 10]
    with pytest.raises(spc.DataError, match="time zone"):
        chart.monitor(table_of(table["x"][9:].dt.tz_localize(None)))


def test_a_blank_case_is_noted_and_not_counted():
    chart = spc.RareEventChart().fit(table_of(([0] * 9 + [1]) * 20 + [0, 0]))
    table = chart.monitor(table_of([0, np.nan, 1, 0])).table
    np.testing.assert_array_equal(table["interval"], [3, np.nan, 3, 1])
    assert table["note"].tolist() == ["", "no value of x", "", ""]


def test_a_file_of_dates_with_a_cluster(tmp_path):
    table = dates(np.random.default_rng(0), 50)
    table = pd.concat([table, table[-1:], table[-1:], table[-1:]]).assign(ward="east")
    table.to_csv(tmp_path / "falls.csv", index=False)
    study = spc.Study.from_parameters(data=tmp_path / "falls.csv", method="rare", phase1_count=40)
    outcome = study.run()
    assert len(outcome.result) == 13 and outcome.result.table["alarm"].iloc[-1]
    sections = Sections(outcome)
    assert "too close together" in sections.alarms() and "g chart" in sections.method()
    assert "pace of events" in sections.verdict()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0] * 30, {}, "no event"),
        ([1] * 30, {}, "not rare"),
        ([3, 4, -1, 8, 9, 2], {}, "negative"),
        ([3, 4, 1, 8, 9, 2], {"recorded": "outcomes"}, "neither 0 nor 1"),
        ([3, 4, 1, 8, 9, 2], {"recorded": "dates"}, "does not hold dates"),
        ([3, 4, 1.5, 8, 9, 2], {"distribution": "geometric"}, "whole numbers"),
        (pd.date_range("2026", periods=9)[::-1], {}, "out of order"),
    ],
)
def test_what_cannot_be_charted_is_refused(values, options, message):
    with pytest.raises(spc.DataError, match=message):
        spc.RareEventChart(**options).fit(table_of(values))
