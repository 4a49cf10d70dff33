"""Stated run lengths and false-alarm rates, against published tables and simulation."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc

SHIFTS = [0, 0.25, 0.5, 1, 2, 3]


def readings(rng, n, shift=0):
    return pd.DataFrame({"x": rng.normal(shift, 1, n)})


def exact(chart, rng):
    """Fitted, with data from the very law that it estimated."""
    size = chart.subgroup or 1
    chart.fit(readings(rng, 100 * size))
    return lambda n, shift=0: chart.centre_ + chart.sigma_ * readings(rng, n * size, shift)


def assert_as_stated(alarms, rate):
    """Within four standard errors, taken from batches because alarms cluster."""
    batches = alarms.to_numpy(float).reshape(100, -1).mean(axis=1)
    assert batches.mean() == pytest.approx(rate, abs=4 * batches.std(ddof=1) / 10)


# Table 3 of Lucas and Saccucci (1990), as the manual of the R package spc quotes it.
@pytest.mark.parametrize(
    ("weight", "limit", "lengths"),
    [(0.5, 3.071, [500, 255, 88.8, 17.5, 3.63, 1.93]), (0.03, 2.437, [500, 76.7, 29.3, 12.6, 5.99, 4.03])],
)
def test_ewma_run_lengths(weight, limit, lengths):
    chart = spc.EWMAChart(weight=weight, alpha=1 / 500)
    assert chart.sigmas == pytest.approx(limit, abs=0.002)
    assert [chart.run_length(shift) for shift in SHIFTS] == pytest.approx(lengths, rel=0.005)


def test_cusum_run_lengths():
    # Table 1 of Lucas and Crosier (1982), from the same manual: k = 0.5 and h = 4.
    chart = spc.CusumChart(shift=1, alpha=1 / 168)
    assert chart.interval == pytest.approx(4, abs=0.005)
    lengths = [168, 74.2, 26.6, 8.38, 3.34, 2.19]
    assert [chart.run_length(shift) for shift in SHIFTS] == pytest.approx(lengths, rel=0.005)


@pytest.mark.parametrize("kind", [spc.EWMAChart, spc.CusumChart])
@pytest.mark.parametrize(("subgroup", "shift"), [(None, 0), (None, 1), (4, -0.5)])
def test_the_charts_alarm_as_their_run_lengths_say(kind, subgroup, shift):
    chart = kind(subgroup=subgroup)
    new = exact(chart, np.random.default_rng(0))(20_000 if shift else 200_000, shift)
    assert_as_stated(chart.monitor(new).table["alarm"], 1 / chart.run_length(shift * np.sqrt(subgroup or 1)))


@pytest.mark.parametrize(
    "options",
    [
        {"subgroup": 5},
        {"subgroup": 5, "spread": "s"},
        {"subgroup": 5, "rules": ["nelson"]},
        {},
        {"rules": ["western-electric"]},
    ],
    ids=str,
)
def test_the_stated_rate_of_the_xbar_chart(options):
    chart = spc.XbarChart(**options)
    new = exact(chart, np.random.default_rng(1))(200_000)
    assert_as_stated(chart.monitor(new).table["alarm"], chart.calibration_.rate)


@pytest.mark.parametrize("rules", [None, ["nelson"]], ids=str)
@pytest.mark.parametrize("kind", [spc.ProportionChart, spc.CountChart])
def test_the_stated_rate_of_counts_with_unequal_sizes(kind, rules):
    rng = np.random.default_rng(2)

    def draw(n, rate):
        sizes = np.resize([30, 80, 200, 55], n)
        counts = rng.poisson(rate * sizes) if kind is spc.CountChart else rng.binomial(sizes, rate)
        return pd.DataFrame({"x": counts, "n": sizes})

    chart = kind(count="x", size="n", rules=rules).fit(draw(40, 0.06))
    assert_as_stated(chart.monitor(draw(200_000, chart.centre_)).table["alarm"], chart.calibration_.rate)
