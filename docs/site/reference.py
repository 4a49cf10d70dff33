"""The API page's entries, and a Griffe extension that adds the declared options to the docstrings."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any, get_args

import griffe

import spckit as spc
import spckit.reports
from spckit.base.options import alternatives, hints
from spckit.core.checks import Check
from spckit.study.backtest.comparison import Backtest
from spckit.study.description import Outcome


def public() -> dict[str, dict[str, Any]]:
    modules = (spc, spc.simulate, spc.datasets, spc.course, spckit.reports)
    groups = {module.__name__: {name: getattr(module, name) for name in module.__all__} for module in modules}
    groups["Returned, not imported"] = {"Backtest": Backtest, "Check": Check, "Outcome": Outcome}
    return {
        title: {name: it for name, it in group.items() if callable(it)} for title, group in groups.items()
    }


def path_of(thing: Any) -> str:
    return f"{thing.__module__}.{thing.__qualname__}"


def members(kind: type) -> list[str]:
    """Those with a docstring, since the others are for spckit's own use. What all charts have stands under Chart."""
    common = dir(spc.Chart) if issubclass(kind, spc.Chart) and kind is not spc.Chart else ()
    ours = {name for base in kind.__mro__ if base.__module__.startswith("spckit") for name in vars(base)}
    found = {name: inspect.getattr_static(kind, name) for name in sorted(ours.difference(common))}
    return [
        name
        for name, member in found.items()
        if (name == "__call__" or not name.startswith("_")) and hasattr(member, "__get__") and member.__doc__
    ]


def entries() -> Iterator[str]:
    for title, things in public().items():
        yield f"## {title}"
        for name, thing in things.items():
            listed = members(thing) if inspect.isclass(thing) else []
            yield f"::: {path_of(thing)}\n    options: {{heading: {name}, members: {listed or 'false'}}}"


class Options(griffe.Extension):
    """A chart's options are explained where they are declared, and not in its docstring."""

    def __init__(self) -> None:
        self._kinds = {path_of(it): it for group in public().values() for it in group.values()}

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:  # Markdown would take a doctest for a quotation
            obj.docstring.value = re.sub(
                r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", obj.docstring.value, flags=re.M
            )

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        kind = self._kinds.get(cls.path)
        if cls.docstring and dataclasses.is_dataclass(kind) and (rows := list(option_rows(kind))):
            cls.docstring.value += "\n".join(["\n\n| option | default | meaning |", "|---|---|---|", *rows])


def option_rows(kind: Any) -> Iterator[str]:
    for field in dataclasses.fields(kind):
        if text := field.metadata.get("help"):
            default = "required" if field.default is dataclasses.MISSING else f"`{field.default!r}`"
            parts = alternatives(hints(kind)[field.name])
            words = [word for part in parts for word in get_args(part) if isinstance(word, str)]
            if not all(word in text for word in words):
                text += f" One of {', '.join(f'`{word!r}`' for word in words)}."
            yield f"| `{field.name}` | {default} | {text} |"
