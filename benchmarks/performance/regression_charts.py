"""The funcharts paper's example

All of its section 3: smoothing, the PCA, scalar and functional regression charts, and the last in real time at
nine fractions, each with the tuning set. The target is a third of the time that release 0.2 takes,
and at most twelve times the time and memory for ten times the curves.
"""

import functools

import spckit as spc
from benchmarks.measure import peak_megabytes, print_table, seconds

X = ["X1", "X2", "X3"]


def workload(raw: list[spc.Curves]) -> None:
    smooth = [curves.smooth() for curves in raw]
    frcc = spc.FunctionalRegressionChart(response="Y", covariates=X)
    for chart, (train, tuning, new) in [
        (spc.FunctionalPCAChart(), [curves.select(variables=X) for curves in smooth]),
        (spc.ScalarRegressionChart(response="y", covariates=X), smooth),
        (frcc, smooth),
        (spc.RealTimeChart(frcc), raw),
    ]:
        len(chart.fit(train, tuning).monitor(new).table)


def main() -> None:
    rows = []
    for factor in (1, 10):
        sets = [
            spc.simulate.profiles(factor * n, random_state=seed).data
            for seed, n in enumerate((1000, 1000, 60))
        ]
        work = functools.partial(workload, sets)
        rows.append((2060 * factor, seconds(work, 3), peak_megabytes(work)))
    print_table(
        ["curves", "time", "peak memory"],
        [
            (
                f"{n:,}",
                f"{time:.2f} s (× {time / rows[0][1]:.1f})",
                f"{size:.0f} MB (× {size / rows[0][2]:.1f})",
            )
            for n, time, size in rows
        ],
    )
