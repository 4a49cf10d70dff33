"""Dead sensors are named by every chart, and healthy ones are not."""

import copy

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.health import Run, runs_after
from spckit.data.readings import Readings
from tests.every_chart import EXAMPLES, N_NEW
from tests.processes import arches, curves, sensors

HEALTH = {"blank", "frozen", "moved"}


def ailments(result):
    return {finding.name: finding.text for finding in result.verdict.findings if finding.name in HEALTH}


@pytest.fixture(scope="module", params=EXAMPLES)
def case(request):
    example = EXAMPLES[request.param]()
    return request.param, example, example.chart().fit(example.split()[0])


def healthy_table(example):
    """The example's table, with the first observations of Phase I in place of its new ones."""
    table = example.table.copy()
    rows = N_NEW * example.rows
    table.loc[table.index[-rows:], example.columns] = table[example.columns][:rows].to_numpy()
    return table, table.index[-rows:]


def test_a_healthy_variable_is_not_named(case):
    _, example, chart = case
    assert not ailments(chart.monitor(example.split(healthy_table(example)[0])[1]))


def test_a_blank_variable_is_named(case):
    _, example, chart = case
    table, new = healthy_table(example)
    variable = example.columns[0]
    table[variable] = table[variable].mask(table.index.isin(new))
    result = chart.monitor(example.split(table)[1])
    assert result.verdict.level != "in control" and ailments(result)["blank"].startswith(f"{variable} has no")


def test_a_frozen_variable_is_named(case):
    name, example, chart = case
    table, new = healthy_table(example)
    variable = example.columns[0]
    table.loc[new, variable] = 1 if name == "stream-binomial" else table.loc[new[0], variable]
    result = chart.monitor(example.split(table)[1])
    assert result.verdict.level != "in control" and f"{variable} is frozen" in ailments(result)["frozen"]
    assert f"{variable} is frozen" in result.summary()


@pytest.mark.parametrize("kind", [spc.ShewhartChart, spc.ForecastErrorChart, spc.MultiStatePCAChart])
def test_a_constant_that_moves_is_named(kind):
    table = sensors(np.random.default_rng(0), 1200).assign(setpoint=70.0)
    chart = kind().fit(table[:1000])
    assert not ailments(chart.monitor(table[1000:]))
    table.loc[1150:, "setpoint"] = 75
    text = ailments(chart.monitor(table[1000:]))["moved"]
    assert text == "setpoint was 70 throughout Phase I, and is not in 50 of 200 rows, first at 1150.".replace(
        "rows", "readings" if kind is spc.ShewhartChart else "rows"
    )


def test_coarse_and_sticky_sensors_are_not_frozen():
    rng = np.random.default_rng(0)
    named = 0
    for _ in range(50):
        table = pd.DataFrame(
            {
                "coarse": rng.normal(0, 0.4, 2000).round(),
                "rare": rng.poisson(0.05, 2000),
                "slow": pd.Series(rng.normal(size=2000)).rolling(30, min_periods=1).mean().round(1),
            }
        )
        named += bool(ailments(spc.ShewhartChart().fit(table[:1000]).monitor(table[1000:])))
    assert named <= 3


def test_a_frozen_sensor_shows_when_rows_come_one_by_one(tmp_path):
    table = sensors(np.random.default_rng(0), 520)
    table.loc[500:, "c"] = 0.25
    chart = spc.ShewhartChart().fit(table[:500])
    for row in range(500, 510):
        chart.update(table[row : row + 1])
    chart.save(tmp_path / "chart.spc")
    result = copy.copy(spc.load(tmp_path / "chart.spc")).update(table[510:511])
    assert "it reads 0.25, 11 times in a row" in ailments(result)["frozen"]


@pytest.mark.parametrize("kind", [spc.CurveScanChart, spc.FunctionalPCAChart])
@pytest.mark.parametrize(("lift", "is_act"), [(0, False), (30, True)])
def test_what_there_is_of_an_incomplete_curve_is_judged(kind, lift, is_act):
    rng = np.random.default_rng(0)
    chart, new = kind(alpha=0.01).fit(curves(arches(rng, 200))), arches(rng, 40)
    new[7, 10:40] = np.nan
    new[7] += lift
    result = chart.monitor(curves(new))
    assert result.not_assessed.index.tolist() == [7]
    assert (
        (result.verdict.level == "act") == ("what there is of x is far out" in result.verdict.text) == is_act
    )


@pytest.mark.parametrize(
    "chart", [spc.AutoencoderChart(encoder="pca"), spc.MultiStatePCAChart(lags=0)], ids=repr
)
def test_what_there_is_of_an_incomplete_row_is_judged(chart):
    table = sensors(np.random.default_rng(0), 1100)
    table.loc[1050, ["a", "d"]] = np.nan, 40
    verdict = chart.fit(table[:1000]).monitor(table[1000:]).verdict
    assert verdict.level == "act" and "what there is of d is far out" in verdict.text


def test_a_chance_alarm_beside_a_blank_column_is_one_among_all_rows():
    table = sensors(np.random.default_rng(0), 2500)
    table.loc[2200, "b"] = 1.05 * table["b"].max()
    result = spc.ShewhartChart().fit(table[:2000]).monitor(table[2000:].assign(a=np.nan))
    assert len(result.alarms) and result.verdict.headline == "Watch: a is blank."


def test_a_laboratory_value_that_is_no_longer_renewed_is_named():
    rng = np.random.default_rng(0)
    table = sensors(rng, 2400).assign(purity=np.repeat(rng.normal(99, 0.2, 100), 24))
    chart = spc.ShewhartChart().fit(table[:1800])
    assert not ailments(chart.monitor(table[1800:]))
    table.loc[2000:, "purity"] = table.loc[2000, "purity"]
    assert "purity is frozen" in ailments(chart.monitor(table[1800:]))["frozen"]


def test_the_runs_under_way_are_the_same_however_the_readings_are_split():
    values = np.array([[1, 2], [2, np.nan], [np.nan, np.nan], [2, 2], [np.nan, np.nan], [np.nan, np.nan]])
    for cuts in ([], [1], [2, 5], [1, 2, 3, 4, 5]):
        runs = {}
        for part in np.split(values, cuts):
            runs = runs_after({"x": Readings(part)}, runs)
        assert runs == {"x": Run(value=2, repeats=4, blanks=2)}
