"""An export beyond the size limit is refused before it costs time, memory or room."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from spckit.cli import app
from spckit.io import content
from spckit.service import export

LIMIT = 50_000_000


@pytest.fixture(autouse=True)
def beside_a_chart_and_an_oversized_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(content, "MOST_BYTES", LIMIT)
    pd.DataFrame({"x": np.random.default_rng(0).normal(size=60)}).to_csv("export.csv", index=False)
    CliRunner().invoke(app, ["fit", "export.csv", "--method", "shewhart", "-o", "chart.spc"])
    os.truncate("export.csv", LIMIT + 1)


def assert_refused(*flags):
    chart = Path("chart.spc").read_bytes()
    tracemalloc.start()
    try:
        done = CliRunner().invoke(app, ["monitor", "chart.spc", "export.csv", "--log", "log.csv", *flags])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert done.exit_code == 1
    [message] = (done.stderr or str(done.exception)).splitlines()
    assert "Cannot read export.csv. It holds more than 50 MB" in message
    assert peak < LIMIT / 4
    assert Path("chart.spc").read_bytes() == chart
    assert not Path("log.csv").exists()


@pytest.mark.parametrize("flags", [[], ["--update"], ["--update", "--json"]])
def test_it_is_refused_with_nothing_copied(monkeypatch, flags):
    monkeypatch.setattr(export, "_PIECE", "reading a piece of this size would raise a TypeError")
    assert_refused(*flags)


def test_one_that_outgrows_the_limit_while_it_is_copied_is_refused(monkeypatch):
    os.truncate("export.csv", LIMIT)

    def check_then_grow(size, verb):
        content.check_size(size, verb)
        os.truncate("export.csv", LIMIT + 1)

    monkeypatch.setattr(export, "check_size", check_then_grow)
    assert_refused("--update")
