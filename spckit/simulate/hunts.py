"""Hidden faults for each family of methods: a chart, faulty data, and the truth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spckit import simulate
from spckit.charts.methods import METHODS
from spckit.core.chart import Chart
from spckit.data.curves import Curves
from spckit.data.faults import plant
from spckit.display.views import Panel
from spckit.simulate import hunt_evidence as evidence

_DRIFT = "a drift"


@dataclass(frozen=True)
class Question:
    """What is asked, the choices, and the true one."""

    text: str
    choices: list[str]
    truth: str


@dataclass(frozen=True)
class Hunt:
    """The fault begins at position `start` of `new`; a guess within `slack` of that counts as found.

    `evidence` draws the observation at a position, without diagnosing it.
    `gradual_slack` takes the place of `slack` for a drift, whose start is harder to see.
    """

    chart: Chart
    new: Any
    start: int
    slack: int
    where: Question
    kind: Question
    evidence: Callable[[int], list[Panel]]
    gradual_slack: int | None = None

    @property
    def tolerance(self) -> int:
        """How many observations a guess of this fault's start may be off."""
        return self.gradual_slack if self.gradual_slack and self.kind.truth == _DRIFT else self.slack


def _pick(rng: np.random.Generator, text: str, choices: list[str]) -> Question:
    return Question(text, choices, choices[rng.integers(len(choices))])


def _profiles(rng: np.random.Generator) -> Hunt:
    names = ["X1", "X2", "X3"]
    start = int(rng.integers(15, 45))
    where = _pick(rng, "Which variable?", names)
    kind = _pick(rng, "What kind?", ["higher throughout", "lower throughout", "a bump early", "a bump late"])
    curves = simulate.profiles(260, n_points=40, random_state=rng).data.select(variables=names)
    bumps = (4 * np.exp(-(((curves.t - centre) / 0.08) ** 2)) for centre in (0.25, 0.75))
    shape = dict(zip(kind.choices, [4, -4, *bumps], strict=True))[kind.truth]
    spread = curves.values[..., names.index(where.truth)].std(axis=0)
    curves = plant(curves, where.truth, "step", shape * spread, start=200 + start)
    train = curves[:200]
    new = curves[200:]
    chart = METHODS["pca"](alpha=0.01).fit(train)
    return Hunt(chart, new, start, 2, where, kind, partial(evidence.of_curves, train, new))


def _regression(rng: np.random.Generator) -> Hunt:
    where = _pick(rng, "Which variable?", ["X1", "X2", "X3", "y"])
    kind = _pick(rng, "Which way?", ["upward", "downward"])
    start = int(rng.integers(15, 45))
    curves = simulate.profiles(360, n_points=40, random_state=rng).data
    sign = 1 if kind.truth == "upward" else -1
    if where.truth == "y":
        size = 1.5
    else:
        values = curves.values[..., curves.variables.index(where.truth)]
        size = 4 * values.std(axis=0)
    curves = plant(curves, where.truth, "step", sign * size, start=300 + start)
    options: dict[str, Any] = {"response": "y", "covariates": where.choices[:3], "alpha": 0.01}
    train, new = (part.select(variables=where.choices[:3]) for part in (curves[:300], curves[300:]))
    chart = METHODS["scalar-regression"](**options).fit(train)
    usual, seen = (
        (scores["fit"], scores["fit"] + scores["error"])
        for scores in (chart.calibration_.scores, chart.monitor(new).assessment.scores)
    )

    def panels(position: int) -> list[Panel]:
        return [*evidence.of_curves(train, new, position), evidence.of_response("y", usual, seen, position)]

    return Hunt(chart, new, start, 2, where, kind, panels)


def _streams(rng: np.random.Generator) -> Hunt:
    train = simulate.streams(300, sigma_a=3, random_state=rng).data
    start = int(rng.integers(20, 60))
    where = _pick(rng, "Which stream?", train.names)
    kind = _pick(rng, "Which way?", ["upward", "downward"])
    shifted = [train.names.index(where.truth) + 1]
    shift = 2.5 if kind.truth == "upward" else -2.5
    new = simulate.streams(80, sigma_a=3, shifted=shifted, shift=shift, start=start, random_state=rng).data
    chart = METHODS["streams"]().fit(train)
    return Hunt(chart, new, start, 3, where, kind, partial(evidence.of_streams, train, new))


def _frechet(rng: np.random.Generator) -> Hunt:
    where = _pick(rng, "Which variable?", ["a", "b"])
    start = int(rng.integers(15, 45))
    kind = _pick(rng, "What changed?", ["level", "amplitude", "shift"])
    arrays = {}
    for name in where.choices:
        step: dict[str, Any] = {kind.truth: rng.choice([-3, 3])} if name == where.truth else {}
        part = simulate.deformed_curves(
            210, sd=(0.1, 0.15, 0.03, 0), start=150 + start, random_state=rng, **step
        )
        arrays[name] = part.data.values[..., 0]
    curves = Curves.from_arrays(arrays)
    options: dict[str, Any] = {"alpha": 0.01, "fixed": ["scale"], "pivot": "zero"}  # as simulated
    train = curves[:150]
    new = curves[150:]
    chart = METHODS["frechet"](**options).fit(train)
    return Hunt(chart, new, start, 4, where, kind, partial(evidence.of_curves, train, new))


def _multi_state(rng: np.random.Generator) -> Hunt:
    where = _pick(rng, "Which sensor?", ["x", "y", "z"])
    start = int(rng.integers(100, 350))
    kind = _pick(rng, "What kind?", ["a step", _DRIFT, "a step in one state"])
    rows = simulate.plant(3600, stay=20, random_state=rng).data.reset_index(drop=True)
    history = rows[:3000]
    new = rows[3000:].reset_index(drop=True)
    size = 2 * history[where.truth].std()
    if kind.truth == _DRIFT:  # which reaches that size after 100 rows, and goes on
        new = plant(new, where.truth, "drift", size * (len(new) - start) / 100, start=start)
    elif kind.truth == "a step":
        new = plant(new, where.truth, "step", size, start=start)
    else:
        in_state = (new["state"] == new["state"][start]).to_numpy()
        new = plant(new, where.truth, "step", size * in_state[:, None], start=start)
    options: dict[str, Any] = {"state": "state", "window": 3000}
    return Hunt(
        METHODS["adpca"](**options).fit(history),
        new,
        start,
        8,
        where,
        kind,
        partial(evidence.of_rows, history, new, where.choices),
        gradual_slack=40,
    )


HUNTS: dict[str, Callable[[np.random.Generator], Hunt]] = {
    "pca": _profiles,
    "regression": _regression,
    "streams": _streams,
    "frechet": _frechet,
    "multi-state": _multi_state,
}
