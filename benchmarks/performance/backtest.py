"""Backtest

`spc.backtest` on a year of simulated hourly data, half of it Phase I, with 48 planted faults a method and one job.
One run each, without the report. The target is five methods in a minute.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import spckit as spc
from benchmarks.measure import print_table

CASES = {
    "one column": (1, {"method": "xbar"}, None),
    "rows of 8 tags": (8, {"method": "forecast"}, None),
    "daily curves of 3 variables": (3, {"method": "scan"}, ["scan", "pca", "frechet", "forecast", "adpca"]),
    "8 streams": (8, {"method": "streams"}, None),
}


def row(name: str) -> list[str]:
    columns, settings, methods = CASES[name]
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    cycle = np.sin(hours.hour.to_numpy() * np.pi / 12)[:, None]
    readings = np.random.default_rng(0).normal(cycle, size=(len(hours), columns))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "year.csv")
        pd.DataFrame(readings).add_prefix("x").assign(time=hours).to_csv(file, index=False)
        started = time.perf_counter()
        trial = spc.backtest(spc.Study.from_parameters(data=file, **settings), methods=methods)
        elapsed = time.perf_counter() - started
    if trial.errors:
        raise RuntimeError(trial.errors)
    return [name, ", ".join(sorted(trial.table.index)), f"{elapsed:.0f} s"]


def main() -> None:
    print_table(["data", "methods", "time"], map(row, CASES))
