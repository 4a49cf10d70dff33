"""The one call shape of all charts."""

import copy
import dataclasses
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeVar

import pandas as pd

from spckit.base.errors import DataError, unknown
from spckit.base.options import changed, conform_all, option
from spckit.core import health, phase_one, sensitivity
from spckit.core.assessment import Assessment, Sample, Screened
from spckit.core.checks import Check
from spckit.core.limits import Alpha, total_alpha
from spckit.core.method import Method
from spckit.core.notes import Notes
from spckit.core.result import Result
from spckit.data.fdata import as_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyChart = TypeVar("AnyChart", bound="Chart")


@dataclass(frozen=True)
class Entry:
    """What the history of a saved chart says of one baseline.

    Attributes:
        name: Its number, from 1.
        about: Its method and options.
        made: When it was fitted, as ISO text with a zone; empty if that is not known.
        reason: Why, in the user's words.
        phase1: The first and the last id of its reference.
        start: The id of the first observation that it judged in service; None if there is none, or it is not known.
        count: How many observations the account had before that one; None if it has judged none.
        checkpoints: Its memory at some moments of its service, packed. See `service.checkpoints`.
    """

    name: int
    about: str
    made: str
    reason: str
    phase1: tuple[Any, Any]
    start: Any = None
    count: int | None = None
    checkpoints: bytes = dataclasses.field(default=b"", repr=False)


@dataclass(frozen=True)
class Service:
    """Where a chart stands in its data.

    Attributes:
        settings: How their file is read.
        progress: How much of it has been judged.
        latest: The last id.
        runs: By variable, the `health.Run` of equal readings or blanks that is under way.
        baseline: The `Entry` of the present baseline; None for a first one of which nothing is recorded.
        earlier: The baselines before it, packed. Only `service.baselines` unpacks them.
        notes: The causes that people have found for alarms. They outlast a baseline.
        vigil: With `relearn`, the fields of the `Vigil` that the last run left.
    """

    settings: dict[str, Any]
    progress: Any
    latest: Any
    runs: dict[Any, Any] = dataclasses.field(default_factory=dict)
    baseline: Entry | None = None
    earlier: bytes = dataclasses.field(default=b"", repr=False)
    notes: Notes = dataclasses.field(default_factory=Notes)
    vigil: dict[str, Any] | None = dataclasses.field(default=None, repr=False)


@dataclass(kw_only=True, repr=False, eq=False)
class Chart(Method):
    """What all control charts can do. A chart's options are keywords; one changed later waits for a new `fit`."""

    takes: ClassVar[Literal["curves", "streams", "table"]] = "table"
    adapts: ClassVar[bool] = False  # whether `update` learns, and so judges otherwise than `monitor`
    starts_afresh: ClassVar[bool] = True  # whether nothing is remembered beyond an alarm
    pace: ClassVar[int] = 100_000  # observations judged in a second, by which `sensitivity` plans its trials
    _limit_options: ClassVar[set[str]] = {"alpha", "correction"}  # which leave the model as it is

    alpha: Alpha = option(0.05, "False-alarm probability per observation.", share=True)
    remove_outliers: bool | None = option(
        None, "True: Phase I's outliers were faults, so their like alarms. False: learn them too."
    )

    def __post_init__(self) -> None:
        conform_all(self)
        if self.alpha is not None and total_alpha(self.alpha) >= 1:
            raise DataError(f"alpha must be below 1, not {self.alpha}. Write 1% as 0.01.")

    def fit(self, train: Any, tuning: Any = None) -> Self:
        """Learn from in-control data (Phase I).

        Args:
            train: The reference: `Curves`, `Streams` or a table with one row an observation, as the chart takes.
                A chart for curves also takes scikit-fda's FData, or a dict or DataFrame of them and of scalars.
            tuning: More in-control data of the same kind. If given, they alone set the limits. Otherwise the
                limits come from `train`, each part of it scored by a model that has not seen that part.

        Returns:
            This chart, fitted.

        Raises:
            DataError: If the data are too few, or not of the kind that the chart takes.
        """
        # A new chart is fitted first, so this one stays as it was if the data are refused.
        self.__dict__ = fitted(self, admitted(self, train), admitted(self, tuning)).__dict__
        return self

    def monitor(self, new: Any) -> Result:
        """Judge new observations (Phase II). The chart does not change.

        Args:
            new: Data of the same kind as the reference, with the same variables.

        Returns:
            Every observation's statistics, limits and alarm.
        """
        chart = as_fitted(self, "monitor")
        return Result(chart, _assessed(chart, admitted(chart, new), learn=False))

    def update(self, new: Any) -> Result:
        """As `monitor`, and a chart with memory moves on, so that the next data follow these.

        Args:
            new: The observations that come after those of the last `update`.

        Returns:
            Every observation's statistics, limits and alarm.
        """
        chart = as_fitted(self, "update")
        new = admitted(chart, new)
        found = _assessed(chart, new, learn=True)
        self.memory_ = found.memory
        self.warning_memory_ = None if found.warning is None else found.warning.memory
        if len(found.ids):
            runs = health.runs_after(found.sample.readings(), self.service_.runs)
            self.service_: Service = replace(self.service_, latest=_last_id(new, found.sample), runs=runs)
        return Result(chart, found)

    def sensitivity(self, *, random_state: int = 0) -> pd.DataFrame:
        """The smallest faults that the chart finds nine times in ten, by planting them in Phase I.

        A step lifts every reading by `size`. A spike lifts one observation, and of a curve a twentieth of the
        readings. A drift grows evenly, and reaches `size` after `within` observations. Noise is normal, with
        `size` as its standard deviation. Of a rise and a fall, the harder to find counts. Only an alarm that
        the fault caused finds it; a suspect does not. The chart does not change.

        Args:
            random_state: The seed of the faults' places and of the noise.

        Returns:
            A row for each watched `variable` and each `fault`. The `size` is in the variable's units, and
            infinite if no size is found. The alarm comes `within` so many observations.

        Raises:
            DataError: If Phase I has no observation without an alarm to plant a fault in.
        """
        return sensitivity.smallest_faults(as_fitted(self, "sensitivity"), random_state)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted chart, with its reference data and its memory, to a file that `load` reads.

        Args:
            path: The file, by custom ending in `.spc`. A failure leaves an earlier file as it was.
        """
        from spckit.storage.archive import write

        write(as_fitted(self, "save"), path)

    @property
    def phase1_(self) -> Result:
        """The Result for the reference data."""
        chart = as_fitted(self, "phase1_")
        self._phase1 = chart._phase1  # a loaded chart works this out only once
        return Result(chart, chart._phase1)

    @property
    def checks_(self) -> list[Check]:
        """The assumption checks."""
        return self.calibration_.checks

    @property
    def set_aside_(self) -> pd.DataFrame:
        """By id, the reference observations that were not learnt.

        The columns are their `set`, the `reason`, and `recurs`: whether one still counts towards the action limits.
        """
        return self.calibration_.set_aside

    @property
    def removed_(self) -> pd.Index:
        """The ids of `set_aside_`."""
        return self.calibration_.set_aside.index

    @property
    def outliers_(self) -> pd.Index:
        """The ids of outlying reference observations, whether set aside or not."""
        return self.calibration_.outliers

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        return list(as_fitted(self, "plots").phase1_._account.pictures())

    def plot(self, name: str | None = None) -> "Figure":
        """Draw a picture of the fitted model.

        Args:
            name: One of `plots`; by default the first.

        Returns:
            A matplotlib figure.
        """
        return as_fitted(self, "plot").phase1_._account.picture(name).plot()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The chart's options, as in scikit-learn.

        Args:
            deep: Also give a wrapped chart's options, with names such as `chart__alpha`.

        Returns:
            Each option's value by its name.
        """
        options = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for name, inner in list(options.items()):
            if deep and isinstance(inner, Chart):
                options |= {f"{name}__{key}": value for key, value in inner.get_params().items()}
        return options

    def set_params(self, **options: Any) -> Self:
        """Change options, as in scikit-learn. They apply from the next `fit`.

        Args:
            **options: New values, by the names that `get_params` gives.

        Returns:
            This chart.
        """
        now = self.get_params(deep=False)
        for key in sorted(options, key=len):
            name, _, inner = key.partition("__")
            if key not in self.get_params():
                raise unknown("option", key, self.get_params())
            now[name] = replace(now[name]).set_params(**{inner: options[key]}) if inner else options[key]
        vars(self).update(type(self)(**now).get_params(deep=False))
        return self

    def __sklearn_clone__(self) -> Self:
        options = self.get_params(deep=False).items()
        wrapped: dict[str, Any] = {
            name: value.__sklearn_clone__() for name, value in options if isinstance(value, Chart)
        }
        return replace(self, **wrapped)

    def __repr__(self) -> str:
        return as_call(self)

    if not TYPE_CHECKING:  # a type checker would take any misspelt attribute for a valid one

        def __getattr__(self, name: str) -> Any:
            # Reached only for attributes that do not exist; fitted ones end in one underscore.
            if name.endswith("_") and not name.startswith("_"):
                require_fit(self, name)
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        # The columns that the options name: as variables (None for any), and as scalars.
        return None, []

    # Charts that users wrote against release 0.2 know the schema as their form.

    def __init_subclass__(cls) -> None:
        if "_form" in vars(cls):
            cls._schema = vars(cls)["_form"]  # type: ignore[method-assign]

    @property
    def form_(self) -> Any:
        return self.schema_


def admitted(chart: Chart, data: Any) -> Any:
    """Data in one of the kit's own forms. This is where scikit-fda's objects become curves."""
    return as_curves(data) if chart.takes == "curves" else data


def _assessed(chart: Chart, new: Any, *, learn: bool) -> Assessment:
    """New data against the action limits, and against the warning limits if there are any."""
    return phase_one.with_warning(chart, chart._assess(new, learn=learn), chart.warning_memory_)


def require_fit(chart: Chart, wanted: str) -> None:
    """Refuse a call that comes before `fit`."""
    if "train_" not in vars(chart):
        raise NotFittedError(f"This chart is not fitted yet. Call fit(train) before {wanted}.")


def fitted(chart: AnyChart, train: Any, tuning: Any, set_aside: pd.DataFrame | None = None) -> AnyChart:
    """A new chart like this one, fitted. Another chart's `set_aside_` may take the place of its screening."""
    fresh = replace(chart)
    restore(fresh, schema_=fresh._schema(train), train_=train, tuning_=tuning)
    sets = {"train": train} if tuning is None else {"train": train, "tuning": tuning}
    samples = []
    for name, data in sets.items():
        sample = fresh._take(data)
        if set_aside is not None:
            sample = replace(sample, screened=_screened_like(set_aside, name, sample.ids[sample.usable]))
        samples.append(sample)
    fresh._calibrate(samples)
    phase_one.record_shares(fresh)
    fresh.service_ = Service(
        settings={}, progress=None, latest=_last_id(train if tuning is None else tuning, samples[-1])
    )
    return fresh


def _screened_like(set_aside: pd.DataFrame, name: str, ids: pd.Index) -> Screened:
    """The observations of one set, screened as in another chart's `set_aside_`."""
    if set_aside.empty:
        return Screened.none(len(ids))
    own = set_aside[set_aside["set"] == name]
    reasons = own["reason"].reindex(ids, fill_value="").to_numpy(object)
    recurs = own["recurs"].reindex(ids, fill_value=False).to_numpy(bool)
    return Screened(reasons, recurs)


def _last_id(data: Any, sample: Sample) -> Any:
    """Curves and streams know their ids. A table's are those that the chart gave its rows or subgroups."""
    return sample.ids[-1] if isinstance(data, pd.DataFrame) else data.ids[-1]


def as_fitted(chart: AnyChart, wanted: str) -> AnyChart:
    """A copy that later changes do not reach, with the options that it was fitted with."""
    require_fit(chart, wanted)
    snapshot = copy.copy(chart)
    vars(snapshot).update(vars(chart)["_fitted_options"])
    return snapshot


def restore(chart: AnyChart, **state: Any) -> AnyChart:
    """Give a new chart the attributes of a fit with its present options."""
    vars(chart).update(state, _fitted_options=chart.get_params(deep=False))
    return chart


def moves_only_limits(chart: Chart, *options: str) -> bool:
    """Whether a change of these options leaves the model as it is."""
    return set(options) <= chart._limit_options


def refitted(chart: AnyChart, **options: Any) -> AnyChart:
    """A new chart with other options, on the same reference data. It learns again only if it must."""
    chart = as_fitted(chart, "changing its options")
    own = chart.get_params(deep=False)
    # An option that this chart does not have is one of the chart that it wraps.
    changes = {name if name in own else f"chart__{name}": value for name, value in options.items()}
    fresh = replace(chart).set_params(**changes)
    if not moves_only_limits(chart, *options):
        return fresh.fit(chart.train_, chart.tuning_)
    kept = ("train_", "tuning_", "schema_", "model_", "calibration_", "service_")
    restore(fresh, **{name: getattr(chart, name) for name in kept})
    phase_one.set_limits(fresh, chart._phase1.sample)
    phase_one.record_shares(fresh)
    return fresh


def rehearse(chart: Chart, new: Any) -> Result:
    """What the chart would say of new data in service, leaving it as it is."""
    return copy.copy(chart).update(new)


def before_service(chart: AnyChart) -> AnyChart:
    """A copy with the memory that its fit left, as if it had judged nothing since."""
    then = as_fitted(chart, "monitor")
    phase1 = then._phase1
    then.memory_ = then._first_memory(phase1)
    then.warning_memory_ = None
    if phase1.warning is not None:
        then.warning_memory_ = phase_one.at_warning_limits(then)._first_memory(phase1.warning)
    then.service_ = replace(then.service_, runs={})
    return then


def as_call(chart: Chart, prefix: str = "") -> str:
    """The Python that makes a chart, with `prefix` before class names."""
    arguments = []
    for name, value in changed(chart).items():
        code = as_call(value, prefix) if isinstance(value, Chart) else repr(value)
        arguments.append(f"{name}={code}")
    return f"{prefix}{type(chart).__name__}({', '.join(arguments)})"


class NotFittedError(DataError, AttributeError):
    """A chart was used before `fit`."""
