"""What a specification adds to a verdict. A stable process can still make scrap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spckit.base.errors import count
from spckit.base.wording import some_labels
from spckit.charts.classical.capability import LEAST_CAPABLE, Capability
from spckit.core.findings import Finding, Level

# With fewer readings the 95% interval of Ppk is wider than Ppk itself, so Phase I's index speaks for them.
_FEWEST_READINGS = 10


@dataclass(frozen=True)
class Conformance:
    """Some observations against their specification.

    Attributes:
        own: Their capability.
        reference: That of Phase I; None if they are Phase I.
        ids: Their labels.
    """

    own: Capability
    reference: Capability | None
    ids: pd.Index

    def indices(self) -> pd.DataFrame:
        """Cp, Cpk, Pp and Ppk."""
        return self.own.indices

    def parts_per_million(self) -> pd.Series:
        """The share outside the specification, as observed and as expected."""
        return self.own.parts_per_million

    @property
    def telling(self) -> Capability:
        """The capability that the verdict goes by."""
        is_too_few = len(self.own.parts.readings) < _FEWEST_READINGS
        return self.reference if self.reference and is_too_few else self.own

    def findings(self) -> Iterator[Finding]:
        """The readings outside the specification, and a Ppk below 1."""
        yield from self._out_of_specification()
        yield from self._not_capable()

    def _out_of_specification(self) -> Iterator[Finding]:
        parts = self.own.parts
        missed = int(parts.outside.sum())
        if not missed:
            return
        share = f"{missed:,} of {count(len(parts.readings), 'reading')} {'is' if missed == 1 else 'are'}"
        where = some_labels(self.ids[np.unique(parts.places[parts.outside])])
        level: Level = "act" if self.reference else "watch"  # the scrap of Phase I is history
        yield Finding(
            "out of specification",
            level,
            f"The specification is missed at {where}.",
            f"{share} outside the specification",
            is_of_specification=True,
        )

    def _not_capable(self) -> Iterator[Finding]:
        ppk = self.telling.ppk
        if ppk < LEAST_CAPABLE:
            when = "" if self.telling is self.own else " in Phase I"
            figure = f"{min(ppk, LEAST_CAPABLE - 0.01):.2f}"  # never rounded up to the bound
            yield Finding(
                "not capable",
                "watch",
                f"Ppk is {figure}{when}: the process's own variation reaches beyond the specification.",
                f"the process is not capable (Ppk {figure}{when})",
                is_of_specification=True,
            )
