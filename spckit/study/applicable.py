"""Which of a study's settings a chart can use, so that none is passed over in silence."""

from collections.abc import Collection

from spckit.base.errors import DataError, listing
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.core.chart import Chart

# The settings that make sense for one kind of data only.
KIND_OF = {
    **dict.fromkeys(["period", "offset", "t", "align", "scalars", "domain"], "curves"),
    **dict.fromkeys(["fractions", "alpha_per"], "curves"),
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
    return KIND_OF.get(setting, chart.takes) == chart.takes or setting in hints(chart)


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
    if "alpha_per" in given and "fractions" not in given:
        raise DataError("alpha_per has no effect without fractions. Give them too, or leave it out.")
