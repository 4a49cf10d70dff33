"""Curves: one or more variables read along an axis, for each of many observations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.names import find_name, names_of
from spckit.data import alignment, curve_making, layout
from spckit.data.columns import locate, positions
from spckit.data.curve_making import Names
from spckit.data.times import Axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from spckit.data.smoothing import SmoothCurves


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Raw readings of curves. Make them with one of the `from_` methods.

    Attributes:
        ids: One label a curve.
        variables: The names of the variables.
        t: The common grid, or array[curve, point] padded with NaN when each curve has its own.
        values: Array[curve, point, variable], NaN where there is no reading.
        scalars: A DataFrame with one row a curve.
        durations: For aligned batches, how long each lasted, and each of its steps; else no columns.

    >>> curves = Curves.from_arrays({"x": [[1, 2, 4], [2, 3, 5]]}, t=[0, 5, 10])
    >>> curves
    <Curves: 2 curves of x; t from 0 to 10>
    >>> curves[1:].values[..., 0]
    array([[2., 3., 5.]])
    """

    ids: pd.Index
    variables: list[str]
    t: Array
    values: Array
    scalars: pd.DataFrame
    domains: Array  # [variable, 2]
    axis: Axis
    table_settings: dict[str, Any] = field(
        default_factory=dict
    )  # the settings of a study that makes such curves
    durations: pd.DataFrame = field(default_factory=pd.DataFrame)
    routes: list[list[str]] = field(default_factory=list)  # each batch's steps, if aligned by step
    stated_domains: list[str] = field(default_factory=list)  # the variables whose domain the user gave
    # For aligned batches, array[batch, point, 3]: each reading's own t, the position of its step in the batch's
    # route, and the number in the column of `align`. Any moment of a batch can be gone back to by these.
    timing: Array | None = None

    def __post_init__(self) -> None:
        if self.durations.columns.empty and self.durations.index is not self.ids:
            object.__setattr__(self, "durations", pd.DataFrame(index=self.ids))

    @classmethod
    def from_long(
        cls,
        table: pd.DataFrame,
        *,
        id: Hashable = "id",
        t: Hashable = "t",
        variables: Names = None,
        domain: layout.Domain = None,
        scalars: pd.DataFrame | Names = None,
        align: Hashable = None,
    ) -> Curves:
        """From a table with one row a reading. Curves keep the order in which their ids first appear.

        Args:
            table: One row a reading.
            id: The column that says which curve a row belongs to.
            t: The column with the position along the curve. Time stamps become hours since its first.
                None takes the rows in order.
            variables: The columns of readings; by default every other numeric column.
            domain: (start, end), or that by variable; readings outside are left out. By default
                the range of each variable's readings.
            scalars: A DataFrame indexed by id, or columns of `table` to average over each curve. Of text,
                the most common value is taken.
            align: For batches of unequal length. "stretch" puts each on 0 to 100% of its own length; the
                name of a column of steps or phases stretches each step on its own; that of a column which
                shows progress, such as the amount fed, puts each on 0 to 100% of that. With "elastic" they are
                stretched, and a chart then registers them to a template of its Phase I.

        Returns:
            The curves, one for each id.
        """
        return cls(**curve_making.from_long(table, id, t, variables, domain, scalars, align))

    @classmethod
    def from_series(
        cls,
        table: pd.DataFrame,
        *,
        time: Hashable = "time",
        period: str = "1D",
        variables: Names = None,
        offset: str = "0h",
        domain: layout.Domain = None,
        scalars: pd.DataFrame | Names = None,
        align: Hashable = None,
    ) -> Curves:
        """From a time series, one curve for each period that has rows. The ids are the periods' starts.

        Args:
            table: A time series, with one row a time stamp.
            time: The column (or index) of time stamps.
            period: Such as "1D", "8h", "1W" (from Monday) or "1M". `t` is the wall-clock time since the
                period began: in hours, but minutes for periods up to an hour and days for months.
            variables: As for `from_long`, like `domain` and `scalars`.
            offset: Moves the start of each period: "6h" gives days from 06:00 to 06:00.
            align: "elastic" has a chart register the curves to a template of its Phase I.

        Returns:
            The curves, one for each period.
        """
        made = curve_making.from_series(table, time, period, variables, offset, domain, scalars)
        return cls(**curve_making.with_align(made, align))

    @classmethod
    def from_wide(
        cls,
        table: pd.DataFrame,
        *,
        id: Hashable = None,
        name: str = "value",
        t: ArrayLike | None = None,
        scalars: pd.DataFrame | Names = None,
        align: Hashable = None,
    ) -> Curves:
        """From a table with one row a curve and one column a point.

        Args:
            table: One row a curve, and one column a point.
            id: The column of ids; by default the index.
            name: What the readings are.
            t: The grid; by default the numbers in the column names ("h1", "06:30"), else 0, 1, 2, ...
            scalars: A DataFrame indexed by id, or the columns of `table` that are not readings.
            align: "elastic" has a chart register the curves to a template of its Phase I.

        Returns:
            The curves, of one variable.
        """
        made = curve_making.from_wide(table, id, name, t, scalars)
        return cls(**curve_making.with_align(made, align))

    @classmethod
    def from_columns(
        cls,
        table: pd.DataFrame,
        *,
        t: Hashable = None,
        curves: Names = None,
        name: str = "value",
        domain: layout.Domain = None,
        align: Hashable = None,
    ) -> Curves:
        """From a table with one column a curve and one row a point. The ids are the columns' names.

        Args:
            table: One column a curve, and one row a point.
            t: The column with the position along the curves; by default the index. Time stamps become
                hours since the first.
            curves: The columns that hold them; by default every other numeric column.
            name: What the readings are.
            domain: As for `from_long`.
            align: "elastic" has a chart register the curves to a template of its Phase I.

        Returns:
            The curves, of one variable.
        """
        made = curve_making.from_columns(table, t, curves, name, domain)
        return cls(**curve_making.with_align(made, align))

    @classmethod
    def from_arrays(
        cls,
        arrays: Mapping[str, ArrayLike],
        *,
        t: ArrayLike | Mapping[str, ArrayLike] | None = None,
        scalars: pd.DataFrame | None = None,
        ids: ArrayLike | None = None,
        domain: layout.Domain = None,
        align: Hashable = None,
    ) -> Curves:
        """From one array[curve, point] for each variable.

        Args:
            arrays: For each variable, array[curve, point].
            t: The grid, array[curve, point] for a grid per curve, or either by variable. By default
                equal steps from 0 to 1.
            scalars: A DataFrame with one row a curve, in order.
            ids: By default 0, 1, 2, ...
            domain: As for `from_long`.
            align: "elastic" has a chart register the curves to a template of its Phase I.

        Returns:
            The curves.
        """
        made = curve_making.from_arrays(arrays, t, scalars, ids, domain)
        return cls(**curve_making.with_align(made, align))

    @classmethod
    def from_skfda(cls, fdata: Any, *, scalars: pd.DataFrame | None = None, align: Hashable = None) -> Curves:
        """From scikit-fda's FDataGrid, FDataIrregular or FDataBasis (read at 201 points or more).

        Args:
            fdata: The functional data; or a dict or DataFrame of several, and of scalars, by name.
            scalars: A DataFrame with one row a curve, in order.
            align: "elastic" has a chart register the curves to a template of its Phase I.

        Returns:
            The curves.
        """
        from spckit.data import skfda_bridge

        given = skfda_bridge.unpack(fdata)
        curves = cls.from_arrays(
            given.arrays, t=given.t, ids=given.ids, domain=given.domain, scalars=scalars, align=align
        )
        if given.scalars is not None:
            curves = replace(curves, scalars=curves.scalars.join(given.scalars.set_axis(curves.ids)))
        return replace(curves, axis=replace(curves.axis, label=given.label))

    def to_skfda(self) -> Any:
        """An FDataGrid, or an FDataIrregular when the curves have gaps or their own grids.

        Returns:
            The readings as scikit-fda holds them.
        """
        from spckit.data import skfda_bridge

        return skfda_bridge.pack(self.t, self.values, self.domain, **self._skfda_names())

    def _skfda_names(self) -> dict[str, Any]:
        names = {"sample_names": self.ids, "coordinate_names": self.variables}
        return {"argument_names": (self.axis.label,), **{key: tuple(names[key]) for key in names}}

    def as_reference(self, max_gap: float = 0.2) -> Curves:
        # These curves with nothing left of the table they were cut from: Phase II must not shape Phase I.
        if not len(self):
            return self
        if self.timing is not None and not self.routes:
            alignment.require_progress(self.timing, self.axis.align)
        own = self._on(alignment.usual_axis(self.axis, self.routes, self.durations)) if self.routes else self
        is_stated = np.array([name in own.stated_domains for name in own.variables])
        domains = own.domains
        if not is_stated.all():
            ranges, _ = layout.apply_domain(None, own.variables, own.t, own.values)
            domains = np.where(is_stated[:, None], own.domains, ranges)
        if not np.array_equal(domains, own.domains):
            inside = ((own.grids >= domains.min()) & (own.grids <= domains.max())).any(axis=0)
            own = replace(own, t=own.t[..., inside], values=own.values[:, inside], domains=domains)
            own = replace(own, timing=None if own.timing is None else own.timing[:, inside])
        if "t" in own.table_settings and not own.axis.align:
            read = np.asarray(~np.isnan(own.values).all(axis=2))
            alignment.require_even_lengths(own.grids, read, own.domain, max_gap)
        return own

    def like(self, reference: Curves) -> Curves:
        # These curves on the steps of a reference that `as_reference` gave.
        alignment.require_alike(self.axis, reference.axis)
        return self._on(reference.axis) if reference.axis.steps else self

    def misfits(self) -> list[str]:
        # Why each batch does not fit the axis's steps; empty where it does.
        return [alignment.misfit(route, self.axis.steps) for route in self.routes] or [""] * len(self)

    def _on(self, axis: Axis) -> Curves:
        if axis == self.axis:
            return self
        t = alignment.move(self.grids, self.axis, axis)
        # A batch that does not fit loses its readings, so that nothing can judge it misaligned.
        fits = np.array([not alignment.misfit(route, axis.steps) for route in self.routes], dtype=bool)
        order = np.argsort(t, axis=1, kind="stable")
        values = np.take_along_axis(
            np.where(fits[:, None, None], self.values, np.nan), order[..., None], axis=1
        )
        return replace(
            self,
            t=np.take_along_axis(t, order, axis=1),
            values=values,
            domains=np.tile([0.0, axis.edges[-1]], (len(self.variables), 1)),
            axis=axis,
            durations=alignment.durations_on(axis.steps, self.durations),
            timing=None if self.timing is None else np.take_along_axis(self.timing, order[..., None], axis=1),
        )

    @property
    def domain(self) -> tuple[float, float]:
        """The start and end of `t`."""
        return float(self.domains.min()), float(self.domains.max())

    @property
    def grids(self) -> Array:
        return np.broadcast_to(self.t, self.values.shape[:2])

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, key: Any) -> Curves:
        """Curves by position, slice or mask; dates and text select by id, as in `curves["2018":]`."""
        rows = positions(self.ids, key)
        t = self.t if self.t.ndim == 1 else self.t[rows]
        return replace(
            self,
            ids=self.ids[rows],
            t=t,
            values=self.values[rows],
            scalars=self.scalars.iloc[rows],
            durations=self.durations.iloc[rows],
            routes=[self.routes[row] for row in rows] if self.routes else [],
            timing=None if self.timing is None else self.timing[rows],
        )

    def select(self, *, variables: Names = None, ids: Sequence[Any] | None = None) -> Curves:
        """Some of the variables, or the curves with the given ids, in the order given.

        Args:
            variables: The variables to keep; by default all.
            ids: The curves to keep; by default all.

        Returns:
            The chosen curves.
        """
        chosen = self if ids is None else self[np.array([locate(self.ids, i) for i in ids], dtype=int)]
        if variables is None or variables == self.variables:
            return chosen
        names = [find_name(name, self.variables, "variable") for name in names_of(variables)]
        kept = [self.variables.index(name) for name in names]
        return replace(chosen, variables=names, values=chosen.values[..., kept], domains=self.domains[kept])

    def to_long(self) -> pd.DataFrame:
        """A table with the columns id, t and the variables, and one row a reading.

        Returns:
            The table, as `from_long` takes it.
        """
        curve, point = np.nonzero(~np.isnan(self.values).all(axis=2))
        keys = pd.DataFrame({"id": self.ids[curve], "t": self.grids[curve, point]})
        return pd.concat([keys, pd.DataFrame(self.values[curve, point], columns=self.variables)], axis=1)

    def smooth(self, *, n_basis: int = 30, penalty: float | Sequence[float] | None = None) -> SmoothCurves:
        """Fit a penalised cubic spline to each curve and variable.

        Args:
            n_basis: The number of B-splines.
            penalty: The weight of the integrated squared second derivative, in the units of `t`; or
                candidates, of which generalised cross-validation (GCV) picks one for each curve and
                variable. None stands for ten candidates scaled to the domain.

        Returns:
            The smoothed curves.
        """
        from spckit.data.smoothing import Smoother

        return Smoother.of(self, n_basis, penalty)(self)

    def plot(self, *, highlight: Sequence[Any] = ()) -> Figure:
        """Draw the readings, one panel a variable, with the curves of the given ids in colour.

        Args:
            highlight: The ids of the curves to colour.

        Returns:
            The matplotlib figure.
        """
        from spckit.display.curves import raw_view

        return raw_view(self, highlight).plot()

    def __repr__(self) -> str:
        start, end = self.domain
        span = f"{self.axis.label} from {start:g} to {end:g}"
        return f"<Curves: {count(len(self), self.axis.noun)} of {listing(self.variables)}; {span}>"
