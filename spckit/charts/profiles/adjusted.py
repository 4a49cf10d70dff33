"""What the charts of a response given covariates share."""

from collections.abc import Sequence
from dataclasses import dataclass

from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of
from spckit.base.options import option
from spckit.charts.profiles.chart import ProfileChart
from spckit.charts.profiles.schema import AnyCurves


@dataclass(kw_only=True, repr=False, eq=False)
class AdjustedChart(ProfileChart):
    """Asks: given these conditions, is the response as expected?"""

    response: str = option(help="The variable to monitor.")
    covariates: Sequence[str] | None = option(None, "The variables that explain it; by default all others.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.response in names_of(self.covariates or []):
            raise DataError(f"{self.response!r} cannot be both the response and a covariate.")

    def _covariate_names(self, train: AnyCurves) -> list[str]:
        """The covariates, all of which must be curves."""
        names = self.covariates or [name for name in train.variables if name != self.response]
        if scalars := [name for name in names if name in train.scalars and name not in train.variables]:
            raise DataError(
                f"Covariate {listing(map(repr, scalars))} is a scalar, and this chart's covariates are curves. "
                "FunctionalNetworkChart takes both kinds."
            )
        if not names:
            raise DataError(f"There is no variable besides {self.response!r} to serve as a covariate.")
        return [find_name(name, train.variables, "variable") for name in names]
