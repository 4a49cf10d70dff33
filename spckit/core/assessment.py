"""What a chart hands back when it has judged some observations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.readings import ByVariable

if TYPE_CHECKING:
    from spckit.core.findings import Finding

Inputs = dict[str, Array]  # what a model is learnt from, one row an observation
Scores = dict[str, Array]  # what a model makes of them: the statistics, and whatever their limits need


class Diagnostic(NamedTuple):
    """How unusual each observation is by itself: a sum of squares, or if `signed` a value that can stray either way.

    NaN stands where an observation has none.
    """

    values: Array
    signed: bool = False


Diagnostics = Mapping[str, Diagnostic]  # by the name that sentences give them


class Screened(NamedTuple):
    """For each observation, why it is set aside or else empty text; and whether it is an outlier that `recurs`."""

    reasons: Array
    recurs: Array

    @classmethod
    def none(cls, n: int) -> Self:
        """Nothing is set aside of n observations."""
        return cls(no_notes(n), np.zeros(n, dtype=bool))

    @property
    def kept(self) -> Array:
        """The observations that the model and the warning limits rest on."""
        return self.reasons == ""

    @property
    def counted(self) -> Array:
        """The observations that the action limits rest on: all but the glitches."""
        return self.kept | self.recurs


@dataclass(frozen=True)
class Sample:
    """Observations made ready for a model.

    Attributes:
        noun: What one of them is called.
        notes: Why an observation cannot be judged; empty text where it can.
        source: The data in the form that explanations draw on.
        partial: The observations of which a part can be scored, if that is more than those with no note.
        screened: Of the usable observations, which are set aside, if that is settled already.
        scored_with_blanks: Whether the model scores what there is of the other observations too.
        readings: Gives each variable's own readings, which the verdict looks at for dead sensors.
        running_totals: The variables of which the increase is judged.
        subgroups: If several rows of a table make an observation, the position of each row's.
        out_of: If the readings count items among so many: that number, or the column that holds it.
    """

    ids: pd.Index
    noun: str
    notes: Array
    inputs: Inputs
    source: Any = None
    partial: Array | None = None
    screened: Screened | None = None
    scored_with_blanks: bool = False
    readings: Callable[[], ByVariable] = dict
    running_totals: tuple[Any, ...] = ()
    subgroups: Array | None = None
    out_of: float | str | None = None

    @cached_property
    def usable(self) -> Array:
        """Which observations can be scored."""
        return self.notes == "" if self.partial is None else self.partial


def length(arrays: dict[str, Array]) -> int:
    """The number of observations in inputs or scores."""
    return len(next(iter(arrays.values())))


def take(arrays: dict[str, Array], rows: Array) -> dict[str, Array]:
    """Some rows of inputs or scores."""
    whole = rows.dtype == bool and rows.all()
    return {name: array if whole else array[rows] for name, array in arrays.items()}


@dataclass(frozen=True)
class Statistic:
    """One monitored quantity with its limits, each a number or one for every observation.

    Attributes:
        label: Its name in pictures and sentences.
        decides: Whether its signal raises the alarm; otherwise it only helps to explain one.
        span: How many observations, up to each, its value rests on, if that can be more than one.
    """

    label: str
    values: Array
    ucl: Array | float
    lcl: Array | float | None = None
    decides: bool = True
    span: Array | None = None

    @cached_property
    def signals(self) -> Array:
        """Where the value is strictly beyond a limit."""
        return (self.values > self.ucl) | (self.values < (-np.inf if self.lcl is None else self.lcl))

    @cached_property
    def severity(self) -> Array:
        """The distance from the centre (zero, with one limit) as a multiple of the limit's."""
        centre = 0 if self.lcl is None else (self.ucl + self.lcl) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.abs(self.values - centre) / (self.ucl - centre), posinf=np.inf)

    def limits_at(self, position: int) -> tuple[float | None, float]:
        """The lower and upper limit of one observation."""
        upper = float(np.broadcast_to(self.ucl, self.values.shape)[position])
        if self.lcl is None:
            return None, upper
        return float(np.broadcast_to(self.lcl, self.values.shape)[position]), upper


class AgainstSpecification(Protocol):
    """What a method with a specification says of some observations."""

    def indices(self) -> pd.DataFrame:
        """The capability indices."""

    def parts_per_million(self) -> pd.Series:
        """The share outside the specification."""

    def findings(self) -> Iterator["Finding"]:
        """What the verdict must add to its own tests."""


@dataclass(frozen=True)
class Assessment:
    """The statistics of some observations.

    Attributes:
        notes: Why an observation could not be judged; empty text where it could.
        alarms: The alarms, if they are not simply the signals.
        columns: More columns for the result table.
        remarks: What a reader should know about these observations as a whole.
        details: Whatever else the method needs to attribute an alarm.
        memory: The chart's state after these observations, which `update` keeps.
        rows_per_observation: More than 1 where an observation is judged several times as it grows.
        rarity: The probability that an in-control row is as far out, if the method works that out itself.
        set_aside: In Phase I, the rows that were not learnt.
        warning: The same observations against the warning limits, if the chart has those too.
        is_judged_in_part: Whether an observation with a blank can still alarm; see `despite_gaps`.
        segments: If several baselines judged these observations, the `Segment` of each; see `core.baselines`.
        conformance: How they meet their specification, if there is one.
        findings: What the verdict must add to its own tests, such as a period that the data do not fill.
    """

    sample: Sample
    scores: Scores
    statistics: dict[str, Statistic]
    notes: Array
    alarms: Array | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    details: Any = None
    memory: Any = None
    rows_per_observation: int = 1
    rarity: Array | None = None
    set_aside: Array | None = None
    warning: "Assessment | None" = None
    is_judged_in_part: bool = False
    segments: tuple[Any, ...] = ()
    conformance: AgainstSpecification | None = None
    findings: tuple["Finding", ...] = ()

    @property
    def ids(self) -> pd.Index:
        """One label a row."""
        return self.sample.ids

    @cached_property
    def assessed(self) -> Array:
        """Which observations were judged."""
        return self.notes == ""

    @cached_property
    def examined(self) -> Array:
        """Which observations were judged, at least on the statistics that a blank left standing."""
        if self.assessed.all() or not self.is_judged_in_part:
            return self.assessed
        return self.assessed | np.any([~np.isnan(s.values) for s in self.statistics.values()], axis=0)

    @cached_property
    def signalled(self) -> Array:
        """Which observations were judged and are beyond a deciding limit."""
        return np.any([s.signals for s in self.statistics.values() if s.decides], axis=0) & self.assessed

    @cached_property
    def alarmed(self) -> Array:
        """Which observations were judged and raised an alarm."""
        return self.signalled if self.alarms is None else self.alarms & self.assessed

    @cached_property
    def suspect(self) -> Array:
        """Which observations would alarm at the warning limits, but raise no alarm."""
        if self.warning is None:
            return np.zeros(len(self.notes), dtype=bool)
        return self.warning.alarmed & self.assessed & ~self.alarmed

    @cached_property
    def severity(self) -> Array:
        """How far each observation is out, on the deciding statistic where it is farthest."""
        return np.max([s.severity for s in self.statistics.values() if s.decides], axis=0)

    def counted(self, rows: Array) -> Array:
        """A mask of rows as a mask of observations, for each of which `alpha` is promised."""
        return np.asarray(rows.reshape(-1, self.rows_per_observation).any(axis=1))

    def despite_gaps(self) -> Self:
        """For statistics that stand alone: one that signals is news, even where another could not be read."""
        beyond = np.any([s.signals for s in self.statistics.values() if s.decides], axis=0)
        return replace(self, notes=np.where(beyond, "", self.notes), is_judged_in_part=True)

    def to_table(self) -> pd.DataFrame:
        """The table of a Result."""
        unknown = ~self.assessed
        columns: dict[str, Any] = {}
        for name, statistic in self.statistics.items():
            columns[name] = np.where(unknown, np.nan, statistic.values)
            columns[f"{name}_ucl"] = statistic.ucl
            if statistic.lcl is not None:
                columns[f"{name}_lcl"] = statistic.lcl
            columns[f"{name}_signal"] = pd.arrays.BooleanArray(
                statistic.signals, unknown | np.isnan(statistic.values)
            )
        columns |= self.columns
        columns["suspect"] = pd.arrays.BooleanArray(self.suspect, unknown)
        columns["alarm"] = pd.arrays.BooleanArray(self.alarmed, unknown)
        columns["note"] = self.notes
        return pd.DataFrame(columns, index=self.ids)


def no_notes(n: int) -> Array:
    """Notes for n observations that can all be judged."""
    notes = np.empty(n, dtype=object)
    notes.fill("")  # `np.full` would make a new string for each
    return notes


def scatter(values: Array, present: Array) -> Array:
    """Values of the `present` observations put in their places among all, with NaN for the others."""
    if present.all():
        return values
    everything = np.full((len(present), *values.shape[1:]), np.nan)
    everything[present] = values
    return everything


def runs(mask: Array, lull: int = 1) -> list[Array]:
    """The positions where `mask` holds, in groups that are at most `lull` apart."""
    places = np.flatnonzero(mask)
    return np.split(places, np.flatnonzero(np.diff(places) > lull) + 1) if len(places) else []


def run_counts(keys: Array, before: tuple[Any, int] = (None, 0)) -> Array:
    """For each key, how many in a row have been equal to it. `before` is the last key and count so far.

    >>> run_counts(np.array([7, 7, 3, 3, 3]), before=(7, 2))
    array([3, 4, 1, 2, 3])
    """
    places = np.arange(len(keys))
    starts = np.maximum.accumulate(np.where(keys != np.roll(keys, 1), places, 0))
    counts = places - starts + 1
    last_key, last_count = before
    if len(keys) and keys[0] == last_key:
        counts[starts == 0] += last_count
    return counts
