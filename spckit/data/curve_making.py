"""The fields of a `Curves`, from each form of table. Its `from_` methods explain the arguments."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.names import find_name, names_of
from spckit.data import alignment, layout
from spckit.data.columns import column, complete, numbers, numeric_columns
from spckit.data.times import Axis, as_times, cut_periods

Names = str | Sequence[Any] | None
Fields = dict[str, Any]


def from_long(
    table: pd.DataFrame,
    id: Hashable,
    t: Hashable,
    variables: Names,
    domain: layout.Domain,
    scalars: pd.DataFrame | Names,
    align: Hashable,
) -> Fields:
    """One row a reading."""
    if align == alignment.ELASTIC and align not in table:  # a column of steps may have that name
        return with_align(from_long(table, id, t, variables, domain, scalars, alignment.STRETCH), align)
    labels = complete(column(table, id))
    codes, ids = pd.factorize(labels)
    ids = pd.Index(ids, name=labels.name)
    used = [labels.name]
    if t is None:
        along = labels.groupby(codes).cumcount().to_numpy(float)
        axis = Axis("reading")
        unit = "readings"
    else:
        argument = complete(column(table, t))
        axis = Axis(str(argument.name))
        unit = ""
        used.append(argument.name)
        if pd.api.types.is_datetime64_any_dtype(argument):
            argument = (argument - argument.groupby(codes).transform("min")) / pd.Timedelta(hours=1)
            axis = Axis("hours since the start", unit="h")
            unit = "hours"
        along = numbers(argument)
    settings = {"id": str(id), "t": alignment.ROW_ORDER if t is None else str(t)}
    # An empty table or an infinite t is refused with the rows.
    if align is None or table.empty or np.isnan(along).any():
        made = _from_rows(table, codes, ids, along, used, variables, domain, scalars, axis)
        return _with_settings(made, domain, **settings)
    measure = np.full(len(table), np.nan)
    if align == alignment.STRETCH:
        lined = alignment.stretch(codes, along, unit, counted=t is None)
    else:
        try:
            steps = column(table, align)
        except DataError as error:
            raise DataError(
                f"align must be 'stretch', 'elastic' or the column of steps or of progress. {error}"
            ) from None
        if domain is not None:
            raise DataError(
                "domain cannot be given with align by step. Leave out the rows of unwanted steps."
            )
        used.append(steps.name)
        if pd.api.types.is_numeric_dtype(steps):
            measure = numbers(steps)
        if alignment.shows_progress(codes, steps):
            lined = alignment.by_progress(codes, along, measure, str(steps.name), unit, counted=t is None)
        else:
            lined = alignment.by_step(codes, along, complete(steps), unit, counted=t is None)
    made = _from_rows(table, codes, ids, lined.t, used, variables, domain, scalars, lined.axis)
    clocks = np.column_stack(np.broadcast_arrays(along, lined.visits, measure))
    _, timing = layout.stack_rows(codes, lined.t, clocks)
    made |= {"durations": lined.durations.set_axis(ids), "routes": lined.routes, "timing": timing}
    return _with_settings(made, domain, **settings, align=str(align))


def from_series(
    table: pd.DataFrame,
    time: Hashable,
    period: str,
    variables: Names,
    offset: str,
    domain: layout.Domain,
    scalars: pd.DataFrame | Names,
) -> Fields:
    """One curve a period."""
    times = complete(as_times(column(table, time)))
    start, elapsed, axis = cut_periods(times, period, offset)
    codes, ids = pd.factorize(start, sort=True)
    ids = pd.DatetimeIndex(ids, name=axis.noun)
    made = _from_rows(table, codes, ids, elapsed.to_numpy(), [], variables, domain, scalars, axis)
    return _with_settings(made, domain, time=str(time), period=str(period), offset=str(offset))


def from_wide(
    table: pd.DataFrame, id: Hashable, name: str, t: ArrayLike | None, scalars: pd.DataFrame | Names
) -> Fields:
    """One row a curve."""
    ids = table.index if id is None else pd.Index(complete(column(table, id)))
    if scalars is not None and not isinstance(scalars, pd.DataFrame):
        names = [find_name(item, table.columns) for item in names_of(scalars)]
        scalars = table[names].set_axis(ids)
        table = table.drop(columns=names)
    points = [item for item in table.columns if id is None or item != ids.name]
    if not points:
        raise DataError("The table has no columns of readings beside the id.")
    values = np.column_stack([numbers(column(table, item)) for item in points])
    grid = layout.grid_from_names(points) if t is None else t
    by_id = layout.scalars_by_id(scalars, ids)
    made = from_arrays({name: values}, grid, by_id, ids, None)
    return _with_settings(made, None, id=str(id)) if id is not None and t is None else made


def from_columns(table: pd.DataFrame, t: Hashable, curves: Names, name: str, domain: layout.Domain) -> Fields:
    """One column a curve."""
    argument = complete(table.index.to_series() if t is None else column(table, t))
    axis = Axis("t" if argument.name is None else str(argument.name))
    used = [] if t is None else [argument.name]
    chosen = numeric_columns(table, besides=used) if curves is None else names_of(curves)
    cells = [column(table, item) for item in chosen]
    if not cells or any(curve.name in used for curve in cells):
        raise DataError("Name at least one column that holds a curve, and not the column t among them.")
    if pd.api.types.is_datetime64_any_dtype(argument):
        argument = (argument - argument.min()) / pd.Timedelta(hours=1)
        axis = Axis("hours since the start", unit="h")
    rows = pd.DataFrame({name: np.concatenate([numbers(curve) for curve in cells])})
    codes = np.repeat(np.arange(len(cells)), len(table))
    along = np.tile(numbers(argument), len(cells))
    ids = pd.Index([curve.name for curve in cells], name="curve")
    made = _from_rows(rows, codes, ids, along, [], [name], domain, None, axis)
    # In a study, variables would choose the columns, and a later file has others.
    return _with_settings(made, domain, t=alignment.ROW_ORDER if t is None else str(t), variables=None)


def from_arrays(
    arrays: Mapping[str, ArrayLike],
    t: ArrayLike | Mapping[str, ArrayLike] | None,
    scalars: pd.DataFrame | None,
    ids: ArrayLike | None,
    domain: layout.Domain,
) -> Fields:
    """One array a variable."""
    grid, values = layout.stack_arrays(arrays, t)
    index = pd.RangeIndex(len(values), name="id") if ids is None else pd.Index(ids)
    for what, given in (("ids", index), ("rows of scalars", scalars)):
        if given is not None and len(given) != len(values):
            raise DataError(f"There are {len(given)} {what} for {count(len(values), 'curve')}.")
    by_id = None if scalars is None else pd.DataFrame(scalars).set_axis(index)
    return _checked(index, [str(name) for name in arrays], grid, values, by_id, domain, Axis())


def with_align(made: Fields, align: Hashable) -> Fields:
    """Marked for a chart to register, if `align` asks for that."""
    if align is None:
        return made
    if align != alignment.ELASTIC:
        raise DataError(
            f"align={align!r} needs a table with one row a reading, and id, the column that says which batch "
            "each row belongs to. Other curves can only have align='elastic'."
        )
    settings = made.get("table_settings", {}) | {"align": align}
    return made | {"axis": replace(made["axis"], elastic=True), "table_settings": settings}


def _from_rows(
    table: pd.DataFrame,
    codes: Array,
    ids: pd.Index,
    t: Array,
    used: list[Hashable],
    variables: Names,
    domain: layout.Domain,
    scalars: pd.DataFrame | Names,
    axis: Axis,
) -> Fields:
    if table.empty:
        raise DataError("The table has no rows, so there are no curves.")
    if scalars is not None and not isinstance(scalars, pd.DataFrame):
        cells = [column(table, name) for name in names_of(scalars)]
        scalars = pd.DataFrame({c.name: layout.one_a_curve(c, codes) for c in cells}, ids)
        used = [*used, *(c.name for c in cells)]
    names = numeric_columns(table, besides=used) if variables is None else names_of(variables)
    if not names:
        raise DataError("variables is empty. Name at least one column of readings.")
    readings = np.column_stack([numbers(column(table, name)) for name in names])
    grid, values = layout.stack_rows(codes, t, readings)
    by_id = layout.scalars_by_id(scalars, ids)
    return _checked(ids, [str(name) for name in names], grid, values, by_id, domain, axis)


def _checked(
    ids: pd.Index,
    variables: list[str],
    t: Array,
    values: Array,
    scalars: pd.DataFrame | None,
    domain: layout.Domain,
    axis: Axis,
) -> Fields:
    if ids.has_duplicates:
        repeated = listing(ids[ids.duplicated()].unique())
        raise DataError(f"Each curve needs its own id, but {repeated} occurs more than once.")
    domains, values = layout.apply_domain(domain, variables, t, values)
    table = pd.DataFrame(index=ids) if scalars is None else scalars
    stated = [] if domain is None else variables
    if isinstance(domain, Mapping):
        stated = [find_name(name, variables) for name, ends in domain.items() if ends is not None]
    readings = {"ids": ids, "variables": variables, "t": t, "values": values, "scalars": table}
    return readings | {"domains": domains, "axis": axis, "stated_domains": stated}


def _with_settings(made: Fields, domain: layout.Domain, **settings: Any) -> Fields:
    """With the settings of a study that makes such curves."""
    if domain is not None and not isinstance(domain, Mapping):
        settings["domain"] = [float(made["domains"].min()), float(made["domains"].max())]
    return made | {"table_settings": settings}
