import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.charts.classical import laws

TRUE = {
    "lognormal": stats.lognorm(0.45),
    "gamma": stats.gamma(2.5, scale=3),
    "weibull": stats.weibull_min(1.8, scale=40),
}


def drawn(name, n, seed=0):
    return pd.DataFrame({"x": TRUE[name].rvs(n, random_state=np.random.default_rng(seed))})


@pytest.mark.parametrize("name", TRUE)
def test_indices_limits_and_ppm_are_those_of_the_law_that_scipy_fits(name):
    data = drawn(name, 2000)
    low, high = TRUE[name].ppf([0.001, 0.99])
    chart = spc.XbarChart(spec=(low, high), distribution=name).fit(data)
    family = TRUE[name].dist
    law = family(*family.fit(data["x"], floc=0))
    bottom, median, top = law.ppf([0.00135, 0.5, 0.99865])
    estimates = chart.capability_["estimate"]
    assert estimates["Pp"] == pytest.approx((high - low) / (top - bottom), rel=1e-3)
    assert estimates["Ppk"] == pytest.approx((high - median) / (top - median), rel=1e-3)
    assert estimates["Cpk"] == pytest.approx(estimates["Ppk"], rel=0.05)
    assert chart.phase1_.ppm["expected"] == pytest.approx(1e6 * (law.cdf(low) + law.sf(high)), rel=5e-3)
    limits = chart.phase1_.table[["mean_lcl", "mean_ucl"]].iloc[0]
    assert [*limits, chart.centre_] == pytest.approx([bottom, top, median], rel=1e-3)
    assert laws.fit("auto", data["x"].to_numpy()).name == name


@pytest.mark.parametrize("name", TRUE)
def test_single_readings_alarm_at_the_rate_alpha(name):
    chart = spc.XbarChart(distribution=name).fit(drawn(name, 20_000))
    assert chart.calibration_.rate == 0.0027
    assert chart.monitor(drawn(name, 100_000, seed=1)).table["alarm"].mean() == pytest.approx(0.0027, rel=0.3)


def test_the_interval_covers_a_true_ppk_of_0_8():
    median, top = TRUE["lognormal"].ppf([0.5, 0.99865])
    chart = spc.XbarChart(spec=(None, median + 0.8 * (top - median)), distribution="lognormal")
    chart.fit(drawn("lognormal", 50))
    found = pd.DataFrame(
        [chart.monitor(drawn("lognormal", 150, seed)).capability.loc["Ppk"] for seed in range(200)]
    )
    assert found["estimate"].median() == pytest.approx(0.8, abs=0.03)
    covered = (found["low"] < 0.8) & (found["high"] > 0.8)
    assert covered.mean() == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 200))


@pytest.mark.parametrize("n", [12, 40, 3000])
def test_the_test_of_normality_agrees_with_scipy(n):
    values = np.random.default_rng(n).gamma(n, size=n)
    assert laws.shapiro_wilk(values) == pytest.approx(stats.shapiro(values).pvalue, rel=1e-3)


def test_by_default_skewed_readings_get_a_second_index_which_the_verdict_heeds():
    chart = spc.XbarChart(subgroup=5, spec=(None, 3.3)).fit(drawn("lognormal", 1000))
    assert chart.capability_.loc["Ppk", "estimate"] > 1.3
    assert "not normal: by the lognormal law, Ppk is 0.8" in chart.phase1_.summary()
    assert "not capable" in [finding.name for finding in chart.phase1_.verdict.findings]


@pytest.mark.parametrize("subgroup", [None, 5])
def test_readings_that_are_not_positive_are_refused_or_taken_as_normal(subgroup):
    data = drawn("gamma", 100) - 3
    with pytest.raises(spc.DataError, match="needs readings above zero"):
        spc.XbarChart(distribution="gamma", subgroup=subgroup).fit(data)
    auto = spc.XbarChart(distribution="auto", subgroup=subgroup, spec=(None, 30)).fit(data)
    normal = spc.XbarChart(subgroup=subgroup, spec=(None, 30)).fit(data)
    pd.testing.assert_frame_equal(auto.capability_, normal.capability_)
    pd.testing.assert_frame_equal(auto.phase1_.table, normal.phase1_.table)


@pytest.mark.parametrize("name", TRUE)
def test_a_saved_chart_keeps_its_law_and_a_new_zero_alarms(tmp_path, name):
    chart = spc.XbarChart(distribution=name, spec=(None, 500), rules=["we"]).fit(drawn(name, 100))
    chart.save(tmp_path / "chart.spc")
    new = drawn(name, 30, seed=1)
    new.loc[[4, 9], "x"] = [0, -1]
    result = spc.load(tmp_path / "chart.spc").monitor(new)
    pd.testing.assert_frame_equal(result.table, chart.monitor(new).table)
    assert result.table["mean_signal"][[4, 9]].all()
    assert "not all above zero" in result.summary()


@pytest.mark.parametrize("values", [[], [2.0], [2.0, 2.0], [1.0, 2.0], [np.nan] * 12, [1.0] * 11 + [2.0]])
def test_a_few_new_readings_are_summed_up_without_an_error(values):
    chart = spc.XbarChart(distribution="weibull", spec=(None, 200)).fit(drawn("weibull", 60))
    result = chart.monitor(pd.DataFrame({"x": values}, dtype=float))
    assert result.capability.index.tolist() == ["Cpk", "Ppk"]
    assert "by the Weibull law" in result.summary()


def test_limits_come_from_a_law_or_from_standards_but_not_both():
    with pytest.raises(spc.DataError, match="Leave out one or the other"):
        spc.XbarChart(distribution="gamma", centre=5)
