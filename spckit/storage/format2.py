"""Charts saved in format 2, which had one limit for each statistic.

Models, limits and memory are carried over as they were saved; nothing is learnt again. Whatever such a chart set
aside had left its limits, so none of it is said to recur, and the chart has no warning limits. A chart that renews
its limits in service is marked, so that it goes on by the rules in `charts/earlier_limits.py`.
"""

from typing import Any

import numpy as np

from spckit.charts.profiles.real_time import Looks
from spckit.core.notes import Notes
from spckit.storage import records

# The checks that bore on the stability of the process were known by their names.
_OF_STABILITY = {"State of control", "Overdispersion", "One process", "Trend", "Alarms in Phase I"}


def make(entry: Any, fields: dict[str, Any]) -> Any:
    """Today's object for an entry of format 2."""
    return from_tag(entry["tag"], fields)


def from_tag(tag: str, fields: dict[str, Any]) -> Any:
    """Today's object for a tag of format 2 and its fields."""
    return records.make(tag, fields | _added(tag, fields))


def _added(tag: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that format 3 has added or changed."""
    if tag == "calibration":
        return {
            "set_aside": fields["set_aside"].assign(recurs=False),
            "unscreened": None,
            "warning": {},
            "alarm_share": 0.0,
            "suspect_share": 0.0,
        }
    if tag == "service":
        return {
            "progress": _ledger(fields["progress"]),
            "runs": {},
            "baseline": None,
            "earlier": b"",
            "notes": Notes(),
            "vigil": None,
        }
    if tag == "curves":
        return {"timing": None}
    if tag == "real-time chart" and "train" in fields:
        return {"model": Looks(fields["model"]), "warning_memory": None}
    if tag == "moving average":
        return {
            "unscreened": None,
            "earlier_release": True,
            "exponent": 2.0,
            "deformations": False,
            "moving_parameters": "averaged",
        }
    if tag == "moving average state":
        return {"deformation_deviances": np.empty((len(fields["deviance"]), 0))}
    if tag == "shape":
        return {"earlier_release": True}
    if tag == "learning rules":
        return {"faults": False, "earlier_release": True}
    if tag == "state":
        return {"recurring": None, "action_runs": fields["runs"]}
    if tag == "state model":
        return {"action": fields["limits"]}
    if tag == "axis":
        return {"elastic": False}
    if tag == "curve form":
        return {"template": None}
    if tag == "forecasts":
        return {"habits": None}
    if tag == "scan model":
        return {"neighbours": None}
    if tag == "variables":
        return {"plant": []}
    if tag == "latest rows":
        return {"totals": None}
    if tag == "check":
        return {"of_stability": fields["name"] in _OF_STABILITY}
    is_fitted_chart = tag.endswith(" chart") and "train" in fields
    return {"warning_memory": None} if is_fitted_chart else {}


def _ledger(progress: dict[str, Any] | None) -> dict[str, Any] | None:
    """The account of the rows, if there is one and it is not still that of format 1."""
    if progress is None or "seen" not in progress:
        return progress
    return progress | {
        "used": [],
        "used_prints": np.empty(0, dtype=np.uint64),
        "file_kinds": {},
        "logs": {},
        "told": {},
    }
