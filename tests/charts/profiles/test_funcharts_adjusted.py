import re
from dataclasses import replace

import numpy as np
import pytest

import spckit as spc
from spckit.charts.profiles.scalar_regression import selection_criterion
from tests.charts.profiles.funcharts_cases import Case, assert_close


def chart_of(case):
    spec = case.spec
    common = {"alpha": case.alpha, "limits": "empirical", **case.smoothing}
    if spec["kind"] == "pca_chart":
        return spc.FunctionalPCAChart(**common)
    common |= {name: spec[name] for name in ("response", "covariates")}
    common["chart_covariates"] = spec["also_chart_covariates"]
    if spec["kind"] == "functional_response_chart":
        return spc.FunctionalRegressionChart(residuals=spec["residual_type"], **common)
    if spec["error_limits"] == "Student t":
        common["limits"] = "student"
    return spc.ScalarRegressionChart(
        selection=spec["component_selection"].lower(),
        min_share=spec["single_component_share_to_exceed"],
        **common,
    )


def assert_same_charts(case, table, expected, limits, tolerance=1e-6):
    for ours in ("t2", "spe", "t2_x", "spe_x"):
        if ours in table:
            theirs, factor = ours.replace("t2", "T2"), case.t2_factor if "t2" in ours else 1
            assert_close(table[ours] * factor, expected[theirs], tolerance)
            assert_close(
                table[f"{ours}_ucl"] * factor, limits[re.sub("(_x)?$", r"_lim\1", theirs, count=1)], tolerance
            )


@pytest.mark.parametrize("name", ["d1_sof_variance_paper", "d2_sof_variance_default", "d3_sof_press"])
def test_scalar_response(name):
    case = Case(name)
    chart = chart_of(case).fit(case.train, case.tuning)
    table, expected = chart.monitor(case.new).table, case.expected("chart")
    eigenvalues = case.expected("eigenvalues")
    assert chart.components_ == eigenvalues.loc[eigenvalues["retained"] == 1, "component"].tolist()
    columns = {
        "predicted": "fit",
        "error": "pred_err",
        "error_lcl": "pred_err_inf",
        "error_ucl": "pred_err_sup",
    }
    for ours, theirs in columns.items():
        assert_close(table[ours], expected[theirs])
    assert_close(chart.predict(case.new), expected["fit"])
    assert_close(chart.coefficients(np.linspace(0, 1, 21)), case.expected("beta")[["X1", "X2", "X3"]])
    assert ("t2" in table) == case.spec["also_chart_covariates"]
    if "t2" in table:
        assert_same_charts(case, table, expected, case.expected("limits"))


def test_press_and_gcv_against_refitting():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20, 3))
    scores, y = np.linalg.qr(x - x.mean(axis=0)).Q * [3, 2, 1], rng.normal(size=20)
    slopes = y @ scores / (scores**2).sum(axis=0)
    for j in range(4):
        design = np.column_stack([np.ones(20), scores[:, :j]])
        left_out = [
            y[i] - design[i] @ np.linalg.lstsq(np.delete(design, i, 0), np.delete(y, i))[0] for i in range(20)
        ]
        gcv = np.linalg.lstsq(design, y)[1].item() / 20 / (1 - (j + 1) / 20) ** 2
        assert selection_criterion("press", scores, slopes, y)[j] == pytest.approx(np.square(left_out).sum())
        assert selection_criterion("gcv", scores, slopes, y)[j] == pytest.approx(gcv)


@pytest.mark.parametrize("name", ["e1_fof_standard", "e3_fof_covariates_train", "g2_air_fof_standard"])
def test_functional_response(name):
    case = Case(name)
    chart = chart_of(case).fit(case.train, case.tuning)
    assert_same_charts(case, chart.monitor(case.new).table, case.expected("chart"), case.expected("limits"))
    predicted = chart.predict(case.new.select(variables=case.spec["covariates"]))
    assert_close(predicted(np.linspace(*case.curves.domain, 11)).ravel(), case.expected("curves").iloc[:, 2])


@pytest.mark.parametrize("name", ["e2_fof_studentized", "g3_air_fof_studentized"])
def test_studentised_residuals_ignore_units_and_mostly_signal_as_funcharts_does(name):
    case = Case(name)
    table = chart_of(case).fit(case.train, case.tuning).monitor(case.new).table
    factors = np.where(np.array(case.curves.variables) == case.spec["response"], 0.01, 1)
    train, tuning, new = (replace(c, values=c.values * factors) for c in (case.train, case.tuning, case.new))
    rescaled = chart_of(case).fit(train, tuning).monitor(new).table
    np.testing.assert_allclose(rescaled[["t2", "spe"]], table[["t2", "spe"]], rtol=1e-7)
    expected, limits = case.expected("chart"), case.expected("limits")
    theirs = (expected["T2"] > limits["T2_lim"].item()) | (expected["spe"] > limits["spe_lim"].item())
    assert (theirs.to_numpy() == table["alarm"].to_numpy(bool)).mean() >= 0.9


@pytest.mark.parametrize("name", ["f1_realtime_pca", "f2_realtime_fof_standard", "f4_realtime_pca_irregular"])
def test_real_time(name):
    case = Case(name)
    chart = spc.RealTimeChart(chart_of(case), case.spec["domain_fractions"], alpha_per="fraction")
    table = chart.fit(case.train, case.tuning).monitor(case.new).table
    expected, limits = case.expected("chart"), case.expected("limits")
    for fraction in chart.fractions:
        parts = (part[part["fraction"] == fraction] for part in (expected, limits))
        assert_same_charts(case, table.xs(fraction, level="fraction"), *parts, 1e-5)
