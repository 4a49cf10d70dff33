"""Which variables are behind a row's T² and SPE."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.assessment import Assessment


def contributions(found: Assessment, position: int, variables: list[Any], lags: list[int]) -> pd.DataFrame:
    """The contributions with their usual range, and the row's own values in standard deviations."""
    series, codes, judged = found.details
    state, model = found.memory.states[codes[position]], judged.models[judged.model[position]]
    row, size = series.lagged(np.array([position]), lags, state.columns), len(state.columns)
    usual = state.window.sample[:: len(state.window.sample) // 1000 + 1]
    low, high = np.quantile(model.contributions(usual, size), [0.005, 0.995], axis=1)
    columns: dict[str, Array] = {}
    for n, (name, parts) in enumerate(
        zip(found.statistics, model.contributions(row, size)[:, 0], strict=True)
    ):
        columns |= {
            name: parts,
            f"{name}_lcl": low[n],
            f"{name}_ucl": high[n],
            f"{name}_signal": parts > high[n],
        }
    names = pd.Index([str(variables[n]) for n in state.columns], name="variable")
    return pd.DataFrame(columns | {"standard deviations": model.standardised(row)[0, :size]}, names)


def drops_without(
    variables: list[Any], statistics: Callable[[list[Any]], list[pd.DataFrame]]
) -> pd.DataFrame:
    """By row and variable. `statistics` gives those of the new rows and of the history, without some variables."""
    whole, drops = statistics([]), {}
    for name in variables:
        now, before = (full - part.to_numpy() for full, part in zip(whole, statistics([name]), strict=True))
        drops[name] = now.add_suffix("_drop").assign(**before.quantile(0.995).add_suffix("_drop_ucl"))
    order = np.arange(len(drops) * len(whole[0])).reshape(len(drops), -1).T.ravel()
    return pd.concat(drops, names=["variable"]).swaplevel().iloc[order]
