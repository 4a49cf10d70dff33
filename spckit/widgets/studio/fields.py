"""An input for any declared option, chosen by its type."""

import dataclasses
import typing
from collections.abc import Callable, Sequence
from typing import Any, Literal

import ipywidgets

from spckit.base.options import alternatives, hints
from spckit.data.alignment import ROW_ORDER
from spckit.display.markup import tag
from spckit.study.labels import choice, label, without_python
from spckit.widgets.studio.offered import declaration

# What an option that names a column takes besides.
_NOT_COLUMNS = {"t": [ROW_ORDER], "mode": ["weekend", "weekday"]}


class Field(ipywidgets.VBox):
    """An option's name, input and help. It shows a value, and calls `on_edit` with the user's next one.

    None stands for the default. Text is left for the study to parse, as it does for flags.
    """

    def __init__(
        self, owner: Any, name: str, on_edit: Callable[[dict[str, Any]], None], *, names_columns: bool = False
    ) -> None:
        self._name = name
        self._on_edit = on_edit
        self._names_columns = names_columns
        self._is_showing = False
        declared = declaration(owner, name)
        kinds = [kind for kind in alternatives(hints(owner)[name]) if kind is not type(None)]
        required = declared.default is dataclasses.MISSING
        text = declared.metadata.get("help", "")
        default = "" if required else as_text(declared.default)
        self._unset = ("choose…" if required else f"{choice(default)} (default)" if default else "–", "")
        self._words: list[Any] = _NOT_COLUMNS.get(name, [])
        if names_columns and typing.get_origin(kinds[0]) is Sequence:
            self.input = ipywidgets.SelectMultiple()
            text += " Ctrl-click or ⌘-click to add or remove one."
        elif names_columns:
            self.input = ipywidgets.Dropdown()
        elif kinds == [bool]:
            self._words = [True, False]
            self.input = ipywidgets.Dropdown()
        elif all(typing.get_origin(kind) is Literal for kind in kinds):
            self._words = [word for kind in kinds for word in kind.__args__ if word != default]
            self.input = ipywidgets.Dropdown()
        else:
            self.input = ipywidgets.Text(placeholder=default, continuous_update=False)
        self.input.description = label(name)
        self.input.observe(self._on_input, "value")
        super().__init__([self.input, ipywidgets.HTML(tag("div.spckit-hint", without_python(text)))])
        self.add_class("spckit-field").add_class(f"spckit-field-{name}")

    def show(self, value: Any, columns: Sequence[str] = ()) -> None:
        """Show a value. One that is not among the choices joins them, since it is in force all the same."""
        columns = columns if self._names_columns else []
        self._is_showing = True
        try:
            if isinstance(self.input, ipywidgets.Text):
                self.input.value = as_text(value)
            elif isinstance(self.input, ipywidgets.SelectMultiple):
                options = list(dict.fromkeys([*columns, *(value or [])]))
                self.input.rows = min(max(len(options), 2), 6)
                self._select(options, tuple(value or []))
            else:
                values = dict.fromkeys([*columns, *self._words, *([] if value is None else [value])])
                options = [(item if item in columns else choice(str(item)), item) for item in values]
                self._select([self._unset, *options], "" if value is None else value)
        finally:
            self._is_showing = False

    def _select(self, options: list[Any], value: Any) -> None:
        if list(self.input.options) != options:
            self.input.options = options
        self.input.value = value

    def _on_input(self, change: Any) -> None:
        if self._is_showing:
            return
        value = change["new"]
        if isinstance(value, tuple):
            value = list(value)
        elif isinstance(self.input, ipywidgets.Text):
            value = value.strip()
        self._on_edit({self._name: None if value in ("", []) else value})


def as_text(value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def grid(fields: Sequence[ipywidgets.Widget]) -> ipywidgets.Box:
    """Fields in as many columns as fit."""
    return ipywidgets.Box(list(fields)).add_class("spckit-grid")


def folded(title: str, *parts: ipywidgets.Widget) -> ipywidgets.Accordion:
    """A closed panel."""
    return ipywidgets.Accordion([ipywidgets.VBox(parts)], titles=[title])
