"""Every chart on a reference with faults in it."""

import copy
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import spckit as spc
from spckit.charts.classical.chart import ClassicalChart
from spckit.display.account import Account
from spckit.reports import Sections
from tests.every_chart import EXAMPLES, N_NEW


def spoilt(example, observations):
    """The table with a gross fault in one variable of some observations."""
    table, column = example.table.copy(), example.columns[-1]
    rows = np.isin(np.arange(len(table)) // example.rows, observations)
    usual = table[column][: -N_NEW * example.rows]
    fault = np.ceil(12 * usual.std()) if usual.dtype.kind == "i" else 12 * usual.std()
    table.loc[rows, column] = 1 if usual.isin([0, 1]).all() else table[column] + fault
    return table


@pytest.fixture(scope="module", params=EXAMPLES)
def case(request):
    """An example in which an eighth of Phase I, and five new observations in a row, have the same fault."""
    example = EXAMPLES[request.param]()
    if isinstance(example.chart(), ClassicalChart):  # the textbook's rule keeps all of Phase I unless asked
        example.settings["remove_outliers"] = True
    n = len(example.table) // example.rows - N_NEW
    dirty = np.arange(3, n, 8)
    table = spoilt(example, [*dirty, *range(n, n + 5)])
    train, new = example.split(table)
    return example, table, dirty, example.chart().fit(train), train, new


def test_the_faults_are_set_aside_and_the_same_fault_is_found_later(case):
    _, _, dirty, chart, train, new = case
    ids = train.ids if hasattr(train, "ids") else train.index
    assert ids[dirty].isin(chart.set_aside_.index).all()
    # A lagged row holds the one before it too.
    assert len(chart.set_aside_) <= len(dirty) * (1 + chart.adapts) + 0.03 * len(ids)
    assert chart.set_aside_["reason"].str.startswith("far beyond the others in").all()
    result = chart.monitor(new[:5])
    marked = result.table[["alarm", "suspect"]].any(axis=1)
    assert marked.groupby(level=0).any().sum() >= 3 and result.verdict.level != "in control"


def test_the_fault_alarms_once_the_outliers_are_said_to_be_faults(case):
    _, _, _, chart, train, new = case
    result = clone(chart).set_params(remove_outliers=True).fit(train).monitor(new[:5])
    assert result.table["alarm"].groupby(level=0).any().sum() >= 3 and result.suspects.empty
    assert result.verdict.level == "act"


def test_suspects_do_not_depend_on_how_data_arrive(case, tmp_path):
    _, _, _, chart, _, new = case
    whole = copy.copy(chart).update(new).table
    moving = copy.copy(chart)
    first = [moving.update(new[n : n + 1]).table for n in range(4)]
    moving.save(tmp_path / "chart.spc")
    parts = pd.concat([*first, spc.load(tmp_path / "chart.spc").update(new[4:]).table])
    pd.testing.assert_frame_equal(parts, whole, check_freq=False, rtol=1e-6)


def test_summary_picture_and_report_show_what_was_set_aside(case, tmp_path):
    example, table, _, chart, train, _ = case
    assert f"Set aside: {len(chart.set_aside_)} of Phase I" in chart.phase1_.summary()
    layers = Account(chart.phase1_).picture("phase1").panels[0].layers
    assert [len(layer.x) for layer in layers if layer.label == "set aside"] == [len(chart.set_aside_)]
    table.to_csv(tmp_path / "data.csv", index=False)
    study = spc.Study.from_parameters(data=tmp_path / "data.csv", phase1_count=len(train), **example.settings)
    assert re.search("Set aside in Phase I.*Far beyond the others", Sections(study.run()).checks())


def test_false_sets_nothing_aside_and_true_no_less(case):
    _, _, _, chart, train, _ = case
    assert clone(chart).set_params(remove_outliers=False).fit(train).set_aside_.empty
    assert chart.set_aside_.index.isin(
        clone(chart).set_params(remove_outliers=True).fit(train).removed_
    ).all()
