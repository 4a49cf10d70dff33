"""A notebook's parameters: those that it declares, and the study that they describe once it runs."""

import ast
import dataclasses
import datetime
import os
import typing
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from spckit.base.errors import DataError, unknown
from spckit.base.options import alternatives, conform, hints
from spckit.charts.methods import METHODS
from spckit.study.description import Study, read_study_file

Described: TypeAlias = str | os.PathLike[str] | Study | Mapping[str, Any] | None

_INJECTED = "# Parameters\n"  # the first line of the cell that papermill adds
_TYPES = {"bool": bool, "int": int, "float": float, "str": str}


@dataclass(frozen=True)
class Parameter:
    """A name that a cell sets.

    Attributes:
        hint: The type that its annotation gives, or else its default.
        default: Its value, if the cell spells that out; otherwise None.
    """

    hint: Any = Any
    default: Any = None

    @property
    def takes_text(self) -> bool:
        return any(kind in (str, Any) for kind in alternatives(self.hint))


def setting_types() -> dict[str, list[Any]]:
    """The name of every setting of a study and every option of a chart, with the types that it takes."""
    types: dict[str, list[Any]] = {}
    for owner in (Study, *METHODS.values()):
        for name, hint in hints(owner).items():
            types.setdefault(name, []).extend(alternatives(hint))
    del types["options"]
    return types


def setting_defaults() -> dict[str, Any]:
    """The default of each setting of a study that has one."""
    fields = [field for field in dataclasses.fields(Study) if field.default is not dataclasses.MISSING]
    return {field.name: _plain(field.default) for field in fields}


def parameters_in(source: str) -> dict[str, Parameter]:
    """The parameters that a cell's code sets. The code is parsed, and never run."""
    cell = ast.parse(source)
    names = [node for node in ast.walk(cell) if isinstance(node, ast.Name)]
    parameters = {name.id: Parameter() for name in names if isinstance(name.ctx, ast.Store)}
    for statement in cell.body:
        match statement:
            case ast.AnnAssign(target=ast.Name(id=name), annotation=annotation, value=value):
                parameters[name] = Parameter(_annotated_type(annotation), _literal(value))
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                parameters[name] = Parameter(_type_like(_literal(value)), _literal(value))
    return parameters


def _literal(code: ast.expr | str | None) -> Any:
    """The value that some code spells out, or None if it has to be worked out."""
    try:
        return None if code is None else ast.literal_eval(code)
    except (ValueError, TypeError, SyntaxError):
        return None


def _annotated_type(annotation: ast.expr) -> Any:
    """The type that an annotation names; Any, unless it is made of truth values, numbers, text and lists."""
    match annotation:
        case ast.Constant(value=None):
            return type(None)
        case ast.Constant(value=str(name)) | ast.Name(id=name):
            return Sequence[Any] if name == "list" else _TYPES.get(name, Any)
        case ast.BinOp(left=left, op=ast.BitOr(), right=right):
            return _annotated_type(left) | _annotated_type(right)
        case ast.Subscript(value=ast.Name(id="Optional"), slice=inner):
            return _annotated_type(inner) | None
        case ast.Subscript(value=ast.Name(id="list" | "List"), slice=inner):
            return Sequence[_annotated_type(inner)]  # type: ignore[misc]
    return Any


def _type_like(default: Any) -> Any:
    """The type that a default suggests. Whoever writes `target = 5` may well be given 5.5."""
    if isinstance(default, list | tuple):
        return Sequence[_type_like(default[0]) if default else Any]  # type: ignore[misc]
    return {bool: bool, int: int | float, float: float, str: str}.get(type(default), Any)


def _plain(value: Any) -> Any:
    """A value made of the types that papermill passes unchanged."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date | datetime.time | os.PathLike):
        return str(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def own_parameters(declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Those of a notebook's parameters that are no part of its study, such as a customer."""
    taken = {"study", *setting_types()}
    return {name: parameter for name, parameter in declared.items() if name not in taken}


def parted(given: Mapping[str, Any], own: Mapping[str, Parameter]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings among some values, and then a notebook's own parameters, each with its declared type."""
    known = ["options", *setting_types(), *own]
    settings = {}
    values = {}
    for spelling, value in given.items():
        name = spelling.replace("-", "_")
        if name in own:
            values[name] = conform(name, _plain(value), own[name].hint | None)
        elif name in known:
            settings[name] = value
        else:
            raise unknown("parameter", name, known[1:])
    return settings, values


def given_by(study: Described) -> dict[str, Any]:
    """All that a study file, a Study or a dict gives, by name."""
    if isinstance(study, str | os.PathLike):
        return read_study_file(Path(study))
    if isinstance(study, Study):
        return study.parameters()
    if study is None or isinstance(study, Mapping):
        return dict(study or {})
    raise DataError(f"study must be a study file or a dict of settings, not {study!r}.")


def notebook_study(variables: dict[str, Any]) -> Study:
    """The study that a running notebook's parameters describe.

    The parameter `study` may be a study file or a dict, and the settings that are not None change it.
    What papermill passes comes before what the notebook says. A setting need not be declared to be passed,
    but any other name must.

    Args:
        variables: The notebook's `globals()`. Its own parameters are set there, if `study` gives them.

    Returns:
        The study, with its settings checked.
    """
    declared, passed = _declared_and_passed(variables.get("In", []))
    types = setting_types()
    for name in passed:
        if name not in {"study", *types, *declared}:
            raise unknown("parameter", name, [*types, *declared])
    settings, values = parted(given_by(variables.get("study")), own_parameters(declared))
    variables.update({name: value for name, value in values.items() if name not in passed})
    for name in types:
        value = _as_meant(variables.get(name), types[name])
        is_overruled = "study" in passed and name in settings and name not in passed
        if is_overruled:
            continue
        if value is not None:
            settings[name] = value
        elif name in passed:
            settings.pop(name, None)
    if not settings.get("data"):
        raise DataError(
            "No data are named. Set the parameter data to your file, or study to a study file: "
            "in the notebook's first cell, or with papermill, as in -p data mine.csv."
        )
    return Study.from_parameters(**settings)


def _declared_and_passed(cells: Iterable[str]) -> tuple[dict[str, Parameter], list[str]]:
    """From the cells that the kernel has run: what the notebook sets itself, and the names that were passed.

    Papermill only warns of a name that is not declared, and its cell is the one trace of it in the kernel.
    """
    declared: dict[str, Parameter] = {}
    passed: list[str] = []
    for cell in cells:
        with suppress(SyntaxError):  # a cell that was mistyped, and so set nothing
            found = parameters_in(cell)
            # Papermill's cell follows the declarations, which an author may have headed in the same way.
            if cell.startswith(_INJECTED) and declared:
                passed = list(found)
            else:
                declared |= found
    return declared, passed


def _as_meant(value: Any, types: list[Any]) -> Any:
    """A list that papermill passed as text, as it does with a tuple and with all that follows -p."""
    takes_list = any(typing.get_origin(kind) is Sequence for kind in types)
    is_bracketed = isinstance(value, str) and value.startswith(("(", "["))
    if takes_list and is_bracketed and isinstance(_literal(value), list | tuple):
        return list(_literal(value))
    return value
