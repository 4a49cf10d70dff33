import json

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.chart import refitted
from spckit.simulate.plant_process import _Plant
from tests.outside import outside

OPTIONS = {
    "training rows in first window, all states together": "window",
    "rows used to fit": "window",
    "accepted rows between updates, all states together": "update_every",
    "lags": "lags",
    "variance share to keep": "variance",
    "false flag probability": "alpha",
    "flags in a row for an alarm": "run_length",
}


def case(name, **changes):
    folder = outside("reference", "mvmonitoring", name)
    spec = json.loads((folder / "case.json").read_text())
    files = [folder.parent / spec[key] for key in ("training file", "monitoring file") if key in spec]
    data = pd.concat(map(pd.read_csv, files or [folder / "input.csv"]))
    data.index = pd.RangeIndex(1, len(data) + 1, name="row")
    options = {"lags": 0} | {ours: spec[theirs] for theirs, ours in OPTIONS.items() if theirs in spec}
    state = "state" if "state" in data else None
    chart = spc.MultiStatePCAChart(
        state=state, forget=True, lag_across_states=True, limits="kde", **options, **changes
    )
    history = spec.get("rows given to training", spec.get("rows used to fit", len(data)))
    return chart.fit(data[:history]), data[history:], lambda file: pd.read_csv(folder / f"{file}.csv")


def assert_same(result, expected):
    table = result.table[result.table["alarm"].notna()]
    assert table.index.tolist() == expected["row"].tolist()
    for name in ("t2", "spe"):
        np.testing.assert_allclose(table[name], expected[name], rtol=1e-8)
        assert table[f"{name}_signal"].tolist() == expected[f"{name}_flag"].astype(bool).tolist()
    known = expected["alarm"].notna().to_numpy()
    assert table["alarm_code"][known].tolist() == expected["alarm"][known].tolist()


def test_static():
    chart, new, expected = case("01_static")
    assert_same(chart.monitor(new), expected("expected"))
    for row in expected("expected_limits").itertuples():
        limits = refitted(chart, alpha=row.alpha).models_[["t2_ucl", "spe_ucl"]].iloc[0]
        np.testing.assert_allclose(limits, [row.t2_limit, row.spe_limit], rtol=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "02_one_state",
        "03_three_states_shift",
        "04_three_states_drift",
        "05_three_lags",
        "08_bioreactor",
        "10_run_across_update",
    ],
)
def test_rolling_training(name):
    chart, new, expected = case(name)
    assert_same(chart.phase1_, expected("expected_rolling"))
    models = expected("expected_rolling_models")
    for rows in (models["first_row"], models["last_row"]):
        np.testing.assert_allclose(
            chart.phase1_.table.loc[rows, ["t2_ucl", "spe_ucl"]], models[["t2_limit", "spe_limit"]], rtol=1e-3
        )
    if len(new):
        assert_same(chart.monitor(new), expected("expected_rolling_monitor"))


def test_monitoring_with_runs_in_time_order():
    chart, new, expected = case("06_monitor", runs="time")
    assert_same(chart.monitor(new), expected("expected_monitor"))
    final = expected("expected_final_models").set_index("state")
    np.testing.assert_allclose(
        chart.models_.loc[final.index].iloc[:, :4].astype(float),
        final[["window_rows", "components", "t2_limit", "spe_limit"]],
        rtol=1e-3,
    )


def test_leaving_one_variable_out():
    chart, new, expected = case("07_contributions")
    result, drops = chart.monitor(new), chart.leave_one_out(new)
    for row, theirs in expected("expected").groupby("row"):
        ours = result.explain(row).table
        np.testing.assert_allclose(
            drops.loc[row, ["t2_drop", "spe_drop"]], theirs[["t2_drop", "spe_drop"]], rtol=1e-8
        )
        np.testing.assert_allclose(ours[["t2", "spe"]].sum(), theirs[["t2", "spe"]].iloc[0], rtol=1e-8)


@pytest.mark.parametrize("fault", ["none", "A1", "B1", "C1", "A2", "B2", "C2", "A3", "B3", "C3"])
def test_simulator(fault):
    folder = outside("reference", "mvmonitoring", "09_simulator")
    maps = ((0, 90, 30), (90, 0, -30)), ((1, 0.5, 2), (0.25, 0.1, 0.75))
    plant = _Plant(180, fault, 100, 2, 20, *maps, "true", 0.75, (0.01, 2), 0.1)
    values = plant.rows(pd.read_csv(folder / "input.csv").to_numpy())[2]
    expected = pd.read_csv(folder / "expected_normal.csv").set_index("row")[["x", "y", "z"]]
    expected.update(pd.read_csv(folder / "expected_faults.csv").query("fault == @fault").set_index("row"))
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-8)
