import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc

T = np.linspace(0, 1, 40)


def waves(n, seed=0, t=T):
    """Two variables, each with two modes of variation and noise."""
    rng = np.random.default_rng(seed)
    modes = np.array([np.sin(np.pi * t) + 1, np.cos(2 * np.pi * t)])
    return {name: rng.normal(size=(n, 2)) @ modes + rng.normal(scale=0.2, size=(n, len(t))) for name in "ab"}


def curves(arrays, t=T):
    return spc.Curves.from_arrays(arrays, t=t)


@pytest.fixture(scope="module")
def chart():
    return spc.FunctionalPCAChart(variance=0.97).fit(curves(waves(200)))


@pytest.mark.parametrize(("n", "highest"), [(30, 0.08), (50, 0.07), (100, 0.07), (200, 0.07)])
def test_default_limits_keep_alpha(n, highest):
    rng = np.random.default_rng(0)

    def draw(size):
        return (
            spc.simulate.profiles(size, random_state=rng).data.select(variables=["X1", "X2", "X3"]).smooth()
        )

    fresh = draw(1000)
    rates = [spc.FunctionalPCAChart().fit(draw(n)).monitor(fresh).table["alarm"].mean() for _ in range(60)]
    assert 0.03 <= np.mean(rates) <= highest


def test_in_sample_limits_break_the_promise_and_say_so():
    draw = [spc.simulate.profiles(size, random_state=size).data for size in (30, 1000)]
    chart = spc.FunctionalPCAChart(limits="empirical").fit(draw[0])
    result = chart.monitor(draw[1])
    assert result.table["alarm"].mean() > 0.15
    assert "false alarms will exceed alpha" in result.summary()


@pytest.mark.parametrize("limits", ["auto", "empirical", "kde", "parametric"])
def test_every_rule_keeps_alpha_with_plenty_of_data(limits):
    chart = spc.FunctionalPCAChart(limits=limits, n_components=4, penalty=1e-4)
    chart.fit(curves(waves(2000, 1)), curves(waves(4000, 2)))
    assert chart.monitor(curves(waves(8000, 3))).table["alarm"].mean() == pytest.approx(0.05, abs=0.015)


def test_normal_theory_limits_with_sidak():
    table = spc.FunctionalPCAChart(limits="parametric", correction="sidak", n_components=3)
    table = table.fit(curves(waves(100))).phase1_.table
    level, mean, variance = 0.95**0.5, table["spe"].mean(), table["spe"].var()
    assert table["t2_ucl"].iloc[0] == pytest.approx(stats.chi2.ppf(level, 3))
    assert table["spe_ucl"].iloc[0] == pytest.approx(
        stats.gamma.ppf(level, mean**2 / variance) * variance / mean
    )


def test_components_by_list_and_their_eigenfunctions():
    train = curves(waves(80))
    chart = spc.FunctionalPCAChart(n_components=[1, 3]).fit(train)
    scores = chart.scores(train)
    assert chart.components_ == list(scores.columns) == [1, 3]
    np.testing.assert_allclose(scores.var(), chart.eigenvalues_[[0, 2]])
    np.testing.assert_allclose(chart.monitor(train).table["t2"], (scores**2 / scores.var()).sum(axis=1))
    grid = np.linspace(0, 1, 2001)
    functions = chart.eigenfunctions(grid)
    products = np.trapezoid(np.einsum("itv,jtv->ijt", functions, functions), grid)
    np.testing.assert_allclose(products, np.eye(2), atol=1e-4)


def test_an_alarm_is_read_as_magnitude_or_shape_and_located(chart):
    new = {name: np.zeros((2, len(T))) for name in "ab"}
    new["a"][0] = -6 * (np.sin(np.pi * T) + 1)
    new["b"][1] = 5 * np.exp(-(((T - 0.7) / 0.03) ** 2))
    result = chart.monitor(curves(new))
    level, spike = result.explain(0), result.explain(1)
    assert level.text.startswith("Unusual magnitude: a lower than usual throughout")
    assert spike.text.startswith("Unusual shape: b higher than usual")
    assert spike.table.loc["b", "start"] < 0.7 < spike.table.loc["b", "end"] < 0.8
    assert spike.table["spe_signal"]["b"]
    np.testing.assert_allclose(
        spike.table[["t2", "spe"]].sum(), result.table.loc[1, ["t2", "spe"]].astype(float)
    )


def test_outliers_are_flagged_then_removed_and_listed():
    arrays = waves(120)
    arrays["a"][[7, 90]] += 15 * np.sin(9 * T)
    kept = spc.FunctionalPCAChart(n_components=4, remove_outliers=False).fit(curves(arrays))
    assert list(kept.outliers_) == [7, 90] and not len(kept.removed_)
    assert "2 outlying curves: 7 and 90" in kept.phase1_.summary()
    cleaned = spc.FunctionalPCAChart(n_components=4, remove_outliers=True).fit(curves(arrays))
    others = curves(arrays)[~np.isin(np.arange(120), cleaned.removed_)]
    by_hand = spc.FunctionalPCAChart(n_components=4, remove_outliers=False).fit(others)
    assert {7, 90} <= set(cleaned.removed_) and len(others) >= 0.9 * 120
    assert f"Set aside: {len(cleaned.removed_)} of Phase I (7" in cleaned.phase1_.summary()
    assert len(cleaned.phase1_.table) == 120 and cleaned.phase1_.table.loc[[7, 90], "alarm"].all()
    pd.testing.assert_frame_equal(*(c.monitor(curves(waves(9, 1))).table for c in (cleaned, by_hand)))


def test_clean_references_seldom_draw_a_warning():
    draws = (spc.simulate.profiles(100, random_state=seed).data for seed in range(40))
    warned = [not all(check.ok for check in spc.FunctionalPCAChart().fit(d).checks_) for d in draws]
    assert np.mean(warned) <= 0.1


def test_a_drifting_or_tiny_reference_is_reported():
    arrays = waves(150)
    arrays["a"] *= np.linspace(0.2, 3, 150)[:, None]
    failed = {check.name for check in spc.FunctionalPCAChart().fit(curves(arrays)).checks_ if not check.ok}
    assert {"Trend", "Autocorrelation"} <= failed
    assert "fitted tail" in spc.FunctionalPCAChart().fit(curves(waves(12))).phase1_.summary()


def test_raw_and_smoothed_curves_are_treated_alike():
    train, new = curves(waves(60)), curves(waves(5, 1))
    chart = spc.FunctionalPCAChart().fit(train.smooth(n_basis=12, penalty=1e-3))
    expected = spc.FunctionalPCAChart(n_basis=12, penalty=1e-3).fit(train).monitor(new).table
    for given in (new, new.smooth(n_basis=12, penalty=1e-3), new.smooth()):
        pd.testing.assert_frame_equal(chart.monitor(given).table, expected)


def test_units_order_and_batching_do_not_matter(chart):
    train, new = waves(200), waves(30, 1)
    expected = chart.monitor(curves(new)).table
    changed = [curves({"b": x["b"] * 1e4 + 7, "a": x["a"]}, 3600 * T) for x in (train, new)]
    table = spc.FunctionalPCAChart(variance=0.97).fit(changed[0]).monitor(changed[1]).table
    np.testing.assert_allclose(table["t2"], expected["t2"], rtol=1e-6)
    np.testing.assert_allclose(
        table["spe"] / table["spe_ucl"], expected["spe"] / expected["spe_ucl"], rtol=1e-6
    )
    reordered = curves(new).select(variables=["b", "a"])
    pd.testing.assert_frame_equal(pd.concat(chart.update(reordered[n]).table for n in range(30)), expected)


def test_curves_that_cannot_be_judged_say_why(chart):
    new = waves(5, 1)
    new["a"][0, 1:] = np.nan
    new["b"][1] = np.nan
    new["b"][2, 10:25] = np.nan
    new["a"][3, 30:] = np.nan
    new["a"][4, 20] = np.nan
    result = chart.monitor(curves(new))
    assert result.table["note"].tolist() == [
        "a has only 1 reading",
        "b has no readings",
        "b has no readings between t = 0.231 and t = 0.641",
        "a has no readings after t = 0.744",
        "",
    ]
    assert result.table["alarm"].isna().tolist() == [True] * 4 + [False]
    assert result.table["t2"].isna().sum() == 4 and "4 not assessed" in result.summary()
    assert all("<img" in result.explain(id)._repr_html_() for id in range(5))
    assert "outside the reference's domain" in chart.monitor(curves(waves(1), 60 * T)).table["note"].item()
    lone = spc.Curves.from_long(pd.DataFrame({"id": ["x"], "t": [0.5], "a": [1.0], "b": [2.0]}))
    assert chart.monitor(lone).table["alarm"].isna().all()
    assert "0 alarms in 0 curves" in chart.monitor(lone[:0])._repr_html_()


def test_fewer_points_than_basis_functions():
    t = np.linspace(0, 1, 5)
    chart = spc.FunctionalPCAChart().fit(curves(waves(300, 0, t), t))
    assert chart.monitor(curves(waves(2000, 1, t), t)).table["alarm"].mean() == pytest.approx(0.05, abs=0.03)


def test_all_curves_equal_over_part_of_the_domain():
    daylight = np.maximum(np.sin(2 * np.pi * (T - 0.25)), 0)
    new, *references = (curves({"a": (waves(500, seed)["a"] + 9) * daylight}) for seed in range(11))
    charts = [spc.FunctionalPCAChart().fit(train) for train in references]
    assert np.mean([c.monitor(new).table["alarm"].mean() for c in charts]) == pytest.approx(0.05, abs=0.03)
    assert charts[0].monitor(curves({"a": 9 * daylight + 3 * (T < 0.1)})).table["alarm"].all()


def test_curves_with_no_residual_space_do_not_alarm_on_rounding():
    lines = np.random.default_rng(0).normal(size=(400, 2)) @ [np.ones(len(T)), T]
    chart = spc.FunctionalPCAChart(variance=1, scale=False, penalty=1e-3).fit(curves({"a": lines[:100]}))
    assert not chart.monitor(curves({"a": lines[100:]})).table["spe_signal"].any()
    assert chart.monitor(curves({"a": T**2})).table["spe_signal"].all()


def test_refusals_name_the_cause_and_leave_the_chart_alone(chart):
    good, before = curves(waves(20)), chart.phase1_.table
    attempts = {
        "'b' is constant": lambda: chart.fit(curves({**waves(20), "b": np.full((20, len(T)), 0.1)})),
        "the reference data have 19 components": lambda: spc.FunctionalPCAChart(n_components=25).fit(good),
        "needs the variables 'a' and 'b'": lambda: chart.monitor(good.select(variables="a")),
        "Call fit.* before monitor": lambda: spc.FunctionalPCAChart().monitor(good),
        "Call fit.* before outliers_": lambda: spc.FunctionalPCAChart().outliers_,
        "Call fit.* before n_components_": lambda: spc.FunctionalPCAChart().n_components_,
        "3 usable curves": lambda: chart.fit(good[:3]),
        "takes Curves, not DataFrame": lambda: chart.monitor(good.to_long()),
        "Write 5% as 0.05": lambda: spc.FunctionalPCAChart(alpha=5),
        "Did you mean 'empirical'": lambda: spc.FunctionalPCAChart(limits="emprical"),
        "one for each of t2 and spe": lambda: spc.FunctionalPCAChart(alpha={"t2": 0.01}).fit(good),
        "no observation with id 999": lambda: chart.phase1_.explain(999),
        "Did you mean 'scree'": lambda: chart.plot("scre"),
    }
    for message, attempt in attempts.items():
        with pytest.raises(spc.DataError, match=message):
            attempt()
    pd.testing.assert_frame_equal(chart.phase1_.table, before)


FAULTS = {
    "bump": lambda t, at: 4 * np.exp(-0.5 * ((t - at) / 0.04) ** 2),
    "wide dip": lambda t, at: -5 * np.exp(-0.5 * ((t - at) / 0.09) ** 2),
    "plateau": lambda t, at: 3.0 * (np.abs(t - at) < 0.1),
    "level": lambda t, at: np.full(len(t), 12.0),
}


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize(("names", "shared"), [("a", 0), ("abc", 0), ("abcde", 0.9)])
def test_a_fault_is_traced_to_its_variable_place_and_size(kind, names, shared):
    rng, t, k = np.random.default_rng(0), np.linspace(0, 1, 80), np.arange(8)[:, None]

    def draw(n):
        own, common = rng.normal(size=(len(names), n, 8)), rng.normal(size=(n, 8))
        smooth = (np.sqrt(1 - shared) * own + np.sqrt(shared) * common) @ (np.cos(np.pi * k * t) / (k + 1))
        return dict(zip(names, smooth + rng.normal(0, 0.05, smooth.shape), strict=True))

    chart, new = spc.FunctionalPCAChart().fit(curves(draw(150), t)), draw(30)
    culprits, places = rng.choice(list(names), 30), rng.uniform(0.2, 0.8, 30)
    for n in range(30):
        new[culprits[n]][n] += FAULTS[kind](t, places[n])
    result, right = chart.monitor(curves(new, t)), []
    for n in result.alarms.index:
        why, size = result.explain(n), FAULTS[kind](places[[n]], places[n]).item()
        row = why.table.loc[culprits[n]]
        start, end = row[["start", "end"]]
        fitted = row["fitted"] if row["evidence"] else row["difference"]  # none is fitted while SPE is quiet
        right.append(
            why.text.split(": ")[1].startswith(culprits[n])
            and ";" not in why.text
            and start <= places[n] <= end
            and (end - start > 0.95 if kind == "level" else end - start < 0.5)
            and fitted == pytest.approx(size, rel=0.35)
        )
    assert len(right) >= 15 and np.mean(right) >= 0.85


@pytest.mark.parametrize("residuals", ["standard", "studentised"])
def test_a_dip_in_a_response_is_found_in_its_own_units(residuals):
    def draw(n, seed):
        arrays = waves(n, seed)
        return {"a": arrays["a"], "y": 100 * (arrays["a"] + arrays["b"])}

    chart = spc.FunctionalRegressionChart(response="y", residuals=residuals).fit(curves(draw(200, 0)))
    new = draw(10, 1)
    new["y"] -= 600 * np.exp(-0.5 * ((T - 0.3) / 0.06) ** 2)
    result = chart.monitor(curves(new))
    found = pd.DataFrame([result.explain(n).table.loc["y"] for n in range(10)])
    np.testing.assert_allclose(found["peak"], 0.3, atol=0.04)
    np.testing.assert_allclose(found["fitted"], -600, rtol=0.25)
