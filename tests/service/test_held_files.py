"""A scheduled run beside a program that has the chart or the log open."""

import errno
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from spckit.cli import app
from spckit.io import files


def update():
    return CliRunner().invoke(app, ["monitor", "chart.spc", "export.csv", "--update", "--log", "log.csv"])


@pytest.mark.parametrize("lasts", [False, True])
@pytest.mark.parametrize(("call", "name"), [("replace", "chart.spc"), ("open", "log.csv")])
def test_no_row_is_lost_or_repeated(tmp_path, monkeypatch, call, name, lasts):
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2024-03-01", periods=70, freq="h")
    table = pd.DataFrame({"time": times, "x": np.random.default_rng(0).uniform(19, 21, 70).round(3)})
    table[:60].to_csv("reference.csv", index=False)
    table[60:].to_csv("export.csv", index=False)
    CliRunner().invoke(app, ["fit", "reference.csv", "--method", "shewhart", "-o", "chart.spc"])
    real = getattr(Path, call)
    refusals = []

    def held(*arguments, **options):
        is_the_file = any(str(argument).endswith(name) for argument in arguments)
        if is_the_file and (lasts or not refusals):
            refusals.append(arguments)
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return real(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(files, "_PATIENCE", 0 if lasts else 60)
        patch.setattr(Path, call, held)
        first = update()
    assert refusals
    assert first.exit_code in ([1] if lasts else [0, 3])
    update()
    assert pd.read_csv("log.csv", parse_dates=["time"])["time"].tolist() == times[60:].tolist()
