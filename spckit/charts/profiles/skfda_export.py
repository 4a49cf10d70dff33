"""The functions that each chart for curves learns, as scikit-fda's FData. Importing this imports scikit-fda."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import unknown
from spckit.charts.profiles.curve_chart import CurveChart
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart
from spckit.charts.profiles.functional_regression import FunctionalRegressionChart
from spckit.charts.profiles.network import FunctionalNetworkChart
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.charts.profiles.scan.chart import CurveScanChart
from spckit.charts.profiles.schema import CurveSchema
from spckit.data import skfda_bridge

Functions = dict[str, Callable[[], Any]]


def exported(chart: CurveChart, name: str) -> Any:
    """One of a fitted chart's functions."""
    functions = _functions(chart)
    if (template := chart._template) is not None:
        schema = chart.schema_["x"]
        values = template.values[None, :, None]
        functions["template"] = lambda: _on_grid(
            schema, template.t, values, ["template"], [template.variable]
        )
    if name not in functions:
        raise unknown("function", name, functions)
    return functions[name]()


@singledispatch
def _functions(chart: CurveChart) -> Functions:
    """What any chart has for its variables "x"."""
    return _of_reference(chart, "x")


@_functions.register
def _of_pca(chart: FunctionalPCAChart) -> Functions:
    return _of_reference(chart, "x") | _of_components(chart.schema_["x"], chart.model_)


@_functions.register
def _of_scalar_regression(chart: ScalarRegressionChart) -> Functions:
    schema = chart.schema_["x"]
    beta = schema.smoother.basis.from_coordinates(chart.model_.beta[None])
    own: Functions = {"coefficients": lambda: _in_splines(schema, beta, [chart.response])}
    return _of_reference(chart, "x") | _of_components(schema, chart.model_.x) | own


@_functions.register
def _of_functional_regression(chart: FunctionalRegressionChart) -> Functions:
    regression, _ = chart.model_
    x = chart.schema_["x"]
    y = chart.schema_["y"]

    def surfaces() -> Any:
        s = x.smoother.basis.mesh
        t = y.smoother.basis.mesh
        names = {"sample_names": (chart.response,), "coordinate_names": tuple(x.variables)}
        return skfda_bridge.pack_surfaces(
            s, t, chart.coefficients(s, t)[None], argument_names=("s", "t"), **names
        )

    of_response = _of_reference(chart, "y") | _of_components(y, regression.y)
    return {
        **_of_reference(chart, "x"),
        **_of_components(x, regression.x),
        **{f"response_{name}": function for name, function in of_response.items()},
        "coefficients": surfaces,
    }


@_functions.register
def _of_network(chart: FunctionalNetworkChart) -> Functions:
    schema = chart.schema_["x"]

    def weights() -> Any:
        t = schema.smoother.basis.mesh
        values = chart.weights(t)
        neurons = [f"neuron {number + 1}" for number in range(len(values))]
        return _on_grid(schema, t, values, neurons, chart.functional_covariates_)

    return _of_reference(chart, "x") | {"weights": weights}


@_functions.register
def _of_scan(chart: CurveScanChart) -> Functions:
    scan, _ = chart.model_
    schema = chart.schema_["x"]
    modes = [mode or "mean" for mode in chart.modes_]
    centres = scan.centres.transpose(0, 2, 1)
    return _of_reference(chart, "x") | {"mean": lambda: _on_grid(schema, schema.filler.t, centres, modes)}


@_functions.register
def _of_frechet(chart: FrechetEWMAChart) -> Functions:
    """Each variable may have a domain of its own, and an FData has one: that which they share."""
    schemas = list(chart.schema_.values())
    bases = [schema.smoother.basis for schema in schemas]
    t = np.linspace(
        max(basis.start for basis in bases), min(basis.end for basis in bases), len(bases[0].mesh)
    )

    def packed(values: Array, name: str) -> Any:
        return _on_grid(schemas[0], t, values.reshape(1, len(t), -1), [name], list(chart.schema_))

    def mean() -> Any:
        means = [np.interp(t, track.t, track.ewma.curves.mean(axis=0)) for track in chart.tracks_.values()]
        return packed(np.column_stack(means), "mean")

    return {"mean": mean, "template": lambda: packed(chart.template_(t), "template")}


def _of_reference(chart: CurveChart, role: str) -> Functions:
    """A role's Phase I curves, and the mean of those that were learnt."""

    def mean() -> Any:
        coefficients = chart._reference_sample.inputs[role][chart.calibration_.learnt]
        return _in_splines(chart.schema_[role], coefficients.mean(axis=0, keepdims=True), ["mean"])

    return {"curves": lambda: chart._reference_curves()[role].to_skfda(), "mean": mean}


def _of_components(schema: CurveSchema, model: FunctionalPCA) -> Functions:
    eigenfunctions = model.basis.from_coordinates(model.components.loadings.T)
    names = [f"component {number + 1}" for number in model.components.kept]
    return {
        "mean": lambda: _in_splines(schema, model.mean[None], ["mean"]),
        "sd": lambda: _on_grid(schema, model.basis.mesh, model.sd.T[None], ["sd"]),
        "eigenfunctions": lambda: _in_splines(schema, eigenfunctions, names),
    }


def _in_splines(schema: CurveSchema, coefficients: Array, samples: list[str]) -> Any:
    """An FDataBasis of coefficients[sample, variable, function]."""
    basis = schema.smoother.basis
    names = _names(schema, samples, schema.variables)
    return skfda_bridge.pack_splines(coefficients.copy(), (basis.start, basis.end), **names)


def _on_grid(
    schema: CurveSchema, t: Array, values: Array, samples: list[str], variables: list[str] | None = None
) -> Any:
    """An FDataGrid of values[sample, point, variable]."""
    names = _names(schema, samples, variables or schema.variables)
    return skfda_bridge.pack(t, values.copy(), (t[0], t[-1]), **names)


def _names(schema: CurveSchema, samples: list[str], variables: list[str]) -> dict[str, tuple[str, ...]]:
    return {
        "sample_names": tuple(samples),
        "coordinate_names": tuple(variables),
        "argument_names": (schema.axis.label,),
    }
