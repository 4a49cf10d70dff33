import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spckit as spc

T = np.linspace(0, 2, 41)


def noisy(n=6, t=T):
    noise = np.random.default_rng(0).normal(scale=0.1, size=(n, len(t)))
    return np.sin(3 * t) + noise


def test_agrees_with_scikit_fda():
    from skfda.misc.operators import LinearDifferentialOperator
    from skfda.misc.regularization import L2Regularization
    from skfda.preprocessing.smoothing import BasisSmoother
    from skfda.representation.basis import BSplineBasis

    curves = spc.Curves.from_arrays({"x": noisy()}, t=T)
    theirs = BasisSmoother(
        BSplineBasis((0, 2), n_basis=15),
        smoothing_parameter=0.01,
        regularization=L2Regularization(LinearDifferentialOperator(2)),
        return_basis=True,
    ).fit_transform(curves.to_skfda())
    ours = curves.smooth(n_basis=15, penalty=0.01)
    np.testing.assert_allclose(ours.coefficients[:, 0], theirs.coefficients, atol=1e-9)
    np.testing.assert_allclose(ours.to_skfda()(T), theirs(T), atol=1e-9)


def test_derivatives_of_a_cubic_are_exact():
    smooth = spc.Curves.from_arrays({"x": T**3 - T}, t=T).smooth(n_basis=8, penalty=0)
    for order, truth in enumerate([T**3 - T, 3 * T**2 - 1, 6 * T]):
        np.testing.assert_allclose(smooth(T, derivative=order)[0, :, 0], truth, atol=1e-8)
    slope = smooth.derivative()
    assert slope.variables == ["x'"]
    np.testing.assert_allclose(slope.values[0, :, 0], 3 * slope.t**2 - 1, atol=1e-8)
    assert np.isnan(smooth([-0.1, 2.1])).all()


@given(st.floats(1e-3, 1e5), st.floats(-100, 100), st.sampled_from([7, 24, 41]))
def test_the_units_of_t_do_not_matter(factor, origin, points):
    t = np.linspace(0, 2, points)
    plain = spc.Curves.from_arrays({"x": noisy(t=t)}, t=t).smooth()
    other = spc.Curves.from_arrays({"x": noisy(t=t)}, t=factor * (t + origin)).smooth()
    np.testing.assert_allclose(other.coefficients, plain.coefficients, atol=1e-6)


def test_a_gap_is_the_same_as_never_having_the_points():
    values = noisy()
    values[2, 10:14] = np.nan
    read = ~np.isnan(values[2])
    alone = spc.Curves.from_arrays({"x": values[2, read]}, t=T[read]).smooth()
    np.testing.assert_allclose(spc.Curves.from_arrays({"x": values}, t=T).smooth()[2](T), alone(T))


def test_gcv_recovers_the_signal_better_than_either_extreme():
    curves = spc.Curves.from_arrays({"x": noisy(50)}, t=T)
    errors = [np.std(curves.smooth(penalty=p)(T)[..., 0] - np.sin(3 * T)) for p in (None, 1e-10, 10)]
    assert errors[0] < 0.7 * min(errors[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_basis": 3}, "n_basis must be at least 4"),
        ({"penalty": -1}, "penalty must be at least 0"),
        ({"penalty": "lots"}, "penalty must be"),
        ({"penalty": 0, "n_basis": 50}, "penalty of 0 needs"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(spc.DataError, match=message):
        spc.Curves.from_arrays({"x": noisy()}, t=T).smooth(**options)


@pytest.mark.parametrize("penalty", [None, 1e-4, 1e12])
def test_a_curve_with_many_splines_is_smoothed_alike_alone_and_among_others(penalty):
    # A few curves on a grid are solved as a band and many by diagonalising, so each checks the other.
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(size=120))
    values = 1000 + 50 * t + np.sin(np.arange(12)[:, None] ** 2 * t) + rng.normal(scale=0.1, size=(12, 120))
    values[:, 40:60] = np.nan
    curves = spc.Curves.from_arrays({"x": values}, t=t)
    together = curves.smooth(n_basis=80, penalty=penalty)
    assert penalty or len(np.unique(together.penalties)) > 3
    for row in range(12):
        alone = curves[[row]].smooth(n_basis=80, penalty=penalty)
        assert alone.penalties == together.penalties[row]
        np.testing.assert_allclose(alone.coefficients[0], together.coefficients[row], rtol=1e-9)


def test_a_high_level_does_not_change_the_choice_of_penalty():
    values = noisy(50)
    plain = spc.Curves.from_arrays({"x": values}, t=T).smooth(n_basis=15)
    raised = spc.Curves.from_arrays({"x": values + 1e7}, t=T).smooth(n_basis=15)
    np.testing.assert_array_equal(raised.penalties, plain.penalties)
