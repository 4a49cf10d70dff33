"""A production line's files, and the commands that a scheduler runs on them in the present folder."""

import io

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from spckit.cli import app

REFERENCE = 200  # rows


def spckit(words):
    return CliRunner().invoke(app, words.split(), catch_exceptions=False)


def readings(placed_by="time", rows=400):
    """Two tags, of which x rises by three standard deviations at row 290."""
    values = np.random.default_rng(0).normal(20, 1, (rows, 2)).round(3)
    values[290:, 0] += 3
    table = pd.DataFrame(values, columns=["x", "y"])
    if placed_by == "time":
        table.insert(0, "time", pd.date_range("2024-01-01", periods=rows, freq="h"))
    if placed_by == "part":
        table.insert(0, "part", [f"P{number * 37 % 1009}" for number in range(rows)])
    return table


def fit(table, flags="--method shewhart"):
    table.to_csv("reference.csv", index=False)
    done = spckit(f"fit reference.csv -o chart.spc {flags}" + (" --id part" if "part" in table else ""))
    assert done.exit_code in (0, 3)
    return done


def monitor(table, flags=""):
    table.to_csv("export.csv", index=False)
    done = spckit(f"monitor chart.spc export.csv {flags}")
    assert done.exit_code in (0, 3)
    return done


def update(table, flags=""):
    return monitor(table, f"--update --log log.csv {flags}")


def printed(done):
    return pd.read_csv(io.StringIO(done.stdout))


def logged():
    return pd.read_csv("log.csv")
