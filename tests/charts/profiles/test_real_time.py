from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import spckit as spc


def draw(n, rng, **options):
    return spc.simulate.profiles(n, n_points=41, random_state=rng, **options).data


@pytest.fixture(scope="module")
def chart():
    return spc.RealTimeChart(spc.FunctionalPCAChart(alpha=0.02), [0.25, 0.5, 0.75, 1]).fit(draw(300, 0))


def test_alpha_holds_per_curve_where_the_published_rule_inflates_it():
    rng = np.random.default_rng(0)
    fresh, rates = draw(300, rng).select(variables="X1"), {"curve": [], "fraction": []}
    for _ in range(30):
        train = draw(60, rng).select(variables="X1")
        for per, found in rates.items():
            table = spc.RealTimeChart(spc.FunctionalPCAChart(), alpha_per=per).fit(train).monitor(fresh).table
            found.append(table["alarm"].groupby("id").any().mean())
    assert 0.03 <= np.mean(rates["curve"]) <= 0.07 and np.mean(rates["fraction"]) > 0.1


def test_a_curve_in_progress_gets_the_verdicts_it_will_keep(chart):
    whole = draw(1, 1)
    readings = whole.to_long()
    so_far = chart.monitor(spc.Curves.from_long(readings[readings["t"] < 0.74]))
    assert so_far.table["alarm"].isna().tolist() == [False, False, True, True]
    assert so_far.table["latest"].tolist() == [False, True, False, False]
    assert "not reached" in so_far.table["note"].iloc[2] and so_far.explain(0).id == (0, 0.5)
    np.testing.assert_allclose(so_far.table["t2"][:2], chart.monitor(whole).table["t2"][:2])
    assert so_far.summary().startswith("0 alarms in 1 curve;")


def test_a_late_fault_alarms_only_once_it_has_happened(chart):
    curves = draw(1, 1)
    curves.values[0, curves.t > 0.55, 1] += 8
    result = chart.monitor(curves)
    assert result.table["alarm"].tolist() == [False, False, True, True]
    assert "X2 higher" in result.explain(0).text and "First alarm at 75%" in result.explain(0).text
    assert result.explain((0, 0.5)).text.startswith("No alarm")


def test_the_units_of_t_do_not_matter(chart):
    train, new = (
        replace(c, t=c.t * 86.4 + 5, domains=c.domains * 86.4 + 5) for c in (draw(300, 0), draw(9, 1))
    )
    other = spc.RealTimeChart(chart.chart, chart.fractions).fit(train).monitor(new).table
    pd.testing.assert_frame_equal(
        other.filter(regex="t2|alarm"), chart.monitor(draw(9, 1)).table.filter(regex="t2|alarm")
    )


def test_the_explorer_replays_a_curve(chart):
    explorer = spc.explore(chart, draw(5, 1))
    explorer.select(3)
    pictures = set()
    for step, fraction in reversed(list(enumerate(chart.fractions))):
        explorer._replay.play.value = step
        assert explorer.selected == (3, fraction)
        pictures.add(explorer._closeup._figure)
    explorer.sliders["alpha"].value = "10%"
    assert len(pictures) == 4 and explorer.selected[0] == 3 and not explorer.error
    assert "spc.RealTimeChart(chart=spc.FunctionalPCAChart(alpha=0.1)" in explorer.code


def test_refusals(chart):
    attempts = {
        "between 0 and 1": lambda: spc.RealTimeChart(chart.chart, [20, 50]),
        "must be a Chart": lambda: spc.RealTimeChart("pca"),
        "At fraction 0.01": lambda: spc.RealTimeChart(chart.chart, [0.01]).fit(draw(30, 0)),
        "no look at fraction 0.3": lambda: chart.phase1_.explain((0, 0.3)),
        "needs the variables": lambda: chart.monitor(draw(1, 0).select(variables="X1")),
    }
    for message, attempt in attempts.items():
        with pytest.raises(spc.DataError, match=message):
            attempt()


def test_clusters_of_false_alarms_are_counted_in_curves():
    rng = np.random.default_rng(0)
    values = lfilter([1], [1, -0.9], rng.normal(size=(300, 1)), axis=0) + rng.normal(0, 0.1, (300, 40))
    chart = spc.RealTimeChart(spc.FunctionalPCAChart(n_components=1))
    chart.fit(spc.Curves.from_arrays({"x": values}))
    assert chart.calibration_.cluster == chart.charts_[1].calibration_.cluster > 2
