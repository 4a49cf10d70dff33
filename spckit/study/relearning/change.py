"""A change of regime in words: when, in which variables, and by how much."""

import math
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import count, listing
from spckit.base.wording import label, number, span
from spckit.core.chart import Chart, before_service
from spckit.core.findings import Finding
from spckit.display.curves import evenly
from spckit.display.departure import Departure
from spckit.display.groups import SAMPLE
from spckit.display.presentation import Presentation, present

_MOST_NAMED = 3
_LEAST_SHARE = 0.25  # of the commonest departure's alarms; a rarer one is an incident within the regime


def change_of_regime(chart: Chart, regime: Any, ids: pd.Index, refusal: str) -> Finding:
    """The finding on the observations of a lasting alarm. A `refusal` says why nothing was learnt from them."""
    # They are judged afresh, so that the sizes are the same whether they came at once or in pieces.
    fresh = before_service(chart)
    found = fresh.monitor(regime).assessment
    phrases = _lasting_departures(present(fresh, found))
    lasted = f"the alarm lasted from {span(ids)} ({count(len(ids), found.sample.noun)})"
    departures = f", with {listing(phrases)}" if phrases else ""
    sequel = (
        f"No new stage could begin. {refusal}"
        if refusal
        else "A new stage is learnt from these, and takes the change as normal."
    )
    text = f"The regime changed: {lasted}{departures}. {sequel}"
    return Finding("change of regime", "act", text, f"the regime changed at {label(ids, 0)}")


def _lasting_departures(shown: Presentation) -> list[str]:
    """The commonest departure of the alarms, and others that come near it, each with its median size."""
    alarms = np.flatnonzero(shown.found.alarmed)
    alike: dict[str, list[Departure]] = {}
    for row in alarms[evenly(len(alarms), SAMPLE)].tolist():
        for departure in shown.departures(row):
            alike.setdefault(departure.text, []).append(departure)
    commonest = sorted(alike.values(), key=len, reverse=True)[:_MOST_NAMED]
    phrases = []
    for departures in commonest:
        if len(departures) >= _LEAST_SHARE * len(commonest[0]):
            size = float(np.median([departure.size for departure in departures]))
            amount = f" by {number(size)}{departures[0].unit}" if math.isfinite(size) else ""
            phrases.append(f"{departures[0].text}{amount}")
    return phrases
