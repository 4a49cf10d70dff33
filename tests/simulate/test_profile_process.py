"""The profile simulator against the check values of funcharts' generator, and against its own theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from spckit.base.errors import DataError
from spckit.simulate import profile_model as model
from spckit.simulate.profile_process import profiles, profiles_example

N = 20_000
T = np.linspace(0, 1, 11)


@pytest.fixture(scope="module")
def large():
    return profiles(N, n_points=len(T))


def test_eigenvalues_match_the_reference():
    joint = [1.16585, 0.52009, 0.41109, 0.36506, 0.14513, 0.06385, 0.04879, 0.03531, 0.03145, 0.02171]
    assert_allclose(model.covariate_components().variances[:10], joint, atol=5e-6, rtol=0)
    response = [0.58400, 0.37123, 0.04342, 0.00133]
    assert_allclose(model.response_components().variances[:4], response, atol=5e-6, rtol=0)


def test_functional_slopes_match_the_reference():
    expected = [0.6971, 0.8342, 0.3143, 0.0497, 0.0014, 0, 0, 0, 0, 0]
    # The reference finds its constant to about 1e-4, and the values are rounded to four places.
    assert_allclose(model.functional_slopes(0.97), expected, atol=1.5e-4, rtol=0)


@pytest.mark.parametrize(("r2", "slope"), [(0.97, 0.587709), (0.86, 0.5533828), (0.74, 0.5133249)])
def test_scalar_slope_matches_the_paper(r2, slope):
    variances = model.covariate_components().variances[:10]
    scores = np.random.default_rng(3).normal(size=(5, 50))[:, :10] * np.sqrt(variances)
    truth = profiles(5, r2=r2, random_state=3).truth
    assert_allclose(truth["y_expected"] / scores.sum(axis=1), slope, atol=5e-7, rtol=0)


def test_components_are_orthonormal_eigenfunctions_of_the_whole_joint_kernel():
    mesh = np.linspace(0, 1, 500)
    distance = np.abs(mesh[:, None] - mesh)
    diagonal = [special.j0(4 * distance), np.exp(-(distance**2)), np.exp(-np.sqrt(distance))]
    own = [model._own_components(p) for p in range(3)]
    shared = np.mean([each.variances for each in own], axis=0) / 3
    blocks = [[first.functions * shared @ second.functions.T for second in own] for first in own]
    for p in range(3):
        blocks[p][p] = diagonal[p]
    variances, functions = model.covariate_components()
    stacked = functions.reshape(1500, 50)
    assert_allclose(np.block(blocks) @ stacked / 500, stacked * variances, atol=1e-8)
    assert_allclose(stacked.T @ stacked / 500, np.eye(50), atol=1e-10)
    assert_array_equal(np.sign(stacked[0, :10]), [1, -1, 1, 1, 1, 1, -1, 1, 1, -1])


def test_another_eigensolver_gives_the_same_curves(monkeypatch):
    expected = profiles(5).data.values
    solve = np.linalg.eigh

    def with_other_rounding_and_signs(matrix):
        order = np.random.default_rng(1).permutation(matrix.shape[-1])
        values, vectors = solve(matrix[..., order, :][..., order])
        return values, -vectors[..., np.argsort(order), :]

    monkeypatch.setattr(np.linalg, "eigh", with_other_rounding_and_signs)
    for name in ["_own_components", "covariate_components"]:
        monkeypatch.setattr(model, name, getattr(model, name).__wrapped__)  # past the cache
    monkeypatch.setattr("spckit.simulate.profile_process.covariate_components", model.covariate_components)
    assert_allclose(profiles(5).data.values, expected, atol=1e-6, rtol=0)


def test_means_and_variances(large):
    moments = model.moments(T)
    shares = [f**2 @ model.covariate_components().variances for f in model.covariate_components().functions]
    for k, (name, noise) in enumerate({"X1": 0.3, "X2": 0.05, "X3": 0.3, "Y": 0.3}.items()):
        mean, scale = moments[name]
        # Fifty components hold only part of the rough X3, while ten hold all of Y.
        share = 1 if name == "Y" else np.interp(T, np.linspace(0, 1, 500), shares[k])
        variance = scale * share + noise**2
        values = large.data.values[:, :, k]
        assert np.all(np.abs(values.mean(axis=0) - mean) < 4 * np.sqrt(variance / N))
        assert_allclose(values.var(axis=0), variance, rtol=4 * np.sqrt(2 / N))


@pytest.mark.parametrize("r2", [0, 0.5, 0.97])
def test_the_covariates_explain_the_share_r2_of_the_scalar(r2):
    data, truth = profiles(N, r2=r2, n_points=2)
    y = data.scalars["y"]
    assert y.var() == pytest.approx(1, rel=4 * np.sqrt(2 / N))
    assert (y - truth["y_expected"]).var() == pytest.approx(1 - r2, rel=4 * np.sqrt(2 / N))


def test_the_functional_response_follows_the_covariates(large):
    covariates, response = model.covariate_components(), model.response_components()
    weights = model.functional_slopes(0.97) * covariates.variances[:10]
    moments = model.moments(T)
    scale = np.sqrt(moments["X2"][1][-1] * moments["Y"][1][0])
    expected = scale * np.sum(covariates.functions[1, -1, :10] * weights * response.functions[0])
    observed = np.cov(large.data.values[:, -1, 1], large.data.values[:, 0, 3])
    error = np.sqrt((observed[0, 0] * observed[1, 1] + expected**2) / N)
    assert abs(observed[0, 1] - expected) < 4 * error < abs(expected)


@pytest.mark.parametrize(("kind", "shape"), [("A", T**2), ("B", T), ("C", T**0), ("D", T**2 + T)])
def test_a_shift_moves_its_variable_and_nothing_else(kind, shape):
    plain, shifted = (profiles(3, n_points=len(T), shifts={"X3": (kind, size)}) for size in (0, 20))
    expected = np.zeros((3, len(T), 4))
    expected[:, :, 2] = 20 * shape
    assert_allclose(shifted.data.values - plain.data.values, expected, atol=1e-12)
    assert shifted.data.scalars.equals(plain.data.scalars)
    assert shifted.truth["shifted"].all()
    assert not plain.truth["shifted"].any()


def test_a_scalar_shift_moves_only_the_scalar():
    plain, shifted = profiles(3), profiles(3, y_shift=2)
    assert_array_equal(shifted.data.values, plain.data.values)
    assert_allclose(shifted.data.scalars["y"] - plain.data.scalars["y"], 2)
    assert_allclose(shifted.truth["y_expected"] - plain.truth["y_expected"], 2)
    assert shifted.truth["shifted"].all()


def test_the_seed_decides_the_curves():
    first = profiles(3, random_state=1).data.values
    assert_array_equal(profiles(3, random_state=np.random.default_rng(1)).data.values, first)
    assert not np.allclose(profiles(3, random_state=2).data.values, first)


def test_the_example_of_the_paper():
    train, tuning, new, truth = profiles_example()
    assert [len(train), len(tuning), len(new)] == [1000, 1000, 60]
    assert not np.allclose(train.values, tuning.values)
    assert list(new.variables) == ["X1", "X2", "X3", "Y"]
    assert list(truth.index) == list(new.ids) == list(range(60))
    assert list(truth["group"]) == ["in control"] * 20 + ["moderate"] * 20 + ["severe"] * 20
    assert list(truth["shifted"]) == [False] * 20 + [True] * 40
    for observed, reference, sizes in [
        (new.values[:, -1, 2], train.values[:, -1, 2], [0, 20, 40]),
        (new.scalars["y"].to_numpy(), train.scalars["y"], [0, 1, 2]),
    ]:
        means = observed.reshape(3, 20).mean(axis=1)
        assert_allclose(means - reference.mean(), sizes, atol=4 * reference.std() / np.sqrt(20))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "n must be a whole number"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"n_points": 1}, "n_points must be"),
        ({"r2": 97}, "below 1"),
        ({"r2": np.nan}, "below 1"),
        ({"y_shift": np.inf}, "finite"),
        ({"shifts": ("A", 20)}, "a type and a finite size"),
        ({"shifts": {"X3": 20}}, "a type and a finite size"),
        ({"shifts": {"X3": (20, "A")}}, "a type and a finite size"),
        ({"shifts": {"x3": ("A", 20)}}, "Did you mean 'X3'"),
        ({"shifts": {"y": ("C", 1)}}, "y_shift"),
        ({"shifts": {"X3": ("E", 20)}}, "no shift type 'E'"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(DataError, match=message):
        profiles(**options)
