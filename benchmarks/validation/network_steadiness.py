"""Functional network chart: scenario B more closely

In scenario B the few largest responses set the limits. A network that predicts them too low is slow to see a rise,
and one that predicts them too high is slow to see a fall. Four repetitions of a rise cannot rank such networks, so
here are run lengths for shifts of 0.5 both ways, over 16 training samples, with 8 neurons. The same 20,000 curves
judge every fit. "Distance" is the root mean square distance of the predictions from the true mean.
"""

from collections import defaultdict

import numpy as np

import spckit as spc
from benchmarks.measure import mean_and_error, print_table
from benchmarks.validation.network_chart import TRAIN, VALIDATION, plain_network

REPETITIONS = 16
JUDGED = 20_000
SHIFT = 0.5


def run_length(y: np.ndarray, fit: np.ndarray, shift: float) -> float:
    low, high = np.quantile(y - fit, [0.025, 0.975])
    moved = y - fit + shift * y.std()
    return 1 / np.mean((moved < low) | (moved > high))


def predictions(curves: spc.Curves, rng: np.random.Generator) -> dict[tuple[str, int], list[np.ndarray]]:
    """By model and number of averaged epochs, the predictions from each training sample."""
    fits = defaultdict(list)
    for _ in range(REPETITIONS):
        train = spc.simulate.nonlinear_profiles(
            TRAIN + VALIDATION, scenario="B", random_state=rng
        ).data.smooth()
        for averaged in (1, spc.FunctionalNetworkChart.averaged_epochs):
            chart = spc.FunctionalNetworkChart(
                response="y", hidden=[8], averaged_epochs=averaged, limits="empirical"
            )
            chart.fit(train, curves[:200])  # a tuning set spares the cross-fitting; its limits are not used
            fits["network", averaged].append(np.asarray(chart.predict(curves)))
            plain = plain_network(train.raw.values[..., 0], train.scalars["y"].to_numpy(), averaged)
            fits["raw-data MLP", averaged].append(plain(curves.raw.values[..., 0])[:, 0])
    return fits


def main() -> None:
    rng = np.random.default_rng(0)
    judged = spc.simulate.nonlinear_profiles(JUDGED, scenario="B", random_state=rng)
    y = judged.data.scalars["y"].to_numpy()
    expected = judged.truth["y_expected"].to_numpy()
    rows = []
    for model, fits in sorted(predictions(judged.data.smooth(), rng).items()):
        rises = [run_length(y, fit, SHIFT) for fit in fits]
        falls = [run_length(y, fit, -SHIFT) for fit in fits]
        distances = [np.sqrt(np.mean((fit - expected) ** 2)) for fit in fits]
        means = [mean_and_error(values, 2) for values in (rises, falls, distances)]
        rows.append([*model, *means, f"{max(rises + falls):.2f}"])
    best = [f"{run_length(y, expected, shift):.2f}" for shift in (SHIFT, -SHIFT)]
    rows.append(["true mean", "", *best, 0, ""])
    print_table(["model", "`averaged_epochs`", "rise", "fall", "distance", "longest run length"], rows)
