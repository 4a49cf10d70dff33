"""Functional network chart: false alarms and run lengths at alpha 0.05

The scenarios of `simulate.nonlinear_profiles`, beside section 4.3 of Sposito's thesis (2024).
"""

from collections.abc import Iterator

import numpy as np

import spckit as spc
from benchmarks.measure import mean_and_error, print_table
from spckit.core.network import Network, train_network

ALARM_REPETITIONS, RUN_REPETITIONS = 12, 4
TRAIN, VALIDATION, TUNING, NEW = 4000, 1000, 10_000, 10_000
CHARTS = ["network", "linear", "Shewhart", "raw-data MLP", "B-spline MLP", "true mean"]
PUBLISHED = {("B", 0.5): "9.01, 18.06", ("B", 1.5): "1.02, 1.84", ("C", 0.5): "3.46, 11.83, 11.89"}
Errors = dict[str, list[np.ndarray]]  # for each chart: on the tuning set, new curves, and shifted curves


def false_alarms(scenario: str) -> list[object]:
    rng, rates = np.random.default_rng(ord(scenario)), []
    for _ in range(ALARM_REPETITIONS):
        curves = spc.simulate.nonlinear_profiles(2500, scenario=scenario, random_state=rng).data.smooth()
        chart = spc.FunctionalNetworkChart(response="y")
        phases = (curves[:500],), (curves[:350], curves[350:500])
        rates.append([chart.fit(*phase).monitor(curves[500:]).table["alarm"].mean() for phase in phases])
    return [scenario, *(f"{mean_and_error(r)} ({r.min():.3f} to {r.max():.3f})" for r in np.transpose(rates))]


def plain_network(x: np.ndarray, y: np.ndarray, averaged_epochs: int) -> Network:
    """An ordinary network, trained as the chart's is."""
    options = {"hidden": [8], "batch_size": TRAIN // 16, "averaged_epochs": averaged_epochs}
    return train_network(x[:TRAIN], y[:TRAIN], (x[TRAIN:], y[TRAIN:]), **options)


def errors(scenario: str, r2: float, rng: np.random.Generator) -> Errors:
    drawn = [
        spc.simulate.nonlinear_profiles(n, scenario=scenario, r2=r2, x_shift=x_shift, random_state=rng)
        for n, x_shift in [(TRAIN + VALIDATION, 0), (TUNING, 0), (NEW, 0), (NEW, 0.5)]
    ]
    train, *sets = (each.data.smooth() for each in drawn)
    y, *observed = (curves.scalars["y"].to_numpy() for curves in (train, *sets))
    fits = {"Shewhart": [0, 0, 0], "true mean": [each.truth["y_expected"].to_numpy() for each in drawn[1:]]}
    for name, chart in {
        "network": spc.FunctionalNetworkChart(
            response="y", hidden=[8], averaged_epochs=1, limits="empirical"
        ),
        "linear": spc.ScalarRegressionChart(
            response="y", selection="press", chart_covariates=False, limits="empirical"
        ),
    }.items():
        chart.fit(train)
        fits[name] = [chart.monitor(curves).table["predicted"].to_numpy() for curves in sets]
    for name, read in {
        "raw-data MLP": lambda curves: curves.raw.values[..., 0],
        "B-spline MLP": lambda curves: curves.coefficients[:, 0],
    }.items():
        network = plain_network(read(train), y, averaged_epochs=1)
        fits[name] = [network(read(curves))[:, 0] for curves in sets]
    return {name: [a - b for a, b in zip(observed, fits[name], strict=True)] for name in CHARTS}


def run_lengths(
    runs: list[Errors], shift: float, *, scaled: bool = True, x_shifted: bool = False
) -> list[str]:
    """A shift of y moves every error alike, so one sample serves for all shifts."""

    def arl(run: Errors, name: str) -> float:
        low, high = np.quantile(run[name][0], [0.025, 0.975])
        moved = run[name][1 + x_shifted] + shift * (run["Shewhart"][0].std() if scaled else 1)
        return 1 / np.mean((moved < low) | (moved > high))

    return [mean_and_error([arl(run, name) for run in runs], 2) for name in CHARTS]


def repeat(scenario: str, r2: float) -> list[Errors]:
    rng = np.random.default_rng(ord(scenario))
    return [errors(scenario, r2, rng) for _ in range(RUN_REPETITIONS)]


def as_described(runs: dict[str, list[Errors]]) -> Iterator[list[object]]:
    for scenario, found in runs.items():
        for shift in (0.5, 1, 1.5):
            yield [scenario, shift, *run_lengths(found, shift), PUBLISHED.get((scenario, shift), "")]
        yield [scenario, "0.5, and X by 0.5", *run_lengths(found, 0.5, x_shifted=True), ""]


def reconstructed() -> Iterator[list[object]]:
    runs = repeat("B", 0.9)
    for shift in (0.5, 1.5):
        yield ["B", shift, *run_lengths(runs, shift), PUBLISHED["B", shift]]
    yield ["C", "0.5 in units of y", *run_lengths(repeat("C", 0.9), 0.5, scaled=False), PUBLISHED["C", 0.5]]


def main() -> None:
    print(
        f"False alarms with default options: {ALARM_REPETITIONS} reference samples of 500 curves, with 2,000 fresh\n"
        "curves each. The range over the samples is in brackets."
    )
    print_table(
        ["scenario", "cross-fitted (default)", "350 to train, 150 to tune"], map(false_alarms, "ABCDE")
    )
    header = ["scenario", "shift", *CHARTS, "thesis (network, linear, Shewhart)"]
    print(
        f"Average run length as the thesis describes its study: {TRAIN:,} training, {VALIDATION:,} validation and "
        f"{TUNING:,} tuning curves,\n"
        "8 neurons, `averaged_epochs=1`, plain quantiles, shifts in standard deviations of y.\n"
        f"{RUN_REPETITIONS} repetitions with {NEW:,} new curves each.\n"
        '"True mean" charts the error of the simulator\'s own expectation, so it needs no model.'
    )
    print_table(header, as_described({scenario: repeat(scenario, 0.97) for scenario in "ABCDE"}))
    print(
        "The published figures depart from these in two ways. In C, the Shewhart chart has no model to differ in,\n"
        "and its 11.89 needs a shift of about 0.5 in units of y, not half of y's standard deviation of 0.61. In B,\n"
        "9.01 is far above the run length of the true mean, so the thesis's network predicted less well than\n"
        "R² = 0.97 allows, through its training or its data. Below are `r2=0.9` and that larger shift in C. Both\n"
        "were chosen to match, and the thesis states neither."
    )
    print_table(header, reconstructed())
