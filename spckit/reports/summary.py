"""What an index says of a report, fetched from the kernel that made it."""

import json
from typing import Any

from spckit.core.result import Result
from spckit.core.verdict import tally
from spckit.display.account import count_suspects
from spckit.reports.parts.opening import STATUS
from spckit.reports.sections import Sections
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
    print(json.dumps(summary, default=float))
