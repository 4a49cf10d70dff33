"""Charts and their records as a tag with fields, and back. Fields are checked as they are read."""

import dataclasses
import numbers
import typing
from typing import Any

import numpy as np

from spckit.base.errors import DataError, listing
from spckit.base.options import alternatives, hints
from spckit.core.chart import Chart, Service, restore
from spckit.core.phase_one import Calibration
from spckit.storage.tags import RECORDS, chart_tags

# All that a fitted chart needs to carry on. Phase I's table and pictures are worked out again from these.
_STATE = {
    "train": Any,
    "tuning": Any,
    "form": Any,
    "model": Any,
    "calibration": Calibration,
    "memory": Any,
    "warning_memory": Any,
    "service": Service,
}
_PLAIN: dict[Any, Any] = {float: numbers.Real, int: numbers.Integral, bool: (bool, np.bool_)}


def _attribute(field: str) -> str:
    """The chart's attribute that a field of the file holds."""
    return "schema_" if field == "form" else f"{field}_"


def describe(value: Any) -> tuple[str, dict[str, Any]]:
    """An object's tag and fields."""
    tag = next((tag for tag, kind in (RECORDS | chart_tags()).items() if kind is type(value)), None)
    if tag is None:
        raise DataError(
            f"A chart that holds a {type(value).__name__} cannot be saved. Use numbers, text or dates."
        )
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if not isinstance(value, Chart):
        return tag, fields
    state = {name: getattr(value, _attribute(name)) for name in _STATE if "train_" in vars(value)}
    return tag, {"options": fields, "notes": notes_of(type(value), vars(value)), **state}


def notes_of(kind: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes that a user has added to a chart."""
    return {
        name: value
        for name, value in attributes.items()
        if name == name.strip("_") and name not in hints(kind)
    }


def make(tag: str, fields: dict[str, Any]) -> Any:
    """The object that `describe` described."""
    if tag in RECORDS:
        _require(tag, fields, hints(RECORDS[tag]))
        return RECORDS[tag](**fields)
    if tag not in (charts := chart_tags()):
        raise DataError(
            f"it holds a {tag}, which is not known here. If that is your own chart, import it first."
        )
    _require(tag, fields, {"options": dict, "notes": dict} | (_STATE if len(fields) > 2 else {}))
    if strange := set(fields["options"]) - set(hints(charts[tag])):
        raise DataError(f"its {tag} has an unknown option, {listing(strange)}.")
    chart = charts[tag](**fields["options"])
    vars(chart).update(notes_of(charts[tag], fields["notes"]))
    return (
        restore(chart, **{_attribute(name): fields[name] for name in _STATE}) if "train" in fields else chart
    )


def _require(tag: str, fields: dict[str, Any], expected: dict[str, Any]) -> None:
    wrong = [
        name
        for name in fields | expected
        if name not in fields or name not in expected or not _is(fields[name], expected[name])
    ]
    if wrong:
        raise DataError(
            f"its {tag} has a missing, unknown or damaged field, {listing(wrong)}. Restore the file, or fit again."
        )


def _is(value: Any, hint: Any) -> bool:
    """Whether a value has the outer type that a field declares."""
    for part in alternatives(hint):
        kind = typing.get_origin(part) or part
        if kind is typing.Literal:
            if value in typing.get_args(part):
                return True
        elif kind is Any or not isinstance(kind, type) or isinstance(value, _PLAIN.get(kind, kind)):
            return True
    return False
