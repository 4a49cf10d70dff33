"""Departures of different kinds on one scale: about minus the logarithm of their probability in control."""

import numpy as np

from spckit.base.arrays import Array

_WEIGHT = 4  # a part's slope is drawn towards that of its kind, as by so many values


def surprise(values: Array, reference: Array, *, own: bool = False) -> Array:
    """Of values[curve, part] of one kind, by a power tail through the top quarter of the reference.

    Each part has its own tail, so a sensor that often jumps cannot use up the false alarms of the others.
    With `own` the values are the reference, and each is left out of its own tail, as a new one would be.
    """
    floor = np.maximum(1e-3 * reference.mean(axis=0), 1e-12)
    return _by_tail(np.log(np.maximum(values, floor)), np.log(np.maximum(reference, floor)), own, 0.02, 0)


def overrun(values: Array, reference: Array, *, own: bool = False) -> Array:
    """Of a duration less the usual one, by an exponential tail in the root of its size.

    A power tail would overlook six standard deviations, and a plain exponential one be startled by every hold-up.
    """
    # Durations that hardly vary are ticks of a clock, so one tick more or less is no surprise.
    tick = max(np.diff(np.unique(reference)).min() if np.ptp(reference) else 0, 1e-6)
    roots = [np.sqrt(np.abs(part) / tick + 1)[:, None] for part in (values, reference)]
    return _by_tail(roots[0], roots[1], own, 0.2, 0.2)


def _by_tail(values: Array, reference: Array, own: bool, least_typical: float, least_slope: float) -> Array:
    usual = np.sort(reference, axis=0)
    top = max(len(usual) // 4, 2)
    foot = usual[-top - 1]
    excess, total = values - foot, (usual[-top:] - foot).sum(axis=0)
    inside = own & (excess > 0)
    typical = max(float(np.median(total / top)), least_typical)
    slope = (total - inside * excess + _WEIGHT * typical) / (top - inside + _WEIGHT)
    return excess / np.maximum(slope, least_slope) + np.log(len(usual) / top / values.shape[1])
