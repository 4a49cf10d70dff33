"""Forecast error chart

Autocorrelated tags, with the default options. Times are medians; memory is what the call allocates beyond its table.

With n rows and p tags, a fit's algebra grows as n p² (the sums of products) and as p³ (solving and whitening). So ten
times the tags need 100 to 1,000 times the arithmetic. The fit grows by less, since some of its work is done tag by tag.
"""

import numpy as np
import pandas as pd
from scipy import signal

import spckit as spc
from benchmarks.measure import print_table, seconds, time_and_memory


def tags(n: int, p: int) -> pd.DataFrame:
    shocks = np.random.default_rng(0).normal(size=(n, p))
    times = pd.date_range("2024", periods=n, freq="s")
    return pd.DataFrame(signal.lfilter([1], [1, -0.8], shocks, axis=0), times).add_prefix("tag")


def main() -> None:
    wide, long = tags(100_000, 100), tags(1_005_000, 30)
    fit = time_and_memory(lambda: spc.ForecastErrorChart().fit(wide), 1)
    chart, new = spc.ForecastErrorChart().fit(long[:5000]), long[5000:]
    monitor = time_and_memory(lambda: chart.monitor(new), 3)
    rows = iter([new[n : n + 1] for n in range(501)])
    update = seconds(lambda: chart.update(next(rows)), 500)
    few, many = tags(3000, 50), tags(3000, 500)
    of_few = seconds(lambda: spc.ForecastErrorChart().fit(few))
    of_many = seconds(lambda: spc.ForecastErrorChart().fit(many), 1, warm_up=False)
    growth = f"{of_few:.2f} s to {of_many:.1f} s: {of_many / of_few:.0f} times"
    print_table(
        ["work", "measured", "target"],
        [
            ["Fit 100,000 rows × 100 tags", fit, "10 s, 1 GB"],
            ["Fit 3,000 rows, from 50 to 500 tags", growth, "100 times at most"],
            ["Judge 1,000,000 rows × 30 tags", monitor, "5 s"],
            ["Update with one row of 30 tags", f"{1000 * update:.2f} ms", "1 ms"],
        ],
    )
