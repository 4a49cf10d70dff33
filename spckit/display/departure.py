"""What an alarm says, in a form that all methods share, so that like alarms can be put together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Place:
    """A stretch along a curve, and how to put any such stretch into words."""

    start: float
    end: float
    words: Callable[[float, float], str]


@dataclass(frozen=True)
class Departure:
    """One thing that is unusual in an observation. Those with the same `text` are alike.

    Attributes:
        subject: The variable or stream; empty if none can be named.
        change: What is unusual about it, such as "higher than usual".
        size: By how much; NaN if the method cannot say.
        unit: What follows the size, unless it is in the subject's own units.
    """

    subject: str
    change: str
    size: float = math.nan
    unit: str = ""
    place: Place | None = None

    @classmethod
    def by(
        cls, subject: Any, difference: float, than: str = "usual", unit: str = "", place: Place | None = None
    ) -> Self:
        """Higher or lower, by the sign of the difference.

        >>> Departure.by("CO", -2).text
        'CO lower than usual'
        """
        side = "higher" if difference > 0 else "lower"
        return cls(str(subject), f"{side} than {than}", abs(float(difference)), unit, place)

    @property
    def text(self) -> str:
        """The subject and its change."""
        return f"{self.subject} {self.change}".lstrip()


@dataclass(frozen=True)
class Statement:
    """A sentence about an alarm, and the departures that it tells of.

    The sentence is written from the departures, so an alarm's own reason and a report's summary agree.
    """

    text: str
    departures: Sequence[Departure] = ()
