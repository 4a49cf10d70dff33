"""An hourly series with three planted faults, and a saved chart for it."""

import numpy as np
import pandas as pd

import spckit as spc

HOURS = pd.date_range("2024-05-01", periods=400, freq="h", name="time")
LONG = slice(230, 236)  # 10 May, 14:00 to 19:00
SPIKES = [300, 350]  # 13 May 12:00, and 15 May 14:00
AWKWARD = "=1+1 <b>$x^2$</b> %{y} #box[*a*] \x1b[2J\x9b\u202e Ölwechsel Насос"


def readings():
    values = np.random.default_rng(0).uniform(-1, 1, (len(HOURS), 2))
    values[LONG, 0] += 9
    values[SPIKES, 1] += [7, 12]
    return pd.DataFrame(values, HOURS, ["flow", "heat"])


def saved_chart(folder, table=None, **settings):
    """The chart of the first 200 rows, beside `all.csv`."""
    (readings() if table is None else table).to_csv(folder / "all.csv")
    study = spc.Study.from_parameters(
        data=str(folder / "all.csv"), method="shewhart", alpha=0.0001, phase1_count=200, **settings
    )
    study.fit().save(folder / "chart.spc")
    return folder / "chart.spc"
