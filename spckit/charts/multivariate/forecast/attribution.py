"""Which tags are behind the latest forecast errors, which way, and how far."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.averages import remembered
from spckit.charts.multivariate.forecast.model import Forecaster


def attribute(
    model: Forecaster, names: list[Any], values: Array, forecasts: Array, weight: float, largest: float
) -> pd.DataFrame:
    """One row a tag, most to blame first, from the recent values[row, tag].

    `evidence` is by how much the statistics fall when that tag's errors are free to be anything. Up to three are
    `blamed`, one after another, so that a tag is not blamed for what it shares with one before it. `difference` is
    the mean of the errors since they changed, `swing` their root mean square and `usual_swing` that of Phase I.
    """
    errors = np.nan_to_num(values - forecasts)
    weights = weight * (1 - weight) ** np.arange(len(errors))[::-1]
    # Earlier rows are cut down as in the statistics, or a huge glitch would be blamed for the next alarm too.
    sizes = (((errors / model.sd) @ model.whiten) ** 2).sum(axis=1)
    kept = errors * np.sqrt(remembered(sizes, max(largest, sizes[-1])))[:, None]
    z, scale = kept / model.sd, (2 - weight) / weight
    # The rows of each set, in squared length, add up to a statistic.
    sets = [(np.sqrt(scale) * weights @ z)[None], np.sqrt(weights * min(scale, 3))[:, None] * z]
    blamed: list[int] = []
    precisions, evidence = [w @ w for w in (model.whiten_slowly, model.whiten)], None
    for _ in range(min(3, len(names))):
        falls = [
            ((rows @ p) ** 2).sum(axis=0) / np.maximum(p.diagonal(), 1e-300)
            for rows, p in zip(sets, precisions, strict=True)
        ]
        fall = np.where(
            np.isin(np.arange(len(names)), blamed) | np.isnan(values).all(axis=0), 0, np.maximum(*falls)
        )
        evidence = fall if evidence is None else evidence
        if blamed and fall.max() < max(evidence.max() / 5, 12):
            break
        blamed.append(tag := int(fall.argmax()))
        precisions = [p - np.outer(p[tag], p[tag]) / p[tag, tag] for p in precisions]
    difference, swing = _since_onset(errors, kept / (usual_swing := model.typical_error))
    columns = {
        "value": values[-1],
        "forecast": forecasts[-1],
        "usual": model.mean,
        "difference": difference,
        "swing": swing,
        "usual_swing": usual_swing,
        "evidence": evidence,
        "blamed": np.isin(np.arange(len(names)), blamed),
    }
    others = [tag for tag in np.argsort(-np.asarray(evidence), kind="stable") if tag not in blamed]
    return pd.DataFrame(columns, pd.Index(names, name="variable")).iloc[[*blamed, *others]]


def _since_onset(errors: Array, standard: Array) -> tuple[Array, Array]:
    """Each tag's mean and root mean square error since the likeliest time that their mean moved or their spread grew.

    The good rows before a fault would otherwise dilute its size. The time is sought in the `standard` errors.
    """
    lengths = np.arange(1, len(errors) + 1)[:, None]

    def latest_means(values: Array) -> Array:
        return values[::-1].cumsum(axis=0) / lengths

    grown = np.maximum(latest_means(standard**2), 1)
    likelihood = lengths * np.maximum(latest_means(standard) ** 2, grown - 1 - np.log(grown))
    onset = likelihood.argmax(axis=0), np.arange(errors.shape[1])
    return latest_means(errors)[onset], np.sqrt(latest_means(errors**2)[onset])
