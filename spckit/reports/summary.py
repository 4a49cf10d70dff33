"""What an index says of a report, fetched from the kernel that made it."""

import json
import math
from typing import Any

from spckit.charts.classical.capability import LEAST_CAPABLE
from spckit.charts.classical.conformance import Conformance
from spckit.core.result import Result
from spckit.core.verdict import tally
from spckit.display.account import count_suspects
from spckit.reports.naming import ends_of
from spckit.reports.parts.opening import STATUS
from spckit.reports.sections import Sections
from spckit.reports.thumbnail import trace_of
from spckit.study.description import Outcome

# Run after a template's own cells, so that templates need do nothing to be part of a fleet.
CELL = "__import__('importlib').import_module('spckit.reports.summary').print_summary(globals())"


def print_summary(variables: dict[str, Any]) -> None:
    """Print as JSON the numbers and verdict of a notebook's result; nothing known, if it has none or several."""
    values = [value for name, value in variables.items() if not name.startswith("_")]
    results = (
        [value._result for value in values if isinstance(value, Sections)]
        or [value.result for value in values if isinstance(value, Outcome)]
        or [value for value in values if isinstance(value, Result)]
    )
    summary: dict[str, Any] = {}
    if len(set(map(id, results))) == 1:
        judged = results[0].verdict
        summary = dict(
            zip(
                ("alarms", "assessed", "expected", "not_assessed"),
                tally(results[0].assessment, results[0].chart.calibration_),
                strict=True,
            )
        )
        summary["suspects"] = count_suspects(results[0].assessment)
        summary |= {"status": STATUS[judged.level], "verdict": judged.headline}
        summary |= _against_specification(results[0])
        summary["ends"] = ends_of(results[0].assessment.ids)
        summary["trace"] = trace_of(results[0].assessment)
    print(json.dumps(summary, default=float))


def _against_specification(result: Result) -> dict[str, Any]:
    """The figures that the verdict goes by. None, if there is no specification."""
    conformance = result.assessment.conformance
    if not isinstance(conformance, Conformance):
        return {}
    capability = conformance.least
    low, high = capability.parts.ends
    if low is None and high is None:
        return {}
    return {
        "lsl": low,
        "usl": high,
        "ppk": capability.ppk,
        "ppm_expected": capability.parts_per_million["expected"],
        "ppm_observed": capability.parts_per_million["observed"],
        "out_of_spec": int(conformance.own.parts.outside.sum()),
        "capable": None if math.isnan(capability.ppk) else capability.ppk >= LEAST_CAPABLE,
    }
