"""Options declared once, as dataclass fields, for Python, flags, study files and forms alike."""

import dataclasses
import datetime
import functools
import math
import os
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from spckit.base.errors import DataError, unknown
from spckit.base.notation import two_ends, without_percentages

_WORDS = {"true": True, "yes": True, "false": False, "no": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", type(None): "None"}


def option(
    default: Any = dataclasses.MISSING,
    help: str = "",
    *,
    share: bool = False,
    least: Any = None,
    ends: bool = False,
) -> Any:
    """A field with its help text. Its numbers must lie in (0, 1] if `share`, and reach `least`.

    A share may be written as "5%". With `ends`, it is a low and a high end, and may be written as "3 to 5".
    """
    metadata = {"help": help, "share": share, "least": least, "ends": ends}
    return dataclasses.field(default=default, metadata=metadata)


_type_hints: Any = functools.cache(typing.get_type_hints)


def hints(owner: Any) -> dict[str, Any]:
    """The type of each option of a dataclass."""
    found = _type_hints(owner)
    return {field.name: found[field.name] for field in dataclasses.fields(owner)}


def conform(name: str, given: Any, hint: Any, metadata: Mapping[str, Any] | None = None) -> Any:
    """The value of an option with its declared type, or else an error that names the option."""
    try:
        return _conform(_spelt_out(given, metadata or {}), hint)
    except (TypeError, ValueError):
        words = [word for part in alternatives(hint) if _is_literal(part) for word in part.__args__]
        if words and isinstance(given, str):
            raise unknown(f"{name} setting", given, words) from None
        raise DataError(f"{name} must be {_describe(hint)}, not {given!r}.") from None


def conform_all(instance: Any) -> None:
    """Give every option of a dataclass its declared type, or raise an error that names the option."""
    for field in dataclasses.fields(instance):
        given, hint = getattr(instance, field.name), hints(type(instance))[field.name]
        value = conform(field.name, given, hint, field.metadata)
        least = field.metadata.get("least")
        for number in _numbers_in(value):
            if field.metadata.get("share") and not 0 < number <= 1:
                raise DataError(f"{field.name} must lie between 0 and 1, not {number:g}. Write 5% as 0.05.")
            if least is not None and number < least:
                raise DataError(f"{field.name} must be at least {least}, not {number:g}.")
        object.__setattr__(instance, field.name, value)


def _spelt_out(given: Any, metadata: Mapping[str, Any]) -> Any:
    """A value without the notations that only some options take."""
    if metadata.get("share"):
        return without_percentages(given)
    if metadata.get("ends") and isinstance(given, str):
        return two_ends(given) or given
    return given


def changed(instance: Any) -> dict[str, Any]:
    """The options that differ from their defaults."""
    values = {field: getattr(instance, field.name) for field in dataclasses.fields(instance)}
    return {field.name: value for field, value in values.items() if value != _listed(field.default)}


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union type, or the one type."""
    return hint.__args__ if typing.get_origin(hint) in (typing.Union, types.UnionType) else (hint,)


def _is_literal(hint: Any) -> bool:
    return typing.get_origin(hint) is Literal


def _conform(value: Any, hint: Any) -> Any:
    """The value as the first alternative of `hint` that takes it. Text is parsed, since flags give text."""
    if isinstance(value, np.generic):
        value = value.item()
    parts = alternatives(hint)
    if type(None) in parts and (value is None or (isinstance(value, str) and value == "None")):
        return None
    for part in parts:
        try:
            return _convert(value, part)
        except (TypeError, ValueError):
            continue
    raise ValueError


def _convert(value: Any, hint: Any) -> Any:
    origin, text = typing.get_origin(hint), isinstance(value, str)
    if origin is Literal and text and value in hint.__args__:
        return value
    if origin is Mapping and (text or isinstance(value, Mapping)):
        pairs = dict(item.split("=") for item in value.split(",")) if text else value
        return {_conform(k, hint.__args__[0]): _conform(v, hint.__args__[1]) for k, v in pairs.items()}
    if origin is Sequence and not isinstance(value, Mapping):
        items = [item.strip() for item in value.split(",")] if text else value
        return [_conform(item, hint.__args__[0]) for item in (items if np.iterable(items) else [items])]
    if hint is bool and str(value).lower() in _WORDS:
        return _WORDS[str(value).lower()]
    if hint in (int, float) and not isinstance(value, bool) and np.ndim(value) == 0:
        number = float(value)
        if math.isfinite(number) and (hint is float or number.is_integer()):
            return hint(value if isinstance(value, int) else number)
    if hint is str and isinstance(value, str | int | float | datetime.date | os.PathLike):
        return str(value)
    if hint is Any or (origin is None and hint not in _KINDS and isinstance(value, hint)):
        return value
    raise ValueError


def _describe(hint: Any) -> str:
    def one(part: Any) -> str:
        if _is_literal(part):
            return ", ".join(map(repr, part.__args__))
        if typing.get_origin(part) in (Sequence, Mapping):
            return "a list" if typing.get_origin(part) is Sequence else "values by name"
        return _KINDS.get(part) or f"a {part.__name__}"

    return " or ".join(one(part) for part in alternatives(hint))


def _numbers_in(value: Any) -> list[float]:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, int | float)]
