"""spckit: statistical process monitoring for teaching and reporting."""

import importlib
from typing import TYPE_CHECKING, Any

from spckit import _released, course, datasets, simulate
from spckit._version import __version__
from spckit.base.errors import DataError
from spckit.charts.classical.counts import CountChart, ProportionChart
from spckit.charts.classical.cumulative import CusumChart, EWMAChart
from spckit.charts.classical.rare import RareEventChart
from spckit.charts.classical.xbar import XbarChart
from spckit.charts.multivariate.adaptive.chart import MultiStatePCAChart
from spckit.charts.multivariate.autoencoder import AutoencoderChart
from spckit.charts.multivariate.forecast.chart import ForecastErrorChart
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart
from spckit.charts.profiles.functional_regression import FunctionalRegressionChart
from spckit.charts.profiles.network import FunctionalNetworkChart
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.charts.profiles.real_time import RealTimeChart
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.charts.profiles.scan.chart import CurveScanChart
from spckit.charts.streams.binomial import BinomialStreamChart
from spckit.charts.streams.cusum_chart import StreamCusumChart
from spckit.charts.streams.group_chart import StreamGroupChart
from spckit.charts.streams.network_chart import StreamNetworkChart
from spckit.charts.streams.range_chart import StreamRangeChart
from spckit.charts.streams.shewhart_chart import StreamShewhartChart
from spckit.core.chart import Chart
from spckit.core.findings import Finding
from spckit.core.result import Result
from spckit.core.verdict import Verdict
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves
from spckit.data.streams import Streams
from spckit.display.explanation import Explanation
from spckit.io.read import read_table
from spckit.storage.archive import load
from spckit.study.description import Study

if TYPE_CHECKING:
    from spckit.reports.backtest import backtest
    from spckit.reports.report import report
    from spckit.widgets.explorer import explore
    from spckit.widgets.hunt import fault_hunt
    from spckit.widgets.studio.studio import studio

# These bring in Jupyter's libraries, which a script that only monitors should not wait for.
_ON_DEMAND = {
    "studio": "spckit.widgets.studio.studio",
    "explore": "spckit.widgets.explorer",
    "fault_hunt": "spckit.widgets.hunt",
    "report": "spckit.reports.report",
    "backtest": "spckit.reports.backtest",
}

__all__ = [
    "AutoencoderChart",
    "BinomialStreamChart",
    "Chart",
    "CountChart",
    "CurveScanChart",
    "Curves",
    "CusumChart",
    "DataError",
    "EWMAChart",
    "Explanation",
    "Finding",
    "ForecastErrorChart",
    "FrechetEWMAChart",
    "FunctionalNetworkChart",
    "FunctionalPCAChart",
    "FunctionalRegressionChart",
    "MultiStatePCAChart",
    "ProportionChart",
    "RareEventChart",
    "RealTimeChart",
    "Result",
    "ScalarRegressionChart",
    "ShewhartChart",
    "SmoothCurves",
    "StreamCusumChart",
    "StreamGroupChart",
    "StreamNetworkChart",
    "StreamRangeChart",
    "StreamShewhartChart",
    "Streams",
    "Study",
    "Verdict",
    "XbarChart",
    "__version__",
    "backtest",
    "course",
    "datasets",
    "explore",
    "fault_hunt",
    "load",
    "read_table",
    "report",
    "simulate",
    "studio",
]

_released.install()


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        return _released.attribute(__name__, name)
    return getattr(importlib.import_module(_ON_DEMAND[name]), name)


def load_ipython_extension(shell: Any) -> None:
    """Called by `%load_ext spckit`, to add the `%spckit` magic."""
    shell.register_magic_function(importlib.import_module("spckit.cli.magic").spckit)


def __dir__() -> list[str]:
    return __all__
