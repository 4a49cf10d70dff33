"""The one screen of Phase I: which observations are outliers, and which of those are glitches.

1. A first model is learnt from the three quarters of the observations that lie nearest the median, so that
   outliers cannot hide each other. This is the start of Billor, Hadi and Velleman's BACON (2000).
2. Each diagnostic is measured from its median, in units of the distance to the quartile on that side
   (Kimber, 1990), and read as Student's t. Benjamini and Hochberg's rule (1995) then names the outliers.
3. The model is learnt again from all the others, and step 2 is repeated, twice at most.
4. Neighbouring outliers make one event. Up to three events are glitches, if the tail of the other observations
   would seldom reach them. This is Rosner's test (1983), with the tail of `core.tail` in place of the normal one.

The screen need not be sure. An outlier that is no glitch still counts towards the action limit.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.assessment import (
    Diagnostic,
    Diagnostics,
    Inputs,
    Scores,
    Screened,
    length,
    no_notes,
    runs,
    take,
)
from spckit.core.hold_out import cross_fit
from spckit.core.pca import Components
from spckit.core.tail import Tail
from spckit.data.columns import step_of

if TYPE_CHECKING:
    from spckit.core.method import Method

MOST_SET_ASIDE = 0.2  # more outliers than this are a second kind of observation, which the model must learn
_FIRST_SHARE = 0.75
_REFITS = 2
_FREEDOM = 5  # of Student's law: real measurements have heavier tails than the normal law
_FALSE_DISCOVERIES = 0.25  # generous, since a false one only lowers the warning limit
_FALSE_REMOVALS = 0.02  # where the outliers are said to be faults, and so leave the action limit too
_MOST_GLITCHES = 3
GLITCH_CHANCE = 0.05  # that a clean Phase I has a value so far out
_FEWEST = 10  # observations, below which quartiles say too little
_MOST_LEARNT = 3000  # observations; more would not change which are outliers
_ENOUGH_FOR_QUARTILES = 20_000
_FOLDS = 3

# From a method, its inputs and a mask of the observations to learn from: the diagnostics of them all.
Judge = Callable[[Any, Inputs, Array], Diagnostics]


class Test(NamedTuple):
    """A test for outliers: the degrees of `freedom` of Student's law, and the `level` of false discoveries."""

    freedom: float
    level: float


_LENIENT = Test(_FREEDOM, _FALSE_DISCOVERIES)


def screen(judge: Callable[[Array], Diagnostics], trusted: Array, *, faults: bool = False) -> Screened:
    """Screen a reference.

    Args:
        judge: Learns from the observations of a mask, and gives the diagnostics of all.
        trusted: The observations to learn from first; see `typical`.
        faults: Whether the user says that the outliers were faults. Then the process is taken to be normal,
            which finds smaller ones too, and none is said to recur.
    """
    n = len(trusted)
    tests = [_LENIENT, Test(normal_freedom(n), _FALSE_REMOVALS)] if faults else [_LENIENT]
    for _ in range(1 + _REFITS):
        strays = list(_strays(judge(trusted), tests))
        found = _named(strays, n)
        learnt_from = trusted
        trusted = found == ""
        if trusted.all() or np.array_equal(trusted, learnt_from) or trusted.mean() < 0.5:
            break

    glitches = _glitches(strays, n)
    found = np.where(glitches != "", glitches, found)
    for candidates in (found, glitches):
        if (candidates != "").sum() <= MOST_SET_ASIDE * n:
            is_set_aside = candidates != ""
            reasons = np.where(is_set_aside, "far beyond the others in " + candidates, "")
            return Screened(reasons, is_set_aside & (glitches == "") & (not faults))
    return Screened.none(n)


def outliers(diagnostics: Diagnostics, test: Test = _LENIENT) -> Array:
    """For each observation, the diagnostic on which it is an outlier, or empty text.

    Benjamini and Hochberg's rule weighs the values of a diagnostic together: five where Student's law expects
    one are outliers, though one alone would not be.

    >>> readings = np.random.default_rng(0).normal(size=40) + 9 * (np.arange(40) < 3)
    >>> outliers({"weight": Diagnostic(readings, signed=True)})[:5].tolist()
    ['weight', 'weight', 'weight', '', '']
    """
    n = len(next(iter(diagnostics.values())).values)
    return _named(list(_strays(diagnostics, [test])), n)


def normal_freedom(n: int) -> float:
    """For n normal values: a distance to a quartile is about as precise as the deviation of a fifth of them."""
    return max(n / 5, _FREEDOM)


def typical(inputs: Inputs, groups: Array | None = None) -> Array:
    """The observations nearest the median of their group, such as their operating state. Variables count alike."""
    groups = np.zeros(length(inputs)) if groups is None else groups
    chosen = np.zeros(len(groups), dtype=bool)
    for group in np.unique(groups):
        members = groups == group
        distance = sum(_distance_from_median(array[members]) for array in inputs.values() if array.size)
        chosen[members] = distance <= np.quantile(distance, _FIRST_SHARE)
    return chosen


# The models that can judge a reference.


def by_held_out_scores(method: "Method", inputs: Inputs, trusted: Array) -> Diagnostics:
    """The method's own models judge the observations that they have not seen."""
    return method._diagnostics(held_out_scores(inputs, trusted, method._learn, method._score))


def by_own_scores(method: "Method", inputs: Inputs, trusted: Array) -> Diagnostics:
    """One model judges its own observations. This suits a model too simple for outliers to hide in."""
    return method._diagnostics(method._score(method._learn(inputs), inputs))


def by_components(method: "Method | None", inputs: Inputs, trusted: Array) -> Diagnostics:
    """T² and SPE of the rows "x" stand in for a model that is slow to learn."""

    def learn(rows: Inputs, like: Any) -> tuple[Array, Array, Components]:
        mean = rows["x"].mean(axis=0)
        # A coarse sensor that stands still in these rows must not seem exact.
        sd = np.maximum(rows["x"].std(axis=0), steps / 2)
        components = Components.of((rows["x"] - mean) / sd)
        return mean, sd, components.keep(0.9) if like is None else components.like(like[2])

    def score(model: tuple[Array, Array, Components], rows: Inputs) -> Scores:
        mean, sd, components = model
        t2, spe = components.statistics((rows["x"] - mean) / sd)
        return {"T²": t2, "SPE": spe}

    steps = np.array([step_of(column) for column in inputs["x"][:_MOST_LEARNT].T])
    return {
        name: Diagnostic(values) for name, values in held_out_scores(inputs, trusted, learn, score).items()
    }


def screen_rows(rows: Array, *, faults: bool = False) -> Screened:
    """`screen` for rows[row, column] by their principal components, for a method with a Phase I of its own."""
    if len(rows) < _FEWEST:
        return Screened.none(len(rows))
    inputs = {"x": rows}
    return screen(partial(by_components, None, inputs), typical(inputs), faults=faults)


def held_out_scores(
    inputs: Inputs,
    trusted: Array,
    learn: Callable[[Inputs, Any], Any],
    score: Callable[[Any, Inputs], Scores],
) -> Scores:
    """The scores of all observations, each from a model of `trusted` others. Later models are learnt like the first."""
    first = None

    def score_fold(fitting: Array, held_out: Array) -> Scores:
        nonlocal first
        rows = fitting[trusted[fitting]]
        model = learn(take(inputs, rows[:: len(rows) // _MOST_LEARNT + 1]), first)
        if first is None:
            first = model
        return score(model, take(inputs, held_out))

    # The folds take turns, so that a drift or a season is not mistaken for outliers.
    return cross_fit(len(trusted), score_fold, _FOLDS, blocks=len(trusted))


class _Strays(NamedTuple):
    """One side of a diagnostic: each observation's distance from the median, and which are outliers there."""

    label: str
    distances: Array  # in distances from the median to the quartile
    is_outlier: Array


def _strays(diagnostics: Diagnostics, tests: list[Test]) -> Iterator[_Strays]:
    """The sides that have outliers by any of the tests."""
    n_sides = sum(2 if diagnostic.signed else 1 for diagnostic in diagnostics.values())
    for label, (values, signed) in diagnostics.items():
        sample = np.flatnonzero(~np.isnan(values))[:: len(values) // _ENOUGH_FOR_QUARTILES + 1]
        if len(sample) < _FEWEST:
            continue
        # An unsigned diagnostic is a sum of squares, and its root is a distance.
        for side in (values, -values) if signed else (np.sqrt(np.maximum(values, 0)),):
            ordered = np.sort(side[sample])
            last = len(ordered) - 1
            median, quartile = np.interp([0.5 * last, 0.75 * last], np.arange(last + 1), ordered)
            # Coarse readings may tie there, and one step up is no surprise.
            distances = (side - median) / max(quartile - median, step_of(ordered) / 2)
            cut = min(_least_outlier(distances, test.freedom, test.level / n_sides) for test in tests)
            if np.isfinite(cut):
                yield _Strays(label, distances, distances >= cut)


def _least_outlier(distances: Array, freedom: float, level: float) -> float:
    """By Benjamini and Hochberg's rule, the k-th largest of n values is an outlier if its probability is under
    k / n times the level, and so are all beyond it. The result is infinite if there is none.
    """
    n = np.count_nonzero(~np.isnan(distances))
    quartile = scipy.special.stdtrit(freedom, 0.75)
    could_pass = distances * quartile >= -scipy.special.stdtrit(freedom, level / 2)
    descending = np.sort(distances[could_pass])[::-1]
    chances = scipy.special.stdtr(freedom, -descending * quartile)
    passes = chances <= level * np.arange(1, len(descending) + 1) / n
    return float(descending[passes].min(initial=np.inf))


def _named(strays: list[_Strays], n: int) -> Array:
    """For each of n observations, the diagnostic on which it is the farthest outlier, or empty text."""
    found = no_notes(n)
    farthest = np.zeros(n)
    for label, distances, is_outlier in strays:
        is_farthest = is_outlier & (distances > farthest)
        found[is_farthest] = label
        farthest[is_farthest] = distances[is_farthest]
    return found


def _glitches(strays: list[_Strays], n: int) -> Array:
    """For each of n observations, the diagnostic on which it is part of a glitch, or empty text."""
    found = no_notes(n)
    for label, distances, is_outlier in strays:
        events = sorted(_events(distances, is_outlier), key=lambda event: -distances[event].max())
        # The test steps down, so that two glitches cannot excuse each other.
        for n_glitches in range(min(len(events), _MOST_GLITCHES), 0, -1):
            others = np.delete(distances, np.concatenate(events[:n_glitches]))
            least_peak = distances[events[n_glitches - 1]].max(keepdims=True)
            is_seldom_reached = len(others) * Tail.of(others).chance(least_peak)[0] < GLITCH_CHANCE
            if is_seldom_reached:
                for event in events[:n_glitches]:
                    beyond_others = event[distances[event] > np.nanmax(others)]
                    found[beyond_others[0] : beyond_others[-1] + 1] = label
                break
    return found


def _events(distances: Array, is_outlier: Array) -> list[Array]:
    """The outliers in groups. A group lasts for as long as the diagnostic stays beyond its quartile."""
    flagged = (run[is_outlier[run]] for run in runs(distances > 1))
    return [np.arange(rows[0], rows[-1] + 1) for rows in flagged if len(rows)]


def _distance_from_median(array: Array) -> Array:
    """Of array[observation, variable, ...]: the squared distances in interquartile ranges, summed over variables."""
    values = array.reshape(len(array), array.shape[1] if array.ndim > 1 else 1, -1).astype(float)
    sample = np.sort(values[:: len(values) // 200 + 1], axis=0)  # enough for quartiles
    low, median, high = sample[[len(sample) // 4, len(sample) // 2, -1 - len(sample) // 4]]
    # Where curves hardly differ, such as solar power at night, their noise must not decide.
    spread = np.maximum(high - low, 0.03 * (high - low).max(axis=1, keepdims=True))
    squares = ((values - median) / np.where(spread > 0, spread, np.inf)) ** 2
    return np.nan_to_num(squares).mean(axis=2).sum(axis=1)
