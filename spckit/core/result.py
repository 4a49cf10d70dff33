"""What a chart says about some observations."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from spckit.base.errors import DataError
from spckit.base.wording import Text
from spckit.core.assessment import AgainstSpecification, Assessment
from spckit.core.method import Method
from spckit.core.verdict import Verdict, weigh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from spckit.display.explanation import Explanation


class Result:
    """A chart's judgement of every observation it was given. It displays itself in a notebook.

    `monitor` and `update` return one, and so does `phase1_`.

    Args:
        chart: The fitted chart.
        assessment: Its statistics for the observations.
    """

    def __init__(self, chart: Any, assessment: Assessment) -> None:
        self.chart = chart
        self.assessment = assessment

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an observation: each statistic with its limits and signal, then `suspect`, `alarm` and `note`.

        `alarm` is missing where the observation could not be assessed, and `note` then says why.
        With a specification, `out_of_spec` says whether the observation has a reading outside it.
        """
        return self.assessment.to_table()

    @property
    def alarms(self) -> pd.DataFrame:
        """The rows of `table` that alarmed."""
        return self.table[self.assessment.alarmed]

    @property
    def suspects(self) -> pd.DataFrame:
        """The rows of `table` that are beyond a warning limit but raised no alarm.

        They are like the recurring outliers of Phase I, which may have been faults and may have been normal.
        """
        return self.table[self.assessment.suspect]

    @property
    def not_assessed(self) -> pd.Series:
        """The reason for each observation that could not be judged."""
        return self.table.loc[~self.assessment.assessed, "note"]

    @property
    def capability(self) -> pd.DataFrame:
        """Cp, Cpk, Pp and Ppk of these data: the `estimate`, and a 95% interval from `low` to `high`.

        Of several stages, the last one counts. Readings that are too few, or do not vary, give NaN.
        """
        return self._conformance.indices()

    @property
    def ppm(self) -> pd.Series:
        """Parts per million outside the specification, `observed` and `expected`, of the data of `capability`."""
        return self._conformance.parts_per_million()

    @property
    def _conformance(self) -> AgainstSpecification:
        if self.assessment.conformance is None:
            raise DataError("Capability needs a specification. Fit with spec=(low, high).")
        return self.assessment.conformance

    @cached_property
    def verdict(self) -> Verdict:
        """Whether there is more here than chance: its `level` is "in control", "watch" or "act".

        Its `findings` are the named pieces of evidence, gravest first.
        """
        return weigh(self.chart, self.assessment)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """The alarms as events: `start`, `end`, how many `alarms`, the `worst` and its `reason`.

        Charts of a continuous process join neighbouring alarms; the others list each on its own.
        A chart that has notes adds the `cause` and the `action`, which are empty for an open episode.
        """
        return self._account.episodes()

    def explain(self, id: Any) -> "Explanation":
        """Why an observation alarmed, or how it compares with the reference if it did not.

        Args:
            id: The observation's label in `table`; a date may be given as text.

        Returns:
            The reading in words, with a table of the variables' parts and a picture.
        """
        return self._account.explain(id)

    def summary(self) -> Text:
        """The alarms against the number expected by chance, the verdict, and any assumption that failed.

        Returns:
            A few lines of text.
        """
        return self._account.summary()

    def plot(self) -> "Figure":
        """Draw the control charts.

        Returns:
            A matplotlib figure, with a panel for each statistic.
        """
        return self._account.view().plot()

    def __len__(self) -> int:
        return len(self.assessment.ids)

    def __repr__(self) -> str:
        return self.summary()

    def _ipython_display_(self) -> None:
        self._account.display()

    def _repr_html_(self) -> str:
        return self._account.html()

    @property
    def _account(self) -> Any:
        from spckit.display.account import Account

        return Account(self)


def finding(method: Method, found: Assessment, position: int) -> pd.DataFrame:
    """The method's attribution of one observation; empty if it was not assessed."""
    return pd.DataFrame() if found.notes[position] else method._attribute(found, position)
