"""How a study's table places its rows: by which columns, and whether in time."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from spckit.data.alignment import ROW_ORDER
from spckit.data.columns import column
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import (
    curve_columns,
    final_quality,
    is_long,
    position_column,
    time_column,
    used_columns,
)

CURVE = "curve"


@dataclass(frozen=True)
class Layout:
    """The columns that place a row.

    Attributes:
        id: Names the row's observation. Without it, `time` or else the order of the rows decides.
        key: Together these tell a row from all others, if anything does.
        windowed: Whether observations are periods of time.
    """

    id: str | None
    time: str | None
    key: list[str]
    windowed: bool

    @classmethod
    def of(cls, study: Settings, table: pd.DataFrame) -> Self:
        """As the study has it, with the names as the table spells them."""
        kind, grouped = study.chart().takes, isinstance(study.subgroup, str)
        labelled = grouped and (study.subgroup in table or not str(study.subgroup)[:1].isdigit())
        id, time, stream, t = (
            None if name is None else column(table, name).name
            for name in (
                study.id or (study.subgroup if labelled else None),
                time_column(study, table),
                study.stream,
                position_column(study, table) if study.t else None,
            )
        )
        place = t or time
        one_row = (
            id and not labelled and (kind == "table" or (kind == "curves" and not is_long(study, table)))
        )
        key = [id] if one_row else [id, place, stream] if place else []
        windowed = id is None and (kind == "curves" or grouped)
        return cls(id, time, list(dict.fromkeys(filter(None, key))), windowed)

    def columns(self, study: Settings, table: pd.DataFrame) -> list[str]:
        """All that make a row what it is. A change in another column changes nothing."""
        if not self.key:  # every cell helps to tell the rows apart
            return sorted(set(table.columns) - {final_quality(study, table)})
        named = [self.id, self.time, *self.key, study.stream and column(table, study.stream).name]
        # A final quality is written into a batch's old rows once it is known.
        return sorted({*used_columns(study, table), *filter(None, named)} - {final_quality(study, table)})


def one_row_a_reading(
    study: Settings, table: pd.DataFrame | None, name: str, passed_over: list[str]
) -> tuple[Settings, pd.DataFrame | None]:
    """A table of one column a curve as one of one row a reading, with the study that reads it so."""
    t = "t" if study.t == ROW_ORDER else str(study.t)
    if table is not None:
        curves = study.variables or [c for c in curve_columns(study, table) if c not in passed_over]
        places = column(table, t) if position_column(study, table) else range(len(table))
        parts = [
            pd.DataFrame({CURVE: column(table, c).name, t: places, name: column(table, c)}) for c in curves
        ]
        table = pd.concat(parts, ignore_index=True).dropna() if parts else None
    return replace(study, id=CURVE, t=t, variables=[name]), table
