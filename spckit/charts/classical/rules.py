"""The Western Electric and Nelson run rules, on values in standard deviations from the centre line."""

from collections.abc import Callable, Sequence

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import unknown

HISTORY = 14  # values before the present one that the longest rule looks at


def _hits(mask: Array, window: int) -> Array:
    """How many of the last `window` hold."""
    total = np.cumsum(mask)
    return total - np.concatenate([np.zeros(window, dtype=int), total])[: len(total)]


def _one_side(z: Array, least: int, window: int, beyond: float) -> Array:
    """The value that completes the pattern must itself be part of it."""
    high, low = ((side > beyond) & (_hits(side > beyond, window) >= least) for side in (z, -z))
    return high | low


def _steps(z: Array) -> Array:
    return np.diff(z, prepend=z[:1])


def _alternating(z: Array) -> Array:
    steps = _steps(z)
    return _hits(steps * np.concatenate([[0], steps])[:-1] < 0, 12) == 12


def _mixture(z: Array) -> Array:
    high, low = _hits(z > 1, 8), _hits(z < -1, 8)
    return (high + low == 8) & (high > 0) & (low > 0)


# Rule 1 of both sets is the limits themselves.
RULES: dict[str, Callable[[Array], Array]] = {
    "we2": lambda z: _one_side(z, 2, 3, 2),
    "we3": lambda z: _one_side(z, 4, 5, 1),
    "we4": lambda z: _one_side(z, 8, 8, 0),
    "nelson2": lambda z: _one_side(z, 9, 9, 0),
    "nelson3": lambda z: _one_side(_steps(z), 5, 5, 0),
    "nelson4": _alternating,
    "nelson5": lambda z: _one_side(z, 2, 3, 2),
    "nelson6": lambda z: _one_side(z, 4, 5, 1),
    "nelson7": lambda z: _hits(np.abs(z) < 1, 15) == 15,
    "nelson8": _mixture,
}
_SETS = {"western-electric": "we", "we": "we", "nelson": "nelson"}


def chosen(names: Sequence[str]) -> list[str]:
    """The single rules that these names of rules and of sets stand for.

    >>> chosen(["Western Electric", "nelson3"])
    ['we2', 'we3', 'we4', 'nelson3']
    """
    found = []
    for name in names:
        key = "-".join(name.lower().replace("_", " ").split())
        if key in _SETS:
            found += [rule for rule in RULES if rule.startswith(_SETS[key])]
        elif key in RULES:
            found.append(key)
        elif key not in ("we1", "nelson1"):
            raise unknown("run rule", name, ["western-electric", "nelson", *RULES])
    return list(dict.fromkeys(found))
