"""Fréchet EWMA chart: metrics and whole deformations

On `simulate.deformed_curves`, with 200 reference curves and alpha 0.05. A cell is the percentage of curves that signal,
as a mean over 20 references. Each reference is followed by 300 curves in control, and by 40 with each fault, of which
the last 20 count. The steps are of one standard deviation. With jitter, the shifts have twice their usual standard
deviation. The ripple is a sine of eight cycles and height 0.1, whose phase differs from curve to curve. With
`deformations=True` six statistics share alpha, so each is promised 0.83%.
"""

from typing import Any

import numpy as np

import spckit as spc
from benchmarks.measure import mean_and_error, print_table

draw = spc.simulate.deformed_curves
REFERENCES = 20
METRICS: dict[str, dict[str, Any]] = {
    "L¹": {"metric": "lq", "exponent": 1},
    "L²": {"metric": "l2"},
    "L⁸": {"metric": "lq", "exponent": 8},
    "Sobolev": {"metric": "sobolev"},
}
WHOLES = ["amplitude_deviance", "amplitude_distance", "phase_deviance", "phase_distance"]


def new_data(seed: int) -> dict[str, spc.Curves]:
    """Curves in control, and then with each fault."""
    rng = np.random.default_rng([seed, 1])
    rippled = draw(40, random_state=rng).data
    rippled.values[..., 0] += 0.1 * np.sin(2 * np.pi * (8 * rippled.grids[0] + rng.random((40, 1))))
    return {
        "in control": draw(300, random_state=rng).data,
        "step in level": draw(40, level=1, random_state=rng).data,
        "step in shift": draw(40, shift=1, random_state=rng).data,
        "jitter": draw(40, sd=(0.1, 0.15, 0.08, 0.03), random_state=rng).data,
        "ripple": rippled,
    }


def signal_shares(seed: int, columns: list[str], **options: Any) -> list[list[float]]:
    """For each kind of new data, the percentage of curves that are marked in each of the `columns`."""
    chart = spc.FrechetEWMAChart(**options).fit(draw(200, random_state=seed).data)
    shares = []
    for kind, curves in new_data(seed).items():
        marks = chart.monitor(curves).table[columns]
        counted = marks if kind == "in control" else marks[-20:]
        shares.append((100 * counted.mean()).tolist())
    return shares


def cells(columns: list[str], **options: Any) -> list[list[str]]:
    """A row for each of the `columns`, with a cell for each kind of new data."""
    shares = np.array([signal_shares(seed, columns, **options) for seed in range(REFERENCES)])
    return [[mean_and_error(by_reference, 1) for by_reference in by_kind] for by_kind in shares.T]


def main() -> None:
    kinds = list(new_data(0))
    alarms = [
        [f"`{model}`", name, *cells(["alarm"], model=model, **options)[0]]
        for model in ("l2", "shape_invariant")
        for name, options in METRICS.items()
    ]
    alarms.append(["`shape_invariant`", "standardised (the default)", *cells(["alarm"])[0]])
    wholes = []
    for moving in ("averaged", "fitted"):
        columns = ["alarm", *(f"{name}_signal" for name in WHOLES)]
        of_alarm, *of_wholes = cells(columns, deformations=True, moving_parameters=moving)
        alarms.append(["`shape_invariant`", f"standardised, with deformations, {moving}", *of_alarm])
        wholes += [[moving, f"`{name}`", *row] for name, row in zip(WHOLES, of_wholes, strict=True)]
    print_table(["alarms: model", "metric", *kinds], alarms)
    print_table(["signals: moving parameters", "chart", *kinds], wholes)
