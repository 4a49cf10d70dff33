"""The names that charts and their records have in a file. A tag and its fields stay, wherever the class moves."""

from spckit.charts.methods import METHODS
from spckit.charts.multivariate.adaptive.chart import Memory, Plan
from spckit.charts.multivariate.adaptive.model import Model, Moments, Recurring, Rules, State, Window
from spckit.charts.multivariate.autoencoder import Autoencoder, Coder
from spckit.charts.multivariate.autoencoder_variational import VariationalNetwork
from spckit.charts.multivariate.forecast.chart import Past, Tags
from spckit.charts.multivariate.forecast.model import Averages, Forecaster, Forecasts
from spckit.charts.multivariate.plant_columns import PlantColumn, Total
from spckit.charts.multivariate.rows import Variables
from spckit.charts.multivariate.time_order import Series
from spckit.charts.profiles.elastic import ElasticTemplate
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.frechet.models import Elastic, Pointwise, ShapeInvariant
from spckit.charts.profiles.frechet.moving_average import Ewma, Shape, Track
from spckit.charts.profiles.frechet.moving_average import State as AverageState
from spckit.charts.profiles.frechet.registration import Registration, Template
from spckit.charts.profiles.functional_regression import FunctionalModel
from spckit.charts.profiles.network import FunctionalLayer, NetworkModel
from spckit.charts.profiles.real_time import Looks, RealTimeChart
from spckit.charts.profiles.real_time_cuts import Cut
from spckit.charts.profiles.real_time_forecast import QualityModel
from spckit.charts.profiles.real_time_progress import ByMatching, ByMeasure, BySteps, Course
from spckit.charts.profiles.scalar_regression import ScalarModel
from spckit.charts.profiles.scan.model import Distance, ScanModel
from spckit.charts.profiles.schema import CurveSchema, Filler
from spckit.charts.streams.binomial import BinomialModel
from spckit.charts.streams.chart import StreamModel
from spckit.charts.streams.detector import Detector, Faults
from spckit.core.chart import Chart, Entry, Service
from spckit.core.checks import Check
from spckit.core.limits import Limit
from spckit.core.network import Network
from spckit.core.notes import Notes
from spckit.core.pca import Components
from spckit.core.phase_one import Calibration, Reference
from spckit.data.curves import Curves
from spckit.data.smoothing import Basis, SmoothCurves, Smoother
from spckit.data.streams import Streams
from spckit.data.times import Axis

RECORDS: dict[str, type] = {
    "curves": Curves,
    "axis": Axis,
    "streams": Streams,
    "smooth curves": SmoothCurves,
    "smoother": Smoother,
    "spline basis": Basis,
    "service": Service,
    "baseline": Entry,
    "notes": Notes,
    "calibration": Calibration,
    "reference scores": Reference,
    "limit": Limit,
    "check": Check,
    "components": Components,
    "network": Network,
    "curve form": CurveSchema,
    "gap filler": Filler,
    "elastic template": ElasticTemplate,
    "scan model": ScanModel,
    "joint distance": Distance,
    "functional components": FunctionalPCA,
    "functional regression": FunctionalModel,
    "scalar regression": ScalarModel,
    "functional network": NetworkModel,
    "functional layer": FunctionalLayer,
    "cut": Cut,
    "looks": Looks,
    "quality model": QualityModel,
    "batch course": Course,
    "progress by steps": BySteps,
    "progress by measure": ByMeasure,
    "progress by matching": ByMatching,
    "shape": Shape,
    "pointwise mean": Pointwise,
    "shape-invariant mean": ShapeInvariant,
    "elastic mean": Elastic,
    "registration": Registration,
    "template": Template,
    "moving average": Ewma,
    "moving average state": AverageState,
    "track": Track,
    "stream model": StreamModel,
    "binomial model": BinomialModel,
    "detector": Detector,
    "training faults": Faults,
    "variables": Variables,
    "plant column": PlantColumn,
    "running total": Total,
    "autoencoder": Autoencoder,
    "coder": Coder,
    "variational network": VariationalNetwork,
    "tags": Tags,
    "forecasts": Forecasts,
    "forecaster": Forecaster,
    "forecast past": Past,
    "error averages": Averages,
    "window plan": Plan,
    "learning rules": Rules,
    "states": Memory,
    "state": State,
    "state model": Model,
    "window": Window,
    "recurring rows": Recurring,
    "moments": Moments,
    "latest rows": Series,
}


def chart_tags() -> dict[str, type[Chart]]:
    """A chart goes by its method's name; a user's own subclass, which must be imported, by its module and name."""
    own: dict[str, type[Chart]] = {}
    kinds = [Chart]
    while kinds:
        kinds += (subclasses := kinds.pop().__subclasses__())
        own |= {f"{kind.__module__}.{kind.__name__}": kind for kind in subclasses}
    ours: dict[str, type[Chart]] = {**METHODS, "real-time": RealTimeChart}
    return {
        f"{name} chart": kind
        for name, kind in (own | ours).items()
        if name in ours or not name.startswith("spckit.")
    }
