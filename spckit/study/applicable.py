"""Which of a study's settings a chart can use, and which a saved chart remembers for later files."""

from collections.abc import Collection
from typing import Any

from spckit.base.errors import DataError, listing
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.core.chart import Chart
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves
from spckit.data.streams import Streams

# The settings that make sense for one kind of data only.
KIND_OF = {
    **dict.fromkeys(["period", "offset", "t", "align", "scalars", "domain"], "curves"),
    **dict.fromkeys(["fractions", "alpha_per", "quality"], "curves"),
    **dict.fromkeys(["streams", "stream", "subgroup"], "streams"),
}
# For a kind of data: a setting, the one that leaves it nothing to do, and why.
_DISPLACED = {
    "curves": [
        ("period", "id", "the ids say where each curve begins"),
        ("offset", "id", "the ids say where each curve begins"),
        ("period", "t", "periods are cut from a time series, named with time"),
        ("offset", "t", "periods are cut from a time series, named with time"),
    ],
    "streams": [
        ("subgroup", "id", "the ids name the subgroups"),
        ("streams", "stream", "in a long table, choose streams with where"),
        ("variables", "streams", "both name the columns to monitor"),
    ],
}


def uses(chart: type[Chart], setting: str) -> bool:
    """Whether a study's setting means something to a class of charts."""
    if setting == "event":
        return "recorded" in hints(chart)
    if setting == "across":
        return chart.takes == "table" and "subgroup" in hints(chart)
    return KIND_OF.get(setting, chart.takes) == chart.takes or setting in hints(chart)


def subgroup_of(chart: Chart) -> int | str | None:
    """The study's subgroup setting, where the chart declares it as an option and so groups the rows itself."""
    return vars(chart)["subgroup"] if "subgroup" in hints(type(chart)) else None


def require_used(chart: type[Chart], given: Collection[str], who: str) -> None:
    """Refuse the first of the `given` settings that would have no effect. `who` names the chart."""
    for name in given:
        if not uses(chart, name):
            users = [method for method, other in METHODS.items() if uses(other, name)]
            raise DataError(
                f"{who} does not use {name}. Leave it out, or choose a method that does: "
                f"{listing(users, most=len(users))}."
            )
    for name, other, why in _DISPLACED.get(chart.takes, []):
        if name in given and other in given:
            raise DataError(f"{name} has no effect beside {other}: {why}. Leave one of them out.")
    for name in ("alpha_per", "quality"):
        if name in given and "fractions" not in given:
            raise DataError(f"{name} has no effect without fractions. Give them too, or leave it out.")


_FIXED_BY_FIT = ("phase", "stages", "tuning_share", "method", "options", "fractions", "alpha_per", "quality")
_OF_ONE_RUN = ("data", "new_data", "saved_chart", "new_only", "as_of")


def is_remembered(setting: str) -> bool:
    """Whether a study's setting is about reading, shaping or reporting data, and so holds for later files too."""
    return not setting.startswith(_FIXED_BY_FIT) and setting not in _OF_ONE_RUN


def is_fixed_by_fit(setting: str) -> bool:
    """Whether a setting was settled when a saved chart was fitted."""
    return setting.startswith(_FIXED_BY_FIT) and not setting.startswith("phase2")


def remembered_settings(chart: Chart) -> dict[str, Any]:
    """The settings of a study that makes data like the chart's reference."""
    train = chart.train_.raw if isinstance(chart.train_, SmoothCurves) else chart.train_
    made = {}
    if isinstance(train, Curves):
        scalars = [str(name) for name in train.scalars] if chart.named_columns()[1] else None
        made = {"variables": train.variables, "scalars": scalars, **train.table_settings}
    if isinstance(train, Streams):
        made = {"subgroup": train.values.shape[2], **train.table_settings}
        made |= {} if "stream" in made else {"streams": train.names}
    if subgroup := subgroup_of(chart):
        made = {"subgroup": subgroup}
    return made | chart.service_.settings
