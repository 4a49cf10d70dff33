"""The model reading = mu + common part + stream's own part, estimated by analysis of variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError


@dataclass(frozen=True)
class Estimates:
    """What a sample of streams says of the model.

    Attributes:
        mu: The process mean.
        sigma_a: The standard deviation of the part common to all streams.
        sigma_e: The standard deviation of one reading's own part.
        offsets: Each stream's usual distance from mu; zero unless they were asked for.
        freedom: The degrees of freedom of sigma_e.
    """

    mu: float
    sigma_a: float
    sigma_e: float
    offsets: pd.Series
    freedom: float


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
    means = means[usable]
    counts = counts[usable]
    if len(means) < 3:
        raise DataError(
            f"Phase I needs at least 3 subgroups with readings from two streams or more; it has {len(means)}."
        )
    shifts = _offsets(means, counts) if offsets else np.zeros(len(names))
    centre = weighted_centre(means - shifts, counts)
    freedom = (counts > 0).sum() - len(means)
    if offsets:
        freedom -= len(names) - 1
    own_variance = np.nansum(counts * (means - shifts - centre[:, None]) ** 2) / max(freedom, 1)
    common_variance = centre.var(ddof=1) - own_variance * np.mean(1 / counts.sum(axis=1))
    return Estimates(
        mu=float(centre.mean()),
        sigma_a=float(np.sqrt(max(common_variance, 0))),
        sigma_e=float(np.sqrt(own_variance)),
        offsets=pd.Series(shifts, index=names, name="offset"),
        freedom=float(freedom),
    )


def _offsets(means: Array, counts: Array) -> Array:
    """Each stream's mean residual, by fitting the samples' centres and the offsets in turn."""
    offsets = np.zeros(means.shape[1])
    # One step is exact for equal subgroups; a few more settle unequal ones.
    for _ in range(20):
        residuals = means - weighted_centre(means - offsets, counts)[:, None]
        offsets = np.nan_to_num(weighted_centre(residuals.T, counts.T))
        offsets -= offsets.mean()
    return offsets
