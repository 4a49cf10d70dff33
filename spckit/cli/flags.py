"""A flag for every setting of a study and every option of a chart, made from their declarations."""

import dataclasses
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from spckit.base.options import alternatives, hints
from spckit.charts.methods import METHODS
from spckit.study.applicable import is_remembered
from spckit.study.description import Study


def with_study_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command receive all the flags in its `**flags`."""
    return with_flags(command, lambda owner, name: True)


def with_data_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Only the flags that say how to read and choose data."""
    period = ("phase2_start", "phase2_end", "as_of")
    return with_flags(command, lambda owner, name: owner is Study and (is_remembered(name) or name in period))


def with_flags(command: Callable[..., None], wanted: Callable[[type, str], bool]) -> Callable[..., None]:
    """Only the flags that are `wanted`, given the class that declares each and its name."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    flags: dict[str, inspect.Parameter] = {}
    owners: list[Any] = [Study, *METHODS.values()]
    for owner in owners:
        for field in dataclasses.fields(owner):
            if wanted(owner, field.name) and field.name not in {
                "options",
                *flags,
                *(parameter.name for parameter in own),
            }:
                flags[field.name] = _flag(field, owner)
    command.__signature__ = inspect.Signature([*own, *flags.values()])  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *flags.values()]}
    return command


def _flag(field: dataclasses.Field[Any], owner: type) -> inspect.Parameter:
    name = field.name.replace("_", "-")
    text = field.metadata["help"]
    kinds = set(alternatives(hints(owner)[field.name])) - {type(None)}
    if owner is Study and isinstance(field.default, str):
        text += f" Default: {field.default}."
    look: dict[str, Any] = {"help": text, "rich_help_panel": "Study", "hidden": owner is not Study}
    annotation: Any = Annotated[str | None, typer.Option(f"--{name}", metavar="VALUE", **look)]
    if kinds == {bool}:
        annotation = Annotated[bool | None, typer.Option(f"--{name}/--no-{name}", **look)]
    elif all(typing.get_origin(kind) is Sequence for kind in kinds):
        annotation = Annotated[list[str] | None, typer.Option(f"--{name}", metavar="A,B", **look)]
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def given(flags: dict[str, Any], pairs: Sequence[str] | None) -> dict[str, Any]:
    """The flags that were used, and then the `-p name=value` pairs."""
    # One use of a list flag is split at commas. Several uses are not, so a name may contain one.
    settings = {
        k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in flags.items() if v not in (None, [])
    }
    for pair in pairs or []:
        name, equals, value = pair.partition("=")
        if not equals:
            raise typer.BadParameter(f"{pair!r} is not of the form name=value.", param_hint="-p")
        settings[name.strip().replace("-", "_")] = value
    return settings
