import numpy as np
import pytest
from scipy import stats

from spckit.core.hold_out import cross_fit
from spckit.core.limits import Limit, rank_limit, two_sided_limits, upper_limit


@pytest.mark.parametrize(
    "law", [stats.chi2(1), stats.chi2(8), stats.expon()], ids=["chi2-1", "chi2-8", "expon"]
)
@pytest.mark.parametrize(
    ("n", "alpha", "low"), [(39, 0.025, 0.93), (70, 0.025, 0.9), (20, 0.025, 0.8), (50, 0.002, 0.4)]
)
def test_a_new_value_passes_the_rank_limit_with_probability_alpha(law, n, alpha, low):
    samples = law.rvs((2000, n), random_state=np.random.default_rng(0))
    rate = law.sf([rank_limit(sample, alpha) for sample in samples]).mean()
    # Beyond the sample the tail is a model, so more room is given the farther it reaches.
    assert low <= rate / alpha <= 1 / low


def test_thirty_normal_readings_keep_alpha_with_limits_that_can_still_see():
    samples = np.random.default_rng(0).normal(size=(1000, 30))
    limits = [Limit.of(sample, 0.0027, "auto", two_sided=True) for sample in samples]
    low, high = np.array([(limit.low, limit.high) for limit in limits]).T
    assert np.mean(stats.norm.cdf(low) + stats.norm.sf(high)) == pytest.approx(0.0027, rel=0.25)
    assert np.mean(high - low) / 2 < 3.8  # Student's prediction interval reaches 3.3


def test_the_limit_rises_without_a_jump_as_alpha_leaves_the_sample():
    values = np.random.default_rng(0).chisquare(3, 49)
    limits = [rank_limit(values, alpha) for alpha in (0.0201, 0.02, 0.0199, 0.001)]
    assert limits == sorted(limits) and limits[2] - limits[0] < 0.1


@pytest.mark.parametrize("rule", ["auto", "empirical", "kde", "parametric"])
def test_all_rules_agree_with_the_truth_on_a_large_sample(rule):
    rng = np.random.default_rng(0)
    assert upper_limit(rng.chisquare(4, 50_000), 0.01, rule) == pytest.approx(
        stats.chi2.isf(0.01, 4), rel=0.03
    )
    assert two_sided_limits(rng.normal(5, 1, 50_000), 0.05, rule) == pytest.approx((3.04, 6.96), abs=0.06)


def test_the_density_limit_withstands_an_outlier_and_a_far_centre():
    values = np.random.default_rng(0).chisquare(1, 1000)
    quantile = np.quantile(values, 0.95)
    assert upper_limit(np.append(values, 5000), 0.05, "kde") == pytest.approx(quantile, rel=0.1)
    assert upper_limit(values + 1e6, 0.05, "kde") - 1e6 == pytest.approx(quantile, rel=0.1)
    assert 0 <= upper_limit(np.append(np.zeros(99), 1), 0.05, "kde") < 1


def test_cross_fitting_holds_out_each_contiguous_block_once():
    def score(fitting, held_out):
        assert sorted([*fitting, *held_out]) == list(range(23)) and (np.diff(held_out) == 1).all()
        return {"position": held_out}

    assert cross_fit(23, score)["position"].tolist() == list(range(23))
