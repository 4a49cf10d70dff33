import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.charts.multivariate.autoencoder_variational import (
    first_parameters,
    loss_and_gradient,
    train_variational,
)
from spckit.display.presentation import present
from tests.charts.multivariate.test_autoencoder import process


@pytest.mark.parametrize("activation", ["relu", "tanh", "logistic", "identity"])
@pytest.mark.parametrize("sizes", [[5, 2], [5, 4, 3, 2]])
def test_every_gradient_equals_its_central_difference(activation, sizes):
    rng = np.random.default_rng(0)
    parameters = first_parameters(sizes, rng)
    for array in parameters.arrays():
        array += rng.normal(0, 0.3, array.shape)  # biases of 0 could put a neuron on relu's kink
    arguments = parameters, activation, rng.normal(size=(7, 5)), rng.normal(size=(7, 2))
    _, gradient = loss_and_gradient(*arguments)
    step = 1e-6
    for array, derivatives in zip(parameters.arrays(), gradient.arrays(), strict=True):
        for place in np.ndindex(array.shape):
            array[place] += step
            above, _ = loss_and_gradient(*arguments)
            array[place] -= 2 * step
            below, _ = loss_and_gradient(*arguments)
            array[place] += step
            assert derivatives[place] == pytest.approx((above - below) / (2 * step), rel=1e-5, abs=1e-8)


@pytest.mark.slow
def test_without_hidden_layers_it_is_probabilistic_pca():
    """The likelihood and the shrunken reconstruction have closed forms (Tipping and Bishop, 1999)."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(4000, 6)) * [2, 1.5, 0.8, 0.8, 0.8, 0.8]
    z -= z.mean(axis=0)
    training = {"epochs": 400, "patience": 400, "batch_size": 400, "learning_rate": 0.01, "random_state": 0}
    network = train_variational(z, z, hidden=[], code_size=2, activation="identity", **training)
    variances, directions = np.linalg.eigh(z.T @ z / len(z))
    noise = variances[:4].mean()
    loss = np.mean(np.log(2 * np.pi * np.e * np.r_[[noise] * 4, variances[4:]])) / 2
    shrinking = directions[:, 4:] * (1 - noise / variances[4:]) @ directions[:, 4:].T
    assert network.losses.min() == pytest.approx(loss, abs=0.01)
    np.testing.assert_allclose(network(np.eye(6)), shrinking, atol=0.05)


def test_extra_layers_follow_a_curve_that_pca_cannot():
    x = np.random.default_rng(0).uniform(-1, 1, 1200)
    train = pd.DataFrame({"x": x, "y": (x + 0.6) ** 2})
    chart = spc.AutoencoderChart(encoder="variational", code_size=1, hidden=[12], activation="tanh")
    error, of_pca = chart.fit(train).model_.errors
    assert error < of_pca / 5


@pytest.mark.parametrize(("hidden", "model"), [([], "8–2–8 variational"), ([5], "8–5–2–5–8 variational")])
def test_a_saved_chart_judges_and_explains_alike(hidden, model, tmp_path):
    chart = spc.AutoencoderChart(encoder="variational", code_size=2, hidden=hidden, epochs=60)
    chart.fit(process(600)).save(tmp_path / "chart.spc")
    loaded = spc.load(tmp_path / "chart.spc")
    new = 0.5 * process(10, 1)
    new.loc[4, "c"] += 4
    result = loaded.monitor(new)
    pd.testing.assert_frame_equal(result.table, chart.monitor(new).table)
    assert result.explain(4).text.startswith("The readings do not fit together: c is")
    assert model in present(loaded).facts()["Model"]
    assert loaded.plot("training").axes


def test_no_unit_of_the_code_dies_on_a_small_reference():
    """The rows have two equal factors, so a dead unit would leave half of their variance unexplained."""
    for seed in range(4):
        chart = spc.AutoencoderChart(encoder="variational", hidden=[6], activation="relu", random_state=seed)
        error, _ = chart.fit(process(100, seed)).model_.errors
        assert error < 1 / 3


def test_a_study_file_chooses_it(tmp_path):
    process(130).to_csv(tmp_path / "rows.csv", index=False)
    settings = (
        'data = "rows.csv"\nmethod = "autoencoder"\nencoder = "variational"\nepochs = 2\nphase1_count = 100'
    )
    (tmp_path / "study.toml").write_text(settings)
    chart = spc.Study.from_file(tmp_path / "study.toml").run().chart
    assert "variational network" in present(chart).facts()["Model"]


def test_the_search_passes_over_a_step_that_is_far_too_large():
    chart = spc.AutoencoderChart(encoder="variational", code_size=2, learning_rate=[100, 0.02], epochs=30)
    assert chart.fit(process(300)).search_["learning_rate"].tolist() == [0.02, 100]
