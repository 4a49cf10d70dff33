"""The import paths that a release showed, or defined its public names in, still lead to the same things."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import spckit as spc
from tests.manual.blocks import blocks

RELEASED = Path(__file__).with_name("released")

BY_ATTRIBUTE = """
import sys

import spckit

assert not [name for name in sys.modules if name.startswith(("spckit.lessons", "spckit.illustrations"))]
assert spckit.methods.METHODS["pca"] is spckit.profiles.pca.chart.FunctionalPCAChart
assert spckit.data.options.option is spckit.core.options.option
assert dir(spckit.illustrations.batches)
"""


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_every_released_import_works(version):
    for line in (RELEASED / f"{version}-imports.txt").read_text(encoding="utf-8").splitlines():
        imported = {}
        exec(line, imported)
        _, module, _, name = line.split()
        if name in spc.__all__ and not module.startswith(("spckit.datasets", "spckit.illustrations")):
            assert imported[name] is getattr(spc, name), line


def test_aliases_are_attributes_too_and_load_only_when_used():
    subprocess.run([sys.executable, "-c", BY_ATTRIBUTE], check=True)


def test_what_was_never_released_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("spckit.profiles.nothing")
    assert not hasattr(spc, "nothing")
    assert not hasattr(spc.profiles.pca.chart, "XbarChart")


def test_a_chart_written_from_the_manual_of_0_2_still_runs():
    [example] = blocks(RELEASED / "0.2-new-chart.md", "python")
    module = {"__name__": __name__}
    exec(example, module)
    x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 220)
    x[-1] = [1.5, -1.5]  # usual in each variable, but not together
    rows = pd.DataFrame(x, columns=["a", "b"])

    result = module["HotellingChart"]().fit(rows[:200]).monitor(rows[200:])

    distances = cdist(x[200:], [x[:200].mean(axis=0)], "mahalanobis", VI=np.linalg.inv(np.cov(x[:200].T)))
    np.testing.assert_allclose(result.table["t2"], distances[:, 0] ** 2)
    assert "T² is above its limit" in result.explain(219).text
