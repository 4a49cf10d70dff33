"""A joined result shows each row as its own baseline does."""

import json

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.baselines import Baseline, Segment, joined
from spckit.display.account import Account
from spckit.display.browser.figure import figure
from spckit.display.views import Dividers, Line
from tests.every_chart import EXAMPLES


def staged(*results):
    baselines = [Baseline(name, r.table.index[0], r.chart) for name, r in zip("AB", results, strict=True)]
    return joined([Segment(b, r.assessment) for b, r in zip(baselines, results, strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_chart_explains_a_row_as_its_own_baseline_does(name):
    example = EXAMPLES[name]()
    train, new = example.split()
    chart = example.chart().fit(train)
    later = chart.monitor(new)
    whole = staged(chart.phase1_, later)

    worst = later.episodes["worst"].iloc[-1]
    assert whole.explain(worst).text == later.explain(worst).text
    pd.testing.assert_frame_equal(whole.explain(worst).table, later.explain(worst).table)
    own = whole.episodes.query("stage == 'B'")
    assert (
        own[["start", "end", "reason"]].values.tolist()
        == later.episodes[["start", "end", "reason"]].values.tolist()
    )
    assert "Stages: A (from " in whole.summary()

    view = Account(whole).view()
    assert [panel.title for panel in view.panels] == [panel.title for panel in Account(later).view().panels]
    assert "stage A" in [text.get_text() for text in whole.plot().axes[0].texts]
    shapes = json.loads(json.dumps(figure(view)))["layout"]["shapes"]
    assert {shape["label"]["text"][-1] for shape in shapes if "label" in shape} == {"A", "B"}


@pytest.mark.parametrize("ids", [np.arange(80), np.arange(80)[::-1], [f"lot {n}" for n in range(80)]])
def test_limits_and_centre_lines_step_where_the_stage_begins(ids):
    x = np.random.default_rng(0).normal(np.repeat([10, 20], 40))
    table = pd.DataFrame({"x": x}, index=ids)
    results = [spc.XbarChart().fit(part).phase1_ for part in (table[:40], table[40:])]
    layers = Account(staged(*results)).view().panels[0].layers

    centres = [layer for layer in layers if isinstance(layer, Line) and layer.style == "centre"]
    assert [list(line.x) for line in centres] == [[0, 39.5], [39.5, 79]]
    assert [line.y[0, 0] for line in centres] == pytest.approx([x[:40].mean(), x[40:].mean()])
    [dividers] = [layer for layer in layers if isinstance(layer, Dividers)]
    assert list(dividers.x) == [0, 39.5]


def test_a_suspect_is_likened_to_the_outliers_of_its_own_baseline():
    values = np.random.default_rng(0).normal(size=(700, 2))
    values[10:400:20, 0] += 9
    table = pd.DataFrame(values, columns=["x", "y"])
    first = spc.ShewhartChart().fit(table[:300]).monitor(table[300:400])
    second = spc.ShewhartChart().fit(table[400:600]).monitor(table[600:])
    whole = staged(first, second)

    suspect = first.suspects.index[0]
    assert whole.explain(suspect).text == first.explain(suspect).text
    assert list(Account(whole).suspect_episodes()["start"]) == list(
        Account(first).suspect_episodes()["start"]
    )
