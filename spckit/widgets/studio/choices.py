"""A form's settings, in two layers: what is proposed for a table, and over that what the user has chosen."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, in_words
from spckit.charts.methods import METHODS
from spckit.display.presentation import presentation_of
from spckit.study.labels import label, without_python
from spckit.study.phases.relative import is_named_period
from spckit.study.proposal.preview import lies_sideways
from spckit.study.proposal.trial import Proposal, propose
from spckit.study.shaping.rearranging import series_names
from spckit.widgets.studio.offered import BOUNDS, column_options, meaning, offered, required_options

_ENDS_OF_PHASE_ONE = ("phase1_end", "phase1_count", "phase1_where")  # a proposal has one of these


class Proposals:
    """The studies proposed for one table: the best, and the best for each kind of data that is asked for."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self._found: dict[str | None, Proposal | None] = {}
        self._failures: dict[str | None, str] = {}
        self._series: dict[tuple[str, ...], list[str]] = {}
        self.best = self._of_kind(None)
        if self.best:
            self._found[METHODS[self.best.study.method].takes] = self.best

    def _of_kind(self, takes: str | None) -> Proposal | None:
        if takes not in self._found:
            try:
                self._found[takes] = propose(self.table, "table", takes=takes)
            except Exception as error:  # the form can still be filled in by hand
                self._found[takes] = None
                self._failures[takes] = without_python(in_words(error), self.table)
        return self._found[takes]

    def for_method(self, method: str) -> Proposal | None:
        """The proposal for the kind of data that a method takes."""
        return self._of_kind(METHODS[method].takes) if self.best else None

    def failure(self, method: str) -> str:
        """Why nothing is proposed for a method; empty if something is."""
        return "" if self.for_method(method) else self._failures[METHODS[method].takes if self.best else None]

    def columns(self, settings: Mapping[str, Any]) -> list[str]:
        """The table's columns, and those that some settings make of it."""
        columns = [str(name) for name in self.table.columns]
        if settings.get("keys"):
            columns += self._series_by(tuple(settings["keys"]))
        if settings.get("across") and settings.get("variable"):
            columns.append(settings["variable"])
        return columns

    def _series_by(self, keys: tuple[str, ...]) -> list[str]:
        """The series of a long table. They are kept, since finding them takes a pass over every row."""
        if keys not in self._series:
            try:
                self._series[keys] = list(series_names(self.table, list(keys)).unique())
            except DataError:  # the study will raise it too
                self._series[keys] = []
        return self._series[keys]

    def settings(self, method: str) -> dict[str, Any]:
        """What is proposed, as far as it means the same to this method."""
        own_kind = self.for_method(method)
        proposal = own_kind or self.best
        if proposal is None:
            return {}
        # A proposal's end is a date, which holds for observations of any kind.
        phase_one = BOUNDS if own_kind else ["phase1_end"]
        study = proposal.study
        usable = offered(method)
        settings = {
            name: value
            for name, value in study.parameters().items()
            if name in usable and (name in phase_one or meaning(study.method, name) == meaning(method, name))
        }
        # A chart of several columns would otherwise take the samples' numbers for a variable too.
        variable = study.options.get("variable")
        if own_kind and variable and "variable" not in usable and not study.across:
            settings.setdefault("variables", [variable])
        return settings


class Choices:
    """What the user has entered, for any method. A value of None is a field that the user has emptied."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}

    def enter(self, method: str, values: Mapping[str, Any]) -> None:
        """Record some values, for this method and all others to which they mean the same."""
        self._values |= {meaning(method, name): value for name, value in values.items()}

    def of(self, method: str) -> dict[str, Any]:
        """The choices that apply to a method."""
        meanings = {name: meaning(method, name) for name in offered(method)}
        return {name: self._values[meant] for name, meant in meanings.items() if meant in self._values}

    def set_bounds(self, method: str, values: Mapping[str, Any]) -> None:
        """Replace the bounds of a method's phases with those among some values."""
        for name in BOUNDS:
            self._values.pop(meaning(method, name), None)
        self.enter(method, {name: values[name] for name in BOUNDS if name in values})


def combined(method: str, proposed: Mapping[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in force: the user's choices, and the proposal wherever it does not stand in their way."""
    has_own_end = "phase1_end" in chosen or "phase1_count" in chosen
    if has_own_end or chosen.get("stages") or is_named_period(chosen.get("phase1_start")):
        proposed = {name: value for name, value in proposed.items() if name not in _ENDS_OF_PHASE_ONE}
    settings = {name: value for name, value in {**proposed, **chosen}.items() if value is not None}
    if isinstance(variables := settings.get("variables"), list):
        # A column that the method cannot do without has to be among the variables.
        chart = METHODS[method]
        needed = [settings.get(name) for name in required_options(chart) if name in column_options(chart)]
        settings["variables"] = [*variables, *(name for name in needed if name and name not in variables)]
    return settings


def reasons(proposals: Proposals, method: str, settings: Mapping[str, Any]) -> list[str]:
    """The proposal's reasons, as far as they are still true of some settings."""
    proposal = proposals.for_method(method)
    lines = []
    if lies_sideways(proposals.table):
        lines.append(f"Each row seems to be one variable. If so, set “{label('transpose')}” above.")
    if proposal is None:
        return lines
    if proposal.study.method != method:
        return [*lines, f"You chose this method. The proposed one is “{_title(proposal)}”."]
    proposed = proposals.settings(method)
    changed = [name for name, value in proposed.items() if settings.get(name) != value]
    of_the_data = [f"“{label(name)}”" for name in changed if name not in _ENDS_OF_PHASE_ONE]
    on_the_data, on_phase_one = proposal.reasons
    if of_the_data:
        lines += [f"{on_the_data} You have since changed {', '.join(of_the_data)}."]
    else:
        lines += [on_the_data, *proposal.omissions()]
    is_moved = any(settings.get(name) != proposed.get(name) for name in ("phase1_start", *_ENDS_OF_PHASE_ONE))
    lines.append("Phase I is as you have set it." if is_moved else on_phase_one)
    if other := proposal.next_best:
        lines.append(f"Next best: {other.reading}, with the method “{_title(other)}”.")
    return lines


def _title(proposal: Proposal) -> str:
    return presentation_of(METHODS[proposal.study.method]).title
