import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import spckit as spc
from spckit.charts.streams.normal_theory import range_limit

KNOWN = {"mu": 0, "sigma_a": 1, "sigma_e": 1, "limits": "parametric"}
CHARTS = {
    "range": functools.partial(spc.StreamRangeChart, statistics=["range"]),
    "mean": functools.partial(spc.StreamRangeChart, statistics=["mean"]),
    "s": functools.partial(spc.StreamRangeChart, statistics=["s"]),
    "cusum": functools.partial(spc.StreamCusumChart, shift=0.5),
    "boyd": spc.StreamGroupChart,
    "residual group": functools.partial(spc.StreamGroupChart, on="residuals"),
    "shewhart": spc.StreamShewhartChart,
}


def draw(n, seed=0, **options):
    return spc.simulate.streams(n, random_state=seed, **options).data


def with_holes(streams):
    values = np.where(np.random.default_rng(0).random(streams.values.shape) < 0.2, np.nan, streams.values)
    values[::3, 2] = np.nan
    return spc.Streams.from_array(values)


@pytest.mark.parametrize("holes", [False, True])
def test_estimates_recover_the_truth(holes):
    streams = spc.Streams.from_array(
        draw(5000, mu=20, sigma_a=2, sigma_e=0.5).values + np.arange(6)[:, None] - 2.5
    )
    for source in ("means", "readings"):
        found = (with_holes(streams) if holes else streams).estimate(sigma_from=source, offsets=True)
        assert (found.mu, found.sigma_a, found.sigma_e) == pytest.approx((20, 2, 0.5), rel=0.03)
        np.testing.assert_allclose(found.offsets, np.arange(6) - 2.5, atol=0.02)


def test_the_range_limit_is_the_studentised_range():
    assert range_limit(0.0027, 50, 40) == pytest.approx(stats.studentized_range.isf(0.0027, 50, 40), rel=1e-6)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("name", CHARTS)
def test_normal_theory_keeps_alpha(name, holes):
    new = draw(100_000, 1)
    result = CHARTS[name](alpha=0.02, **KNOWN).fit(draw(50)).monitor(with_holes(new) if holes else new)
    # With unequal subgroups, the range's limit and the rule for runs are approximations.
    assert result.table["alarm"].mean() == pytest.approx(0.02, rel=0.25 if holes else 0.1)


@pytest.mark.parametrize("name", CHARTS)
def test_heavy_tails_widen_the_default_limits(name):
    rng = np.random.default_rng(0)
    train, new = (
        spc.Streams.from_array(rng.standard_t(3, (n, 1, 1)) * rng.normal(size=(n, 6, 5)))
        for n in (20_000, 50_000)
    )
    chart = CHARTS[name](alpha=0.005).fit(train)
    assert chart.monitor(new).table["alarm"].mean() == pytest.approx(0.005, rel=0.3)
    assert "were widened" in chart.phase1_.summary()


@pytest.mark.parametrize("name", ["cusum", "boyd"])
def test_memory_carries_over_updates_and_gaps(name):
    train, new = draw(100), draw(60, 1, shifted=[2], shift=0.8)
    new.values[20:23, 1:] = np.nan
    expected = CHARTS[name]().fit(train).monitor(new).table
    chart = CHARTS[name]().fit(train)
    pd.testing.assert_frame_equal(pd.concat(chart.update(new[n]).table for n in range(60)), expected)
    assert expected["alarm"].sum() >= 2 and expected["alarm"].isna().sum() == 3


@pytest.mark.parametrize(
    ("name", "shifted", "published"),
    [("range", 1, 16.1), ("range", 3, 9.4), ("cusum", 1, 9.85), ("cusum", 3, 5.16)],
)
def test_run_lengths_are_the_published_ones(name, shifted, published):
    chart = CHARTS[name](**KNOWN, **({"shift": 1} if name == "cusum" else {})).fit(draw(50))
    simulator = functools.partial(spc.simulate.streams, shifted=range(1, shifted + 1))
    assert spc.simulate.run_length(chart, simulator, shifts=[1], runs=5000).table[
        "arl"
    ].item() == pytest.approx(published, rel=0.1)


def test_a_missing_or_unknown_stream():
    chart, new = spc.StreamRangeChart().fit(draw(200)), draw(2, 1, shifted=[4], shift=-5)
    result = chart.monitor(new.select(streams=["stream 4", "stream 1", "stream 2", "stream 6"]))
    assert (
        result.table["streams"].tolist() == [4, 4]
        and "No readings from stream 3 and stream 5" in result.summary()
    )
    assert result.explain(0).text.startswith("Shifted: stream 4, downward")
    with pytest.raises(spc.DataError, match="no reference stream 'x'"):
        chart.monitor(spc.Streams.from_array(new.values[:, :2], names=["stream 1", "x"]))
    with pytest.raises(spc.DataError, match="do not differ"):
        chart.fit(spc.Streams.from_array(np.ones((30, 3, 2))))
    with pytest.raises(spc.DataError, match="Use run_length=5"):
        spc.StreamGroupChart(run_length=3).fit(draw(30))


def test_the_checks_see_that_rooms_are_not_alike_or_independent():
    rooms = spc.Streams.from_wide(
        spc.datasets.house_rooms_10min().drop(columns="outdoor"), subgroup="1h", time="time"
    )
    failed = {check.name for check in spc.StreamRangeChart().fit(rooms[:1000]).checks_ if not check.ok}
    assert {"Equal means", "Autocorrelation"} <= failed
    clean = (spc.StreamRangeChart().fit(draw(200, seed)) for seed in range(300))
    assert np.mean([sum(not check.ok for check in chart.checks_) for chart in clean]) <= 0.05


def test_a_study_on_a_long_table_with_phase1_by_filter(tmp_path):
    values = draw(60, shifted=[3], shift=6, start=50, subgroup=2).values
    index = pd.MultiIndex.from_product([range(60), list("ABCDEF"), range(2)], names=["lot", "head", "k"])
    pd.DataFrame({"fill": values.ravel()}, index).to_csv(tmp_path / "fill.csv")
    settings = {"stream": "head", "variables": "fill", "subgroup": 2, "phase1_where": "lot < 50"}
    result = spc.Study.from_parameters(data=tmp_path / "fill.csv", method="streams", **settings).run().result
    assert result.table["alarm"].tolist() == [True] * 10 and "C, upward" in result.explain(0).text


def test_heavy_tails_are_seen_in_a_short_phase1():
    """Normal theory alarms on 8.5% of such subgroups; 50 of them are too few to show that by their alarms."""
    rng, rates = np.random.default_rng(0), []
    for _ in range(60):
        data = spc.Streams.from_array(rng.normal(size=(550, 6, 5)) / np.sqrt(rng.chisquare(5, (550, 1, 1))))
        rates.append(CHARTS["range"](alpha=0.05).fit(data[:50]).monitor(data[50:]).table["alarm"].mean())
    assert np.mean(rates) == pytest.approx(0.05, abs=0.025)


def test_the_run_rule_allows_for_autocorrelation():
    data = spc.Streams.from_array(lfilter([1], [1, -0.5], draw(21_000).values, axis=0))
    rates = {
        limits: spc.StreamGroupChart(alpha=0.05, limits=limits).fit(data[:1000]).monitor(data[1000:]).alarms
        for limits in ("auto", "parametric")
    }
    assert len(rates["auto"]) / 20_000 == pytest.approx(0.05, abs=0.015)
    assert len(rates["parametric"]) / 20_000 > 0.09


def test_a_stream_that_is_always_highest_makes_no_run_alarm():
    data = draw(400, shifted=[1], shift=20)
    assert not spc.StreamGroupChart().fit(data[:200]).monitor(data[200:]).table["run_signal"].any()


def test_a_signal_of_s_alone_is_explained_as_spread():
    rng = np.random.default_rng(0)
    chart = spc.StreamRangeChart(statistics=["range", "s"]).fit(
        spc.Streams.from_array(rng.normal(size=(300, 6, 4)))
    )
    new = rng.normal(0, 0.1, (1, 6, 4))
    new[0, 2] += [9, -9, 9, -9]
    explanation = chart.monitor(spc.Streams.from_array(new)).explain(0)
    assert "scatter" in explanation.text and "stream 3" in explanation.text and explanation.plot().axes
    assert not explanation.table["shifted"].any()


@pytest.mark.parametrize("chart", [spc.StreamCusumChart(), spc.StreamGroupChart()], ids=repr)
def test_the_evidence_for_an_alarm_reaches_back_over_updates(chart):
    chart.fit(spc.simulate.streams(300).data)
    new = spc.simulate.streams(60, shifted=[3], shift=1, random_state=1).data
    whole, parts = chart.monitor(new), [chart.update(new[n : n + 1]) for n in range(60)]
    assert len(whole.alarms) > 3
    for id in whole.alarms.index:
        pd.testing.assert_frame_equal(parts[id].explain(id).table, whole.explain(id).table)
    assert sum(whole.explain(id).table["probability"] for id in whole.alarms.index).idxmax() == "stream 3"
