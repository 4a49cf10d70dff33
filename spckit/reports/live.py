"""What an HTML report needs for its live charts, gathered in the kernel once the notebook has run.

Sections only put class names on pictures and rows, since nothing else passes the sanitiser. The data go
around it, and are worked out only if HTML is wanted.
"""

import itertools
import json
from collections import deque
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.display.account import Account
from spckit.display.markup import Html
from spckit.display.views import View

CELL = "__import__('importlib').import_module('spckit.reports.live').print_data()"

MOST_EXPLAINED = 100
MOST_SUSPECTS_EXPLAINED = 50
_MOST_BYTES = 3_000_000  # of pictures as JSON, before compression
_WIDTH = 690  # pixels, as in page.css

_numbers = itertools.count()
_shown: deque["Live"] = deque(maxlen=12)  # bounded, for the sake of a notebook that is run again and again


class Live:
    """The marks on one result's charts and table rows, and the data behind them."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self.number = next(_numbers)
        self._views: list[View] = []
        self._rows: list[int] = []

    def chart(self, view: View, dpi: int) -> Html:
        """The still picture of some control charts, which a browser replaces with a live one."""
        mark = f"live-chart-{self.number}-{len(self._views)}"
        self._views.append(view)
        self._enlist()
        return Html(view.html(dpi).replace("<img ", f'<img class="{mark}" ', 1))

    def row(self, position: int) -> str:
        """The class of a table row that opens the explanation of an observation."""
        self._rows.append(int(position))
        self._enlist()
        return f"live-row-{self.number}-{position}"

    def _enlist(self) -> None:
        if self not in _shown:
            _shown.append(self)

    def data(self, share: float = 1) -> dict[str, Any]:
        """The charts, and the name, words and picture of all that can be clicked, within a share of the budget."""
        from spckit.display.browser.figure import figure

        account = self._account
        alarmed = self._account.found.alarmed
        suspect = self._account.found.suspect
        wanted = self._by_importance(alarmed, account.found.severity)[: int(MOST_EXPLAINED * share)]
        if suspect.any():
            severity = account.of_suspects.found.severity
            wanted += self._by_importance(suspect, severity)[: int(MOST_SUSPECTS_EXPLAINED * share)]
        charts = [
            figure(view, width=_WIDTH, keep=wanted, alarmed=alarmed, suspect=suspect) for view in self._views
        ]
        drawn = (at for chart in charts for trace in chart["data"] for at in trace.get("customdata", []))
        # An alarm's or a suspect's reason takes an attribution; the words for any other observation cost nothing.
        points: dict[int, dict[str, Any]] = {
            at: {"name": account.name(at), "text": None if alarmed[at] or suspect[at] else account.text(at)}
            for at in sorted({*drawn, *self._rows, *wanted})
        }
        traces: dict[str, int] = {}  # each once: all pictures draw the same reference curves
        room = _MOST_BYTES * share
        for at in wanted:
            explanation = account.explanation(at)
            points[at]["text"] = explanation.text
            if room <= 0:
                points[at]["cut"] = True
            elif explanation.view:
                picture = figure(explanation.view, width=_WIDTH - 30)
                texts = [_json(trace) for trace in picture["data"]]
                room -= sum(len(text) for text in texts if text not in traces)
                numbers = [traces.setdefault(text, len(traces)) for text in texts]
                points[at]["picture"] = {"traces": numbers, "layout": picture["layout"]}
        alarms = [at for at in points if alarmed[at]]
        suspects = [at for at in points if suspect[at]]
        return {
            "charts": charts,
            "points": points,
            "alarms": alarms,
            "suspects": suspects,
            "traces": list(traces),
        }

    def _by_importance(self, among: Array, severity: Array) -> list[int]:
        """Of alarms or of suspects, the tables' rows and then the others, each from the most severe down."""
        rows = np.array(self._rows, dtype=int)
        parts = rows[among[rows]], np.flatnonzero(among)
        ranked = [part[np.argsort(-severity[part], kind="stable")[:MOST_EXPLAINED]] for part in parts]
        return list(dict.fromkeys(np.concatenate(ranked).tolist()))


def print_data() -> None:
    """Print one line: the data of all results shown, as JSON, or nothing if there are none."""
    print(_json({live.number: live.data(1 / len(_shown)) for live in _shown}) if _shown else "")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
