"""A replay against the known incidents, in numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import runs
from spckit.study.backtest.history import History
from spckit.study.backtest.replay import Replay


@dataclass(frozen=True)
class Scores:
    """How one method did.

    Attributes:
        first_alarms: For each testable incident, the position of its first alarm; -1 if it was missed.
        delays: For each, the study's observations from its first to that alarm; NaN if it was missed.
        chances: For each, the share of equally long stretches outside the incidents that hold an alarm.
        in_incident: Which of the method's observations touch an incident.
        false_episodes: The runs of alarms outside the incidents.
        false_share: The share of the assessed observations outside the incidents that alarm.
        planted: The share of the planted faults that were found.
    """

    first_alarms: Array
    delays: Array
    chances: Array
    in_incident: Array
    false_episodes: int
    false_share: float
    planted: float

    @classmethod
    def of(cls, replay: Replay, history: History, incidents: list[Array]) -> Self:
        """The scores, given the places of each testable incident."""
        touched = [np.setdiff1d(replay.positions[places], [-1]) for places in incidents]
        in_incident = np.zeros(len(replay.ids), dtype=bool)
        first_alarms = np.full(len(incidents), -1)
        delays = np.full(len(incidents), np.nan)
        for number, (own, places) in enumerate(zip(touched, incidents, strict=True)):
            in_incident[own] = True
            alarms = own[replay.alarmed[own]]
            if len(alarms):
                first_alarms[number] = alarms[0]
                known_at = replay.last_places[alarms[0]]
                in_study = history.positions[: known_at + 1]
                delays[number] = in_study[in_study >= 0][-1] - history.touched_by(places)[0]
        quiet_alarms = replay.alarmed[replay.assessed & ~in_incident]
        return cls(
            first_alarms,
            delays,
            np.array([_share_with_alarm(quiet_alarms, len(own)) for own in touched]),
            in_incident,
            # A run that begins in an incident is that incident's, however long it lingers.
            sum(not in_incident[run[0]] for run in runs(replay.alarmed)),
            _mean(quiet_alarms),
            _mean(replay.planted_found),
        )

    @property
    def found(self) -> Array:
        """Which incidents had an alarm."""
        return self.first_alarms >= 0

    @property
    def delay(self) -> float:
        """The median delay of the incidents that were found."""
        return float(np.median(self.delays[self.found])) if self.found.any() else np.nan

    @property
    def merit(self) -> float:
        """The share of faults found less the share that chance would find (Youden's index).

        Incidents and planted faults weigh the same. A chart that never alarms gets 0, as does one that always does.
        """
        parts = np.array([_mean(self.found - self.chances), self.planted])
        return _mean(parts[~np.isnan(parts)])


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan


def _share_with_alarm(alarms: Array, length: int) -> float:
    """The share of the stretches of this length that hold an alarm.

    >>> _share_with_alarm(np.array([False, False, False, True, False]), 2)
    0.5
    """
    length = min(length, len(alarms))
    if not length:
        return 0.0
    so_far = np.r_[0, alarms.cumsum()]
    return float((so_far[length:] > so_far[:-length]).mean())
