import numpy as np
import pytest
from scipy import special

from spckit.core.network import Network, train_network


def trained(x, y, **options):
    cut = len(x) * 4 // 5
    return train_network(x[:cut], y[:cut], (x[cut:], y[cut:]), **{"hidden": [16]} | options)


@pytest.fixture
def x():
    return np.random.default_rng(0).normal(size=(1000, 2))


def test_a_nonlinear_function_is_learnt_alike_in_any_units(x):
    y = np.abs(x[:, 0]) + x[:, 1]
    fit, other = trained(x, y)(x)[:, 0], x * [1e-6, 1e4] + [0, 1e5]
    assert np.std(fit - y) < 0.05
    np.testing.assert_allclose(trained(other, 1e3 * y + 7)(other)[:, 0], 1e3 * fit + 7, atol=1e-3)


def test_training_stops_early_and_keeps_the_best_epoch(x):
    y, seen = np.random.default_rng(1).normal(size=100), []
    network = trained(x[:100], y, hidden=[64], patience=5, progress=lambda *step: seen.append(step))
    assert seen == list(enumerate(network.losses, 1))
    assert network.losses.argmin() < len(network.losses) - 1 < 100
    kept = np.mean((network(x[80:100])[:, 0] - y[80:]) ** 2) / y[:80].var()
    assert kept == pytest.approx(network.losses.min())


@pytest.mark.parametrize("labels", [1, 2])
def test_a_classifier_gives_each_label_its_probability(x, labels):
    chance = special.expit(3 * x[:, :labels])
    network = trained(x, np.random.default_rng(1).random(chance.shape) < chance, classifier=True, hidden=[4])
    assert np.abs(network(x) - chance).mean() < 0.05


def test_an_autoencoders_code_can_be_read(x):
    line = x[:, :1] * [1, -2, 30]
    network = trained(line, line, hidden=[4, 1, 4], activation="identity")
    assert abs(np.corrcoef(network.layer(line, 2)[:, 0], x[:, 0])[0, 1]) > 0.999
    assert (np.std(network(line) - line, axis=0) < 0.02 * line.std(axis=0)).all()


def test_an_input_that_was_constant_is_ignored(x):
    network = trained(np.c_[x, np.full(len(x), 0.1)], x[:, 0], epochs=3)
    np.testing.assert_array_equal(network(np.array([[1, 2, 0.1]])), network(np.array([[1, 2, 50]])))


def test_the_seed_decides_the_result(x):
    first, again, other = (trained(x, x[:, 0], epochs=3, random_state=seed)(x) for seed in (1, 1, 2))
    assert (first == again).all() and not np.allclose(first, other)


@pytest.mark.parametrize("rows", [0, 1, 10_000])
def test_evaluation_follows_the_formula_across_chunks(rows):
    rng = np.random.default_rng(0)
    x, first, last = rng.normal(size=(rows, 2)), rng.normal(size=(2, 3)), rng.normal(size=(3, 1))
    network = Network(
        np.ones(2), np.full(2, 2), [first, last], [np.ones(3), np.ones(1)], "tanh", False, np.empty(0)
    )
    np.testing.assert_allclose(network(x), np.tanh(2 * (x - 1) @ first + 1) @ last + 1, atol=1e-12)


def test_ctrl_c_inside_an_epoch_stops_the_training(x, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sklearn.neural_network.MLPRegressor._backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        trained(x, x[:, 0])


def test_averaged_weights_lie_nearer_to_least_squares_than_those_of_one_epoch():
    """A linear network's best fit is known, and large steps on noisy targets wander about it."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(500, 3))
    y = x.sum(axis=1) + 3 * rng.normal(size=500)
    design = np.column_stack([x, np.ones(500)])
    best = design @ np.linalg.lstsq(design, y)[0]
    options = {"hidden": [2], "activation": "identity", "batch_size": 25, "learning_rate": 0.05, "epochs": 20}

    def distance(averaged_epochs, seed):
        network = train_network(x, y, (x, y), averaged_epochs=averaged_epochs, random_state=seed, **options)
        return np.mean((network(x)[:, 0] - best) ** 2)

    single, averaged = (np.mean([distance(epochs, seed) for seed in range(4)]) for epochs in (1, 10))
    assert averaged < single / 2
