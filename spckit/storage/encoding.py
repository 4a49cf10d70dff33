"""A fitted chart as JSON values and plain arrays, and back. Decoding runs no code from the file."""

import datetime
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array

_TIMES: dict[str, Any] = {"date": datetime.date, "time": datetime.time}
_MISSING = {"NA": pd.NA, "NaT": pd.NaT}


class Encoder:
    """Call it on a value. What is not plain JSON becomes {"<kind>": ...}, or a place in `objects` or `arrays`."""

    def __init__(self, describe: Callable[[Any], tuple[str, dict[str, Any]]]) -> None:
        self._describe = describe  # an object's tag and fields
        self.objects: list[Any] = []
        self.arrays: list[Array] = []
        self._met: dict[int, tuple[Any, Any]] = {}  # the value is held, so that its id is not used again

    def __call__(self, value: Any) -> Any:
        if id(value) in self._met:
            return self._met[id(value)][1]
        encoded = self._encode(value)
        if isinstance(encoded, dict) and encoded.keys() & {"array", "object"}:
            self._met[id(value)] = value, encoded
        return encoded

    def _encode(self, value: Any) -> Any:
        match value:
            case np.generic() if value.dtype.kind in "biuf":
                return {"scalar": [value.dtype.name, self(value.item())]}
            case None | bool() | int() | str():
                return value
            case float():
                return value if math.isfinite(value) else {"float": str(value)}
            case bytes():
                return {"bytes": self(np.frombuffer(value, np.uint8))}
            case list():
                return [self(item) for item in value]
            case tuple():
                return {"tuple": self(list(value))}
            case dict():
                return {"dict": [[self(key), self(item)] for key, item in value.items()]}
            case np.ndarray() if value.dtype != object:
                self.arrays.append(value)
                return {"array": len(self.arrays) - 1}
            case np.ndarray():
                codes, labels = pd.factorize(value.ravel())
                return {"labels": [self(codes.reshape(value.shape)), self(list(labels))]}
            case _ if value is pd.NA or value is pd.NaT:
                return {"missing": "NA" if value is pd.NA else "NaT"}
            case datetime.datetime() | datetime.timedelta():
                return {"element": self(pd.array([value]))}
            case pd.Period():
                return {"period": [value.ordinal, value.freqstr]}
            case datetime.date() | datetime.time():
                return {type(value).__name__: value.isoformat()}
        return self._encode_table(value)

    def _encode_table(self, value: Any) -> Any:
        match value:
            case pd.RangeIndex():
                return {"range": self([value.start, value.stop, value.step, value.name])}
            case pd.MultiIndex():
                return {"levels": self([value.get_level_values(n) for n in range(value.nlevels)])}
            case pd.Index():
                return {"index": self([value.array, value.name, getattr(value, "freqstr", None)])}
            case pd.Series():
                return {"series": self([value.array, value.index, value.name])}
            case pd.DataFrame():
                return {
                    "frame": self([[cells.array for _, cells in value.items()], value.index, value.columns])
                }
            case pd.arrays.DatetimeArray():
                return {
                    "times": self(
                        [np.asarray(value.tz_convert(None) if value.tz else value), _zone(value.tz)]
                    )
                }
            case pd.arrays.TimedeltaArray():
                return self(np.asarray(value))
            case pd.api.extensions.ExtensionArray():
                plain = type(value) is pd.arrays.NumpyExtensionArray
                return (
                    self(np.asarray(value))
                    if plain
                    else {"column": self([np.asarray(value, dtype=object), str(value.dtype)])}
                )
        tag, fields = self._describe(value)
        self.objects.append({"tag": tag, "fields": {name: self(field) for name, field in fields.items()}})
        return {"object": len(self.objects) - 1}


def _zone(zone: Any) -> str | None:
    """A time zone's name, as pandas takes it."""
    if zone is None or hasattr(zone, "_filename"):
        return zone and str(zone._filename).split("zoneinfo/")[-1]
    fixed = zone.utcoffset(None)
    return str(zone) if fixed is None or hasattr(zone, "key") else str(datetime.timezone(fixed))


class Decoder:
    """The inverse of `Encoder`. `make` gets each object's entry and its decoded fields."""

    def __init__(
        self, objects: list[Any], arrays: list[Array], make: Callable[[Any, dict[str, Any]], Any]
    ) -> None:
        self._arrays = arrays
        self._objects: list[Any] = []
        for entry in objects:  # each refers only to those before it
            self._objects.append(make(entry, {name: self(value) for name, value in entry["fields"].items()}))

    def __call__(self, encoded: Any) -> Any:
        if not isinstance(encoded, dict):
            return [self(item) for item in encoded] if isinstance(encoded, list) else encoded
        [(kind, content)] = encoded.items()
        match kind, self(content):
            case "array", place:
                return self._arrays[place]
            case "object", place:
                return self._objects[place]
            case "float", text:
                return float(text)
            case "scalar", [dtype, number]:
                return np.dtype(dtype).type(number)
            case "bytes", array:
                return array.tobytes()
            case "tuple", items:
                return tuple(items)
            case "dict", pairs:
                return dict(pairs)
            case "labels", [codes, labels]:
                return np.fromiter([*labels, None], dtype=object)[codes]
            case "missing", name:
                return _MISSING[name]
            case "element", values:
                return pd.array(values)[0]
            case "date" | "time", text:
                return _TIMES[kind].fromisoformat(text)
            case "period", [ordinal, step]:
                return pd.Period(ordinal=ordinal, freq=step)
            case "range", [start, stop, step, name]:
                return pd.RangeIndex(start, stop, step, name=name)
            case "levels", levels:
                return pd.MultiIndex.from_arrays(levels)
            case "index", [values, name, step]:
                index = pd.Index(values, values.dtype, name=name, tupleize_cols=False)
                return type(index)(index, freq="infer") if step and index.dtype.kind in "mM" else index
            case "series", [values, index, name]:
                return pd.Series(values, index, values.dtype, name)
            case "frame", [columns, index, names]:
                cells = {place: pd.Series(values, dtype=values.dtype) for place, values in enumerate(columns)}
                return pd.DataFrame(cells, pd.RangeIndex(len(index))).set_axis(index).set_axis(names, axis=1)
            case "times", [values, zone]:
                return pd.array(values).tz_localize("UTC").tz_convert(zone) if zone else pd.array(values)
            case "column", [values, dtype]:
                return pd.Series(values, dtype=object).astype(dtype).array
        raise ValueError(f"unknown entry {kind!r}")
