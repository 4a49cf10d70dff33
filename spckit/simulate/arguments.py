"""Checks of the arguments that several simulators take."""

from numbers import Integral, Real

import numpy as np

from spckit.base.errors import DataError


def is_number(value: object) -> bool:
    """Whether a value is a finite real number."""
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


def check_profile_options(n: int, r2: float, y_shift: float, n_points: int) -> None:
    """Refuse impossible values of the options that both simulators of profiles have."""
    for name, value, least in [("n", n, 1), ("n_points", n_points, 2)]:
        if not isinstance(value, Integral) or value < least:
            raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if not (is_number(r2) and 0 <= r2 < 1):
        raise DataError(f"r2 is a share of variance: it must be at least 0 and below 1, not {r2!r}.")
    if not is_number(y_shift):
        raise DataError(f"y_shift must be a finite number, not {y_shift!r}.")
