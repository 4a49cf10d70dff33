"""Limits that follow the size, Laney's limits, and data that give none."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account


def failed(chart):
    return [check.name for check in chart.checks_ if not check.ok]


def lots(rng, sizes):
    lot = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame({"lot": lot, "x": rng.normal(10, 2, len(lot))})


@pytest.mark.parametrize("spread", ["range", "s"])
def test_unequal_subgroups(spread):
    rng, sizes = np.random.default_rng(0), np.array([1, 2, 4, 9])
    chart = spc.XbarChart(variable="x", subgroup="lot", spread=spread).fit(lots(rng, np.tile(sizes, 1000)))
    assert (chart.centre_, chart.sigma_) == pytest.approx((10, 2), rel=0.02)
    result = chart.monitor(lots(rng, sizes))
    assert result.table["mean_ucl"].tolist() == pytest.approx(
        chart.centre_ + 3 * chart.sigma_ / np.sqrt(sizes)
    )
    assert result.table[spread].isna().tolist() == [True, False, False, False]
    assert result.table["alarm"].notna().all() and "follow each subgroup's size" in result.summary()
    [steps] = [layer for layer in Account(result).view().panels[0].layers if layer.style == "limit"]
    assert steps.x.tolist() == [0, 0.5, 0.5, 1.5, 1.5, 2.5, 2.5, 3]
    assert steps.y[1].tolist() == result.table["mean_ucl"].repeat(2).tolist()


def test_individuals_by_hand():
    chart = spc.XbarChart().fit(pd.DataFrame({"x": [10, 12, 11, 14, 13, 12.0]}))
    table = chart.monitor(pd.DataFrame({"x": [15, np.nan, 9]})).table
    assert table["mean_ucl"][0] == pytest.approx(12 + 2.66 * 1.6, abs=0.005)
    assert table["range_ucl"][0] == pytest.approx(3.267 * 1.6, abs=0.005)
    assert table["range"].dropna().tolist() == pytest.approx([3, 6]) and table["alarm"][2]


def test_limits_of_a_proportion_stay_between_zero_and_one():
    chart = spc.ProportionChart(size="n").fit(pd.DataFrame({"bad": [18, 22, 20, 19, 21], "n": 100}))
    table = chart.monitor(pd.DataFrame({"bad": [1, 80, 0], "n": [1, 400, 0]})).table
    assert table[["proportion_lcl", "proportion_ucl"]][:2].to_numpy().ravel() == pytest.approx(
        [0, 1, 0.14, 0.26]
    )
    assert table["note"].tolist() == ["", "", "nothing was inspected"]


@pytest.mark.parametrize("kind", [spc.ProportionChart, spc.CountChart])
def test_overdispersion_is_found_and_laneys_limits_cure_it(kind):
    rng = np.random.default_rng(0)

    def draw(n, level=0.1, wander=0.015):
        sizes = rng.integers(4000, 6000, n)
        return pd.DataFrame({"x": rng.binomial(sizes, rng.normal(level, wander, n)), "n": sizes})

    train, good, faulty = draw(300), draw(5000), draw(500, level=0.17)
    plain, laney = (kind(count="x", size="n", laney=on).fit(train) for on in (False, True))
    assert "Overdispersion" in failed(plain) and "limits are in doubt" in plain.phase1_.summary()
    assert "Overdispersion" not in failed(kind(count="x", size="n").fit(draw(300, wander=0)))
    assert plain.monitor(good).table["alarm"].mean() > 0.3
    assert (
        laney.monitor(good).table["alarm"].mean() < 0.01 < 0.85 < laney.monitor(faulty).table["alarm"].mean()
    )
    error = (plain.phase1_.table.filter(like="_ucl").iloc[:, 0] - plain.centre_) / 3
    scale = ((train["x"] / train["n"] - plain.centre_) / error).diff().abs().mean() / 1.128
    ours = laney.phase1_.table.filter(like="_ucl").iloc[:, 0] - laney.centre_
    np.testing.assert_allclose(ours, 3 * scale * error, rtol=1e-3)


@pytest.mark.parametrize("kind", [spc.XbarChart, spc.EWMAChart, spc.CusumChart, spc.CountChart])
def test_by_default_a_dirty_phase_one_is_kept_and_the_verdict_doubts_it(kind):
    values = np.random.default_rng(0).poisson(50, 60) + 90 * (np.arange(60) % 20 == 7)
    chart = kind().fit(pd.DataFrame({"x": values}))
    assert chart.set_aside_.empty and chart.centre_ == pytest.approx(values.mean())
    assert chart.monitor(pd.DataFrame({"x": [50]})).verdict.doubt


@pytest.mark.parametrize(
    ("chart", "columns", "words"),
    [
        (spc.XbarChart(), {"x": [2.5] * 9}, "does not vary"),
        (spc.XbarChart(), {"x": [1, 5, 2, 8, 3], "y": [4, 1, 7, 2, 9]}, "Choose among x and y"),
        (spc.XbarChart(subgroup="lot"), {"x": [1, 5, 2, 8, 3], "lot": list("abcde")}, "has one reading"),
        (spc.ProportionChart(size=4), {"x": [4] * 9}, "equals the size throughout"),
        (spc.CountChart(), {"x": [3, -1, 2, 5, 1]}, "is negative"),
        (spc.ProportionChart(size=10), {"x": [0.1, 0.3, 0.2, 0.1, 0.4]}, "not a whole number"),
        (spc.ProportionChart(size=10), {"x": [1, 12, 2, 1, 4]}, "exceeds its size"),
    ],
)
def test_data_that_give_no_chart(chart, columns, words):
    with pytest.raises(spc.DataError, match=words):
        chart.fit(pd.DataFrame(columns))
