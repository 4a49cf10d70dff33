"""Small neural networks: trained by scikit-learn, then kept as plain arrays and evaluated by numpy."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from spckit.base.arrays import Array

Activation = Literal["relu", "tanh", "logistic", "identity"]

_ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "relu": lambda values: np.maximum(values, 0),
    "tanh": np.tanh,
    "logistic": lambda values: scipy.special.expit(values),  # the lambda defers the import
    "identity": lambda values: values,
}
_CHUNK = 4096  # rows whose layers stay in the processor's cache
_LEAST_GAIN = 1e-3  # a smaller relative fall of the validation loss does not prolong training


@dataclass(frozen=True, eq=False)
class Network:
    """A multilayer perceptron on the inputs (x − centre) × gain.

    Attributes:
        weights: For each layer, array[input, neuron].
        classifier: Whether the outputs are probabilities, one for each label.
        losses: The validation loss after each epoch: cross-entropy, or mean square in units of the variance.
    """

    centre: Array
    gain: Array
    weights: list[Array]
    biases: list[Array]
    activation: Activation
    classifier: bool
    losses: Array

    def __call__(self, x: Array) -> Array:
        """The outputs[row, output] for x[row, input]."""
        values = self.layer(x, len(self.weights))
        return scipy.special.expit(values, out=values) if self.classifier else values

    def layer(self, x: Array, depth: int) -> Array:
        """The values[row, neuron] of a layer, counted from 1. A classifier's last layer holds log odds."""
        result = np.empty((len(x), len(self.biases[depth - 1])))
        for start in range(0, len(x), _CHUNK):
            values = (x[start : start + _CHUNK] - self.centre) * self.gain
            for n in range(depth):
                values = values @ self.weights[n] + self.biases[n]
                if n < len(self.weights) - 1:
                    values = _ACTIVATIONS[self.activation](values)
            result[start : start + _CHUNK] = values
        return result


def train_network(
    x: Array,
    y: Array,
    validation: tuple[Array, Array],
    *,
    hidden: Sequence[int],
    activation: Activation = "relu",
    classifier: bool = False,
    epochs: int = 250,
    patience: int = 20,
    batch_size: int = 128,
    learning_rate: float = 0.01,
    decay: float = 1e-4,
    random_state: int = 0,
    progress: Callable[[int, float], object] | None = None,
) -> Network:
    """Fit y[row] or y[row, output] by Adam, and keep the weights that did best on `validation`.

    A classifier's y is 0 or 1 in each column. Training stops after `patience` epochs without a gain.
    `decay` is the L2 penalty, and `progress` gets each epoch's number and validation loss.

    >>> x = np.random.default_rng(0).normal(size=(500, 1))
    >>> network = train_network(x[:400], abs(x[:400]), (x[400:], abs(x[400:])), hidden=[8])
    >>> network(np.array([[-1.0], [2.0]])).round(1).ravel()
    array([1., 2.])
    """
    import sklearn
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    y, held_y = (np.reshape(part, (len(part), -1)).astype(float) for part in (y, validation[1]))
    centre, spread = x.mean(axis=0), _spread(x)
    gain = np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)
    level, unit = (0.0, np.ones(1)) if classifier else (y.mean(axis=0), _spread(y))
    inputs = (x - centre) * gain
    y, held_y = ((part - level) / np.where(unit > 0, unit, 1) for part in (y, held_y))
    learner = (MLPClassifier if classifier else MLPRegressor)(
        hidden_layer_sizes=tuple(hidden),
        activation=activation,
        alpha=decay,
        batch_size=min(batch_size, len(x)),
        learning_rate_init=learning_rate,
        # A plain seed would be used anew in every epoch, and shuffle each alike.
        random_state=np.random.RandomState(random_state),
    )
    labels = {"classes": np.arange(max(y.shape[1], 2))} if classifier else {}
    losses: list[float] = []
    last_gain = 0
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        for epoch in range(epochs):
            _run_epoch(learner, inputs, y[:, 0] if y.shape[1] == 1 else y, labels)
            weights, biases = ([a.copy() for a in arrays] for arrays in (learner.coefs_, learner.intercepts_))
            network = Network(centre, gain, weights, biases, activation, classifier, np.empty(0))
            loss, lowest = _loss(network, validation[0], held_y), min(losses, default=np.inf)
            if loss < lowest or not losses:
                best = network
            if loss < lowest * (1 - _LEAST_GAIN):
                last_gain = epoch
            losses.append(loss)
            if progress:
                progress(epoch + 1, loss)
            if epoch - last_gain >= patience:
                break
    best.weights[-1], best.biases[-1] = best.weights[-1] * unit, best.biases[-1] * unit + level
    return replace(best, losses=np.array(losses))


def refit_last_layer(network: Network, x: Array, y: Array, care: Array | float = 1.0) -> Network:
    """Remove the jitter that Adam leaves in a regression on y[row], by least squares on errors times `care`."""
    hidden = np.column_stack([network.layer(x, len(network.weights) - 1), np.ones(len(x))])
    last = np.linalg.lstsq((hidden.T * care).T, (y * care)[:, None], rcond=1e-4)[0]
    return replace(
        network, weights=[*network.weights[:-1], last[:-1]], biases=[*network.biases[:-1], last[-1]]
    )


def _spread(values: Array) -> Array:
    """Each column's standard deviation; 0 where it is only rounding error, which must not be magnified."""
    sd = values.std(axis=0)
    return np.where(sd > 1e-12 * np.abs(values).max(axis=0), sd, 0)


def _run_epoch(learner: Any, x: Array, y: Array, labels: dict[str, Array]) -> None:
    # scikit-learn turns Ctrl-C into a warning, after which the next epoch would simply begin.
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Training interrupted")
        try:
            learner.partial_fit(x, y, **labels)
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


def _loss(network: Network, x: Array, y: Array) -> float:
    values = network.layer(x, len(network.weights))
    return float(np.mean(np.logaddexp(0, values) - y * values if network.classifier else (values - y) ** 2))
