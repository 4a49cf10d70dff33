import copy
import functools
import itertools

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account

# In standard errors; the last value completes the pattern.
PATTERNS = {
    "we2": ([2.1, 0, 2.1], "Western Electric rule 2: two of three beyond two sigma above"),
    "we3": ([-1.1, -1.1, 0.5, -1.1, -1.1], "Western Electric rule 3: four of five beyond one sigma below"),
    "we4": ([0.2] * 8, "Western Electric rule 4: eight in a row above"),
    "nelson2": ([-0.2] * 9, "Nelson rule 2: nine in a row below"),
    "nelson3": ([-0.5, -0.3, -0.1, 0.1, 0.3, 0.5], "Nelson rule 3: six in a row rising"),
    "nelson4": ([0.3, -0.3] * 7, "Nelson rule 4: fourteen in a row alternating"),
    "nelson5": ([-2.1, 0, -2.1], "Nelson rule 5: two of three beyond two sigma below"),
    "nelson6": ([1.1, 1.1, -0.5, 1.1, 1.1], "Nelson rule 6: four of five beyond one sigma above"),
    "nelson7": ([0.9, 0.1, -0.9] * 5, "Nelson rule 7: fifteen in a row within"),
    "nelson8": ([1.2, -1.2] * 4, "Nelson rule 8: eight in a row beyond"),
}


@functools.cache
def _fitted(*rules):
    return spc.XbarChart(rules=rules or None).fit(
        pd.DataFrame({"x": np.random.default_rng(0).normal(size=50)})
    )


def fitted(*rules):
    return copy.copy(_fitted(*rules))


def at(chart, z):
    return pd.DataFrame({"x": chart.centre_ + chart.sigma_ * np.array(z)})


@pytest.mark.parametrize("rule", PATTERNS)
def test_a_rule_alarms_when_its_pattern_is_complete_and_is_named(rule):
    (z, words), chart = PATTERNS[rule], fitted(rule)
    result = chart.monitor(at(chart, z))
    assert result.table["rules"].tolist() == [""] * (len(z) - 1) + [rule]
    assert result.table["alarm"].iloc[-1] and words in result.explain(len(z) - 1).text
    marks = [layer for layer in Account(result).view().panels[0].layers if layer.label == "run rule"]
    assert [list(layer.x) for layer in marks] == [[len(z) - 1]]


def test_opposite_sides_make_no_pattern_and_rules_are_off_by_default():
    assert fitted("we2").monitor(at(fitted(), [2.1, 0, -2.1])).alarms.empty
    assert fitted().monitor(at(fitted(), [0.2] * 20)).alarms.empty


@pytest.mark.parametrize("rule", PATTERNS)
def test_a_pattern_carries_across_update_a_gap_and_a_saved_file(rule, tmp_path):
    chart = fitted(rule)
    new = at(chart, PATTERNS[rule][0])
    chart.update(new[:-1])
    chart.update(at(chart, [np.nan]))
    chart.save(tmp_path / "c.spc")
    assert spc.load(tmp_path / "c.spc").update(new[-1:]).table["rules"].tolist() == [rule]


def test_any_cut_of_the_data_gives_the_same_table():
    chart, rng = fitted("nelson", "western-electric"), np.random.default_rng(1)
    new = at(chart, rng.normal(np.linspace(-1, 1, 600)))
    whole, cuts = copy.copy(chart).update(new).table, [0, *np.sort(rng.choice(600, 80)), 600]
    parts = [chart.update(new[a:b]).table for a, b in itertools.pairwise(cuts) if a < b]
    pd.testing.assert_frame_equal(pd.concat(parts), whole)
    assert (whole["rules"] != "").sum() > 20


def test_the_summary_counts_the_rules_in():
    assert fitted("nelson").calibration_.rate > 2 * fitted().calibration_.rate
    assert "run rules included" in fitted("nelson").phase1_.summary()


def test_an_unknown_rule_is_refused():
    with pytest.raises(spc.DataError, match="nelson9"):
        spc.XbarChart(rules=["nelson9"])
