"""The variational autoencoder (Kingma and Welling, 2014), one of the rivals in Table 3.3 of Sposito (2024).

A row z is taken to be decoder(h) plus noise of standard deviation σ, where the code h is standard normal. The
encoder gives the mean m and the standard deviations s of the codes that could have made z. Training draws
h = m + s ε with a standard normal ε, and minimises the negative evidence lower bound,

    Σ [(z − decoder(h))² / 2σ² + log(σ √2π)]  +  Σ [(m² + s² − 1) / 2 − log s]
    over the variables                           over the units of the code

σ is learnt with the weights. In use nothing is drawn: a row's code is m. Without hidden layers both networks are
linear, and the model is probabilistic PCA (Tipping and Bishop, 1999).
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.network import ACTIVATIONS, Activation, Network, stop_early

# Each activation's derivative, written in terms of its output.
_SLOPES: dict[str, Callable[[Array], Array | float]] = {
    "relu": lambda output: output > 0,
    "tanh": lambda output: 1 - output**2,
    "logistic": lambda output: output * (1 - output),
    "identity": lambda output: 1.0,
}
_LEAST_SD = 1e-6  # keeps the loss finite where rows can be rebuilt exactly
# σ starts well below a standardised reading's spread, so that the code learns to rebuild before it is drawn to its
# prior. Otherwise its units can die unused. This does the work of the warm-up of Bowman and others (2016).
_FIRST_NOISE = 0.2
# Adam's constants are those of Kingma and Ba (2015).
_GRADIENT_MEMORY = 0.9
_SQUARE_MEMORY = 0.999
_EPSILON = 1e-8


@dataclass(frozen=True, eq=False)
class VariationalNetwork:
    """A trained variational autoencoder.

    Attributes:
        encoder: Gives the mean code of a row.
        decoder: Gives the row of a code.
        losses: The validation rows' negative evidence lower bound after each epoch, for one reading.
    """

    encoder: Network
    decoder: Network
    losses: Array

    def __call__(self, z: Array) -> Array:
        """The rows as rebuilt from their mean codes."""
        return self.decoder(self.encoder(z))


class Layer(NamedTuple):
    """The weights[input, neuron] and biases[neuron] of a layer, or their gradients."""

    weights: Array
    biases: Array


class Parameters(NamedTuple):
    """All that is learnt, or its gradient. The encoder's outputs are m and then s. s and σ are before `_positive`."""

    encoder: list[Layer]
    decoder: list[Layer]
    noise: Array

    def arrays(self) -> list[Array]:
        """The arrays themselves, in a fixed order."""
        return [*itertools.chain(*self.encoder, *self.decoder), self.noise]


def first_parameters(sizes: Sequence[int], rng: np.random.Generator) -> Parameters:
    """Starting values for the layers' `sizes` from the row to the code; the decoder is their mirror image."""
    *before_code, code_size = sizes
    encoder = _first_layers([*before_code, 2 * code_size], rng)
    decoder = _first_layers(sizes[::-1], rng)
    return Parameters(encoder, decoder, noise=np.full(1, np.log(np.expm1(_FIRST_NOISE))))


def loss_and_gradient(
    parameters: Parameters, activation: Activation, z: Array, draws: Array
) -> tuple[float, Parameters]:
    """The negative evidence lower bound for one reading of the rows z, given ε as draws[row, unit]."""
    encoded = _forward(parameters.encoder, activation, z)
    mean, raw_sd = np.hsplit(encoded[-1], 2)
    sd = _positive(raw_sd)
    decoded = _forward(parameters.decoder, activation, mean + sd * draws)
    noise = _positive(parameters.noise)
    errors = (decoded[-1] - z) / noise
    misfit = np.sum(errors**2 / 2 + np.log(noise * np.sqrt(2 * np.pi)))
    divergence = np.sum((mean**2 + sd**2 - 1) / 2 - np.log(sd))

    # Each by_x is the derivative of the loss with respect to x. The logistic function is the slope of `_positive`.
    by_decoder, by_code = _backward(parameters.decoder, activation, decoded, errors / noise / z.size)
    by_mean = by_code + mean / z.size
    by_sd = by_code * draws + (sd - 1 / sd) / z.size
    by_outputs = np.hstack([by_mean, by_sd * scipy.special.expit(raw_sd)])
    by_encoder, _ = _backward(parameters.encoder, activation, encoded, by_outputs)
    by_noise = np.mean(1 - errors**2) / noise * scipy.special.expit(parameters.noise)
    return float(misfit + divergence) / z.size, Parameters(by_encoder, by_decoder, by_noise)


def train_variational(
    z: Array,
    validation: Array,
    *,
    hidden: Sequence[int],
    code_size: int,
    activation: Activation,
    epochs: int,
    patience: int,
    batch_size: int,
    learning_rate: float,
    random_state: int,
) -> VariationalNetwork:
    """Fit the standardised rows z by Adam, and keep the weights that did best on the `validation` rows."""
    rng = np.random.default_rng(random_state)
    parameters = first_parameters([z.shape[1], *hidden, code_size], rng)
    adam = _Adam(parameters.arrays(), learning_rate)
    # The same draws judge every epoch, so that the losses differ by the weights alone.
    validation_draws = rng.normal(size=(len(validation), code_size))

    def after_each_epoch() -> Iterator[tuple[VariationalNetwork, float]]:
        for _ in range(epochs):
            shuffled = rng.permutation(z)
            for start in range(0, len(z), batch_size):
                batch = shuffled[start : start + batch_size]
                draws = rng.normal(size=(len(batch), code_size))
                _, gradient = loss_and_gradient(parameters, activation, batch, draws)
                adam.step(gradient.arrays())
            loss, _ = loss_and_gradient(parameters, activation, validation, validation_draws)
            yield _in_use(parameters, activation, code_size), loss

    best, losses = stop_early(after_each_epoch(), patience)
    return replace(best, losses=losses)


class _Adam:
    """Moves `arrays`, in place, against the running mean of their gradients over its root mean square."""

    def __init__(self, arrays: list[Array], learning_rate: float) -> None:
        self.arrays = arrays
        self.learning_rate = learning_rate
        self.means = [np.zeros_like(array) for array in arrays]
        self.squares = [np.zeros_like(array) for array in arrays]
        self.steps = 0

    def step(self, gradients: list[Array]) -> None:
        self.steps += 1
        # Both running means start from zero, and this allows for it.
        correction = np.sqrt(1 - _SQUARE_MEMORY**self.steps) / (1 - _GRADIENT_MEMORY**self.steps)
        for array, gradient, mean, square in zip(
            self.arrays, gradients, self.means, self.squares, strict=True
        ):
            mean += (1 - _GRADIENT_MEMORY) * (gradient - mean)
            square += (1 - _SQUARE_MEMORY) * (gradient**2 - square)
            array -= self.learning_rate * correction * mean / (np.sqrt(square) + _EPSILON)


def _positive(raw: Array) -> Array:
    """A standard deviation from any number, by the softplus function, which cannot overflow as exp would."""
    return np.logaddexp(0, raw) + _LEAST_SD


def _first_layers(sizes: Sequence[int], rng: np.random.Generator) -> list[Layer]:
    """Uniform weights in the range of Glorot and Bengio (2010), and no biases."""
    layers = []
    for inputs, neurons in itertools.pairwise(sizes):
        reach = np.sqrt(6 / (inputs + neurons))
        layers.append(Layer(rng.uniform(-reach, reach, (inputs, neurons)), np.zeros(neurons)))
    return layers


def _forward(layers: list[Layer], activation: Activation, x: Array) -> list[Array]:
    """The inputs, and then the values of each layer. The last layer is linear."""
    *hidden, last = layers
    values = [x]
    for layer in hidden:
        values.append(ACTIVATIONS[activation](values[-1] @ layer.weights + layer.biases))
    return [*values, values[-1] @ last.weights + last.biases]


def _backward(
    layers: list[Layer], activation: Activation, values: list[Array], by_outputs: Array
) -> tuple[list[Layer], Array]:
    """From the derivative with respect to the outputs of `_forward`, those to the layers and to the inputs."""
    by_layers: list[Layer] = []
    by_values = by_outputs
    for depth in reversed(range(len(layers))):
        by_layers.insert(0, Layer(values[depth].T @ by_values, by_values.sum(axis=0)))
        by_values = by_values @ layers[depth].weights.T
        if depth > 0:
            by_values = by_values * _SLOPES[activation](values[depth])
    return by_layers, by_values


def _in_use(parameters: Parameters, activation: Activation, code_size: int) -> VariationalNetwork:
    """A copy of the weights, without those for s, which only training needs."""

    def network(layers: list[Layer]) -> Network:
        inputs = len(layers[0].weights)
        weights = [layer.weights.copy() for layer in layers]
        biases = [layer.biases.copy() for layer in layers]
        return Network(
            np.zeros(inputs),
            np.ones(inputs),
            weights,
            biases,
            activation,
            classifier=False,
            losses=np.empty(0),
        )

    *hidden, last = parameters.encoder
    means_only = Layer(last.weights[:, :code_size], last.biases[:code_size])
    return VariationalNetwork(network([*hidden, means_only]), network(parameters.decoder), losses=np.empty(0))
