"""Streams as the charts take them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.data.stream_estimates import weighted_centre
from spckit.data.streams import Streams


def aligned(data: Any, names: list[str] | None = None) -> Streams:
    """The streams with these names, in their order. One that is absent has no readings."""
    if not isinstance(data, Streams):
        raise DataError(
            f"This chart takes Streams, not {type(data).__name__}. Make them with Streams.from_wide."
        )
    if names is None or names == data.names:
        return data
    places = [names.index(find_name(name, names, "reference stream")) for name in data.names]
    values = np.full((len(data), len(names), data.values.shape[2]), np.nan)
    values[:, places] = data.values
    return Streams(data.ids, names, values)


def stream_names(train: Any) -> list[str]:
    """The reference's streams."""
    if len(aligned(train).names) < 2:
        raise DataError("A stream chart compares streams, so it needs at least two streams.")
    return list(train.names)


@dataclass(frozen=True)
class Subgroups:
    """Subgroups less the Phase I mean and offsets.

    Attributes:
        deviations: Array[sample, stream] of means; NaN for a stream with no reading.
        spread: For the s chart, the standard deviation among simultaneous readings, with its `freedom`.
    """

    deviations: Array
    counts: Array
    spread: Array | None = None
    freedom: Array | None = None

    @cached_property
    def present(self) -> Array:
        """The number of streams with readings, in each sample."""
        return (self.counts > 0).sum(axis=1)

    @cached_property
    def centre(self) -> Array:
        """The mean of each sample's readings."""
        return weighted_centre(self.deviations, self.counts)

    @cached_property
    def sizes(self) -> Array:
        """The numbers of readings; NaN where there are none, so that dividing by them is safe."""
        return np.where(self.counts > 0, self.counts, np.nan)

    @cached_property
    def residuals(self) -> Array:
        """Each stream's distance from its sample's centre."""
        return self.deviations - self.centre[:, None]
