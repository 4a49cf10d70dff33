"""The Western Electric and Nelson run rules, on values z in standard errors from the centre line.

Sources: Western Electric, Statistical Quality Control Handbook (1956); Nelson, "The Shewhart control chart:
tests for special causes", Journal of Quality Technology 16 (1984).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import unknown
from spckit.core.assessment import Assessment, no_notes
from spckit.core.limits import Limits

HELP = "Run rules: western-electric, nelson, or single ones such as we4,nelson3."
HISTORY = 14  # values before the present one that the longest rule looks at
_SIMULATED = 500_000  # observations; the run rules' share of the false alarms is then known to about 2%
_BLOCK = 100  # observations; so much longer than any rule that few clusters of alarms straddle two blocks

# From sizes and a generator: the z of in-control observations, and which of them pass a limit.
Simulation = Callable[[Array, np.random.Generator], tuple[Array, Array]]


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


def _steps(z: Array) -> Array:
    return np.diff(z, prepend=z[:1])


def _alternating(z: Array) -> Array:
    """Fourteen values that go up and down in turn make twelve turns."""
    steps = _steps(z)
    previous_steps = np.concatenate([[0], steps])[:-1]
    turns = steps * previous_steps < 0
    return _hits(turns, 12) == 12


def _mixture(z: Array) -> Array:
    """Eight in a row beyond one standard error, some on each side."""
    high = _hits(z > 1, 8)
    low = _hits(z < -1, 8)
    return (high + low == 8) & (high > 0) & (low > 0)


# Rule 1 of both sets is the limits themselves.
RULES: dict[str, Callable[[Array], Array]] = {
    "we2": lambda z: _one_side(z, least=2, window=3, beyond=2),
    "we3": lambda z: _one_side(z, least=4, window=5, beyond=1),
    "we4": lambda z: _one_side(z, least=8, window=8, beyond=0),
    "nelson2": lambda z: _one_side(z, least=9, window=9, beyond=0),
    "nelson3": lambda z: _one_side(_steps(z), least=5, window=5, beyond=0),  # six values make five steps
    "nelson4": _alternating,
    "nelson5": lambda z: _one_side(z, least=2, window=3, beyond=2),
    "nelson6": lambda z: _one_side(z, least=4, window=5, beyond=1),
    "nelson7": lambda z: _hits(np.abs(z) < 1, 15) == 15,
    "nelson8": _mixture,
}
_SETS = {"western-electric": "we", "we": "we", "nelson": "nelson"}


def chosen(names: Sequence[str] | None) -> list[str]:
    """The single rules that these names of rules and of sets stand for.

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
    return list(dict.fromkeys(found))


def apply(names: Sequence[str] | None, found: Assessment, history: Array) -> tuple[Assessment, Array]:
    """Add the alarms of run rules to those of the limits.

    Args:
        names: The rules and sets of rules, if any.
        found: Observations against their limits, with `z` among their scores.
        history: The z of the observations just before these.

    Returns:
        The assessment, with a column "rules" if there are any, and the history for the next observations.
    """
    rows = np.flatnonzero(found.sample.usable)
    z = np.concatenate([history, found.scores["z"][rows]])
    rules = chosen(names)
    if rules:
        broken = no_notes(len(found.ids))
        for rule in rules:
            breaking = rows[RULES[rule](z)[len(history) :]]
            broken[breaking] += np.where(broken[breaking] == "", rule, f" {rule}").astype(object)
        found = replace(found, alarms=found.signalled | (broken != ""), columns={"rules": broken})
    return found, z[-HISTORY:]


def add_false_alarms(
    names: Sequence[str] | None, limits: Limits, sizes: Array, simulate: Simulation
) -> Limits:
    """Add the false alarms of run rules to those of the limits.

    No Markov chain of workable size covers trends and unequal sizes, so what the rules add is simulated.

    Args:
        names: The rules and sets of rules, if any.
        limits: The limits, with their own rate of false alarms.
        sizes: The sizes of the observations of Phase I, which the simulation repeats.
        simulate: Draws in-control observations.

    Returns:
        The same limits, with the rate of all false alarms and the size of their clusters.
    """
    rules = chosen(names)
    if not rules:
        return limits
    z, beyond = simulate(np.resize(sizes, _SIMULATED), np.random.default_rng(0))
    breaks_rule = np.any([RULES[rule](z) for rule in rules], axis=0)
    added_rate = float((breaks_rule & ~beyond).mean())
    # Counts of independent alarms have a variance equal to their mean. Clusters multiply it by their size.
    counts = (beyond | breaks_rule).reshape(-1, _BLOCK).sum(axis=1)
    cluster = counts.var() / counts.mean() if counts.any() else 1
    return limits._replace(rate=limits.rate + added_rate, cluster=max(float(cluster), 1))
