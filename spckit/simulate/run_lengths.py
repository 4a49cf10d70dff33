"""How long a chart takes to alarm, by simulation."""

import copy
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.jobs import run_jobs
from spckit.core.chart import Chart, require_fit
from spckit.display import markup
from spckit.display.outputs import publish
from spckit.display.presentation import presentation_of
from spckit.display.views import Band, Layer, Line, Panel, Points, View
from spckit.simulate.simulation import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_BATCH = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class RunLengths:
    """`table` has a row for each chart and shift: the average run length `arl`, its standard error `se`,
    the number of `runs`, and how many of them were `cut` short, which makes `arl` a lower bound.
    """

    table: pd.DataFrame

    def plot(self) -> "Figure":
        """Draw the average run length against the shift, with two standard errors.

        Returns:
            The matplotlib figure.
        """
        return self._view().plot()

    def _view(self) -> View:
        layers: list[Layer] = []
        for name, part in self.table.groupby("chart", sort=False):
            x = part.index.get_level_values("shift").to_numpy(float)
            arl = part["arl"]
            error = 2 * part["se"].fillna(0)
            band = Band(x, np.maximum(arl - error, 1), arl + error, style="series")
            layers += [Line(x, arl, name, "series"), band, Points(x, arl, style="series")]
        return View([Panel("Average run length", layers, "shift", "observations to an alarm", log=True)])

    def __repr__(self) -> str:
        return repr(self.table.round(2))

    def _ipython_display_(self) -> None:
        publish(self._repr_html_(), repr(self))

    def _repr_html_(self) -> str:
        return markup.join([self._view().html(), markup.table(self.table.reset_index())])


def run_length(
    chart: Chart | Mapping[str, Chart],
    simulator: Callable[..., Any],
    *,
    shifts: Sequence[float] | None = None,
    runs: int = 1000,
    longest: int = 5000,
    random_state: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> RunLengths:
    """Estimate the average run length (ARL) of fitted charts. They are not changed.

    Args:
        chart: One chart, or several by name.
        simulator: Called as `simulator(n, shift=..., random_state=...)`; returns a Simulation or the data.
            Use `functools.partial` or a lambda for its other settings.
        shifts: The shifts to try. Without them, the simulator is not given one.
        runs: The number of runs for each, at least; the standard error is about ARL/√runs.
        longest: Where a run is cut short; for a chart without memory, where the average run is.
        random_state: The seed of the runs.
        jobs: The number of processes, as joblib counts them. Results do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers are used in place of `jobs`.

    Returns:
        The average run length of each chart at each shift.

    >>> import spckit as spc
    >>> chart = spc.StreamRangeChart(alpha=0.05, statistics=["range"]).fit(spc.simulate.streams(5000).data)
    >>> run_length(chart, spc.simulate.streams, shifts=[0, 3]).table["arl"].round(-1).tolist()
    [20.0, 0.0]
    """
    charts = {presentation_of(type(chart)).title: chart} if isinstance(chart, Chart) else dict(chart)
    if runs < 2 or longest < 1:
        raise DataError("runs must be at least 2, and longest at least 1.")
    for fitted in charts.values():
        require_fit(fitted, "run_length")
    cells = [(name, shift) for name in charts for shift in ([None] if shifts is None else shifts)]
    tasks = [
        functools.partial(_estimate, charts[name], simulator, shift, runs, longest, random_state)
        for name, shift in cells
    ]
    rows = [row for _, row in sorted(run_jobs(tasks, jobs=jobs, scheduler=scheduler, unit="estimate"))]
    index = pd.MultiIndex.from_tuples(
        [(name, shift or 0.0) for name, shift in cells], names=["chart", "shift"]
    )
    return RunLengths(pd.DataFrame(rows, index, ["arl", "se", "runs", "cut"]))


def _estimate(
    chart: Chart, simulator: Callable[..., Any], shift: float | None, runs: int, longest: int, seed: int
) -> tuple[float, float, int, int]:
    rng = np.random.default_rng(seed)

    def draw(n: int) -> Any:
        drawn = simulator(n, random_state=rng, **({} if shift is None else {"shift": shift}))
        return drawn.data if isinstance(drawn, Simulation) else drawn

    lengths, cut = (_gaps if chart.starts_afresh else _first_alarms)(chart, draw, runs, longest)
    error = np.std(lengths, ddof=1) / np.sqrt(len(lengths)) if len(lengths) > 1 else np.nan
    return float(np.mean(lengths)), float(error), len(lengths), cut


def _alarms(chart: Chart, data: Any) -> np.ndarray:
    found = chart.update(data).assessment
    return found.counted(found.alarmed)


def _gaps(chart: Chart, draw: Callable[[int], Any], runs: int, longest: int) -> tuple[np.ndarray, int]:
    """Where an alarm leaves no trace, the gaps between alarms in one long series are run lengths."""
    chart = copy.copy(chart)
    times = [0]
    seen = 0
    while len(times) <= runs and seen < runs * longest:
        size = int(np.clip((runs + 1 - len(times)) * (seen + 1) / len(times), runs, _LARGEST_BATCH))
        times += (seen + 1 + np.flatnonzero(_alarms(chart, draw(size)))).tolist()
        seen += size
    return (np.diff(times), 0) if len(times) > 1 else (np.array([seen]), 1)


def _first_alarms(
    chart: Chart, draw: Callable[[int], Any], runs: int, longest: int
) -> tuple[np.ndarray, int]:
    """Each run from the chart's present state, judged in growing pieces so that a short one is quick."""
    lengths = np.full(runs, longest)
    cut = runs
    for run in range(runs):
        running = copy.copy(chart)
        data = draw(longest)
        start = 0
        while start < longest:
            end = 2 * start + 16
            if len(alarms := np.flatnonzero(_alarms(running, data[start:end]))):
                lengths[run] = start + alarms[0] + 1
                cut = cut - 1
                break
            start = end
    return lengths, cut
