"""Curves as they were when a fraction of their domain had passed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.names import find_name
from spckit.data.curves import Curves


@dataclass(frozen=True)
class Cut:
    """Where one fraction ends, for each variable.

    Attributes:
        domains: Array[variable, 2].
        reached: The t that a curve must have been read up to, before it is judged here.
    """

    variables: list[str]
    domains: Array
    reached: Array

    @classmethod
    def at(cls, fraction: float, train: Curves) -> Self:
        """The cut for reference curves. On a shared grid it falls on a point of the grid."""
        start, end = train.domains.T
        cut = end if fraction == 1 else start + fraction * (end - start)
        reached, last = cut.copy(), _last_readings(train)
        for index in range(len(cut)):
            read = ~np.isnan(train.values[..., index])
            grid = train.t[read.any(axis=0)] if train.t.ndim == 1 else np.unique(train.t[read])
            if len(grid) <= 1.25 * read.sum(axis=1).max():
                # The slack keeps a point that lies on the cut, whatever rounding the units of t bring.
                points = grid[grid <= cut[index] + 1e-12 * (end - start)[index]]
                reached[index] = points.max(initial=start[index])
            elif fraction == 1:  # curves on their own grids stop a little short of the end
                reached[index] = end[index] - 2 * np.quantile(
                    end[index] - np.maximum(last[:, index], start[index]), 0.95
                )
            if fraction < 1:
                cut[index] = reached[index]
        return cls(train.variables, np.column_stack([start, cut]), reached)

    def _known(self, curves: Curves) -> list[tuple[int, int]]:
        """The places, in these curves and in this cut, of the variables that both have."""
        pairs = []
        for index, name in enumerate(self.variables):
            try:
                pairs.append((curves.variables.index(find_name(name, curves.variables)), index))
            except ValueError:  # the chart will say so, if it needs that variable
                continue
        return pairs

    def __call__(self, curves: Curves) -> Curves:
        """The curves without their later readings."""
        domains = curves.domains.copy()
        for theirs, ours in self._known(curves):
            domains[theirs] = self.domains[ours]
        early = curves.t[..., None] <= domains[:, 1] + 1e-12 * np.ptp(self.domains)
        points = slice(early.reshape(-1, *early.shape[-2:]).any(axis=(0, 2)).nonzero()[0].max(initial=0) + 1)
        values, early = curves.values[:, points], early[..., points, :]
        values = values if early.all() else np.where(early, values, np.nan)
        return replace(
            curves, t=curves.t[..., points], values=values, domains=domains, stated_domains=curves.variables
        )


def reached(cuts: list[Cut], curves: Curves) -> Array:
    """Which cuts each curve has reached, in any of its variables, as array[curve, cut]."""
    theirs, ours = np.array(cuts[0]._known(curves), dtype=int).reshape(-1, 2).T
    last = _last_readings(curves)[:, theirs] + 1e-9 * np.ptp(cuts[-1].domains)
    return np.column_stack([(last >= cut.reached[ours]).any(axis=1) for cut in cuts])


def _last_readings(curves: Curves) -> Array:
    read = ~np.isnan(curves.values)
    last = read.shape[1] - 1 - read[:, ::-1].argmax(axis=1)
    return np.where(read.any(axis=1), np.take_along_axis(curves.grids, last, axis=1), -np.inf)
