"""Periods that are counted back from `as_of`. The expected dates are read off a calendar."""

import itertools
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app
from spckit.reports.naming import ends_of, named, named_for_all
from spckit.study.phases import periods

LAST = "23:59:59.999999"


def hourly(folder, end="2024-04-10 11:00", zone=None, without=None):
    times = pd.date_range("2024-01-01", end, freq="h", tz=zone)
    table = pd.DataFrame({"time": times, "x": np.random.default_rng(0).normal(size=len(times))})
    if without:
        table = table[~without(table["time"].dt)]
    table.to_parquet(folder / "line.parquet")
    return folder / "line.parquet"


def study(data="line.csv", method="xbar", **settings):
    return spc.Study.from_parameters(data=data, method=method, **settings)


def spckit(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("start", "as_of", "first", "last"),
    [
        ("last week", "2024-03-11", "2024-03-04", f"2024-03-10 {LAST}"),
        ("Last-Week", "2024-03-17 23:59", "2024-03-04", f"2024-03-10 {LAST}"),
        ("last week", "2021-01-04", "2020-12-28", f"2021-01-03 {LAST}"),
        ("last month", "2024-03-31", "2024-02-01", f"2024-02-29 {LAST}"),
        ("previous month", "2024-01-01", "2023-12-01", f"2023-12-31 {LAST}"),
        ("last quarter", "2024-02-10", "2023-10-01", f"2023-12-31 {LAST}"),
        ("this year", "2024-02-10", "2024-01-01", f"2024-12-31 {LAST}"),
        ("last 2 weeks", "2024-03-13", "2024-02-26", f"2024-03-10 {LAST}"),
        ("yesterday", "2024-03-01 00:30+11:00", "2024-02-29", f"2024-02-29 {LAST}"),
        ("-7D", "2024-03-11", "2024-03-04", f"2024-03-10 {LAST}"),
        ("-7d", "2024-03-11 06:00", "2024-03-04 06:00", "2024-03-11 05:59:59.999999"),
        ("8 hours ago", "2024-03-11", "2024-03-10 16:00", f"2024-03-10 {LAST}"),
        ("-1M", "2024-03-31", "2024-02-29", f"2024-03-30 {LAST}"),
    ],
)
def test_the_ends_need_no_data(start, as_of, first, last):
    found = periods.periods_of(study(phase2_start=start, as_of=as_of)).phase2
    assert found == (pd.Timestamp(first), pd.Timestamp(last))


def test_a_week_follows_the_clock_of_the_data(tmp_path):
    hourly(tmp_path, zone="Europe/Berlin")
    file = tmp_path / "study.toml"
    file.write_text('data = "line.parquet"\nmethod = "xbar"\nphase2_start = "last week"\nas_of = 2024-04-03')
    outcome = spc.Study.from_file(file).run()
    assert len(outcome.result) == 167  # the clocks went forward on Sunday
    assert str(outcome.new.index[-1]) == "2024-03-31 23:00:00+02:00"
    assert str(outcome.chart.phase1_.table.index[-1]) == "2024-03-24 23:00:00+01:00"
    hours = spc.Study.from_file(file, phase2_start="-24h", as_of="2024-03-31 12:00Z").run().new.index
    assert list(hours) == list(pd.date_range("2024-03-30 12:00Z", periods=24, freq="h"))


def test_curves_by_day_are_whole_days(tmp_path):
    result = study(hourly(tmp_path), "pca", phase2_start="-7D", as_of="2024-04-10 11:30").run().result
    assert list(result.table.index) == list(pd.date_range("2024-04-03", "2024-04-09"))


def test_a_relative_phase1_gives_way_to_the_period(tmp_path):
    data = hourly(tmp_path)
    both = study(data, phase1_start="last month", phase2_start="last week", as_of="2024-04-02").run()
    assert (len(both.chart.phase1_), len(both.result)) == (24 * 24, 7 * 24)
    alone = study(data, phase1_start="last month", as_of="2024-04-03").run()
    assert (len(alone.chart.phase1_), len(alone.result)) == (31 * 24, 2 * 24)
    assert len(study(data, phase1_start="-10D", as_of="2024-03-01").fit().phase1_) == 10 * 24


def test_missing_data_are_never_green(tmp_path):
    def gaps(**settings):
        findings = study(**{"phase2_start": "last week", **settings}).run().result.verdict.findings
        return [(each.level, each.headline) for each in findings if each.name == "period not covered"]

    data = hourly(tmp_path)
    assert gaps(data=data, as_of="2024-04-15") == [
        ("watch", "there are no data for 2024-04-10 12:00 to 2024-04-14")
    ]
    assert gaps(data=data, as_of="2024-04-10 12:00", phase2_start="this week") == []
    with pytest.raises(spc.DataError, match=r"nothing to monitor in 2024-04-15 to 2024-04-21 \(last week\)"):
        gaps(data=data, as_of="2024-04-22")
    closed_at_weekends = hourly(tmp_path, without=lambda time: time.day_of_week > 4)
    assert gaps(data=closed_at_weekends, as_of="2024-04-08") == []
    each_morning = hourly(tmp_path, without=lambda time: time.hour != 7)
    assert gaps(data=each_morning, as_of="2024-04-08", phase2_start="yesterday") == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"phase2_start": "last weak"}, "count back, as in '-7D'"),
        ({"phase2_start": "-5m"}, "count back, as in '-7D'"),
        ({"phase2_start": "-7D", "as_of": "soon"}, "as_of must be a date"),
        ({"phase2_start": "-99999Y"}, "is no date"),
        ({"phase2_start": "-1D", "phase2_end": "-7D"}, "ends before it begins"),
        ({"phase2_start": "-7D", "id": "x", "variable": "x"}, "needs observations with dates"),
        ({"phase1_start": "last year", "as_of": "2024-04-01"}, r"\(2023-01-01 to 2023-12-31\) is empty"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, settings, message):
    with pytest.raises(spc.DataError, match=message):
        study(hourly(tmp_path), **settings).run()


def test_the_clock_is_read_once_a_run_and_never_kept(tmp_path, monkeypatch):
    mondays = itertools.count()
    monday = pd.Timestamp("2024-03-11 06:00+01:00")
    monkeypatch.setattr(periods, "now", lambda: monday + pd.Timedelta(weeks=next(mondays)))
    weekly = study(hourly(tmp_path), phase2_start="last week")
    assert [str(weekly.run().new.index[0].date()) for _ in range(2)] == ["2024-03-04", "2024-03-11"]
    trial = spc.backtest(weekly, methods="xbar")
    assert str(trial.history.ids[0].date()) == "2024-03-18"
    assert "as_of" not in tomllib.loads(trial.study.to_toml())
    assert "'last week'" in weekly.to_python()


def test_names_take_the_period():
    weekly = study(phase2_start="last week", as_of="2024-03-13")
    name = named(Path("{start:%G-W%V}/{line}-{start}-{end}.pdf"), weekly)
    assert name == Path("2024-W10/{line}-2024-03-04-2024-03-10.pdf")
    shift = study(phase2_start="-8h", as_of="2024-03-13 14:00")
    assert named(Path("{start}.pdf"), shift) == Path("2024-03-13T0600.pdf")
    assert named_for_all(Path("{start}_{end}"), [weekly, shift]) == Path("2024-03-04_2024-03-13")
    open_ended = study(phase1_end="2023")
    days = ends_of(pd.date_range("2024-01-02", "2024-01-05"))
    assert named(Path("{start}_{end}"), open_ended, days) == Path("2024-01-02_2024-01-05")
    assert named(Path("{start}_{end}"), open_ended, ends_of(pd.Index([26, 40]))) == Path("26_40")
    with pytest.raises(spc.DataError, match="needs a period"):
        named_for_all(Path("{start}"), [open_ended])


@pytest.mark.slow
def test_a_saved_chart_judges_each_day_once(tmp_path):
    data, chart = hourly(tmp_path), tmp_path / "chart.spc"
    spckit("fit", data, "--method", "xbar", "--phase2-start", "-7D", "--as-of", "2024-04-08", "-o", chart)
    assert not {"as_of", "phase2_start"} & set(spc.load(chart).service_.settings)
    for as_of in ("2024-04-02", "2024-04-03", "2024-04-03"):
        period = ["--phase2-start", "yesterday", "--as-of", as_of]
        spckit("monitor", chart, data, "--update", *period, "--log", tmp_path / "log-{start}.csv")
    logs = {file.name: len(pd.read_csv(file)) for file in tmp_path.glob("log-*")}
    assert logs == {"log-2024-04-01.csv": 24, "log-2024-04-02.csv": 24}
    late = spckit("monitor", chart, data, "--phase2-start=-7D", "--as-of=2024-04-15", "--json").stdout
    assert "period not covered" in late
    with pytest.raises(spc.DataError, match="nothing to monitor in 2024-05-01"):
        spckit("monitor", chart, data, "--phase2-start", "yesterday", "--as-of", "2024-05-02")


def test_the_last_day_is_named_and_may_be_unjudged():
    readings = pd.Series(np.random.default_rng(0).normal(size=105), pd.date_range("2024-01-01", periods=105))
    readings.iloc[-2:] = [9, np.nan]
    table = readings.to_frame("x")
    verdict = spc.XbarChart().fit(table[:100]).monitor(table[100:]).verdict
    assert "that could be judged (2024-04-13) is beyond its limit" in verdict.text


@pytest.mark.slow
def test_a_report_prints_its_dates_and_names_no_passing_file(tmp_path):
    table = pd.read_parquet(hourly(tmp_path))
    settings = {"method": "xbar", "phase2_start": "last week", "as_of": "2024-04-10", "details": 0}
    file = spc.report(table, output=tmp_path / "line3-{start}.html", **settings)
    assert file == tmp_path / "line3-2024-04-01.html"
    page = file.read_text(encoding="utf-8")
    assert "2024-04-01 to 2024-04-07 (last week)" in page
    assert ".parquet" not in page
