"""How charts do against the truth: on the sample shown, and on average over many."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.chart import Chart, rehearse
from spckit.core.result import Result
from spckit.display import markup

MANY = 200
_PATIENCE_SECONDS = 4
_FEWEST = 5


def _alarms(result: Result) -> Array:
    return result.assessment.counted(result.assessment.alarmed)


def scoreboard(results: Mapping[str, Result], shifted: Array | None) -> markup.Html:
    """Each chart's alarms; with the truth, the false ones and the wait for the first true one."""
    rows = []
    for name, result in results.items():
        alarmed = _alarms(result)
        row = {"Chart": name, "Alarms": f"{alarmed.sum():,} of {len(alarmed):,}"}
        if shifted is not None and len(shifted) == len(alarmed):
            found = np.flatnonzero(alarmed[shifted])
            row = {"Chart": name, "False alarms": f"{alarmed[~shifted].sum():,} of {(~shifted).sum():,}"}
            if shifted.any():
                row["True alarms"] = f"{len(found):,} of {shifted.sum():,}"
                row["First at"] = (
                    f"{result.assessment.sample.noun} {found[0] + 1:,} of the fault"
                    if len(found)
                    else "never"
                )
        rows.append(row)
    return markup.tag("div.spckit-table", markup.table(pd.DataFrame(rows)))


def trials(charts: Mapping[str, Chart], samples: Iterable[tuple[Any, Array]]) -> pd.DataFrame:
    """A row for each chart and sample, with NaN for what a sample cannot tell. Slow samples are cut short."""
    rows = []
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for done, (data, shifted) in enumerate(samples, 1):
        for name, chart in charts.items():
            alarmed = _alarms(rehearse(chart, data))
            before = alarmed[~shifted]
            during = alarmed[shifted]
            rows.append(
                {
                    "chart": name,
                    "false": before.mean() if len(before) else np.nan,
                    "true": during.mean() if len(during) else np.nan,
                    "found": float(during.any()) if len(during) else np.nan,
                    "wait": during.argmax() + 1 if during.any() else np.nan,
                }
            )
        if done >= _FEWEST and time.monotonic() > deadline:
            break
    return pd.DataFrame(rows)


def average_scoreboard(scores: pd.DataFrame) -> markup.Html:
    """The means of `trials`, with their standard errors."""
    by_chart = scores.groupby("chart", sort=False)
    means = by_chart.mean()
    errors = by_chart.sem()
    columns = {
        "false": ("False alarms", 100, "{:.2f}", "%"),
        "true": ("True alarms", 100, "{:.1f}", "%"),
        "found": ("Fault found in", 100, "{:.0f}", "% of samples"),
        "wait": ("If found, first at", 1, "{:.1f}", ""),
    }
    table = {"Chart": list(means.index)}
    for key, (title, scale, form, unit) in columns.items():
        if means[key].notna().any():
            table[title] = [
                " ± ".join(form.format(scale * part) for part in pair if np.isfinite(part)) + unit or "never"
                for pair in zip(means[key], errors[key], strict=True)
            ]
    caption = (
        f"Mean ± standard error over {len(scores) // len(means)} other samples, with the same fitted charts"
    )
    return markup.tag(
        "div.spckit-table", markup.tag("div.spckit-hint", caption), markup.table(pd.DataFrame(table))
    )
