"""What an HTML report needs for its live charts, gathered in the kernel once the notebook has run.

Sections only put class names on pictures and rows, since nothing else passes the sanitiser. The data go
around it, and are worked out only if HTML is wanted.
"""

import itertools
import json
import zlib
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.display.account import Account
from spckit.display.markup import Html
from spckit.display.views import View

CELL = "__import__('importlib').import_module('spckit.reports.live').print_data()"

# Every episode is explained. So are this many other alarms, and as many suspects, inside the episodes.
_MOST_FURTHER = 100
# These keep the pictures to some seconds of work, and the file to what can be sent by mail.
_MOST_PICTURES = 1000
_MOST_BYTES = 4_000_000
# Pixels across, in a pane: on a desktop (as in page.css), in a narrow window, and on a phone.
_WIDTH = 660
_NARROWER = (490, 330)

_numbers = itertools.count()
_shown: deque["Live"] = deque(maxlen=12)  # bounded, for the sake of a notebook that is run again and again


class _Episode(NamedTuple):
    """The positions of an episode's alarms or suspects: the one whose reason stands for it, and the others."""

    leader: int
    others: Array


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
        alarmed = account.found.alarmed
        suspect = account.found.suspect
        kinds = [account, account.of_suspects] if suspect.any() else [account]
        episodes = [_episodes(kind) for kind in kinds]
        explained = self._by_importance(episodes, int(_MOST_FURTHER * share))
        charts = [
            figure(view, width=_WIDTH, narrower=_NARROWER, keep=explained, alarmed=alarmed, suspect=suspect)
            for view in self._views
        ]
        points: dict[int, dict[str, Any]] = {}
        album = _Album(share)
        for at in explained:
            explanation = account.explanation(at)
            points[at] = {"name": explanation.label, "text": explanation.text}
            if album.is_full:
                points[at]["cut"] = True
            elif explanation.view:
                points[at]["picture"] = album.add(figure(explanation.view, width=_WIDTH, narrower=_NARROWER))
        drawn = {at for chart in charts for trace in chart["data"] for at in trace.get("customdata", [])}
        stand_ins = _stand_ins(itertools.chain(*episodes), explained)
        for at in sorted(drawn - points.keys()):
            # An alarm's or a suspect's reason takes an attribution; any other observation's words cost nothing.
            words = {"standIn": stand_ins[at]} if at in stand_ins else {"text": account.text(at)}
            points[at] = {"name": account.name(at), **words}
        return {
            "charts": charts,
            "points": points,
            "alarms": sorted(at for at in points if alarmed[at]),
            "suspects": sorted(at for at in points if suspect[at]),
            "traces": list(album.traces),
        }

    def _by_importance(self, kinds: list[list[_Episode]], most_further: int) -> list[int]:
        """What to explain: the tables' rows, the other episodes, and then more from within the episodes."""
        rows = set(self._rows)
        leaders = [episode.leader for episodes in kinds for episode in episodes]
        listed = [leader for leader in leaders if leader in rows]
        further = [at for episodes in kinds for at in _spread_over(episodes, most_further)]
        return list(dict.fromkeys([*listed, *self._rows, *leaders, *further]))


def _episodes(account: Account) -> list[_Episode]:
    """From the most severe down."""
    severity = account.found.severity
    episodes = []
    for positions in sorted(account.shown.episodes(), key=lambda positions: -severity[positions].max()):
        worst = int(positions[severity[positions].argmax()])
        leader = int(account.shown.leading_row(positions, worst))
        is_other = account.found.alarmed[positions] & (positions != leader)
        episodes.append(_Episode(leader, positions[is_other]))
    return episodes


def _spread_over(episodes: list[_Episode], most: int) -> list[int]:
    """Some of the episodes' other alarms, evenly spaced. Each has an equal share, and leaves what it cannot use."""
    chosen: list[int] = []
    shortest_first = sorted((episode.others for episode in episodes), key=len)
    for done, others in enumerate(shortest_first):
        share = (most - len(chosen)) // (len(episodes) - done)
        places = np.linspace(0, len(others) - 1, min(share, len(others)))
        chosen += others[places.round().astype(int)].tolist()
    return chosen


def _stand_ins(episodes: Iterable[_Episode], explained: list[int]) -> dict[int, int]:
    """For the alarms that do not lead an episode, the nearest one in it that is explained."""
    known = set(explained)
    stand_ins: dict[int, int] = {}
    for leader, others in episodes:
        choices = np.array([leader, *known.intersection(others.tolist())])
        stand_ins |= {at: int(choices[np.abs(choices - at).argmin()]) for at in others.tolist()}
    return stand_ins


class _Album:
    """The explanations' pictures. A trace is kept once, since many pictures draw the same reference curves."""

    def __init__(self, share: float) -> None:
        self.traces: dict[str, int] = {}
        self._pictures_left = _MOST_PICTURES * share
        self._bytes_left = _MOST_BYTES * share
        self._gauge = zlib.compressobj(level=1)  # quick, and so it errs on the large side

    @property
    def is_full(self) -> bool:
        return self._pictures_left <= 0 or self._bytes_left <= 0

    def add(self, picture: dict[str, Any]) -> dict[str, Any]:
        """The picture, with the numbers of its traces as its `data`."""
        texts = [_json(trace) for trace in picture["data"]]
        new = [text for text in texts if text not in self.traces]
        kept = picture | {"data": [self.traces.setdefault(text, len(self.traces)) for text in texts]}
        packed = self._gauge.compress("".join([*new, _json(kept)]).encode())
        self._bytes_left -= len(packed) + len(self._gauge.flush(zlib.Z_SYNC_FLUSH))
        self._pictures_left -= 1
        return kept


def print_data() -> None:
    """Print one line: the data of all results shown, as JSON, or nothing if there are none."""
    print(_json({live.number: live.data(1 / len(_shown)) for live in _shown}) if _shown else "")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
