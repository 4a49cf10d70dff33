"""One small example of every chart, for the tests that all charts must pass."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spckit as spc

START = pd.Timestamp("2026-01-05")
N_TRAIN, N_NEW = 60, 12


class Example(NamedTuple):
    """A study's settings, and its table in time order. The last observations are faulty."""

    settings: dict[str, Any]
    table: pd.DataFrame
    rows: int  # of the table, for one observation
    columns: list[str]  # that hold readings

    def chart(self):
        return spc.Study.from_parameters(data="unread", **self.settings).chart()

    def shaped(self, table):
        if self.chart().takes == "streams":
            return spc.Streams.from_wide(table, subgroup=self.settings["subgroup"], time="time")
        if self.chart().takes == "table":
            return table.set_index("time")
        scalars = [self.settings["response"]] if self.settings.get("response") == "y" else None
        return spc.Curves.from_series(table, scalars=scalars)

    def split(self, table=None):
        table = self.table if table is None else table
        cut = len(table) - N_NEW * self.rows
        return self.shaped(table[:cut]), self.shaped(table[cut:])


def _days(**settings):
    curves = spc.simulate.profiles(N_TRAIN + N_NEW, n_points=24).data
    table = pd.DataFrame(curves.values[..., [0, 1, 3]].reshape(-1, 3), columns=["X1", "X2", "Y"])
    table.insert(0, "time", pd.date_range(START, periods=len(table), freq="h"))
    if settings.get("response") == "y":
        table = table.drop(columns="Y").assign(y=np.repeat(curves.scalars["y"].to_numpy(), 24))
    table.iloc[-72:, -1] += 25
    return Example(settings, table, 24, list(table.columns[1:]))


def _streams(method, **settings):
    simulate = spc.simulate.binomial_streams if method == "stream-binomial" else spc.simulate.streams
    values = simulate(N_TRAIN + N_NEW, n_streams=4, shifted=[2], shift=5, start=N_TRAIN + 6).data.values
    table = pd.DataFrame(values.transpose(0, 2, 1).reshape(-1, 4), columns=list("abcd"))
    table.insert(0, "time", pd.date_range(START, periods=len(table), freq="min"))
    return Example(
        {"method": method, "subgroup": values.shape[2], **settings}, table, values.shape[2], list("abcd")
    )


def _plant(**settings):
    table = spc.simulate.plant(400, fault="B1", shift=6, start=392, stay=20).data.reset_index()
    return Example(settings, table if "state" in settings else table.drop(columns="state"), 1, list("xyz"))


def _one_column(**settings):
    rng, faulty = np.random.default_rng(0), np.arange(N_TRAIN + N_NEW) >= N_TRAIN + 6
    table = pd.DataFrame({"time": pd.date_range(START, periods=len(faulty), freq="h")})
    if "size" not in settings:
        return Example(settings, table.assign(x=rng.normal(10 + 4 * faulty)), 1, ["x"])
    sizes = rng.integers(150, 250, len(faulty))
    return Example(settings, table.assign(x=rng.binomial(sizes, 0.1 + 0.15 * faulty), n=sizes), 1, ["x"])


EXAMPLES = {
    "scan": functools.partial(_days, method="scan"),
    "pca": functools.partial(_days, method="pca"),
    "scalar-regression": functools.partial(_days, method="scalar-regression", response="y"),
    "frcc": functools.partial(_days, method="frcc", response="Y", chart_covariates=True),
    "fnncc": functools.partial(_days, method="fnncc", response="y", epochs=20),
    "real-time": functools.partial(_days, method="frcc", response="Y", fractions=[0.5, 1]),
    "frechet": functools.partial(
        _days, method="frechet", fixed=["scale"], weight=0.5, enrich=True, enrich_every=5
    ),
    **{
        name: functools.partial(_streams, name)
        for name in spc.charts.methods.METHODS
        if name.startswith("stream")
    },
    "shewhart": functools.partial(_plant, method="shewhart"),
    "xbar": functools.partial(_one_column, method="xbar", rules=["nelson"], spec=[5, 15]),
    "proportion": functools.partial(_one_column, method="proportion", size="n", rules=["western-electric"]),
    "count": functools.partial(_one_column, method="count", size="n", laney=True),
    "ewma": functools.partial(_one_column, method="ewma"),
    "cusum": functools.partial(_one_column, method="cusum"),
    "rare": functools.partial(_one_column, method="rare", distribution="weibull"),
    "autoencoder": functools.partial(_plant, method="autoencoder", epochs=10),
    "forecast": functools.partial(_plant, method="forecast", state="state"),
    "adpca": functools.partial(
        _plant, method="adpca", state="state", window=300, update_every=6, run_length=2
    ),
}
