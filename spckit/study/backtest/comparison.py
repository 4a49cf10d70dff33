"""The methods side by side, and which of them to use."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, plural
from spckit.base.wording import Text, number, percent
from spckit.display.outputs import publish
from spckit.study.backtest import display
from spckit.study.backtest.history import History
from spckit.study.backtest.incidents import Incident
from spckit.study.backtest.planting import Planted
from spckit.study.backtest.replay import Replay
from spckit.study.backtest.scores import Scores
from spckit.study.description import Study

_CLOSE = 0.05  # merits nearer than this differ by two or three planted faults, which another draw could undo
# Shares of the observations outside incidents that alarm. People stop looking at a chart that alarms often,
# and one that mostly does tells them nothing.
_OFTEN = 0.2
_MOSTLY = 0.5
_COUNTS = ["found", "missed", "false_episodes"]
_COLUMNS = [
    "found",
    "missed",
    "delay",
    "false_episodes",
    "planted",
    "false_share",
    "not_assessed",
    "merit",
    "error",
]


@dataclass(frozen=True)
class Placed:
    """An incident with its `places` in the replayed table, or else why it is `untestable`."""

    incident: Incident
    places: Array
    untestable: str


class Backtest:
    """What each method would have found in a study's history. `backtest` returns one; it displays itself.

    Attributes:
        notes: Sentences on what was assumed, and on what could not be tested.
    """

    def __init__(
        self,
        history: History,
        placed: list[Placed],
        faults: list[Planted],
        attempts: dict[str, Replay | str],
        notes: list[str],
        given_as_of: str | None = None,
    ) -> None:
        self._given_as_of = given_as_of
        self.history = history
        self.placed = placed
        self.faults = faults
        self.notes = notes
        self.errors = {method: why for method, why in attempts.items() if isinstance(why, str)}
        self.replays = {method: done for method, done in attempts.items() if isinstance(done, Replay)}
        self.testable = [each for each in placed if not each.untestable]
        places = [each.places for each in self.testable]
        self.scores = {method: Scores.of(replay, history, places) for method, replay in self.replays.items()}

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a method, the best first. One that alarms on over a fifth of other observations comes later.

        The columns are the incidents `found` and `missed`, the median `delay` in `delay_unit`, the `false_episodes`
        outside the incidents, the share of `planted` faults found, the `false_share` of other observations that
        alarm, how many were `not_assessed`, the `merit` by which methods are ranked, and any `error`.
        """
        rows: dict[str, dict[str, Any]] = {}
        for method, scores in self.scores.items():
            rows[method] = {
                "found": scores.found.sum(),
                "missed": (~scores.found).sum(),
                "delay": scores.delay,
                "false_episodes": scores.false_episodes,
                "planted": scores.planted,
                "false_share": scores.false_share,
                "not_assessed": (~self.replays[method].assessed).sum(),
                "merit": scores.merit,
            }
        rows |= {method: {"error": error} for method, error in self.errors.items()}
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="method"), _COLUMNS)
        table = table.astype(dict.fromkeys([*_COUNTS, "not_assessed"], "Int64") | {"error": "str"})
        keys = table.assign(is_last=~(table["merit"] > 0), alarms_often=table["false_share"] > _OFTEN)
        order = {"is_last": True, "alarms_often": True, "merit": False, "false_episodes": True, "delay": True}
        return table.loc[keys.sort_values(list(order), ascending=list(order.values())).index]

    @property
    def delay_unit(self) -> str:
        """What `delay` counts: the study's observations, such as "days". 0 is an alarm in the incident's first."""
        alike = (replay.noun for replay in self.replays.values() if replay.ids.equals(self.history.ids))
        return plural(next(alike, "observation"))

    @cached_property
    def incidents(self) -> pd.DataFrame:
        """One row an incident: `label`, `start`, `end`, why it is `not_testable`, and each method's delay.

        The delay is missing where the method missed the incident, or it could not be tested.
        """
        rows = [[p.incident.label, p.incident.start, p.incident.end, p.untestable] for p in self.placed]
        table = pd.DataFrame(rows, columns=["label", "start", "end", "not_testable"])
        tested = table.index[table["not_testable"] == ""]
        return table.assign(
            **{method: pd.Series(self.scores[method].delays, tested) for method in self.ranked}
        )

    @cached_property
    def alarms(self) -> dict[str, pd.Index]:
        """By method, the ids of the observations that alarmed."""
        return {method: replay.ids[replay.alarmed] for method, replay in self.replays.items()}

    @property
    def ranked(self) -> list[str]:
        # The methods that ran, the best first.
        return [method for method in self.table.index if method in self.replays]

    @property
    def recommended(self) -> str | None:
        """The first method of `table`; None if it did no better than chance, or alarms most of the time."""
        if not self.ranked:
            return None
        scores = self.scores[self.ranked[0]]
        alarms_mostly = scores.false_share > _MOSTLY
        return self.ranked[0] if scores.merit > 0 and not alarms_mostly else None

    @property
    def study(self) -> Study | None:
        """The study with the recommended method. Its `to_toml()` is the study file."""
        if not self.recommended:
            return None
        # The replay fixed the moment that periods count from, but the study file is for other days too.
        return replace(self.replays[self.recommended].study, as_of=self._given_as_of)

    @property
    def reason(self) -> str:
        """Why that method is recommended, or why none is."""
        best = self.recommended
        if not self.replays:
            return "No method could be run on these data."
        if best is None:
            return "Each method alarms most of the time, or finds no more than chance would. Check Phase I."
        sentences = [f"It {self._record(best)}."]
        if rivals := self.ranked[1:]:
            sentences.append(f"The next best, {rivals[0]}, {self._record(rivals[0])}.")
            rival = self.scores[rivals[0]]
            if rival.false_share > _OFTEN:
                sentences.append(
                    f"That one alarms on {percent(rival.false_share)} of all other observations."
                )
            elif self.scores[best].merit - rival.merit < _CLOSE:
                sentences.append("The two are too close for this history to tell apart.")
        if (share := self.scores[best].false_share) > _OFTEN:
            sentences.append(
                f"Even so, {best} alarms on {percent(share)} of the observations outside known incidents: "
                "the process has changed since Phase I, or alpha is too large."
            )
        return " ".join(sentences)

    def _record(self, method: str) -> str:
        scores = self.scores[method]
        found = []
        if self.testable:
            delay = (
                f" (median delay in {self.delay_unit}: {number(scores.delay)})" if scores.found.any() else ""
            )
            found.append(f"{scores.found.sum()} of {count(len(self.testable), 'incident')}{delay}")
        if self.faults:
            found.append(f"{percent(scores.planted)} of the planted faults")
        return (
            f"found {' and '.join(found) or 'nothing'}, with {count(scores.false_episodes, 'false episode')}"
        )

    @property
    def headline(self) -> str:
        # The recommendation in a few words.
        return f"Recommended: {self.recommended}." if self.recommended else "No method is recommended."

    def summary(self) -> Text:
        """The table, the recommendation with its reason, and the notes.

        Returns:
            A few lines of text.
        """
        ran = self.table.loc[self.ranked].drop(columns="error")
        table = [ran.to_string(float_format=number, na_rep="–"), ""] if len(ran) else []
        failures = [f"{method} failed: {error}" for method, error in self.errors.items()]
        if self.testable and len(ran):
            table.insert(1, f"The delay is a median, in {self.delay_unit}.")
        return Text("\n".join([*table, f"{self.headline} {self.reason}", *self.notes, *failures]))

    def __repr__(self) -> str:
        return self.summary()

    def _ipython_display_(self) -> None:
        publish(self._repr_html_(), repr(self))

    def _repr_html_(self) -> str:
        return display.overview(self)
