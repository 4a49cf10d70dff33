"""The constants, and Montgomery's worked examples."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.charts.classical import spreads
from tests.outside import outside


def textbook(name):
    table = pd.read_csv(outside("data", "textbook", f"{name}.txt"), sep=r"\s+")
    table.index += 1
    return table[table["trial"]], table[~table["trial"]]


def limits(result, name):
    return result.table[[f"{name}_lcl", f"{name}_ucl"]].iloc[0].tolist()


def test_constants_with_a_closed_form():
    d2, d3 = spreads.moments("range", np.array([2, 3]))
    assert d2 == pytest.approx(np.array([2, 3]) / np.sqrt(np.pi))
    assert d3**2 == pytest.approx([2 - 4 / np.pi, 2 + (3 * np.sqrt(3) - 9) / np.pi])
    assert spreads.moments("s", np.array([2, 3]))[0] == pytest.approx(np.sqrt([2 / np.pi, np.pi / 4]))


@pytest.mark.parametrize(
    ("n", "d2", "c4", "d_factors", "b_factors"),
    [
        (2, 1.128, 0.7979, (0, 3.267), (0, 3.267)),
        (5, 2.326, 0.9400, (0, 2.114), (0, 2.089)),
        (10, 3.078, 0.9727, (0.223, 1.777), (0.284, 1.716)),
        (25, 3.931, 0.9896, (0.459, 1.541), (0.565, 1.435)),
    ],
)
def test_constants_of_the_usual_table(n, d2, c4, d_factors, b_factors):
    for spread, mean, factors in (("range", d2, d_factors), ("s", c4, b_factors)):
        ours = spreads.moments(spread, np.array([n]))[0]
        assert ours == pytest.approx(mean, abs=5e-4)
        assert np.concatenate(spreads.limits(spread, np.array([n]), 3)) / ours == pytest.approx(
            factors, abs=5e-4
        )


@pytest.mark.parametrize(("spread", "upper"), [("range", 0.048), ("s", 0.019)])
def test_piston_rings(spread, upper):
    old, new = textbook("pistonrings")
    result = spc.XbarChart(variable="diameter", subgroup="sample", spread=spread).fit(old).monitor(new)
    assert limits(result, "mean") == pytest.approx([73.988, 74.014], abs=5e-4)
    assert limits(result, spread) == pytest.approx([0, upper], abs=5e-4)
    assert result.alarms.index.tolist() == [37, 38, 39]
    assert result.explain(39).text == "Mean of diameter is above its limit of 74.014, at 74.023."
    assert "centre line 74.001, limits 73.988 and 74.014" in result.summary()


def test_capability_of_the_piston_rings():
    old, _ = textbook("pistonrings")
    chart = spc.XbarChart(variable="diameter", subgroup="sample", spec=(73.95, 74.05)).fit(old)
    assert chart.capability_.loc[["Cp", "Cpk"], "estimate"].tolist() == pytest.approx([1.70, 1.66], abs=5e-3)


def test_juice_cans_before_and_after_two_samples_are_left_out():
    old, _ = textbook("orangejuice")
    chart = spc.ProportionChart(count="D", size="size")
    first = chart.fit(old).phase1_
    assert limits(first, "proportion") == pytest.approx([0.0524, 0.4102], abs=5e-5)
    assert first.alarms.index.tolist() == [15, 23]
    revised = chart.fit(old.drop([15, 23])).phase1_
    assert limits(revised, "proportion") == pytest.approx([0.0407, 0.3893], abs=5e-5)
    assert revised.alarms.index.tolist() == [21]


def test_circuit_boards_as_counts_and_as_rates():
    old, new = textbook("circuit")
    chart = spc.CountChart(count="x").fit(old)
    assert limits(chart.phase1_, "count") == pytest.approx([6.48, 33.21], abs=5e-3)
    assert chart.phase1_.alarms.index.tolist() == [6, 20] and chart.monitor(new).alarms.empty
    rates = spc.CountChart(count="x", size="size").fit(old).phase1_
    assert limits(rates, "rate") == pytest.approx([0.0648, 0.3321], abs=5e-5)
