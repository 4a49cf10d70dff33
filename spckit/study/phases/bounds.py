"""The ends of a study's phases as its observations are chosen by them."""

from typing import NamedTuple

import pandas as pd

from spckit.base.errors import DataError
from spckit.base.wording import span
from spckit.study.phases.periods import BOUNDS, is_relative, periods_of
from spckit.study.phases.relative import relative
from spckit.study.settings import Settings


class Bounds(NamedTuple):
    """The settings of these names, with a time in place of each that is relative or follows from one."""

    phase1_start: str | None
    phase1_end: str | None
    phase2_start: str | None
    phase2_end: str | None


def bounds_of(study: Settings, ids: pd.Index) -> Bounds:
    """The study's bounds for observations with these ids."""
    given = Bounds(study.phase1_start, study.phase1_end, study.phase2_start, study.phase2_end)
    if not is_relative(study):
        return given
    if not isinstance(ids, pd.DatetimeIndex):
        _require_ids(study, given, ids)
        return given
    periods = periods_of(study)
    bounds = []
    for text, time in zip(given, [*periods.phase1, *periods.phase2], strict=True):
        # A typed date stays, since only the data may show whether its day or its month comes first.
        is_typed = text and not relative(text)
        bounds.append(text if is_typed or time is None else str(time))
    return Bounds(*bounds)


def _require_ids(study: Settings, given: Bounds, ids: pd.Index) -> None:
    """Without dates nothing can be counted back, but an observation may be called "-2h" or "today"."""
    worded = {name: text for name, text in zip(BOUNDS, given, strict=True) if relative(text)}
    for name, text in (worded or {"as_of": study.as_of}).items():
        if text not in ids:
            raise DataError(
                f"{name}={text!r} needs observations with dates, and these run from {span(ids)}. "
                "Name the column of time stamps with time."
            )
