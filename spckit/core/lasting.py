"""How long an alarm has lasted, when brief lulls do not end it.

Each observation in alarm excuses one later quiet observation, and at most ten excuses are saved up. So an
alarm lasts while most observations are in it, and ends with the eleventh quiet one in a row at the latest.
"""

from dataclasses import dataclass

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import Assessment

# An alarm on three observations in five then survives some thousand of them, on average (the gambler's ruin).
_LONGEST_LULL = 10
# A CUSUM that takes longer to climb has no lasting alarm: at its usual settings, the shift is under half its aim.
_LONGEST_CLIMB = 50
NOT_JUDGED = -1  # in place of a reach; such an observation neither prolongs an alarm nor ends it


@dataclass
class LastingAlarm:
    """The latest alarm, as observations are followed one by one.

    Attributes:
        first: The position of its first observation, and `last` that of its last alarm so far.
        excuses: How many quiet observations may follow `last`; −1 before there has been any alarm.
        lull: How many have followed it.
    """

    first: int = 0
    last: int = 0
    excuses: int = -1
    lull: int = 0

    @property
    def is_over(self) -> bool:
        """Whether the lull is too long to excuse."""
        return self.lull > self.excuses

    @property
    def is_forgotten(self) -> bool:
        """Whether no later alarm can continue it, however far back that reaches."""
        return self.excuses < 0 or self.lull > _LONGEST_CLIMB

    def follow(self, position: int, reach: int) -> None:
        """Take in the next observation. Its `reach` is as `reaches` gives it."""
        if reach == NOT_JUDGED:
            return
        if not reach:
            self.lull += 1
            return
        in_alarm = min(reach, self.lull + 1)
        quiet = self.lull + 1 - in_alarm
        if quiet > self.excuses or self.is_forgotten:
            self.first = position
            self.excuses = 1
        else:
            self.excuses = min(self.excuses - quiet + in_alarm, _LONGEST_LULL)
        self.last = position
        self.lull = 0


def reaches(found: Assessment) -> Array:
    """For each observation, how many observations it puts in alarm.

    That is none for a quiet one, and mostly one for an alarm. A CUSUM starts again after an alarm and is silent
    while it climbs, so its alarm stands for all the observations that it has added up.
    """
    by_row = found.alarmed.astype(int)
    for statistic in found.statistics.values():
        if statistic.span is not None:
            by_row = np.maximum(by_row, np.where(found.alarmed & statistic.signals, statistic.span, 0))
    by_observation = by_row.reshape(-1, found.rows_per_observation).max(axis=1).astype(int)
    return np.where(found.counted(found.assessed), by_observation, NOT_JUDGED)


def unended_length(found: Assessment) -> int:
    """For how many observations the alarm has lasted that is still under way; 0 if none is."""
    alarm = LastingAlarm()
    for position, reach in enumerate(reaches(found).tolist()):
        alarm.follow(position, reach)
    return 0 if alarm.is_over else alarm.last + 1 - alarm.first
