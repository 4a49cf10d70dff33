"""What a chart could have missed, in a sentence and in a table."""

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, count, listing
from spckit.base.wording import number
from spckit.core.baselines import charts_behind
from spckit.core.chart import Chart
from spckit.core.result import Result
from spckit.core.sensitivity import spreads_of
from spckit.data.faults import FAULTS
from spckit.display.markup import Html, join, tag

_MOST_ROWS = 20  # variables; a plant's hundred tags would fill pages


class Sensitivity:
    """A chart's smallest faults, with the variables in which a step is hardest to find first."""

    def __init__(self, chart: Chart, noun: str, stage: object = None) -> None:
        found = chart.sensitivity()
        sizes = found.pivot(index="variable", columns="fault", values="size")
        spreads = spreads_of(chart)
        in_spreads = sizes["step"].reindex(spreads.index) / spreads
        self._sizes = sizes.loc[in_spreads.sort_values(ascending=False, kind="stable").index, list(FAULTS)]
        self._span = count(int(found["within"].max()), noun)
        self._whose = "" if stage is None else f" This is with the limits of stage {stage}."
        self._is_of_curves = chart.takes == "curves"

    def sentence(self) -> str:
        """What could have been missed, in the variable where a step is hardest to find."""
        steps = self._sizes["step"]
        blind = [str(name) for name in steps.index[np.isinf(steps)]]
        if blind:
            return f"A step of any size in {listing(blind, most=3)} could have been missed.{self._whose}"
        name = steps.index[0]
        spike = self._sizes.loc[name, "spike"]
        spikes = "a spike of any size" if np.isinf(spike) else f"a spike of less than {_rough(spike)}"
        where = f"{name}, where the chart is least sensitive," if len(steps) > 1 else f"{name},"
        step = f"a step of less than {_rough(steps.iloc[0])} for {self._span}"
        return f"In {where} {step}, or {spikes}, could have been missed.{self._whose}"

    def section(self) -> Html:
        """The table under its heading, with what its sizes mean."""
        spike = "a twentieth of one curve" if self._is_of_curves else "one observation"
        text = (
            "Faults were planted in the reference data. These are the smallest that raised an alarm nine times in "
            f"ten, in each variable's own units, whether up or down. A step, a drift and noise had {self._span} "
            f"in which to be found. A spike lasts for {spike}. The size of a drift is what it reaches by the end, "
            f"and that of noise is its standard deviation.{self._whose}"
        )
        if len(self._sizes) > _MOST_ROWS:
            text += f" Of {len(self._sizes):,} variables, the {_MOST_ROWS} least sensitive are shown."
        head = tag("tr", tag("th", "Variable"), *(tag("th.number", fault.capitalize()) for fault in FAULTS))
        rows = (_row(name, sizes) for name, sizes in self._sizes.head(_MOST_ROWS).iterrows())
        table = tag("table", tag("thead", head), tag("tbody", *rows))
        return join([tag("h3", "What the chart can find"), tag("p", text), table])


def behind_green(result: Result) -> Sensitivity | None:
    """The sensitivity that qualifies a verdict of "in control"; None for any other, or if it cannot be measured."""
    if result.verdict.level != "in control":
        return None
    *earlier, last = charts_behind(result)
    try:
        return Sensitivity(result.chart, result.assessment.sample.noun, last if earlier else None)
    except DataError:  # a user's own chart need not say which variables it reads
        return None


def _row(name: object, sizes: pd.Series) -> Html:
    cells = ("not found" if np.isinf(size) else _rough(size) for size in sizes)
    return tag("tr", tag("td", str(name)), *(tag("td.number", cell) for cell in cells))


def _rough(size: float) -> str:
    """Two digits are all that the trials support."""
    return number(float(f"{size:.2g}"))
