"""A study's data at a glance, before any chart is fitted: each variable's course, its gaps, and Phase I."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing, plural
from spckit.base.wording import label
from spckit.data.columns import numeric_columns
from spckit.data.curves import Curves
from spckit.data.streams import Streams
from spckit.display.views import Layer, Line, Panel, Points, Spans, View, x_axis
from spckit.study.phases.selection import observations
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import in_subgroups

_MOST_MARKERS = 400
_MOST_SPANS = 500
_WHOLE = 0.8  # with a smaller share of the usual readings, an observation has a gap


@dataclass(frozen=True, eq=False)
class Timeline:
    """The observations in the order in which `phase1_start` and `phase1_end` count them.

    `low`, `mean` and `high` sum up the readings, and `filled` is their number as a share of the usual.
    Each is an array[observation, variable].
    """

    ids: pd.Index
    noun: str
    variables: list[str]
    low: Array
    mean: Array
    high: Array
    filled: Array

    @classmethod
    def of(cls, study: Settings, table: pd.DataFrame) -> Self:
        """Of a table as the study shapes it, whether into curves, streams, subgroups or rows."""
        data = observations(study, table)
        readings, noun = _readings(study, data)
        ordered = readings.index.dtype.kind in "Miuf"
        groups = readings.replace([np.inf, -np.inf], np.nan).groupby(level=0, sort=ordered, observed=True)
        counts = groups.count()
        most = counts.to_numpy().max(axis=1, keepdims=True)
        # A short batch is not one with a gap.
        usual = most if isinstance(data, Curves) and data.axis.align else np.median(most)
        low, mean, high = (part.to_numpy(float) for part in (groups.min(), groups.mean(), groups.max()))
        filled = counts.to_numpy() / np.maximum(usual, 1)
        return cls(counts.index, noun, [str(name) for name in readings], low, mean, high, filled)

    @cached_property
    def _axis(self) -> tuple[Array, list[str] | None]:
        return x_axis(self.ids)

    @property
    def x(self) -> Array:
        """Where each observation is drawn."""
        return self._axis[0]

    @cached_property
    def _step(self) -> Any:
        steps = np.diff(np.unique(self.x))
        return np.sort(steps)[len(steps) // 2] if len(steps) else np.ones(1, dtype=steps.dtype)[0]

    @property
    def summarised(self) -> bool:
        """Whether observations have several readings, so that a mean and a range are drawn."""
        return bool((self.high > self.low).any())

    def view(self, variables: slice, phase1: Array, left_out: Array) -> View:
        """A panel for each of some variables. The masks say which observations are learnt, and which left out."""
        shading = [*self._spans(phase1, "Phase I", "chosen"), *self._spans(left_out, "left out", "alarm")]
        shown = range(len(self.variables))[variables]
        return View([self._panel(n, shading, left_out) for n in shown], stacked=True)

    def _panel(self, n: int, shading: list[Layer], left_out: Array) -> Panel:
        x = self.x
        mean = self.mean[:, n]
        filled = self.filled[:, n]
        # No line is drawn across a time without rows. A weekend's worth of steps is not yet one.
        breaks = np.flatnonzero(np.diff(x) > 3 * self._step) + 1 if x.dtype.kind == "M" else np.empty(0, int)
        along = np.insert(x, breaks, x[breaks])
        low, line, high = (np.insert(y[:, n], breaks, np.nan) for y in (self.low, self.mean, self.high))
        layers = [*shading, *self._spans(filled == 0, "no readings", "missing")]
        layers += [Line(along, [low, high], style="reference")] if self.summarised else []
        layers.append(Line(along, line))
        if len(x) <= _MOST_MARKERS:
            layers.append(Points(x, mean))
        if (gappy := (filled > 0) & (filled < _WHOLE)).any():
            layers.append(Points(x[gappy], mean[gappy], "readings missing", "missing"))
        if 0 < len(starts := _runs(left_out)[0]) <= _MOST_MARKERS:  # a short stretch's shade is easily missed
            layers.append(Points(x[starts], mean[starts], "left out", "pattern"))
        empty = int((filled == 0).sum())
        title = self.variables[n] + (f" (empty in {self._share(empty)})" if empty else "")
        # An observation without readings can be picked too.
        picks = (x, np.nan_to_num(mean, nan=np.nan_to_num(np.fmin.reduce(mean))), np.arange(len(x)))
        xlabel = "" if x.dtype.kind == "M" else self.noun
        return Panel(title, layers, xlabel, names=self._axis[1], observations=picks)

    def _spans(self, mask: Array, name: str, style: Any) -> list[Layer]:
        first, last = _runs(mask)
        if len(first) > _MOST_SPANS:  # more than there are pixels for: the closest are joined
            apart = np.sort(np.argsort(first[1:] - last[:-1], kind="stable")[1 - _MOST_SPANS :])
            first = first[np.r_[0, apart + 1]]
            last = last[np.r_[apart, -1]]
        half = self._step / 2
        return [Spans(self.x[first] - half, self.x[last] + half, name, style)] if len(first) else []

    def tips(self, positions: Array) -> list[str]:
        """What some observations are called."""
        return [
            label(self.ids, n) if self.x.dtype.kind == "M" else f"{self.noun} {label(self.ids, n)}"
            for n in positions
        ]

    def _share(self, n: int) -> str:
        return f"{n:,} of {count(len(self.ids), self.noun)}"

    def warning(self) -> str:
        """Names the variables that are empty in most of the observations that have other readings."""
        empty = self.filled == 0
        lost = np.flatnonzero(2 * empty[~empty.all(axis=1)].sum(axis=0) >= (~empty.all(axis=1)).sum())
        if len(lost) != 1:
            names = listing(self.variables[n] for n in lost)
            return f"{names} are empty in most {plural(self.noun)}. Leave them out." if len(lost) else ""
        read = np.flatnonzero(~empty[:, lost[0]])
        ends = len(read) and read[-1] < len(self.ids) / 2
        since = f", and in all after {label(self.ids, read[-1])}" if ends else ""
        return f"{self.variables[lost[0]]} is empty in {self._share(len(empty) - len(read))}{since}. Leave it out."


def _runs(mask: Array) -> tuple[Array, Array]:
    """The first and the last position of each unbroken stretch."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2] - 1


def _readings(study: Settings, data: Any) -> tuple[pd.DataFrame, str]:
    """One row a reading, indexed by its observation's id; and what an observation is called."""
    if isinstance(data, Curves | Streams):
        curves = isinstance(data, Curves)
        values = data.values if curves else data.values.transpose(0, 2, 1)
        names, noun = (
            (data.variables, data.axis.noun) if isinstance(data, Curves) else (data.names, "subgroup")
        )
        return pd.DataFrame(values.reshape(-1, len(names)), data.ids.repeat(values.shape[1]), names), noun
    named, besides = study.chart().named_columns()
    chosen = [name for name in named or study.variables or [] if name in data]
    # A column that is asked for is shown even if it holds no number, since that is worth seeing.
    cells = data[chosen or numeric_columns(data, besides=[name for name in besides if name in data])]
    numbers = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    return numbers, "subgroup" if in_subgroups(study) else "row"
