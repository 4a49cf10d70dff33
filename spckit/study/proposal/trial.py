"""From a table, a study that has been tried, with its reasons."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, count
from spckit.charts.methods import METHODS
from spckit.charts.multivariate.forecast.chart import Tags
from spckit.charts.multivariate.plant_columns import PlantColumn
from spckit.charts.multivariate.rows import Variables
from spckit.core.chart import Chart, rehearse
from spckit.study.description import Study
from spckit.study.phases.selection import fitted, phase2
from spckit.study.proposal import curves, rows, streams
from spckit.study.proposal.columns import Columns
from spckit.study.proposal.guess import Guess
from spckit.study.proposal.reference import references
from spckit.study.shaping.order import in_time_order
from spckit.study.shaping.shapes import ids_of
from spckit.study.shaping.source import filtered

# The most particular first. A table with several machines is then tried again, one machine at a time.
_OF_THE_WHOLE = (curves.one_row_a_curve, curves.one_column_a_curve, curves.batches, streams.one_row_a_reading)
_OF_ONE_MACHINE = (streams.one_column_a_stream, curves.periods, rows.counts, rows.one_column, rows.plant_rows)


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
    if not columns.measurements:
        raise DataError("The table has no column of numbers that vary, so there is nothing to monitor.")
    found: list[Proposal] = []
    for guess, of in _guesses(columns):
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


def _guesses(columns: Columns) -> Iterator[tuple[Guess, Columns]]:
    for guesses in _OF_THE_WHOLE:
        yield from ((guess, columns) for guess in guesses(columns))
    where, said = _one_machine(columns)
    if where:
        columns = Columns.of(filtered(columns.table, where))
    for guesses in _OF_ONE_MACHINE if columns.measurements else ():
        for guess in guesses(columns):
            yield replace(guess, settings=guess.settings | {"where": where}, why=guess.why + said), columns


def _one_machine(columns: Columns) -> tuple[str | None, str]:
    """A filter for the first of several machines whose series share the table, and a sentence on it."""
    table = columns.table
    time = columns.time
    if time is None:
        return None, ""
    in_order = table[time].is_monotonic_increasing or table[time].is_monotonic_decreasing
    if in_order and table[time].duplicated().mean() < 0.25:
        return None, ""
    for name in columns.labels:
        if name == time or "`" in name or table[name].nunique() > len(table) / 30:
            continue
        series = table.groupby(name)[time]
        ordered = in_order or (series.is_monotonic_increasing | series.is_monotonic_decreasing).all()
        if (
            ordered
            and series.min().max() < series.max().min()
            and table.duplicated([time, name]).mean() < 0.01
        ):
            first = table[name].head(1).tolist()[0]
            said = f" Each {name} has a series of its own; this is {first}, and the others need studies of their own."
            return f"`{name}` == {first!r}", said
    return None, ""


def _tried(guess: Guess, columns: Columns, table: pd.DataFrame, source: dict[str, Any]) -> list[Proposal]:
    """The guess as a proposal, with the first Phase I on which it runs; none if the observations are too few."""
    settings = {name: value for name, value in guess.settings.items() if value is not None}
    bare = Study.from_parameters(**source, method=guess.method, **settings)
    table = in_time_order(bare, filtered(table, bare.where))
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
    filters = f"{study.where} {study.phase1_where}"
    reasons = columns.unusable | guess.left_out
    if isinstance(train := chart.train_, pd.DataFrame):
        idle = [name for name in study.variables or [] if name in train and train[name].nunique() < 2]
        reasons |= dict.fromkeys(idle, "always the same in Phase I, so its usual variation is unknown")
    if study.chart().takes == "curves" and not study.variables:
        reasons = guess.left_out  # all other columns are curves or their points
    return {
        name: reasons[name]
        for name in columns.table
        if name in reasons and name not in named and f"`{name}`" not in filters
    }
