from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from benchmarks.validation.frechet import alarm_share, lasting_steps, recovery, registration_excess
from spckit.charts.profiles.frechet.registration import frechet_mean

draw = spc.simulate.deformed_curves


def series(curves, hours=24):
    """The curves as days, with t in hours."""
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(curves.values.size) * hours / 48, unit="h")
    return spc.Curves.from_series(pd.DataFrame({"time": times, "x": curves.values.ravel()}))


@pytest.fixture(scope="module")
def chart():
    return spc.FrechetEWMAChart(alpha=0.01).fit(draw().data)


def test_the_template_and_the_parameters_are_recovered():
    ours, pointwise, *correlations = recovery(0)
    assert ours < 0.02 and pointwise > 0.15 and min(correlations) > 0.99


def test_the_parameters_are_central(chart):
    found = chart.parameters_
    np.testing.assert_allclose(
        [*found[["level", "shift"]].mean(), *np.log(found[["amplitude", "scale"]]).mean()], 0, atol=2e-3
    )


def test_registration_is_never_worse_than_differential_evolution():
    assert registration_excess(40).max() < 1e-6


@pytest.mark.parametrize(
    ("model", "n", "autocorrelation", "highest"),
    [("shape_invariant", 20, 0, 0.07), ("l2", 60, 0, 0.07), ("l2", 60, 0.5, 0.1)],
)
def test_alpha_is_kept(model, n, autocorrelation, highest):
    assert 0.03 <= np.mean([alarm_share(seed, model, autocorrelation) for seed in range(n)]) <= highest


def test_a_lasting_step_stays_signalled_and_is_named_first():
    assert np.mean([lasting_steps(seed) for seed in range(3)]) >= 0.9


def test_the_reason_is_in_the_users_units():
    train, truth = draw(sd=(0.1, 0.15, 0.02, 0))
    chart = spc.FrechetEWMAChart(alpha=0.002, fixed=["scale"]).fit(series(train))
    hours = np.arange(48) / 2 - 1.5 - 23.5 * truth["shift"].mean()
    later = series(spc.Curves.from_arrays({"x": np.tile(spc.simulate.two_peaks(hours / 23.5), (40, 1))}))
    explanation = chart.monitor(later).explain(later.ids[-1])
    assert explanation.text.startswith("The peaks come 1.5 h later; level and amplitude are unchanged")


def test_the_l2_model_is_equations_12_and_13():
    train, new, grid = draw(60).data, draw(5, random_state=1).data, np.linspace(0, 1, 2001)
    bank, curves = (data.smooth(penalty=1e-7)(grid)[..., 0] for data in (train, new))
    moving = bank.mean(axis=0)
    deviance = variant = np.mean((bank - moving) ** 2)
    for curve in curves:
        deviance = 0.3 * np.mean((curve - moving) ** 2) + 0.7 * deviance
        moving = 0.3 * curve + 0.7 * moving
        variant = 0.3 * np.mean((bank - moving) ** 2) + 0.7 * variant
    for option, expected in (("observation", deviance), ("frechet_function", variant)):
        last = (
            spc.FrechetEWMAChart(model="l2", weight=0.3, deviance=option)
            .fit(train)
            .monitor(new)
            .table.iloc[-1]
        )
        assert (last["deviance"], last["distance"]) == pytest.approx(
            (expected, np.mean((moving - bank.mean(axis=0)) ** 2)), rel=2e-3
        )


def test_the_moving_curve_minimises_equation_27():
    from scipy.optimize import minimize

    chart, new = (
        spc.FrechetEWMAChart(metric="l2", weight=0.4, pivot="zero").fit(draw(60).data),
        draw(1, shift=1, random_state=1).data,
    )
    grid = np.linspace(0, 1, 1001)

    def model(p):
        return p[0] + p[1] * chart.template_((grid - p[2]) / p[3])

    fitted, template = model(chart.register(new).iloc[0].to_numpy()), chart.template_(grid)
    best = minimize(
        lambda p: np.mean(0.4 * (model(p) - fitted) ** 2 + 0.6 * (model(p) - template) ** 2), [0, 1, 0, 1]
    ).x
    assert chart.monitor(new).table["distance"].item() == pytest.approx(
        np.mean((model(best) - template) ** 2), rel=0.01
    )


def test_the_elastic_model_tells_phase_from_amplitude():
    chart = spc.FrechetEWMAChart(model="elastic").fit(draw(60, noise=0.005).data)
    for step, name in (("shift", "phase"), ("amplitude", "amplitude")):
        result = chart.monitor(draw(15, noise=0.005, random_state=1, **{step: 3}).data)
        assert result.table["alarm"][14] and result.explain(14).table.index[0] == name


@pytest.mark.parametrize(
    "fixed", [["shift", "scale"], ["level", "amplitude"], ["level"], ["amplitude", "scale"]]
)
def test_fixed_parameters_stay_at_the_identity_and_the_others_are_found(fixed):
    names, identity = (
        ["level", "amplitude", "shift", "scale"],
        pd.Series({"level": 0, "amplitude": 1, "shift": 0, "scale": 1}),
    )
    curves, truth = draw(60, sd=[0 if name in fixed else 0.05 for name in names], noise=0.005)
    chart = spc.FrechetEWMAChart(fixed=fixed, pivot="zero").fit(curves)
    free = [name for name in names if name not in fixed]
    assert (chart.parameters_[fixed] == identity[fixed]).all(axis=None)
    assert chart.parameters_[free].corrwith(truth[free]).min() > 0.98 and not set(fixed) & set(
        chart.phase1_.table
    )


def test_a_peak_that_crosses_midnight_with_periodic_extension():
    shifts, t = np.random.default_rng(0).normal(0, 1.5, 80), np.arange(48) / 2
    days = series(spc.Curves.from_arrays({"x": np.exp(3 * np.cos((t - shifts[:, None]) * np.pi / 12))}))
    chart = spc.FrechetEWMAChart(extension="periodic", fixed=["scale"]).fit(days)
    np.testing.assert_allclose(chart.parameters_["shift"], shifts - shifts.mean(), atol=0.02)
    assert chart.template_([1.0]) == pytest.approx(chart.template_([25.0]))


def test_bounds_and_non_convergence_are_reported(monkeypatch):
    tight = spc.FrechetEWMAChart(max_shift=0.02).fit(draw(40).data)
    assert (
        "Shift is on its bound" in tight.phase1_.summary() and tight.parameters_["shift"].abs().max() == 0.02
    )
    monkeypatch.setitem(frechet_mean.__globals__, "_MOST_ROUNDS", 1)
    assert "did not converge" in spc.FrechetEWMAChart().fit(draw(40).data).phase1_.summary()


def test_a_missing_day_is_skipped_and_a_flat_one_alarms(chart):
    new = draw(12, random_state=1).data
    without = chart.monitor(new[np.arange(12) != 3]).table
    new.values[3] = np.nan
    pd.testing.assert_frame_equal(chart.monitor(new).table.drop(3), without, check_index_type=False)
    new.values[8] = 0.3
    result = chart.monitor(new)
    assert result.table["note"][3] == "x has no readings" and result.table["alarm"][8]
    level = 0.3 - np.trapezoid(chart.train_.values[..., 0].mean(axis=0), dx=1 / 47)
    assert chart.register(new).loc[8].tolist() == pytest.approx([level, 0, 0, 1], abs=1e-3)


def test_hours_or_seconds(chart):
    train, new = (
        replace(c, t=c.t * 86400 + 60, domains=c.domains * 86400 + 60)
        for c in (draw().data, draw(20, random_state=1).data)
    )
    table, expected = (
        spc.FrechetEWMAChart(alpha=0.01).fit(train).monitor(new).table,
        chart.monitor(draw(20, random_state=1).data).table,
    )
    table[["shift", "shift_ucl", "shift_lcl"]] /= 86400
    pd.testing.assert_frame_equal(table, expected, rtol=1e-5)


@pytest.mark.parametrize(
    "options", [{}, {"fixed": ["level"]}, {"extension": "periodic", "metric": "l2"}, {"model": "l2"}]
)
def test_celsius_or_fahrenheit_or_millikelvin(options):
    def judged(zero, unit):
        train, new = (
            replace(c, values=zero + unit * c.values) for c in (draw(50).data, draw(20, random_state=1).data)
        )
        train.values[7] += 3 * unit
        chart = spc.FrechetEWMAChart(**options).fit(train)
        result = chart.monitor(new if "model" in options else chart.deform(new, amplitude=2, start=10))
        return [s.severity for s in result.assessment.statistics.values()]

    celsius = judged(0, 1)
    for other in ((32, 1.8), (273150, 1000)):
        np.testing.assert_allclose(judged(*other), celsius, atol=1e-4)


def test_a_wider_swing_about_the_same_mean_is_no_change_of_level():
    rng, wave = np.random.default_rng(0), np.sin(np.linspace(0, 2 * np.pi, 48))
    level, swing = rng.normal([[280], [5]], 0.5, (2, 100))
    train = spc.Curves.from_arrays({"x": level[:, None] + swing[:, None] * wave})
    new = spc.Curves.from_arrays({"x": level.mean() + 7 * np.tile(wave, (20, 1))})
    table = spc.FrechetEWMAChart(fixed=["shift", "scale"]).fit(train).monitor(new).explain(19).table
    assert table["signal"].to_dict() == {"amplitude": True, "level": False}


def test_enrichment_renews_the_limits_alike_in_a_batch_or_one_by_one():
    new = draw(25, random_state=1).data
    chart = spc.FrechetEWMAChart(enrich=True, enrich_every=10, fixed=["scale"]).fit(draw(50).data)
    batch = chart.monitor(new).table
    pd.testing.assert_frame_equal(pd.concat(chart.update(new[n]).table for n in range(25)), batch, rtol=1e-6)
    renewals = (~batch["alarm"][:-1]).sum() // 10
    assert renewals and batch["distance_ucl"].nunique() == 1 + renewals


def test_each_variable_has_its_own_chart():
    def both(n, seed, **step):
        parts = draw(n, random_state=seed).data, draw(n, random_state=seed + 1, **step).data
        return spc.Curves.from_arrays({"a": parts[0].values[..., 0], "b": 100 * parts[1].values[..., 0]})

    chart, new = spc.FrechetEWMAChart(alpha=0.01).fit(both(100, 0)), both(20, 2, level=3)
    new.values[-1, :, 0] = np.nan
    result = chart.monitor(new)
    assert result.explain(19).text.startswith("b: the level is") and pd.isna(
        result.table["distance_a_signal"][19]
    )
    assert chart.template_([0.33]).round(1) / [1, 100] == pytest.approx(1, abs=0.1)


def test_the_best_weights_are_those_of_lucas_and_saccucci():
    found = [spc.FrechetEWMAChart.choose_weight(step, run_length=500) for step in (0.5, 1, 2, 3)]
    assert found == pytest.approx([0.05, 0.135, 0.365, 0.68], abs=0.025)


def test_four_sliders_deform_the_curves(chart):
    new = draw(40, random_state=1).data
    explorer = spc.explore(chart, new)
    assert list(explorer.sliders) == ["alpha", "weight", "level", "amplitude", "shift", "scale"]
    explorer.sliders["shift"].value, explorer.sliders["weight"].value = "3 sd", "0.5"
    explorer.select(39)
    assert "peaks come" in explorer._reason.value
    names = {"spc": spc, "train": chart.train_, "new": new}
    exec(explorer.code, names)
    pd.testing.assert_frame_equal(names["result"].table, explorer.result.table)
    for name in ("means", "parameters"):
        explorer._model.menu.value = name
        assert explorer._model._picture._figure
