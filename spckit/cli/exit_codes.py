"""What a command's exit code says of its result."""

import enum
from typing import Annotated

import typer

from spckit.core.findings import LEVELS, Level

ERROR = 1
REACHED = 3


class Threshold(enum.StrEnum):
    """What a scheduler wants to hear of."""

    ALARM = "alarm"
    ACT = "act"
    WATCH = "watch"

    def is_reached(self, alarms: int, level: Level) -> bool:
        """Whether a result with so many alarms, and a verdict of that level, is to be heard of."""
        if self is Threshold.ALARM:
            return alarms > 0
        return level in LEVELS[LEVELS.index(self.value) :]


FailOn = Annotated[
    Threshold | None,
    typer.Option(help="Exit with 3 on any alarm, on the verdict act, or on watch or act."),
]
