"""A chart's notes beside a result: which alarms they explain, in words and on the picture."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.wording import printable
from spckit.core.assessment import Assessment
from spckit.core.notes import Locator, Note, Notes
from spckit.display.control_chart import spaced
from spckit.display.views import Flags, Layer, Panel, Points, View

_MOST_TOLD = 5  # notes in one explanation
_LONGEST = 500  # characters of a cause or an action; `spckit history` has them whole
_LETTERS_ACROSS = 80  # that fit a panel on a page
_FLAG_LETTERS = 2  # the room that the flag itself takes
_FEWEST_LETTERS = 6  # a shorter stump of a cause says nothing
_MOST_LETTERS = 30


@dataclass(frozen=True)
class Placed:
    """A note among observations.

    Attributes:
        rows: The positions that it names; none if it falls between two.
        place: The position at which it is drawn.
        episodes: The numbers of the episodes that it explains.
    """

    note: Note
    rows: Array
    place: int
    episodes: Array


class Noted:
    """The notes that fall among some observations. One that touches an episode explains all of it.

    Attributes:
        placed: Those notes, in the order of writing.
        by_episode: The notes of each explained episode, by its number.
        explained: By position, whether it lies within an explained episode.
    """

    def __init__(self, notes: Notes, found: Assessment, episodes: list[Array]) -> None:
        self._found = found
        self.episodes = episodes
        self._episode_of = np.full(len(found.ids), -1)
        for number, episode in enumerate(episodes):
            self._episode_of[episode[0] : episode[-1] + 1] = number
        locator = Locator(found.ids)
        self.placed = [placed for note in notes if (placed := self._place(note, locator))]
        self.by_episode: dict[int, list[Note]] = {}
        for placed in self.placed:
            for number in placed.episodes.tolist():
                self.by_episode.setdefault(number, []).append(placed.note)
        self.explained = np.isin(self._episode_of, list(self.by_episode))

    def _place(self, note: Note, locator: Locator) -> Placed | None:
        rows = locator.rows(note)
        if len(rows):
            numbers = np.unique(self._episode_of[rows])
            alarms = rows[self._found.alarmed[rows]]
            return Placed(note, rows, int(alarms[0] if len(alarms) else rows[0]), numbers[numbers >= 0])
        neighbours = locator.neighbours(note)
        if not len(neighbours):
            return None
        before, after = self._episode_of[neighbours]
        is_within_episode = before == after >= 0
        return Placed(note, rows, int(neighbours[0]), np.array([before] if is_within_episode else [], int))

    @property
    def open_episodes(self) -> list[Array]:
        """The episodes that have no note."""
        return [episode for number, episode in enumerate(self.episodes) if number not in self.by_episode]

    def alarms_in(self, numbers: Iterable[int]) -> int:
        """How many observations alarm in the episodes with these numbers."""
        looks = self._found.rows_per_observation
        return sum(len(np.unique(self.episodes[number] // looks)) for number in numbers)

    def causes(self) -> pd.DataFrame:
        """Each cause with its episodes and alarms, the commonest first. Case and spacing make no other cause."""
        spellings: dict[str, str] = {}
        numbers: dict[str, set[int]] = {}
        for placed in self.placed:
            key = _as_compared(placed.note.cause)
            spellings.setdefault(key, brief(placed.note.cause))
            numbers.setdefault(key, set()).update(placed.episodes.tolist())
        rows = [(spellings[key], len(own), self.alarms_in(own)) for key, own in numbers.items() if own]
        table = pd.DataFrame(rows, columns=["Cause", "Episodes", "Alarms"])
        return table.sort_values(["Episodes", "Alarms"], ascending=False, kind="stable")

    def of_episode(self, number: int) -> tuple[str, str]:
        """An episode's causes and its actions, each once; empty if it is open."""
        notes = self.by_episode.get(number, [])
        return _each_once(note.cause for note in notes), _each_once(note.action for note in notes)

    def told(self, position: int) -> str:
        """The notes on an observation or on its episode, as sentences; empty if there are none."""
        episode = self._episode_of[position]
        notes = [
            placed.note for placed in self.placed if episode in placed.episodes or position in placed.rows
        ]
        sentences = [_sentence(note) for note in notes[-_MOST_TOLD:]]
        if len(notes) > _MOST_TOLD:
            sentences.append(f"It has {count(len(notes) - _MOST_TOLD, 'earlier note')}.")
        return " ".join(sentences)

    def drawn_on(self, view: View) -> View:
        """Control charts with their explained alarms set apart. A note is flagged on the first that shows its alarm."""
        if not self.placed:
            return view
        looks = self._found.rows_per_observation  # a panel has one point for all the looks at a curve
        latest_cause = {placed.place // looks: placed.note.cause for placed in self.placed}
        points = np.array(list(latest_cause))
        panels = [self._with_explained(panel) for panel in view.panels]
        homes = np.argmax([_shows_explained(panel, points) for panel in panels], axis=0)
        flagged = [
            _with_flags(panel, {point: latest_cause[point] for point in points[homes == number].tolist()})
            for number, panel in enumerate(panels)
        ]
        return replace(view, panels=flagged)

    def _with_explained(self, panel: Panel) -> Panel:
        if panel.observations is None:
            return panel
        x, _, positions = panel.observations
        explained_x = x[self.explained[positions]]
        layers: list[Layer] = []
        for layer in panel.layers:
            is_alarms = isinstance(layer, Points) and layer.style == "alarm" and layer.y is not None
            layers += _set_apart(layer, explained_x) if is_alarms else [layer]  # type: ignore[arg-type]
        return replace(panel, layers=layers)


def _shows_explained(panel: Panel, points: Array) -> Array:
    """Which of these observations the panel marks as explained alarms."""
    marks = [layer.x for layer in panel.layers if isinstance(layer, Points) and layer.style == "explained"]
    if panel.observations is None or not marks:
        return np.zeros(len(points), dtype=bool)
    return np.isin(points, np.flatnonzero(np.isin(panel.observations[0], np.concatenate(marks))))


def _with_flags(panel: Panel, causes: dict[int, str]) -> Panel:
    """The panel with a flag at each of these observations, as far as they do not run together."""
    if panel.observations is None or not causes:
        return panel
    x = panel.observations[0]
    flagged = spaced(x, np.isin(np.arange(len(x)), list(causes)))
    along = x.astype(float) - x.astype(float).min()
    letters = _LETTERS_ACROSS * along[flagged] / (along.max() or 1)
    texts, leftward = _fitted_between(letters, [causes[point] for point in flagged])
    return replace(panel, layers=[*panel.layers, Flags(x[flagged], texts, leftward, "note")])


def _set_apart(alarms: Points, explained_x: Array) -> list[Layer]:
    """The marks of the explained alarms, and over them those of the open ones."""
    x = np.asarray(alarms.x)
    y = np.asarray(alarms.y)
    explained = np.isin(x, explained_x)
    parts = [
        Points(x[explained], y[explained], "explained", "explained"),
        replace(alarms, x=x[~explained], y=y[~explained]),
    ]
    return [part for part in parts if np.size(part.x)]


def _fitted_between(places: Array, causes: list[str]) -> tuple[list[str], list[bool]]:
    """Each cause cut to the room beside its flag, and whether that is to the left. Places count in letters."""
    texts = []
    sides = []
    taken = 0.0
    for place, following, cause in zip(places, [*places[1:], _LETTERS_ACROSS], causes, strict=True):
        text = printable(cause[:_LONGEST])
        right = following - place - _FLAG_LETTERS
        left = place - taken - _FLAG_LETTERS
        is_leftward = bool(right < min(_letters(text), _MOST_LETTERS, left))
        text = _cut(text, min(left if is_leftward else right, _MOST_LETTERS))
        taken = place + (0 if is_leftward else _letters(text)) + _FLAG_LETTERS / 2
        texts.append(text)
        sides.append(is_leftward)
    return texts, sides


def _letters(text: str) -> int:
    """The width of a text. A Chinese character is as wide as two letters."""
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _cut(text: str, room: float) -> str:
    if _letters(text) <= room:
        return text
    if room < _FEWEST_LETTERS:
        return ""
    text = text[: int(room)]
    while _letters(text) >= room:
        text = text[:-1]
    return f"{text}…"


def _as_compared(cause: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cause).casefold().split()).rstrip(".")


def _each_once(texts: Iterable[str]) -> str:
    spellings: dict[str, str] = {}
    for text in filter(None, texts):
        spellings.setdefault(_as_compared(text), text)
    return brief("; ".join(spellings.values()))


def _sentence(note: Note) -> str:
    action = f" Action: “{brief(note.action)}”." if note.action else ""
    return f"Cause, noted {written(note)}: “{brief(note.cause)}”.{action}"


def brief(text: str) -> str:
    """A user's text on one line, and short enough for a table."""
    return printable(text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…")


def written(note: Note) -> str:
    """When a note was written, by its writer's clock."""
    return f"{pd.Timestamp(note.time):%Y-%m-%d %H:%M}"


def about(note: Note) -> str:
    """A note's id, or its span."""
    return printable(note.start if note.start == note.end else f"{note.start} to {note.end}")
