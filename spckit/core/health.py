"""What each variable's own readings show, whatever the chart's model makes of them.

A model can be blind to a sensor that has died. A blank is filled in or passed over, a frozen value forecasts
itself perfectly, and a constant was never learnt. So the readings are compared with those of Phase I, one
variable at a time.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import run_counts
from spckit.data.columns import step_of
from spckit.data.readings import ByVariable, Readings

_SHORTEST_RUN = 5  # readings; a briefer gap or repeat is everyday
_FROZEN_CHANCE = 0.001  # that any variable of a healthy process repeats itself for so long
_MOSTLY_BLANK = 0.2  # the share of observations, beyond that of Phase I
_PARTS_OF_DOMAIN = 24  # a curve's readings are compared with those of the same part
_MOST_REFERENCE = 50_000  # observations; of a longer Phase I the latest are enough


class Run(NamedTuple):
    """A variable's latest reading, how often in a row it has been read, and for how many observations none has."""

    value: float = np.nan
    repeats: int = 0
    blanks: int = 0


class Ailment(NamedTuple):
    """What is wrong with a variable: its `kind`, how many readings or observations, and the value concerned."""

    variable: Any
    kind: str  # "blank", "frozen" or "moved"
    extent: int
    position: int  # of the observation at which it began, or the first if that was earlier
    value: float = np.nan


def ailments(new: ByVariable, reference: ByVariable, before: Mapping[Any, Run]) -> Iterator[Ailment]:
    """The variables that are blank, that are frozen, or that were constant in Phase I and have moved.

    Args:
        new: The readings to judge.
        reference: Those of Phase I.
        before: The runs that were under way when the new readings began.
    """
    for name, readings in new.items():
        if name not in reference or not readings.values.size:
            continue
        usual = reference[name].values[-_MOST_REFERENCE:]
        run = Run(*before.get(name, ()))
        yield from _moved(name, readings.values, usual)
        if readings.watched:
            yield from _blank(name, readings.values, usual, run)
            yield from _frozen(name, readings.values, usual, run, len(new))


def runs_after(new: ByVariable, before: Mapping[Any, Run]) -> dict[Any, Run]:
    """The runs under way at the end of these readings, so that a frozen sensor shows however few come at a time."""
    after = dict(before)
    for name, readings in new.items():
        if readings.watched and readings.values.size:
            after[name] = _run_after(readings.values, Run(*before.get(name, ())))
    return after


def _run_after(values: Array, before: Run) -> Run:
    """Only the last run is counted, since a chart in service does this for each variable of every new row."""
    is_read = ~np.isnan(values)
    observations_read = is_read.nonzero()[0]
    if not len(observations_read):
        return Run(before.value, before.repeats, before.blanks + len(values))
    blanks = len(values) - 1 - int(observations_read[-1])
    read = values[is_read]
    latest = float(read[-1])
    others = (read != latest).nonzero()[0]
    if len(others):
        return Run(latest, len(read) - 1 - int(others[-1]), blanks)
    earlier_repeats = before.repeats if latest == before.value else 0
    return Run(latest, earlier_repeats + len(read), blanks)


def _blank_runs(values: Array, before: Run) -> Array:
    """For each observation, how many in a row up to it have no reading."""
    is_blank = np.asarray(np.isnan(values).all(axis=1))
    return np.where(is_blank, run_counts(is_blank, (True, before.blanks)), 0)


def _repeats(read: Array, before: Run) -> Array:
    """For each reading, how many in a row up to it are the same."""
    return run_counts(read, (before.value, before.repeats))


def _is_long(run: int, usual_runs: Array) -> bool:
    """Whether a run is over twice as long as any of Phase I, which allows for sensors that habitually stick."""
    return run >= _SHORTEST_RUN and run > 2 * usual_runs.max(initial=0)


def _blank(name: Any, values: Array, usual: Array, before: Run) -> Iterator[Ailment]:
    runs = _blank_runs(values, before)
    usual_runs = _blank_runs(usual, Run())
    is_often_blank = np.mean(runs > 0) > np.mean(usual_runs > 0) + _MOSTLY_BLANK
    if is_often_blank or _is_long(runs.max(), usual_runs):
        yield Ailment(name, "blank", int((runs > 0).sum()), int((runs > 0).argmax()))


def _frozen(name: Any, values: Array, usual: Array, before: Run, n_variables: int) -> Iterator[Ailment]:
    observations, places = np.nonzero(~np.isnan(values))
    read = values[observations, places]
    if not len(read):
        return
    runs = _repeats(read, before)
    usual_runs = _repeats(usual[~np.isnan(usual)], Run())
    longest = int(runs.max())
    # Laplace's rule of succession gives the chance that a reading repeats the one before.
    repeat_chance = ((usual_runs > 1).sum() + 1) / (len(usual_runs) + 2)
    chance = n_variables * len(read) * repeat_chance ** (longest - 1)
    if chance < _FROZEN_CHANCE and _is_long(longest, usual_runs):
        start = max(int(runs.argmax()) + 1 - longest, 0)
        yield Ailment(name, "frozen", longest, int(observations[start]), float(read[runs.argmax()]))


def _moved(name: Any, values: Array, usual: Array) -> Iterator[Ailment]:
    known = usual[~np.isnan(usual)]
    if len(known) < 2 or not np.allclose(known, known[0], rtol=1e-12, atol=0):
        return
    differs = ~np.isnan(values) & ~np.isclose(values, known[0], rtol=1e-9, atol=0)
    moved = np.flatnonzero(differs.any(axis=1))
    if len(moved):
        yield Ailment(name, "moved", len(moved), int(moved[0]), float(known[0]))


def farthest_readings(readings: Readings, reference: Readings) -> Array:
    """For each observation, how far its farthest reading is from the reference's mean, in standard deviations.

    A curve's readings are compared with those of the same part of the domain. NaN stands where none can be.
    """
    usual = reference[-_MOST_REFERENCE:]
    known = ~np.isnan(usual.values)
    values = usual.values[known]
    parts = _parts(usual, usual)[known]
    counts = np.bincount(parts, minlength=_PARTS_OF_DOMAIN).astype(float)
    counts[counts < 2] = np.nan
    means = np.bincount(parts, values, _PARTS_OF_DOMAIN) / counts
    variances = np.bincount(parts, (values - means[parts]) ** 2, _PARTS_OF_DOMAIN) / counts
    # A coarse sensor that seldom moves must not seem exact.
    sds = np.maximum(np.sqrt(variances), step_of(values[:_MOST_REFERENCE]) / 2)
    own = _parts(readings, usual)
    return np.fmax.reduce(np.abs(readings.values - means[own]) / sds[own], axis=1, initial=np.nan)


def _parts(readings: Readings, reference: Readings) -> Array:
    """The part of the reference's domain in which each reading lies."""
    if readings.t is None or reference.t is None:
        return np.zeros(readings.values.shape, dtype=int)
    edges = np.linspace(np.nanmin(reference.t), np.nanmax(reference.t), _PARTS_OF_DOMAIN + 1)
    return np.searchsorted(edges[1:-1], readings.t, side="right")
