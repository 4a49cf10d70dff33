"""The functional neural network chart (Sposito 2024, chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.network_layer import FunctionalLayer, Term, sort_covariates
from spckit.charts.profiles.scalar_response import ScalarResponseChart, scalar, with_scalars
from spckit.charts.profiles.schema import AnyCurves
from spckit.core.assessment import Assessment, Inputs, Sample, Scores
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.network import Activation, Network, train_network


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

    _folds: ClassVar[int] = 5

    covariates: Sequence[str] | None = option(
        None, "Curves, derivatives (x') and scalars that explain it; by default all curves."
    )
    hidden: Sequence[int] = option((16,), "Neurons in each hidden layer.", least=1)
    activation: Activation = option("relu", "The neurons' function: relu, tanh, logistic or identity.")
    weight_basis: int = option(5, "Number of B-splines in a functional weight.", least=4)
    validation: float = option(0.2, "Share of the training curves that decides when to stop.", share=True)
    epochs: int = option(250, "Most passes over the training curves.", least=1)
    patience: int = option(20, "Passes without a gain before training stops.", least=1)
    random_state: int = option(0, "Seed for the validation split and the training.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.validation == 1:
            raise DataError("validation must be below 1, or no curves are left to train on.")
        if not self.hidden:
            raise DataError("hidden needs at least one layer, as in hidden=[16].")

    def _covariates(self, train: AnyCurves) -> tuple[list[Term], list[str]]:
        names = self.covariates or self._covariate_names(train)
        return sort_covariates(names, train.variables, list(train.scalars))

    @property
    def functional_covariates_(self) -> list[str]:
        """The names of the curves and derivatives, in the order of `weights`."""
        return [term.name for term in self._covariates(self.train_)[0]]

    @property
    def scalar_covariates_(self) -> list[str]:
        """The names of the scalars."""
        return self._covariates(self.train_)[1]

    def _roles(self, train: AnyCurves) -> dict[str, Sequence[str]]:
        terms, scalars = self._covariates(train)
        if scalars and find_name(self.response, train.scalars, "scalar") in scalars:
            raise DataError(f"{self.response!r} cannot be both the response and a covariate.")
        return {"x": list(dict.fromkeys(term.variable for term in terms))}

    def _take(self, data: AnyCurves) -> Sample:
        sample, names = super()._take(data), self.scalar_covariates_
        values = np.reshape([scalar(data, name) for name in names], (len(names), len(data))).T
        return with_scalars(sample, "z", names, values)

    def _learn(self, inputs: Inputs, like: NetworkModel | None = None) -> NetworkModel:
        form, terms, y = self.schema_["x"], self._covariates(self.train_)[0], inputs["y"]
        layer = FunctionalLayer.of(inputs["x"], form.smoother.basis, form.variables, terms, self.weight_basis)
        if like is None:
            self._require_variation(inputs)
            varies = np.r_[layer.integrals.any(axis=(1, 2)), np.ptp(inputs["z"], axis=0) > 0]
            names = self.functional_covariates_ + self.scalar_covariates_
            if flat := [repr(name) for name, moves in zip(names, varies, strict=True) if not moves]:
                raise DataError(f"Covariate {listing(flat)} is constant in Phase I. Leave it out.")
        x = np.hstack([layer(inputs["x"]), inputs["z"]])
        n_held = np.clip(round(self.validation * len(y)), 1, len(y) - 2)
        held, rest = np.split(np.random.default_rng(self.random_state).permutation(len(y)), [n_held])
        network = train_network(
            x[rest],
            y[rest],
            (x[held], y[held]),
            hidden=self.hidden,
            activation=self.activation,
            epochs=self.epochs,
            patience=self.patience,
            batch_size=max(128, len(rest) // 16),
            random_state=self.random_state,
        )
        return NetworkModel(layer, network)

    def _score(self, model: NetworkModel, inputs: Inputs) -> Scores:
        fit = model.network(np.hstack([model.layer(inputs["x"]), inputs["z"]]))[:, 0]
        return {"fit": fit, "error": inputs["y"] - fit, **durations(inputs)}

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        error, fit = (self.calibration_.scores[name] for name in ("error", "fit"))
        if np.mean(error**2) < np.var(fit + error):
            return super()._own_checks(phase1)
        finding = f"The network predicts {self.response} no better than its mean does."
        advice = "The chart adjusts for little. Try other covariates, fewer neurons or a longer Phase I."
        return [*super()._own_checks(phase1), Check("Prediction", finding, advice)]

    def weights(self, grid: ArrayLike) -> Array:
        """The first layer's weights on the standardised curves, as array[neuron, point, covariate]."""
        require_fit(self, "weights")
        network = self.model_.network
        return self.model_.layer.functions(network.weights[0] * network.gain[:, None], np.atleast_1d(grid))
