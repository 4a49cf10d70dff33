from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.core.chart import refitted
from spckit.display.presentation import present
from spckit.simulate import nonlinear_profiles
from tests.outside import needs

T = np.linspace(0, 1, 30)


def process(n, seed, *, unit=1.0, t=T):
    """y depends on the slope of a, on the first half of b, and on the scalar load."""
    rng = np.random.default_rng(seed)
    level, slope, early, late, load, idle, noise = rng.normal(size=(7, n))
    a = 50 * level[:, None] + slope[:, None] * T
    b = np.outer(early, np.cos(np.pi * T / 2) ** 2) + np.outer(late, np.sin(np.pi * T / 2) ** 2)
    scalars = pd.DataFrame({"y": abs(slope) + early + load + 0.1 * noise, "load": load, "idle": idle})
    return spc.Curves.from_arrays({"a": unit * a, "b": b + unit}, t=t, scalars=unit * scalars)


def fitted(covariates, **units):
    chart = spc.FunctionalNetworkChart(response="y", covariates=covariates)
    return chart.fit(process(400, 0, **units), process(200, 1, **units))


@pytest.fixture(scope="module")
def chart():
    return fitted(["a'", "b", "load", "idle"])


def test_derivatives_and_scalars_are_used(chart):
    assert (chart.functional_covariates_, chart.scalar_covariates_) == (["a'", "b"], ["idle", "load"])
    assert chart.monitor(process(500, 2)).table["error"].std() < 0.2
    assert all(check.name != "Prediction" for check in chart.checks_)


def test_units_and_order_do_not_matter(chart):
    units = {"unit": 1000, "t": 60 * T + 5}
    other = fitted(["idle", "load", "b", "a'"], **units).monitor(process(100, 2, **units)).table
    table = chart.monitor(process(100, 2)).table
    np.testing.assert_allclose(other[["error", "error_ucl"]] / 1000, table[["error", "error_ucl"]], atol=1e-5)


def test_the_weights_are_the_functions_that_the_neurons_integrate():
    train, grid = process(200, 0).smooth(), np.linspace(0, 1, 301)
    chart = spc.FunctionalNetworkChart(response="y", covariates=["a'", "b"], activation="identity", epochs=3)
    weights, model = chart.fit(train).weights(grid), chart.model_
    x = np.stack([train(grid, derivative=1)[..., 0], train(grid)[..., 1]], axis=2)
    z = (x - x.mean(axis=0)) / x.std(axis=0, ddof=1)
    integrals = np.trapezoid(np.einsum("itp,ktp->ikt", z, weights), grid)
    neurons = model.network.layer(model.layer(train.coefficients), 1)
    np.testing.assert_allclose(integrals, neurons - neurons.mean(axis=0), atol=1e-8)


def test_default_limits_keep_alpha_and_find_what_the_linear_chart_misses():
    rng = np.random.default_rng(0)

    def draw(n, shift=0):
        return nonlinear_profiles(n, y_shift=shift, n_points=50, random_state=rng).data.smooth()

    fresh, shifted = draw(2000), draw(1000, 1)
    charts = [spc.FunctionalNetworkChart(response="y").fit(draw(500)) for _ in range(4)]
    assert 0.03 <= np.mean([chart.monitor(fresh).table["alarm"].mean() for chart in charts]) <= 0.07
    linear = spc.ScalarRegressionChart(response="y", chart_covariates=False).fit(draw(500))
    assert linear.monitor(shifted).table["alarm"].mean() < 0.2
    assert all(chart.monitor(shifted).table["alarm"].mean() > 0.6 for chart in charts)


def test_missing_values_are_not_assessed(chart):
    new = process(3, 2)
    new = replace(new, scalars=new.scalars.assign(y=[np.nan, 1, 1], load=[0, np.nan, 0]))
    table = chart.monitor(new).table
    assert table["note"].tolist() == ["y is missing", "load is missing", ""]
    assert table["alarm"].isna().tolist() == [True, True, False]
    assert chart.predict(new).isna().tolist() == [False, True, False]
    assert chart.monitor(new[:1]).table["alarm"].isna().all()


def test_an_absent_covariate_is_named(chart):
    new = process(3, 2)
    with pytest.raises(spc.DataError, match="load"):
        chart.monitor(replace(new, scalars=new.scalars.drop(columns="load")))
    with pytest.raises(spc.DataError, match="needs the variables 'a' and 'b'"):
        chart.monitor(new.select(variables=["b"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["c"]}, "covariate.*'c'"),
        ({"covariates": ["load"]}, "must be a curve"),
        ({"covariates": ["a", "load'"]}, "only curves have derivatives"),
        ({"covariates": ["b", "a''"]}, "a''.* is constant"),
        ({"covariates": ["a", "Y"]}, "both the response and a covariate"),
        ({"validation": 1}, "below 1"),
        ({"hidden": []}, "at least one layer"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(spc.DataError, match=message):
        spc.FunctionalNetworkChart(response="y", **options).fit(process(30, 0))


def test_useless_covariates_are_reported():
    curves = process(100, 0)
    chart = spc.FunctionalNetworkChart(response="idle", covariates=["a", "b"]).fit(curves)
    assert any(check.name == "Prediction" and not check.ok for check in chart.checks_)


def test_pictures_and_sliders(chart):
    titles = [axes.get_title(loc="left") or axes.get_title() for axes in chart.plot("weights").axes]
    assert titles == ["Weights of a'", "Weights of b"]
    assert chart.plot("training").axes[0].get_xlabel() == "epoch"
    neurons = next(control for control in present(chart).controls() if control.label == "neurons")
    assert refitted(chart, **neurons.stops["2"], epochs=2).weights([0.5]).shape == (2, 1, 2)


@needs("HVAC_data_set.RData")
def test_the_failed_compressor_of_voyage_952_is_flagged():
    table = spc.datasets.train_voyages().query("fraction >= 0.25")
    reference, new = (
        spc.Curves.from_long(
            rows,
            id="voyage",
            t="fraction",
            variables=["outdoor", "set_point"],
            domain=(0.25, 1),
            scalars=np.sqrt((rows["deviation"] ** 2).groupby(rows["voyage"]).mean()).to_frame("DevTemp"),
        )
        for _, rows in table.groupby("phase")
    )
    chart = spc.FunctionalNetworkChart(response="DevTemp", covariates=["outdoor", "set_point'"])
    result = chart.fit(reference[::2], reference[1::2]).monitor(new)
    assert result.alarms["error"].idxmax() == 952
    assert len(result.alarms) < 0.1 * len(new)
