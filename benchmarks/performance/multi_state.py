"""Multi-state adaptive PCA

Default options and three states. The large tables have window 4320 and update 1440.
"""

import functools
import itertools

import numpy as np
import pandas as pd

import spckit as spc
from benchmarks.measure import peak_megabytes, print_table, seconds


def wide_plant(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, 5)) @ rng.normal(size=(5, 30)) + rng.normal(scale=0.3, size=(n, 30))
    return pd.DataFrame(values).assign(state=np.arange(n) // 60 % 3)


def main() -> None:
    week, chart = (
        spc.simulate.plant().data,
        spc.MultiStatePCAChart(state="state", window=2016, update_every=1008),
    )
    rows = [("Train on 10,080 rows × 3 variables", f"{seconds(lambda: chart.fit(week), 15):.3f} s", "0.3 s")]
    later = itertools.cycle([week[n : n + 1] for n in range(9000, 9300)])
    chart.fit(week[:9000])
    rows.append(
        (
            "Update with one row, table included",
            f"{1000 * seconds(lambda: chart.update(next(later)).table, 250):.1f} ms",
            "2 ms",
        )
    )
    for n, target in ((100_000, ""), (1_000_000, "60 s, 2 GB")):
        work = functools.partial(
            spc.MultiStatePCAChart(state="state", window=4320, update_every=1440).fit, wide_plant(n)
        )
        rows.append(
            (
                f"Train on {n:,} rows × 30 variables",
                f"{seconds(work, 1, warm_up=False):.1f} s, {peak_megabytes(work):,.0f} MB",
                target,
            )
        )
    print_table(["work", "measured", "target"], rows)
