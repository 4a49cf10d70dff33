"""The three-variable, three-state plant of the mvMonitoring manual, with its nine faults."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import conform_all, option
from spckit.data import faults
from spckit.data.times import as_duration
from spckit.display.controls import Control
from spckit.simulate.simulation import Simulation, with_controls

Fault = Literal["none", "A1", "B1", "C1", "A2", "B2", "C2", "A3", "B3", "C3"]
Labels = Literal["true", "single", "random"]
_Faults = dict[str, tuple[str, faults.Fault, Array | float]]  # the variables struck, how, and how hard


@dataclass(frozen=True)
class _Plant:
    n: int = option(least=2)
    fault: Fault = option()
    start: int = option(least=0)
    shift: float = option()
    stay: int = option(least=1)
    angles: Sequence[Sequence[float]] = option()
    scales: Sequence[Sequence[float]] = option()
    labels: Labels = option()
    autocorrelation: float = option()
    latent: Sequence[float] = option(least=1e-9)
    noise: float = option(least=0)

    def __post_init__(self) -> None:
        conform_all(self)
        if any(len(triple) != 3 for triple in (*self.angles, *self.scales)) or len(self.angles) != len(
            self.scales
        ):
            raise DataError("angles and scales need one triple each for every state after the first.")
        if not (abs(self.autocorrelation) < 1 and len(self.latent) == 2 and self.latent[0] < self.latent[1]):
            raise DataError(
                "autocorrelation must lie between -1 and 1, and latent must be (lowest, highest)."
            )
        if self.fault[0] == "C" and len(self.angles) < (2 if self.fault == "C1" else 1):
            raise DataError(f"Fault {self.fault} strikes one state of several, and this plant lacks it.")

    def rows(self, draws: Array) -> tuple[Array, Array, Array]:
        """The latent series, the states and the readings, from standard normal draws[row, 4]."""
        from scipy.signal import lfilter

        low, high = self.latent
        rho = self.autocorrelation
        row = np.arange(self.n)
        shocks = (1 - rho) * (low + high) / 2 + draws[:, 0] * np.sqrt((1 - rho**2) * (high - low) / 12)
        t = lfilter([1 - rho], [1, -rho], shocks, zi=[rho * shocks[0]])[0] - np.cos(
            2 * np.pi * (row + 1) / self.n
        )
        t = low + (high - low) * (t - t.min()) / np.ptp(t)
        on = row >= self.start
        since = np.maximum(row - self.start, 0)
        noise = self.noise * draws[:, 1:]
        progress = since / max(self.n - 1 - self.start, 1)
        driver = t * (1 + 5 * progress * (self.fault == "A3"))
        last = np.where(on & (self.fault == "B3"), np.log(t), driver)
        values = np.column_stack([driver, driver**2 - 3 * driver, 3 * last**2 - last**3]) + noise
        states = row // self.stay % (len(self.angles) + 1) + 1

        # Faults A and B strike before a state turns and scales the variables, and faults C afterwards.
        drifted = (self.n - 1 - self.start) / 1000
        before: _Faults = {
            "A1": ("xyz", "step", self.shift),
            "B1": ("x", "step", self.shift),
            "A2": ("xyz", "drift", drifted),
            "B2": ("yz", "drift", drifted),
        }
        values = self._struck(values, before)
        for state, (angles, scales) in enumerate(zip(self.angles, self.scales, strict=True), start=2):
            values[states == state] = values[states == state] @ _rotation(*angles).T * scales
        after: _Faults = {
            "C1": ("xz", "step", np.where(states == 3, self.shift / 4, 0)[:, None]),
            "C2": ("y", "drift", np.where(states == 2, -1.5, 0)[:, None]),
            "C3": ("y", "step", np.where(states == 2, 2 * noise[:, 1] - 0.25, 0)[:, None]),
        }
        return t, states, self._struck(values, after)

    def _struck(self, values: Array, possible: _Faults) -> Array:
        """The values with the plant's fault, if it is among these."""
        if self.fault not in possible:
            return values
        variables, kind, size = possible[self.fault]
        start = self.start + 1 if kind == "drift" else self.start  # the manual's drifts begin at nothing
        table = pd.DataFrame(values, columns=list("xyz"))
        for name in variables:
            table = faults.plant(table, name, kind, size, start=start)
        return table.to_numpy(copy=True)


def _rotation(yaw: float, pitch: float, roll: float) -> Array:
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("XYZ", [roll, pitch, yaw], degrees=True).as_matrix()


def _controls(settings: dict[str, Any]) -> list[Control]:
    return [Control.of("fault", {fault: {"fault": fault} for fault in get_args(Fault)}, settings["fault"])]


@with_controls(_controls, fault="B2", skip=4320)
def plant(
    n: int = 10080,
    *,
    fault: Fault = "none",
    start: int | None = None,
    shift: float = 2.0,
    stay: int = 60,
    angles: Sequence[Sequence[float]] = ((0, 90, 30), (90, 0, -30)),
    scales: Sequence[Sequence[float]] = ((1, 0.5, 2), (0.25, 0.1, 0.75)),
    multi_state: bool = True,
    labels: Labels = "true",
    autocorrelation: float = 0.75,
    latent: Sequence[float] = (0.01, 2),
    noise: float = 0.1,
    begins: str = "2026-01-05",
    step: str = "1min",
    skip: int = 0,
    random_state: int | np.random.Generator = 0,
) -> Simulation:
    """One slow cycle of `n` rows of state, x, y and z, all driven by one autocorrelated latent series.

    Args:
        n: The number of rows.
        fault: A strikes all variables, B some, C one state; 1 is a step, 2 a drift, 3 a change of form.
        start: The position of the fault's first row; by default 84% of the way.
        shift: The step of A1 and B1. That of C1 is a quarter of it.
        stay: The rows in each stay in a state.
        angles: Yaw, pitch and roll in degrees, for each state after the first; `scales` likewise.
        multi_state: False keeps the plant in one state.
        labels: The column `state` may be "true", "single" (all 1) or "random" (1 to 3), to see what
            wrong labels cost. The truth has the true state.
        autocorrelation: Of the latent series' errors, from one row to the next.
        latent: The lowest and highest value of the latent series.
        noise: The standard deviation of a reading's error.
        begins: The time of the first row.
        step: The time from one row to the next.
        skip: Leave out this many first rows, which with the same seed can serve as the history.
        random_state: A seed, or a numpy generator.

    Returns:
        The `data`, as a DataFrame indexed by time, and the `truth`, with one row an observation.

    >>> plant(6, stay=2).data["state"].tolist()
    [1, 1, 2, 2, 3, 3]
    """
    start = max(round(0.8433 * n) - 1, 0) if start is None else start
    maps = (angles, scales) if multi_state else ((), ())
    design = _Plant(n, fault, start, shift, stay, *maps, labels, autocorrelation, latent, noise)
    rng = np.random.default_rng(random_state)
    t, states, values = design.rows(rng.normal(size=(n, 4)))
    shown = {"true": states, "single": np.ones(n, dtype=int), "random": rng.integers(1, 4, n)}[labels]
    times = pd.date_range(begins, periods=n, freq=as_duration(step, "step"), name="time")
    data = pd.DataFrame({"state": shown, **dict(zip("xyz", values.T, strict=True))}, index=times)
    truth = pd.DataFrame(
        {"shifted": (np.arange(n) >= start) & (fault != "none"), "state": states, "t": t}, index=times
    )
    return Simulation(data[skip:], truth[skip:])
