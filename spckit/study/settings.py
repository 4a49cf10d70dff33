"""A study's settings: which data, in what shape, which chart, and which part is the reference."""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from spckit import datasets
from spckit.base.errors import DataError, listing, unknown
from spckit.base.look import Look, Paper, rgb_of
from spckit.base.options import changed, conform_all, hints, option
from spckit.charts.methods import METHODS
from spckit.charts.profiles.real_time import RealTimeChart
from spckit.core.chart import Chart
from spckit.io.database import Database, query_without_database, require_query
from spckit.io.database_url import is_url, short_name, without_secrets
from spckit.storage.archive import load
from spckit.study.applicable import KIND_OF, is_fixed_by_fit, remembered_settings, require_used
from spckit.study.phases.ids import weekday_numbers
from spckit.study.phases.relative import is_named_period
from spckit.study.relearning.spans import as_span
from spckit.study.shaping import filters

FILE_SETTINGS = ("data", "new_data", "saved_chart", "logo")
IN_MEMORY = (
    "a table in memory"  # what a report calls a DataFrame, and so the file that carries it to the kernel
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The checked settings, which are all that the steps of a study need. `Study` adds the ways to run them."""

    data: str = option(help="The data file, the name of a bundled data set, or the URL of a database.")
    query: str | None = option(None, "The SQL that fetches the rows, when data is the URL of a database.")
    new_data: str | None = option(None, "A second file, of the same form, with the observations to monitor.")
    sheet: str | None = option(None, "The sheet of a spreadsheet, or the object in an R or MATLAB file.")
    missing: Sequence[str] = option((), "Words and codes that stand for a missing value.")
    dayfirst: bool | None = option(None, "Whether 01/02/2024 is 1 February.")
    yearfirst: bool | None = option(None, "Whether 22-08-04 is in 2022.")
    header: bool | int | None = option(None, "Rows above the column names, or false if there are no names.")
    decimal: str | None = option(None, "The decimal mark: point or comma.")
    separator: str | None = option(None, "Between cells: comma, semicolon, tab, space or one character.")
    encoding: str | None = option(None, "The encoding of a text file, such as cp1251.")
    year: int | None = option(None, "For dates without a year, that of the first row.")
    transpose: bool = option(False, "The table lies sideways, with one row a variable.")
    where: str | None = option(None, "Use only the rows that pass, as in: line == 'A' and speed > 3.")
    group: Mapping[str, str] | None = option(None, "Use only one group's rows, as in line=A.")
    weekdays: Sequence[str] | None = option(None, "Use only these days, as in mon-fri or sat,sun.")

    time: str | None = option(None, "The column of time stamps.")
    period: str = option("1D", "The length of one curve in a time series: 1D, 8h, 1W, ...")
    offset: str = option("0h", "Moves the start of each period: 6h gives days from 06:00.")
    id: str | None = option(None, "The column that names each observation.")
    t: str | None = option(
        None, "The column of positions along a curve, or row_order. Without id, each column is a curve."
    )
    align: str | None = option(
        None, "Line curves up: stretch, elastic, or the column of steps or of progress."
    )
    variables: Sequence[str] | None = option(None, "The columns to monitor; by default all numeric ones.")
    scalars: Sequence[str] | None = option(None, "Columns that hold one value a curve.")
    domain: Sequence[float] | None = option(None, "The start and end of t.")

    streams: Sequence[str] | None = option(None, "The columns that are streams; by default the variables.")
    stream: str | None = option(None, "In a long table, the column that names each reading's stream.")
    subgroup: int | str = option(
        1, "Readings in a subgroup: a count, a time window such as 10min, or a column."
    )
    across: Sequence[str] | None = option(None, "Columns that hold one subgroup a row, as in x1,x2,x3.")

    keys: Sequence[str] | None = option(
        None, "In a long table, the columns that name each row's series. Each series becomes a column."
    )
    value: str | None = option(None, "With keys: the column of readings.")
    every: str | None = option(None, "With keys: move each stamp to the nearest 10s, 1min, ...")
    every_offset: str | None = option(None, "Moves the times of every: 30s gives minutes at half past.")
    event: str | None = option(None, "For outcomes in words, the one that marks an event, such as NOK.")

    phase1_start: str | None = option(None, "The first date or id of Phase I, the in-control reference.")
    phase1_end: str | None = option(None, "The last date or id of Phase I.")
    phase1_count: int | None = option(None, "Take this many observations as Phase I.", least=1)
    phase1_where: str | None = option(None, "Use only the rows that pass for Phase I, as in: holiday.isna().")
    phase1_without: Sequence[str] = option(
        (), "Dates or ids to leave out of Phase I. They are not monitored either."
    )
    tuning_share: float | None = option(
        None, "The last share of Phase I, set aside for the limits.", share=True
    )
    phase2_start: str | None = option(
        None, "The first date or id to monitor, or -7D, yesterday, last week; by default after Phase I."
    )
    phase2_end: str | None = option(None, "The last date or id to monitor.")
    as_of: str | None = option(None, "The date or time that -7D and last week count from; by default now.")
    stages: Sequence[str] = option(
        (), "A column, or the dates or ids at which a new stage begins. Each stage has its own limits."
    )
    relearn: int | str | None = option(
        None, "Begin a new stage when an alarm has lasted so long: 2D, or 20 observations.", least=2
    )

    method: str = option("pca", f"The chart: {', '.join(METHODS)}.")
    fractions: Sequence[float] | None = option(
        None, "Judge curves in progress, at these fractions: 0.5,0.75,1."
    )
    alpha_per: Literal["curve", "fraction"] = option(
        "curve", "With fractions: hold alpha per curve or fraction."
    )
    quality: str | None = option(None, "With fractions: a final quality to forecast, one value a curve.")
    options: Mapping[str, Any] = field(default_factory=dict)

    saved_chart: str | None = option(None, "Judge the data with this saved chart, in place of fitting one.")
    new_only: bool = option(False, "With a saved chart: only the complete observations that it has not had.")

    title: str | None = option(None, "The report's title.")
    details: int = option(5, "How many of the worst alarms the report shows in detail.", least=0)
    logo: str | None = option(None, "A PNG, JPEG or SVG file, shown at the head of the report.")
    organisation: str | None = option(
        None, "The name at the head of the report and at the foot of its pages."
    )
    accent: str | None = option(None, "The colour of the report's headings, such as #00629b or teal.")
    paper: Paper = option("A4", "The size of the report's pages.")

    def __post_init__(self) -> None:
        if isinstance(self.paper, str):  # "a4" and "letter" can mean nothing else
            object.__setattr__(self, "paper", self.paper.capitalize())
        conform_all(self)
        self._settle_databases()
        if self.accent:
            rgb_of(self.accent)
        if self.saved_chart:
            self._adopt_remembered()
        elif self.new_only:
            raise DataError("new_only needs a saved_chart, which knows what is new.")
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        for name in self.options:
            if name not in hints(METHODS[self.method]):
                raise self._misplaced(name)
        self._require_used()
        self._settle_layout()
        self._require_stages_alone()
        self._require_relearnable()
        weekday_numbers(self.weekdays or [])
        for text in filter(None, (self.where, self.phase1_where)):
            filters.parse(text)
        whole = self.chart()
        chart = whole.chart if isinstance(whole, RealTimeChart) else whole
        object.__setattr__(self, "options", {name: getattr(chart, name) for name in self.options})

    def _settle_databases(self) -> None:
        """Take typed passwords out of the URLs before anything can repeat them."""
        for name in ("data", "new_data"):
            if is_url(vars(self)[name]):
                object.__setattr__(self, name, without_secrets(vars(self)[name]))
        if self.query and self.data and not self.reads_database:
            raise query_without_database()

    def _settle_layout(self) -> None:
        """Refuse half a description of a long table, and make each row of `across` a subgroup."""
        for name, needed in (
            ("keys", "value"),
            ("value", "keys"),
            ("every", "keys"),
            ("every_offset", "every"),
        ):
            if getattr(self, name) and not getattr(self, needed):
                raise DataError(f"{name} needs {needed}. Give it too, or leave {name} out.")
        if not self.across or self.saved_chart:
            return
        if len(self.across) < 2:
            raise DataError("across needs two or more columns. Name a single one with variable.")
        if self.subgroup == 1:
            object.__setattr__(self, "subgroup", self.id or len(self.across))
        elif isinstance(self.subgroup, int) and self.subgroup % len(self.across):
            raise DataError(f"subgroup={self.subgroup} would cut the rows of across apart. Leave it out.")

    def _require_relearnable(self) -> None:
        if self.relearn is None:
            return
        as_span(self.relearn)
        if self.saved_chart and self.relearn != remembered_settings(self._saved).get("relearn"):
            raise DataError("relearn cannot be changed in a saved chart. Fit it again.")
        if self.stages:
            raise DataError("stages and relearn both say where stages begin. Leave one of them out.")
        if self.options.get("centre") is not None:
            raise DataError("relearn cannot move a centre that is given. Leave one of them out.")

    def _require_used(self) -> None:
        if not self.saved_chart:
            require_used(METHODS[self.method], changed(self), f"Method {self.method!r}")
            return
        remembered = remembered_settings(self._saved)
        given = [name for name, value in changed(self).items() if value != remembered.get(name)]
        require_used(type(self._saved), given, "The saved chart")

    def _require_stages_alone(self) -> None:
        """Refuse the settings that would draw one line between Phase I and the rest, as no stage has it."""
        if not self.stages or self.saved_chart:
            return
        if is_named_period(self.phase1_start):
            raise DataError(
                f"phase1_start={self.phase1_start!r} ends Phase I too, and so cannot be used with stages. "
                "Give a start alone, such as '-30D'."
            )
        for name in ("phase1_end", "phase1_where", "phase2_start", "new_data"):
            if getattr(self, name):
                raise DataError(
                    f"{name} cannot be used with stages, since each stage has a Phase I of its own: all of "
                    "it, or as many of its first observations as phase1_count says. Leave one of them out."
                )

    def _adopt_remembered(self) -> None:
        """Read the data as the saved chart's were read, unless told otherwise."""
        remembered = remembered_settings(self._saved)
        given = changed(self)
        if given.get("stages") == remembered.get("stages"):  # its column is remembered, to be left unwatched
            given.pop("stages", None)
        if settled := [
            *(name for name in given if is_fixed_by_fit(name) and name != "options"),
            *self.options,
        ]:
            raise DataError(f"{listing(settled)} cannot be changed in a saved chart. Fit it again.")
        for name, value in remembered.items():
            if name not in given and (name != "query" or self.reads_database):
                object.__setattr__(self, name, value)
        conform_all(self)

    @functools.cached_property
    def _saved(self) -> Chart:
        return load(str(self.saved_chart))

    def _misplaced(self, name: str) -> DataError:
        owners = [method for method, chart in METHODS.items() if name in hints(chart)]
        if owners:
            return DataError(
                f"Method {self.method!r} has no option {name!r}; it belongs to {listing(owners)}."
            )
        return unknown("parameter", name, [*self.own_names(), *hints(METHODS[self.method])])

    @classmethod
    def own_names(cls) -> list[str]:
        # The study's settings, as opposed to its chart's options.
        return [name for name in hints(cls) if name != "options"]

    def parameters(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as plain values that `from_parameters` takes.

        Returns:
            The values by name, with the chart's options among them.
        """
        return {name: value for name, value in changed(self).items() if name != "options"} | dict(
            self.options
        )

    def chart(self) -> Chart:
        """The chart, not yet fitted; or the saved one.

        Returns:
            The chart of the study's method, with its options.
        """
        if self.saved_chart:
            return self._saved
        kind = METHODS[self.method]
        # A setting that shapes another kind of data may be an option of this chart.
        shared = {n: getattr(self, n) for n in changed(self) if n in KIND_OF and n in hints(kind)}
        options = {**shared, **self.options}
        needed = [f.name for f in dataclasses.fields(kind) if f.default is dataclasses.MISSING]
        if absent := [name for name in needed if name not in options]:
            raise DataError(f"Method {self.method!r} needs {listing(absent)}.")
        chart = kind(**options)
        if not self.fractions:
            return chart
        return RealTimeChart(chart, self.fractions, alpha_per=self.alpha_per, quality=self.quality)

    @property
    def heading(self) -> str:
        return self.heading_for(is_history=not (self.saved_chart or self.bounds_phase1))

    def heading_for(self, *, is_history: bool) -> str:
        # Only the data can tell whether a Phase I that has an end leaves anything to monitor.
        kind = "Phase I" if is_history else "Monitoring"
        return self.title or f"{kind} report: {short_name(self.new_data or self.data)}"

    @property
    def look(self) -> Look:
        return Look(logo=self.logo, organisation=self.organisation, accent=self.accent, paper=self.paper)

    @property
    def ends_phase1(self) -> bool:
        # A named period, such as "last month", has an end of its own.
        return bool(self.phase1_end) or is_named_period(self.phase1_start)

    @property
    def bounds_phase1(self) -> bool:
        # Whether some setting parts Phase I from data to monitor.
        return any([self.new_data, self.ends_phase1, self.phase1_count, self.phase1_where, self.phase2_start])

    @property
    def reads_database(self) -> bool:
        return is_url(self.data) or is_url(self.new_data)

    def files(self) -> list[Path | Database]:
        # The data files, which must exist, or the databases that stand in their place.
        return [self._origin(name) for name in (self.data, self.new_data) if name]

    def _origin(self, name: str) -> Path | Database:
        if is_url(name):
            return Database(name, require_query(name, self.query))
        file = datasets.path(name) if name in datasets.names() and not Path(name).exists() else Path(name)
        if not file.is_file():
            raise DataError(f"There is no file {file}. Check the name and the folder.")
        return file


def with_saved(study: Settings, chart: Chart) -> Settings:
    """The study for another baseline of its saved chart, which shapes the data in its own way unless told otherwise."""
    defaults = {each.name: each.default for each in dataclasses.fields(study)}
    now, then = remembered_settings(study.chart()), remembered_settings(chart)
    twin = copy.copy(study)
    vars(twin)["_saved"] = chart
    for name in (now | then).keys() - {"query"}:  # the rows have been fetched already
        was_told = getattr(study, name) != now.get(name, defaults[name])
        if not was_told:
            vars(twin)[name] = then.get(name, defaults[name])
    conform_all(twin)
    return twin
