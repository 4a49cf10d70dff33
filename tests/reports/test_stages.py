"""The report on stages, and on history alone."""

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.display.stage_comparison import StageComparison
from spckit.reports import Sections
from tests.every_chart import EXAMPLES

SECTIONS = ("verdict", "chart", "details", "checks", "alarms", "not_assessed", "method")


def outcome_of(folder, table, **settings):
    table.to_csv(folder / "data.csv", index=False)
    return spc.Study.from_parameters(data=folder / "data.csv", **settings).run()


def compared(outcome):
    return StageComparison(Account(outcome.result).shown)


@pytest.fixture
def table():
    x = np.random.default_rng(1).normal(np.repeat([10, 12], 60), np.repeat([2, 1], 60))
    return pd.DataFrame({"x": x, "tool": np.repeat(["old", "<b>new"], 60)})


def test_subgroups_are_compared_by_their_readings_and_capability(table, tmp_path):
    settings = {"method": "xbar", "subgroup": 4, "spec": [0, 20], "remove_outliers": False}
    outcome = outcome_of(tmp_path, table, stages="tool", phase1_count=10, details=0, **settings)
    sections = Sections(outcome)
    chart = sections.chart()
    for stage, x in zip(compared(outcome).stages, (table["x"][:60], table["x"][60:]), strict=True):
        assert list(stage.moments.loc["x"]) == pytest.approx([x.mean(), x.std()])
        ppk = min(x[:40].mean(), 20 - x[:40].mean()) / (3 * x[:40].std())
        assert f">{ppk:.2f} (" in chart
    assert f"× {table['x'][60:].std() / table['x'][:60].std():.2f}" in chart

    page_one = sections.verdict()
    assert "Stage old: 1 to 15 · Stage &lt;b&gt;new: 16 to 30" in page_one
    assert "From stage old to &lt;b&gt;new: x goes from a level of" in page_one
    assert "Reference (Phase I)" not in page_one
    assert "<b>new" not in "".join(getattr(sections, name)() for name in SECTIONS)


def test_the_variable_that_changes_most_leads_whatever_the_units(tmp_path):
    rng = np.random.default_rng(0)
    large = 1000 * rng.normal(np.repeat([0, 0.3], 150))
    small = rng.normal(0, np.repeat([1, 4], 150))
    table = pd.DataFrame({"large": large, "small": small})
    comparison = compared(outcome_of(tmp_path, table, method="shewhart", stages=151))
    assert comparison.variables() == ["small", "large"]
    assert "small, which changes most," in comparison.sentences()[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["real-time", "streams", "proportion", "forecast"])
def test_every_section_shows_stages_of_any_kind_of_data(name, tmp_path):
    example = EXAMPLES[name]()
    first = example.table
    length = first["time"].iloc[-1] - first["time"].iloc[0] + first["time"].diff().iloc[-1]
    later = first.assign(time=first["time"] + length, campaign="B")
    short = first[: example.rows].assign(time=lambda rows: rows["time"] + 2 * length, campaign="C")
    table = pd.concat([first.assign(campaign="A"), later, short])
    outcome = outcome_of(tmp_path, table, stages="campaign", details=1, **example.settings)

    before, after, _ = compared(outcome).stages
    pd.testing.assert_frame_equal(before.moments, after.moments)
    column = example.columns[0]
    values = first[column] / first["n"] if name == "proportion" else first[column]
    assert values.mean() in map(pytest.approx, before.moments["mean"])
    sections = Sections(outcome)
    text = "".join(getattr(sections, section)() for section in SECTIONS)
    assert "Stages compared" in text
    assert "stage C has no limits" in text


def test_history_alone_is_a_phase_one_report(table, tmp_path):
    sections = Sections(outcome_of(tmp_path, table[:60], method="xbar", phase1_count=60))
    page_one = sections.verdict()
    assert "<h1>Phase I report: data.csv</h1>" in page_one
    assert "Monitored:" not in page_one
    assert "Keep monitoring" not in page_one
    assert "The reference data against the limits" not in sections.checks()  # the main chart is that


def test_an_unstable_history_calls_for_causes_or_stages(table, tmp_path):
    table.loc[60:, "x"] += 10
    outcome = outcome_of(tmp_path, table, method="xbar", remove_outliers=False)
    assert outcome.result.verdict.level == "act"
    page_one = Sections(outcome).verdict()
    assert "begin a new stage where the process was changed" in page_one
    assert "relearn" not in page_one
