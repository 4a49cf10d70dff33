import itertools

import numpy as np
import pytest
from scipy import special

import spckit as spc
from benchmarks.validation._stream_tables import NETWORK, RESIDUAL_RATIO
from benchmarks.validation.stream_networks import arl, normal
from spckit.charts.streams import detector, network_cache
from spckit.core.chart import refitted


def test_reaches_the_published_run_lengths():
    setting = normal(6, 1, 0, "streams")
    assert arl(*setting, 1, [0], 2000) == pytest.approx(370, rel=0.1)
    for shifted in (1, 3, 5):
        assert (arl(*setting, shifted, [1, 2, 3]) < 1.1 * np.array(NETWORK[6, 1][shifted - 1][::2])).all()


@pytest.mark.parametrize("sigma_a", [0, 10])
def test_residuals_near_the_likelihood_ratio_whatever_is_common(sigma_a):
    setting = normal(6, 5, sigma_a, "residuals")
    assert [arl(*setting, n, [1])[0] for n in range(1, 6)] == pytest.approx(RESIDUAL_RATIO[5], rel=0.1)


def test_training_targets_are_the_sum_over_all_sets_of_streams():
    faults, z = detector.Faults(4, 2, 1.0), np.random.default_rng(0).normal(size=(20, 4))
    sets = np.array(list(itertools.product([0, 1], repeat=4))[1:-1])
    means = np.vstack([sets * size * np.sqrt(2) for size in (1, 2, 3)])
    expected = special.logsumexp(z @ means.T - (means**2).sum(axis=1) / 2, axis=1, b=1 / len(means))
    np.testing.assert_allclose(faults.log_odds(faults.inputs(z)[0]), expected)


@pytest.mark.parametrize(("inputs", "n", "sigma_a"), [("residuals", 5, 3), ("streams", 1, 0)])
def test_alpha_holds_for_unequal_subgroups_and_a_missing_stream(inputs, n, sigma_a):
    chart = refitted(normal(6, n, sigma_a, inputs)[0], alpha=0.02)
    values = spc.simulate.streams(100_000, sigma_a=sigma_a, random_state=1).data.values
    values[:, 0], values[:, 1:3, 1:] = np.nan, np.nan
    assert chart.monitor(spc.Streams.from_array(values)).table["alarm"].mean() == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("shift", [6, -6, 100, -1e6])
def test_gross_shifts_alarm_at_a_tiny_alpha(shift):
    chart = spc.StreamNetworkChart(alpha=1e-6).fit(spc.simulate.streams(500).data)
    result = chart.monitor(spc.simulate.streams(200, shifted=[4], shift=shift, random_state=1).data)
    assert result.table["alarm"].all() and result.table["probability"].max() < 1
    assert f"stream 4, {'upward' if shift > 0 else 'downward'}" in str(result.explain(0))


@pytest.mark.parametrize(("direction", "seen"), [("up", [1, 0]), ("down", [0, 1]), ("both", [1, 1])])
def test_direction(direction, seen):
    chart = refitted(normal(6, 1, 0, "streams")[0], direction=direction)
    moved = [spc.simulate.streams(100, subgroup=1, sigma_a=0, shifted=range(1, 7), shift=d) for d in (4, -4)]
    assert [chart.monitor(new.data).table["alarm"].mean() for new in moved] == seen


def test_heavy_tails_widen_the_limits():
    data = spc.Streams.from_array(np.random.default_rng(0).standard_t(3, (20_000, 6, 1)).repeat(5, axis=2))
    chart = spc.StreamNetworkChart(alpha=0.005).fit(data[:10_000])
    assert chart.monitor(data[10_000:]).table["alarm"].mean() == pytest.approx(0.005, abs=0.003)


def test_fifty_streams():
    chart, simulator = normal(50, 5, 1, "residuals")
    chart = refitted(chart, alpha=0.05)
    assert arl(chart, simulator, 1, [0], 1500) == pytest.approx(20, rel=0.1)
    assert arl(chart, simulator, 1, [3], 500) < 1.05
    assert 0.9 < chart.auc_ <= 1 and chart.plot("roc").axes


def test_cache(tmp_path, monkeypatch):
    train = spc.simulate.streams().data
    first, trainings = spc.StreamNetworkChart().fit(train), []
    monkeypatch.setattr(
        detector, "_train", lambda *recipe: trainings.append(recipe) or first.model_.own.network
    )

    def fit_in_new_process(folder, **options):
        monkeypatch.setenv("SPCKIT_CACHE", str(folder))
        monkeypatch.setattr(network_cache, "_KEPT", {})
        assert spc.StreamNetworkChart(**options).fit(train).auc_ == first.auc_
        return len(trainings)

    assert fit_in_new_process(tmp_path) == 1
    assert fit_in_new_process(tmp_path, alpha=0.05) == 1
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:999])
    assert fit_in_new_process(tmp_path) == 2
    assert fit_in_new_process(tmp_path) == 2
    assert fit_in_new_process(file / "not a folder") == 3
