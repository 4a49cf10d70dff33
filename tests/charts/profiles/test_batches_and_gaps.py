"""What all charts for curves do with batches of unequal length, and with gaps."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from tests.processes import T, alarm_share, arches, failed

CHARTS = {
    "scan": spc.CurveScanChart,
    "pca": spc.FunctionalPCAChart,
    "scalar-regression": lambda: spc.ScalarRegressionChart(response="yield"),
    "frcc": lambda: spc.FunctionalRegressionChart(response="y"),
    "fnncc": lambda: spc.FunctionalNetworkChart(response="yield", epochs=5),
    "frechet": spc.FrechetEWMAChart,
}


def batches(rng, lengths, align="stretch"):
    """The same course, run faster or slower."""
    parts = []
    for lot, (n, x, y) in enumerate(zip(lengths, *(arches(rng, len(lengths)) for _ in "xy"), strict=True)):
        at = np.linspace(0, 1, n)
        columns = {"x": np.interp(at, T, x), "y": np.interp(at, T, x + y), "yield": x.mean() + rng.normal()}
        parts.append(pd.DataFrame({"lot": lot, "step": 1 + (np.arange(n) >= 20), **columns}))
    return spc.Curves.from_long(
        pd.concat(parts), id="lot", t=None, variables=["x", "y"], scalars=["yield"], align=align
    )


@pytest.mark.parametrize("method", CHARTS)
def test_a_batch_that_overran_or_stopped_early_says_so(method):
    rng = np.random.default_rng(0)
    data = batches(rng, [*rng.integers(55, 66, 60), 120, 30])
    data = data.select(variables=["x"]) if method == "frechet" else data
    result = CHARTS[method]().fit(data[:60]).monitor(data[60:])
    assert result.table["alarm"].all()
    assert "overran" in str(result.explain(60)) and "stopped early" in str(result.explain(61))


@pytest.mark.parametrize("method", ["scan", "pca"])
def test_the_step_that_overran_is_named(method):
    rng = np.random.default_rng(0)
    data = batches(rng, [*rng.integers(55, 66, 60), 120], "step")
    told = str(CHARTS[method]().fit(data[:60]).monitor(data[60:]).explain(60))
    assert "Step 2 overran" in told and "Step 1" not in told


@pytest.mark.parametrize("method", ["scan", "pca"])
def test_unequal_batches_are_refused_with_the_remedy(method):
    rng = np.random.default_rng(0)
    with pytest.raises(spc.DataError, match="align"):
        CHARTS[method]().fit(batches(rng, rng.integers(30, 120, 40), None))


@pytest.mark.parametrize("method", ["scan", "pca"])
@pytest.mark.parametrize("align", [None, "stretch", "step"])
def test_a_long_new_batch_leaves_the_limits_alone(method, align):
    short, long = (batches(np.random.default_rng(0), [60] * 40 + [last], align)[:40] for last in (60, 200))
    pd.testing.assert_frame_equal(*(CHARTS[method]().fit(train).phase1_.table for train in (short, long)))


@pytest.fixture(scope="module")
def days():
    every = spc.Curves.from_series(spc.datasets.i94_traffic_hourly(), variables=["vehicles"])
    return every[~np.isnan(every.values).any(axis=(1, 2)) & (every.ids.day_of_week < 5)]


def with_gaps(days, rows, hours):
    """Those days lose some hours, from a random time between 04:00 and 18:00."""
    values, rng = days.values[..., 0].copy(), np.random.default_rng(0)
    for row in rows:
        start = rng.integers(4, 19)
        values[row, start : start + hours] = np.nan
    return spc.Curves.from_arrays({"vehicles": values}, t=days.t)


@pytest.mark.parametrize("method", ["scan", "pca"])
def test_two_missing_hours_raise_no_alarm(days, method):
    chart, new = CHARTS[method]().fit(days[:"2017"]), days["2018":]
    quiet = new[~chart.monitor(new).table["alarm"].to_numpy(bool)]
    table = chart.monitor(with_gaps(quiet, range(len(quiet)), 2)).table
    assert table["alarm"].notna().all() and table["alarm"].mean() < 0.05


@pytest.mark.parametrize("method", ["scan", "pca"])
def test_gappy_reference_days_do_not_blunt_the_chart(days, method):
    train, new = days[:"2017"], days["2018":]
    slow = spc.Curves.from_arrays({"vehicles": new.values[..., 0] * np.where(new.t > 12, 0.4, 1)}, t=new.t)
    whole, gappy = (CHARTS[method]().fit(with_gaps(train, rows, 3)) for rows in ([], range(0, len(train), 3)))
    assert alarm_share(gappy, slow) > 0.9 * alarm_share(whole, slow) > 0.7
    limits = [chart.phase1_.table.filter(like="_ucl").max() for chart in (whole, gappy)]
    assert (limits[1] / limits[0]).between(0.5, 1.5).all()


@pytest.mark.parametrize("method", ["scan", "pca"])
def test_a_mostly_empty_variable_is_named(method):
    rng = np.random.default_rng(0)
    values = {name: arches(rng, 100) for name in ("flow", "spare")}
    values["spare"][30:] = np.nan
    assert failed(CHARTS[method]().fit(spc.Curves.from_arrays(values)))["Variables"].startswith(
        "spare is empty"
    )
