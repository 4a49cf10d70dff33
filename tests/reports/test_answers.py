"""Page one against faults whose time, place and size are known."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.paths import asset
from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.reports import Sections


def hours(days=140):
    rng, time = np.random.default_rng(0), pd.date_range("2025-01-01", periods=24 * days, freq="h")
    table = pd.DataFrame({"time": time})
    for name in ("CO", "max_gap"):
        table[name] = 10 + np.repeat(rng.normal(size=days), 24) + rng.normal(0, 0.3, len(time))
    return table


def rows(n):
    values = np.random.default_rng(0).normal(50, [1, 20, 3], (n, 3))
    return pd.DataFrame(values, columns=["a", "b", "c"])


def answers(result):
    return Answers(Account(result))


@pytest.mark.parametrize("chart", [spc.CurveScanChart, spc.FunctionalPCAChart])
def test_like_alarms_are_one_line_with_their_time_place_and_size(chart):
    table = hours()
    table.loc[(table["time"] >= "2025-04-21") & table["time"].dt.hour.between(7, 10), "CO"] += 8
    curves = spc.Curves.from_series(table)
    said = answers(chart(alpha=0.01).fit(curves[:100]).monitor(curves[100:]))
    place = re.match(
        r"30 of 40 days: CO higher than usual, (?:mostly )?from (\d\d):\d\d to (\d\d)", said.where()[0]
    )
    assert int(place[1]) in (6, 7) and int(place[2]) == 10
    assert said.since()[0].startswith("Since 2025-04-21: all 30 days")
    assert said.groups[0].typical == pytest.approx(8, rel=0.2)  # a spline overshoots a step
    assert "Start with CO" in said.advice()[0]


@pytest.mark.parametrize("method", ["shewhart", "adpca", "autoencoder", "forecast"])
def test_a_size_is_in_the_units_of_the_variable(method):
    table = rows(1060)
    table.loc[1030:, "b"] -= 400
    said = answers(spc.charts.methods.METHODS[method]().fit(table[:1000]).monitor(table[1000:]))
    assert said.groups[0].largest.text == "b lower than usual"
    assert said.groups[0].typical == pytest.approx(400, rel=0.05)


def test_a_stream_is_measured_against_the_others():
    values = np.random.default_rng(0).normal(20, 0.5, (130, 5, 4))
    values[110:, 2] += 6
    streams = spc.Streams.from_array(values)
    [group, *_] = answers(spc.StreamRangeChart().fit(streams[:100]).monitor(streams[100:])).groups
    assert (group.largest.subject, group.alarms) == (streams.names[2], 20)
    assert group.typical == pytest.approx(6, rel=0.05)


def test_a_stray_alarm_is_not_the_onset_and_each_alarm_counts_once():
    table = rows(1200)
    table.loc[1010, "a"] += 30
    table.loc[1100:1149, "c"] += 60
    result = spc.ShewhartChart(alpha=1e-6, limits="parametric").fit(table[:1000]).monitor(table[1000:])
    said = answers(result)
    assert re.fullmatch(
        r"Since \w+ 1100: all 50 .*1 alarm came earlier.*the 50 \w+ judged since, up to \w+ 1199\.",
        said.since()[0],
    )
    assert [(group.largest.subject, group.alarms) for group in said.groups] == [("c", 50), ("a", 1)]


def test_counts_from_a_sample_say_so():
    table = rows(3000)
    table.loc[1000:2499, "a"] += 30
    table.loc[2500:, "c"] -= 60
    said = answers(spc.ShewhartChart().fit(table[:1000]).monitor(table[1000:]))
    assert [group.alarms for group in said.groups] == pytest.approx([1500, 500], abs=20)
    assert said.where()[0].startswith("About") and "evenly spaced" in said.trust()[1]


@pytest.mark.parametrize("chart", [spc.ForecastErrorChart, spc.MultiStatePCAChart])
def test_episodes_have_the_same_columns_when_there_are_none(chart):
    table = rows(1020)
    table.loc[1005:, "a"] += 50
    fitted = chart().fit(table[:1000])
    none, some = fitted.monitor(table[1000:1003]).episodes, fitted.monitor(table[1000:]).episodes
    assert none.empty and len(some) and list(none) == list(some) and "variables" in none


def test_a_report_has_no_python_but_keeps_the_users_names(tmp_path):
    table = hours()
    table.loc[table["time"] >= "2025-05-01", "max_gap"] += 9
    table.to_csv(tmp_path / "a.csv", index=False)
    outcome = spc.Study.from_parameters(data=tmp_path / "a.csv", phase1_count=100, limits="empirical").run()
    for sections in (Sections(outcome), Sections(dataclasses.replace(outcome, sources=[]))):
        page = re.sub("<[^>]*>", " ", sections.verdict() + sections.checks() + sections.method())
        assert "max_gap higher than usual" in page and "“Limits” set to auto" in page
        assert set(re.findall(r"\w+_\w*|\w+=", page)) == {"max_gap"}


def test_the_demos_have_the_verdicts_that_the_manual_gives():
    manual = (asset("reports").parent / "docs" / "reports.md").read_text(encoding="utf-8")
    levels = set()
    for file in asset("reports", "studies").glob("*.toml"):
        study = spc.Study.from_file(file)
        verdict = study.run().result.verdict
        opening = verdict.headline.partition(":")[0]
        assert re.search(rf"\| `{file.stem}` \|.*\| `{study.method}` \| {opening} \|", manual)
        levels.add(verdict.level)
    assert levels == {"in control", "watch", "act"}
