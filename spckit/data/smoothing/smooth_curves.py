"""Curves as splines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import conform_all, option
from spckit.data.columns import locate, positions
from spckit.data.curve_making import Names
from spckit.data.curves import Curves
from spckit.data.smoothing.least_squares import default_penalties, smooth
from spckit.data.smoothing.splines import Basis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def usual_gap(curves: Curves) -> Array:
    """For each variable, a gap that is no more than coarse sampling: half again the usual step."""
    readings = (~np.isnan(curves.values)).sum(axis=1)
    # Curves with next to no readings say nothing of the sampling.
    usual = [np.quantile(n[n > 2], 0.75) if (n > 2).any() else 0 for n in readings.T]
    return 1.5 / np.maximum(np.array(usual) - 1, 1)


@dataclass(frozen=True)
class _Settings:
    n_basis: int = option(least=4)
    penalty: Sequence[float] | None = option(least=0)


@dataclass(frozen=True)
class Smoother:
    """How curves are smoothed. A chart keeps it, to treat new curves as it treated the reference."""

    basis: Basis
    candidates: tuple[float, ...]

    @classmethod
    def of(cls, curves: Curves, n_basis: int, penalty: float | Sequence[float] | None) -> Smoother:
        """The smoother for these curves' domain."""
        settings = _Settings(n_basis, penalty)  # type: ignore[arg-type]
        conform_all(settings)
        basis = Basis(*curves.domain, settings.n_basis)
        if not basis.length > 0:
            raise DataError(
                f"All readings are at t = {basis.start:g}, so they do not form curves. "
                "Check the column for t, or choose a longer period."
            )
        return cls(basis, tuple(settings.penalty or default_penalties(basis).tolist()))

    def __call__(self, curves: Curves | SmoothCurves) -> SmoothCurves:
        """Smooth the curves, unless they are already smoothed this way."""
        if isinstance(curves, SmoothCurves):
            return curves if curves.smoother == self else self(curves.raw)
        return SmoothCurves(
            curves, *smooth(curves.t, curves.values, self.basis, np.array(self.candidates)), self
        )


@dataclass(frozen=True, eq=False, repr=False)
class SmoothCurves:
    """Curves that can be evaluated anywhere in their domain. `Curves.smooth` makes them.

    Attributes:
        raw: The readings.
        coefficients: Array[curve, variable, function]; NaN for a curve with fewer than two points.
        penalties: Array[curve, variable], the penalty each was smoothed with.

    >>> line = Curves.from_arrays({"x": [[0, 2, 4, 6]]}, t=[0, 1, 2, 3]).smooth(n_basis=5)
    >>> line([1.5]).round(6), line([1.5], derivative=1).round(6)
    (array([[[3.]]]), array([[[2.]]]))
    """

    raw: Curves
    coefficients: Array
    penalties: Array
    gaps: Array
    smoother: Smoother

    @property
    def ids(self) -> pd.Index:
        """One label a curve."""
        return self.raw.ids

    @property
    def variables(self) -> list[str]:
        """The names of the variables."""
        return self.raw.variables

    @property
    def scalars(self) -> pd.DataFrame:
        """One row a curve."""
        return self.raw.scalars

    @property
    def domain(self) -> tuple[float, float]:
        """The start and end of t."""
        return self.smoother.basis.start, self.smoother.basis.end

    def __call__(self, grid: ArrayLike, *, derivative: int = 0) -> Array:
        """The curves, or a derivative, as array[curve, point, variable]; NaN outside the domain."""
        if derivative not in (0, 1, 2, 3):
            raise DataError(f"Cubic splines have derivatives 0 to 3, not {derivative!r}.")
        basis, t = self.smoother.basis, np.atleast_1d(np.asarray(grid, dtype=float))
        values = basis(t, derivative)
        values[np.abs(t - (basis.start + basis.end) / 2) > basis.length * (0.5 + 1e-9)] = np.nan
        return (self.coefficients @ values.T).transpose(0, 2, 1)

    def derivative(self, order: int = 1) -> Curves:
        """A derivative as curves of its own, to plot or chart. Its variables are named x', x'', ..."""
        mesh, raw = self.smoother.basis.mesh, self.raw
        values = self(mesh, derivative=order)
        # A slope across a gap is a guess, so the gaps of the readings stay gaps.
        values[np.broadcast_to((self.gaps > np.maximum(0.2, usual_gap(raw)))[:, None], values.shape)] = np.nan
        return replace(raw, variables=[name + "'" * order for name in raw.variables], t=mesh, values=values)

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, key: Any) -> SmoothCurves:
        """Curves by position, slice, mask or id, as for `Curves`."""
        rows = positions(self.ids, key)
        return self._part(self.raw[rows], rows)

    def select(self, *, variables: Names = None, ids: Sequence[Any] | None = None) -> SmoothCurves:
        """Some of the variables, or the curves with the given ids, in the order given."""
        chosen = self if ids is None else self[np.array([locate(self.ids, i) for i in ids], dtype=int)]
        raw = chosen.raw.select(variables=variables)
        return chosen._part(raw, np.s_[:, [self.variables.index(name) for name in raw.variables]])

    def _part(self, raw: Curves, index: Any) -> SmoothCurves:
        return SmoothCurves(
            raw, self.coefficients[index], self.penalties[index], self.gaps[index], self.smoother
        )

    def to_skfda(self) -> Any:
        """An FDataBasis with the same splines."""
        from spckit.data import skfda_bridge

        return skfda_bridge.pack_splines(self.coefficients, self.domain, **self.raw._skfda_names())

    def plot(self, *, highlight: Sequence[Any] = ()) -> Figure:
        """Draw the splines, one panel a variable; those of the given ids in colour, over their readings."""
        from spckit.display.curves import smooth_view

        return smooth_view(self, highlight).plot()

    def __repr__(self) -> str:
        return f"<Smooth{repr(self.raw)[1:-1]}; {self.smoother.basis.size} B-splines>"
