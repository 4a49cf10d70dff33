"""In-control processes for every kind of chart, under three laws, and a fault to put in them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import spckit as spc
from spckit.data.faults import plant, variables_of


def with_law(z: np.ndarray, law: str, rng: np.random.Generator) -> np.ndarray:
    """Independent centred normal observations, made heavy-tailed or autocorrelated."""
    if law == "heavy tails":
        return (z.T * np.sqrt(3 / rng.chisquare(5, len(z)))).T
    return lfilter([np.sqrt(0.75)], [1, -0.5], z, axis=0) if law == "autocorrelated" else z


def profiles(n: int, law: str, rng: np.random.Generator) -> spc.Curves:
    # The difference of two samples has the simulator's covariance, and mean zero.
    a, b = (spc.simulate.profiles(n, n_points=40, random_state=rng).data for _ in range(2))
    z = with_law(
        np.column_stack([(a.values - b.values).reshape(n, -1), a.scalars["y"] - b.scalars["y"]]), law, rng
    )
    arrays = dict(zip(a.variables, z[:, :-1].reshape(a.values.shape).transpose(2, 0, 1), strict=True))
    return spc.Curves.from_arrays(arrays, scalars=pd.DataFrame({"y": z[:, -1]}))


def peaks(n: int, law: str, rng: np.random.Generator) -> spc.Curves:
    level, amplitude, shift = (with_law(rng.normal(size=(n, 3)), law, rng) * [0.1, 0.15, 0.03]).T[..., None]
    curves = level + np.exp(amplitude) * spc.simulate.two_peaks(np.linspace(0, 1, 48) - shift)
    return spc.Curves.from_arrays({"x": curves + rng.normal(0, 0.03, curves.shape)})


def streams(n: int, law: str, rng: np.random.Generator) -> spc.Streams:
    return spc.Streams.from_array(with_law(spc.simulate.streams(n, random_state=rng).data.values, law, rng))


def counts(n: int, law: str, rng: np.random.Generator) -> spc.Streams:
    """Binomial if normal; otherwise each stream's probability wanders, by that law."""
    wander = 0.05 * with_law(rng.normal(size=(n, 6, 1)), law, rng) * (law != "normal")
    return spc.Streams.from_array(rng.random((n, 6, 30)) < 0.5 + wander)


def rows(n: int, law: str, rng: np.random.Generator, columns: int = 8) -> pd.DataFrame:
    mixing = np.random.default_rng(0).normal(size=(3, columns))
    return pd.DataFrame(
        with_law(rng.normal(size=(n, 3)) @ mixing + rng.normal(0, 0.5, (n, columns)), law, rng)
    )


def defects(n: int, law: str, rng: np.random.Generator) -> pd.DataFrame:
    """Binomial counts among 1,000 if normal; otherwise their probability wanders, by that law."""
    wander = 0.1 * with_law(rng.normal(size=n), law, rng) * (law != "normal")
    return pd.DataFrame({0: rng.binomial(1000, 0.04 * np.exp(wander))})


def faulty(data: Any, rows: np.ndarray, size: float, rng: np.random.Generator) -> Any:
    """The data with the first variable or stream of some observations `size` standard deviations higher."""
    (variable, *_) = variables_of(data)
    values = np.asarray(data if isinstance(data, pd.DataFrame) else data.values, dtype=float)
    first = values[..., 0] if isinstance(data, spc.Curves) else values[:, 0]
    spread = first.mean(axis=1).std() if variable.kind == "item" else first.std(axis=0)
    step = np.round(size * spread) if variable.kind == "count" else size * spread
    return plant(data, variable, "step", step, start=rows, length=1, random_state=rng)
