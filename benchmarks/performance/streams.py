"""Stream networks

Subgroups of 5 readings. An uncached fit trains the network and simulates its cut-off; one from the disk
cache, as in a new process, only simulates. Imports are not counted. The targets are 5 s for an uncached
fit of 6 streams, 30 s and 1 GB for 50, and 2 s to monitor a million subgroups.
"""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import sklearn.neural_network  # noqa: F401

import spckit as spc
from benchmarks.measure import peak_megabytes, print_table, seconds, time_and_memory
from spckit.charts.streams import network_cache
from spckit.charts.streams.identification import shift_probabilities


def in_empty_cache(measure: Callable[[], Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, SPCKIT_CACHE=folder):
        return measure()


def fit_row(s: int) -> list:
    fit = partial(spc.StreamNetworkChart().fit, spc.simulate.streams(200, n_streams=s).data)

    def times() -> tuple[float, float, float]:
        uncached = seconds(fit, 1, warm_up=False)
        network_cache._KEPT.clear()
        return uncached, seconds(fit, 1, warm_up=False), seconds(fit, 3)

    return [
        s,
        *(f"{t:.2f}" for t in in_empty_cache(times)),
        f"{in_empty_cache(lambda: peak_megabytes(fit)):.0f}",
    ]


def monitoring(n: int) -> str:
    data = spc.simulate.streams(n).data
    chart = spc.StreamNetworkChart().fit(data[:2000])
    # New Streams each time, since they remember their means.
    return time_and_memory(lambda: chart.monitor(spc.Streams(data.ids, data.names, data.values)).table, 3)


def main() -> None:
    header = ["streams", "uncached fit (s)", "from disk (s)", "from memory (s)", "peak (MB)"]
    print_table(header, map(fit_row, (6, 50)))
    naming = partial(shift_probabilities, np.zeros((1, 6)), 1.0)
    first = in_empty_cache(lambda: seconds(naming, 1, warm_up=False))
    rows = {
        **{f"Monitor {n:,} subgroups of 6 streams": monitoring(n) for n in (100_000, 1_000_000)},
        "Name the shifted streams, first time on a machine": f"{first:.1f} s",
        "Name the shifted streams, later": f"{1000 * seconds(naming):.1f} ms",
    }
    print_table(["work", "measured"], rows.items())
