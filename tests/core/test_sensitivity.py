import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from benchmarks.validation import _processes as processes
from spckit.data.faults import FAULTS, plant
from tests.every_chart import EXAMPLES

SAVED = sorted(Path(__file__).parents[1].glob("saved/[12]/*.spc"))


def sizes_of(chart):
    return chart.sensitivity().set_index(["variable", "fault"])


def test_a_shewhart_chart_agrees_with_the_closed_form():
    table = pd.DataFrame({"x": np.random.default_rng(0).normal(50, 2, 3000)})
    chart = spc.ShewhartChart(alpha=0.0027).fit(table)
    found = sizes_of(chart).loc["x"]
    each = 1 - 0.1 ** (1 / found.loc["step", "within"])  # the chance of an alarm in one observation
    expected = {
        "spike": 3 + stats.norm.ppf(0.9),
        "step": 3 + stats.norm.ppf(each),
        "noise": np.sqrt((3 / stats.norm.isf(each / 2)) ** 2 - 1),
    }
    for fault, sigmas in expected.items():
        assert found.loc[fault, "size"] == pytest.approx(2 * sigmas, rel=0.15)


def test_a_spike_lifts_a_whole_subgroup():
    table = pd.DataFrame({"x": np.random.default_rng(0).normal(50, 2, 2000)})
    found = sizes_of(spc.XbarChart(subgroup=4).fit(table))
    assert found.loc[("x", "spike"), "size"] == pytest.approx((3 + 1.28) * 2 / np.sqrt(4), rel=0.15)


def one_column(n, law, rng):
    return pd.DataFrame({"x": rng.normal(size=n)})


FAMILIES = {
    "pca": (spc.FunctionalPCAChart, processes.profiles, 200, "X1"),
    "scan": (spc.CurveScanChart, processes.peaks, 200, "x"),
    "regression": (
        functools.partial(spc.charts.methods.METHODS["scalar-regression"], response="y"),
        processes.profiles,
        200,
        "y",
    ),
    "streams": (spc.charts.methods.METHODS["streams"], processes.streams, 300, "stream 1"),
    "items": (spc.charts.methods.METHODS["stream-binomial"], processes.counts, 300, "stream 1"),
    "forecast": (spc.ForecastErrorChart, processes.rows, 600, 0),
    "multi-state": (spc.MultiStatePCAChart, processes.rows, 1000, 0),
    "proportion": (functools.partial(spc.ProportionChart, size=1000), processes.defects, 300, 0),
    "ewma": (spc.charts.methods.METHODS["ewma"], one_column, 300, "x"),
    "cusum": (spc.charts.methods.METHODS["cusum"], one_column, 300, "x"),
}


def share_found(chart, fresh, variable, fault, size, within):
    """Of faults planted far apart in fresh data, in the harder direction."""
    starts = np.arange(10, len(fresh) - within, within + (0 if chart.takes == "curves" else 30))
    spans = starts[:, None] + np.arange(within)

    def alarms(data):
        return chart.monitor(data).assessment.alarmed[spans].any(axis=1)

    quiet = ~alarms(fresh)
    faulty = (plant(fresh, variable, fault, sign * size, start=starts, length=within) for sign in (1, -1))
    return min(alarms(data)[quiet].mean() for data in faulty)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_sizes_are_within_a_quarter_of_what_fresh_data_show(family):
    make, process, n, variable = FAMILIES[family]
    rng = np.random.default_rng(0)
    chart = make().fit(process(n, "normal", rng))
    fresh = process(1500 if chart.takes == "curves" else 20_000, "normal", rng)
    wrong = {}
    for fault, (size, within) in sizes_of(chart).loc[variable].iterrows():
        share = functools.partial(share_found, chart, fresh, variable, fault, within=int(within))
        if np.isinf(size):
            assert share(size=1000) < 0.9
            continue
        too_small = share(size=size / 1.25)
        large_enough = share(size=size / 0.75)
        if not too_small < 0.9 <= large_enough:
            wrong[fault] = (size, too_small, large_enough)
    assert not wrong


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_chart_has_a_size_for_each_variable_and_stays_as_it_was(name):
    example = EXAMPLES[name]()
    train, new = example.split()
    chart = example.chart().fit(train)
    before = chart.monitor(new).table
    found = chart.sensitivity()
    assert list(found) == ["variable", "fault", "size", "within"]
    assert set(zip(found["variable"], found["fault"], strict=True)) == {
        (variable, fault) for variable in example.columns for fault in FAULTS
    }
    assert (found["size"] > 0).all()
    assert np.isfinite(found.loc[found["fault"] == "step", "size"]).any()
    pd.testing.assert_frame_equal(chart.monitor(new).table, before)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [p for p in SAVED if p.stem != "frechet"], ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_charts_saved_by_earlier_releases(path):
    assert np.isfinite(spc.load(path).sensitivity()["size"]).any()


def test_the_result_is_reproducible_and_ignores_what_was_monitored():
    table = one_column(400, "normal", np.random.default_rng(0))
    chart = spc.charts.methods.METHODS["cusum"]().fit(table)
    first = chart.sensitivity()
    chart.update(table + 5)
    pd.testing.assert_frame_equal(chart.sensitivity(), first)
    assert not chart.sensitivity(random_state=1).equals(first)


def test_plant_columns_with_limits_are_watched_and_a_constant_is_not():
    rng = np.random.default_rng(0)
    table = processes.rows(600, "normal", rng, columns=2).add_prefix("x")
    table = table.assign(
        lab=np.repeat(rng.normal(size=30), 20), meter=rng.normal(50, 5, 600).cumsum(), same=1.0
    )
    found = sizes_of(spc.ShewhartChart().fit(table))["size"]
    assert set(found.index.get_level_values(0)) == {"x0", "x1", "lab", "meter"}
    assert 2 < found["lab", "step"] < 10
    assert 10 < found["meter", "step"] < 30


def test_a_fault_that_cannot_alarm_has_no_size():
    table = processes.rows(500, "normal", np.random.default_rng(0), columns=3)
    found = sizes_of(spc.MultiStatePCAChart(run_length=5).fit(table))["size"]
    assert np.isinf(found[0, "spike"])  # one row cannot make a run of five
    assert np.isfinite(found[0, "step"])
