"""A dirty Phase I keeps the textbook's limits, and a check says by how much they are inflated."""

import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc

N = 200
FITS = 25


def normal(rng, shifts):
    return rng.normal(shifts)


CHARTS = {
    "individuals": (spc.XbarChart, normal),
    "subgroups": (lambda: spc.XbarChart(subgroup=5), normal),
    "ewma": (spc.EWMAChart, normal),
    "c": (spc.CountChart, lambda rng, shifts: rng.poisson(9 + 3 * shifts)),
    "sparse c": (spc.CountChart, lambda rng, shifts: rng.poisson(1 + shifts)),
    "p": (lambda: spc.ProportionChart(size=100), lambda rng, shifts: rng.binomial(100, 0.1 + 0.03 * shifts)),
}


def inflation_check(chart):
    return next(check for check in chart.checks_ if check.name == "Inflated limits")


def share_failing(name, dirt):
    make, draw = CHARTS[name]
    rng = np.random.default_rng(0)
    failures = []
    for _ in range(FITS):
        shifts = np.where(np.arange(N) < 0.15 * N, 0.0 if dirt == "none" else 4.0, 0.0)
        if dirt == "scattered":
            rng.shuffle(shifts)
        failures.append(not inflation_check(make().fit(pd.DataFrame({"x": draw(rng, shifts)}))).ok)
    return np.mean(failures)


@pytest.mark.parametrize("name", CHARTS)
def test_it_seldom_fails_on_clean_data(name):
    assert share_failing(name, "none") < 0.1


@pytest.mark.parametrize("dirt", ["scattered", "block"])
@pytest.mark.parametrize("name", CHARTS)
def test_it_mostly_fails_when_15_percent_are_shifted_by_4_sigma(name, dirt):
    assert share_failing(name, dirt) >= 0.8


def test_it_says_by_how_much_and_puts_the_limits_in_doubt():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(4.0 * (rng.random(2000) < 0.15))})
    chart = spc.XbarChart().fit(table)
    true_excess = (chart.centre_ + 3 * chart.sigma_) / 3 - 1
    said = int(re.search(r"(\d+)% farther", inflation_check(chart).finding)[1]) / 100
    assert said == pytest.approx(true_excess, abs=0.15)
    assert "inflated" in chart.monitor(table[:5]).verdict.doubt
