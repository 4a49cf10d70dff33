"""The classical charts from the command line."""

import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def table():
    """Forty subgroups of four, an hour each; the last ten run high."""
    row = np.arange(160)
    time = pd.date_range("2026-01-05", periods=160, freq="15min")
    x = np.random.default_rng(0).normal(10 + 0.9 * (row >= 120)).round(3)
    return pd.DataFrame({"time": time, "lot": row // 4 + 101, "x": x})


WAYS = {
    "a column": (["lot", "x"], ["--subgroup", "lot", "--phase1-end", 130]),
    "a count": (["x"], ["--subgroup", 4, "--phase1-count", 30]),
    "a count, ended by number": (["x"], ["--subgroup", 4, "--phase1-end", 30]),
    "a count with times": (["time", "x"], ["--subgroup", 4, "--phase1-end", "2026-01-06 05:59"]),
    "a window": (["time", "x"], ["--subgroup", "1h", "--phase1-end", "2026-01-06 05:59"]),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("method", "options"), [("xbar", {"rules": "nelson"}), ("cusum", {})])
def test_a_growing_file_is_judged_once_and_a_subgroup_waits_until_it_is_full(
    table, way, method, options, tmp_path
):
    (columns, flags), data, model = WAYS[way], tmp_path / "data.csv", tmp_path / "model.spc"
    table[columns][:126].to_csv(data, index=False)
    own = [f"--{name}={value}" for name, value in options.items()]
    assert run("fit", data, "--method", method, *flags, *own, "-o", model).exit_code in (0, 3)
    outputs = []
    for end in (122, 130, 130, 147, 160):
        table[columns][:end].to_csv(data, index=False)
        done = run("monitor", model, data, "--update")
        outputs.append(pd.read_csv(io.StringIO(done.stdout)))
        assert done.exit_code == (3 if outputs[-1]["alarm"].any() else 0)
        assert ("Not complete yet" in done.stderr) == bool(end % 4)
    assert list(map(len, outputs)) == [0, 2, 0, 4, 4]
    chart = spc.charts.methods.METHODS[method](variable="x", subgroup="lot", **options).fit(table[:120])
    ours, expected = pd.concat(part for part in outputs if len(part)), chart.monitor(table[120:]).table
    numbers = expected.select_dtypes("number").columns
    np.testing.assert_allclose(ours[numbers], expected[numbers], rtol=1e-5)
    assert ours["alarm"].tolist() == expected["alarm"].tolist() and ours["alarm"].any()
    assert ours.iloc[:, 0].is_unique


def test_counts_from_a_growing_file(tmp_path):
    data, model = tmp_path / "data.csv", tmp_path / "model.spc"
    table = pd.DataFrame({"bad": [*np.random.default_rng(0).binomial(200, 0.1, 30), 21, 60], "made": 200})
    table[:30].to_csv(data, index=False)
    run("fit", data, "--method", "proportion", "--count", "bad", "--size", "made", "--laney", "-o", model)
    table.to_csv(data, index=False)
    done = run("monitor", model, data, "--update")
    assert done.exit_code == 3 and spc.load(model).laney
    assert pd.read_csv(io.StringIO(done.stdout))["proportion"].tolist() == [0.105, 0.3]


def test_report(table, tmp_path):
    table.to_csv(tmp_path / "data.csv", index=False)
    flags = "--method xbar --variable x --subgroup lot --spread s --phase1-count 30 --rules we --spec 6,14"
    assert run("report", tmp_path / "data.csv", *flags.split(), "-o", tmp_path / "r.html").exit_code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("X-bar and s chart", "Process capability", "Western Electric rule")
    )
