"""What is promised of all charts."""

import copy
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import spckit as spc
from spckit.reports import Sections
from tests.every_chart import EXAMPLES, N_NEW

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture(scope="module", params=EXAMPLES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def example(name):
    return EXAMPLES[name]()


@pytest.fixture(scope="module")
def fitted(example):
    return example.chart().fit(example.split()[0])


@pytest.fixture
def chart(fitted):
    return copy.copy(fitted)


def verdicts(table):
    return table.filter(regex="_signal$|^alarm$").sort_index(axis=1).reset_index(drop=True)


def test_every_method_has_an_example():
    assert set(spc.charts.methods.METHODS) <= set(EXAMPLES)


def test_the_table_has_its_promised_form_and_the_fault_is_found(example, chart):
    new = example.split()[1]
    result = chart.monitor(new)
    table = result.table
    assert table.index.get_level_values(0).unique().tolist() == list(
        getattr(new, "ids", None if not hasattr(new, "index") else new.index)
    )
    assert list(table.columns[-2:]) == ["alarm", "note"] and table["alarm"].dtype == "boolean"
    for statistic in (column.removesuffix("_signal") for column in table.filter(regex="_signal$")):
        beyond = (table[statistic] > table[f"{statistic}_ucl"]) | (
            table[statistic] < table.get(f"{statistic}_lcl", -np.inf)
        )
        assert table[f"{statistic}_signal"].tolist() == beyond.tolist()
    assert table["alarm"].iloc[-4:].any()
    explanation = result.explain(result.episodes["worst"].iloc[-1])
    assert explanation.text.endswith(".") and len(explanation.table) and explanation.plot().axes
    assert all(chart.plot(picture).axes for picture in chart.plots)


def test_nothing_vanishes(example, chart):
    table = example.table.copy()
    table.loc[table.index[-5 * example.rows : -4 * example.rows], example.columns] = np.nan
    result = chart.monitor(example.split(table)[1])
    lost = result.table["alarm"].isna()
    assert len(result) == len(chart.monitor(example.split()[1])) and lost.sum() == len(result) / N_NEW
    assert ((result.table["note"] != "") == lost).all() and result.table.filter(regex="_signal$")[
        lost
    ].isna().all(axis=None)
    assert (
        result.explain(lost.idxmax()).text.startswith("Not assessed")
        and "1 not assessed" in result._repr_html_()
    )


def test_monitor_changes_nothing_and_update_may_go_one_by_one(example, chart):
    new = example.split()[1]
    pd.testing.assert_frame_equal(chart.monitor(new).table, chart.monitor(new).table, check_exact=True)
    whole = copy.copy(chart).update(new).table
    single = pd.concat(chart.update(new[n : n + 1]).table for n in range(N_NEW))
    pd.testing.assert_frame_equal(single, whole, check_freq=False, rtol=1e-6)


def test_units_and_column_order_do_not_matter(name, example, chart):
    table = example.table.copy()
    if name not in ("stream-binomial", "proportion", "count"):  # whose readings have no unit
        table[example.columns] = 1000 * table[example.columns]
    train, _ = example.split(table.iloc[:, ::-1])
    other = example.chart().fit(train).monitor(example.split(table)[1]).table
    pd.testing.assert_frame_equal(verdicts(other), verdicts(chart.monitor(example.split()[1]).table))


def test_the_unit_of_time_does_not_matter(example, chart):
    def slower(data):
        if isinstance(data, spc.Curves):
            arrays = dict(zip(data.variables, data.values.transpose(2, 0, 1), strict=True))
            return spc.Curves.from_arrays(arrays, t=3600 * data.t, scalars=data.scalars)
        if isinstance(data, spc.Streams):
            return spc.Streams.from_array(data.values, names=data.names)
        return data.set_axis(example.table["time"][0] + 60 * (data.index - example.table["time"][0]))

    train, new = example.split()
    other = example.chart().fit(slower(train)).monitor(slower(new)).table
    pd.testing.assert_frame_equal(verdicts(other), verdicts(chart.monitor(new).table))


def test_calls_out_of_order_and_the_wrong_kind_of_data(example, chart, tmp_path):
    for attempt in (
        lambda c: c.monitor(example.split()[1]),
        lambda c: c.save(tmp_path / "c.spc"),
        lambda c: c.plot(),
        spc.explore,
    ):
        with pytest.raises(spc.DataError, match="Call fit"):
            attempt(example.chart())
    for call in (chart.monitor, chart.fit):
        with pytest.raises(spc.DataError, match="This chart takes"):
            call([1, 2, 3])
    assert len(chart.monitor(example.split()[1][:0]).table) == 0


def test_a_loaded_chart_goes_on_exactly_where_the_saved_one_was(example, chart, tmp_path):
    new = example.split()[1]
    chart.update(new[:7])
    chart.save(tmp_path / "c.spc")
    loaded = spc.load(tmp_path / "c.spc")
    assert repr(loaded) == repr(chart) and loaded.checks_ == chart.checks_
    pd.testing.assert_frame_equal(loaded.phase1_.table, chart.phase1_.table, check_exact=True)
    ours, theirs = chart.update(new[7:]), loaded.update(new[7:])
    pd.testing.assert_frame_equal(theirs.table, ours.table, check_exact=True)
    pd.testing.assert_frame_equal(theirs.episodes, ours.episodes)


@pytest.mark.parametrize(
    "saved", sorted(SAVED.glob("*/*.spc")), ids=lambda file: f"{file.parent.name}-{file.stem}"
)
def test_files_of_every_format_still_open_whole(saved, tmp_path):
    spc.load(saved).save(tmp_path / "again.spc")
    chart, new = spc.load(tmp_path / "again.spc"), saved.with_suffix(".csv")
    outcome = spc.Study.from_parameters(data=new, saved_chart=saved).run()
    expected = (
        pd.read_csv(saved.with_suffix(".expected.csv")).drop(columns="note").select_dtypes(["number", "bool"])
    )
    np.testing.assert_allclose(
        outcome.result.table[expected.columns].astype(float), expected.astype(float), rtol=1e-6, atol=1e-9
    )
    explorer = spc.explore(chart, outcome.new)
    explorer.sliders["alpha"].value = "10%"
    assert not explorer.error and len(chart.update(outcome.new).episodes) and chart.plot().axes


def test_report(example, tmp_path):
    awkward = "<b>$a_b$ µg"
    table = example.table.rename(columns={example.columns[0]: awkward})
    table.to_csv(tmp_path / "data.csv", index=False)
    study = spc.Study.from_parameters(
        data=tmp_path / "data.csv",
        phase1_count=len(table) // example.rows - N_NEW,
        details=1,
        **example.settings,
    )
    sections = Sections(study.run())
    page = "".join(
        getattr(sections, part)()
        for part in ("verdict", "chart", "alarms", "details", "not_assessed", "checks", "method")
    )
    words = re.sub("<img[^>]*>", "", page)
    assert page.count("<img") >= 4 and "worst alarms" in words and "<b>" not in words
    assert not re.search(r"\d\.\d{6}|\bnan\b|None[,;<]", words)
    assert re.search(r"Watched: \S", sections.verdict())
    assert re.search(r"Where\?.* of 12 .*How large\?.*by \d", sections.verdict())
    assert not re.search(r"[a-z]_\b|\w ?= ?(true|false|['\[])|component \d", words.replace("$a_b$", ""))


def test_every_slider_of_the_explorer_works(example, chart):
    explorer = spc.explore(chart, example.split()[1])
    for label in [label for label in explorer.sliders if label != "alpha"]:  # which has a test of its own
        slider = explorer.sliders[label]
        code = explorer.code
        slider.index = slider.index - 1 if slider.index else 1
        assert not explorer.error and explorer.code != code
    for name in chart.plots:
        explorer._model.menu.value = name
        drawn, problem = explorer._model._picture._figure, explorer._model._problem.value
        assert drawn if name in explorer.result.chart.plots else "no such picture" in problem, problem
    names = {"spc": spc, "train": chart.train_, "new": explorer._feed._new}
    exec(explorer.code, names)
    pd.testing.assert_frame_equal(names["result"].table, explorer.result.table)


@pytest.mark.slow
def test_the_alpha_slider_shows_a_fresh_fit(example, chart, monkeypatch):
    monkeypatch.setattr("spckit.widgets.explorer._QUICK", np.inf)
    train, new = example.split()
    explorer = spc.explore(chart, new)
    slider = explorer.sliders["alpha"]
    before = explorer._overview._figure
    ahead = explorer._overview.figure_at(slider.options.index("2%"))
    assert explorer._overview._figure == before
    slider.value = "2%"
    assert "alpha=0.02" in explorer.code

    alpha = "chart__alpha" if "chart" in chart.get_params() else "alpha"
    fresh = spc.explore(example.chart().set_params(**{alpha: 0.02}).fit(train), new)
    pd.testing.assert_frame_equal(explorer.result.table, fresh.result.table)
    assert explorer.result.summary() == fresh.result.summary()
    fresh._logs = explorer._logs  # a panel keeps the scale that it opened with
    fresh._refresh()
    fresh.select(explorer.selected)
    assert explorer._overview._figure == fresh._overview._figure != before
    assert explorer._closeup._figure == fresh._closeup._figure
    assert explorer._reason.value == fresh._reason.value
    learns_again = isinstance(chart, spc.RealTimeChart | spc.MultiStatePCAChart)
    assert ahead == ("" if learns_again else fresh._overview._figure)


def test_options_work_as_in_scikit_learn(example, chart):
    new = example.split()[1]
    before, twin = chart.monitor(new), clone(chart)
    assert repr(twin) == repr(chart) and not hasattr(twin, "checks_")
    assert repr(type(chart)(**chart.get_params(deep=False))) == repr(chart)
    assert chart.set_params(alpha=0.2) is chart and "alpha=0.2" in repr(chart)
    assert chart.monitor(new).summary() == before.summary()  # until it is fitted again
    assert chart.fit(example.split()[0]).calibration_.rate != before.chart.calibration_.rate
    for wrong in ({"alpha": 7}, {"alfa": 0.1}):
        with pytest.raises(spc.DataError, match="alpha"):
            chart.set_params(**wrong)


def test_alarms_are_explained_alike_at_once_and_one_by_one(example, chart):
    new = example.split()[1]
    whole = copy.copy(chart).update(new)
    for part in (chart.update(new[n : n + 1]) for n in range(N_NEW)):
        for id in part.alarms.index:
            assert part.explain(id).text == whole.explain(id).text
