"""The parameters cells of the report notebooks, from the declarations of the settings and the charts' options.

After a change to those, `python -m tests.reports.parameter_cells` writes the cells again.
"""

import dataclasses
import re
import typing
from collections import Counter
from collections.abc import Mapping, Sequence

import nbformat

from spckit import Study
from spckit.base.options import alternatives
from spckit.base.paths import asset
from spckit.charts.methods import METHODS
from spckit.reports.parameters import setting_defaults, setting_types

OPENING = """\
# Give data and whatever else you need: here, or with papermill's -p and -f. None leaves a setting to its default.
from typing import Union

study: Union[str, dict] = None  # A study file, or a dict of settings. The other parameters change it.
"""
OWN = {
    "report.ipynb": "",
    "backtest.ipynb": """\
incidents: str = None  # A table of what went wrong: start, end and perhaps label.
methods: list[str] = None  # The methods to compare; by default all that suit the data.
finished: str = None  # Only for spckit backtest, which replays the methods first and names its result here.
""",
}
CLOSING = "# Declare any parameters of your own below, as in customer: str = None. The names above are taken."
MOST_METHODS_NAMED = 6


def type_name(kinds):
    """Papermill reads no annotation that has a bar or a quotation mark in it."""
    names = list(dict.fromkeys(one_type_name(kind) for kind in kinds if kind is not type(None)))
    return names[0] if len(names) == 1 else f"Union[{', '.join(names)}]"


def one_type_name(kind):
    origin = typing.get_origin(kind)
    if origin is Sequence:
        return f"list[{type_name(alternatives(kind.__args__[0]))}]"
    return {Mapping: "dict", typing.Literal: "str"}.get(origin) or kind.__name__


def line(name, comment):
    """Papermill skips a line that has a second equals sign, so the comment does without."""
    comment = re.sub(r", as in[^=]*=.*?\.( |$)", r".\1", comment).replace("=", " set to ")
    return f"{name}: {type_name(setting_types()[name])} = None  # {comment}"


def helps(owner):
    return {field.name: field.metadata["help"] for field in dataclasses.fields(owner) if field.metadata}


def setting_lines():
    for name, text in helps(Study).items():
        default = setting_defaults().get(name)
        yield line(name, text if default in (None, []) else f"{text} Default: {default}.")


def option_lines():
    for name in setting_types():
        texts = {method: helps(chart)[name] for method, chart in METHODS.items() if name in helps(chart)}
        if name in Study.own_names():
            continue
        commonest = Counter(texts.values()).most_common(1)[0][0]
        users = ", ".join(texts) if len(texts) <= MOST_METHODS_NAMED else "many methods"
        yield line(name, f"{commonest} For {users}.")


def source(notebook):
    return "\n".join(
        [
            OPENING + OWN[notebook],
            "# The study's settings.",
            *setting_lines(),
            "",
            "# The charts' options. `spckit report --method NAME --help` says more of those of one method.",
            *option_lines(),
            "",
            CLOSING,
        ]
    )


if __name__ == "__main__":
    for name in OWN:
        notebook = nbformat.read(asset("reports", name), 4)
        notebook.cells[0].source = source(name)
        nbformat.write(notebook, asset("reports", name))
