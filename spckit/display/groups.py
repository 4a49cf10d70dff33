"""Like alarms put together, from the departures that each method finds in them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from spckit.core.assessment import runs
from spckit.display.curves import evenly
from spckit.display.departure import Departure, Place
from spckit.display.presentation import Presentation

# Attributing an alarm takes milliseconds, and a plant may have tens of thousands: of so many, a sample is read.
_MOST_READ = 300
SAMPLE = 100


@dataclass(frozen=True)
class Group:
    """Alarms that share a departure.

    Attributes:
        members: That departure in each of the rows that were read, by position.
        alarms: How many alarms the group has; an estimate unless `exact`.
        companions: What else is unusual in more than half of them.
    """

    members: dict[int, Departure]
    alarms: int
    exact: bool
    companions: list[str]
    worst: int  # the position of the largest departure; of the farthest out, if they have no size

    @property
    def largest(self) -> Departure:
        """The departure at `worst`."""
        return self.members[self.worst]

    @property
    def typical(self) -> float:
        """The median size."""
        return float(np.median([member.size for member in self.members.values()]))

    @property
    def where(self) -> str:
        """The stretch of the curve that at least half of the members cover, in words."""
        places = [member.place for member in self.members.values() if member.place]
        if not places:
            return ""
        shared = _shared_stretch(places)
        if shared is None:
            return "in no fixed part of the curve"
        same = all((place.start, place.end) == shared for place in places)
        words = places[0].words(*shared)
        return words if same else f"mostly {words}"


def _shared_stretch(places: list[Place]) -> tuple[float, float] | None:
    starts, ends = np.array([(place.start, place.end) for place in places]).T
    edges = np.unique([starts, ends])
    points = np.sort([*edges, *(edges[1:] + edges[:-1]) / 2])  # a gap between two stretches shows too
    cover = ((starts[:, None] <= points) & (points <= ends[:, None])).sum(axis=0)
    stretches = runs(cover >= max(len(places) / 2, min(len(places), 2)))
    if not stretches:
        return None
    best = max(stretches, key=lambda stretch: cover[stretch].sum())
    return float(points[best[0]]), float(points[best[-1]])


def like_alarms(shown: Presentation) -> list[Group]:
    """Each alarm in one group. The commonest departure takes its alarms first, then the next, and so on."""
    found = shown.found
    severity = np.where(found.alarmed, found.severity, -1).reshape(-1, found.rows_per_observation)
    alarms = (found.rows_per_observation * np.arange(len(severity)) + severity.argmax(axis=1))[
        found.counted(found.alarmed)
    ]
    read = alarms if len(alarms) <= _MOST_READ else alarms[evenly(len(alarms), SAMPLE)]
    unexplained = [Departure("", "no one variable is clearly the cause")]
    left = {int(row): {d.text: d for d in shown.departures(int(row)) or unexplained} for row in read}
    groups = []
    while left:
        [(text, _)] = Counter(text for own in left.values() for text in own).most_common(1)
        taken = {row: left.pop(row) for row in list(left) if text in left[row]}
        members = {row: own[text] for row, own in taken.items()}
        others = Counter(other for own in taken.values() for other in own if other != text)
        companions = [other for other, n in others.most_common(2) if n > len(taken) / 2]
        worst = max(members, key=lambda row: (np.nan_to_num(members[row].size), found.severity[row]))
        size = round(len(taken) * len(alarms) / len(read))
        groups.append(Group(members, size, len(read) == len(alarms), companions, worst))
    return groups
