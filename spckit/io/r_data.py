"""Tables from R's workspaces and .rds files."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.io.record import Notes
from spckit.io.sheets import choose

_LEFT_OUT = "left out"  # in a frame's attrs: its columns that hold lists


def read_r(content: bytes, sheet: str | int | None, notes: Notes) -> pd.DataFrame:
    """One object, at any depth of lists: a data frame, matrix or time series, or a list of such or of vectors."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "xts": _series, "POSIXct": _instants, "Date": _days}
    classes["data.frame"] = _frame
    workspace = content.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that are read as their plain values
        parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
        found: Any = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = sorted(_objects(found if workspace else {"data": found}), key=lambda entry: entry[0])
    tables = {name: table for _, name, table in objects}
    if not tables:
        raise DataError("It holds no data frame or matrix. Save one from R.")
    first = [name for rank, name, _ in objects if rank == objects[0][0]]
    if sheet is None and first[1:]:
        raise DataError(f"It holds {listing(first)}. Choose one with the option sheet.")
    name = choose(list(tables), sheet or 0, "object")
    notes.facts["object"] = name + (f", of {listing(tables)}" if len(tables) > 1 else "")
    if lists := tables[name].attrs.get(_LEFT_OUT):
        notes.doubts.append(
            (None, f"Columns that hold lists were left out: {listing(lists)}. Unnest them in R.")
        )
    return tables[name]


def _parts(item: Any) -> dict[str, Any]:
    """A list's entries by name, or by their number from 1."""
    if isinstance(item, list):
        return {str(n): part for n, part in enumerate(item, 1)}
    return {str(name): part for name, part in item.items()} if isinstance(item, dict) else {}


def _objects(
    item: Any, prefix: str = "", depth: int = 0
) -> Iterator[tuple[tuple[bool, int], str, pd.DataFrame]]:
    """All that can be a table, each with its dotted name, and a rank that is lowest for the likeliest."""
    for name, part in _parts(item).items():
        if (table := _table(part)) is not None:
            yield (False, depth), prefix + name, table
        elif (table := _joined(_parts(part))) is not None:
            yield (True, depth), prefix + name, table
        yield from _objects(part, f"{prefix}{name}.", depth + 1)


def _joined(parts: dict[str, Any]) -> pd.DataFrame | None:
    """A list of vectors of one length, as columns."""
    shapes: set[tuple[int, ...]] = {getattr(part, "shape", ()) for part in parts.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or shape[0] < 2:
        return None
    return _frame(parts, {})


def _frame(columns: Any, attributes: Any) -> Any:
    """A data frame, with those among its columns that are tables spread out, and without those that are lists."""
    from rdata.conversion import dataframe_constructor

    flat, lists = {}, []
    for name, cells in _parts(columns).items():
        if isinstance(cells, list) and all(getattr(cell, "shape", ()) == (1,) for cell in cells):
            flat[name] = pd.Series([np.asarray(cell)[0] for cell in cells]).array
        elif isinstance(cells, list | dict):
            lists.append(name)
        elif getattr(cells, "ndim", 1) == 2:
            inner: Any = cells if isinstance(cells, pd.DataFrame) else _table(cells)
            flat |= {f"{name}.{n}" if inner.shape[1] > 1 else name: c.array for n, c in inner.items()}
        else:
            flat[name] = np.asarray(cells) if hasattr(cells, "coords") else cells
    table = dataframe_constructor(flat, attributes) if attributes else pd.DataFrame(flat)
    table.attrs[_LEFT_OUT] = lists
    return table


def _table(item: Any) -> pd.DataFrame | None:
    if isinstance(item, pd.DataFrame):
        labelled = not all(str(label).isdigit() for label in item.index[:100])
        return item.rename_axis("row").reset_index(drop=not labelled)
    if parts := _parts(item):
        if any(isinstance(part, pd.DataFrame) for part in parts.values()):
            return _stacked(parts)
        shapes = {getattr(part, "shape", ()) for part in parts.values()}
        if isinstance(item, list) or len(shapes) > 1 or len(shape := shapes.pop()) != 2:
            return None
        # Matrices [curve, point], one a variable, make a long table.
        curve, point = np.indices(shape).reshape(2, -1) + 1
        return pd.DataFrame({"id": curve, "t": point} | {k: np.asarray(v).ravel() for k, v in parts.items()})
    if getattr(item, "ndim", 0) != 2:
        return None
    names = item.coords.get(item.dims[1]) if hasattr(item, "coords") else None
    labels = [f"c{n}" for n in range(item.shape[1])] if names is None else np.asarray(names)
    return pd.DataFrame(np.asarray(item), columns=labels)


def _stacked(parts: dict[str, Any]) -> pd.DataFrame | None:
    """Data frames with the same columns, one below the other, after a column with their names."""
    layouts = {tuple(part) if isinstance(part, pd.DataFrame) else None for part in parts.values()}
    if len(layouts) > 1 or len(parts) < 2:
        return None
    table = pd.concat([_table(part) for part in parts.values()], ignore_index=True)
    names = np.repeat(list(parts), [len(part) for part in parts.values()])
    table.insert(0, "set" if "batch" in table else "batch", names, allow_duplicates=True)
    return table


def _instants(seconds: Any, attributes: Any) -> Any:
    times = pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s").as_unit("us")
    zone = str(next(iter(attributes.get("tzone", [])), ""))
    return (times if zone in ("", "UTC", "GMT") else times.tz_localize("UTC").tz_convert(zone)).array


def _days(days: Any, attributes: Any) -> Any:
    return _instants(days * 86400.0, {})


def _series(matrix: Any, attributes: Any) -> Any:
    table: Any = _table(matrix)
    table.insert(0, "time", _instants(np.asarray(attributes["index"]), attributes))
    return table
