"""The studio's one state. The widgets only show it, and tell it what the user does."""

import contextlib
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from spckit.base.errors import DataError, in_words, listing
from spckit.charts.methods import METHODS
from spckit.core.result import Result
from spckit.io.database_url import short_name
from spckit.io.read import Reading
from spckit.study.description import Outcome, Study
from spckit.study.labels import label, without_python
from spckit.study.proposal.preview import look_at, suspected_codes
from spckit.study.settings import FILE_SETTINGS
from spckit.widgets.studio.choices import Choices, Proposals, combined
from spckit.widgets.studio.marking import Marker, Marking, version_of
from spckit.widgets.studio.offered import BOUNDS, HOUSE_STYLE, OF_READING, OF_THE_REPORT

_ENDING = re.compile(r"(\.[a-z][a-z0-9]*)?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)

Place = Literal["data", "method", "phases"]


@dataclass(frozen=True)
class Notice:
    """What the last action did beyond what was asked, and where the user is looking."""

    place: Place
    text: str


class State:
    """A study in the making. Each action changes it, and then calls `on_change`.

    The settings are worked out from the proposal and the user's choices, and are stored nowhere else.

    Attributes:
        data: The file, the bundled data set or the database; empty until one is chosen.
        reader: The settings for reading it.
        reading: The file as it was read; None if it cannot be, and then `read_failure` says why.
        proposals: Those for the last table that could be read.
        marking: Phase I among the observations; None if the settings describe no data.
        problem: Why the settings, or their phases, cannot be used.
        outcome: What Explore found. It is None again as soon as anything that it rests on changes.
        run_failure: Why Explore found nothing.
        incidents: The name of the file of known incidents, for a comparison of methods.
        notice: What the user should know about the last action, if anything.
    """

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self._on_change = on_change
        self.data = ""
        self.reader: dict[str, Any] = {}
        self.reading: Reading | None = None
        self.read_failure = ""
        self.proposals: Proposals | None = None
        self.marking: Marking | None = None
        self.problem = ""
        self.outcome: Outcome | None = None
        self.run_failure = ""
        self.incidents = ""
        self.notice: Notice | None = None
        self._uploads: dict[str, Path] = {}
        self._choices = Choices()
        self._chosen_method: str | None = None
        self._marker = Marker()
        self._explored: Any = None  # what the outcome rests on
        self._before_sliding: dict[str, Any] = {}
        self._slid: set[str] = set()

    # What there is to show.

    @property
    def method(self) -> str:
        """The method that the user chose, or else the proposed one."""
        best = self.proposals and self.proposals.best
        return self._chosen_method or (best.study.method if best else next(iter(METHODS)))

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each field of the form that is not empty."""
        proposed = self.proposals.settings(self.method) if self.proposals else {}
        return combined(self.method, proposed, self._choices.of(self.method))

    @property
    def study(self) -> Study:
        """The study that the settings describe."""
        if self.reading is None:
            raise DataError(self.read_failure or "Choose the data first.")
        settings = self.settings
        files = {name: self.located(settings[name]) for name in FILE_SETTINGS if name in settings}
        return Study.from_parameters(data=self.data, method=self.method, **self.reader, **settings | files)

    @property
    def explored_study(self) -> Study:
        """The study, provided that it is the one that the explorer shows."""
        if self.outcome is None:
            raise DataError("Press Explore first.")
        if self._explored != self.grounds():
            raise DataError("The data have changed on disk since they were explored. Press Explore again.")
        return self.study

    @property
    def name(self) -> str:
        """What the data are called, without a folder or a password."""
        return short_name(self.data)

    @property
    def stem(self) -> str:
        """The name of the data without its ending, for the downloads."""
        return _ENDING.sub("", self.name) or "data"

    def grounds(self) -> Any:
        """All that the chart and its alarms rest on."""
        settings = {name: value for name, value in self.settings.items() if name not in OF_THE_REPORT}
        files = [self.data, self.located(settings["new_data"])] if "new_data" in settings else [self.data]
        return self.method, self.reader, settings, {file: version_of(file) for file in files}

    def result(self) -> Result:
        """What the explored study finds, with its options as the sliders have them."""
        return self.outcome.result if self.outcome and not self._slid else self.explored_study.run().result

    def located(self, name: str) -> str:
        """Where a file that the user names is: among the uploads, or else as it is written."""
        return str(self._uploads.get(name, name))

    def reword(self, text: str) -> str:
        """A message in the form's words, with the names of files and columns left as they are."""
        for file in self._uploads.values():  # an upload's folder means nothing to the person who sent it
            text = text.replace(f"{file.parent}{os.sep}", "")
        columns = self.reading.table if self.reading else []
        return without_python(text, [self.name, *self._uploads, *columns])

    # What the user can do.

    def load(self, data: str) -> None:
        """Begin a fresh form for some data. Only the house style of the reports stays."""
        with self._acting():
            before = self._own() | self.reader
            self.data = data
            self.reader = {}
            self.incidents = ""
            self.proposals = None
            self._explored = None
            self._start_afresh(keeping=HOUSE_STYLE)
            self._read()
            if before:
                self._tell_what_stays("This is a fresh form.", before)

    def receive(self, file: Path, setting: str = "data") -> None:
        """Take an uploaded file as the value of a setting. Any field that names a file can name it later."""
        name = file.name
        is_taken = setting != "data" and name == self.name
        if is_taken:  # two exports often have one name, and a study file must tell them apart
            name = f"{self.stem} (2){name.removeprefix(self.stem)}"
            file = file.replace(file.with_name(name))
        self._uploads[name] = file
        if setting == "data":
            self.load(str(file))
            return
        with self._acting():
            self._enter({setting: name})
            if is_taken:
                self._tell("phases", f"The data have that name, so the study calls this file {name}.")

    def read_as(self, changes: Mapping[str, Any]) -> None:
        """Read the file in another way, and propose anew. The user's choices stay while its columns do."""
        with self._acting():
            before = self._own()
            old = self.proposals
            reader = {**self.reader, **changes}
            self.reader = {name: reader[name] for name in OF_READING if reader.get(name) is not None}
            with self._carrying_bounds():
                self._read()
            if old is None or self.reading is None:
                return
            if list(self.reading.table) != list(old.table):
                self._start_afresh(keeping=OF_THE_REPORT)
            self._tell_what_stays("The proposal is new.", before)

    def declare_codes(self) -> None:
        """Treat the values that look like codes as missing."""
        if self.reading:
            declared = Study.from_parameters(data=self.data, **self.reader).missing
            self.read_as({"missing": [*declared, *suspected_codes(self.reading)]})

    def choose_method(self, method: str) -> None:
        """Change the method. What it has no use for is put by, and comes back with a method that has."""
        with self._acting():
            before = self._own() | {"method": method}
            with self._carrying_bounds():
                self._chosen_method = method
            after = self._own()
            put_by = [name for name, value in before.items() if after.get(name) != value]
            back = [name for name, value in after.items() if before.get(name) != value]
            self._tell(
                "method", _named("Put by until you change back", put_by), _named("As you had it", back)
            )

    def enter(self, changes: Mapping[str, Any]) -> None:
        """Fill in some fields. None empties one."""
        with self._acting():
            self._enter(changes)

    def name_incidents(self, name: str) -> None:
        """Name the file of known incidents."""
        with self._acting():
            self.incidents = name.strip()

    def drag(self, first: int, last: int) -> None:
        """Make Phase I run from one observation of the picture to another."""
        self._mark(lambda marking: marking.dragged(first, last))

    def click(self, position: int) -> None:
        """Leave an observation of the picture out of Phase I, or take it back."""
        self._mark(lambda marking: marking.clicked(position))

    def explore(self) -> None:
        """Run the study."""
        with self._acting():
            self.outcome = None
            self.run_failure = ""
            self._explored = self.grounds()
            self._before_sliding = self.settings
            self._slid = set()
            try:
                self.outcome = self.study.run()
            except Exception as error:
                self.run_failure = in_words(error)

    def slide(self, changes: Mapping[str, Any]) -> None:
        """Follow the explorer's sliders. `changes` are all that they ask for, since Explore was pressed."""
        if self.outcome is None:  # the move was on its way when an edit withdrew the explorer
            return
        with self._acting():
            is_current = self._explored == self.grounds()
            moved_back = {name: self._before_sliding.get(name) for name in self._slid - set(changes)}
            self._choices.enter(self.method, {**moved_back, **changes})
            self._slid = set(changes)
            if is_current:  # the explorer has moved with them
                self._explored = self.grounds()

    def call_outliers_faults(self, were_faults: bool) -> None:
        """Say whether Phase I's recurring outliers were faults, and explore again."""
        self._choices.enter(self.method, {"remove_outliers": True if were_faults else None})
        self.explore()

    # How the parts are kept in step.

    @contextlib.contextmanager
    def _acting(self) -> Iterator[None]:
        """Every action ends here, so nothing that follows from the settings can be left behind."""
        self.notice = None
        yield
        if self._explored != self.grounds():
            self.outcome = None
            self.run_failure = ""
        self._mark_phases()
        self._on_change()

    def _mark_phases(self) -> None:
        self.marking = None
        self.problem = ""
        if self.reading is None:
            return
        try:
            self.marking = self._marker.of(self.study, self.reading)
            self.problem = self.marking.problem
        except Exception as error:
            self.problem = in_words(error)

    def _read(self) -> None:
        self.reading = None
        self.read_failure = ""
        try:
            self.reading = look_at(self.data, self.reader)
        except Exception as error:
            self.read_failure = in_words(error)
        else:
            self.proposals = Proposals(self.reading.table)

    def _own(self) -> dict[str, Any]:
        """The user's choices that are in force."""
        chosen = {"method": self._chosen_method, **self._choices.of(self.method)}
        return {name: value for name, value in chosen.items() if value is not None}

    def _start_afresh(self, *, keeping: Collection[str]) -> None:
        kept = {name: value for name, value in self._own().items() if name in keeping}
        self._chosen_method = None
        self._choices = Choices()
        self._choices.enter(self.method, kept)

    def _enter(self, changes: Mapping[str, Any]) -> None:
        before = self.settings
        self._choices.enter(self.method, {name: None if v == [] else v for name, v in changes.items()})
        after = self.settings
        displaced = [name for name in before if name not in after and name not in changes]
        self._tell("phases", _named("No longer in use from the proposal", displaced))

    def _mark(self, gesture: Callable[[Marking], dict[str, Any]]) -> None:
        with self._acting():
            if self.marking is None:
                return
            try:
                self._enter(gesture(self.marking))
            except DataError as error:
                self._tell("phases", self.reword(str(error)))

    @contextlib.contextmanager
    def _carrying_bounds(self) -> Iterator[None]:
        """If the block changes the method, the user's phases go along, provided that they mean the same."""
        method = self.method
        chosen = self._choices.of(method)
        observation = self._observation()
        is_dated = self.marking is not None and isinstance(self.marking.timeline.ids, pd.DatetimeIndex)
        yield
        is_in_dates = is_dated and not chosen.get("phase1_count")
        has_bounds = any(name in chosen for name in BOUNDS)
        if has_bounds and (is_in_dates or self._observation() == observation):
            self._choices.set_bounds(self.method, chosen)

    def _observation(self) -> tuple[Any, ...]:
        """What makes one observation of the table's rows."""
        settings = self.settings
        return METHODS[self.method].takes, settings.get("subgroup"), settings.get("across")

    def _tell_what_stays(self, opening: str, before: Mapping[str, Any]) -> None:
        own = self._own()
        cleared = [name for name in before if name not in own]
        self._tell("data", opening, _named("Cleared", cleared), _named("Kept as you set it", own))

    def _tell(self, place: Place, *sentences: str) -> None:
        text = " ".join(filter(None, sentences))
        self.notice = Notice(place, text) if text else None


def _named(what: str, names: Collection[str]) -> str:
    """A sentence that lists some settings; empty if there are none."""
    return f"{what}: {listing((f'“{label(name)}”' for name in names), len(names))}." if names else ""
