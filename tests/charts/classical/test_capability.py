import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.reports import Sections


def readings(n, mean=11, seed=0):
    return pd.DataFrame({"x": np.random.default_rng(seed).normal(mean, 1, n)})


@pytest.mark.parametrize("options", [{}, {"subgroup": 5}, {"subgroup": 5, "spread": "s"}], ids=str)
def test_the_intervals_cover_the_truth_95_times_in_100(options):
    truth, covered = pd.Series({"Cp": 10 / 6, "Cpk": 4 / 3, "Pp": 10 / 6, "Ppk": 4 / 3}), []
    for seed in range(300):
        found = spc.XbarChart(spec=(5, 15), **options).fit(readings(100, seed=seed)).capability_
        covered.append((found["low"] < truth) & (truth < found["high"]))
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 4, abs=3 * np.sqrt(0.95 * 0.05 / 300))


def test_one_end_gives_only_cpk_and_ppk():
    data = readings(60)
    chart = spc.XbarChart(spec=(None, 15)).fit(data)
    assert chart.capability_.index.tolist() == ["Cpk", "Ppk"]
    assert chart.capability_.loc["Ppk", "estimate"] == pytest.approx(
        (15 - data["x"].mean()) / 3 / data["x"].std()
    )
    assert "Specification: at most 15, missed by 0 of 60 readings" in chart.phase1_.summary()


def test_the_warning_comes_only_out_of_control():
    chart = spc.XbarChart(subgroup=5, spec=(5, 15)).fit(readings(150))
    assert (
        "Cpk" in (calm := chart.monitor(readings(50, seed=1)).summary()) and "Capability warning" not in calm
    )
    assert "not in control now" in chart.monitor(readings(50, mean=14)).summary()
    chart.fit(pd.concat([readings(75), readings(75, mean=13, seed=1)], ignore_index=True))
    assert "Phase I is not in control" in chart.phase1_.summary()
    assert chart.capability_.loc["Pp", "high"] < chart.capability_.loc["Cp", "low"]


def test_the_report_has_the_indices_and_the_histogram_has_the_specification(tmp_path):
    readings(150).rename(columns={"x": "<b>x"}).to_csv(tmp_path / "data.csv", index=False)
    outcome = spc.Study.from_parameters(
        data=tmp_path / "data.csv", method="xbar", subgroup=5, phase1_count=25, spec="5.125,15"
    ).run()
    page, (_, low, high) = Sections(outcome).checks(), outcome.chart.capability_.loc["Cpk"]
    assert "Process capability" in page and f"{low:.2f} to {high:.2f}" in page and "<b>" not in page
    left, right = outcome.chart.plot("histogram").axes[0].get_xlim()
    assert "5.125 to 15" in page and left < 5.125 < 15 < right


@pytest.mark.parametrize("spec", [(15, 5), (None, None), (1, 2, 3)])
def test_a_specification_that_is_none_is_refused(spec):
    with pytest.raises(spc.DataError, match="spec must be"):
        spc.XbarChart(spec=spec)
