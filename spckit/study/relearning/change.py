"""A change of regime in words: when, in which variables, and by how much."""

import math
from typing import Any

import pandas as pd

from spckit.base.errors import count, listing
from spckit.base.wording import label, number, span
from spckit.core.chart import Chart, before_service
from spckit.core.findings import Finding
from spckit.display.groups import like_alarms
from spckit.display.presentation import present

_MOST_NAMED = 3


def change_of_regime(chart: Chart, regime: Any, ids: pd.Index, refusal: str) -> Finding:
    """The finding on the observations of a lasting alarm. A `refusal` says why nothing was learnt from them."""
    # They are judged afresh, so that the sizes are the same whether they came at once or in pieces.
    fresh = before_service(chart)
    found = fresh.monitor(regime).assessment
    phrases = []
    for group in like_alarms(present(fresh, found))[:_MOST_NAMED]:
        size = f" by {number(group.typical)}{group.largest.unit}" if math.isfinite(group.typical) else ""
        phrases.append(f"{group.largest.text}{size}")
    lasted = f"the alarm lasted from {span(ids)} ({count(len(ids), found.sample.noun)})"
    departures = f", with {listing(phrases)}" if phrases else ""
    sequel = (
        f"No new stage could begin. {refusal}"
        if refusal
        else "A new stage is learnt from these, and takes the change as normal."
    )
    text = f"The regime changed: {lasted}{departures}. {sequel}"
    return Finding("change of regime", "act", text, f"the regime changed at {label(ids, 0)}")
