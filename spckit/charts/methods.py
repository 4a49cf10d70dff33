"""The table of methods. A line here gives a chart its command-line name, study options and report."""

# Importing a presentation registers it for its chart.
import spckit.charts.classical.counts_display
import spckit.charts.classical.cumulative_display
import spckit.charts.classical.rare_display
import spckit.charts.classical.xbar_display
import spckit.charts.multivariate.adaptive.display
import spckit.charts.multivariate.autoencoder_display
import spckit.charts.multivariate.forecast.display
import spckit.charts.multivariate.shewhart_display
import spckit.charts.profiles.frechet.display
import spckit.charts.profiles.functional_regression_display
import spckit.charts.profiles.network_display
import spckit.charts.profiles.pca_display
import spckit.charts.profiles.real_time_display
import spckit.charts.profiles.scalar_regression_display
import spckit.charts.profiles.scan.display
import spckit.charts.streams.binomial_display
import spckit.charts.streams.cusum_display
import spckit.charts.streams.group_display
import spckit.charts.streams.network_display
import spckit.charts.streams.range_display
import spckit.charts.streams.shewhart_display  # noqa: F401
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
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.charts.profiles.scan.chart import CurveScanChart
from spckit.charts.streams.binomial import BinomialStreamChart
from spckit.charts.streams.cusum_chart import StreamCusumChart
from spckit.charts.streams.group_chart import StreamGroupChart
from spckit.charts.streams.network_chart import StreamNetworkChart
from spckit.charts.streams.range_chart import StreamRangeChart
from spckit.charts.streams.shewhart_chart import StreamShewhartChart
from spckit.core.chart import Chart

METHODS: dict[str, type[Chart]] = {
    "scan": CurveScanChart,
    "pca": FunctionalPCAChart,
    "scalar-regression": ScalarRegressionChart,
    "frcc": FunctionalRegressionChart,
    "streams": StreamRangeChart,
    "stream-group": StreamGroupChart,
    "stream-cusum": StreamCusumChart,
    "stream-shewhart": StreamShewhartChart,
    "stream-network": StreamNetworkChart,
    "stream-binomial": BinomialStreamChart,
    "fnncc": FunctionalNetworkChart,
    "autoencoder": AutoencoderChart,
    "frechet": FrechetEWMAChart,
    "forecast": ForecastErrorChart,
    "adpca": MultiStatePCAChart,
    "shewhart": ShewhartChart,
    "xbar": XbarChart,
    "proportion": ProportionChart,
    "count": CountChart,
    "ewma": EWMAChart,
    "cusum": CusumChart,
    "rare": RareEventChart,
}
