"""Scan chart

Medians of three runs. The targets are a fit of 1,000 curves of 5 variables × 200 points that is 3 times faster
than in release 0.2, and a time that grows linearly with the curves and with the points of a curve.
"""

import numpy as np

import spckit as spc
from benchmarks.measure import print_table, seconds, time_and_memory

SIZES = [(1000, 5, 200), (4000, 5, 200), (100, 1, 1000), (100, 1, 10_000)]  # curves, variables, points


def random_walks(n: int, n_variables: int, points: int) -> spc.Curves:
    rng = np.random.default_rng(0)
    shape = (n_variables, n, points)
    walks = rng.normal(size=shape).cumsum(axis=2) + rng.normal(size=shape)
    return spc.Curves.from_arrays({f"x{v}": values for v, values in enumerate(walks)})


def row(n: int, n_variables: int, points: int) -> list[str]:
    curves = random_walks(n, n_variables, points)
    chart = spc.CurveScanChart()
    fit = time_and_memory(lambda: chart.fit(curves), 3)
    monitor = seconds(lambda: chart.monitor(curves), 3)
    return [f"{n:,}", f"{n_variables} × {points:,}", fit, f"{monitor:.2f} s"]


def main() -> None:
    print_table(["curves", "variables × points", "fit", "monitor as many"], (row(*size) for size in SIZES))
