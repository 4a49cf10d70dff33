"""A setting that is a length of time or a number of observations."""

import pandas as pd

from spckit.base.errors import DataError
from spckit.data.times import as_duration


def as_span(relearn: int | str | None) -> int | pd.Timedelta:
    """How long an alarm must last before a new stage begins."""
    if isinstance(relearn, int):
        return relearn
    try:
        length = as_duration(relearn, "relearn")
    except DataError:
        length = pd.Timedelta(0)
    if not length:
        raise DataError(
            f"relearn={relearn!r} is no span. Give a time such as '2D' or '8h', or a number of observations."
        )
    return length
