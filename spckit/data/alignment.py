"""Lining up batches of unequal length. Where a reading goes depends only on the rows of its own batch."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.data.times import Axis

STRETCH = "stretch"
ELASTIC = "elastic"  # which charts carry out, since it needs a template
ROW_ORDER = "row_order"  # what a study calls t=None
_MOST_STEPS = 200
_FEWEST_LEVELS = 20  # of a column of progress; a recipe of more steps than this stays in each for a while


@dataclass(frozen=True)
class Aligned:
    """Each row's place on the new axis, and each batch's durations and steps.

    Attributes:
        visits: For each row, the position of its step in its batch's route, if there are steps.
    """

    t: Array
    axis: Axis
    durations: pd.DataFrame
    routes: list[list[str]]
    visits: Array | float = np.nan


def stretch(batch: Array, t: Array, unit: str, *, counted: bool) -> Aligned:
    """Each batch from 0 to 100. If `counted`, t numbers the rows, and the duration is how many there are."""
    groups = pd.Series(t).groupby(batch)
    start = groups.min().to_numpy()
    length = (groups.max() - groups.min()).to_numpy()
    percent = 100 * ((t - start[batch]) / np.where(length > 0, length, 1)[batch])
    axis = Axis("% of the batch", "batch", "%", align=STRETCH, duration_unit=unit)
    return Aligned(percent, axis, pd.DataFrame({"duration": length + counted}), [])


def shows_progress(batch: Array, cells: pd.Series) -> bool:
    """Whether a column is a measure, such as the amount fed, and not the numbers of steps."""
    if not pd.api.types.is_numeric_dtype(cells):
        return False
    levels = cells.groupby(batch).nunique()
    is_seldom_repeated = levels.sum() > cells.count() / 2
    return bool(cells.nunique() > _MOST_STEPS or (is_seldom_repeated and levels.max() > _FEWEST_LEVELS))


def advance(measure: Array, direction: float) -> Array:
    """How far a measure has got from its first reading, at each reading in turn. It never goes back."""
    read = measure[~np.isnan(measure)]
    if not len(read):
        return np.zeros(len(measure))
    return np.fmax.accumulate(np.fmax(direction * (measure - read[0]), 0))


def net_change(measure: Array) -> float:
    """The last reading less the first."""
    read = measure[~np.isnan(measure)]
    return float(read[-1] - read[0]) if len(read) else 0.0


def by_progress(batch: Array, t: Array, measure: Array, name: str, unit: str, *, counted: bool) -> Aligned:
    """Each batch from 0 to 100% of the way that a measure goes in it."""
    order = np.lexsort((t, batch))
    got = np.empty(len(t))
    for rows in np.split(order, np.flatnonzero(np.diff(batch[order])) + 1):
        got[rows] = advance(measure[rows], np.sign(net_change(measure[rows])))
    whole = stretch(batch, t, unit, counted=counted)
    axis = replace(whole.axis, label=f"% of the change in {name}", align=name)
    return replace(whole, t=stretch(batch, got, unit, counted=False).t, axis=axis)


def require_progress(timing: Array, name: str) -> None:
    """Refuse a measure that ends, in most batches, less than half its range from where it began."""
    measures = [own[np.argsort(own[:, 0], kind="stable"), 2] for own in timing]
    measures = [measure for measure in measures if not np.isnan(measure).all()]
    if not measures:
        return
    change = np.median([net_change(measure) for measure in measures])
    if abs(change) <= np.median([np.nanmax(measure) - np.nanmin(measure) for measure in measures]) / 2:
        raise DataError(
            f"Column {name!r} changes too often to be the step of a batch, and it neither rises nor falls "
            "through one. Give align a column that names the steps or shows progress, or 'stretch'."
        )


def by_step(batch: Array, t: Array, steps: pd.Series, unit: str, *, counted: bool) -> Aligned:
    """The first step from 0 to 100, the second from 100 to 200, and so on."""
    codes, labels = pd.factorize(steps)
    names = [str(label).strip().removesuffix(".0") for label in labels]
    order = np.lexsort((t, batch))
    visit = np.empty(len(t), dtype=int)
    share = np.empty(len(t))
    own_visit = np.empty(len(t))
    routes = []
    lengths = []
    visited = 0
    for rows in np.split(order, np.flatnonzero(np.diff(batch[order])) + 1):
        times = t[rows]
        begins = np.diff(codes[rows], prepend=-1) != 0
        firsts = np.flatnonzero(begins)
        own = np.cumsum(begins) - 1
        # A step changes halfway between two readings, so a step with one reading has a length too.
        pace = np.median(np.diff(times)) if len(rows) > 1 else float(counted)
        padded = np.r_[times[0] - pace, times, times[-1] + pace]
        edges = ((padded[:-1] + padded[1:]) / 2)[np.r_[firsts, len(rows)]]
        length = np.diff(edges)
        visit[rows] = visited + own
        own_visit[rows] = own
        share[rows] = (times - edges[own]) / np.where(length > 0, length, 1)[own]
        routes.append(_numbered([names[code] for code in codes[rows[firsts]]]))
        lengths.append(dict(zip(routes[-1], length, strict=True)))
        visited += len(firsts)
    visits = [step for route in routes for step in route]
    known = list(dict.fromkeys([*_usual(routes), *visits]))
    if len(known) > _MOST_STEPS:
        raise DataError(
            f"Column {steps.name!r} changes too often to be the step of a batch. "
            "Give align a column that names the steps, or 'stretch'."
        )
    place = 100 * (pd.Index(known).get_indexer(visits)[visit] + share.clip(1e-6, 1 - 1e-6))
    whole = stretch(batch, t, unit, counted=counted)
    each = pd.DataFrame(lengths, columns=known).fillna(0.0).rename(columns=_duration_of)
    bounds = [100.0 * n for n in range(len(known) + 1)]
    axis = replace(whole.axis, label="% of a step, summed", align=str(steps.name), steps=known, edges=bounds)
    return Aligned(place, axis, whole.durations.join(each), routes, own_visit)


def _numbered(visits: list[str]) -> list[str]:
    """A return to an earlier step is a step of its own."""
    seen: Counter[str] = Counter()
    route = []
    for step in visits:
        seen[step] += 1
        route.append(step if seen[step] == 1 else f"{step} (visit {seen[step]})")
    return route


def _usual(routes: Sequence[Sequence[str]]) -> list[str]:
    taken = Counter(map(tuple, routes))
    return list(max(taken, key=lambda route: (taken[route], len(route))))


def _duration_of(step: str) -> str:
    return f"duration of step {step}" if step[:1].isdigit() else f"duration of {step}"


def usual_axis(axis: Axis, routes: list[list[str]], durations: pd.DataFrame) -> Axis:
    """The steps that most batches take, from 0 to 100, each as wide as it usually lasts.

    At equal widths, the few readings of a short step would lie so far apart as to pass for gaps.
    """
    steps = _usual(routes)
    usual = durations_on(steps, durations)[[route == steps for route in routes]].median().to_numpy()[1:]
    ends = np.cumsum(np.maximum(usual, usual.sum() / 1000 or 1))
    return replace(
        axis, label="% of the usual batch", steps=steps, edges=[0.0, *(100 * (ends / ends[-1])).tolist()]
    )


def duration_names(steps: list[str]) -> list[str]:
    """What the whole duration and those of these steps are called."""
    return ["duration", *map(_duration_of, steps)]


def durations_on(steps: list[str], durations: pd.DataFrame) -> pd.DataFrame:
    """The whole duration and those of these steps; 0 for a step that was skipped."""
    return durations.reindex(columns=duration_names(steps), fill_value=0.0)


def move(t: Array, old: Axis, new: Axis) -> Array:
    """Each point at the same share of the same step on another axis; NaN if that has no such step."""
    step = np.searchsorted(old.edges[1:-1], t, side="right")
    share = (t - np.take(old.edges, step)) / np.diff(old.edges)[step]
    target = pd.Index(new.steps).get_indexer(old.steps)[step]
    return np.where(target < 0, np.nan, np.take(new.edges, target) + share * np.diff(new.edges)[target])


def misfit(route: list[str], steps: list[str]) -> str:
    """Why a batch that took this route cannot be laid on these steps; empty if it can."""
    if strange := [step for step in route if step not in steps]:
        return f"it has a step that the reference batches do not: {listing(strange)}"
    for first, second in pairwise(route):
        if steps.index(first) > steps.index(second):
            return f"its steps are out of order: {first} came before {second}"
    return ""


def require_alike(new: Axis, reference: Axis, *, are_whole: bool = True) -> None:
    """Refuse new batches that were not aligned and timed as the reference was.

    Unless they `are_whole`, a measure of progress may have had so few values as to pass for steps.
    """

    def way(axis: Axis) -> str:
        return f"with align={axis.align!r}" if axis.align else "without align"

    def kind(axis: Axis) -> tuple[bool, bool, bool]:
        has_steps = bool(axis.steps) and (are_whole or bool(reference.steps))
        return bool(axis.align), axis.align == STRETCH, has_steps

    if kind(new) != kind(reference):
        raise DataError(
            f"The reference was made {way(reference)}, but these curves {way(new)}. Make them {way(reference)}."
        )
    if new.duration_unit != reference.duration_unit:
        ours, theirs = (axis.duration_unit or "the units of t" for axis in (reference, new))
        raise DataError(
            f"align measured the reference's durations in {ours}, but these in {theirs}. "
            "Give the same t as for the reference."
        )


def require_even_lengths(t: Array, read: Array, domain: tuple[float, float], max_gap: float) -> None:
    """Refuse unaligned batches of which most fall too far short of an end of the domain to be judged."""
    t = t[read.any(axis=1)]
    read = read[read.any(axis=1)]
    if not len(t):
        return
    first = np.where(read, t, np.inf).min(axis=1)
    last = np.where(read, t, -np.inf).max(axis=1)
    allowed = max(max_gap, 1.5 / max(np.median(read.sum(axis=1)) - 1, 1)) * (domain[1] - domain[0])
    # As in smoothing, a gap at an end counts twice: it has readings on one side only.
    if np.mean(2 * np.maximum(first - domain[0], domain[1] - last) > allowed * (1 + 1e-9)) > 0.5:
        raise DataError(
            f"The curves are of unequal length: they last from {(last - first).min():g} to {(last - first).max():g}, "
            f"and most cover too little of t from {domain[0]:g} to {domain[1]:g} to be judged. "
            "Give align='stretch' to put each on 0 to 100% of its own length, or give align the column of steps."
        )
