import base64
import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import spckit as spc
from spckit.display.views import Panel, View
from spckit.widgets.arrangement import held_scales
from spckit.widgets.scores import trials

REFERENCE = spc.simulate.profiles(60, n_points=30).data
LATER = spc.simulate.profiles(25, n_points=30, shifts={"X3": ("A", 30)}, random_state=1).data


@pytest.fixture
def chart():
    return spc.FunctionalPCAChart().fit(REFERENCE)


def test_the_code_shown_reproduces_the_view(chart):
    explorer = spc.explore(chart, LATER)
    for name, value in {"alpha": "20%", "components": "2", "smoothing": "0.001"}.items():
        before = explorer._overview._figure
        explorer.sliders[name].value = value
        assert explorer._overview._figure != before
    explorer.select(7)
    assert "alpha=0.2, penalty=0.001, n_components=2).fit(REFERENCE)" in explorer.code
    assert "explain(7)" in explorer.code
    names = dict(globals())
    exec(explorer.code, names)
    pd.testing.assert_frame_equal(names["result"].table, explorer.result.table)
    assert chart.alpha == 0.05 and chart.n_components_ > 2


def test_a_slider_shows_what_the_fit_chose():
    noise = np.random.default_rng(0).normal(size=(60, 30))  # of which smoothing leaves few components
    chart = spc.FunctionalPCAChart(penalty=1e-4).fit(spc.Curves.from_arrays({"x": noise}))
    explorer = spc.explore(chart)
    components, smoothing = (explorer.sliders[name] for name in ("components", "smoothing"))
    opening = components.value
    smoothing.value = "1e-08"
    assert components.value == str(explorer.chart.n_components_) != opening
    smoothing.value = "0.0001"
    assert components.value == opening and "n_components" not in explorer.code

    # The opening stop left the choice to the fit. Chosen again under other smoothing, it means its number.
    components.value = "2"
    smoothing.value = "1e-08"
    assert explorer.chart.n_components_ == 2
    components.value = opening
    assert components.value == str(explorer.chart.n_components_) == opening and not explorer.error


def test_pictures_made_ahead_last_only_while_nothing_but_alpha_changes(monkeypatch):
    monkeypatch.setattr("spckit.widgets.explorer._QUICK", np.inf)
    rivals = {"Shewhart": spc.StreamShewhartChart().fit(SUBGROUPS)}
    explorer = spc.explore(spc.StreamRangeChart().fit(SUBGROUPS), spc.simulate.streams, rivals=rivals)
    picture = explorer._overview
    alpha = explorer.sliders["alpha"]
    changes = [
        lambda: setattr(explorer.sliders["shift"], "value", "3 σ"),
        explorer._again.click,
        lambda: setattr(picture, "_width", 500),
    ]
    for stop, change in enumerate(changes, 1):
        edition = picture._edition
        change()
        ahead = picture.figure_at(stop)
        alpha.index = stop
        assert picture._edition > edition and picture._figure == ahead and not explorer.error
    edition = picture._edition
    alpha.index = 4
    assert picture._edition == edition
    monkeypatch.setattr("spckit.widgets.explorer._QUICK", -1)
    assert picture.figure_at(5) == ""


def test_the_smoothing_slider_writes_thousands_in_full():
    curves = spc.Curves.from_arrays({"x": REFERENCE.values[..., 0]}, t=np.linspace(0, 100, 30))
    assert "1,000" in spc.explore(spc.FunctionalPCAChart().fit(curves)).sliders["smoothing"].options


def test_an_error_shows_in_the_widget_until_it_is_mended(chart, monkeypatch):
    explorer = spc.explore(chart, LATER)
    with monkeypatch.context() as patch:
        patch.setattr("spckit.widgets.explorer.refitted", lambda *_, **__: 1 / 0)
        explorer.sliders["alpha"].value = "1%"
        explorer.select(3)
        assert "division by zero" in explorer._problem.value
    explorer.sliders["alpha"].value = "2%"
    assert explorer.error == explorer._problem.value == ""
    assert "needs the variables" in spc.explore(chart, LATER.select(variables="X1"))._problem.value


def test_it_leaves_a_picture_where_widgets_do_not_run(chart):
    bundle = spc.explore(chart)._repr_mimebundle_()
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle


SUBGROUPS = spc.simulate.streams(300).data


def test_a_student_picks_the_fault_and_sees_charts_compete():
    rivals = {"CUSUM": spc.StreamCusumChart().fit(SUBGROUPS)}
    explorer = spc.explore(spc.StreamRangeChart().fit(SUBGROUPS), spc.simulate.streams, rivals=rivals)
    explorer.sliders["streams that shift"].children[4].value = True
    explorer.sliders["shift"].value = "3 σ"
    explorer.select(100)
    assert (
        "shift=3.0, shifted=[1, 4]" in explorer.code
        and "stream 1 and stream 4, upward" in explorer._reason.value
    )
    assert explorer._scores.value.count("subgroup 1 of the fault") == 2
    names = dict(globals())
    exec(explorer.code, names)
    pd.testing.assert_frame_equal(names["result"].table, explorer.result.table)
    explorer.sliders["streams that shift"].value = ()
    assert "True alarms" not in explorer._scores.value and not explorer.error


def test_the_headline_says_why_its_rate_is_not_alpha():
    explorer = spc.explore(spc.StreamRangeChart().fit(SUBGROUPS))
    explorer.sliders["alpha"].value = "5%"
    assert "(9.8%; alpha, 5%, is for each of 2 statistics)" in explorer._headline.value  # 1 - 0.95²
    alone = spc.StreamRangeChart(alpha=0.05, statistics=["range"]).fit(SUBGROUPS)
    assert "by chance (5%)" in alone.phase1_.summary()


def test_many_panels_take_more_room_and_are_not_squashed():
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 5)), columns=list("abcde"))
    layout = json.loads(spc.explore(spc.ShewhartChart().fit(rows))._overview._figure)["layout"]
    room = layout["height"] - layout["margin"]["t"] - layout["margin"]["b"]
    heights = [room * np.ptp(axis["domain"]) for name, axis in layout.items() if name.startswith("yaxis")]
    assert len(heights) > 3 and min(heights) > 79


def test_a_new_sample_differs_and_its_code_reproduces_it():
    explorer = spc.explore(spc.StreamRangeChart().fit(SUBGROUPS), spc.simulate.streams)
    before = explorer.result.table
    explorer._again.click()
    assert not explorer.result.table.equals(before)
    names = dict(globals())
    exec(explorer.code, names)
    pd.testing.assert_frame_equal(names["result"].table, explorer.result.table)


def test_the_average_score_is_that_of_theory():
    chart = spc.ShewhartChart().fit(pd.DataFrame({"x": np.random.default_rng(0).normal(size=2000)}))
    [statistic] = chart.phase1_.assessment.statistics.values()
    lcl, ucl = statistic.limits_at(0)
    rng, shifted = np.random.default_rng(1), np.arange(200) >= 100
    samples = ((pd.DataFrame({"x": rng.normal(size=200) + 2 * shifted}), shifted) for _ in range(200))
    scores = trials({"x": chart}, samples).drop(columns="chart")
    false, true = (norm.sf(ucl - shift) + norm.cdf(lcl - shift) for shift in (0, 2))
    for name, truth in {"false": false, "true": true, "wait": 1 / true}.items():
        assert scores[name].mean() == pytest.approx(truth, abs=4 * scores[name].sem())


def test_the_average_follows_the_sliders_while_it_is_ticked(monkeypatch):
    monkeypatch.setattr("spckit.widgets.explorer.MANY", 4)
    rivals = {"<b>CUSUM": spc.StreamCusumChart().fit(SUBGROUPS)}
    explorer = spc.explore(spc.StreamRangeChart().fit(SUBGROUPS), spc.simulate.streams, rivals=rivals)
    explorer._many.value = True
    explorer.sliders["shift"].value = "3 σ"
    table = explorer._average.value
    assert "over 4 other samples" in table and table.count("100 ± 0% of samples") == 2 and "<b>" not in table
    explorer.sliders["streams that shift"].value = ()
    assert "False alarms" in explorer._average.value and "True alarms" not in explorer._average.value
    explorer._many.value = False
    assert explorer._average.value == explorer.error == ""


def test_a_panel_keeps_its_scale_unless_that_would_hide_values():
    def view(log, low):
        y = np.array([low, 2.0])
        return View([Panel("y", [], log=log, observations=(y, y, y))])

    for moves, scales in [
        ([(False, 1), (True, 1)], [False, False]),
        ([(True, 1), (False, 1), (False, -1), (True, 1)], [True, True, False, False]),
    ]:
        logs = {}
        assert [held_scales(view(*move), logs).panels[0].log for move in moves] == scales


def test_any_row_of_a_long_series_can_be_reached():
    rows = pd.DataFrame({"x": np.random.default_rng(0).normal(size=101_000)})
    explorer = spc.explore(spc.ShewhartChart().fit(rows[:1000]), rows[1000:].reset_index(drop=True))

    def clickable():
        return {
            n for trace in json.loads(explorer._overview._figure)["data"] for n in trace.get("customdata", ())
        }

    assert len(clickable()) < 4000
    explorer.select(54_321)
    assert {54_320, 54_321, 54_322} <= clickable()
    explorer._overview.window = [7000.0, 7500.0]
    assert set(range(7000, 7501)) <= clickable()
