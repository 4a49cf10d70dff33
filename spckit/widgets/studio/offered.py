"""Which settings go with a method, and which of them mean the same under another."""

import contextlib
import dataclasses
import functools
from collections.abc import Hashable, Sequence
from typing import Any

from spckit.base.errors import DataError
from spckit.base.options import alternatives, hints
from spckit.charts.methods import METHODS
from spckit.core.chart import Chart
from spckit.study.applicable import KIND_OF, uses
from spckit.study.description import Study
from spckit.study.shaping.source import READER_SETTINGS

# How the report looks is a matter of who writes it, whatever the data.
HOUSE_STYLE = ("organisation", "logo", "accent", "paper")
OF_THE_REPORT = ("title", "details", *HOUSE_STYLE)
# These count or name observations, so they mean nothing among observations of another kind.
BOUNDS = ("phase1_start", "phase1_end", "phase1_count", "phase1_without", "phase2_start", "phase2_end")

OF_READING = ("query", *READER_SETTINGS)

_OF_ONE_KIND = {*KIND_OF, "variables", "id"}
# The studio always fits its chart anew.
_NOT_IN_THE_FORM = {"data", "method", "options", "saved_chart", "new_only", *OF_READING}


def offered(method: str) -> dict[str, Any]:
    """The settings and options in a method's form, each with the class that declares it."""
    chart = METHODS[method]
    settings = [name for name in hints(Study) if name not in _NOT_IN_THE_FORM and uses(chart, name)]
    return dict.fromkeys(settings, Study) | dict.fromkeys(hints(chart), chart)


def meaning(method: str, name: str) -> Hashable:
    """What a setting stands for. A value goes from one method to another if this is equal for both.

    The name alone will not do: `lags` is a count to one chart and a list to another.
    """
    chart = METHODS[method]
    if name in BOUNDS:
        return name, method
    is_own_option = name in hints(chart) and name not in (*hints(Chart), *column_options(chart))
    if is_own_option:
        return declaration(chart, name)  # which related charts inherit
    return (name, chart.takes) if name in _OF_ONE_KIND else name


def declaration(owner: Any, name: str) -> dataclasses.Field[Any]:
    """The field that declares an option."""
    return next(field for field in dataclasses.fields(owner) if field.name == name)


def required_options(chart: Any) -> list[str]:
    """The options without which a chart cannot be made."""
    return [field.name for field in dataclasses.fields(chart) if field.default is dataclasses.MISSING]


@functools.cache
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
