"""Every chart: false alarms beside faults found

Each cell is the percentage of 1,000 fresh in-control observations that alarm, where 5 is promised, and after the
stroke that of 100 faulty ones. The fault moves one variable or stream by 2 standard deviations. Figures are means
over the number of references given. Bold marks false alarms more than two standard errors above 6.

A reference has 200 observations, or 500 rows; a small one has 50, but 100 for the functional network, the autoencoder
and the Fréchet chart. Heavy tails are Student's with 5 degrees of freedom, drawn once an observation, and
autocorrelation is 0.5 from one observation to the next. A dirty reference has a fault of 6 standard deviations in 15%
of its observations, and after it suspects count as found. The last two columns are the percentage of the in-control
runs whose verdict is "act".

All options but alpha are defaults, with these exceptions. The range chart has only its range, the multi-state chart
counts single flags of T² (and so not the faults that show in SPE),
a real-time curve counts once, and the individuals chart has 2.5% for each of its two
statistics. The processes differ between families, so compare the faults found along a row. The last five charts
follow the textbook: they assume their law, and learn from all of Phase I unless `remove_outliers=True`.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import spckit as spc
from benchmarks.measure import print_table
from benchmarks.validation._processes import counts, defects, faulty, peaks, profiles, rows, streams
from spckit.base.jobs import run_jobs

LAWS = ("normal", "heavy tails", "autocorrelated")
FRESH, FAULTY = 1000, 100

X, ONE = ["X1", "X2", "X3"], functools.partial(rows, columns=1)
# Each chart with its data, its small Phase I and its repetitions.
CASES: dict[str, tuple[spc.Chart, Callable[..., Any], int, int]] = {
    "Shewhart": (spc.ShewhartChart(alpha=0.05), ONE, 50, 100),
    "functional PCA": (spc.FunctionalPCAChart(), profiles, 50, 40),
    "scalar regression": (spc.ScalarRegressionChart(response="y", covariates=X), profiles, 50, 40),
    "functional regression": (spc.FunctionalRegressionChart(response="Y"), profiles, 50, 40),
    "functional network": (spc.FunctionalNetworkChart(response="y", covariates=X), profiles, 100, 8),
    "real time": (spc.RealTimeChart(spc.FunctionalPCAChart(), [0.25, 0.5, 0.75, 1]), profiles, 50, 20),
    "curve scan": (spc.CurveScanChart(alpha=0.05), profiles, 50, 40),
    "Fréchet EWMA": (spc.FrechetEWMAChart(fixed=["scale"]), peaks, 100, 15),
    "stream range": (spc.StreamRangeChart(alpha=0.05, statistics=["range"]), streams, 50, 60),
    "stream CUSUM": (spc.StreamCusumChart(alpha=0.05), streams, 50, 60),
    "stream group": (spc.StreamGroupChart(alpha=0.05), streams, 50, 60),
    "stream Shewhart": (spc.StreamShewhartChart(alpha=0.05), streams, 50, 60),
    "stream network": (spc.StreamNetworkChart(alpha=0.05), streams, 50, 40),
    "binomial streams": (spc.BinomialStreamChart(alpha=0.05, statistic="group"), counts, 50, 60),
    "autoencoder": (spc.AutoencoderChart(activation="tanh"), rows, 100, 15),
    "forecast error": (spc.ForecastErrorChart(alpha=0.05), rows, 50, 60),
    "multi-state PCA": (spc.MultiStatePCAChart(alpha=0.05, run_length=1, variance=0.9), rows, 50, 60),
    "individuals": (spc.XbarChart(alpha=0.025), ONE, 50, 100),
    "p": (spc.ProportionChart(alpha=0.05, size=1000), defects, 50, 100),
    "c": (spc.CountChart(alpha=0.05), defects, 50, 100),
    "EWMA": (spc.EWMAChart(alpha=0.05), ONE, 50, 40),
    "CUSUM": (spc.CusumChart(alpha=0.05), ONE, 50, 40),
}


def cell(name: str, law: str, *, small: bool = False, dirty: bool = False) -> tuple[str, float]:
    """The text of a cell, and the percentage of its runs that call for action."""
    (chart, draw, few, repetitions), rng, runs = CASES[name], np.random.default_rng(0), []
    n = few if small else 500 if chart.takes == "table" else 200
    column = "t2_signal" if name.startswith("multi-state") else "alarm"
    for _ in range(repetitions):
        data = draw(n + FRESH + FAULTY, law, rng)
        spoilt = faulty(data, rng.permutation(n)[: int(0.15 * n * dirty)], 6, rng)
        chart.fit(spoilt[:n])
        good = chart.monitor(data[n:-FAULTY])
        bad = chart.monitor(faulty(data, np.arange(len(data)), 2, rng)[-FAULTY:])
        marked = bad.table[column] | bad.table["suspect"] if dirty else bad.table[column]
        shares = [flags.groupby(level=0).any().mean() for flags in (good.table[column], marked)]
        runs.append([*shares, good.verdict.level == "act"])
    false, found, acts = 100 * np.mean(runs, axis=0)
    error = 100 * np.std(runs, axis=0, ddof=1)[0] / np.sqrt(repetitions)
    return (f"**{false:.1f}** / {found:.0f}" if false - 2 * error > 6 else f"{false:.1f} / {found:.0f}"), acts


def row(name: str) -> list[object]:
    large, small = ([cell(name, law, small=small) for law in LAWS] for small in (False, True))
    texts = [text for text, _ in (*large, cell(name, "normal", dirty=True), *small)]
    return [name, CASES[name][3], *texts, *(f"{acts:.0f}" for _, acts in large[:2])]


def main() -> None:
    found = dict(run_jobs([functools.partial(row, name) for name in CASES], jobs=-1))
    header = [
        "chart",
        "references",
        "clean",
        *LAWS[1:],
        "dirty",
        "small",
        *(f"small, {law}" for law in LAWS[1:]),
        "act, clean",
        "act, heavy tails",
    ]
    print_table(header, (found[n] for n in range(len(CASES))))
