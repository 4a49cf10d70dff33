"""The architecture page's chart, added to a copy of the package as the page says."""

import io
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tests.cli.running import spckit
from tests.manual.blocks import CHECKOUT, blocks
from tests.reports.reading import pages

EXPLORE = """
import spckit as spc

explorer = spc.explore(spc.load("t2.spc"), spc.read_table("rows.csv"))
explorer.sliders["alpha"].value = "10%"
print(explorer.code)
"""


def test_a_module_and_a_line_give_a_chart_everything(tmp_path, monkeypatch):
    for folder in ("spckit", "reports", "widgets"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    [module] = blocks(CHECKOUT / "docs" / "architecture.md", "python")
    (tmp_path / "spckit/charts/multivariate/hotelling.py").write_text(module, encoding="utf-8")
    methods = tmp_path / "spckit/charts/methods.py"
    line = 'from spckit.charts.multivariate.hotelling import HotellingChart\nMETHODS["hotelling"] = HotellingChart\n'
    methods.write_text(methods.read_text(encoding="utf-8") + line, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 220)
    x[-1] = [1.5, -1.5]  # usual in each variable, but not together
    pd.DataFrame(x, columns=["a", "b"]).to_csv("rows.csv", index=False)
    study = ["rows.csv", "--method", "hotelling", "--shrink", 0.01, "--phase1-count", 200]

    assert spckit("fit", *study, "-o", "t2.spc").returncode in (0, 3)
    table = pd.read_csv(io.StringIO(spckit("monitor", "t2.spc", "rows.csv").stdout))
    inverse = np.linalg.inv(np.cov(x[:200].T) * (1 + 0.01 * np.eye(2)))
    np.testing.assert_allclose(
        table["t2"], cdist(x, [x[:200].mean(axis=0)], "mahalanobis", VI=inverse)[:, 0] ** 2
    )
    assert table["alarm"].iloc[-1]

    assert spckit("report", *study, "-o", "t2.pdf").returncode == 0
    assert all(words in pages(tmp_path / "t2.pdf")[0] for words in ("Control chart", "T² is above its limit"))

    explored = subprocess.run([sys.executable, "-c", EXPLORE], capture_output=True, text=True, check=True)
    assert "HotellingChart(alpha=0.1, shrink=0.01)" in explored.stdout
