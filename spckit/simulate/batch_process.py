"""The simulated tank of the lesson on batches: it is heated, held and cooled, each for a time that varies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spckit.base.errors import unknown

STEPS = {"heat": 20, "hold": 40, "cool": 25}  # usual minutes
RECIPES = {"A": 80.0, "B": 88.0}  # degrees during the hold
FAULTS = ("none", "too hot", "long hold", "spike", "ripple", "stuck sensor")
_ROOM = 20.0
_NOISE = 0.3


def tank_log(
    faults: Sequence[str], *, products: str = "A", random_state: int | np.random.Generator = 0
) -> pd.DataFrame:
    """One batch for each of `faults`, with a row a minute. The batches take the `products` in turn.

    >>> tank_log(["none"]).columns.tolist()
    ['batch', 'product', 'minute', 'step', 'temperature']
    """
    rng = np.random.default_rng(random_state)
    batches = []
    for number, fault in enumerate(faults):
        if fault not in FAULTS:
            raise unknown("fault", fault, FAULTS)
        product = products[number % len(products)]
        lengths = np.round(rng.normal(list(STEPS.values()), 3)).astype(int)
        lengths[1] += STEPS["hold"] * (fault == "long hold")
        heat, hold, cool = ((np.arange(n) + 0.5) / n for n in lengths)
        shape = np.r_[1 - np.cos(np.pi * heat), np.full(len(hold), 2), 1 + np.cos(np.pi * cool)] / 2
        top = RECIPES[product] + rng.normal(scale=0.8) + 8 * (fault == "too hot")
        values = _ROOM + (top - _ROOM) * shape + rng.normal(scale=_NOISE, size=len(shape))
        held = values[len(heat) : -len(cool)]
        if fault == "spike":
            held[len(held) // 2] += 3
        elif fault == "ripple":
            held += 0.7 * np.sin(2 * np.pi * np.arange(len(held)) / 5)
        elif fault == "stuck sensor":
            held[:] = held[0]
        columns = {"batch": number, "product": product, "minute": np.arange(len(values))}
        batches.append(
            pd.DataFrame(columns | {"step": np.repeat(list(STEPS), lengths), "temperature": values.round(2)})
        )
    return pd.concat(batches, ignore_index=True)
