import numpy as np
import pandas as pd
import pytest

import spckit as spc
from tests.running_batches import FRACTIONS, batches, tank

ALIGNS = ["step", "fed", "stretch"]
GOOD = 150


@pytest.fixture(scope="module")
def log():
    return tank(["none"] * GOOD + ["long hold", "too hot"], 1)


@pytest.fixture(scope="module", params=ALIGNS)
def fit(request, log):
    align = request.param
    chart = spc.RealTimeChart(spc.FunctionalPCAChart(alpha=0.1), FRACTIONS, quality="purity")
    chart.fit(batches(tank(["none"] * 100, 0), align))
    return align, chart, chart.monitor(batches(log, align))


def test_alpha_holds_over_whole_batches_and_the_forecast_covers(fit, log):
    _, _, result = fit
    good = result.table.loc[: GOOD - 1]
    # The reference and the new batches together give a rate of 0.1 a standard error of 0.04.
    assert 0.02 <= good["alarm"].groupby("batch").any().mean() <= 0.18
    assert good.xs(1.0, level="fraction")["alarm"].notna().mean() > 0.9
    good = good.join(log.groupby("batch")["purity"].first()).dropna(subset="forecast")
    assert 0.82 <= good["purity"].between(good["forecast_low"], good["forecast_high"]).mean() <= 0.98
    widths = (good["forecast_high"] - good["forecast_low"]).groupby("fraction").mean()
    assert (np.diff(widths) < 1e-9).all() and widths[1.0] < widths[0.25]


def test_what_was_said_stands_when_later_readings_come(fit, log):
    align, chart, result = fit
    last = log[log["batch"] >= GOOD - 2].assign(purity=np.nan)
    for minutes in (1, 4, 30, 58, 95):
        so_far = chart.monitor(batches(last[last["minute"] < minutes], align)).table
        said = so_far[so_far["alarm"].notna()].drop(columns="latest")
        whole = result.table.loc[GOOD - 2 :]
        due = whole[whole["alarm"].notna() & (whole["duration"] < minutes)]
        pd.testing.assert_frame_equal(said, due.drop(columns="latest"))


def test_faults_alarm_while_the_batch_runs(fit, log):
    align, chart, result = fit
    first = result.alarms["duration"].groupby("batch").min()
    # A good batch lasts 85 minutes with a standard deviation of 5, and the long hold adds 40.
    assert first[GOOD] <= 85 + 3 * 5 and first[GOOD + 1] < 50
    assert "slow or has stalled" in result.explain((GOOD, 1.0)).text
    assert "temperature higher" in result.explain(GOOD + 1).text
    assert "Forecast of purity at 50%" in result.explain((0, 0.5)).text

    one = log[log["batch"] == 0]
    lingering = pd.concat([one, one.iloc[[-1] * 40]]).assign(minute=np.arange(len(one) + 40))
    overran = chart.monitor(batches(lingering, align))
    assert overran.alarms.index.tolist() == [(0, np.inf)] and "overran" in overran.explain(0).text


def test_saved_and_explored(fit, log, tmp_path):
    align, chart, _ = fit
    running = batches(log[(log["batch"] >= GOOD - 1) & (log["minute"] < 95)], align)
    chart.save(tmp_path / "chart.spc")
    loaded = spc.load(tmp_path / "chart.spc")
    pd.testing.assert_frame_equal(loaded.monitor(running).table, chart.monitor(running).table)
    if align == "step":
        explorer = spc.explore(loaded, running)
        explorer.select(GOOD)
        for step, fraction in enumerate([*FRACTIONS, np.inf]):
            explorer._replay.play.value = step
            assert explorer.selected == (GOOD, fraction) and not explorer.error


def test_a_scalar_response_is_forecast_and_a_strange_step_is_named(log):
    chart = spc.RealTimeChart(spc.ScalarRegressionChart(response="purity"), [0.5, 1])
    chart.fit(batches(log[log["batch"] < 30], "step"))
    new = log[log["batch"] == 40].assign(purity=np.nan).replace({"step": {"cool": "vent"}})
    table = chart.monitor(batches(new[new["minute"] < 70], "step")).table
    assert table["forecast"].notna().tolist() == [True, False, False]
    assert "vent" in table["note"].iloc[1]


def test_whole_batches_line_up_by_a_falling_measure():
    rows = [(n, 9 - 9 * x**n, x**n) for n in (1, 2) for x in np.linspace(0, 1, 30)]
    curves = spc.Curves.from_long(pd.DataFrame(rows, columns=["id", "level", "x"]), t=None, align="level")
    readings = curves.to_long()
    np.testing.assert_allclose(readings["t"], 100 * readings["x"], atol=1e-9)


def test_refusals(log):
    few = log[log["batch"] < 20]
    chart = spc.RealTimeChart(spc.FunctionalPCAChart(), [1], quality="purity")
    noise = np.random.default_rng(0).normal(size=len(few))
    attempts = {
        "neither rises nor falls": lambda: chart.fit(batches(few.assign(fed=noise), "fed")),
        "a forecast needs at least 10": lambda: chart.fit(batches(few.assign(purity=np.nan), "step")),
        "Make them with align='step'": lambda: chart.fit(batches(few, "step")).monitor(
            batches(few, "stretch")
        ),
        "not known while it runs": lambda: chart.fit(batches(few, "stretch", domain=(0, 90))),
        "quality has no effect without fractions": lambda: spc.Study(data="log.csv", quality="purity"),
    }
    for message, attempt in attempts.items():
        with pytest.raises(spc.DataError, match=message):
            attempt()
