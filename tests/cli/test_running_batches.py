import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app
from tests.running_batches import tank


def spckit(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code in (0, 3), done.output
    return done


@pytest.mark.slow
@pytest.mark.parametrize(("align", "t"), [("step", "minute"), ("stretch", "row_order")])
def test_each_look_is_written_once_as_the_file_grows(align, t, tmp_path):
    log = tank(["none"] * 31 + ["long hold", "none"], 0).drop(columns="fed")
    model, file, looks = (tmp_path / name for name in ("tank.spc", "export.csv", "looks.csv"))
    log[log["batch"] < 30].to_csv(file, index=False)
    shape = ["--id", "batch", "--t", t, "--align", align, "--variables", "temperature"]
    spckit("fit", file, *shape, "--fractions", "0.3,0.6,1", "--quality", "purity", "-o", model)

    runs = []
    for batch, minute in [(30, 35), (30, 36), (31, 35), (31, 115), (31, 116), (32, 35)]:
        so_far = log[: (log["batch"] < batch).sum() + minute]
        so_far.assign(purity=so_far["purity"].where(so_far["batch"] < batch)).to_csv(file, index=False)
        done = spckit("monitor", model, file, "--update", "--log", looks)
        assert "Warning" not in done.stderr
        printed = pd.read_csv(io.StringIO(done.stdout), index_col=[0, 1])
        runs.append(printed.index.tolist())
        assert (done.exit_code == 3) == printed["alarm"].any()
    assert runs[:2] == [[(30, 0.3)], []] and runs[4:] == [[], [(32, 0.3)]]
    assert runs[3] == [(31, 0.6), (31, 1), (31, np.inf)]

    logged = pd.read_csv(looks, index_col=[0, 1])
    assert logged.index.tolist() == [look for run in runs for look in run] and logged["alarm"][31, np.inf]
    # All at once, and from a file that has no column for the quality.
    so_far.drop(columns="purity").to_csv(file, index=False)
    at_once = spc.Study(data=str(file), saved_chart=str(model)).run().result.table.loc[logged.index]
    for name in ("t2", "duration", "forecast"):
        np.testing.assert_allclose(logged[name], at_once[name], rtol=1e-8)
