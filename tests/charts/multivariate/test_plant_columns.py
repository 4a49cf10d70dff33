"""Running totals, held values and intermittent signals, on every chart that takes rows."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import spckit as spc
from spckit.charts.multivariate.plant_columns import recognise

ROWS = 2000
REFERENCE = 1500
CHARTS = {
    "forecast": spc.ForecastErrorChart,
    "shewhart": spc.ShewhartChart,
    "multi-state": spc.MultiStatePCAChart,
    "autoencoder": lambda: spc.AutoencoderChart(encoder="pca", alpha=0.01),
}
every_chart = pytest.mark.parametrize("make", CHARTS.values(), ids=CHARTS)


def running(rng):
    """On for about 5% of the rows, in spells of 6 to 14."""
    is_on = np.zeros(ROWS, dtype=bool)
    for start in np.arange(0, ROWS, 200) + rng.integers(0, 180, ROWS // 200):
        is_on[start : start + rng.integers(6, 15)] = True
    return is_on


def amounts(rng):
    return rng.normal(50, 3, ROWS)


def held(rng, renewals):
    return rng.normal(7, 0.3, ROWS).round(2)[renewals]


PLANT_COLUMNS = {
    "total": ("total", lambda rng: amounts(rng).cumsum()),
    "daily total": ("total", lambda rng: pd.Series(amounts(rng)).groupby(np.arange(ROWS) // 144).cumsum()),
    "rolls over": ("total", lambda rng: (amounts(rng).cumsum() % 10_000).round()),
    "counts down": ("total", lambda rng: 1e6 - amounts(rng).cumsum()),
    "row number": ("counter", lambda rng: np.arange(ROWS)),
    "hour meter": ("counter", lambda rng: (812 + np.arange(ROWS) / 6).round(1)),
    "pump's hours": ("flag", lambda rng: running(rng).cumsum() / 4),
    "pump's meter": ("intermittent", lambda rng: (running(rng) * amounts(rng)).cumsum()),
    "lab": ("held", lambda rng: held(rng, np.arange(ROWS) // 48)),
    "irregular lab": ("held", lambda rng: held(rng, (rng.random(ROWS) < 1 / 30).cumsum())),
    "on or off": ("flag", lambda rng: running(rng).astype(int)),
    "current": ("intermittent", lambda rng: running(rng) * rng.normal(12, 0.4, ROWS)),
    "noisy current": ("intermittent", lambda rng: 12 * running(rng) + rng.normal(0, 0.1, ROWS)),
}
ORDINARY_COLUMNS = {
    "drift": lambda rng: np.linspace(0, 50, ROWS) + rng.normal(0, 0.1, ROWS),
    "random walk": lambda rng: rng.normal(0.05, 1, ROWS).cumsum(),
    "smooth cycle": lambda rng: np.sin(np.arange(ROWS) / 100),
    "coarse": lambda rng: (20 + lfilter([0.05], [1, -0.995], rng.normal(size=ROWS))).round(),
    "coarse and smooth": lambda rng: (20 + 3 * np.sin(np.arange(ROWS) / 100)).round(),
    "sparse counts": lambda rng: rng.poisson(0.05, ROWS),
    "scaled sparse counts": lambda rng: rng.poisson(0.3, ROWS) / 7,
    "bursts": lambda rng: running(rng) * rng.lognormal(0, 1, ROWS),
    "quick analyser": lambda rng: held(rng, np.arange(ROWS) // 5),
}


def plant(seed, *extras):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(ROWS, 3)) + rng.normal(size=(ROWS, 1))
    stamps = pd.date_range("2024-01-01", periods=ROWS, freq="10min", name="time")
    table = pd.DataFrame(50 + lfilter([1], [1, -0.3], shocks, axis=0), stamps, ["flow", "heat", "level"])
    return table.assign(**{name: np.asarray(PLANT_COLUMNS[name][1](rng), dtype=float) for name in extras})


def kinds_of(make_column):
    columns = (np.asarray(make_column(np.random.default_rng(seed)), dtype=float) for seed in range(10))
    found = (recognise("x", values, pd.RangeIndex(ROWS)) for values in columns)
    return {column and column.kind for column in found}


@pytest.mark.parametrize("name", PLANT_COLUMNS)
def test_plant_columns_are_known_by_their_values(name):
    kind, make_column = PLANT_COLUMNS[name]
    assert kinds_of(make_column) == {kind}


@pytest.mark.parametrize("name", ORDINARY_COLUMNS)
def test_ordinary_columns_are_left_alone(name):
    assert kinds_of(ORDINARY_COLUMNS[name]) == {None}


@every_chart
def test_a_healthy_plant_with_all_of_them_seldom_acts(make):
    tables = [plant(seed, *PLANT_COLUMNS) for seed in range(10)]
    results = [make().fit(table[:REFERENCE]).monitor(table[REFERENCE:]) for table in tables]
    assert sum(result.verdict.level == "act" for result in results) <= 2
    assert np.mean([result.table["alarm"].mean() for result in results]) < 2 * make().alpha + 0.002
    assert all(result.table["alarm"].notna().mean() > 0.97 for result in results)
    assert all(f"{name} is " in results[0].summary() for name in PLANT_COLUMNS)


FAULTS = {
    "stops": ("total", "the increase of total", lambda cells: cells.iloc[0]),
    "doubles": ("total", "the increase of total", lambda cells: 2 * cells - cells.iloc[0]),
    "far off": ("lab", "the level of lab", lambda cells: cells + 3),
    "overload": ("current", "current while it runs", lambda cells: 1.5 * cells),
    "runs dry": ("current", "current while it runs", lambda cells: 0.5 * cells),
}


@every_chart
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_found_and_laid_to_what_is_charted(make, fault):
    name, charted, spoil = FAULTS[fault]
    table = plant(0, "total", "lab", "current")
    faulty = table.index[-200:]
    table.loc[faulty, name] = spoil(table.loc[faulty, name])
    result = make().fit(table[:REFERENCE]).monitor(table[REFERENCE:])
    showing = faulty[table.loc[faulty, name] != 0]
    assert result.table.loc[showing, "alarm"].mean() > 0.9
    explanation = result.explain(showing[-1])
    assert charted in explanation.text
    assert result.episodes["reason"].str.contains(charted).any()
    assert explanation.plot().axes
    assert result.plot().axes


@every_chart
@pytest.mark.parametrize("timed", [True, False])
def test_rows_one_at_a_time_and_through_a_file_are_judged_alike(make, timed, tmp_path):
    table = plant(1, "daily total", "pump's meter", "lab")
    table = table if timed else table.reset_index(drop=True)
    new = table[REFERENCE : REFERENCE + 12]
    chart = make().fit(table[:REFERENCE])
    at_once = copy.deepcopy(chart).update(new).table
    singly = []
    for row in range(len(new)):
        if row == 5:
            chart.save(tmp_path / "chart.spc")
            chart = spc.load(tmp_path / "chart.spc")
        singly.append(chart.update(new.iloc[[row]]).table)
    pd.testing.assert_frame_equal(pd.concat(singly), at_once, check_freq=False)
    assert at_once["alarm"][1:].notna().all()


@every_chart
@pytest.mark.parametrize("timed", [True, False])
def test_what_a_total_gains_in_a_gap_is_no_fault(make, timed):
    table = plant(2, "total")
    table = table if timed else table.reset_index(drop=True)
    chart = make().fit(table[:REFERENCE])
    new = table[REFERENCE + 100 :]
    result = chart.monitor(new.drop(new.index[[50, *range(100, 160)]]))
    assert result.assessment.severity.max() < 3


@pytest.mark.parametrize("rows", [np.arange(700, 730), np.flatnonzero(np.arange(2000) % 200 < 10)])
def test_outliers_of_a_sensor_centred_on_zero_are_no_running_machine(rows):
    values = np.random.default_rng(0).normal(size=2000)
    values[rows] += 30
    assert recognise("offset", values, pd.RangeIndex(2000)) is None
