"""Which methods suit a study's data, and the study as each of them would have it."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, unknown
from spckit.base.options import changed, hints
from spckit.charts.classical.chart import ClassicalChart, the_column
from spckit.charts.methods import METHODS
from spckit.charts.profiles.real_time import RealTimeChart
from spckit.core.chart import Chart
from spckit.core.limits import total_alpha
from spckit.data.columns import column, numeric_columns
from spckit.data.curves import Curves
from spckit.data.streams import Streams
from spckit.study.applicable import KIND_OF, uses
from spckit.study.backtest.history import History, ids_of_places
from spckit.study.description import Study
from spckit.study.phases.selection import observations, phase1_range
from spckit.study.shaping.shapes import ids_of, in_subgroups

# These options state a fact about the data, so they mean the same to every method that has them. Others, such
# as `weight` and `run_length`, share only their name, and stay with the study's own method.
_FACTS = {
    *("response", "covariates", "state", "mode", "count", "size", "trials", "spec", "spread", "offsets"),
    *("mu", "sigma_a", "sigma_e", "max_gap", "remove_outliers", "random_state"),
}
_ALPHA_IS_PER_FLAG = {"adpca"}  # an alarm takes several flags in a row
_NEED_SEVERAL_VARIABLES = {"adpca", "autoencoder"}
_PLAIN_ROWS = "shewhart"  # takes any table of numbers


def named_methods(methods: str | Sequence[str]) -> list[str]:
    """The methods that the user named, each once."""
    words = methods.split(",") if isinstance(methods, str) else methods
    names = list(dict.fromkeys(str(word).strip() for word in words))
    for name in names or [""]:
        if name not in METHODS:
            raise unknown("method", name, METHODS)
    return names


def as_meant(study: Study, named: Sequence[str], table: pd.DataFrame) -> Study:
    """A study that says nothing of its method or of curves need not be one of curves, as the default is."""
    is_silent = not any(name == "method" or name in KIND_OF for name in changed(study))
    if not is_silent or any(METHODS[name].takes == "curves" for name in named):
        return study
    if not named:
        with contextlib.suppress(DataError):
            readings_in_a_curve = observations(study, table).values.shape[1]
            if readings_in_a_curve > 1:
                return study
    for method in [*named, _PLAIN_ROWS]:
        with contextlib.suppress(DataError):
            return Study.from_parameters(**study.parameters(), method=method)
    return study


def own_chart(study: Study) -> Chart:
    """The chart of the study's method, without the wrapping that judges curves in progress."""
    chart = study.chart()
    return chart.chart if isinstance(chart, RealTimeChart) else chart


def watched_variables(history: History) -> list[Any]:
    """The columns, curves or streams that the study monitors."""
    data = history.reference
    if isinstance(data, Curves):
        return list(data.variables)
    if isinstance(data, Streams):
        return list(data.names)
    chart = history.study.chart()
    named, others = chart.named_columns()
    if isinstance(chart, ClassicalChart):
        candidates = data.drop(columns=[column(data, name).name for name in others], errors="ignore")
        return [the_column(candidates, named[0] if named else None, "variable", history.study.subgroup)]
    return numeric_columns(data, besides=others)


def suitable_methods(history: History) -> list[str]:
    """The study's own method, and then the others that can judge the same observations."""
    own = history.study.method
    return [own, *(method for method in METHODS if method != own and _suits(method, history))]


def _suits(method: str, history: History) -> bool:
    study = history.study
    options = hints(METHODS[method])
    own_options = hints(METHODS[study.method])
    n_variables = len(watched_variables(history))
    if METHODS[method].takes != study.chart().takes:
        return False
    if in_subgroups(study) and "subgroup" not in options:
        return False
    if "variable" in options and n_variables > 1:
        return False
    if method in _NEED_SEVERAL_VARIABLES and n_variables == 1:
        return False
    # Only the study can say that its numbers are counts, and counts of varying sizes suit no other chart.
    if any(name in options and name not in own_options for name in ("count", "trials")):
        return False
    if "recorded" in options:  # and only the study can say that they tell of rare events
        return False
    if isinstance(study.options.get("size"), str) and "size" not in options:
        return False
    try:
        other = with_method(history, method)
    except DataError:  # it needs something that the study does not give, such as a response
        return False
    return "response" not in options or has_scalar_response(other) == has_scalar_response(study)


def has_scalar_response(study: Study) -> bool:
    """Whether the study explains one number by curves."""
    return study.options.get("response") in study.chart().named_columns()[1]


def with_method(history: History, method: str) -> Study:
    """The study with another method: the same data, variables and Phase I, and the options that it can use."""
    study = history.study
    if method == study.method:
        return study
    chart = METHODS[method]
    options = hints(chart)
    settings = {name: value for name, value in changed(study).items() if uses(chart, name)}
    settings["options"] = {
        name: value for name, value in study.options.items() if name in _FACTS and name in options
    }
    if issubclass(chart, ClassicalChart):
        settings.pop("tuning_share", None)  # the textbook's limits rest on all of Phase I
    other = Study.from_parameters(**settings | _variables(history, chart) | {"method": method})
    if other.chart().takes != study.chart().takes or in_subgroups(other) != in_subgroups(study):
        return _with_same_phase1(history, other)
    if _ALPHA_IS_PER_FLAG & {method, study.method}:
        return other
    return Study.from_parameters(**other.parameters(), alpha=total_alpha(own_chart(study).alpha))


def _variables(history: History, chart: type[Chart]) -> dict[str, Any]:
    """The settings that point another chart at what the study watches, however the study named it."""
    study = history.study
    watched = watched_variables(history)
    if "variable" in hints(chart) and len(watched) == 1:
        return {"variable": watched[0]}
    names_any = any(study.chart().named_columns())
    is_same_choice = chart.takes == study.chart().takes and not isinstance(study.chart(), ClassicalChart)
    if is_same_choice and not names_any:
        return {}
    scalars = history.reference.scalars if isinstance(history.reference, Curves) else []
    if chart.takes == "curves" and list(scalars):
        return {"variables": watched, "scalars": list(scalars)}
    return {"variables": watched}


def _with_same_phase1(history: History, other: Study) -> Study:
    """A method with other observations, such as hours for days, counts its Phase I in those."""
    study = history.study
    if not study.phase1_count:
        return other
    table = history.tables[0]
    is_learnt = ids_of_places(study, table).isin(ids_of(phase1_range(study, table)))
    ids = ids_of_places(other, table)
    unbounded = Study.from_parameters(**other.parameters() | {"phase1_count": None})
    candidates = ids_of(phase1_range(unbounded, table)).unique()
    later = ids[np.flatnonzero(is_learnt).max() + 1 :]
    return Study.from_parameters(
        **other.parameters() | {"phase1_count": int((~candidates.isin(later)).sum())}
    )
