"""The model reading = mu + common part + stream's own part, estimated by analysis of variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError


@dataclass(frozen=True)
class Estimates:
    """The mean, the standard deviations of the common part and of one reading's own, and the offsets."""

    mu: float
    sigma_a: float
    sigma_e: float
    offsets: pd.Series
    freedom: float  # of sigma_e


def weighted_centre(means: Array, counts: Array) -> Array:
    """The mean of all readings in each sample; NaN if there are none."""
    total = counts.sum(axis=1)
    return np.einsum("ij,ij->i", np.nan_to_num(means), counts) / np.where(total > 0, total, np.nan)


def single_readings(values: Array) -> tuple[Array, Array]:
    """The means and counts of values[sample, stream, reading], with each reading as a sample of its own."""
    readings = values.transpose(0, 2, 1).reshape(-1, values.shape[1])
    return readings, (~np.isnan(readings)).astype(int)


def estimate(means: Array, counts: Array, names: list[str], offsets: bool) -> Estimates:
    """Equations 2.10 and 2.11 of Sposito (2024), with weights for unequal subgroups."""
    usable = (counts > 0).sum(axis=1) >= 2
    means, counts = means[usable], counts[usable]
    if len(means) < 3:
        raise DataError(
            f"Phase I needs at least 3 subgroups with readings from two streams or more; it has {len(means)}."
        )
    shifts = np.zeros(len(names))
    # One step is exact for equal subgroups; a few more settle unequal ones.
    for _ in range(20 if offsets else 0):
        shifts = np.nan_to_num(
            weighted_centre((means - weighted_centre(means - shifts, counts)[:, None]).T, counts.T)
        )
        shifts -= shifts.mean()
    centre = weighted_centre(means - shifts, counts)
    freedom = (counts > 0).sum() - len(means) - offsets * (len(shifts) - 1)
    own = np.nansum(counts * (means - shifts - centre[:, None]) ** 2) / max(freedom, 1)
    common = centre.var(ddof=1) - own * np.mean(1 / counts.sum(axis=1))
    by_name = pd.Series(shifts, index=names, name="offset")
    return Estimates(
        float(centre.mean()), float(np.sqrt(max(common, 0))), float(np.sqrt(own)), by_name, float(freedom)
    )
