"""Pictures and readings that several methods have in common."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.pca import Components
from spckit.display.views import Bars, Layer, Line, Panel, Points, View, x_axis


def suspects(finding: pd.DataFrame, statistics: Sequence[str]) -> tuple[Array, int]:
    """The rows of a table of contributions, most suspect first, and how many of them to blame: up to three."""
    parts, limits = (finding[[f"{name}{end}" for name in statistics]].to_numpy(float) for end in ("", "_ucl"))
    share = (parts / np.maximum(np.abs(parts).sum(axis=0), 1e-300)).sum(axis=1)
    guilty = (parts > limits).any(axis=1) & (share >= share.max() / 4)
    return np.lexsort((-share, ~guilty)), int(np.clip(guilty.sum(), 1, 3))


def contribution_panel(finding: pd.DataFrame, statistic: str, label: str, most: int = 10) -> Panel:
    """The contributions to one statistic against their limits; of many, those farthest out."""
    parts, limits = (finding[statistic + end].to_numpy(float) for end in ("", "_ucl"))
    shown = np.sort(np.argsort(-parts / np.maximum(limits, 1e-300), kind="stable")[:most])
    bars = Bars([str(name) for name in finding.index[shown]], parts[shown], limits[shown])
    return Panel(f"Contributions to {label.split()[0]}", [bars])


def around(position: int, before: int = 100, after: int = 60) -> slice:
    """The rows shown with one."""
    return slice(max(position - before, 0), position + after + 1)


def row_panel(
    name: str, ids: pd.Index, read: Array, now: int, alarm: bool, expected: tuple[str, Array] | None = None
) -> Panel:
    """A variable around the row `now`, and what a model expected of it."""
    x, names = x_axis(ids)
    layers: list[Layer] = [Line(x, read, "read" if expected else "")]
    layers += [Line(x, expected[1], expected[0], "expected")] if expected else []
    return Panel(
        name, [*layers, Points(x[[now]], read[[now]], style="alarm" if alarm else "chosen")], names=names
    )


def scree_view(components: dict[str, Components]) -> View:
    """For each model, every component's share of the variance and the running total."""
    panels = []
    for title, model in components.items():
        shares = 100 * model.shares[: max(12, model.kept.max(initial=0) + 4)]
        x = np.arange(1, len(shares) + 1)
        kept = model.kept
        layers: list[Layer] = [
            Line(x, np.cumsum(shares), "running total", "expected"),
            Line(x, shares),
            Points(x, shares, "left out", "reference"),
            Points(x[kept], shares[kept], "kept"),
        ]
        panels.append(Panel(title, layers, "component", "% of the variance"))
    return View(panels, columns=min(len(panels), 2))


def training_view(losses: Array, *more: Layer) -> View:
    """A network's validation error, epoch by epoch."""
    layers: list[Layer] = [
        Line(np.arange(1, len(losses) + 1), losses, "network"),
        Points([losses.argmin() + 1], [losses.min()], "weights kept", "chosen"),
    ]
    return View([Panel("Training", [*layers, *more], "epoch", "validation error", log=losses.min() > 0)])
