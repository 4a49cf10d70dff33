"""Given standards, a reference of zeros, a chosen length of run, and trends in the plotted values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spckit as spc
from spckit.reports import Sections


def table_of(values, **others):
    return pd.DataFrame({"x": values, **others})


def test_the_limits_are_the_textbooks_for_given_standards():
    row = spc.XbarChart(subgroup=5, centre=10, sigma=2).fit(table_of([3.0, 1, 4, 1, 5])).phase1_.table.iloc[0]
    # Montgomery's factors for five readings are A = 1.342 and D2 = 4.918.
    expected = [10 - 1.342 * 2, 10 + 1.342 * 2, 4.918 * 2]
    assert row[["mean_lcl", "mean_ucl", "range_ucl"]].tolist() == pytest.approx(expected, rel=1e-3)
    row = spc.ProportionChart(size=100, centre=0.2).fit(table_of([7])).phase1_.table.iloc[0]
    assert row[["proportion_lcl", "proportion_ucl"]].tolist() == pytest.approx([0.08, 0.32])
    assert spc.CountChart(centre=16).fit(table_of([0])).phase1_.table["count_ucl"].item() == 28


@pytest.mark.parametrize("kind", [spc.XbarChart, spc.EWMAChart, spc.CusumChart])
def test_either_standard_leaves_the_other_to_phase_one(kind):
    table = table_of(np.random.default_rng(0).normal(1, 2, 40))
    estimated = kind().fit(table)
    centred = kind(centre=0).fit(table)
    scaled = kind(sigma=3).fit(table)
    assert (centred.centre_, centred.sigma_) == (0, estimated.sigma_)
    assert (scaled.centre_, scaled.sigma_) == (estimated.centre_, 3)
    assert "from the given centre 0 and from 40 readings" in centred.phase1_.summary()


@pytest.mark.parametrize("method", ["xbar", "ewma", "cusum", "count"])
def test_one_row_is_enough_and_the_report_says_what_was_given(method, tmp_path):
    table_of([17, 15, 18, 14, 16, 60]).to_csv(tmp_path / "data.csv", index=False)
    given = {"centre": "16"} if method == "count" else {"centre": "16", "sigma": "4"}
    outcome = spc.Study.from_parameters(
        data=tmp_path / "data.csv", method=method, phase1_count=1, **given
    ).run()
    verdict = outcome.result.verdict
    assert verdict.level == "act" and not verdict.doubt and "beyond the standard" in verdict.text
    assert all(check.ok for check in outcome.chart.checks_)
    sections = Sections(outcome)
    assert "the given centre 16" in sections.method() and "not estimates" in sections.checks()
    assert sections.verdict() and sections.chart() and sections.details()
    outcome.chart.save(tmp_path / "c.spc")
    assert spc.load(tmp_path / "c.spc").monitor(outcome.new).verdict == verdict


def test_a_phase_one_that_misses_the_standard_neither_excuses_nor_accuses():
    rng = np.random.default_rng(0)
    chart = spc.XbarChart(centre=0, sigma=1).fit(table_of(rng.normal(2.5, 1, 100)))
    assert [check.name for check in chart.checks_ if not check.ok] == ["State of control"]
    assert chart.monitor(table_of(rng.normal(2.5, 1, 100))).verdict.level == "act"
    levels = [chart.monitor(table_of(rng.normal(size=100))).verdict.level for _ in range(100)]
    assert levels.count("act") <= stats.binom.ppf(0.99, 100, 0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda: spc.XbarChart(sigma=0),
        lambda: spc.XbarChart(centre=np.nan),
        lambda: spc.CountChart(centre=0),
        lambda: spc.ProportionChart(size=9, centre=5),
        lambda: spc.XbarChart(run_length=1),
    ],
)
def test_impossible_values_are_refused(make):
    with pytest.raises(spc.DataError, match="must be"):
        make()


@pytest.mark.parametrize(
    ("chart", "bound"),
    [
        (spc.CountChart(rules=["nelson"], laney=True), stats.chi2.ppf(0.95, 2) / 2 / 30),
        (spc.CountChart(size=2.5), stats.chi2.ppf(0.95, 2) / 2 / 75),
        (spc.ProportionChart(size=20), stats.beta.ppf(0.95, 1, 600)),
    ],
)
def test_a_reference_of_zeros_has_the_exact_upper_bound(chart, bound):
    chart.fit(table_of([0] * 30))
    assert chart.centre_ == pytest.approx(bound)
    assert chart.monitor(table_of([0] * 40)).verdict.level == "in control"
    result = chart.monitor(table_of([0] * 20 + [6, 0]))
    assert result.alarms.index.tolist() == [20] and result.verdict.level == "act"
    assert "upper 95% bound" in result.summary() and result.explain(20).plot().axes and chart.plot().axes


def test_zeros_in_samples_of_two_sizes_are_one_process():
    chart = spc.ProportionChart(size="n").fit(table_of([0] * 40, n=[20] * 20 + [200] * 20))
    assert [check.name for check in chart.checks_ if not check.ok] == ["Reference of zeros"]
    assert chart.monitor(table_of([0] * 20, n=100_000)).verdict.level == "in control"


@pytest.mark.parametrize(("rules", "length", "rule"), [(None, 6, "nelson2"), (["we4"], 20, "we4")])
def test_a_run_has_the_chosen_length_across_updates(rules, length, rule):
    chart = spc.XbarChart(centre=0, sigma=1, rules=rules, run_length=length).fit(table_of([0.0]))
    results = [chart.update(table_of([0.2])) for _ in range(length)]
    assert [result.table["rules"].item() for result in results] == [""] * (length - 1) + [rule]
    assert f"{length} in a row above" in results[-1].explain(0).text


def test_a_run_adds_its_own_false_alarms():
    plain, ruled = (
        spc.XbarChart(centre=0, sigma=1, run_length=length).fit(table_of([0.0])) for length in (None, 6)
    )
    assert ruled.calibration_.rate - plain.calibration_.rate == pytest.approx(2 * 0.5**6, rel=0.05)


def rules_broken(chart, table):
    return [chart.update(table[n : n + 1]).table["rules"].item() for n in range(len(table))]


def test_trends_and_alternation_are_those_of_the_plotted_values():
    chart = spc.ProportionChart(size="n", centre=0.1, rules=["nelson3", "nelson4"])
    level = table_of([11, 22, 33, 44, 55, 66], n=[100, 200, 300, 400, 500, 600])  # only z rises
    rising = table_of([101, 11, 115, 12, 125, 13], n=[1000, 100] * 3)  # only the shares rise
    even = table_of([11, 44] * 7, n=[100, 400] * 7)  # only z alternates
    for table, last in [(level, ""), (rising, "nelson3"), (even, "")]:
        expected = [""] * (len(table) - 1) + [last]
        assert chart.fit(level).monitor(table).table["rules"].tolist() == expected
        assert rules_broken(chart, table) == expected


def test_a_memory_of_z_alone_carries_a_trend_on():
    chart = spc.XbarChart(centre=10, sigma=2, rules=["nelson3"]).fit(table_of([10.0]))
    chart.memory_ = {"last": np.zeros(1), "z": np.array([-0.4, -0.3, -0.2])}  # as release 0.2 saved it
    assert rules_broken(chart, table_of([9.8, 10, 10.2])) == ["", "", "nelson3"]
