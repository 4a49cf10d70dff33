"""Small simulated processes whose truth is known, and what tests ask of a chart on them."""

import numpy as np
import pandas as pd

import spckit as spc

T = np.linspace(0, 1, 80)


def arches(rng, n, noise=0.05, freedom=None, modes=8):
    """Array[curve, point]: an arch plus cosines with falling weights, the first a level of sd 1, plus noise."""

    def draw(*shape):
        return rng.standard_normal(shape) if freedom is None else rng.standard_t(freedom, shape)

    cosines = np.array([np.cos(np.pi * k * T) / (k + 1) for k in range(modes)])
    return 12 * T * (1 - T) + draw(n, modes) @ cosines + noise * draw(n, len(T))


def curves(values):
    return spc.Curves.from_arrays({"x": values})


def sensors(rng, n):
    """Five sensors that follow two causes."""
    mixing = np.array([[1, 0.7, -0.5, 0.2, 0.9], [0.3, -0.8, 0.9, 1, 0.4]])
    return pd.DataFrame(rng.normal(size=(n, 2)) @ mixing + rng.normal(0, 0.3, (n, 5)), columns=list("abcde"))


def subgroups(rng, n, freedom=None):
    """Array[subgroup, stream, reading]."""
    own = rng.standard_normal((n, 6, 5)) if freedom is None else rng.standard_t(freedom, (n, 6, 5))
    return own + rng.normal(size=(n, 1, 1))


def alarm_share(chart, new):
    return chart.monitor(new).table["alarm"].fillna(False).mean()


def marked_share(chart, new):
    """The share that alarms or is suspect."""
    return chart.monitor(new).table[["alarm", "suspect"]].fillna(False).any(axis=1).mean()


def failed(chart):
    """The findings of the checks that fail, by name."""
    return {check.name: check.finding for check in chart.checks_ if not check.ok}
