"""The Western Electric and Nelson run rules, on values z in standard errors from the centre line.

Trends and alternation are read from the plotted values, whose order differs from that of z if the sizes do.

Sources: Western Electric, Statistical Quality Control Handbook (1956); Nelson, "The Shewhart control chart:
tests for special causes", Journal of Quality Technology 16 (1984).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import unknown
from spckit.core.assessment import Assessment, no_notes
from spckit.core.limits import Limits

HELP = "Run rules: western-electric, nelson, or single ones such as we4,nelson3."
RUN_HELP = "How many in a row on one side make a run. Giving it switches that rule on."
RUNS = {"we4": 8, "nelson2": 9}  # the rules of runs, with their published lengths
_HISTORY = 14  # values before the present one that the longest of the other rules looks at
_SIMULATED = 500_000  # observations; the run rules' share of the false alarms is then known to about 2%
_BLOCK = 100  # observations; so much longer than any rule that few clusters of alarms straddle two blocks

# From sizes and a generator: the z of in-control observations, their plotted values, and which pass a limit.
Simulation = Callable[[Array, np.random.Generator], tuple[Array, Array, Array]]


class _Series(NamedTuple):
    """Each observation's `z`, and the `steps` by which the plotted values came to them."""

    z: Array
    steps: Array


def _hits(mask: Array, window: int) -> Array:
    """At each position, how many of the last `window` hold."""
    total = np.cumsum(mask)
    total_before_window = np.concatenate([np.zeros(window, dtype=int), total])[: len(total)]
    return total - total_before_window


def _one_side(z: Array, least: int, window: int, beyond: float) -> Array:
    """At `least` so many of the last `window` are `beyond` a distance on one side, the present value among them."""

    def completes_pattern(outside: Array) -> Array:
        return outside & (_hits(outside, window) >= least)

    return completes_pattern(z > beyond) | completes_pattern(z < -beyond)


def _steps(values: Array) -> Array:
    return np.diff(values, prepend=values[:1])


def _alternating(steps: Array) -> Array:
    """Fourteen values that go up and down in turn make twelve turns."""
    previous_steps = np.concatenate([[0], steps])[:-1]
    turns = steps * previous_steps < 0
    return _hits(turns, 12) == 12


def _mixture(z: Array) -> Array:
    """Eight in a row beyond one standard error, some on each side."""
    high = _hits(z > 1, 8)
    low = _hits(z < -1, 8)
    return (high + low == 8) & (high > 0) & (low > 0)


# Rule 1 of both sets is the limits themselves.
_PATTERNS: dict[str, Callable[[_Series], Array]] = {
    "we2": lambda series: _one_side(series.z, least=2, window=3, beyond=2),
    "we3": lambda series: _one_side(series.z, least=4, window=5, beyond=1),
    "nelson3": lambda series: _one_side(series.steps, least=5, window=5, beyond=0),  # of six values
    "nelson4": lambda series: _alternating(series.steps),
    "nelson5": lambda series: _one_side(series.z, least=2, window=3, beyond=2),
    "nelson6": lambda series: _one_side(series.z, least=4, window=5, beyond=1),
    "nelson7": lambda series: _hits(np.abs(series.z) < 1, 15) == 15,
    "nelson8": lambda series: _mixture(series.z),
}
RULES = sorted([*_PATTERNS, *RUNS], key=lambda rule: (rule.startswith("nelson"), rule))
_SETS = {"western-electric": "we", "we": "we", "nelson": "nelson"}


def _breaks(rule: str, series: _Series, run_length: int | None) -> Array:
    """Which observations complete or continue the rule's pattern."""
    if rule not in RUNS:
        return _PATTERNS[rule](series)
    length = run_length or RUNS[rule]
    return _one_side(series.z, least=length, window=length, beyond=0)


def broken_by(rule: str, z: Array) -> Array:
    """Which of some observations of one size complete or continue a rule's published pattern."""
    return _breaks(rule, _Series(z, _steps(z)), None)


def chosen(names: Sequence[str] | None, run_length: int | None = None) -> list[str]:
    """The single rules that these names of rules and of sets stand for. A `run_length` asks for a rule of runs.

    >>> chosen(["Western Electric", "nelson3"])
    ['we2', 'we3', 'we4', 'nelson3']
    """
    found = []
    for name in names or []:
        key = "-".join(name.lower().replace("_", " ").split())
        if key in _SETS:
            found += [rule for rule in RULES if rule.startswith(_SETS[key])]
        elif key in RULES:
            found.append(key)
        elif key not in ("we1", "nelson1"):
            raise unknown("run rule", name, ["western-electric", "nelson", *RULES])
    if run_length and not RUNS.keys() & found:
        found.append("nelson2")
    return list(dict.fromkeys(found))


def apply(rules: list[str], run_length: int | None, found: Assessment, memory: dict[str, Any]) -> Assessment:
    """Add the alarms of run rules to those of the limits.

    Args:
        rules: The single rules in force.
        run_length: The length of a run, if it is not the published one.
        found: Observations against their limits, with `z` among their scores. The first statistic is watched.
        memory: The "z" and "steps" of the observations just before these, and the last plotted "value".

    Returns:
        The assessment, with a column "rules" if there are any, and the memory for the next observations.
    """
    rows = np.flatnonzero(found.sample.usable)
    values = next(iter(found.statistics.values())).values[rows]
    history = memory.get("z", np.empty(0))
    z = np.concatenate([history, found.scores["z"][rows]])
    # A chart saved by release 0.2 remembers only z, whose steps then stand in for those of the values.
    steps = _steps(z)
    steps[: len(history)] = memory.get("steps", steps[: len(history)])
    values = np.concatenate([memory.get("value", []), values])
    known_steps = np.diff(values)
    steps[len(steps) - len(known_steps) :] = known_steps
    if rules:
        broken = no_notes(len(found.ids))
        for rule in rules:
            breaking = rows[_breaks(rule, _Series(z, steps), run_length)[len(history) :]]
            broken[breaking] += np.where(broken[breaking] == "", rule, f" {rule}").astype(object)
        found = replace(found, alarms=found.signalled | (broken != ""), columns={"rules": broken})
    kept = max(_HISTORY, run_length or 0)
    return replace(found, memory=memory | {"z": z[-kept:], "steps": steps[-kept:], "value": values[-1:]})


def add_false_alarms(
    rules: list[str], run_length: int | None, limits: Limits, sizes: Array, simulate: Simulation
) -> Limits:
    """Add the false alarms of run rules to those of the limits.

    No Markov chain of workable size covers trends and unequal sizes, so what the rules add is simulated.

    Args:
        rules: The single rules in force.
        run_length: The length of a run, if it is not the published one.
        limits: The limits, with their own rate of false alarms.
        sizes: The sizes of the observations of Phase I, which the simulation repeats.
        simulate: Draws in-control observations.

    Returns:
        The same limits, with the rate of all false alarms and the size of their clusters.
    """
    if not rules:
        return limits
    z, values, beyond = simulate(np.resize(sizes, _SIMULATED), np.random.default_rng(0))
    series = _Series(z, _steps(values))
    breaks_rule = np.any([_breaks(rule, series, run_length) for rule in rules], axis=0)
    added_rate = float((breaks_rule & ~beyond).mean())
    # Counts of independent alarms have a variance equal to their mean. Clusters multiply it by their size.
    counts = (beyond | breaks_rule).reshape(-1, _BLOCK).sum(axis=1)
    cluster = counts.var() / counts.mean() if counts.any() else 1
    return limits._replace(rate=limits.rate + added_rate, cluster=max(float(cluster), 1))
