"""Simulated two-peak curves that vary in level, amplitude, timing and pace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import conform_all, option
from spckit.charts.profiles.frechet.display import step_control
from spckit.charts.profiles.frechet.registration import IDENTITY, PARAMETERS
from spckit.data.curves import Curves
from spckit.simulate.simulation import Simulation, with_controls


@dataclass(frozen=True)
class _Design:
    n: int = option(least=1)
    n_points: int = option(least=2)
    start: int = option(least=0)
    noise: float = option(least=0)
    sd: Sequence[float] = option(least=0)
    steps: Sequence[float] = option()


def two_peaks(t: ArrayLike) -> Array:
    """The template of `deformed_curves`: peaks of 1 and 0.7 at t = 0.33 and 0.67, of widths 0.05 and 0.07.

    Args:
        t: Positions along the curve.

    Returns:
        The template's height at each.
    """
    x = np.asarray(t, dtype=float)
    return np.exp(-(((x - 0.33) / 0.05) ** 2) / 2) + 0.7 * np.exp(-(((x - 0.67) / 0.07) ** 2) / 2)


@with_controls(lambda settings: [step_control(name, settings[name]) for name in PARAMETERS], n=80, start=30)
def deformed_curves(
    n: int = 200,
    *,
    level: float = 0.0,
    amplitude: float = 0.0,
    shift: float = 0.0,
    scale: float = 0.0,
    start: int = 0,
    sd: Sequence[float] = (0.1, 0.15, 0.04, 0.03),
    autocorrelation: float = 0.0,
    noise: float = 0.03,
    n_points: int = 48,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """`n` curves "x" on [0, 1]: level + amplitude × two_peaks((t − shift) / scale), plus noise.

    Level, shift and the logarithms of amplitude and scale are normal, with the standard deviations `sd`
    and a first-order `autocorrelation`. The arguments of those names are steps from position `start` on,
    in standard deviations. The truth has each curve's four parameters. They are those of
    `FrechetEWMAChart(pivot="zero")`: a step in amplitude also raises the curves' mean, the default's level.

    Args:
        n: The number of curves.
        level: The step in level.
        amplitude: The step in the logarithm of the amplitude.
        shift: The step in the shift along t.
        scale: The step in the logarithm of the scale of t.
        start: The position of the first shifted curve.
        sd: The standard deviations of level, amplitude, shift and scale, in that order.
        autocorrelation: Of each parameter, from one curve to the next.
        noise: The standard deviation of a reading's error.
        n_points: The number of readings of each curve.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as Curves, and the `truth`, with one row an observation.

    >>> deformed_curves(3, sd=(0, 0, 0.04, 0)).truth["amplitude"].tolist()
    [1.0, 1.0, 1.0]
    """
    steps = [level, amplitude, shift, scale]
    conform_all(_Design(n, n_points, start, noise, sd, steps))
    if len(sd) != len(PARAMETERS) or not -1 < autocorrelation < 1:
        raise DataError("sd needs four values, and autocorrelation must lie between -1 and 1.")
    rng = np.random.default_rng(random_state)
    t = np.linspace(0, 1, n_points)
    z = rng.normal(size=(n, 4))
    for row in range(1, n if autocorrelation else 0):
        z[row] = autocorrelation * z[row - 1] + np.sqrt(1 - autocorrelation**2) * z[row]
    z[start:] += steps
    parameters = np.where(IDENTITY == 1, np.exp(z * sd), z * sd)
    base, height, delay, pace = parameters.T[..., None]
    values = base + height * two_peaks((t - delay) / pace) + rng.normal(scale=noise, size=(n, n_points))
    data = Curves.from_arrays({"x": values}, t=t)
    truth = pd.DataFrame(parameters, data.ids, PARAMETERS)
    return Simulation(data, truth.assign(shifted=(np.arange(n) >= start) & any(steps)))
