"""A job that recurs in Phase I is suspect afterwards, and raises no alarm unless it was a fault."""

import functools

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.phase_one import at_warning_limits

NORMAL = {
    "range": functools.partial(spc.StreamRangeChart, statistics=["range"]),
    "cusum": spc.StreamCusumChart,
    "group": spc.StreamGroupChart,
    "shewhart": spc.StreamShewhartChart,
    "network": spc.StreamNetworkChart,
}
BINOMIAL = {
    f"binomial {statistic}": functools.partial(spc.BinomialStreamChart, statistic=statistic, trials=50)
    for statistic in ("network", "chi2", "group")
}
CHARTS = NORMAL | BINOMIAL


def with_job(name, n, rng):
    """Streams of which one is high in 8 of every 100 subgroups, and a mask of those."""
    job = np.arange(n) % 100 >= 92
    shift = np.outer(job, np.arange(6) == 2)
    if name in BINOMIAL:
        return spc.Streams.from_array(rng.binomial(50, 0.1 + 0.45 * shift)), job
    values = rng.normal(size=(n, 1, 1)) + rng.normal(size=(n, 6, 5)) + 6 * shift[..., None]
    return spc.Streams.from_array(values), job


@pytest.mark.parametrize("name", CHARTS)
def test_a_recurring_job_is_suspect_and_alpha_holds(name):
    rng = np.random.default_rng(0)
    rates = []
    for _ in range(6):
        train, _ = with_job(name, 1000, rng)
        new, job = with_job(name, 2000, rng)
        table = CHARTS[name](alpha=0.01).fit(train).monitor(new).table
        rates.append(table["alarm"].mean())
        assert (table["alarm"] | table["suspect"])[job].mean() > 0.9
    assert np.mean(rates) < 0.015
    told = CHARTS[name](alpha=0.01, remove_outliers=True).fit(train).monitor(new).table
    assert told["alarm"][job].mean() > 0.9 and not told["suspect"].any()


@pytest.mark.parametrize("name", ["cusum", "group"])
def test_suspects_are_the_same_one_by_one_and_after_a_save(name, tmp_path):
    rng = np.random.default_rng(0)
    chart = CHARTS[name]().fit(with_job(name, 500, rng)[0])
    new = spc.simulate.streams(80, shifted=[2], shift=1).data
    whole = chart.monitor(new).table
    at_warning = at_warning_limits(chart).monitor(new).table
    parts = [chart.update(new[n]).table for n in range(40)]
    chart.save(tmp_path / "chart.spc")
    chart = spc.load(tmp_path / "chart.spc")
    parts += [chart.update(new[n]).table for n in range(40, 80)]
    pd.testing.assert_frame_equal(pd.concat(parts), whole)
    assert whole["suspect"].sum() >= 3
    assert whole["suspect"].equals(at_warning["alarm"] & ~whole["alarm"])


@pytest.mark.parametrize("name", ["range", "cusum", "group", "shewhart"])
@pytest.mark.parametrize("law", ["t3", "t5", "lognormal"])
def test_heavy_readings_stay_within_twice_alpha(name, law):
    rng = np.random.default_rng(0)

    def draw(n):
        shape = (n, 6, 5)
        own = rng.lognormal(size=shape) if law == "lognormal" else rng.standard_t(int(law[1]), shape)
        return spc.Streams.from_array(rng.normal(size=(n, 1, 1)) + own)

    rates = [CHARTS[name]().fit(draw(500)).monitor(draw(2000)).table["alarm"].mean() for _ in range(10)]
    assert np.mean(rates) < 2 * 0.0027


@pytest.mark.parametrize("p", [0.0005, 0.003, 0.02])
def test_rare_events_are_no_outliers_but_a_burst_of_them_is(p):
    counts = np.random.default_rng(0).binomial(10, p, (400, 4))
    chart = spc.BinomialStreamChart(statistic="group", trials=10)
    assert chart.fit(spc.Streams.from_array(counts)).set_aside_.empty
    counts[100, 1] = 9
    assert chart.fit(spc.Streams.from_array(counts)).set_aside_["recurs"].to_dict() == {100: False}
