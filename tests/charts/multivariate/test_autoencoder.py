import numpy as np
import pandas as pd
import pytest

import spckit as spc
from benchmarks.validation._processes import faulty, rows
from spckit.charts.multivariate import autoencoder
from spckit.core.chart import refitted
from spckit.display.account import Account

QUICK = {"code_size": 2, "activation": "tanh", "epochs": 30}


def process(n, seed=0):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, np.pi, 8, endpoint=False)
    values = rng.normal(size=(n, 2)) @ [np.cos(angles), np.sin(angles)] + 0.2 * rng.normal(size=(n, 8))
    return pd.DataFrame(values, columns=list("abcdefgh"))


@pytest.fixture(scope="module")
def chart():
    return spc.AutoencoderChart(code_size=2).fit(process(900))


@pytest.mark.parametrize("encoder", ["network", "variational", "pca"])
def test_alpha_is_kept_on_fresh_rows(encoder):
    chart, new = spc.AutoencoderChart(encoder=encoder, **QUICK), process(4000, 99)
    rates = [chart.fit(process(300, seed)).monitor(new).table["alarm"].mean() for seed in range(30)]
    assert np.mean(rates) == pytest.approx(0.05, abs=3 * np.std(rates) / np.sqrt(30))


def test_the_published_rule():
    train = process(1500)
    chart = spc.AutoencoderChart(limits="bootstrap", whiten=False, **QUICK).fit(train)
    table = chart.phase1_.table
    np.testing.assert_allclose(table["h2"], (chart.encode(train) ** 2).sum(axis=1))
    np.testing.assert_allclose(
        table["spe"], (((train - chart.reconstruct(train)) / train.std()) ** 2).sum(axis=1)
    )
    assert table["spe_signal"].mean() == pytest.approx(1 - 0.95**0.5, abs=0.003)


def test_the_baseline_is_hotellings_chart_with_limits_from_the_tuning_set():
    train, tuning = process(200), process(199, 1)
    chart = spc.AutoencoderChart(encoder="pca", correction="bonferroni").fit(train, tuning)
    scores = np.linalg.svd((train - train.mean()) / train.std(), full_matrices=False).U[:, :2]
    np.testing.assert_allclose(chart.phase1_.table["h2"], 199 * (scores**2).sum(axis=1))
    assert chart.limits_["spe"] == pytest.approx(np.sort(chart.monitor(tuning).table["spe"])[194])


def test_units_column_order_and_batching_do_not_matter(chart):
    def converted(table):
        return table.assign(c=1000 * table["c"] + 273).iloc[:, ::-1]

    new = process(20, 1)
    other = spc.AutoencoderChart(code_size=2).fit(converted(process(900)))
    singly = pd.concat([other.update(converted(new).iloc[[n]]).table for n in range(20)])
    pd.testing.assert_frame_equal(singly, chart.monitor(new).table, rtol=1e-6)


def test_a_fault_is_one_episode_and_is_explained(chart):
    new = 0.5 * process(30, 1)
    new.loc[10:14, "c"] += 4
    new.loc[20, "e"] = np.nan
    result = chart.monitor(new)
    assert Account(result).events(most=5)["Alarms"].tolist() == [5]
    assert result.not_assessed.to_dict() == {20: "no value of e"}
    assert "Not assessed" in result.explain(20).text
    explanation = result.explain(12)
    assert explanation.text.startswith("The readings do not fit together: c is")
    assert explanation.table[["h2", "spe"]].sum().tolist() == pytest.approx(
        result.table.loc[12, ["h2", "spe"]].tolist()
    )
    assert len(explanation.plot().axes) == 4
    assert all(chart.plot(name).axes for name in chart.plots)


def test_extra_layers_follow_a_curve_that_pca_cannot():
    x = np.random.default_rng(0).uniform(-1, 1, 1200)
    train = pd.DataFrame({"x": x, "y": (x + 0.6) ** 2})
    deep, flat = (
        spc.AutoencoderChart(code_size=1, **options).fit(train).phase1_.table["spe"].mean()
        for options in ({"hidden": 12}, {"encoder": "pca"})
    )
    assert deep < flat / 5


@pytest.mark.parametrize("encoder", ["network", "variational"])
def test_the_smallest_references_leave_rows_to_validate_on(encoder):
    for n in range(20, 30):
        chart = spc.AutoencoderChart(encoder=encoder, activation="tanh", epochs=2).fit(process(n))
        assert np.isfinite(chart.search_["error"]).all()


@pytest.mark.parametrize("folds", [1, 3])
def test_the_search_rejects_a_step_too_small_to_learn(folds):
    chart = spc.AutoencoderChart(learning_rate=[1e-6, 0.02], folds=folds, **QUICK).fit(process(300))
    assert chart.search_["learning_rate"].tolist() == [0.02, 1e-6]
    assert chart.settings_ == {"activation": "tanh", "learning_rate": 0.02, "batch_size": 128}


def test_moving_alpha_equals_a_new_fit_and_does_not_train(monkeypatch):
    train = process(300)
    chart = spc.AutoencoderChart(**QUICK).fit(train)
    expected = spc.AutoencoderChart(alpha=0.1, **QUICK).fit(train)
    explorer = spc.explore(chart)
    explorer.sliders["code size"].value = "3"
    explorer.sliders["code size"].value = "1"
    monkeypatch.delattr(autoencoder, "train_network")
    pd.testing.assert_frame_equal(refitted(chart, alpha=0.1).phase1_.table, expected.phase1_.table)
    explorer.sliders["alpha"].value, explorer.sliders["code size"].value = "10%", "3"
    assert not explorer.error and explorer.chart.code_size_ == 3
    assert chart.alpha == 0.05


@pytest.mark.parametrize(
    ("options", "train", "message"),
    [
        ({}, process(10), "10 usable rows"),
        ({}, process(50)[["a"]], "two or more"),
        ({"code_size": 8}, process(50), "at most 7"),
        ({"folds": 40}, process(50), "fewer folds"),
        ({"activation": []}, process(50), "empty list"),
    ],
)
def test_refusals(options, train, message):
    with pytest.raises(spc.DataError, match=message):
        spc.AutoencoderChart(**options).fit(train)


@pytest.mark.parametrize("period", [20, 100, 400])
def test_a_recurring_job_is_suspect_and_alpha_holds(period):
    """The job takes a twentieth of each period, wherever the rows that set the limits happen to lie."""
    rng = np.random.default_rng(0)
    job = np.arange(4000) % period < period // 20
    rates = []
    for _ in range(5):
        table = faulty(rows(4000, "normal", rng), np.flatnonzero(job), 6, rng)
        found = spc.AutoencoderChart(alpha=0.01, encoder="pca").fit(table[:2000]).monitor(table[2000:]).table
        rates.append(found["alarm"].mean())
        assert (found["alarm"] | found["suspect"])[job[2000:]].mean() > 0.9
    assert np.mean(rates) < 0.02
    told = spc.AutoencoderChart(alpha=0.01, encoder="pca", remove_outliers=True).fit(table[:2000])
    assert told.monitor(table[2000:]).table["alarm"][job[2000:]].mean() > 0.9
