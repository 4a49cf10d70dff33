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
        has_index = len(self.own.parts.readings) >= _FEWEST_READINGS and not np.isnan(self.own.ppk)
        return self.own if has_index or self.reference is None else self.reference

    @property
    def least(self) -> Capability:
        """That, or its alternative if the Ppk of that is lower."""
        alternative = self.telling.alternative
        return alternative if alternative and alternative.ppk < self.telling.ppk else self.telling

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
        least = self.least
        ppk = least.ppk
        if ppk < LEAST_CAPABLE:
            when = "" if self.telling is self.own else " in Phase I"
            how = f" by the {least.law.title} law" if least.law and least.is_by_percentiles else ""
            figure = f"{min(ppk, LEAST_CAPABLE - 0.01):.2f}"  # never rounded up to the bound
            yield Finding(
                "not capable",
                "watch",
                f"Ppk is {figure}{when}{how}: the process's own variation reaches beyond the specification.",
                f"the process is not capable (Ppk {figure}{when}{how})",
                is_of_specification=True,
            )
