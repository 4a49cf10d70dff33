"""Simulated streams, normal and binomial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import conform_all, option
from spckit.data.faults import plant
from spckit.data.streams import Streams
from spckit.display.controls import Control
from spckit.simulate.simulation import Simulation, with_controls


@dataclass(frozen=True)
class _Design:
    n: int = option(least=1)
    n_streams: int = option(least=1)
    subgroup: int = option(least=1)
    shifted: Sequence[int] = option(least=1)
    shift: float = option()
    start: int = option(least=0)
    sigmas: Sequence[float] = option((), least=0)
    common: Literal["sample", "reading"] = "sample"

    def shifts(self) -> Array:
        """The shift of every sample and stream."""
        conform_all(self)
        if max(self.shifted, default=0) > self.n_streams:
            raise DataError(f"shifted counts streams from 1 to {self.n_streams}; it has {max(self.shifted)}.")
        moved = np.isin(np.arange(self.n_streams) + 1, self.shifted)
        return self.shift * np.outer(np.arange(self.n) >= self.start, moved)


def _simulation(data: Streams, shifts: Array) -> Simulation:
    return Simulation(data, pd.DataFrame(shifts, data.ids, data.names).assign(shifted=shifts.any(axis=1)))


def _controls(settings: dict[str, Any]) -> list[Control]:
    sizes = sorted({*np.arange(-3, 3.1, 0.5).tolist(), settings["shift"]})
    choices = {str(n + 1): {"shifted": [n + 1]} for n in range(settings["n_streams"])}
    return [
        Control("streams that shift", choices, ",".join(map(str, settings["shifted"])), several=True),
        Control.of("shift", {f"{size:g} σ": {"shift": size} for size in sizes}, f"{settings['shift']:g} σ"),
    ]


@with_controls(_controls, n=120, start=60, shift=1.0)
def streams(
    n: int = 100,
    *,
    n_streams: int = 6,
    subgroup: int = 5,
    mu: float = 0.0,
    sigma_a: float = 1.0,
    sigma_e: float = 1.0,
    common: Literal["sample", "reading"] = "sample",
    shifted: Sequence[int] = (1,),
    shift: float = 0.0,
    start: int = 0,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """`n` subgroups of readings mu + A + e, where A is common to the streams and e is each reading's own.

    A is drawn once a `"sample"` or once a `"reading"`. From position `start`, the streams numbered in
    `shifted` (from 1) move by `shift` times `sigma_e`. The truth has each stream's shift.

    Args:
        n: The number of subgroups.
        n_streams: The number of streams.
        subgroup: The readings of each stream in a subgroup.
        mu: The mean, in control.
        sigma_a: The standard deviation of A.
        sigma_e: The standard deviation of e.
        common: How often A is drawn.
        shifted: The streams that move, numbered from 1.
        shift: How far they move.
        start: The position of the first shifted subgroup.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as Streams, and the `truth`, with one row an observation.

    >>> data, truth = streams(4, shifted=[2], shift=1.5, start=3)
    >>> data.values.shape, truth["stream 2"].tolist()
    ((4, 6, 5), [0.0, 0.0, 0.0, 1.5])
    """
    shifts = _Design(n, n_streams, subgroup, shifted, shift, start, (sigma_a, sigma_e), common).shifts()
    rng = np.random.default_rng(random_state)
    values = rng.normal(mu, sigma_e, (n, n_streams, subgroup))
    values += rng.normal(0, sigma_a, (n, 1, subgroup if common == "reading" else 1))
    data = Streams.from_array(values)
    for stream in np.flatnonzero(shifts.any(axis=0)):
        data = plant(data, data.names[stream], "step", sigma_e * shift, start=start)
    return _simulation(data, shifts)


@with_controls(_controls, n=120, start=60, shift=1.0)
def binomial_streams(
    n: int = 100,
    *,
    n_streams: int = 6,
    trials: int = 30,
    p: float = 0.52,
    shifted: Sequence[int] = (1,),
    shift: float = 0.0,
    start: int = 0,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """`n` subgroups of `trials` readings that are 1 with probability `p`, and otherwise 0.

    `shifted` and `start` are as for `streams`; `shift` is in units of √(p(1 − p)/trials).

    Args:
        n: The number of subgroups.
        n_streams: The number of streams.
        trials: The readings of each stream in a subgroup.
        p: The probability of a 1, in control.
        shifted: The streams that move, numbered from 1.
        shift: The change in their probability.
        start: The position of the first shifted subgroup.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as Streams, and the `truth`, with one row an observation.
    """
    shifts = _Design(n, n_streams, trials, shifted, shift, start).shifts()
    chances = p + shifts * np.sqrt(abs(p * (1 - p)) / trials)
    if not (0 < p < 1 and chances.min() >= 0 and chances.max() <= 1):
        raise DataError(f"p must lie between 0 and 1, also after the shift; p={p} and shift={shift} do not.")
    draws = np.random.default_rng(random_state).random((n, n_streams, trials), dtype=np.float32)
    return _simulation(Streams.from_array(draws < chances[..., None]), shifts)
