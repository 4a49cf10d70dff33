"""A saved chart that relearns, against a study of the whole history."""

import numpy as np
import pytest

import spckit as spc
from spckit.service.baselines import entries
from tests.service.line import fit, logged, monitor, printed, readings, update


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def history(placed_by):
    """x has changed for good from row 290, and y has a spike at row 380."""
    table = readings(placed_by)
    table.loc[290:, "x"] += 7
    table.loc[380, "y"] += 20
    return table


def days():
    table = readings(rows=24 * 75)
    table.loc[:289, "x"] += 3
    table.loc[24 * 45 :, "y"] += 8
    return table


def assert_as_in_a_study(table, reference, ends, flags, **settings):
    fit(table[:reference], flags)
    runs = [update(table[:end]) for end in [*ends, len(table)]]
    result = spc.Study.from_parameters(data="export.csv", **settings).run().result
    log = logged()
    for name in result.table.select_dtypes("float"):
        np.testing.assert_allclose(log[name], result.table[name], rtol=1e-5)
    assert log["alarm"].tolist() == result.table["alarm"].tolist()
    [change] = [finding for finding in result.verdict.findings if finding.name == "change of regime"]
    assert sum(change.text in run.stderr for run in runs) == 1
    history = entries(spc.load("chart.spc"))
    assert history[1].reason == change.text
    assert log["baseline"].nunique() == len(result.assessment.segments)


@pytest.mark.parametrize("ends", [[], [250, 293, 294, 301, 302, 303, 320, 345]], ids=["at once", "in pieces"])
@pytest.mark.parametrize(
    ("method", "placed_by", "span"),
    [("shewhart", "time", "12h"), ("forecast", "row", 12), ("cusum", "part", 12)],
)
def test_rows_are_judged_as_in_a_study(method, placed_by, span, ends):
    table = history(placed_by).drop(columns="y" if method == "cusum" else [])
    settings = {"id": "part"} if placed_by == "part" else {}
    flags = f"--method {method} --relearn {span}"
    assert_as_in_a_study(table, 200, ends, flags, method=method, relearn=span, phase1_count=200, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--method pca", {}),
        ("--method xbar --subgroup 24 --variables y", {"method": "xbar", "subgroup": 24, "variables": ["y"]}),
        (
            "--method stream-shewhart --subgroup 24 -p offsets=true",
            {"method": "stream-shewhart", "subgroup": 24, "offsets": True},
        ),
    ],
)
def test_curves_and_subgroups_are_judged_as_in_a_study(flags, settings):
    ends = [24 * 47 + 5, 24 * 51, 24 * 58]
    assert_as_in_a_study(
        days(), 24 * 40, ends, f"{flags} --relearn 10", relearn=10, phase1_count=40, **settings
    )


def test_the_past_is_as_it_was_and_a_report_tells_the_change(tmp_path):
    table = history("time")
    fit(table[:200], "--method shewhart --relearn 40")
    update(table, "--report report.html")
    assert "The regime changed" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert printed(monitor(table[200:]))["alarm"].tolist() == logged()["alarm"].tolist()


def test_a_new_fit_forgets_the_alarm_under_way():
    table = history("time")
    fit(table[:200], "--method shewhart --relearn 40")
    update(table[:320])
    fit(table[:200], "--method shewhart --relearn 40")
    update(table)
    assert entries(spc.load("chart.spc"))[2].phase1 == (table["time"][320], table["time"][359])


def test_a_quiet_chart_holds_no_rows():
    table = readings()[:280]
    fit(table[:200], "--method shewhart --relearn 2D -p alpha=1e-6")
    update(table)
    assert spc.load("chart.spc").service_.vigil["held"] is None
