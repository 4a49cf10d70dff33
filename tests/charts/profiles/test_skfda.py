"""All that needs scikit-fda, in one file since it is slow to import: FData in and out, depth, and registration."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from skfda import FDataBasis, FDataGrid
from skfda.exploratory.outliers import BoxplotOutlierDetector, MSPlotOutlierDetector
from skfda.ml.regression import LinearRegression
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis, FourierBasis

import spckit as spc
from spckit.display.account import Account
from spckit.display.views import Points

T = np.linspace(0, 10, 41)
TIMING = ["delay", "stretch_1", "stretch_2", "stretch_3"]


def peaks(n, seed, *, late=0.0, apart=0.0, second=0.0, jitter=0.3):
    """Readings[curve, point] with peaks near 3 and 7, and by how much each curve was moved."""
    rng = np.random.default_rng(seed)
    shift = rng.normal(late, jitter, (n, 1))
    heights = rng.normal([2, 1.5 + second], 0.08, (n, 2))
    values = heights[:, :1] * np.exp(-2 * (T - 3 - shift + apart) ** 2)
    values += heights[:, 1:] * np.exp(-2 * (T - 7 - shift - apart) ** 2)
    return values + rng.normal(0, 0.02, values.shape), shift[:, 0]


def grid(n, seed):
    values = np.stack([peaks(n, seed)[0], peaks(n, seed + 100)[0]], axis=2)
    names = [f"run {seed}.{number}" for number in range(n)]
    return FDataGrid(
        values, T, sample_names=names, coordinate_names=("flow", "heat"), argument_names=("hour",)
    )


def by_hand(fdata):
    arrays = {"flow": fdata.data_matrix[..., 0], "heat": fdata.data_matrix[..., 1]}
    return spc.Curves.from_arrays(arrays, t=T, ids=list(fdata.sample_names))


# FData in.


@pytest.mark.parametrize(
    "chart",
    [
        spc.FunctionalPCAChart(),
        spc.CurveScanChart(),
        spc.FrechetEWMAChart(model="l2"),
        spc.FunctionalRegressionChart(response="heat"),
        spc.RealTimeChart(spc.FunctionalPCAChart(), fractions=[0.5, 1]),
    ],
    ids=lambda chart: type(chart).__name__,
)
def test_charts_judge_fdata_as_they_judge_the_same_curves(chart):
    train, tuning, new = grid(30, 0), grid(30, 1), grid(5, 2)
    expected = replace(chart).fit(by_hand(train), by_hand(tuning)).monitor(by_hand(new)).table
    fitted = replace(chart).fit(train, tuning)
    pd.testing.assert_frame_equal(fitted.monitor(new).table, expected)
    pd.testing.assert_frame_equal(fitted.update(new).table, expected)
    assert {"boxplot", "magnitude_shape"} <= set(fitted.plots)


def test_irregular_curves_keep_their_names_and_an_empty_one_is_reported():
    chart = spc.FunctionalPCAChart().fit(grid(30, 0))
    values = grid(2, 1).data_matrix
    points = np.r_[T, T[::2]]
    names = {"sample_names": ("full", "empty", "half"), "coordinate_names": ("flow", "heat")}
    new = FDataIrregular([0, 41, 41], points, np.vstack([values[0], values[1, ::2]]), **names)
    result = chart.monitor(new)
    assert result.table.index.tolist() == ["full", "empty", "half"]
    assert result.not_assessed.to_dict() == {"empty": "flow and heat have no readings"}


def test_splines_are_not_smoothed_again_and_other_bases_are_read(tmp_path):
    flow = grid(30, 0).coordinates[0]
    splines = flow.to_basis(BSplineBasis((0, 10), n_basis=17))
    spc.FunctionalPCAChart(remove_outliers=False).fit(splines).save(tmp_path / "chart.spc")
    mean = spc.load(tmp_path / "chart.spc").to_skfda("mean")
    np.testing.assert_allclose(mean.coefficients, splines.mean().coefficients, atol=1e-12)
    waves = flow.to_basis(FourierBasis((0, 10), n_basis=11))
    mean = spc.FunctionalPCAChart(remove_outliers=False).fit(waves).to_skfda("mean")
    np.testing.assert_allclose(mean(T), waves.mean()(T), atol=1e-3)


def test_a_dict_or_a_table_holds_covariates_and_a_response():
    flow = grid(40, 0).coordinates[0]
    y = flow(2.5)[:, 0, 0]
    chart = spc.ScalarRegressionChart(response="y", n_components=8).fit({"x": flow, "y": y})
    predicted = chart.predict({"x": flow})
    assert predicted.index.tolist() == list(flow.sample_names) and np.corrcoef(predicted, y)[0, 1] > 0.9
    shuffled = pd.Series(y, flow.sample_names).iloc[::-1]
    for data in (pd.DataFrame({"x": flow, "y": y}), {"x": flow, "y": shuffled}):
        np.testing.assert_array_equal(chart.monitor(data).table["observed"].round(9), y.round(9))

    # A functional response may have a domain of its own.
    response = FDataGrid(flow.data_matrix[:, ::2], np.linspace(50, 60, 21))
    predicted = (
        spc.FunctionalRegressionChart(response="r").fit({"x": flow, "r": response}).predict({"x": flow})
    )
    errors = predicted(response.grid_points[0]) - response.data_matrix
    assert errors.std() < 0.4 * (response - response.mean()).data_matrix.std()


def test_what_cannot_be_curves_is_refused():
    flow = grid(6, 0).coordinates[0]
    refused = {
        "holds surfaces": FDataGrid(np.ones((6, 3, 3)), [[0, 1, 2], [0, 1, 2]]),
        "has no curves": flow[:0],
        "one value for each of the 6 curves": {"x": flow, "y": [1, 2]},
        "different sample_names": {"x": flow, "z": flow[::-1]},
        "Two coordinates are named 'a'": grid(6, 0).copy(coordinate_names=("a", "a")),
    }
    for message, data in refused.items():
        with pytest.raises(spc.DataError, match=message):
            spc.FunctionalPCAChart().fit(data)


def test_the_explorer_takes_fdata_and_draws_both_pictures():
    new = grid(6, 1)
    explorer = spc.explore(spc.FunctionalPCAChart().fit(grid(30, 0)), new)
    assert not explorer.error and explorer.selected in new.sample_names
    for name in ("boxplot", "magnitude_shape"):
        explorer._model.menu.value = name
        assert not explorer._model._problem.value
        assert [panel.title.split(":")[0] for panel in explorer._model._picture.view.panels] == [
            "flow",
            "heat",
        ]


def test_the_explorers_code_calls_fdata_by_the_users_names():
    names = {
        "spc": spc,
        "reference": grid(30, 0),
        "more": grid(30, 2),
        "other": grid(30, 3),
        "later": grid(6, 1),
    }
    exec("explorer = spc.explore(spc.FunctionalPCAChart().fit(reference, more), later)", names)
    code = names["explorer"].code
    assert ".fit(reference, tuning=more)" in code and "monitor(later)" in code
    exec(code, names)
    pd.testing.assert_frame_equal(names["result"].table, names["explorer"].result.table)


# FData out.


def test_mean_and_eigenfunctions_are_those_of_scikit_fda():
    splines = by_hand(grid(40, 0)).smooth(n_basis=15).to_skfda()
    chart = spc.FunctionalPCAChart(scale=False, n_components=3, remove_outliers=False).fit(splines)
    theirs = FPCA(n_components=3).fit(splines)
    ours = chart.to_skfda("eigenfunctions")
    assert isinstance(ours, FDataBasis) and ours.coordinate_names == ("flow", "heat")
    signs = np.sign((ours(T) * theirs.components_(T)).sum(axis=(1, 2), keepdims=True))
    np.testing.assert_allclose(signs * ours(T), theirs.components_(T), atol=1e-6)
    np.testing.assert_allclose(chart.to_skfda()(T), theirs.mean_(T), atol=1e-12)
    with pytest.raises(spc.DataError, match="eigenfunctions"):
        chart.to_skfda("eigenfunction")


def test_coefficients_are_those_of_scikit_fda_on_standardised_curves():
    rng = np.random.default_rng(0)
    basis = BSplineBasis((0, 10), n_basis=6)
    x = FDataBasis(basis, rng.normal(size=(60, 6)))
    y = x.coefficients @ np.arange(6) + rng.normal(0, 0.1, 60)
    chart = spc.ScalarRegressionChart(response="y", n_components=6, remove_outliers=False)
    chart.fit(spc.Curves.from_skfda({"x": x, "y": y}).smooth(n_basis=6, penalty=0))
    sd = chart.to_skfda("sd")
    standardised = ((x - chart.to_skfda("mean")).to_grid(sd.grid_points) / sd).to_basis(basis)
    theirs = LinearRegression().fit(standardised, y).coef_[0]
    # The chart divides by a spline that approximates the standard deviation, as funcharts does.
    np.testing.assert_allclose(
        chart.to_skfda("coefficients")(T), theirs(T), atol=0.05 * np.abs(theirs(T)).max()
    )


def test_other_charts_hand_over_their_functions():
    train = grid(30, 0)
    regression = spc.FunctionalRegressionChart(response="heat", remove_outliers=False).fit(train)
    surface = regression.to_skfda("coefficients")([[2.5, 7.5]])
    np.testing.assert_allclose(surface[0, 0], regression.coefficients(2.5, 7.5)[0, 0], atol=1e-3)
    np.testing.assert_allclose(regression.to_skfda("response_mean")(T), train.mean()(T)[..., 1:], atol=0.02)
    scan = spc.CurveScanChart(remove_outliers=False).fit(train)
    np.testing.assert_allclose(scan.to_skfda("mean").data_matrix, train.mean().data_matrix)
    np.testing.assert_allclose(scan.to_skfda("curves").data_matrix, train.data_matrix)
    frechet = spc.FrechetEWMAChart(fixed=["scale"], remove_outliers=False).fit(train.coordinates[0])
    np.testing.assert_allclose(frechet.to_skfda("mean")(T), train.mean()(T)[..., :1], atol=0.05)
    assert frechet.to_skfda("template")(T).max() == pytest.approx(2, abs=0.1)
    network = spc.FunctionalNetworkChart(response="y", hidden=[2], epochs=2)
    network.fit({"x": train, "y": train.integrate()[:, 0]})
    np.testing.assert_allclose(network.to_skfda("weights")(T), network.weights(T), atol=1e-3)


# Depth.


def test_the_pictures_of_phase_one_mark_what_scikit_fda_finds():
    values, _ = peaks(60, 0, jitter=0.02)
    values[7] += 1
    values[21] += 0.3 * np.sin(5 * T)
    fdata = FDataGrid(values, T)
    chart = spc.CurveScanChart().fit(fdata)
    (box,) = Account(chart.phase1_).picture("boxplot").panels
    in_box = np.flatnonzero(BoxplotOutlierDetector().fit_predict(fdata) < 0)
    assert box.title == f"X1: {len(in_box)} of 60 outlying"
    assert {"7", "21"} <= {layer.label for layer in box.layers}
    (plot,) = Account(chart.phase1_).picture("magnitude_shape").panels
    detector = MSPlotOutlierDetector()
    outlying = detector.fit_predict(fdata) < 0
    marked = next(layer for layer in plot.layers if isinstance(layer, Points) and layer.label == "outlying")
    np.testing.assert_allclose(np.c_[marked.x, marked.y], detector.points_[outlying])
    assert outlying[[7, 21]].all()


def test_the_pictures_bear_curves_that_agree_or_differ_only_in_level():
    level = np.random.default_rng(0).normal(size=(30, 1))
    arrays = {"sun": peaks(30, 0)[0] * (T > 5), "level": level + T, "still": np.ones((30, len(T)))}
    chart = spc.CurveScanChart().fit(spc.Curves.from_arrays(arrays, t=T))
    sun, _, still = Account(chart.phase1_).picture("magnitude_shape").panels
    assert np.isfinite(sun.layers[1].y).all() and still.title == "still: most curves are the same"
    assert chart.plot("magnitude_shape").axes and chart.plot("boxplot").axes


# Registration.


def elastic(values, **others):
    return spc.Curves.from_arrays({"x": values, **others}, t=T, align="elastic")


@pytest.fixture(scope="module")
def registering():
    return spc.FunctionalPCAChart().fit(elastic(peaks(100, 0)[0]))


def test_registration_recovers_the_template_and_the_shifts(registering):
    template = registering.to_skfda("template")
    np.testing.assert_allclose(template([3, 5, 7]).ravel(), [2, 0, 1.5], atol=0.15)
    spread = registering.to_skfda("curves").data_matrix.std(axis=0).max()
    assert spread < 0.15 and registering.train_.values.std(axis=0).max() > 0.5  # the heights vary by 0.08
    values, shift = peaks(30, 1)
    table = registering.monitor(FDataGrid(values, T, coordinate_names=["x"])).table
    assert (table["stretch_2"] == 0).mean() > 0.9  # the peaks keep their distance
    assert np.std(table["delay"] - shift) < 0.1  # a step of the points on which curves are warped


@pytest.mark.slow
def test_registration_hides_no_fault_of_height_or_of_timing(registering):
    def alarms(chart, **fault):
        return chart.monitor(elastic(peaks(40, 2, **fault)[0])).table["alarm"].mean()

    scan = spc.CurveScanChart().fit(registering.train_)
    assert alarms(scan, second=0.5) > 0.8
    late = elastic(peaks(1, 3, late=1.4, jitter=0)[0])
    apart = elastic(peaks(1, 3, apart=0.6, jitter=0)[0])
    for chart in (registering, scan):
        assert alarms(chart) <= 0.15
        assert alarms(chart, late=1.5) > 0.8 and alarms(chart, apart=0.5) > 0.8
        assert (
            chart.monitor(apart).table["alarm"][0]
            and "more than usual" in chart.monitor(apart).explain(0).text
        )
        explanation = chart.monitor(late).explain(0)
        assert "later than usual" in explanation.text and explanation.plot().axes


def test_registered_curves_are_judged_alike_one_by_one_and_after_saving(registering, tmp_path):
    values, _ = peaks(5, 4)
    values[1, 10:30] = np.nan
    values[2] = 1
    new = elastic(values)
    table = registering.monitor(new).table
    assert "long gap" in table["note"][1] and table["alarm"][2]
    registering.save(tmp_path / "chart.spc")
    loaded = spc.load(tmp_path / "chart.spc")
    pd.testing.assert_frame_equal(pd.concat(loaded.monitor(new[[n]]).table for n in range(5)), table)


def test_the_timing_depends_on_neither_units_nor_the_order_of_variables():
    values, shift = peaks(20, 0)
    noise = np.random.default_rng(1).normal(size=values.shape)
    first = spc.FunctionalPCAChart().fit(elastic(values, a=noise))
    other = spc.Curves.from_arrays({"a": noise, "x": 1000 * values + 5}, t=60 * T, align="elastic")
    delays = spc.FunctionalPCAChart().fit(other).phase1_.table[TIMING]
    np.testing.assert_allclose(delays / 60, first.phase1_.table[TIMING], atol=1e-6)
    assert np.corrcoef(delays["delay"], shift)[0, 1] > 0.9


def test_a_study_file_registers_batches_and_days(tmp_path):
    values = np.vstack([peaks(40, 0)[0], peaks(1, 1, late=1.6, jitter=0)[0]])
    table = elastic(values).to_long()
    table["time"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(24 * table["id"] + table["t"], "h")
    table.to_csv(tmp_path / "runs.csv", index=False)
    for layout in ('id = "id"\nt = "t"', 'time = "time"'):
        settings = f'data = "runs.csv"\nvariables = ["x"]\nmethod = "pca"\nphase1_count = 40\n{layout}'
        (tmp_path / "study.toml").write_text(f'{settings}\nalign = "elastic"\n')
        result = spc.Study.from_file(tmp_path / "study.toml").run().result
        assert "later than usual" in result.explain(result.table.index[-1]).text


def test_charts_that_cannot_register_say_so():
    curves = elastic(peaks(20, 0)[0])
    for chart in (spc.FrechetEWMAChart(), spc.RealTimeChart(spc.FunctionalPCAChart())):
        with pytest.raises(spc.DataError, match="does not take align='elastic'"):
            chart.fit(curves)
    with pytest.raises(spc.DataError, match="not flat"):
        spc.FunctionalPCAChart().fit(elastic(np.arange(20.0)[:, None] + 0 * T))
    with pytest.raises(spc.DataError, match="only have align='elastic'"):
        spc.Curves.from_arrays({"x": [T]}, align="stretch")


# Loading.

_PLAIN_WORK = """
import sys
import spckit as spc
from spckit.reports.sections import Sections

curves = spc.simulate.profiles(30).data
for chart in (spc.FunctionalPCAChart(), spc.CurveScanChart()):
    result = chart.fit(curves).monitor(curves[:3])
    assert "boxplot" in chart.plots and not spc.explore(chart, curves[:3]).error
curves.to_long().to_csv(sys.argv[1], index=False)
sections = Sections(spc.Study.from_parameters(data=sys.argv[1], id="id", t="t", phase1_count=25).run())
assert "<img" in sections.checks() + sections.method()
print("skfda" in sys.modules)
"""


@pytest.mark.slow
def test_plain_work_does_not_import_scikit_fda(cold_start, tmp_path):
    command = [sys.executable, "-c", _PLAIN_WORK, str(tmp_path / "runs.csv")]
    assert subprocess.check_output(command, text=True).strip() == "False"
