"""Time stamps that have drifted off their round times, as those filled down in a spreadsheet do."""

import numpy as np
import pandas as pd

# In microseconds: a round time, and how far from it a stamp may have drifted.
_GRIDS = [(60_000_000, 500_000), (1_000_000, 5_000)]
_DAY = 86_400_000_000


def without_drift(times: pd.Series) -> pd.Series:
    """The stamps on the whole minutes or seconds that nearly all of them are next to; else `times` itself."""
    known = times.notna().to_numpy()
    instants = pd.DatetimeIndex(times[known]).as_unit("us")
    ticks = instants.asi8
    if not (ticks % 1_000_000).any():
        return times
    if (instants.tz_localize(None).asi8 % _DAY > _DAY - 1_000_000).all():
        return times  # "the end of the day", which must keep its date
    for step, most in _GRIDS:
        drift = (ticks + step // 2) % step - step // 2
        near = np.abs(drift) < most
        drift *= near
        if near.mean() > 0.9 and drift.any() and len(pd.unique(ticks - drift)) == len(pd.unique(ticks)):
            shifts = np.zeros(len(times), "timedelta64[us]")
            shifts[known] = drift
            return times - shifts
    return times
