"""What the charts of rows say alike: how plant columns are treated, and when one passes its own limits."""

from spckit.charts.multivariate.plant_columns import PlantColumn
from spckit.charts.multivariate.rows import Variables
from spckit.display.departure import Departure, Statement
from spckit.display.panels import around, row_panel
from spckit.display.presentation import Presentation, passed
from spckit.display.views import Panel

_NEARBY = 150  # rows on each side in a picture; enough to show a few renewals or runs


class RowPresentation(Presentation):
    """A method words its model in `model_facts`, `model_statements` and `model_panels`."""

    @property
    def variables(self) -> Variables:
        """The chart's columns."""
        return self.chart.schema_

    def model_facts(self) -> dict[str, str]:
        """What the fit settled on, in words."""
        return super().facts()

    def model_statements(self, position: int) -> list[Statement]:
        """What there is to say of a row that the model's statistics find unusual."""
        raise NotImplementedError

    def model_panels(self, position: int) -> list[Panel]:
        """Pictures of one row, as the model sees it."""
        raise NotImplementedError

    def facts(self) -> dict[str, str]:
        told = " ".join(column.told for column in self.variables.plant)
        return self.model_facts() | ({"Plant columns": told} if told else {})

    def statements(self, position: int) -> list[Statement]:
        beyond = self._beyond_own_limits(position)
        own = [self._statement(column, position) for column in beyond]
        only_these = beyond and len(beyond) == len(self.signalling(position, *self.found.statistics))
        return own if only_these else own + self.model_statements(position)

    def panels(self, position: int) -> list[Panel]:
        near = around(position, _NEARBY)
        own = []
        for column in self._beyond_own_limits(position):
            values = self.found.statistics[column.statistic_name].values[near]
            own.append(row_panel(column.charted, self.found.ids[near], values, position - near.start, True))
        return own + self.model_panels(position)

    def _beyond_own_limits(self, position: int) -> list[PlantColumn]:
        with_limits = (column for column in self.variables.plant if column.limits)
        return [column for column in with_limits if self.signalling(position, column.statistic_name)]

    def _statement(self, column: PlantColumn, position: int) -> Statement:
        statistic = self.found.statistics[column.statistic_name]
        departure = Departure.by(column.charted, statistic.values[position] - column.usual)
        return Statement(f"{passed(statistic, position)}.", [departure])
