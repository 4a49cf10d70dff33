"""From a table, a study that has been tried, with its reasons."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, count
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.charts.multivariate.forecast.chart import Tags
from spckit.charts.multivariate.plant_columns import PlantColumn
from spckit.charts.multivariate.rows import Variables
from spckit.core.chart import Chart, rehearse
from spckit.study.description import Study
from spckit.study.phases.selection import fitted, phase2
from spckit.study.proposal import counts, curves, rows, streams
from spckit.study.proposal.columns import Columns
from spckit.study.proposal.guess import Guess
from spckit.study.proposal.reference import references
from spckit.study.proposal.series import Series, series_of
from spckit.study.shaping.shapes import ids_of
from spckit.study.shaping.source import filtered, prepared

_Shape = Callable[[Columns], Iterator[Guess]]

# The most particular first. A long table is then tried with its series side by side, or with the first alone.
_OF_THE_WHOLE = (curves.one_row_a_curve, curves.one_column_a_curve, curves.batches, streams.one_row_a_reading)
_OF_ONE_MACHINE = (
    streams.one_column_a_stream,
    curves.periods,
    counts.outcomes,
    counts.counts,
    rows.one_column,
    rows.plant_rows,
)
_OF_TAGS = (streams.one_column_a_stream, curves.periods, rows.one_column, rows.plant_rows)


@dataclass(frozen=True)
class Proposal:
    """A study that ran on the table.

    Attributes:
        reading: What an observation is, in a few words.
        reasons: Sentences on the shape, the method and Phase I.
        left_out: Why each column that is not used is not.
        next_best: Another reading of the table that ran too.
    """

    study: Study
    reading: str
    reasons: list[str]
    left_out: dict[str, str]
    next_best: "Proposal | None" = None

    def omissions(self) -> list[str]:
        """A sentence for each reason to leave columns out."""
        return [
            f"Left out: {', '.join(name for name, why in self.left_out.items() if why == reason)} ({reason})."
            for reason in dict.fromkeys(self.left_out.values())
        ]


def propose(table: pd.DataFrame, data: str, *, takes: str | None = None, **reader: Any) -> Proposal:
    """The best study of the table that runs.

    Args:
        data: The file that the table was read from, with the settings `reader`.
        takes: Consider only methods for "curves", "streams" or a "table".
    """
    columns = Columns.of(table)
    failures = []
    if not columns.measurements and not any(counts.outcomes_in_words(columns)):
        raise DataError("The table has no column of numbers that vary, so there is nothing to monitor.")
    found: list[Proposal] = []
    for guess, of in _guesses(columns, data):
        if takes not in (None, METHODS[guess.method].takes) or guess.reading in [p.reading for p in found]:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):  # the report will give them
                found += _tried(guess, of, table, {"data": data, **reader})
        except DataError as error:  # a wrong guess; the next may fit
            failures.append(f" With {guess.reading}: {error}")
        if len(found) == 2:
            break
    if not found:
        raise DataError(
            f"No study can be proposed: the table's {count(len(table), 'row')} do not seem to hold enough "
            f"{takes if takes in ('curves', 'streams') else 'observations'} for a reference and for monitoring."
            + "".join(failures[:1])
        )
    return replace(found[0], next_best=found[1] if found[1:] else None)


def _guesses(columns: Columns, data: str) -> Iterator[tuple[Guess, Columns]]:
    yield from ((guess, columns) for guess in counts.outcomes_in_words(columns))
    series = series_of(columns)
    for guess in _read_as(_OF_THE_WHOLE, columns):
        # Series that run at the same time are not batches.
        if not (series and columns.time and guess.settings.get("id") in series.keys):
            yield guess, columns
    if series is None:
        yield from ((guess, columns) for guess in _read_as(_OF_ONE_MACHINE, columns))
    elif len(series.values) == 1:
        if series.are_machines:
            yield from _of_first(series, [curves.periods])
        yield from _of_all(series, columns, data)
    else:
        if not series.differ:  # the samples of a day's shifts, for instance
            sampled = _read_as([streams.one_column_a_stream], columns)
            yield from ((guess, columns) for guess in sampled if "across" in guess.settings)
        yield from _of_first(series, _OF_ONE_MACHINE)


def _of_first(series: Series, shapes: Sequence[_Shape]) -> Iterator[tuple[Guess, Columns]]:
    settings, said = series.first()
    columns = Columns.of(filtered(series.table, settings["where"]))
    for guess in _read_as(shapes, columns):
        yield replace(guess, settings=guess.settings | settings, why=guess.why + said), columns


def _of_all(series: Series, long: Columns, data: str) -> Iterator[tuple[Guess, Columns]]:
    settings, said = series.side_by_side()
    said += series.review()
    columns = _side_by_side(long, series, Study(data=data, **_given(settings)))
    for guess in _read_as(_OF_TAGS, columns):
        if not guess.left_out:  # every tag is to be watched
            yield replace(guess, settings=guess.settings | settings, why=guess.why + said), columns


def _read_as(shapes: Sequence[_Shape], columns: Columns) -> Iterator[Guess]:
    for shape in shapes if columns.measurements else ():
        yield from (_with_specification(guess, columns) for guess in shape(columns))


def _with_specification(guess: Guess, columns: Columns) -> Guess:
    """The guess with the columns that hold the limits of its readings, if its chart takes any."""
    if "spec" not in hints(METHODS[guess.method]):
        return guess
    spec = columns.specification(guess.settings.get("across") or [guess.settings["variable"]])
    if spec is None:
        return guess
    said = f" The specification is taken from {' and '.join(filter(None, spec))}."
    return replace(guess, settings=guess.settings | {"spec": spec}, why=guess.why + said)


def _side_by_side(long: Columns, series: Series, layout: Study) -> Columns:
    """The roles in the table that has a column for each series."""
    wide = Columns.of(prepared(layout, long.table))
    used = {*wide.table, *series.keys, *series.values}
    unused = {
        name: "not the name, the time or the reading of a series" for name in long.table if name not in used
    }
    return replace(wide, measurements=wide.measured(series.place), unusable=unused | wide.unusable)


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _tried(guess: Guess, columns: Columns, table: pd.DataFrame, source: dict[str, Any]) -> list[Proposal]:
    """The guess as a proposal, with the first Phase I on which it runs; none if the observations are too few."""
    bare = Study.from_parameters(**source, method=guess.method, **_given(guess.settings))
    table = prepared(bare, table)
    failure = None
    for reference, said in references(bare, columns, table, guess.fewest):
        study = Study.from_parameters(**bare.parameters(), **reference)
        try:
            chart = _run(study, table)
        except DataError as error:
            failure = failure or error
            continue
        why = " ".join([guess.why, *(column.told for column in _plant_columns(chart))])
        return [Proposal(study, guess.reading, [why, said], _left_out(guess, columns, study, chart))]
    if failure:
        raise failure
    return []


def _run(study: Study, table: pd.DataFrame) -> Chart:
    chart = fitted(study, table)
    result = rehearse(chart, phase2(study, table, ids_of(chart.train_)))
    if result.table["alarm"].notna().mean() < 0.5:
        raise DataError(f"Most cannot be assessed: {result.table['note'].mode()[0]}.")
    return chart


def _plant_columns(chart: Chart) -> list[PlantColumn]:
    """Those that a chart of rows has recognised."""
    if isinstance(chart.schema_, Tags):
        return chart.schema_.variables.plant
    return chart.schema_.plant if isinstance(chart.schema_, Variables) else []


def _left_out(guess: Guess, columns: Columns, study: Study, chart: Chart) -> dict[str, str]:
    named = [value for value in guess.settings.values() if isinstance(value, str)]
    named += guess.settings.get("spec", [])
    filters = f"{study.where} {study.phase1_where}"
    reasons = columns.unusable | guess.left_out
    if isinstance(train := chart.train_, pd.DataFrame):
        idle = [name for name in study.variables or [] if name in train and train[name].nunique() < 2]
        reasons |= dict.fromkeys(idle, "always the same in Phase I, so its usual variation is unknown")
    if study.chart().takes == "curves" and not study.variables:
        reasons = guess.left_out  # all other columns are curves or their points
    return {
        name: reasons[name]
        for name in dict.fromkeys([*columns.table, *reasons])
        if name in reasons and name not in named and f"`{name}`" not in filters
    }
