"""A result as CSV or JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.chart import Chart
from spckit.core.result import Result
from spckit.core.verdict import Verdict, tally
from spckit.display.account import Account, count_suspects
from spckit.service.batch import Batch

_DIGITS = "%.10g"


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell


def _spelt_stamps(stamps: pd.Series) -> pd.Series:
    """Each as it would print alone. Left to pandas, the spelling would depend on which other rows there are."""
    exact = stamps.to_numpy()
    seconds = exact.astype("M8[s]")
    texts = pd.Series([text.replace("T", " ") for text in seconds.astype(str).tolist()], stamps.index, object)
    odd = seconds != exact  # missing, or with a fraction of a second
    texts[odd] = stamps[odd].astype(object).astype(str).to_numpy()
    return texts


def _spelt_numbers(values: Array) -> Array:
    """Each different number is spelt once, since limits and rounded readings repeat."""
    codes, bits = pd.factorize(values.view(np.int64))  # as bits, minus zero is not zero
    texts = ["" if math.isnan(value) else _DIGITS % value for value in bits.view(float).tolist()]
    return np.array(texts, dtype=object)[codes]


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    names = [name or "id" for name in table.index.names]
    return table.reset_index(names=[f"{name}_id" if name in table else name for name in names])


def as_csv(table: pd.DataFrame) -> str:
    """The table with its ids first."""
    flat = _flat(table)
    for name in flat.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        flat[name] = flat[name].astype(object).map(_as_text)
    for name in flat.select_dtypes("datetime"):
        texts = _spelt_stamps(flat[name])
        flat[name] = texts.str.removesuffix(" 00:00:00") if name in ("day", "week", "month") else texts
    for place in np.flatnonzero(flat.dtypes == np.float64):
        flat.isetitem(place, pd.Series(_spelt_numbers(flat.iloc[:, place].to_numpy()), dtype=object))
    return flat.rename(columns=_as_text).to_csv(index=False, float_format=_DIGITS, lineterminator="\n")


def _verdict_fields(verdict: Verdict) -> dict[str, Any]:
    findings = [{"name": each.name, "level": each.level, "text": each.text} for each in verdict.findings]
    return {"level": verdict.level, "text": verdict.text, "findings": findings}


def as_json(
    chart: Chart,
    result: Result | None,
    verdict: Verdict | None,
    new: Batch | None = None,
    warnings: Sequence[str] = (),
    **more: Any,
) -> str:
    """The counts, the rows that wait or were left out, the warnings, alarms and suspects in words, and the table."""
    alarms, assessed, expected, lost = (
        (0, 0, 0, 0) if result is None else tally(result.assessment, chart.calibration_)
    )
    new = new or Batch(None)

    def records(table: pd.DataFrame) -> Any:
        return json.loads(
            table.to_json(orient="records", date_format="iso", double_precision=15, default_handler=str)
        )

    document = {
        **{"alarms": alarms, "assessed": assessed, "not_assessed": lost, "expected_by_chance": expected},
        "suspects": 0 if result is None else count_suspects(result.assessment),
        "verdict": None if verdict is None else _verdict_fields(verdict),
        "waiting": [str(id) for id in new.waiting],
        "unfinished_line": new.taken.unended or None,
        **{kind: new.left_out(kind) for kind in ("late", "repeated", "refused")},
        "stale": new.stale,
        **more,
        "warnings": [
            *warnings,
            *([] if result is None else result.assessment.remarks),
            *(str(check) for check in chart.checks_ if not check.ok),
        ],
        "episodes": [] if result is None else records(result.episodes),
        "suspect_episodes": records(Account(result).suspect_episodes())
        if result and len(result.suspects)
        else [],
        "rows": [] if result is None else records(_flat(new.untold(result.table))),
    }
    return json.dumps(document, ensure_ascii=False, indent=1) + "\n"
