"""Which observations are Phase I and which are monitored, and the chart fitted to the first."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, NoRowsError
from spckit.base.wording import span
from spckit.core.chart import Chart
from spckit.study.phases.bounds import bounds_of
from spckit.study.phases.coverage import has_moving_period, nothing_in_period
from spckit.study.phases.ids import between, called, on_weekdays
from spckit.study.phases.periods import Period, is_relative, moment_of, periods_of
from spckit.study.phases.relative import INSTANT
from spckit.study.phases.stages import stages_of
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of, in_subgroups, incomplete, shaped
from spckit.study.shaping.source import filtered


class NothingToMonitorError(DataError):
    """Phase I leaves no observation for Phase II."""


def observations(study: Settings, table: pd.DataFrame) -> Any:
    """The table in the chart's form, on the study's weekdays."""
    data = shaped(study, table)
    chosen = on_weekdays(ids_of(data), study.weekdays)
    if not chosen.any():
        raise DataError(f"No observation falls on the weekdays {', '.join(study.weekdays or [])}.")
    return data[chosen]


def phase1(study: Settings, table: pd.DataFrame) -> Any:
    """The reference observations."""
    data = phase1_range(study, table)
    if not study.phase1_without:
        return data
    out = _struck_out(study, ids_of(data), table)
    if out.all():
        raise DataError("phase1_without leaves nothing of Phase I. Leave out less, or make Phase I longer.")
    return data[~out]


def left_out(study: Settings, table: pd.DataFrame) -> pd.Index:
    """The ids that `phase1_without` takes out of Phase I."""
    if not study.phase1_without:
        return pd.Index([])
    ids = ids_of(phase1_range(study, table))
    return ids[_struck_out(study, ids, table)]


def _struck_out(study: Settings, ids: pd.Index, table: pd.DataFrame) -> Array:
    out = np.zeros(len(ids), dtype=bool)
    for name in study.phase1_without:
        try:
            meant = called(ids, name, table)
        except ValueError as error:
            raise DataError(
                f"{name!r} in phase1_without does not fit the observations' ids. {error}"
            ) from None
        if not meant.any():
            raise DataError(
                f"{name!r} in phase1_without is no observation of Phase I, which runs from {span(ids)}. "
                "Correct it, or take it off the list."
            )
        out |= meant
    return out


def phase1_range(study: Settings, table: pd.DataFrame) -> Any:
    """Phase I before `phase1_without`, so that leaving something out never moves its end."""
    data = observations(study, filtered(table, study.phase1_where))
    ids = ids_of(data)
    bounds = bounds_of(study, ids)
    chosen = between(ids, bounds.phase1_start, bounds.phase1_end, "phase1", table)
    if bounds.phase2_start and not (bounds.phase1_end or study.new_data):
        chosen &= ~between(ids, bounds.phase2_start, None, "phase2", table)
    if is_relative(study) and not bounds.phase1_end and isinstance(ids, pd.DatetimeIndex):
        chosen &= ~between(ids, str(moment_of(study)), None, "phase1", table)
    if (grouped := in_subgroups(study)) and isinstance(study.subgroup, int):
        chosen &= ~incomplete(ids, study.subgroup)
    if study.stages:
        chosen &= between(ids, None, bounds.phase2_end, "phase2", table)
    if study.phase1_count:
        counted = pd.Series(chosen & ~ids.duplicated() if grouped else chosen)
        so_far = counted.groupby(stages_of(study, table, ids).numbers).cumsum()
        chosen &= so_far.to_numpy() <= study.phase1_count
    if not chosen.any():
        rows = "the rows that pass phase1_where" if study.phase1_where else "the data"
        dates = f" ({_phase1_in_words(study)})" if is_relative(study) else ""
        raise DataError(
            f"Phase I{dates} is empty; {rows} run from {span(ids)}. Check phase1_start and phase1_end."
        )
    return data[chosen]


def _phase1_in_words(study: Settings) -> str:
    periods = periods_of(study)
    open_until = periods.phase2.start or moment_of(study)
    return Period(periods.phase1.start, periods.phase1.end or open_until - INSTANT).in_words()


def phase2(study: Settings, table: pd.DataFrame, reference: pd.Index | None) -> Any:
    """The observations to monitor. `reference` has the ids of Phase I, if it came from this table."""
    by_filter = study.phase1_where and not (study.ends_phase1 or study.phase1_count or study.phase2_start)
    if reference is not None and by_filter and study.chart().takes != "curves":
        # Subgroups are cut anew from the other rows, so their ids say nothing of Phase I.
        try:
            table = filtered(table, f"not ({study.phase1_where})")
        except NoRowsError:
            raise NothingToMonitorError(
                "Every row passes phase1_where, so none is left to monitor."
            ) from None
        reference = None
    data = observations(study, table)
    ids = ids_of(data)
    bounds = bounds_of(study, ids)
    watched = between(ids, bounds.phase2_start, bounds.phase2_end, "phase2", table)
    if has_moving_period(study) and not watched.any():
        raise NothingToMonitorError(nothing_in_period(study, ids))
    if reference is not None:
        used = ids.isin(reference)
        if study.phase1_without:
            used |= ids.isin(left_out(study, table))
        watched &= ~used
        if bounds.phase1_end and not bounds.phase2_start:
            watched &= ~between(ids, None, bounds.phase1_end, "phase1", table)
        elif study.phase1_count and not study.phase2_start:
            watched[: np.flatnonzero(used).max(initial=0)] = False
    if not watched.any():
        raise NothingToMonitorError(
            f"No observations are left to monitor; the data run from {span(ids)}. End Phase I sooner."
        )
    return data[watched]


def fitted(study: Settings, table: pd.DataFrame) -> Chart:
    """The study's chart, fitted to its Phase I; with stages, to that of the last one."""
    train = phase1(study, table)
    if not study.stages:
        return fitted_to(study, train)
    ids = ids_of(observations(study, table))
    stages = stages_of(study, table, ids)
    last = stages.numbers[between(ids, None, bounds_of(study, ids).phase2_end, "phase2", table)][-1]
    try:
        return fitted_to(study, train[ids_of(train).isin(ids[stages.numbers == last])])
    except DataError as error:
        raise DataError(f"The last stage, {stages.names[last]}, cannot be fitted. {error}") from None


def fitted_to(study: Settings, train: Any) -> Chart:
    """The study's chart, fitted to these observations."""
    if not len(train):
        raise DataError("It has no complete observation to learn from.")
    fitting = np.arange(len(train)) < round(len(train) * (1 - (study.tuning_share or 0)))
    return study.chart().fit(*([train[fitting], train[~fitting]] if study.tuning_share else [train]))


def reference_ids(chart: Chart) -> pd.Index:
    """The ids of the training and tuning data."""
    first, *others = (ids_of(part) for part in (chart.train_, chart.tuning_) if part is not None)
    return first.append(others)
