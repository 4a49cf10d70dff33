"""Fitting over a saved chart, and what the log has afterwards."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spckit as spc
from spckit.cli import log
from spckit.service import baselines
from tests.service.line import REFERENCE, fit, logged, monitor, printed, readings, spckit, update

PLACINGS = ["time", "part", "nothing"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Killed(BaseException):
    pass


def killed_at(step, action):
    """Run an action as far as the given one of its writes to disk."""
    real, steps = os.fsync, iter(range(9))

    def fsync(descriptor):
        if next(steps) == step:
            raise Killed
        real(descriptor)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(os, "fsync", fsync)
        action()


def test_a_refit_adds_a_baseline_says_so_and_keeps_the_earlier_ones():
    table = readings()
    assert "Added" not in fit(table[:REFERENCE], "--method xbar --variables x").stdout
    update(table[200:290])
    assert "Added baseline 2" in fit(table[300:], "--method xbar --variables x --reason tooling").stdout
    assert json.loads(fit(table[:100], "--method shewhart --json").stdout)["baseline"] == 3

    chart = spc.load("chart.spc")
    first, second, _ = baselines.entries(chart)
    assert isinstance(chart, spc.ShewhartChart)
    assert (first.start, second.start, second.reason) == (table["time"][200], None, "tooling")
    assert second.phase1 == (table["time"][300], table["time"][399])
    assert baselines.baseline(chart, 1).chart.centre_ == pytest.approx(20, abs=0.3)
    assert baselines.baseline(chart, 2).chart.centre_ == pytest.approx(23, abs=0.3)


@pytest.mark.parametrize("placed_by", PLACINGS)
@pytest.mark.parametrize(
    "phase1", [slice(20, 200), slice(100, 250), slice(270, 340)], ids=["before", "overlaps", "beyond"]
)
def test_each_row_is_logged_once_wherever_the_new_reference_lies(placed_by, phase1):
    table = readings(placed_by)
    fit(table[:REFERENCE])
    update(table[200:260])
    fit(table[phase1])
    assert "Warning" not in update(table[200:]).stderr
    assert logged()["value_x"].tolist() == table["x"][200:].tolist()
    assert logged()["baseline"].tolist() == [1] * 60 + [2] * 140


@pytest.mark.parametrize("method", ["forecast", "adpca", "ewma --variables x"])
def test_a_log_keeps_its_columns_under_another_method_and_says_what_it_lacks(method):
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:260])
    columns = list(logged())
    fit(table[100:280], f"--method {method}")
    done = update(table[200:])
    assert "has none for" in done.stderr
    assert list(logged()) == columns
    assert logged()["time"].tolist() == table["time"][200:].astype(str).tolist()
    assert logged()["alarm"][60:].tolist() == printed(done)["alarm"].tolist()


def test_a_renamed_column_repeats_no_row():
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:260])
    table = table.rename(columns={"y": "z"})
    fit(table[:REFERENCE])
    update(table[200:])
    assert logged()["value_x"].tolist() == table["x"][200:].tolist()


def test_a_chart_that_has_judged_nothing_begins_after_its_new_reference():
    table = readings()
    fit(table[:100])
    fit(table[:REFERENCE])
    assert len(printed(update(table))) == 200


@pytest.mark.parametrize("placed_by", PLACINGS)
@pytest.mark.parametrize("step", [1, 2], ids=["within the log", "after the log"])
def test_rows_due_from_a_killed_run_outlast_a_refit(placed_by, step):
    table = readings(placed_by)
    fit(table[:REFERENCE])
    update(table[200:230])
    killed_at(step, lambda: update(table[230:260]))
    if step == 1:
        os.truncate("log.csv", Path("log.csv").stat().st_size - 500)
    fit(table[50:200], "--method forecast")
    update(table[260:280])
    assert len(logged()) == 80
    assert logged()["judged_at"].notna().all()


def test_a_refit_that_is_killed_leaves_the_chart_as_it_was():
    fit(readings()[:REFERENCE])
    before = Path("chart.spc").read_bytes()
    killed_at(0, lambda: fit(readings()[100:]))
    assert Path("chart.spc").read_bytes() == before


@pytest.mark.slow
def test_refits_and_runs_at_the_same_time_lose_nothing():
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:230])
    table[200:].to_csv("export.csv", index=False)
    commands = [
        "fit reference.csv --method shewhart -o chart.spc",
        "monitor chart.spc export.csv --update --log log.csv",
    ]
    runs = [
        subprocess.Popen([sys.executable, "-m", "spckit", *words.split()], stdout=subprocess.DEVNULL)
        for words in commands * 2
    ]
    assert {run.wait() for run in runs} <= {0, 3}
    assert [entry.name for entry in baselines.entries(spc.load("chart.spc"))] == [1, 2, 3]
    assert logged()["value_x"].tolist() == table["x"][200:].tolist()


def test_a_file_that_is_no_chart_is_kept_beside_the_new_one():
    for number in (1, 2):
        Path("chart.spc").write_text(f"letter {number}")
        assert f"replaced-{number}" in fit(readings()[:REFERENCE]).stdout
    assert [file.read_text() for file in sorted(Path().glob("*.replaced-*"))] == ["letter 1", "letter 2"]
    assert len(baselines.entries(spc.load("chart.spc"))) == 1


def test_afresh_forgets_the_baselines_and_the_account():
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:260])
    fit(table[:REFERENCE], "--method shewhart --afresh")
    assert len(baselines.entries(spc.load("chart.spc"))) == 1
    assert len(printed(update(table[200:260]))) == len(logged()) == 60


@pytest.mark.parametrize("release", ["1", "2"])
def test_a_chart_of_an_earlier_format_becomes_the_first_baseline(release):
    file = min((Path(__file__).parents[1] / "saved" / release).glob("*.spc"))
    shutil.copy(file, "chart.spc")
    fit(readings()[:REFERENCE])
    old, kept = spc.load(file), baselines.baseline(spc.load("chart.spc"), 1).chart
    pd.testing.assert_frame_equal(kept.monitor(old.train_).table, old.monitor(old.train_).table)


def test_a_scheduled_run_unpacks_no_earlier_baseline(monkeypatch):
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:230])
    fit(table[:REFERENCE])
    monkeypatch.delattr(baselines, "unpack")
    assert len(printed(update(table[200:260]))) == 30


def test_a_new_log_says_when_by_which_baseline_and_what_was_blamed():
    table = readings()
    table.loc[210, "y"] = 40
    fit(table[:REFERENCE])
    began = pd.Timestamp.now("UTC").floor("s")
    done = update(table[200:])
    assert list(logged()) == [*printed(done), "blamed", "baseline", "chart", "judged_at"]
    assert logged()["blamed"][10] == "y"
    assert logged()["blamed"][90:].mode()[0] == "x"
    assert logged()["blamed"].notna().equals(logged()["alarm"])
    assert pd.to_datetime(logged()["judged_at"]).between(began, pd.Timestamp.now("UTC")).all()


@pytest.mark.parametrize("placed_by", PLACINGS)
@pytest.mark.parametrize("copied_after", [200, 230], ids=["the fit", "a run"])
def test_a_restored_chart_logs_no_row_twice(placed_by, copied_after):
    table = readings(placed_by)
    fit(table[:REFERENCE])
    update(table[200:copied_after])
    shutil.copy("chart.spc", "yesterday.spc")
    update(table[200:260])
    shutil.copy("yesterday.spc", "chart.spc")
    assert "already" in update(table[200:290]).stderr
    assert "already" not in update(table[200:320]).stderr
    assert logged()["value_x"].tolist() == table["x"][200:320].tolist()


def test_a_restored_chart_catches_up_file_by_file_though_its_memory_has_a_gap():
    table = readings()
    fit(table[:REFERENCE], "--method ewma --variables x")
    update(table[200:220])
    shutil.copy("chart.spc", "yesterday.spc")
    update(table[220:280])
    shutil.copy("yesterday.spc", "chart.spc")
    for start in (240, 260, 280):
        update(table[start : start + 20])
    assert logged()["time"].tolist() == table["time"][200:300].astype(str).tolist()


def test_an_ordinary_run_reads_no_row_of_the_log(monkeypatch):
    table = readings()
    fit(table[:REFERENCE])
    update(table[200:230])
    monkeypatch.delattr(log, "_rows")
    update(table[200:260])
    assert len(logged()) == 60


@pytest.mark.parametrize("placed_by", ["time", "nothing"])
def test_two_charts_may_share_a_log(placed_by):
    table = readings(placed_by)
    fit(table[:REFERENCE])
    shutil.copy("chart.spc", "other.spc")
    for end in (230, 260):
        update(table[200:end])
        table[200:end].assign(x=table["x"] + 1).to_csv("other.csv", index=False)
        spckit("monitor other.spc other.csv --update --log log.csv")
    assert logged()["chart"].value_counts().tolist() == [60, 60]


def test_the_same_file_without_update_is_logged_once(monkeypatch):
    table = readings()
    fit(table[:REFERENCE])
    for moment in ("2024-05-01 06:00:00+00:00", "2024-05-02 06:00:00+00:00"):
        monkeypatch.setattr(log, "now", lambda moment=moment: moment)
        monitor(table[200:230], "--log log.csv")
    assert len(logged()) == 30


@pytest.mark.parametrize(
    ("usual", "odd"), [("1.10", "x"), ("007", "7A"), ("True", "maybe"), ("5%", "low"), ("1e3", "none yet")]
)
@pytest.mark.parametrize("in_reference", [False, True])
def test_an_unused_column_that_changes_type_repeats_no_row(usual, odd, in_reference):
    table = readings("nothing").assign(lot=usual)
    table.loc[229, "lot"] = odd
    fit(table[:REFERENCE], "--method shewhart --variables x")
    start = 0 if in_reference else 200
    for end in (200 if in_reference else 220, 230, 240):
        update(table[start:end])
    update(table[230:250])  # the odd cell has left the file
    assert logged()["value_x"].tolist() == table["x"][200:250].tolist()


@pytest.mark.parametrize("name", ["rows", "parts", "bare"])
def test_the_account_of_the_first_release_outlasts_a_refit(name):
    saved = Path(__file__).parents[1] / "cli" / "in-service"
    shutil.copy(saved / f"{name}.spc", "chart.spc")
    table = pd.read_csv(saved / f"{name}.csv")
    fit(table)
    expected = pd.read_csv(saved / f"{name}.expected.csv")
    assert printed(update(table)).iloc[:, 0].tolist() == expected.iloc[:, 0].tolist()
