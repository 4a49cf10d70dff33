"""Section 3.2 of Papayiannis et al. (2021): other metrics, and the charts of whole deformations."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar

import spckit as spc
from spckit.charts.profiles.frechet.norms import Norm

draw = spc.simulate.deformed_curves
U = np.linspace(0, 1, 97)
WEIGHTS = np.convolve(np.diff(U), [0.5, 0.5])


def in_hours(curves):
    return spc.Curves.from_arrays({"x": curves.values[..., 0]}, t=24 * curves.grids[0])


def lines(levels, slopes):
    return spc.Curves.from_arrays({"x": np.outer(slopes, U) + np.reshape(levels, (-1, 1))})


@pytest.fixture(scope="module")
def wholes():
    return spc.FrechetEWMAChart(deformations=True, alpha=0.01).fit(in_hours(draw(150).data))


@pytest.mark.parametrize("q", [1, 1.5, 2, 4])
def test_the_norms_of_a_straight_line(q):
    assert Norm(WEIGHTS, q).squared(3 * U) == pytest.approx(9 / (q + 1) ** (2 / q), rel=1e-3)
    sobolev = Norm(WEIGHTS, q, with_slopes=True)
    assert sobolev.squared(3 * U) == pytest.approx(9 * (1 + 1 / (q + 1)) ** (2 / q), rel=1e-3)


def test_a_high_exponent_gives_the_largest_difference_without_overflow():
    assert Norm(WEIGHTS, 1e5).squared(np.array([1e9 * U, 0 * U])) == pytest.approx([1e18, 0], rel=1e-3)


@pytest.mark.parametrize(("q", "with_slopes"), [(1.5, False), (4, False), (3, True)])
def test_the_frechet_mean_is_the_one_that_a_search_without_gradients_finds(q, with_slopes):
    norm = Norm(np.array([0.25, 0.5, 0.25]), q, with_slopes)
    curves = np.random.default_rng(0).exponential(size=(12, 3))
    best = minimize(lambda m: norm.squared(curves - m).mean(), np.ones(3), method="Nelder-Mead", tol=1e-8)
    np.testing.assert_allclose(norm.mean(curves), best.x, atol=1e-3)
    np.testing.assert_allclose(norm.mean(273 + 1e-3 * curves), 273 + 1e-3 * best.x, atol=1e-6, rtol=0)
    assert np.abs(best.x - curves.mean(axis=0)).max() > 0.02


def test_the_plain_average_of_two_curves_solves_equation_11_for_another_exponent():
    norm = Norm(np.full(3, 1 / 3), 4)
    new, old = np.random.default_rng(0).normal(size=(2, 3))
    best = minimize(lambda m: 0.3 * norm.squared(m - new) + 0.7 * norm.squared(m - old), old, tol=1e-10)
    np.testing.assert_allclose(best.x, 0.3 * new + 0.7 * old, atol=1e-3)


@pytest.mark.parametrize(
    ("metric", "q", "size"), [("lq", 1, 1 / 4), ("lq", 3, 4 ** (-2 / 3)), ("sobolev", 2, 4 / 3)]
)
def test_equations_12_and_13_in_other_metrics(metric, q, size):
    # The curves are multiples of one line, so a squared distance is that of the slopes times the line's `size`.
    slopes = np.linspace(-1, 1, 20)[np.random.default_rng(0).permutation(20)]
    for kind, first in {"observation": 2**2, "frechet_function": np.mean((slopes - 0.6) ** 2)}.items():
        chart = spc.FrechetEWMAChart(model="l2", metric=metric, exponent=q, weight=0.3, deviance=kind)
        row = chart.fit(lines(0, slopes)).monitor(lines(0, [2])).table.iloc[0]
        assert row["deviance"] == pytest.approx(size * (0.3 * first + 0.7 * slopes.var()), rel=1e-3)
        assert row["distance"] == pytest.approx(size * 0.6**2, rel=1e-3)


def test_the_moving_average_starts_at_the_frechet_mean_of_its_metric():
    rng = np.random.default_rng(0)
    train = lines(rng.uniform(size=40) ** 2, rng.uniform(size=40) ** 2)
    chart = spc.FrechetEWMAChart(model="l2", metric="lq", exponent=4).fit(train)
    assert np.abs(chart.template_(U) - train.values[..., 0].mean(axis=0)).max() > 0.005
    template = spc.Curves.from_arrays({"x": np.tile(chart.template_(U), (5, 1))})
    assert chart.monitor(template).table["distance"].max() < 1e-8


def test_whole_deformations_have_their_closed_forms(wholes):
    new = in_hours(draw(6, random_state=1, shift=1, level=1).data)
    heights = wholes.template_(24 * U) - wholes.tracks_["x"].ewma.model.registration.template.pivot

    def sizes(change):
        level, amplitude, shift, scale = np.transpose(change)
        in_height = (
            level**2 + 2 * level * amplitude * (heights @ WEIGHTS) + amplitude**2 * (heights**2 @ WEIGHTS)
        )
        return np.array([in_height, shift**2 + 24 * shift * scale + (24 * scale) ** 2 / 3])

    bank = wholes.parameters_.drop(wholes.set_aside_.index).to_numpy()
    average = bank.mean(axis=0)
    deviances = sizes(bank - average).mean(axis=1)
    for parameters in wholes.register(new).to_numpy():
        deviances = 0.2 * sizes(parameters - average) + 0.8 * deviances
        average = 0.2 * parameters + 0.8 * average
    last = wholes.monitor(new).table.iloc[-1]
    assert last[["amplitude_deviance", "phase_deviance"]].tolist() == pytest.approx(deviances, rel=1e-3)
    distances = sizes(average - bank.mean(axis=0))
    assert last[["amplitude_distance", "phase_distance"]].tolist() == pytest.approx(distances, rel=1e-3)


def test_whole_deformations_tell_phase_from_amplitude(wholes):
    later = in_hours(draw(30, random_state=1, shift=3).data)
    result = wholes.monitor(later)
    assert result.explain(29).text.startswith("The timing differs by about")
    assert "amplitude is unchanged" in result.explain(29).text

    higher = wholes.monitor(in_hours(draw(30, random_state=1, level=3).data)).explain(29).text
    assert higher.startswith("The heights differ by about") and "phase is unchanged" in higher


def test_timing_that_only_varies_more_alarms_by_the_phase_deviance_alone(wholes):
    early_and_late = np.tile([-0.15, 0.15], 10)[:, None]
    new = spc.Curves.from_arrays({"x": spc.simulate.two_peaks(U - early_and_late)}, t=24 * U)
    result = wholes.monitor(new)
    assert (
        result.table["alarm"][19] and not result.table.loc[19, ["deviance_signal", "distance_signal"]].any()
    )
    text = result.explain(19).text
    assert text.startswith("The timing varies more than usual") and "amplitude is unchanged" in text


def test_whole_deformations_are_drawn(wholes):
    titles = [axes.get_title("left") or axes.get_title() for axes in wholes.plot("deformations").axes]
    assert titles == ["x: amplitude deformations", "x: phase deformations"]


def test_fitted_parameters_minimise_equation_27():
    chart = spc.FrechetEWMAChart(
        moving_parameters="fitted", fixed=["level", "scale"], pivot="zero", weight=0.4
    )
    chart.fit(draw(40).data)
    new = draw(1, shift=2, random_state=1).data
    own = chart.register(new).iloc[0]
    blend = 0.4 * own["amplitude"] * chart.template_(U - own["shift"]) + 0.6 * chart.template_(U)

    def amplitude_at(shift):
        shape = chart.template_(U - shift)
        return (shape * blend @ WEIGHTS) / (shape**2 @ WEIGHTS)

    def loss(shift):
        return (amplitude_at(shift) * chart.template_(U - shift) - blend) ** 2 @ WEIGHTS

    shift = minimize_scalar(loss, bounds=(-0.1, 0.1), method="bounded").x
    row = chart.monitor(new).table.iloc[0]
    assert [row["shift"], row["amplitude"]] == pytest.approx([shift, amplitude_at(shift)], abs=1e-4)


def test_the_options_survive_a_save(tmp_path):
    new = draw(12, random_state=1).data
    options = {"metric": "lq", "exponent": 3, "deformations": True, "moving_parameters": "fitted"}
    chart = spc.FrechetEWMAChart(**options, fixed=["shift", "scale"], enrich=True, enrich_every=5)
    whole = chart.fit(draw(30).data).monitor(new).table
    assert "amplitude_deviance" in whole and "phase_deviance" not in whole
    first = chart.update(new[:7]).table
    chart.save(tmp_path / "chart.spc")
    rest = spc.load(tmp_path / "chart.spc").update(new[7:]).table
    pd.testing.assert_frame_equal(pd.concat([first, rest]), whole, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exponent": 1}, "needs metric='lq'"),
        ({"metric": "lq", "exponent": 0.5}, "exponent"),
        ({"model": "l2", "deformations": True}, "needs model="),
        ({"model": "elastic", "moving_parameters": "fitted"}, "needs model="),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, message):
    with pytest.raises(spc.DataError, match=message):
        spc.FrechetEWMAChart(**options)
