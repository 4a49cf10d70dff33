"""The distribution of the simulated profiles: means, variances and eigenfunctions (Capezza et al. 2023, S1)."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array

_MESH = np.linspace(0, 1, 500)
N_COMPONENTS = 50
N_PREDICTIVE = 10  # the leading components, on which both responses depend
_RESOLVED_EIGENVALUE = 1e-8

# Correlation by distance for X1 (and Y), X2 and X3. The signs of the leading eigenfunctions at t = 0 are
# part of the model, since they decide how the variables are correlated with each other.
_CORRELATIONS: list[tuple[Callable[[Array], Array], str]] = [
    (lambda distance: scipy.special.j0(4 * distance), "+--+++-+--"),
    (lambda distance: np.exp(-(distance**2)), "---+++-+--"),
    (lambda distance: np.exp(-np.sqrt(distance)), "---++--+--"),
]
_JOINT_SIGNS = "+-++++-++-"

NOISE_SD = {"X1": 0.3, "X2": 0.05, "X3": 0.3, "Y": 0.3}


class Components(NamedTuple):
    """The eigenvalues and eigenfunctions of a kernel."""

    variances: Array  # [component]
    functions: Array  # [mesh point, component], with a leading axis of variables for the covariates


def moments(t: Array) -> dict[str, tuple[Array, Array]]:
    """Each variable's mean, and the variance by which its standardized curves are scaled."""

    def bumps(centres: list[float], widths: list[float]) -> Array:
        z = (t[:, None] - centres) / widths
        return (np.exp(-(z**2) / 2) / widths).sum(axis=1) / np.sqrt(2 * np.pi)

    x1_mean_bumps = bumps(
        [0.075, 0.1, 0.25, 0.35, 0.5, 0.65, 0.85, 0.9, 0.95],
        [0.05, 0.03, 0.05, 0.05, 0.1, 0.05, 0.1, 0.04, 0.035],
    )
    x1_variance_bumps = bumps(
        [0.075, 0.1, 0.125, 0.15, 0.4, 0.65, 0.85, 0.9, 0.925],
        [0.05, 0.06, 0.075, 0.075, 0.075, 0.075, 0.045, 0.045, 0.04],
    )
    x3_bumps = bumps(
        [0.075, 0.1, 0.15, 0.225, 0.4, 0.525, 0.55, 0.6, 0.625, 0.65, 0.85, 0.9, 0.925],
        [0.05, 0.06, 0.05, 0.04, 0.05, 0.035, 0.045, 0.045, 0.04, 0.03, 0.015, 0.01, 0.015],
    )
    return {
        "X1": (-20 * t**2 + 20 * t + 20 + 0.05 * x1_mean_bumps, 1 + 0.1 * x1_variance_bumps),
        "X2": (4 * t, 1 + 0.02 * t),
        "X3": (-10 * t**2 + 14 * t - 8 + 0.05 * x3_bumps, -40 * t**2 + 150 * t + 30 + 2 * x3_bumps),
        "Y": (30 * t, 1 + 8 * t),
    }


def interpolate(functions: Array, t: Array) -> Array:
    """Functions on the mesh, as array[component, point] at `t`."""
    return np.array([np.interp(t, _MESH, function) for function in functions.T])


def _flips(starts: Array, signs: str) -> Array:
    """The factors that give `starts` these signs, and a plus where the signs run out."""
    wanted = np.array([sign == "+" for sign in signs.ljust(len(starts), "+")])
    return np.where((starts > 0) == wanted, 1.0, -1.0)


@cache
def _own_components(covariate: int) -> Components:
    """The leading eigenpairs of one covariate's correlation function."""
    correlation, signs = _CORRELATIONS[covariate]
    values, vectors = np.linalg.eigh(scipy.linalg.toeplitz(correlation(_MESH)) / len(_MESH))
    values = values[::-1][:N_COMPONENTS]
    vectors = vectors[:, ::-1][:, :N_COMPONENTS]
    # A smooth kernel's eigenvalues soon sink into rounding error, where every LAPACK returns other
    # vectors. The true ones are by then close to Legendre polynomials, so those complete the basis.
    polynomials = np.polynomial.legendre.legvander(2 * _MESH - 1, N_COMPONENTS - 1)
    basis = np.linalg.qr(np.where(values > _RESOLVED_EIGENVALUE, vectors, polynomials)).Q
    return Components(np.maximum(values, 0), basis * _flips(basis[0], signs) * np.sqrt(len(_MESH)))


@cache
def covariate_components() -> Components:
    """The leading eigenpairs of the three covariates' joint kernel.

    That kernel ties a covariate's k-th eigenfunction only to the k-th of the others, with a third of their
    mean eigenvalue as the covariance. It therefore splits into one 3 by 3 problem for each k.
    """
    own = [_own_components(covariate) for covariate in range(3)]
    own_variances = np.column_stack([each.variances for each in own])
    covariances = own_variances.mean(axis=1) / 3
    blocks = np.where(np.eye(3, dtype=bool), own_variances[:, None, :], covariances[:, None, None])
    values, weights = np.linalg.eigh(blocks)
    k, root = np.unravel_index(np.argsort(-values, axis=None)[:N_COMPONENTS], values.shape)
    functions = np.array([each.functions[:, k] * weights[k, p, root] for p, each in enumerate(own)])
    return Components(values[k, root], functions * _flips(functions[0, 0], _JOINT_SIGNS))


def response_components() -> Components:
    """The leading eigenpairs of Y's correlation function, which is also X1's."""
    variances, functions = _own_components(0)
    return Components(variances[:N_PREDICTIVE], functions[:, :N_PREDICTIVE])


def functional_slopes(r2: float) -> Array:
    """The slopes of Y's scores on the covariates', so that the share explained averages `r2` over t."""
    variances = covariate_components().variances[:N_PREDICTIVE]
    response = response_components()
    squares = response.functions**2
    exact_slopes = np.sqrt(response.variances / variances)  # these would explain everything

    def slopes(shrinkage: float) -> Array:
        return np.maximum(exact_slopes - shrinkage, 0)

    def excess(shrinkage: float) -> float:
        explained, total = (squares @ (slopes(each) ** 2 * variances) for each in (shrinkage, 0))
        return float(np.mean(explained / total)) - r2

    from scipy import optimize

    return slopes(optimize.brentq(excess, 0, 1))
