"""Rival charts in one picture, over the truth of a simulation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import runs
from spckit.core.result import Result
from spckit.display.account import Account
from spckit.display.views import Spans, View


def joint_view(results: Mapping[str, Result], shifted: Array | None) -> View:
    """The first chart's panels, then each rival's liveliest, all with the true fault shaded."""
    first, *_ = results.values()
    own = Account(first).view()
    panels = list(own.panels)
    for name, result in list(results.items())[1:]:
        view = Account(result).view()
        signals = {s.label: s.signals.sum() for s in result.assessment.statistics.values() if s.decides}
        panel = max(view.panels, key=lambda panel: signals.get(panel.title, -1))
        panels.append(replace(panel, title=f"{name}: {panel.title}"))
    x = panels[0].observations[0] if panels[0].observations else np.empty(0)
    if shifted is not None and shifted.any() and len(shifted) == len(x):
        stretches = runs(shifted)
        shade = Spans(
            x[[run[0] for run in stretches]], x[[run[-1] for run in stretches]], "true fault", "reference"
        )
        panels = [replace(panel, layers=[shade, *panel.layers]) for panel in panels]
    return replace(own, panels=panels)
