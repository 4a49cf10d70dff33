"""An input for any declared option, chosen by its type."""

import contextlib
import dataclasses
import typing
from collections.abc import Callable, Sequence
from typing import Any, Literal

import ipywidgets

from spckit.base.errors import DataError
from spckit.base.options import alternatives, hints
from spckit.data.alignment import ROW_ORDER
from spckit.display.markup import tag
from spckit.study.labels import choice, label, without_python

# What an option that names a column takes besides.
_NOT_COLUMNS = {"t": [ROW_ORDER], "mode": ["weekend", "weekday"]}


class Field(ipywidgets.VBox):
    """An option's name, input and help. `value` is None while the default holds.

    With `columns`, the option names one or several of them.
    """

    def __init__(
        self, owner: Any, name: str, on_change: Callable[[], None], columns: Sequence[str] | None = None
    ) -> None:
        [declared] = (field for field in dataclasses.fields(owner) if field.name == name)
        kinds = [kind for kind in alternatives(hints(owner)[name]) if kind is not type(None)]
        required = declared.default is dataclasses.MISSING
        text = declared.metadata.get("help", "")
        default = "" if required else _as_text(declared.default)
        unset = ("choose…" if required else f"{choice(default)} (default)" if default else "–", "")
        if columns is not None and typing.get_origin(kinds[0]) is Sequence:
            self.input = ipywidgets.SelectMultiple(options=columns, rows=min(max(len(columns), 2), 6))
            text += " Ctrl-click or ⌘-click to add or remove one."
        elif columns is not None:
            no_column = [(choice(word), word) for word in _NOT_COLUMNS.get(name, []) if word not in columns]
            self.input = ipywidgets.Dropdown(options=[unset, *((c, c) for c in columns), *no_column])
        elif kinds == [bool]:
            self.input = ipywidgets.Dropdown(options=[unset, ("yes", True), ("no", False)])
        elif all(typing.get_origin(kind) is Literal for kind in kinds):
            words = [word for kind in kinds for word in kind.__args__ if word != default]
            self.input = ipywidgets.Dropdown(options=[unset, *((choice(word), word) for word in words)])
        else:
            self.input = ipywidgets.Text(placeholder=default, continuous_update=False)
        self._items: list[str] = []
        self.input.description = label(name)
        self.input.observe(lambda _: on_change(), "value")
        super().__init__([self.input, ipywidgets.HTML(tag("div.spckit-hint", without_python(text)))])
        self.add_class("spckit-field").add_class(f"spckit-field-{name}")

    @property
    def value(self) -> Any:
        """What was entered. Text is left for the study to parse, as it does for flags."""
        value = self.input.value
        if self._items and value == _as_text(self._items):
            return self._items  # an item may hold a comma
        value = list(value) if isinstance(value, tuple) else value.strip() if self._typed else value
        return None if value in ("", []) else value

    @value.setter
    def value(self, value: Any) -> None:
        if self._typed:
            self._items = value if isinstance(value, list) and all(isinstance(v, str) for v in value) else []
            self.input.value = _as_text(value)
        elif isinstance(self.input, ipywidgets.SelectMultiple):
            self.input.value = [item for item in value or [] if item in self.input.options]
        else:
            self.input.value = value if value in dict(self.input.options).values() else ""

    @property
    def _typed(self) -> bool:
        return isinstance(self.input, ipywidgets.Text)


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        ", ".join(map(str, value)) if isinstance(value, list | tuple) else "" if value is None else str(value)
    )


def required_options(chart: Any) -> list[str]:
    """The options without which a chart cannot be made."""
    return [field.name for field in dataclasses.fields(chart) if field.default is dataclasses.MISSING]


def column_options(chart: Any) -> list[str]:
    """The options of a chart that name columns: those whose values it says it needs from the table."""
    kinds = {name: alternatives(hint) for name, hint in hints(chart).items()}
    lists = {name: [name] for name in kinds if Sequence[str] in kinds[name]}
    found: set[str] = set()
    for name in (name for name in kinds if str in kinds[name] or name in lists):
        with contextlib.suppress(DataError):  # text with another meaning, such as a duration
            probe = chart(**{option: option for option in [*required_options(chart), name]} | lists)
            found.update(needed for names in probe.named_columns() for needed in names or [])
    return [name for name in kinds if name in found]


def grid(fields: Sequence[ipywidgets.Widget]) -> ipywidgets.Box:
    """Fields in as many columns as fit."""
    return ipywidgets.Box(list(fields)).add_class("spckit-grid")


def folded(title: str, *parts: ipywidgets.Widget) -> ipywidgets.Accordion:
    """A closed panel."""
    return ipywidgets.Accordion([ipywidgets.VBox(parts)], titles=[title])
