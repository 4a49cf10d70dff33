"""Small neural networks: trained by scikit-learn, then kept as plain arrays and evaluated by numpy."""

import copy
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
import scipy

from spckit.base.arrays import Array

Activation = Literal["relu", "tanh", "logistic", "identity"]
Model = TypeVar("Model")

ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "relu": lambda values: np.maximum(values, 0),
    "tanh": np.tanh,
    "logistic": lambda values: scipy.special.expit(values),  # the lambda defers the import
    "identity": lambda values: values,
}
_CHUNK = 4096  # rows whose layers stay in the processor's cache
_ROUNDING = 1e-12  # a standard deviation below this share of the values' size is rounding error
_COLLINEAR = 1e-4  # weaker directions among the neurons would get huge weights in least squares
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
                    values = ACTIVATIONS[self.activation](values)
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
    averaged_epochs: int = 1,
    batch_size: int = 128,
    learning_rate: float = 0.01,
    decay: float = 1e-4,
    random_state: int = 0,
    progress: Callable[[int, float], object] | None = None,
) -> Network:
    """Fit y[row] or y[row, output] by Adam, and keep the weights that did best on `validation`.

    Args:
        x: The inputs[row, input].
        y: The targets. A classifier's are 0 or 1 in each column.
        validation: Other inputs and targets, which decide when to stop.
        hidden: The number of neurons in each hidden layer.
        activation: That of the hidden layers.
        classifier: Whether to learn probabilities by cross-entropy, or else values by least squares.
        epochs: The most passes through the data.
        patience: Training stops after so many epochs without a gain.
        averaged_epochs: The weights that are judged and kept are the mean of those after so many epochs.
            Adam's steps wander about the best weights, and their mean lies nearer (Polyak and Juditsky, 1992).
        batch_size: The rows in one step of Adam.
        learning_rate: Adam's first step size.
        decay: The L2 penalty on the weights.
        random_state: Seeds the first weights and the order of the rows.
        progress: Gets each epoch's number and validation loss.

    Returns:
        The network, which takes and gives values in their own units.

    >>> x = np.random.default_rng(0).normal(size=(500, 1))
    >>> network = train_network(x[:400], abs(x[:400]), (x[400:], abs(x[400:])), hidden=[8])
    >>> network(np.array([[-1.0], [2.0]])).round(1).ravel()
    array([1., 2.])
    """
    import sklearn
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    centre = x.mean(axis=0)
    spread = _spread(x)
    gain = np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)
    inputs = (x - centre) * gain

    # A regression learns standardised targets. Their level and unit go back into the last layer at the end.
    y = _as_columns(y)
    level = 0.0 if classifier else y.mean(axis=0)
    unit = np.ones(1) if classifier else _spread(y)
    divisor = np.where(unit > 0, unit, 1)
    targets = (y - level) / divisor
    validation_x, validation_y = validation
    validation_targets = (_as_columns(validation_y) - level) / divisor
    if y.shape[1] == 1:
        targets = targets[:, 0]  # scikit-learn wants a single output as a vector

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

    def after_each_epoch() -> Iterator[tuple[Network, float]]:
        recent: deque[tuple[list[Array], list[Array]]] = deque(maxlen=averaged_epochs)
        for epoch in range(epochs):
            _run_epoch(learner, inputs, targets, labels)
            recent.append(copy.deepcopy((learner.coefs_, learner.intercepts_)))
            weights = _mean_of_layers([weights for weights, _ in recent])
            biases = _mean_of_layers([biases for _, biases in recent])
            network = Network(centre, gain, weights, biases, activation, classifier, losses=np.empty(0))
            loss = _loss(network, validation_x, validation_targets)
            if progress:
                progress(epoch + 1, loss)
            yield network, loss

    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        best, losses = stop_early(after_each_epoch(), patience)
    best.weights[-1] = best.weights[-1] * unit
    best.biases[-1] = best.biases[-1] * unit + level
    return replace(best, losses=losses)


def stop_early(epochs: Iterator[tuple[Model, float]], patience: int) -> tuple[Model, Array]:
    """Follow a training until `patience` epochs have brought no gain.

    Args:
        epochs: The model after each epoch, with its validation loss.
        patience: The number of epochs to wait for a gain.

    Returns:
        The model with the lowest loss, and the loss after each epoch.
    """
    best, lowest = next(epochs)
    losses = [lowest]
    last_gain = 0
    for epoch, (model, loss) in enumerate(epochs, start=1):
        losses.append(loss)
        if loss < lowest - _LEAST_GAIN * abs(lowest):
            last_gain = epoch
        if loss < lowest:
            best = model
            lowest = loss
        if epoch - last_gain >= patience:
            break
    return best, np.array(losses)


def refit_last_layer(network: Network, x: Array, y: Array, care: Array | float = 1.0) -> Network:
    """Remove the jitter that Adam leaves in a regression on y[row], by least squares on errors times `care`."""
    hidden = np.column_stack([network.layer(x, len(network.weights) - 1), np.ones(len(x))])
    solution, *_ = np.linalg.lstsq((hidden.T * care).T, (y * care)[:, None], rcond=_COLLINEAR)
    weights = [*network.weights[:-1], solution[:-1]]
    biases = [*network.biases[:-1], solution[-1]]
    return replace(network, weights=weights, biases=biases)


def _mean_of_layers(networks: Sequence[list[Array]]) -> list[Array]:
    """Each layer's array, averaged over the networks."""
    return [np.mean(versions, axis=0) for versions in zip(*networks, strict=True)]


def _as_columns(values: Array) -> Array:
    return np.reshape(values, (len(values), -1)).astype(float)


def _spread(values: Array) -> Array:
    """Each column's standard deviation; 0 where it is only rounding error, which must not be magnified."""
    sd = values.std(axis=0)
    return np.where(sd > _ROUNDING * np.abs(values).max(axis=0), sd, 0)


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
    if network.classifier:  # the cross-entropy, written for log odds
        return float(np.mean(np.logaddexp(0, values) - y * values))
    return float(np.mean((values - y) ** 2))
