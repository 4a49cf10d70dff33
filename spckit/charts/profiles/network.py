"""The functional neural network chart (Sposito 2024, chapter 4).

A network predicts a scalar y from standardised curves X₁, X₂, ... and other scalars z. A neuron of its first
layer has a weight function for each curve, and an ordinary weight for each scalar:

    h = g(Σₚ ∫ βₚ(t) Xₚ(t) dt + Σⱼ wⱼ zⱼ + b)

Each weight function is a sum of a few B-splines, βₚ(t) = Σₘ cₚₘ φₘ(t). The integrals ∫ φₘ(t) Xₚ(t) dt can then be
worked out beforehand, and are the inputs of an ordinary network with weights cₚₘ (equation 4.14).

The prediction error y − ŷ is charted, between a lower and an upper limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.profiles.adjusted import (
    ScalarResponseChart,
    beats_the_mean,
    covariate_names,
    require_varying_response,
    scalar,
    with_scalars,
)
from spckit.charts.profiles.curve_chart import (
    costly_variable,
    duration_labels,
    durations,
    schemas_of,
)
from spckit.charts.profiles.fpca import floored
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.core.assessment import Inputs, Sample, Scores
from spckit.core.chart import require_fit
from spckit.core.hold_out import CrossFit
from spckit.core.limits import FromScores
from spckit.core.network import Activation, Network, train_network
from spckit.core.phase_one import PhaseOne
from spckit.data.curves import Curves
from spckit.data.smoothing import Basis


@dataclass(frozen=True)
class Term:
    """A functional covariate: the derivative of some `order`, perhaps 0, of the smoothed `variable`."""

    name: str
    variable: str
    order: int


@dataclass(frozen=True, eq=False)
class FunctionalLayer:
    """Means over the domain of each standardised term times each function of `basis`.

    Attributes:
        sources: Each term's position among the variables.
        mean: The mean's coefficients[term, function].
        integrals: For each term, the matrix that takes centred coefficients to those means.
    """

    basis: Basis
    sources: Array
    mean: Array
    integrals: Array

    @classmethod
    def of(
        cls, coefficients: Array, smoothing: Basis, variables: list[str], terms: Sequence[Term], size: int
    ) -> Self:
        """The layer with `size` B-splines, for reference coefficients[curve, variable, function]."""
        basis = Basis(smoothing.start, smoothing.end, size)
        mesh = smoothing.mesh
        sources = np.array([variables.index(term.variable) for term in terms])
        trapezoid = np.r_[0.5, np.ones(len(mesh) - 2), 0.5] / (len(mesh) - 1)
        integrals = np.zeros((len(terms), smoothing.size, size))
        for n, (term, source) in enumerate(zip(terms, sources, strict=True)):
            own = coefficients[:, source]
            values = smoothing(mesh, term.order)
            # The triangular factor has the curves' covariance in few rows.
            root = np.linalg.qr(own - own.mean(axis=0), mode="r") / np.sqrt(len(own) - 1)
            sd = np.linalg.norm(root @ values.T, axis=0)
            # The slopes of curves that differ only in level are rounding error, and stay out.
            if sd.max() > 1e-10 * np.abs(own).max() * np.abs(values).max():
                integrals[n] = values.T * (trapezoid / floored(sd)) @ basis(mesh)
        return cls(basis, sources, coefficients[:, sources].mean(axis=0), integrals)

    def __call__(self, coefficients: Array) -> Array:
        """The network's inputs[curve, term × function]."""
        centred = (coefficients[:, self.sources] - self.mean).transpose(1, 0, 2)
        return np.hstack(list(centred @ self.integrals))

    def functions(self, weights: Array, grid: Array) -> Array:
        """The functions[neuron, point, term] that the first rows of weights[input, neuron] stand for."""
        shape = len(self.sources), self.basis.size
        blocks = weights[: shape[0] * shape[1]].reshape(*shape, -1)
        return (self.basis(grid) @ blocks).transpose(2, 1, 0)


@dataclass(frozen=True)
class NetworkModel:
    """The network reads the layer's integrals, and then the scalar covariates."""

    layer: FunctionalLayer
    network: Network


@dataclass(kw_only=True, repr=False, eq=False)
class FunctionalNetworkChart(ScalarResponseChart):
    """The error of a neural network that predicts a scalar from curves, their derivatives and other scalars.

    >>> import spckit as spc
    >>> chart = spc.FunctionalNetworkChart(response="y").fit(spc.simulate.nonlinear_profiles(300).data)
    >>> new = spc.simulate.nonlinear_profiles(20, y_shift=2, random_state=1).data
    >>> len(chart.monitor(new).alarms)
    20
    """

    covariates: Sequence[str] | None = option(
        None, "Curves, derivatives (x') and scalars that explain it; by default all curves."
    )
    hidden: Sequence[int] = option((16,), "Neurons in each hidden layer.", least=1)
    activation: Activation = option("relu", "The neurons' function: relu, tanh, logistic or identity.")
    weight_basis: int = option(5, "Number of B-splines in a functional weight.", least=4)
    validation: float = option(0.2, "Share of the training curves that decides when to stop.", share=True)
    epochs: int = option(250, "Most passes over the training curves.", least=1)
    patience: int = option(20, "Passes without a gain before training stops.", least=1)
    averaged_epochs: int = option(10, "Passes whose weights are averaged, to steady the fit.", least=1)
    random_state: int = option(0, "Seed for the validation split and the training.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.validation == 1:
            raise DataError("validation must be below 1, or no curves are left to train on.")
        if not self.hidden:
            raise DataError("hidden needs at least one layer, as in hidden=[16].")

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            hold_out=CrossFit(folds=5),  # fewer than usual, since each trains a network
            limits=FromScores(self.limits, self.correction),
            as_published=self.limits != "auto",
            two_sided=["error", *duration_labels(self.schema_)],
            checks=[costly_variable, beats_the_mean],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        terms, scalars = _covariates(self, raw(train))
        if scalars and find_name(self.response, train.scalars, "scalar") in scalars:
            raise DataError(f"{self.response!r} cannot be both the response and a covariate.")
        variables = list(dict.fromkeys(term.variable for term in terms))
        return schemas_of(self, train, x=variables)

    def _take(self, data: AnyCurves) -> Sample:
        """The scalar covariates are the input "z"."""
        sample = super()._take(data)
        names = self.scalar_covariates_
        values = np.reshape([scalar(data, name) for name in names], (len(names), len(data))).T
        return with_scalars(sample, "z", names, values)

    def _learn(self, inputs: Inputs, like: NetworkModel | None = None) -> NetworkModel:
        schema = self.schema_["x"]
        terms, _ = _covariates(self, raw(self.train_))
        layer = FunctionalLayer.of(
            inputs["x"], schema.smoother.basis, schema.variables, terms, self.weight_basis
        )
        if like is None:
            schema.require_variation(inputs["x"])
            require_varying_response(self.response, inputs["y"])
            _require_varying_covariates(self, layer, inputs["z"])
        x = np.hstack([layer(inputs["x"]), inputs["z"]])
        y = inputs["y"]
        # At least one curve decides when to stop, and at least two are trained on.
        n_validation = np.clip(round(self.validation * len(y)), 1, len(y) - 2)
        shuffled = np.random.default_rng(self.random_state).permutation(len(y))
        validation, training = np.split(shuffled, [n_validation])
        network = train_network(
            x[training],
            y[training],
            (x[validation], y[validation]),
            hidden=self.hidden,
            activation=self.activation,
            epochs=self.epochs,
            patience=self.patience,
            averaged_epochs=self.averaged_epochs,
            batch_size=max(128, len(training) // 16),  # about 16 steps an epoch at most, for speed
            random_state=self.random_state,
        )
        return NetworkModel(layer, network)

    def _score(self, model: NetworkModel, inputs: Inputs) -> Scores:
        fit = model.network(np.hstack([model.layer(inputs["x"]), inputs["z"]]))[:, 0]
        return {"fit": fit, "error": inputs["y"] - fit, **durations(inputs)}

    @property
    def functional_covariates_(self) -> list[str]:
        """The names of the curves and derivatives, in the order of `weights`."""
        terms, _ = _covariates(self, raw(self.train_))
        return [term.name for term in terms]

    @property
    def scalar_covariates_(self) -> list[str]:
        """The names of the scalars."""
        _, scalars = _covariates(self, raw(self.train_))
        return scalars

    def weights(self, grid: ArrayLike) -> Array:
        """Evaluate the first layer's weight functions on the standardised curves.

        Args:
            grid: Points of the domain.

        Returns:
            Array[neuron, point, covariate], with the covariates in the order of `functional_covariates_`.
        """
        require_fit(self, "weights")
        network = self.model_.network
        return self.model_.layer.functions(network.weights[0] * network.gain[:, None], np.atleast_1d(grid))


def _covariates(chart: FunctionalNetworkChart, train: Curves) -> tuple[list[Term], list[str]]:
    """The functional and the scalar covariates. Each are sorted, since training depends on the order of inputs."""
    available = dict.fromkeys([*train.variables, *train.scalars])
    terms = set()
    scalars = set()
    for name in chart.covariates or covariate_names(chart, train):
        stem = name if name in available else name.rstrip("'")
        order = len(name) - len(stem)
        found = find_name(stem, available, "covariate")
        is_curve = found in train.variables
        highest_order = 2 if is_curve else 0
        if order > highest_order:
            raise DataError(
                f"Covariate {name} is not available: only curves have derivatives, up to the second."
            )
        if is_curve:
            primes = name.removeprefix(stem)
            terms.add(Term(found + primes, found, order))
        else:
            scalars.add(found)
    if not terms:
        raise DataError("At least one covariate must be a curve.")
    return sorted(terms, key=lambda term: term.name), sorted(scalars)


def _require_varying_covariates(
    chart: FunctionalNetworkChart, layer: FunctionalLayer, scalars: Array
) -> None:
    """Refuse a derivative or a scalar that is the same throughout Phase I."""
    names = chart.functional_covariates_ + chart.scalar_covariates_
    varying = np.r_[layer.integrals.any(axis=(1, 2)), np.ptp(scalars, axis=0) > 0]
    constant = [repr(name) for name, varies in zip(names, varying, strict=True) if not varies]
    if constant:
        raise DataError(f"Covariate {listing(constant)} is constant in Phase I. Leave it out.")
