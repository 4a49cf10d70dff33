import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.display.browser.figure import figure
from spckit.display.control_chart import control_view
from spckit.display.departure import Departure
from spckit.display.likeness import Likeness
from spckit.display.views import Line, Points
from tests.recurring import GROSS, HIGH_A, LIKE_HIGH_A, LIKE_LOW_B, LOW_B, readings


@pytest.fixture(scope="module")
def result():
    return spc.ShewhartChart().fit(readings()[:400]).monitor(readings()[400:])


def layers(panel, kind, style):
    return [layer for layer in panel.layers if isinstance(layer, kind) and layer.style == style]


def named(text):
    return [int(id) for id in re.findall(r"\d+", text.rpartition(": ")[2])]


def test_a_suspect_is_marked_where_it_passes_the_warning_limit(result):
    a, b, c = Account(result).view().panels
    assert list(layers(a, Points, "suspect")[0].x) == [LIKE_HIGH_A]
    assert list(layers(b, Points, "suspect")[0].x) == [LIKE_LOW_B]
    assert not layers(c, Points, "suspect")
    [warning] = layers(a, Line, "warning")
    [action] = layers(a, Line, "limit")
    assert max(warning.y) < 8 < max(action.y)
    legend = [text.get_text() for text in result.plot().axes[0].get_legend().get_texts()]
    assert legend == [action.label, warning.label, "suspect"]
    assert warning.label.startswith("warning limits")


def test_a_warning_limit_of_other_values_is_not_drawn(result):
    found = result.assessment
    halved = {
        name: replace(own, values=own.values / 2, ucl=own.ucl / 2, lcl=own.lcl / 2)
        for name, own in found.warning.statistics.items()
    }
    panel = control_view(replace(found, warning=replace(found.warning, statistics=halved))).panels[0]
    assert not layers(panel, Line, "warning")
    assert list(layers(panel, Points, "suspect")[0].x) == [LIKE_HIGH_A]


def test_a_lone_suspect_among_many_points_can_be_reached(result):
    new = pd.DataFrame(np.random.default_rng(1).uniform(-1, 1, (100_000, 3)), columns=["a", "b", "c"])
    new.loc[54_321, "a"] = 8
    new.loc[54_322, "a"] = 5000
    drawn = figure(Account(result.chart.monitor(new)).view())
    assert drawn["layout"]["meta"]["suspects"] == [54_321]
    assert drawn["layout"]["meta"]["alarms"] == [54_322]


@pytest.mark.parametrize(("id", "kin"), [(LIKE_HIGH_A, HIGH_A), (LIKE_LOW_B, LOW_B)])
def test_a_suspect_is_likened_to_outliers_of_its_own_kind(result, id, kin):
    explanation = result.explain(id)
    assert explanation.text.startswith("Suspect")
    assert "like 16 readings set aside from Phase I" in explanation.text
    assert len(named(explanation.text)) == 3
    assert set(named(explanation.text)) <= set(kin)
    assert ("farther out than any" in explanation.text) == (id == LIKE_LOW_B)
    assert not any(layers(panel, Points, "alarm") for panel in explanation.view.panels)


def test_no_likeness_of_kind_is_claimed_where_there_is_none(result):
    text = Likeness(result.chart).nearest(2.0, [Departure.by("c", 1)])
    assert "by distance alone" in text
    assert set(named(text)) <= {*HIGH_A, *LOW_B}


def test_an_outlier_of_phase_one_is_not_likened_to_itself(result):
    for id in HIGH_A:
        assert set(named(result.chart.phase1_.explain(id).text)) <= set(HIGH_A) - {id}


def test_outliers_of_a_tuning_set_are_named():
    clean = pd.DataFrame(np.random.default_rng(2).normal(size=(300, 3)), range(1000, 1300), ["a", "b", "c"])
    chart = spc.ShewhartChart().fit(clean, readings()[:400])
    text = chart.monitor(readings()[400:]).explain(LIKE_HIGH_A).text
    assert len(set(named(text)) & set(HIGH_A)) == 3


def test_the_summary_counts_suspects_apart_from_alarms(result):
    assert list(result.alarms.index) == [GROSS]
    assert result.summary().startswith("1 alarm in 100 readings")
    assert "2 readings are suspect" in result.summary()
    assert "suspect" not in result.explain(GROSS).text.lower()
