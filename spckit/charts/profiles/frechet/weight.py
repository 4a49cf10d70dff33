"""Choosing the weight of an exponentially weighted moving average."""

from spckit.core.run_lengths import ewma_run_length


def quickest_weight(step: float, run_length: float) -> float:
    """The weight that finds a step soonest, among charts with this in-control run length."""
    from scipy.optimize import brentq, minimize_scalar

    def delay(weight: float) -> float:
        limit = brentq(lambda limit: ewma_run_length(weight, limit, 0) - run_length, 1e-3, 5.5, xtol=1e-6)
        return ewma_run_length(weight, limit, step)

    return round(
        float(minimize_scalar(delay, bounds=(0.02, 1), method="bounded", options={"xatol": 2e-3}).x), 2
    )
