"""Backtests of simulated histories, whose incidents are known exactly."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.study.backtest.display import lanes
from spckit.study.backtest.history import History
from spckit.study.backtest.methods import suitable_methods, with_method
from spckit.study.backtest.planting import with_fault

HOURS = pd.date_range("2024-01-01", periods=24 * 60, freq="h")
FAULT = slice(24 * 44 + 6, 24 * 44 + 18)  # 14 February, from 06:00 to 17:00


def plant_table(columns="ab"):
    noise = np.random.default_rng(0).normal(size=(len(HOURS), len(columns)))
    noise[FAULT, 0] += 12
    return pd.DataFrame(noise, columns=list(columns)).assign(time=HOURS)


def study_of(folder, table, **settings):
    table.to_csv(folder / "data.csv", index=False)
    return spc.Study.from_parameters(data=folder / "data.csv", **settings)


def incidents(*rows):
    return pd.DataFrame(list(rows), columns=["start", "end"])


def history_of(study):
    return History.of(study, [spc.read_table(study.data)])


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    return study_of(tmp_path_factory.mktemp("rows"), plant_table(), method="shewhart", phase1_end="2024-01")


@pytest.fixture(scope="module")
def trial(rows):
    known = incidents(
        ("2024-02-14 03:00", "2024-02-14 17:00"),
        ("2024-02-20 01:00", None),
        ("2024-01-10", None),
        ("2025", None),
    )
    return spc.backtest(rows, known, ["shewhart", "xbar"])


def test_incidents_are_found_or_missed_with_their_delay(trial):
    assert trial.table.loc["shewhart", ["found", "missed", "delay"]].tolist() == [1, 1, 3]
    assert trial.delay_unit == "readings"
    assert trial.incidents["not_testable"].tolist()[2:] == [
        "it lies in Phase I",
        "no monitored observation lies in it",
    ]


def test_false_episodes_are_the_studys_own_outside_the_incidents(rows, trial):
    starts = rows.run().result.episodes["start"]
    assert trial.table.loc["shewhart", "false_episodes"] == (~starts.isin(HOURS[FAULT])).sum()


def test_a_method_that_fails_costs_only_its_row(trial):
    assert "one column" in trial.table.loc["xbar", "error"]
    assert pd.isna(trial.table.loc["xbar", "found"]) and pd.isna(trial.table.loc["shewhart", "error"])
    assert trial.recommended == "shewhart" and "1 of 2 incidents" in trial.reason


@pytest.mark.slow
@pytest.mark.parametrize("method", ["forecast", "adpca", "scan", "shewhart"])
def test_later_data_change_no_earlier_alarm(tmp_path, method):
    table = plant_table("abc")
    cut = pd.Timestamp("2024-02-16")

    def alarms():
        return spc.backtest(
            study_of(tmp_path, table, method=method, phase1_end="2024-01"), None, [method]
        ).alarms[method]

    before = alarms()
    table.loc[table["time"] >= cut, ["a", "b"]] *= 30
    after = alarms()
    assert list(before[before < cut]) == list(after[after < cut]) != []
    assert len(after) > len(before)


def test_what_precedes_phase1_is_not_replayed(tmp_path):
    phases = {"phase1_start": "2024-01-15", "phase1_end": "2024-02-05", "phase2_start": "2024-01-01"}
    history = history_of(study_of(tmp_path, plant_table(), method="shewhart", **phases))
    assert history.ids[0] == pd.Timestamp("2024-02-06")


def test_a_chart_that_always_alarms_earns_nothing(tmp_path):
    table = plant_table("a")
    table.loc[24 * 31 :, "a"] += 1.5  # a small lasting shift, which a chart of days sees every day
    study = study_of(tmp_path, table, method="shewhart", phase1_end="2024-01", phase2_end="2024-02-15")
    trial = spc.backtest(study, incidents(("2024-02-14", None)), ["pca", "shewhart"])
    assert trial.table.loc["pca", "false_share"] > 0.5
    assert trial.table.loc["pca", "found"] == 1
    assert trial.recommended == "shewhart"

    table.loc[24 * 31 :, "a"] += 50
    stuck = spc.backtest(study_of(tmp_path, table, method="shewhart", phase1_end="2024-01"), None, "shewhart")
    assert stuck.table.loc["shewhart", ["planted", "false_share"]].tolist() == [0, 1]
    assert stuck.recommended is None and stuck.study is None


def test_planted_faults_are_found_by_their_size(trial):
    found = trial.replays["shewhart"].planted_found
    sizes = np.abs([fault.size for fault in trial.faults])
    assert found[sizes == 6].mean() > 0.75 > 0.5 > found[sizes == 1.5].mean()
    assert not any(set(fault.places) & set(range(FAULT.start, FAULT.stop)) for fault in trial.faults)


def test_charts_of_rows_and_of_days_meet_the_same_faults(trial):
    history = trial.history
    days = History.of(with_method(history, "scan"), history.tables)
    for fault in trial.faults[:12]:
        as_rows = with_fault(fault, history, history)
        assert 0 < (as_rows.loc[history.ids] != history.replayed).sum().sum() <= fault.length
        np.testing.assert_array_equal(with_fault(fault, history, days).values.reshape(-1, 2), as_rows)


def test_each_method_gets_the_options_that_it_can_use(tmp_path):
    own = {
        "method": "forecast",
        "weight": 0.5,
        "alpha": 0.02,
        "remove_outliers": True,
        "phase1_count": 24 * 30,
    }
    history = history_of(study_of(tmp_path, plant_table("a"), **own))
    assert with_method(history, "ewma").options == {"variable": "a", "alpha": 0.02, "remove_outliers": True}
    assert with_method(history, "adpca").options == {"remove_outliers": True}
    days = with_method(history, "scan")
    assert (days.phase1_count, days.options) == (30, {"remove_outliers": True})
    assert suitable_methods(history) == ["forecast", "shewhart", "xbar", "ewma", "cusum"]


def shapes():
    table = plant_table("abcd")
    plain = table.drop(columns="time")
    batches = plain.assign(batch=[f"B{n // 24}" for n in range(len(table))], t=HOURS.hour)
    wide = pd.DataFrame(table["a"].to_numpy().reshape(-1, 24))
    long = table.melt("time", var_name="head")
    counts = pd.DataFrame({"flaws": np.random.default_rng(0).poisson(np.where(plain["a"] > 6, 60, 20))})
    day = ("2024-02-14", None)
    return {
        "rows, no method": (plain, {}, "shewhart", (FAULT.start + 1, FAULT.stop)),
        "one column": (plain[["a"]], {"method": "xbar"}, "xbar,ewma", (FAULT.start + 1, FAULT.stop)),
        "subgroups": (plain[["a"]], {"method": "xbar", "subgroup": 6}, "xbar,cusum", (178, 179)),
        "counts": (counts, {"method": "count"}, "count", (FAULT.start + 1, FAULT.stop)),
        "days": (table, {"variables": "a"}, "pca,shewhart", day),
        "days in progress": (table, {"variables": "a", "fractions": [0.5, 1]}, "pca", day),
        "batches": (batches, {"id": "batch", "t": "t", "variables": "a"}, "pca", ("B44", None)),
        "batches by date": (
            batches.assign(time=HOURS),
            {"id": "batch", "t": "t", "variables": "a"},
            "pca",
            day,
        ),
        "a row a curve": (wide.assign(part=range(60)), {"id": "part"}, "pca", (44, 44)),
        "a column a curve": (wide.T.add_prefix("c").assign(t=range(24)), {"t": "t"}, "pca", ("c44", None)),
        "streams": (table, {"method": "streams", "subgroup": "6h"}, "streams,stream-cusum", day),
        "long streams": (long, {"method": "streams", "stream": "head", "subgroup": 6}, "streams", day),
    }


@pytest.mark.slow
@pytest.mark.parametrize("shape", shapes())
def test_every_shape_of_data_without_a_phase1(tmp_path, shape):
    table, settings, methods, incident = shapes()[shape]
    trial = spc.backtest(study_of(tmp_path, table, **settings), incidents(incident), methods)
    assert trial.errors == {}
    assert (trial.table["found"] == 1).all() and (trial.table["planted"] > 0.25).all()
    assert "was taken" in trial.notes[0]
    assert "<img" in trial._repr_html_()
    (tmp_path / "best.toml").write_text(trial.study.to_toml(), encoding="utf-8")
    result = spc.Study.from_file(tmp_path / "best.toml").run().result
    assert list(result.alarms.index.get_level_values(0).unique()) == list(trial.alarms[trial.recommended])


def test_a_reading_a_day_is_no_curve_though_the_default_method_is_for_curves(tmp_path):
    trial = spc.backtest(study_of(tmp_path, plant_table("a")[::24]))
    assert {"shewhart", "xbar", "ewma"} <= set(trial.ranked)


def test_a_second_file_is_replayed(tmp_path):
    table = plant_table()
    table[24 * 40 : 24 * 46].to_csv(tmp_path / "later.csv", index=False)
    study = study_of(tmp_path, table[: 24 * 20], method="shewhart", new_data=tmp_path / "later.csv")
    trial = spc.backtest(study, incidents(("2024-02-14", None), ("2024-01-03", None)), "shewhart")
    assert trial.table.loc["shewhart", ["found", "missed", "delay"]].tolist() == [1, 0, 6]
    assert trial.incidents["not_testable"][1] == "it lies in Phase I"


def test_a_backtest_repeats_and_tells_its_progress(rows, trial):
    told = []
    known = trial.incidents[["start", "end"]]
    again = spc.backtest(rows, known, ["shewhart", "xbar"], progress=lambda *counts: told.append(counts))
    pd.testing.assert_frame_equal(again.table, trial.table)
    assert told == [(0, 2), (1, 2), (2, 2)]


def test_a_lanes_name_stands_clear_of_the_replayed_data(trial):
    methods = list(trial.replays)
    figure = lanes(trial, methods).plot()
    axes = figure.axes[0]
    lane_starts = axes.lines[0].get_window_extent().x0
    names = [text.get_window_extent() for text in axes.texts if text.get_text() in methods]
    assert len(names) == len(methods)
    assert all(axes.bbox.x0 <= name.x0 and name.x1 < lane_starts for name in names)
