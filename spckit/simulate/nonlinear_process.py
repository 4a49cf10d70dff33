"""A scalar response that depends nonlinearly on one curve (Sposito 2024, section 4.3)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, unknown
from spckit.data.curves import Curves
from spckit.data.faults import plant
from spckit.simulate.arguments import check_profile_options, is_number
from spckit.simulate.profile_model import (
    NOISE_SD,
    interpolate,
    moments,
    response_components,
)
from spckit.simulate.simulation import Simulation

_LINKS: dict[str, Callable[[Array], Array]] = {
    "A": lambda index: index,
    "B": np.exp,
    "C": np.abs,
    "D": lambda index: np.log(np.abs(index) + 2),
    "E": np.square,
}


def nonlinear_profiles(
    n: int = 1000,
    *,
    scenario: str = "C",
    y_shift: float = 0.0,
    x_shift: float = 0.0,
    r2: float = 0.97,
    noise: float = 0.1,
    n_points: int = 150,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """`n` observations of a curve X at `n_points` points of [0, 1], and of the scalar y = G(u) + error.

    u is standard normal, and an integral of X explains the share `r2` of its variance. G is u (scenario A),
    exp u (B), |u| (C), log(|u| + 2) (D) or u² (E). The error has the standard deviation `noise`.
    `y_shift` is added to y, in standard deviations of y. `x_shift` is added to X, and does not pass into y.

    The truth has the columns `shifted`, `index` (the integral) and `y_expected`, the mean of y given the index.

    Args:
        n: The number of observations.
        scenario: The letter of G.
        y_shift: The shift of the response.
        x_shift: The shift of the curve.
        r2: The share of the variance of u that X explains.
        noise: The standard deviation of the error of y.
        n_points: The number of readings of each curve.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as Curves with the scalar y, and the `truth`, with one row an observation.

    >>> curves, truth = nonlinear_profiles(20, scenario="B", y_shift=0.5)
    >>> curves.variables, list(curves.scalars), bool(truth["shifted"].all())
    (['X'], ['y'], True)
    """
    check_profile_options(n, r2, y_shift, n_points)
    if str(scenario) not in _LINKS:
        raise unknown("scenario", scenario, _LINKS)
    if not is_number(x_shift):
        raise DataError(f"x_shift must be a finite number, not {x_shift!r}.")
    if not (is_number(noise) and noise >= 0):
        raise DataError(f"noise is a standard deviation: it must be 0 or more, not {noise!r}.")
    link = _LINKS[scenario]
    t = np.linspace(0, 1, n_points)
    rng = np.random.default_rng(random_state)

    # X has the mean, variance and Bessel correlation of X1 in `profiles`.
    variances, functions = response_components()
    mean, variance = moments(t)["X1"]
    scores = rng.normal(size=(n, len(variances))) * np.sqrt(variances)
    x = mean + np.sqrt(variance) * (scores @ interpolate(functions, t))
    x += rng.normal(scale=NOISE_SD["X1"], size=x.shape)

    index = np.sqrt(r2 / variances.sum()) * scores.sum(axis=1)
    unexplained = np.sqrt(1 - r2)
    link_variance = _normal_mean(lambda z: link(z) ** 2) - _normal_mean(link) ** 2
    shift = y_shift * np.sqrt(link_variance + noise**2)
    y = link(index + rng.normal(scale=unexplained, size=n)) + rng.normal(scale=noise, size=n)
    y_expected = _normal_mean(lambda z: link(index[:, None] + unexplained * z)) + shift

    data = Curves.from_arrays({"X": x}, t=t, scalars=pd.DataFrame({"y": y}))
    data = plant(plant(data, "X", "step", x_shift), "y", "step", shift)
    truth = {"shifted": bool(y_shift or x_shift), "index": index, "y_expected": y_expected}
    return Simulation(data, pd.DataFrame(truth, index=data.ids))


def _normal_mean(function: Callable[[Array], Array]) -> Array:
    """The mean of a function of a standard normal. Equal steps cope with the kink of |u|; Gauss's rule does not."""
    z = np.linspace(-7, 7, 200)
    density = np.exp(-(z**2) / 2)
    return function(z) @ (density / density.sum())
