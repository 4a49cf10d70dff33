"""Charts that renew their limits in service, and their data.

Release 0.2 wrote the files in `in-service` by running this module. They stand for what users have, so they are
never written again.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import spckit as spc

FOLDER = Path(__file__).with_name("in-service")


def spiky_rows(seed):
    """Two states of five heavy-tailed sensors, with a spike in one row of fifty."""
    n = 3000
    rng = np.random.default_rng(seed)
    factors = rng.standard_t(5, (n, 2))
    factors[1:] += 0.6 * factors[:-1]
    values = factors @ rng.normal(size=(2, 5)) + 0.3 * rng.standard_t(4, (n, 5))
    spiked = rng.random(n) < 0.02
    values[spiked, rng.integers(5, size=spiked.sum())] += rng.uniform(2, 15, spiked.sum())
    values[rng.random(n) < 0.003, 1] = np.nan
    table = pd.DataFrame(values, pd.date_range("2025", periods=n, freq="min"), list("abcde"))
    return table.assign(state=np.arange(n) // 50 % 2)


def correlated_curves():
    hours = np.arange(24.0)
    rng = np.random.default_rng(0)
    values = np.sin(hours / 4) + rng.normal(size=(110, 1)) + rng.normal(0, 0.2, (110, 24))
    for day in range(1, len(values)):
        values[day] = (values[day] + values[day - 1]) / 2
    return spc.Curves.from_arrays({"load": values}, t=hours)


def cases():
    """By name: a chart, its history, and the data that follow."""
    rows = spiky_rows(1)[:2000]  # a first window of these ends with an outlier
    curves = correlated_curves()
    multi_state = spc.MultiStatePCAChart(state="state")
    rolling = replace(multi_state, window=300, update_every=20, forget=True, run_length=2)
    enriching = spc.FrechetEWMAChart(model="l2", alpha=1e-4, enrich=True, enrich_every=20)
    return {
        "multi-state": (multi_state, rows[:1200], rows[1200:]),
        "rolling": (rolling, rows[:600], rows[600:900]),
        "enriching": (enriching, curves[:40], curves[40:]),
    }


def results(chart, new):
    """The numbers of Phase I, of `monitor` and of `update`, one below the other."""
    tables = [chart.phase1_.table, chart.monitor(new).table, chart.update(new).table]
    return pd.concat(tables, ignore_index=True).drop(columns="note").astype(float)


if __name__ == "__main__":
    assert not any(FOLDER.iterdir())
    for name, (chart, history, new) in cases().items():
        chart.fit(history).save(FOLDER / f"{name}.spc")
        results(chart, new).to_csv(FOLDER / f"{name}.csv.gz", index=False, float_format="%.8g")
