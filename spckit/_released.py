"""Import paths that releases offered, as aliases of today's. Nothing is loaded until one is used."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple


class Moved(NamedTuple):
    """The module that now holds a released module's `names`; None stands for all of them."""

    to: str
    names: Sequence[str] | None = None


# The lessons of release 0.2.
_LESSONS = [
    "autoencoders",
    "batches",
    "control_charts",
    "dirty_phase_one",
    "forecast_errors",
    "frechet_ewma",
    "functional_pca",
    "multi_state_pca",
    "multiple_streams",
    "readings_to_curves",
    "real_time",
    "regression_charts",
    "run_lengths",
    "subgroups_and_counts",
    "trusting_limits",
    "your_own_data",
]

MOVED = {
    "spckit.core.options": Moved("spckit.base.options"),
    "spckit.core.views": Moved("spckit.display.views"),
    "spckit.course.hunts": Moved("spckit.simulate.hunts"),
    "spckit.data.errors": Moved("spckit.base.errors"),
    "spckit.data.options": Moved("spckit.base.options"),
    "spckit.data.read": Moved("spckit.io.read"),
    "spckit.data.reading.cells": Moved("spckit.io.cells"),
    "spckit.illustrations.clouds": Moved("spckit.lessons.clouds"),
    "spckit.methods": Moved("spckit.charts.methods"),
    "spckit.multivariate.rows": Moved("spckit.charts.multivariate.rows"),
    "spckit.plots.browser": Moved("spckit.display.browser.figure"),
    "spckit.plots.browser_layers": Moved("spckit.display.browser.layers"),
    "spckit.plots.canvas": Moved("spckit.display.still.canvas"),
    "spckit.plots.layers": Moved("spckit.display.still.layers"),
    "spckit.presentation.account": Moved("spckit.display.account"),
    "spckit.presentation.base": Moved("spckit.display.presentation"),
    "spckit.views.curves": Moved("spckit.display.curves"),
    "spckit.views.explanation": Moved("spckit.display.explanation"),
    "spckit.views.panels": Moved("spckit.display.views"),
    "spckit.views.streams": Moved("spckit.display.streams"),
    **{f"spckit.illustrations.{name}": Moved(f"spckit.lessons.{name}.figures") for name in _LESSONS},
    **{f"spckit.course.lessons.{name}": Moved(f"spckit.lessons.{name}.exercises") for name in _LESSONS},
    "spckit.core.limits": Moved("spckit.core.hold_out", ["cross_fit"]),
    "spckit.study.outcome": Moved("spckit.study.description", ["Outcome"]),
    # Where public names were defined. They are found through spckit itself, wherever they are defined now.
    "spckit.classical.counts": Moved("spckit", ["CountChart", "ProportionChart"]),
    "spckit.classical.cumulative": Moved("spckit", ["CusumChart", "EWMAChart"]),
    "spckit.classical.xbar": Moved("spckit", ["XbarChart"]),
    "spckit.core.chart": Moved("spckit", ["load"]),
    "spckit.core.result": Moved("spckit", ["Explanation"]),
    "spckit.data.smoothing.smooth_curves": Moved("spckit", ["SmoothCurves"]),
    "spckit.multivariate.adaptive.chart": Moved("spckit", ["MultiStatePCAChart"]),
    "spckit.multivariate.autoencoder": Moved("spckit", ["AutoencoderChart"]),
    "spckit.multivariate.autoencoder.chart": Moved("spckit", ["AutoencoderChart"]),
    "spckit.multivariate.forecast.chart": Moved("spckit", ["ForecastErrorChart"]),
    "spckit.multivariate.shewhart": Moved("spckit", ["ShewhartChart"]),
    "spckit.multivariate.shewhart.chart": Moved("spckit", ["ShewhartChart"]),
    "spckit.profiles.frechet.chart": Moved("spckit", ["FrechetEWMAChart"]),
    "spckit.profiles.functional_regression": Moved("spckit", ["FunctionalRegressionChart"]),
    "spckit.profiles.functional_regression.chart": Moved("spckit", ["FunctionalRegressionChart"]),
    "spckit.profiles.network.chart": Moved("spckit", ["FunctionalNetworkChart"]),
    "spckit.profiles.network_chart": Moved("spckit", ["FunctionalNetworkChart"]),
    "spckit.profiles.pca.chart": Moved("spckit", ["FunctionalPCAChart"]),
    "spckit.profiles.pca_chart": Moved("spckit", ["FunctionalPCAChart"]),
    "spckit.profiles.real_time": Moved("spckit", ["RealTimeChart"]),
    "spckit.profiles.real_time.chart": Moved("spckit", ["RealTimeChart"]),
    "spckit.profiles.scalar_regression": Moved("spckit", ["ScalarRegressionChart"]),
    "spckit.profiles.scalar_regression.chart": Moved("spckit", ["ScalarRegressionChart"]),
    "spckit.profiles.scan.chart": Moved("spckit", ["CurveScanChart"]),
    "spckit.profiles.smooth_curves": Moved("spckit", ["SmoothCurves"]),
    "spckit.streams.binomial": Moved("spckit", ["BinomialStreamChart"]),
    "spckit.streams.group_chart": Moved("spckit", ["StreamGroupChart", "StreamShewhartChart"]),
    "spckit.streams.network_chart": Moved("spckit", ["StreamNetworkChart"]),
    "spckit.streams.range_chart": Moved("spckit", ["StreamCusumChart", "StreamRangeChart"]),
}

# The paths of the table, and the packages above them.
_PATHS = {path.rsplit(".", up)[0] for path in MOVED for up in range(path.count("."))}


def _names(path: str) -> list[str]:
    """The public names that a released module gets from their new home."""
    if path not in MOVED:
        return []
    moved = MOVED[path]
    return [
        name for name in moved.names or dir(importlib.import_module(moved.to)) if not name.startswith("_")
    ]


def attribute(path: str, name: str) -> Any:
    """What `name` was in the released module `path`: a module below it, or something that has moved."""
    if f"{path}.{name}" in _PATHS:
        return importlib.import_module(f"{path}.{name}")
    if not name.startswith("_") and name in _names(path):
        return getattr(importlib.import_module(MOVED[path].to), name)
    raise AttributeError(f"module {path!r} has no attribute {name!r}")


class _Aliases(MetaPathFinder, Loader):
    """Makes a module for a released path that no longer has a file."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self, is_package=True) if fullname in _PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        names = _names(module.__name__)
        vars(module).update(
            __all__=names, __dir__=names.copy, __getattr__=partial(attribute, module.__name__)
        )


def install() -> None:
    """Make the aliases importable, and have the modules that still exist answer for the names that left them."""
    sys.meta_path.append(_Aliases())  # last, so that a real module always wins
    for path in _PATHS & sys.modules.keys():
        module = vars(sys.modules[path])
        module.setdefault("__getattr__", partial(attribute, path))
        was_a_package = any(other.startswith(f"{path}.") for other in MOVED)
        if was_a_package:
            module.setdefault("__path__", [])  # without it, Python looks for nothing below a single file
