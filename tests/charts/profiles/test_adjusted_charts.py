from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spckit as spc

X = ["X1", "X2", "X3"]


def draw(n, rng, **options):
    return spc.simulate.profiles(n, n_points=50, random_state=rng, **options).data


@pytest.mark.parametrize(
    "chart",
    [
        spc.ScalarRegressionChart(response="y", covariates=X),
        spc.ScalarRegressionChart(response="y", covariates=X, selection="press"),
        spc.FunctionalRegressionChart(response="Y"),
        spc.FunctionalRegressionChart(response="Y", residuals="studentised"),
    ],
    ids=["scalar", "press", "standard", "studentised"],
)
def test_default_limits_keep_alpha_with_50_curves(chart):
    rng = np.random.default_rng(0)
    fresh = draw(1000, rng).smooth()
    assert (
        0.03
        <= np.mean([chart.fit(draw(50, rng)).monitor(fresh).table["alarm"].mean() for _ in range(60)])
        <= 0.07
    )


@pytest.mark.parametrize(
    ("chart", "published"),
    [
        (spc.FunctionalPCAChart(limits="empirical"), (0.28, 0.83)),
        (
            spc.ScalarRegressionChart(
                response="y", covariates=X, alpha=(0.0125, 0.0125, 0.025), limits="student"
            ),
            (0.56, 1),
        ),
        (spc.FunctionalRegressionChart(response="Y", covariates=X, limits="empirical"), (0.67, 1)),
    ],
    ids=["pca", "scalar", "frcc"],
)
def test_detection_on_the_papers_example_is_that_of_funcharts(chart, published):
    from benchmarks.validation.regression_charts import detection

    rates = np.mean([detection(chart, np.random.default_rng(seed)) for seed in range(6)], axis=0)
    assert (rates[1:] >= np.array(published) - 0.05).all()


def test_a_known_coefficient_function_is_recovered_within_its_band():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 60)
    x = rng.normal(size=(400, 2)) * [2, 1] @ [np.ones(60), np.cos(2 * np.pi * t)]
    beta = 1 + np.cos(2 * np.pi * t)
    y = np.trapezoid(x * beta, t) + rng.normal(scale=0.2, size=400)
    curves = spc.Curves.from_arrays({"x": x}, t=t, scalars=pd.DataFrame({"y": y}))
    chart = spc.ScalarRegressionChart(response="y", n_components=2).fit(curves)
    low, high = chart.coefficient_bands(t, level=0.99)
    assert chart.sigma_ == pytest.approx(0.2, rel=0.1)
    assert (
        (low < chart.coefficients(t)).all()
        and (chart.coefficients(t) < high).all()
        and (high - low).max() < 2
    )
    # Only the integral against curves that occur is identified.
    fitted = np.trapezoid((x - x.mean(axis=0)) / x.std(axis=0, ddof=1) * chart.coefficients(t)[:, 0], t)
    assert np.std(fitted - np.trapezoid(x * beta, t)) < 0.04


def test_covariates_on_another_domain_and_the_coefficient_surface():
    rng, s, t = np.random.default_rng(0), np.linspace(-3, 0, 30), np.linspace(10, 20, 45)
    level = rng.normal(size=(301, 1))
    y = level * (2 + np.sin(t / 3)) + rng.normal(scale=0.05, size=(301, 45))
    y[-1, t > 17] += 2
    curves = spc.Curves.from_arrays({"x": level * (1 - s), "y": y}, t={"x": s, "y": t})
    chart = spc.FunctionalRegressionChart(response="y").fit(curves[:300])
    np.testing.assert_allclose(
        chart.predict(curves[-1])(t)[0, :, 0], level[-1] * (2 + np.sin(t / 3)), atol=0.05
    )
    np.testing.assert_allclose(
        chart.coefficients(s, t), 1 / 3, atol=0.01
    )  # both are ±level once standardised
    explanation = chart.monitor(curves[-1]).explain(300)
    assert "y higher than expected" in explanation.text
    assert explanation.table.loc["y", "start"] == pytest.approx(17, abs=0.5)
    early = spc.RealTimeChart(spc.FunctionalRegressionChart(response="y", alpha=0.01), [0.5, 1]).fit(
        curves[:300]
    )
    assert early.monitor(curves[-1]).table["alarm"].tolist() == [False, True]


def test_unusual_conditions_are_told_from_an_unexpected_response():
    chart = spc.ScalarRegressionChart(response="y", covariates=X, alpha=0.01).fit(draw(500, 0))
    assert "y is lower than expected" in chart.monitor(draw(1, 1, y_shift=-3)).explain(0).text
    assert (
        "Unusual conditions: X2 higher" in chart.monitor(draw(1, 1, shifts={"X2": ("C", 9)})).explain(0).text
    )


def test_missing_responses_and_covariates():
    train, new = draw(60, 0), draw(3, 1)
    scalar, functional = (
        spc.ScalarRegressionChart(response="y", covariates=X),
        spc.FunctionalRegressionChart(response="Y"),
    )
    new.scalars.loc[1, "y"] = np.nan
    new.values[2, :, 3] = np.nan
    assert scalar.fit(train).monitor(new).table["note"].tolist() == ["", "y is missing", ""]
    assert scalar.predict(new).notna().all()
    assert functional.fit(train).monitor(new).table["note"].tolist() == ["", "", "Y has no readings"]
    attempts = {
        "needs the variables 'X1', 'X2' and 'X3'": lambda: scalar.monitor(new.select(variables=["X1", "X2"])),
        "needs the variables 'Y'": lambda: functional.monitor(new.select(variables=X)),
        "no scalar 'y'.*among the scalars": lambda: scalar.monitor(replace(new, scalars=new.scalars[[]])),
        "'y' is constant": lambda: scalar.fit(replace(train, scalars=0 * train.scalars)),
        "'y' is a scalar. Use Scalar": lambda: spc.FunctionalRegressionChart(response="y").fit(train),
        "'y' is a scalar, and": lambda: spc.FunctionalRegressionChart(response="Y", covariates="y").fit(
            train
        ),
        "both the response and": lambda: spc.FunctionalRegressionChart(response="Y", covariates=["Y"]),
        "one share, or three": lambda: spc.FunctionalRegressionChart(response="Y", variance=(0.9, 0.9)),
    }
    for message, attempt in attempts.items():
        with pytest.raises(spc.DataError, match=message):
            attempt()


@pytest.mark.parametrize("method", ["scalar-regression", "frcc"])
def test_a_study_takes_its_columns_from_the_options(method):
    settings = {"response": "rentals", "covariates": "temperature,humidity", "phase1_count": 100}
    outcome = spc.Study.from_parameters(data="bike_hourly", method=method, **settings).run()
    assert {*outcome.new.variables, *outcome.new.scalars} == {"rentals", "temperature", "humidity"}
    assert len(outcome.result) == 631
