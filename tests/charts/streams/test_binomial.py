import numpy as np
import pandas as pd
import pytest

import spckit as spc
from benchmarks.validation._stream_tables import BINOMIAL
from benchmarks.validation.stream_networks import arl, counts

every_statistic = pytest.mark.parametrize("statistic", BINOMIAL)
TRAIN = spc.simulate.binomial_streams(500).data


@every_statistic
def test_published_run_lengths(statistic):
    chart = spc.BinomialStreamChart(alpha=0.0028, statistic=statistic, p=0.52, trials=30)
    chart.fit(spc.Streams.from_array(TRAIN.values.sum(axis=2)))
    for shifted in (1, 3, 6):
        ratios = arl(chart, counts, shifted, [-2, 2]) / BINOMIAL[statistic][shifted - 1][::5]
        assert (ratios < 1.1).all() and (statistic == "network" or (ratios > 0.9).all())


@every_statistic
def test_counts_and_single_readings_agree_and_the_stream_is_named(statistic):
    new = spc.simulate.binomial_streams(5, shifted=[3], shift=-5.5, random_state=1).data
    result = spc.BinomialStreamChart(statistic=statistic).fit(TRAIN).monitor(new)
    train, new = (spc.Streams.from_array(data.values.sum(axis=2)) for data in (TRAIN, new))
    by_counts = spc.BinomialStreamChart(statistic=statistic, trials=30).fit(train).monitor(new)
    pd.testing.assert_frame_equal(result.table, by_counts.table)
    assert result.table["alarm"].all() and result.plot().axes
    assert result.explain(0).table["direction"]["stream 3"] == "downward"
    assert "stream 3 (" in str(result.explain(0))


@every_statistic
def test_alpha_holds_with_missing_readings(statistic):
    values = spc.simulate.binomial_streams(40_000, random_state=1).data.values
    values[0], values[:, 0], values[:, 1, 12:] = np.nan, np.nan, np.nan
    chart = spc.BinomialStreamChart(alpha=0.05, statistic=statistic, p=0.52).fit(TRAIN)
    table = chart.monitor(spc.Streams.from_array(values)).table
    assert table["note"][0] and table["alarm"][0] is pd.NA
    # The group chart's limits move in whole counts, so they can only stay under alpha.
    assert (0.025 if statistic == "group" else 0.045) < table["alarm"].mean() < 0.055
    assert chart.monitor(spc.Streams.from_array(values[:1])).alarms.empty


@every_statistic
def test_overdispersed_counts_take_their_limits_from_phase1(statistic):
    rng = np.random.default_rng(0)
    data = spc.Streams.from_array(rng.binomial(30, rng.beta(8, 8, (10_000, 6))))
    chart = spc.BinomialStreamChart(alpha=0.02, statistic=statistic, trials=30).fit(data[:5000])
    assert 0.005 < chart.monitor(data[5000:]).table["alarm"].mean() < 0.03
    assert any("times its variance" in check.finding for check in chart.checks_)


@pytest.mark.parametrize(
    ("value", "message"), [(7, "set trials"), (0.5, "whole numbers"), (0, "always or never")]
)
def test_unfit_readings_are_refused(value, message):
    with pytest.raises(spc.DataError, match=message):
        spc.BinomialStreamChart().fit(spc.Streams.from_array(np.full((30, 3), value)))
