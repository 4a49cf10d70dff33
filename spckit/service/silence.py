"""Noticing a feed that has stopped. No alarm from no data is not good news."""

import time

import numpy as np
import pandas as pd

from spckit.base.errors import count
from spckit.core.findings import Finding
from spckit.core.verdict import Verdict
from spckit.service.ledger import Ledger

_DAY = 86_400


def silence(ledger: Ledger) -> str | None:
    """A sentence, if no new rows have come for much longer than usual. For a run that found none."""
    held = [] if ledger.waiting is None else ledger.waiting.select_dtypes(["datetime", "datetimetz"]).max()
    stamps: list[pd.Timestamp] = [stamp for stamp in (ledger.time, ledger.ahead, *held) if not pd.isna(stamp)]
    # A stamp without a zone is of this machine's clock.
    past = [(moment, s) for s in stamps if (moment := s.to_pydatetime(warn=False).timestamp()) <= time.time()]
    gaps = np.diff(ledger.arrivals)
    # Exports come in lumps, so the usual wait is that between runs with news, or the time that the last covered.
    usual = max(np.quantile(gaps, 0.9) if len(gaps) else 0, min(ledger.span, _DAY), ledger.step)
    if past:
        since, said = max(past)[0], f"The newest row is of {max(past)[1]}."
    elif ledger.arrivals:
        since, said = (
            ledger.arrivals[-1],
            f"The last came on {time.strftime('%Y-%m-%d %H:%M', time.localtime(ledger.arrivals[-1]))}.",
        )
        usual = usual if len(gaps) >= 3 else max(usual, _DAY)
    else:
        return None
    if (quiet := time.time() - since) <= max(3 * usual, 5 * ledger.step, 600):
        return None
    return (
        f"No new data for {_length(quiet)}, much longer than usual. {said} Check that the export still runs."
    )


def dead_feed(sentence: str) -> Verdict:
    """The verdict of a run that had nothing to judge, given what `silence` said."""
    finding = Finding("dead feed", "watch", sentence, "the data have stopped coming")
    headline = f"Watch: {finding.headline}."
    return Verdict(finding.level, doubt="", headline=headline, reasoning=sentence, findings=(finding,))


def _length(seconds: float) -> str:
    size, unit = next((s, u) for s, u in ((_DAY, "day"), (3600, "hour"), (60, "minute")) if seconds >= 2 * s)
    return count(int(seconds // size), unit)
