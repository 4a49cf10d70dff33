"""Scan chart: faults found and explained at alpha 0.05

Three correlated variables of 80 points: smooth random curves of standard deviation 1, plus noise of 0.1. Each fault
strikes one variable at a random place. There are 20 fits on 200 curves, each judged on 200 curves a fault. In a dirty
reference, 15% of the curves have one of the faults at three times the size, and suspects count with the alarms.
"Explained" is the share of the scan chart's alarms (ten a clean fit) that name the right variable first, with the
right kind. Heavy tails are Student's t with 4 degrees of freedom. The etcher's wafers are among the case studies
below.
"""

from collections.abc import Callable

import numpy as np

import spckit as spc
from benchmarks.measure import mean_and_error, print_table

T, NAMES = np.linspace(0, 1, 80), "abc"
FAULTS: dict[str, tuple[str, Callable[[np.random.Generator], np.ndarray]]] = {
    "level": ("+2", lambda rng: np.full(len(T), 2.0)),
    "slope": ("3 from end to end", lambda rng: 3 * (T - 0.5)),
    "bump": (
        "0.6 high, sd 2% of the domain",
        lambda rng: 0.6 * np.exp(-(((T - rng.uniform(0.1, 0.9)) / 0.02) ** 2) / 2),
    ),
    "spike": ("0.6", lambda rng: 0.6 * np.eye(len(T))[rng.integers(len(T))]),
    "ripple": (
        "±0.1, 12 to 30 cycles",
        lambda rng: 0.1 * np.sin(2 * np.pi * (rng.uniform(12, 30) * T + rng.random())),
    ),
    "noise": ("0.12 added", lambda rng: rng.normal(0, 0.12, len(T))),
}
CHARTS, FITS, N = (spc.FunctionalPCAChart, spc.CurveScanChart), 20, 200


def good(rng: np.random.Generator, n: int, heavy: bool = False) -> np.ndarray:
    """Array[curve, variable, point]."""
    centres = np.linspace(-0.1, 1.1, 13)
    humps = np.exp(-(((T - centres[:, None]) / 0.15) ** 2) / 2)

    def draw(*shape: int) -> np.ndarray:
        return rng.standard_t(4, shape) / np.sqrt(2) if heavy else rng.normal(size=shape)

    weights = 0.8 * draw(n, 1, len(centres)) + 0.6 * draw(n, 3, len(centres))
    return 5 * T**2 + weights @ (humps / np.linalg.norm(humps, axis=0)) + 0.1 * draw(n, 3, len(T))


def as_curves(values: np.ndarray) -> spc.Curves:
    return spc.Curves.from_arrays({name: values[:, v] for v, name in enumerate(NAMES)}, t=T)


def one_fit(rng: np.random.Generator) -> dict[str, list[float]]:
    clean = good(rng, N)
    dirty = clean.copy()
    for row in rng.permutation(N)[: int(0.15 * N)]:
        dirty[row, rng.integers(3)] += 3 * FAULTS[rng.choice(list(FAULTS))][1](rng)
    charts, shares = [chart().fit(as_curves(train)) for chart in CHARTS for train in (clean, dirty)], {}
    for kind in ("none", *FAULTS):
        new, struck = good(rng, N), rng.integers(3, size=N)
        if kind in FAULTS:
            new[np.arange(N), struck] += [FAULTS[kind][1](rng) for _ in range(N)]
        results = [chart.monitor(as_curves(new)) for chart in charts]
        shares[kind] = [
            (len(result.alarms) + (len(result.suspects) if is_dirty else 0)) / N
            for result, is_dirty in zip(results, [False, True] * len(CHARTS), strict=True)
        ]
        if kind in FAULTS:
            first = {i: results[2].explain(i).table.iloc[0] for i in results[2].alarms.index[:10]}
            shares[kind] += [
                np.mean([(row.name, row["kind"]) == (NAMES[struck[i]], kind) for i, row in first.items()])
            ]
    return shares


def false_alarms(rng: np.random.Generator, n: int, heavy: bool) -> str:
    fits = (spc.CurveScanChart().fit(as_curves(good(rng, n, heavy))) for _ in range(2 * FITS))
    return mean_and_error([len(chart.monitor(as_curves(good(rng, N, heavy))).alarms) / N for chart in fits])


def main() -> None:
    rng = np.random.default_rng(0)
    fits = [one_fit(rng) for _ in range(FITS)]
    cells = {
        kind: [mean_and_error(column) for column in np.transpose([fit[kind] for fit in fits])]
        for kind in fits[0]
    }
    print_table(
        ["fault", "PCA chart", "PCA chart, dirty", "scan chart", "scan chart, dirty", "explained"],
        [
            ["none", *cells["none"], ""],
            *([f"{kind}: {size}", *cells[kind]] for kind, (size, _) in FAULTS.items()),
        ],
    )
    print(f"False alarms of the scan chart by the size of Phase I, over {2 * FITS} fits:")
    rows = ([n, *(false_alarms(rng, n, heavy) for heavy in (False, True))] for n in (12, 30, 100))
    print_table(["curves", "normal", "heavy tails"], rows)
