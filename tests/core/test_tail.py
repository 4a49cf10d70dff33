"""The tail model and the autocorrelation time, against laws whose truth is known."""

import numpy as np
import pytest
from scipy import signal, stats

from spckit.core.dependence import autocorrelation_time
from spckit.core.tail import Tail

LAWS = {"normal": stats.norm(), "t5": stats.t(5), "t3": stats.t(3), "lognormal": stats.lognorm(1)}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [100, 300])
def test_a_height_beyond_the_sample_is_passed_within_twice_its_chance(law, n):
    samples = LAWS[law].rvs((600, n), random_state=np.random.default_rng(0))
    rate = LAWS[law].sf([Tail.of(sample).height(0.00135) for sample in samples]).mean()
    assert 0.5 < rate / 0.00135 < 2


def test_the_chance_of_a_height_is_the_one_asked_for():
    tail = Tail.of(np.random.default_rng(0).standard_t(4, 199))
    chances = np.array([0.005, 0.003, 1e-3, 1e-5])
    heights = np.array([tail.height(chance) for chance in chances])
    np.testing.assert_allclose(tail.chance(heights), chances, rtol=1e-6)


def test_the_tail_does_not_depend_on_units():
    values = np.random.default_rng(0).lognormal(size=100)
    assert Tail.of(1e6 * values - 3).height(1e-4) == pytest.approx(1e6 * Tail.of(values).height(1e-4) - 3)


def test_ties_and_blanks_give_no_tail():
    tail = Tail.of(np.array([1.0, 2, 2, 2, 2, 2, 2, 2, 2, np.nan]))
    assert tail.height(1e-6) == 2
    np.testing.assert_allclose(tail.chance(np.array([50, np.nan])), [0.1, np.nan])


def test_an_autocorrelated_sample_counts_for_less():
    rng = np.random.default_rng(0)
    series = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=(400, 500)))[:, 200:]
    naive = stats.norm.sf([Tail.of(values).height(0.005) for values in series]).mean()
    allowed = stats.norm.sf(
        [Tail.of(values, autocorrelation_time(values)).height(0.005) for values in series]
    )
    assert allowed.mean() < 0.01 < naive


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.9])
def test_the_autocorrelation_time_of_an_autoregression(coefficient):
    series = signal.lfilter([1], [1, -coefficient], np.random.default_rng(0).normal(size=100_000))
    series[::5000] = 1e6  # ranks are not swayed by these
    assert autocorrelation_time(series) == pytest.approx((1 + coefficient) / (1 - coefficient), rel=0.12)


@pytest.mark.parametrize("series", [[], [1.0], [2.0] * 9, [np.nan] * 9])
def test_a_series_that_shows_nothing_counts_as_independent(series):
    assert autocorrelation_time(np.array(series)) == 1
