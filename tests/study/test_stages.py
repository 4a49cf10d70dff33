"""Stages against separate fits of each, and a study of history alone."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.display.views import Points
from tests.every_chart import EXAMPLES


def study_of(folder, table, name="data.csv", **settings):
    table.to_csv(folder / name, index=False)
    return spc.Study.from_parameters(data=folder / name, **settings)


def assert_same(staged, stage, expected):
    own = staged[staged["stage"] == stage]
    assert list(own.index) == list(expected.index)
    numbers = [*expected.select_dtypes("number"), "alarm", "suspect"]
    pd.testing.assert_frame_equal(
        own[numbers].astype("Float64"), expected[numbers].astype("Float64"), check_freq=False
    )


@pytest.fixture
def table():
    """Forty days at 10 with a standard deviation of 1, and forty at 20 with one of 3."""
    x = np.random.default_rng(1).normal(np.repeat([10, 20], 40), np.repeat([1, 3], 40))
    days = pd.date_range("2026-01-01", periods=80)
    return pd.DataFrame({"day": days, "x": x, "tool": np.repeat([1, 2], 40)})


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_stage_is_judged_as_a_study_of_its_own_would_be(name, tmp_path):
    example = EXAMPLES[name]()
    first = example.table
    length = first["time"].iloc[-1] - first["time"].iloc[0] + first["time"].diff().iloc[-1]
    short = first[: example.rows].assign(time=lambda rows: rows["time"] + length)
    last = first.assign(time=first["time"] + length + length)
    if "size" not in example.settings and name != "stream-binomial":
        last[example.columns] = 2 * last[example.columns] + 3
    parts = {1: first, 2: short, 3: last}
    whole = pd.concat([part.assign(campaign=number) for number, part in parts.items()])
    settings = example.settings | {"phase1_count": len(first) // example.rows - 12}

    result = study_of(tmp_path, whole, stages="campaign", **settings).run().result

    for number in (1, 3):
        alone = study_of(tmp_path, parts[number], "alone.csv", **settings).run()
        assert_same(result.table, number, pd.concat([alone.chart.phase1_.table, alone.result.table]))
    assert set(result.episodes["stage"]) == {1, 3}
    if name == "stream-binomial":  # for which one subgroup is enough
        return
    unjudged = result.table[result.table["stage"] == 2]
    assert unjudged["alarm"].isna().all()
    assert "stage 2 has no limits" in result.explain(unjudged.index[0]).text
    assert "Stage 2, of " in result.summary()
    marks = [layer for layer in Account(result).view().panels[0].layers if isinstance(layer, Points)]
    assert "not assessed" in [layer.label for layer in marks]


@pytest.mark.parametrize(
    ("stages", "names"), [("Tool", [1, 2]), ("2026-02-10", [1, 2]), (["2026-02-10", "2026"], [1, 2])]
)
def test_limits_are_the_textbooks_for_each_stage(table, tmp_path, stages, names):
    study = study_of(tmp_path, table, method="xbar", variables="x", stages=stages, remove_outliers=False)
    found = study.run().result.table
    assert list(found["stage"]) == list(np.repeat(names, 40))
    upper = found.filter(like="_ucl").iloc[:, 0]
    for rows in (slice(40), slice(40, 80)):
        x = table["x"][rows]
        assert upper.iloc[rows].to_numpy() == pytest.approx(x.mean() + 3 * x.diff().abs().mean() / 1.128379)


def test_a_label_that_comes_back_is_a_new_stage_and_a_blank_goes_on(table, tmp_path):
    labels = pd.Series({10: "A", 40: "B", 60: "A"})
    found = study_of(tmp_path, table.assign(tool=labels), method="xbar", stages="tool").run().result.table
    sizes = found.groupby("stage", sort=False).size().to_dict()
    assert sizes == {"unlabelled": 10, "A": 30, "B": 20, "A (2)": 20}


def test_a_subgroup_belongs_to_the_stage_of_its_first_row(table, tmp_path):
    study = study_of(
        tmp_path, table.drop(columns="day"), method="xbar", subgroup=3, stages="tool", phase1_count=10
    )
    found = study.run().result.table
    assert list(found["stage"]) == [1] * 14 + [2] * 13
    assert list(found.index) == list(range(1, 28))


@pytest.mark.parametrize("shape", ["wide", "long", "columns"])
def test_stages_of_curves_in_any_layout(shape, tmp_path):
    values = spc.simulate.profiles(80, n_points=20).data.values[..., 0] + np.repeat([0, 50], 40)[:, None]
    wide = pd.DataFrame(values).assign(lot=[f"L{n}" for n in range(80)], tool=np.repeat([1, 2], 40))
    if shape == "wide":
        study = study_of(tmp_path, wide, id="lot", stages="tool")
    elif shape == "long":
        long = wide.melt(["lot", "tool"], var_name="minute")
        study = study_of(tmp_path, long, id="lot", t="minute", align="stretch", stages="tool")
    else:
        sideways = pd.DataFrame(values.T, columns=wide["lot"]).rename_axis("minute").reset_index()
        study = study_of(tmp_path, sideways, t="minute", stages="L40")
    outcome = study.run()
    assert list(outcome.result.table["stage"]) == [1] * 40 + [2] * 40
    assert outcome.chart.train_.values[..., 0] == pytest.approx(values[40:])
    assert len(outcome.chart.train_.variables) == 1

    outcome.chart.save(tmp_path / "last.spc")
    saved = spc.Study.from_parameters(data=study.data, saved_chart=tmp_path / "last.spc")
    assert spc.Study.from_parameters(**saved.parameters()).run().result.table["alarm"][:40].all()


def test_fit_gives_the_last_stages_chart_or_says_why_not(table, tmp_path):
    chart = study_of(
        tmp_path, table, method="xbar", stages="tool", phase1_count=25, remove_outliers=False
    ).fit()
    assert chart.centre_ == pytest.approx(table["x"][40:65].mean())
    with pytest.raises(spc.DataError, match="The last stage, 2, cannot be fitted"):
        study_of(tmp_path, table[:41], method="xbar", stages="tool").fit()


def test_other_settings_trim_the_stages(table, tmp_path):
    trimming = {"phase1_start": "2026-01-03", "phase1_without": "2026-01-05", "phase2_end": "2026-03-19"}
    outcome = study_of(tmp_path, table, method="xbar", stages="tool", **trimming).run()
    assert list(outcome.result.table.index) == list(table["day"].drop([0, 1, 4, 78, 79]))
    assert list(outcome.new.index) == list(outcome.result.table.index)
    assert len(outcome.chart.train_) == 38


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stages": "tool", "phase1_end": "2026-02"}, "phase1_end cannot be used with stages"),
        ({"stages": "tool", "variables": "tool"}, "cannot be monitored too"),
        ({"stages": "tol", "variables": "x"}, "'tol' in stages is no date or id .* tool"),
        ({"stages": "2027", "variables": "x"}, "No observation is in the stage from 2027"),
        ({"stages": "day", "variables": "x"}, "No chart could be fitted in 80 stages"),
        ({"phase2_start": "2027", "variables": "x"}, "No observations are left to monitor"),
    ],
)
def test_refusals(table, tmp_path, settings, message):
    with pytest.raises(spc.DataError, match=message):
        study_of(tmp_path, table, method="xbar", **settings).run()


def test_a_phase_one_longer_than_the_data_is_refused(table, tmp_path):
    with pytest.raises(spc.DataError, match="End Phase I sooner"):
        study_of(tmp_path, table, method="xbar", variables="x", phase1_count=81).run()


@pytest.mark.parametrize(
    "settings", [{"stages": "tool"}, {"variables": "x"}, {"variables": "x", "phase1_count": 80}]
)
def test_study_files_and_scripts_give_the_same_result(table, tmp_path, settings):
    study = study_of(tmp_path, table, method="xbar", **settings)
    (tmp_path / "study.toml").write_text(study.to_toml())
    assert spc.Study.from_file(tmp_path / "study.toml") == study
    script = {}
    exec(study.to_python(), script)
    pd.testing.assert_frame_equal(script["result"].table, study.run().result.table)


@pytest.mark.parametrize(
    "settings", [{}, {"phase1_count": 80}, {"phase1_end": "2030"}, {"phase1_where": "x > 0"}]
)
def test_history_alone_gives_phase_one(table, tmp_path, settings):
    outcome = study_of(tmp_path, table, method="xbar", variables="x", **settings).run()
    phase1 = spc.XbarChart().fit(table.set_index("day")[["x"]]).phase1_
    assert list(outcome.result.table["alarm"]) == list(phase1.table["alarm"])
    assert outcome.result.verdict == phase1.verdict


def test_history_alone_loses_no_tuning_set_and_tells_of_an_incomplete_subgroup(table, tmp_path):
    study = study_of(tmp_path, table, method="shewhart", variables="x", tuning_share=0.5)
    assert list(study.run().result.table.index) == list(table["day"])
    study = study_of(tmp_path, table, method="xbar", variables="x", subgroup=3)
    assert "The last subgroup has only 2 readings of 3" in study.run().result.summary()


def test_like_reasons_to_watch_are_told_once(table, tmp_path):
    table.loc[[*range(20, 35), *range(60, 75)], "x"] = np.nan
    verdict = study_of(tmp_path, table, method="xbar", stages="tool", phase1_count=20).run().result.verdict
    [finding] = [finding for finding in verdict.findings if finding.name == "not assessed"]
    assert finding.text.startswith("In stage 2: 15 readings could not be assessed.")
    assert finding.text.endswith("Likewise in stage 1.")
