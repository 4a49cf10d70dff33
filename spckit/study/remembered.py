"""The settings that a saved chart remembers, so that it reads later files as it read its reference."""

from typing import Any

from spckit.core.chart import Chart
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves
from spckit.data.streams import Streams

_FIXED_BY_FIT = ("phase", "tuning_share", "method", "options", "fractions", "alpha_per")
_OF_ONE_RUN = ("data", "new_data", "saved_chart", "new_only")


def is_remembered(setting: str) -> bool:
    """Whether a study's setting is about reading, shaping or reporting data, and so holds for later files too."""
    return not setting.startswith(_FIXED_BY_FIT) and setting not in _OF_ONE_RUN


def is_fixed_by_fit(setting: str) -> bool:
    """Whether a setting was settled when a saved chart was fitted."""
    return setting.startswith(_FIXED_BY_FIT) and not setting.startswith("phase2")


def remembered_settings(chart: Chart) -> dict[str, Any]:
    """The settings of a study that makes data like the chart's reference."""
    train, made = chart.train_.raw if isinstance(chart.train_, SmoothCurves) else chart.train_, {}
    if isinstance(train, Curves):
        scalars = [str(name) for name in train.scalars] if chart.named_columns()[1] else None
        made = {"variables": train.variables, "scalars": scalars, **train.table_settings}
    if isinstance(train, Streams):
        made = {"subgroup": train.values.shape[2], **train.table_settings}
        made |= {} if "stream" in made else {"streams": train.names}
    if subgroup := getattr(chart, "subgroup", None):
        made = {"subgroup": subgroup}
    return made | chart.service_.settings
