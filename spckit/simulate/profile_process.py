"""Simulated profiles: three functional covariates, a functional response and a scalar response.

The process is that of Capezza et al. (2023), "funcharts: control charts for multivariate functional data
in R", section 3.1 and supplement S1. The distribution is theirs; the random stream is not.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, unknown
from spckit.data.curves import Curves
from spckit.data.faults import plant
from spckit.simulate.arguments import check_profile_options, is_number
from spckit.simulate.profile_model import (
    N_COMPONENTS,
    N_PREDICTIVE,
    NOISE_SD,
    covariate_components,
    functional_slopes,
    interpolate,
    moments,
    response_components,
)
from spckit.simulate.simulation import Simulation

Shifts = Mapping[str, tuple[str, float]]

# The coefficients of t² and t, and the constant.
_SHIFT_POLYNOMIALS = {"A": (1, 0, 0), "B": (0, 1, 0), "C": (0, 0, 1), "D": (1, 1, 0)}


class Example(NamedTuple):
    """Curves to fit a chart, to set its limits and to monitor, with the truth about the last."""

    train: Curves
    tuning: Curves
    new: Curves
    truth: pd.DataFrame


def profiles(
    n: int = 1000,
    *,
    r2: float = 0.97,
    shifts: Shifts | None = None,
    y_shift: float = 0.0,
    n_points: int = 150,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """`n` observations of the curves X1, X2, X3 and Y at `n_points` points of [0, 1], and of the scalar y.

    `r2` is the share of either response's variance that the covariates explain. `shifts` gives a variable
    a type and a size d, and adds to its mean d t² (A), d t (B), d (C) or d (t² + t) (D). A covariate's
    shift does not pass into the responses. `y_shift` is added to y, whose variance is 1.

    The truth has the columns `shifted` and `y_expected`, which is y, shift included, without its noise.

    Args:
        n: The number of observations.
        r2: The share of variance explained.
        shifts: The type and size of each variable's shift, such as {"X1": ("A", 20)}.
        y_shift: The shift of the scalar response.
        n_points: The number of readings of each curve.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as Curves with the scalar y, and the `truth`, with one row an observation.

    >>> curves, truth = profiles(20, shifts={"X3": ("A", 20)})
    >>> curves.values.shape, bool(truth["shifted"].all())
    ((20, 150, 4), True)
    """
    shifts = {} if shifts is None else shifts
    check_profile_options(n, r2, y_shift, n_points)
    _check_shifts(shifts)
    t = np.linspace(0, 1, n_points)
    rng = np.random.default_rng(random_state)
    covariates = covariate_components()
    response = response_components()

    scores = rng.normal(size=(n, N_COMPONENTS)) * np.sqrt(covariates.variances)
    predictive = scores[:, :N_PREDICTIVE]
    predictive_variances = covariates.variances[:N_PREDICTIVE]
    slopes = functional_slopes(r2)
    unexplained = np.maximum(response.variances - slopes**2 * predictive_variances, 0)
    response_scores = slopes * predictive + rng.normal(size=predictive.shape) * np.sqrt(unexplained)
    y_expected = y_shift + np.sqrt(r2 / predictive_variances.sum()) * predictive.sum(axis=1)
    y = y_expected + rng.normal(scale=np.sqrt(1 - r2), size=n)

    standardized = [scores @ interpolate(functions, t) for functions in covariates.functions]
    standardized.append(response_scores @ interpolate(response.functions, t))
    values = {}
    for (name, (mean, variance)), curves in zip(moments(t).items(), standardized, strict=True):
        noise = rng.normal(scale=NOISE_SD[name], size=curves.shape)
        values[name] = mean + np.sqrt(variance) * curves + noise

    data = Curves.from_arrays(values, t=t, scalars=pd.DataFrame({"y": y}))
    for name, (kind, size) in shifts.items():
        data = plant(data, name, "step", size * np.polyval(_SHIFT_POLYNOMIALS[kind], t))
    shifted = bool(y_shift) or any(size for _, size in shifts.values())
    return Simulation(data, pd.DataFrame({"shifted": shifted, "y_expected": y_expected}, index=data.ids))


def profiles_example(*, random_state: int | np.random.Generator = 0) -> Example:
    """The paper's example: 1000 training curves, 1000 tuning curves and three groups of 20 new ones.

    Args:
        random_state: A seed, or a numpy generator.

    Returns:
        The training, tuning and new curves.

    >>> profiles_example().truth["group"].value_counts(sort=False).to_dict()
    {'in control': 20, 'moderate': 20, 'severe': 20}
    """
    rng = np.random.default_rng(random_state)
    train = profiles(random_state=rng).data
    tuning = profiles(random_state=rng).data
    groups = {
        "in control": profiles(20, random_state=rng),
        "moderate": profiles(20, shifts={"X3": ("A", 20), "Y": ("D", 0.5)}, y_shift=1, random_state=rng),
        "severe": profiles(20, shifts={"X3": ("A", 40), "Y": ("D", 1.5)}, y_shift=2, random_state=rng),
    }
    values = np.concatenate([group.data.values for group in groups.values()])
    new = Curves.from_arrays(
        {name: values[:, :, k] for k, name in enumerate(train.variables)},
        t=np.linspace(0, 1, values.shape[1]),
        scalars=pd.concat([group.data.scalars for group in groups.values()], ignore_index=True),
    )
    truth = pd.concat([group.truth.assign(group=name) for name, group in groups.items()])
    return Example(train, tuning, new, truth.set_axis(new.ids))


def _check_shifts(shifts: Shifts) -> None:
    usage = "Give a type and a finite size for each variable, as in shifts={'X3': ('A', 20)}."
    if not isinstance(shifts, Mapping):
        raise DataError(f"shifts cannot be {shifts!r}. {usage}")
    for name, shift in shifts.items():
        if name == "y":
            raise DataError("Shift the scalar response y with y_shift. The functional response is 'Y'.")
        if name not in NOISE_SD:
            raise unknown("variable", name, NOISE_SD)
        if not (isinstance(shift, tuple | list) and len(shift) == 2 and is_number(shift[1])):
            raise DataError(f"The shift of {name} cannot be {shift!r}. {usage}")
        if str(shift[0]) not in _SHIFT_POLYNOMIALS:
            raise unknown("shift type", shift[0], _SHIFT_POLYNOMIALS)
