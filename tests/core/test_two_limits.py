"""Glitches leave the limits. Outliers that recur keep the action limit honest, and get a warning limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.core.chart import refitted
from tests.processes import alarm_share, arches, curves


def column(values):
    return pd.DataFrame({"x": values})


def with_nightly_job(rng, n):
    """One reading in twenty lies 12 standard deviations up."""
    return rng.normal(size=n) + 12 * (np.arange(n) % 20 == 7)


def test_a_habit_keeps_alpha_and_its_like_is_suspect():
    rng = np.random.default_rng(0)
    new = column(with_nightly_job(rng, 4000))
    tables = [
        spc.ShewhartChart(alpha=0.01).fit(column(with_nightly_job(rng, 1000))).monitor(new).table
        for _ in range(20)
    ]
    assert 0.006 < np.mean([table["alarm"].mean() for table in tables]) < 0.014
    for table in tables:
        assert (table["suspect"] | table["alarm"])[new["x"] > 8].all()
        assert not (table["suspect"] & table["alarm"]).any()


def test_each_limit_is_the_rank_in_its_own_sample():
    values = with_nightly_job(np.random.default_rng(0), 999)
    chart = spc.ShewhartChart(alpha=0.02).fit(column(values))
    is_habit = np.arange(999) % 20 == 7
    assert chart.set_aside_.index.tolist() == np.flatnonzero(is_habit).tolist()
    assert chart.set_aside_["recurs"].all()
    assert chart.calibration_.limits["value_x"].high == pytest.approx(np.sort(values)[-10])
    warning = np.quantile(values[~is_habit], 0.99, method="weibull")
    assert chart.calibration_.warning["value_x"].high == pytest.approx(warning)
    result = chart.monitor(column([0, 5, 20, np.nan]))
    assert result.table["suspect"].tolist() == [False, True, False, pd.NA]
    assert result.suspects.index.tolist() == [1] and result.alarms.index.tolist() == [2]


def test_saying_that_they_were_faults_makes_their_like_alarm():
    train = column(with_nightly_job(np.random.default_rng(0), 1000))
    chart = spc.ShewhartChart(remove_outliers=True).fit(train)
    result = chart.monitor(column([0, 12]))
    assert result.table["alarm"].tolist() == [False, True] and result.suspects.empty
    assert not chart.set_aside_["recurs"].any()


@pytest.mark.parametrize(
    ("rows", "size"), [([70], 12), ([70], 1e6), ([20, 70, 300], 30), (range(100, 160), 8)], ids=str
)
@pytest.mark.parametrize("where", ["train", "tuning"])
def test_a_few_glitches_or_one_excursion_do_not_blind_a_chart(rows, size, where):
    rng = np.random.default_rng(0)
    faulty = column(rng.normal(6, 1, 200))
    found = []
    for _ in range(20):
        values = rng.normal(size=500)
        values[list(rows)] += size
        sets = [column(values)] if where == "train" else [column(rng.normal(size=100)), column(values)]
        found.append(alarm_share(spc.ShewhartChart().fit(*sets), faulty))
    assert np.mean(found) > 0.9


def test_a_glitch_leaves_the_limits_even_among_habits():
    values = with_nightly_job(np.random.default_rng(0), 300)
    values[100] = 5000
    chart = spc.ShewhartChart().fit(column(values))
    assert chart.set_aside_.index[~chart.set_aside_["recurs"]].tolist() == [100]
    assert chart.monitor(column([12, 40])).table["alarm"].tolist() == [False, True]


@pytest.mark.parametrize("law", [stats.t(3), stats.t(5), stats.lognorm(1)], ids=["t3", "t5", "lognormal"])
@pytest.mark.parametrize(("n", "alpha"), [(200, 0.01), (500, 0.0027)])
def test_heavy_and_skewed_readings_keep_alpha(law, n, alpha):
    rates = []
    for values in law.rvs((200, n), random_state=np.random.default_rng(0)):
        limit = spc.ShewhartChart(alpha=alpha).fit(column(values)).calibration_.limits["value_x"]
        rates.append(law.cdf(limit.low) + law.sf(limit.high))
    assert alpha / 2 < np.mean(rates) < 2 * alpha


def test_a_small_mode_of_curves_keeps_alpha():
    rng = np.random.default_rng(0)

    def two_kinds(n):
        return curves(arches(rng, n) + 15 * (rng.random((n, 1)) < 0.1))

    new = two_kinds(2000).smooth()
    assert np.mean([alarm_share(spc.FunctionalPCAChart().fit(two_kinds(200)), new) for _ in range(15)]) < 0.06


@pytest.mark.parametrize(("n", "wild"), [(20, 5), (30, 7), (100, 21)])
def test_more_than_a_fifth_is_never_set_aside(n, wild):
    values = np.random.default_rng(0).normal(50, 1, n)
    values[np.linspace(1, n - 2, wild).astype(int)] += 30
    assert len(spc.ShewhartChart().fit(column(values)).set_aside_) <= n / 5


def test_both_limits_follow_alpha_and_survive_saving(tmp_path):
    rng = np.random.default_rng(0)
    train, new = column(with_nightly_job(rng, 400)), column(with_nightly_job(rng, 200))
    spc.ShewhartChart().fit(train).save(tmp_path / "chart.spc")
    moved = refitted(spc.load(tmp_path / "chart.spc"), alpha=0.02).monitor(new)
    assert len(moved.suspects) >= 5
    pd.testing.assert_frame_equal(moved.table, spc.ShewhartChart(alpha=0.02).fit(train).monitor(new).table)
