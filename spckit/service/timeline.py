"""Where a file's observations lie in the service of a saved chart, by their times, their names or their sequence."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.chart import Chart
from spckit.service.conforming import conformed, in_zone_of
from spckit.service.fingerprints import begins_at, fingerprints
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import in_columns


class Timeline(NamedTuple):
    """Places that grow with time.

    Attributes:
        places: One for each id. It is infinite for an observation that the chart has not had yet.
        place_of: That of a moment of the service, from the id judged next and the number judged before.
    """

    places: Array
    place_of: Callable[[Any, int], float]


def timeline(study: Settings, chart: Chart, table: pd.DataFrame, ids: pd.Index) -> Timeline:
    """For the ids that the study gives to a table's observations. `chart` holds the present account."""
    ledger = Ledger.of(chart)
    # A stamp far ahead may be mistyped, and does not make all before it past.
    latest = chart.service_.latest if ledger.ahead is None else ledger.time
    if isinstance(ids, pd.DatetimeIndex) and isinstance(latest, pd.Timestamp):
        return _by_time(ids, latest)
    if study.id or isinstance(study.subgroup, str) or in_columns(study):
        return _by_name(ids, ledger)
    return _by_sequence(study, table, ids, ledger)


def _by_time(ids: pd.DatetimeIndex, latest: pd.Timestamp) -> Timeline:
    def since_latest(stamps: Any) -> Array:
        return (in_zone_of(pd.Series(stamps), latest) - latest).dt.total_seconds().to_numpy()

    def place_of(id: Any, _: int) -> float:
        return float(since_latest([id])[0]) if isinstance(id, pd.Timestamp) else -np.inf

    seconds = since_latest(ids)
    return Timeline(np.where(seconds > 0, np.inf, seconds), place_of)


def _by_name(ids: pd.Index, ledger: Ledger) -> Timeline:
    judged = pd.Index(ledger.closed).drop_duplicates()

    def ranks(names: Any) -> Array:
        return judged.get_indexer(fingerprints(pd.DataFrame({"id": names}), ["id"]))

    known = ranks(ids)
    # A moment that the account has forgotten gets -1, which is before all that it knows.
    return Timeline(np.where(known < 0, np.inf, known), lambda id, _: float(ranks([id])[0]))


def _by_sequence(study: Settings, table: pd.DataFrame, ids: pd.Index, ledger: Ledger) -> Timeline:
    places = np.full(len(ids), np.inf)
    prints = fingerprints(conformed(table, ledger, [study.stream], study), ledger.columns)
    begin = begins_at(prints, ledger.seen)
    if begin is not None:
        unjudged = sum(len(rows) for rows in (ledger.waiting, ledger.due) if rows is not None)
        rows_per_observation = study.subgroup if isinstance(study.subgroup, int) else 1
        if study.stream:
            rows_per_observation *= table[study.stream].nunique()
        since = (len(ledger.seen) - unjudged - begin) // rows_per_observation
        numbers = ledger.count - since + pd.factorize(ids)[0]
        places = np.where(numbers < ledger.count, numbers, np.inf)
    return Timeline(places, lambda _, number: float(number))
