"""Replaying a history that release 0.2 screened. The saved chart says what was set aside, so no screen is run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.adaptive.model import (
    FAR_OUT,
    IN_FIRST_WINDOW,
    Model,
    Moments,
    Rules,
    State,
    Window,
)
from spckit.charts.multivariate.time_order import Series
from spckit.core.assessment import Screened
from spckit.core.phase_one import Calibration

_PROBES = 20  # rows after a window; more than one, since those in a lasting alarm have no saved score


def as_saved(
    ids: pd.Index, series: Series, codes: Array, states: list[State], rules: Rules, saved: Calibration
) -> tuple[list[State], Screened]:
    """The states before their first row, each with the size that its first window was left with; and the outliers."""
    is_outlier = ids.isin(saved.set_aside.index) & ~saved.was_learnt(len(ids))  # an id may occur twice
    reasons = np.where(is_outlier, FAR_OUT, "").astype(object)
    resized = []
    for code, state in enumerate(states):
        own = np.flatnonzero(codes == code)
        rows = series.lagged(own, rules.lags, state.columns)
        size, last_outliers = _first_window(rows, is_outlier[own], state.size, rules, saved.scores["t2"])
        resized.append(replace(state, size=size))
        reasons[own[last_outliers]] = IN_FIRST_WINDOW
    return resized, Screened(reasons, np.zeros(len(ids), dtype=bool))


def _first_window(
    rows: Array, is_outlier: Array, full: int, rules: Rules, saved_t2: Array
) -> tuple[int, slice]:
    """How many of a state's rows its first model was fitted to, and the outliers with which that window ended.

    Some outliers never entered the window, and others were taken out once it was `full`. The file does not say
    which. So the size is the least whose model gives the next rows their saved scores.
    """
    if len(rows) < full:
        return full, slice(0)
    places = np.flatnonzero(~is_outlier)
    kept = rows[places]
    for size in range(max(int((places < full).sum()), 2), min(full, len(kept)) + 1):
        model = Model.fitted(Window(Moments.of(kept[:size]), kept[:size]), None, rules)
        next_t2 = model.statistics(kept[size : size + _PROBES])[:, 0] / max(model.limits[0], 1e-300)
        if np.isclose(next_t2[:, None], saved_t2, rtol=1e-11, atol=0).any():
            break
    # An outlier that this model would have accepted cannot have been judged by it.
    start = places[size - 1] + 1
    following = rows[start : np.append(places, len(rows))[size]]
    acceptable = np.flatnonzero((model.statistics(following) <= model.limits).all(axis=1))
    return size, slice(start, max(start + acceptable.max(initial=-1) + 1, full))
