"""One method's run through the history, as it is and with each planted fault."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, in_words
from spckit.core.chart import Chart, rehearse
from spckit.core.findings import commonest_cause
from spckit.core.result import Result
from spckit.study.backtest.history import History
from spckit.study.backtest.methods import with_method
from spckit.study.backtest.planting import Planted, with_fault
from spckit.study.description import Study
from spckit.study.phases.selection import fitted
from spckit.study.shaping.shapes import ids_of


@dataclass(frozen=True)
class Replay:
    """What a method said of each of its own observations.

    Attributes:
        positions: For each place of the table, the position of its observation; -1 if it was not replayed.
        last_places: For each observation, the place at which it is complete, and so can alarm.
        planted_found: For each planted fault, whether it was found.
    """

    study: Study
    noun: str
    ids: pd.Index
    positions: Array
    last_places: Array
    alarmed: Array
    assessed: Array
    planted_found: Array


def attempt(history: History, method: str, faults: list[Planted]) -> Replay | str:
    """A worker's part: the method's replay, or else why there is none."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the method's own report will give them
            return _replay(history, method, faults)
    except Exception as error:  # whatever it is, it must not stop the other methods
        return in_words(error)


def _replay(history: History, method: str, faults: list[Planted]) -> Replay:
    own = History.of(with_method(history, method), history.tables)
    chart = fitted(own.study, own.tables[0])
    result = rehearse(chart, own.replayed)
    found = result.assessment
    if not found.assessed.any():
        raise DataError(f"No observation could be assessed. {commonest_cause(found)}")
    alarmed = _by_observation(result, found.alarmed, own.replayed)
    assessed = _by_observation(result, found.assessed, own.replayed)
    planted_found = _planted_found(chart, alarmed, faults, history, own)
    return Replay(
        own.study,
        found.sample.noun,
        own.ids,
        own.positions,
        own.last_places,
        alarmed,
        assessed,
        planted_found,
    )


def _by_observation(result: Result, rows: Array, data: Any) -> Array:
    """A mask of a result's rows as one of the data's ids. Rows that share a time stamp count as one."""
    mask = result.assessment.counted(rows)
    codes, ids = pd.factorize(ids_of(data))
    return mask if len(mask) == len(ids) else np.bincount(codes, mask) > 0


def _planted_found(
    chart: Chart, alarmed: Array, faults: list[Planted], history: History, own: History
) -> Array:
    """Each fault is found if it raises an alarm in observations that had none without it.

    The chart moves on through the real data only, so that no fault is in its memory when the next one comes.
    """
    found = np.zeros(len(faults), dtype=bool)
    reached = 0
    for number, fault in enumerate(faults):
        touched = own.touched_by(fault.places)
        if not len(touched) or alarmed[touched].any():
            continue
        start = int(touched[0])
        if start > reached:
            chart.update(own.part(own.replayed, reached, start))
            reached = start
        faulty = own.part(with_fault(fault, history, own), start, int(touched[-1]) + 1)
        found[number] = rehearse(chart, faulty).assessment.alarmed.any()
    return found
