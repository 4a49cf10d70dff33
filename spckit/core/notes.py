"""What people found to be the causes of a chart's alarms, and what they did."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Notes:
    """A chart's notes in the order of writing. They are kept by column, so that a thousand are quick to save.

    Attributes:
        starts: The id of the first observation that each note is about.
        ends: The id of the last, which is the same unless the note is about a span.
        causes: What was found.
        actions: What was done, or "".
        times: When each note was written, in ISO 8601 with the offset from UTC.
    """

    starts: pd.Index = field(default_factory=lambda: pd.Index([]))
    ends: pd.Index = field(default_factory=lambda: pd.Index([]))
    causes: list[str] = field(default_factory=list)
    actions: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.causes)
