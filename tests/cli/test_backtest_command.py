import numpy as np
import pandas as pd
import pytest

import spckit as spc
from tests.cli.running import spckit
from tests.reports.reading import text

LABEL = "<b>Valve</b> $5 & #strong[x] $6"


@pytest.mark.slow
def test_the_report_and_the_recommended_study(tmp_path):
    flow = np.random.default_rng(0).normal(size=600)
    flow[450:455] += 9
    hours = pd.date_range("2024-01-01", periods=600, freq="h")
    pd.DataFrame({"time": hours, "flow": flow}).to_csv(tmp_path / "pump.csv", index=False)
    (tmp_path / "study.toml").write_text('data = "pump.csv"\nmethod = "xbar"\nphase1_count = 300\n')
    (tmp_path / "log.csv").write_text(f"start,end,label\n2024-01-19,2024-01-19,{LABEL}\n2024-01-02,,Early\n")
    words = "--study study.toml --incidents log.csv --methods xbar,ewma,proportion --jobs 2 --save-study best.toml"
    done = spckit("backtest", *words.split(), "-o", "trial.html", "-o", "trial.pdf", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    best = spc.Study.from_file(tmp_path / "best.toml")
    assert f"Recommended: {best.method}." in done.stdout
    assert hours[450] in best.run().result.alarms.index
    for name in ("trial.html", "trial.pdf"):
        report = text(tmp_path / name)
        for words in (
            LABEL,
            "Not testable",
            "proportion failed",
            f'method = "{best.method}"',
            "1 of 1 incident",
        ):
            assert words in report
