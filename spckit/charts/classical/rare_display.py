"""The charts of rare events in words and pictures."""

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.wording import number
from spckit.charts.classical.display import ClassicalPresentation, limits_passed
from spckit.charts.classical.rare import RareEventChart, limits_of
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures
from spckit.display.views import Panel, View, histogram


class RareEventPresentation(ClassicalPresentation, of=RareEventChart):
    title = "Chart of rare events"

    def heading(self) -> tuple[str, str]:
        letter = "g" if self.chart.model_["law"] == "geometric" else "t"
        return f"{letter} chart of rare events", (
            "Each interval between events is compared with limits from the law of the intervals of Phase I. A long "
            "one means that events have become rarer. The pace is the rate of the last few events as a multiple "
            "of the usual one, and shows when they cluster."
        )

    def width(self) -> str:
        law = self.chart.model_["law"]
        return f"quantiles of the {'Weibull' if law == 'weibull' else law} law"

    def meaning_of_alpha(self) -> str:
        return "the most for the intervals alone"

    def facts(self) -> dict[str, str]:
        model = self.chart.model_
        lines = limits_of(model, self.chart.alpha)
        facts = super().facts()
        facts[f"Chart of {self._subject('interval')}"] = (
            f"median {number(model['centre'])}, limits {number(lines.low)} and {number(lines.high)}"
        )
        facts["Mean interval"] = f"{number(model['mean'])}, from {count(model['events'], 'event')}"
        for name, pace in lines.paces.items():
            facts[f"Chart of {self._subject(name)}"] = (
                f"the last {pace.events} events, limit {number(pace.limit)} times the usual pace"
            )
        if model["law"] == "weibull":
            facts["Weibull law"] = f"shape {number(model['shape'])}, scale {number(model['scale'])}"
        return facts

    def statements(self, position: int) -> list[Statement]:
        model = self.chart.model_
        statements = [Statement(limits_passed(self.found, position))]
        if self.signalling(position, "interval"):
            difference = self.found.scores["interval"][position] - model["mean"]
            side = "longer" if difference > 0 else "shorter"
            text = f"This interval is {side} than the usual {number(model['mean'])}."
            statements.append(Statement(text, [Departure.by(self._subject("interval"), difference)]))
        paces = limits_of(model, self.chart.alpha).paces
        for name in self.signalling(position, *paces)[:1]:
            pace = self.found.statistics[name].values[position]
            text = f"The last {paces[name].events} events came too close together for chance."
            departure = Departure.by("the pace of events", pace - 1, unit=" times the usual pace")
            statements.append(Statement(text, [departure]))
        return statements

    def values_by_variable(self) -> dict[str, Array]:
        """The intervals, or for outcomes the 0 or 1, whose mean is the share of events."""
        [readings] = self.found.sample.readings().values()
        is_of_dates = self.chart.recorded_ == "dates"
        return {self._subject("interval") if is_of_dates else self.chart.schema_: readings.values.ravel()}

    def pictures(self) -> Pictures:
        scores = self.chart.calibration_.scores
        bars = histogram(scores["interval"][scores["event"] == 1], "Phase I")
        title = self.found.statistics["interval"].label
        return {"histogram": lambda: View([Panel(title, [bars], ylabel="events")])}
