"""Relearning, against changes and faults whose time and size are known."""

import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.paths import asset
from spckit.core.lasting import LastingAlarm
from spckit.display.account import Account
from spckit.display.answers import Answers
from spckit.display.stage_comparison import StageComparison
from tests.every_chart import EXAMPLES, N_NEW

START = pd.Timestamp("2026-01-01")


def hours(n=900):
    values = np.random.default_rng(0).normal([50, 300], [1, 20], (n, 2))
    return pd.DataFrame(values, pd.date_range(START, periods=n, freq="h", name="time"), ["heat", "flow"])


def changed(n=900):
    """The flow rises for good by 200 at row 400, and the heat has a spike at row 700."""
    table = hours(n)
    table.iloc[400:, 1] += 200
    table.iloc[700:701, 0] += 15
    return table


@pytest.fixture
def study(tmp_path):
    def of(table, **settings):
        table.to_csv(tmp_path / "data.csv", index=table.index.name is not None)
        usual = {"method": "shewhart", "phase1_count": 300}
        return spc.Study.from_parameters(data=tmp_path / "data.csv", **usual | settings)

    return of


def changes(result):
    return [finding for finding in result.verdict.findings if finding.name == "change of regime"]


def stage_starts(result):
    return result.table["stage"].drop_duplicates().index.tolist()


@pytest.mark.parametrize("method", ["shewhart", "forecast"])
@pytest.mark.parametrize("span", [48, "2D"])
def test_a_change_is_reported_once_and_a_later_fault_shows(study, method, span):
    table = changed()
    result = study(table, method=method, relearn=span, alpha=0.001).run().result
    [change] = changes(result)
    assert change.level == result.verdict.level == "act"
    assert float(re.search(r"flow higher than usual by (\d+)", change.text)[1]) == pytest.approx(200, abs=10)
    assert result.table.index.equals(table.index[300:])
    assert stage_starts(result) == [table.index[300], table.index[448]]
    episodes = result.episodes.set_index("start")
    assert episodes.loc[table.index[400], "end"] == table.index[447]
    assert "heat" in episodes.loc[table.index[700], "reason"]
    assert len(result.alarms) < 48 + 20


def test_each_variable_that_changes_has_its_size(study):
    table = changed(500)
    table.iloc[400:, 0] -= 12
    [change] = changes(study(table, relearn=48).run().result)
    sizes = re.findall(r"(\w+ \w+) than usual by ([\d.]+\d)", change.text)
    assert {what: float(size) for what, size in sizes} == pytest.approx(
        {"flow higher": 200, "heat lower": 12}, rel=0.05
    )


def test_stages_are_compared_without_the_alarm_between_them(study):
    before, after = StageComparison(Account(study(changed(), relearn=48).run().result).shown).stages
    assert [stage.moments.loc["flow", "mean"] for stage in (before, after)] == pytest.approx(
        [300, 500], abs=5
    )


def test_a_backtest_refuses_it(study):
    with pytest.raises(spc.DataError, match="relearn"):
        spc.backtest(study(hours(), relearn=48))


def test_only_the_past_is_used(study):
    whole = study(changed(), relearn=20).run().result
    for end in (419, 420, 421, 445, 600):
        part = study(changed()[:end], relearn=20).run().result
        pd.testing.assert_frame_equal(part.table, whole.table[: len(part)])
        assert len(changes(part)) == (end >= 420)


def test_a_small_baseline_grows_with_its_stage(study):
    segments = study(changed(), relearn=8).run().result.assessment.segments
    assert [segment.baseline.name for segment in segments[:3]] == [1, 2, 2]
    assert len(segments[1].baseline.chart.train_) == 8 and len(segments[-1].baseline.chart.train_) >= 30
    for segment in segments[1:]:
        assert changed().index[400] <= segment.baseline.chart.train_.index[0]
        assert segment.baseline.chart.train_.index[-1] < segment.baseline.start


def test_a_chart_that_needs_more_than_the_span_waits_for_it(study):
    table = changed()
    result = study(table, method="forecast", relearn=5, alpha=0.001).run().result
    assert table.index[420] <= stage_starts(result)[1] <= table.index[425]
    [change] = changes(study(table[:412], method="forecast", relearn=5).run().result)
    assert "No new stage could begin" in change.text and "at least 20" in change.text


def test_a_cusum_relearns_though_it_restarts_after_each_alarm(study):
    table = hours()[["heat"]]
    table.iloc[400:] += 1.5
    assert study(table, method="cusum").run().result.table["alarm"][100:].mean() < 0.3
    result = study(table, method="cusum", relearn=60).run().result
    assert len(changes(result)) == 1
    assert table.index[460] <= stage_starts(result)[1] <= table.index[480]


def test_limits_that_the_options_fix_are_not_relearnt_again_and_again(study):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 4)), columns=list("abcd"))
    table.loc[400:, "a"] += 10
    settings = {"method": "streams", "subgroup": 5, "phase1_count": 60, "limits": "parametric", "sigma_e": 1}
    result = study(table, **settings, relearn=20).run().result
    [change] = changes(result)
    assert "would still alarm" in change.text and set(result.table["stage"]) == {1}


def test_a_state_that_the_alarm_did_not_show_is_learnt_later(study):
    table = changed(1200)
    table["state"] = np.where(np.arange(len(table)) // 100 % 2, "night", "day")
    result = study(table, method="forecast", state="state", lags=0, weight=1, relearn=60).run().result
    assert "night" in result.not_assessed.iloc[0]
    assert result.not_assessed.index[-1] < table.index[640]


def test_subgroups_are_counted_and_kept_whole(study):
    settings = {"method": "xbar", "subgroup": 4, "phase1_count": 75}
    plain = study(changed()[["flow"]], **settings).run().result
    result = study(changed()[["flow"]], relearn=25, **settings).run().result
    assert result.table.index.equals(plain.table.index)
    assert (result.table["stage"] == 1).sum() == 25 + 25


def test_false_alarms_and_a_shorter_fault_change_nothing(study):
    table = hours(3000)
    table.iloc[1000:1015, 0] += 10
    plain = study(table, alpha=0.05).run().result
    result = study(table, alpha=0.05, relearn=30).run().result
    pd.testing.assert_frame_equal(result.table.drop(columns="stage"), plain.table)
    assert result.verdict == plain.verdict


@pytest.mark.parametrize(
    ("pattern", "first"),
    [
        ("x.x.x", 0),
        ("x..x", 3),
        ("xxx...x", 0),
        ("x" * 30 + "." * 10 + "x", 0),
        ("x" * 30 + "." * 11 + "x", 41),
    ],
)
def test_each_alarm_excuses_one_quiet_observation_up_to_ten(pattern, first):
    alarm = LastingAlarm()
    for position, mark in enumerate(pattern):
        alarm.follow(position, int(mark == "x"))
    assert alarm.first == first


def test_the_work_is_linear_in_the_data(study, monkeypatch):
    judged = []
    update = spc.ShewhartChart.update
    monkeypatch.setattr(
        spc.ShewhartChart, "update", lambda chart, new: judged.append(len(new)) or update(chart, new)
    )
    table = hours(4300)
    table["heat"] += 20 * np.maximum(np.arange(len(table)) // 200 - 1, 0)
    assert len(changes(study(table, relearn=50).run().result)) == 20
    assert sum(judged) < 4 * len(table)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_chart_relearns(study, name):
    example = EXAMPLES[name]()
    usual = example.table[: -N_NEW * example.rows]
    column = example.columns[-1]
    unwanted = ("state", "window", "enrich", "enrich_every")
    settings = {key: value for key, value in example.settings.items() if key not in unwanted}
    if example.columns == list("xyz"):  # that plant takes 60 rows to pass through its states
        usual = hours(60).reset_index()
        column = "flow"
    later = usual[: 40 * example.rows].copy()
    if name == "stream-binomial":
        later[column] = np.minimum(later[column] + 1, later[column].max())
    else:
        later[column] += round(8 * usual[column].std()) + 1
    table = pd.concat([usual, later], ignore_index=True)
    table["time"] = pd.date_range(START, periods=len(table), freq=usual["time"].diff().iloc[1])
    result = study(table, **settings, phase1_count=60, relearn=30).run().result
    assert len(result) == 40 * result.assessment.rows_per_observation
    assert len(changes(result)) == 1 and result.verdict.level == "act"
    assert (result.episodes["stage"] == 1).sum() == 1
    assert result.table["alarm"][result.table["stage"] == 2].mean() < 0.5


def test_an_unending_alarm_suggests_it(study):
    def advice(table, **settings):
        return " ".join(Answers(Account(study(table, **settings).run().result)).advice())

    assert "relearn" in advice(changed())
    assert "relearn" not in advice(changed(), relearn=48)
    assert "relearn" not in advice(pd.concat([changed()[:500], hours()[500:]]))


def test_it_survives_toml_and_python(study, tmp_path):
    original = study(changed(), relearn="2D")
    (tmp_path / "study.toml").write_text(original.to_toml())
    assert spc.Study.from_file(tmp_path / "study.toml") == original
    script = {}
    exec(original.to_python(), script)
    pd.testing.assert_frame_equal(script["result"].table, original.run().result.table)


@pytest.mark.parametrize("span", [0, 1, -3, 2.5, True, "soon", "0h", ""])
def test_a_bad_span_is_refused(study, span):
    with pytest.raises(spc.DataError, match="relearn"):
        study(hours(), relearn=span)


@pytest.mark.parametrize(
    "settings", [{"stages": ["2026-01-20"]}, {"phase1_count": None}, {"method": "ewma", "centre": 300}]
)
def test_it_is_refused_where_it_would_have_no_effect(study, settings):
    with pytest.raises(spc.DataError, match="relearn"):
        study(hours(), relearn=48, **settings).run()


def test_a_time_needs_time_stamps(study):
    with pytest.raises(spc.DataError, match="number of observations"):
        study(hours().reset_index(drop=True), relearn="2D").fit()


def test_a_saved_chart_keeps_the_span_of_its_fit(study, tmp_path):
    study(hours()).fit().save(tmp_path / "chart.spc")
    with pytest.raises(spc.DataError, match="Fit it again"):
        spc.Study.from_parameters(data=tmp_path / "data.csv", saved_chart=tmp_path / "chart.spc", relearn=48)


def test_the_plant_demo_shows_the_labelled_fault_after_the_change():
    file = asset("reports", "studies", "plant.toml")
    result = spc.Study.from_file(file).run().result
    [change] = changes(result)
    assert "2017-12-31" in change.headline and "tag38 higher" in change.text
    fault = result.episodes[result.episodes["start"].between("2018-01-02 06:00", "2018-01-02 09:00")]
    assert fault["variables"].tolist() == ["tag100"]
    without = spc.Study.from_file(file, relearn=None).run().result
    assert without.table["alarm"]["2018":].all()
