import copy
from pathlib import Path

import pandas as pd
import pytest

import spckit as spc
from spckit.core.chart import refitted
from tests.storage.in_service import FOLDER, cases, results

CASES = cases()


@pytest.mark.parametrize("name", CASES)
def test_a_chart_of_release_0_2_goes_on_as_it_would_have_also_once_saved_again(name, tmp_path):
    spc.load(FOLDER / f"{name}.spc").save(tmp_path / "again.spc")
    found = results(spc.load(tmp_path / "again.spc"), CASES[name][2])
    expected = pd.read_csv(FOLDER / f"{name}.csv.gz").astype(float)
    assert (
        expected.filter(like="_ucl").iloc[-len(CASES[name][2]) :].nunique().min() > 1
    )  # limits were renewed
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-6)


def test_a_first_window_that_lost_a_whole_stay_is_replayed_to_the_saved_scores():
    chart = spc.load(Path(__file__).parents[1] / "saved/2/adpca.spc")
    judged = chart.phase1_.table.dropna(subset="t2")
    assert len(judged) == 90
    assert (judged["t2"] / judged["t2_ucl"]).tolist() == pytest.approx(chart.calibration_.scores["t2"][:90])


def test_moving_alpha_and_back_gives_a_saved_frechet_chart_its_own_limits():
    saved = spc.load(FOLDER / "enriching.spc")
    back = refitted(refitted(saved, alpha=0.1), alpha=saved.alpha)
    pd.testing.assert_frame_equal(back.phase1_.table, saved.phase1_.table)


@pytest.mark.parametrize("name", ["multi-state", "enriching"])
def test_a_new_fit_leaves_the_earlier_rules_behind(name):
    chart, history, _ = CASES[name]
    again = spc.load(FOLDER / f"{name}.spc").fit(history)
    pd.testing.assert_frame_equal(again.phase1_.table, copy.copy(chart).fit(history).phase1_.table)
