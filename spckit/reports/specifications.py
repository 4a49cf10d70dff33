"""A table of specifications, with a row for each characteristic, and its match with the members of a fleet."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, plain_name
from spckit.io.read import read_table
from spckit.study.shaping.groups import cell_text

Key = tuple[str, ...]  # a member's value in each of the columns that part the fleet

# Headings in lower case, without spaces. A unit may follow in brackets.
_ENDING = r"(spec|specification)?(limit)?([(\[].*)?"
_LOW = re.compile(rf"(spec)?(lsl|low|lower|min|minimum){_ENDING}")
_HIGH = re.compile(rf"(spec)?(usl|high|upper|max|maximum){_ENDING}")
_TARGET = re.compile(rf"(target|nominal){_ENDING}")


@dataclass(frozen=True)
class Specifications:
    """The rows of the table, as text.

    Attributes:
        places: The parts of a member's key that the table names. It may hold for every plant, say.
        names: Each row's values for those parts.
        ends: Each row's low and high limit; empty text where it has none.
    """

    places: list[int]
    names: list[Key]
    ends: list[tuple[str, str]]

    @classmethod
    def read(
        cls,
        source: str | os.PathLike[str] | pd.DataFrame,
        labels: Sequence[str],
        keys: Sequence[Key],
        limit_columns: Sequence[str | float | None] | None,
    ) -> Self:
        """The table for the members with these `keys`, whose parts are called `labels`."""
        table = source if isinstance(source, pd.DataFrame) else read_table(source)
        is_named_by_index = any(table.index.names) or table.index.inferred_type == "string"
        table = table.reset_index(drop=not is_named_by_index).rename(columns=str)
        naming = _naming_columns(table, labels, keys)
        rest = table.drop(columns=list(naming.values()))
        limits = _named_limits(rest, limit_columns) if limit_columns else _evident_limits(rest)
        rows = table.astype(object).map(cell_text).to_dict("records")
        return cls(
            places=list(naming),
            names=[tuple(row[name] for name in naming.values()) for row in rows],
            ends=[(row.get(limits[0], ""), row.get(limits[1], "")) for row in rows],
        )

    def rows_for(self, key: Key) -> list[int]:
        """The rows with a member's name; apart from letter case and spaces, if none is exactly so."""
        name = tuple(key[place] for place in self.places)
        exact = [row for row, own in enumerate(self.names) if own == name]
        return exact or [row for row, own in enumerate(self.names) if _plain(own) == _plain(name)]

    def stated_for(self, key: Key) -> set[tuple[str, str]]:
        """The different pairs of limits that a member's rows hold."""
        return {self.ends[row] for row in self.rows_for(key)} - {("", "")}

    def limits_for(self, key: Key) -> list[float | None] | None:
        """A member's low and high limit, of which one may be None; or None if it has neither."""
        stated = self.stated_for(key)
        if not stated:
            return None
        if len(stated) > 1:
            raise DataError(
                "The table of specifications gives it different limits in several rows. Keep one."
            )
        [ends] = stated
        try:
            return [float(end) if end else None for end in ends]
        except ValueError:
            cells = listing(repr(end) for end in ends if end)
            raise DataError(f"Its specification must be numbers or empty cells, not {cells}.") from None

    def unmatched(self, keys: Sequence[Key]) -> list[Key]:
        """The names of the rows that belong to no member."""
        matched = {row for key in keys for row in self.rows_for(key)}
        return list(dict.fromkeys(name for row, name in enumerate(self.names) if row not in matched))


def _plain(name: Key) -> Key:
    return tuple(map(plain_name, name))


def _naming_columns(table: pd.DataFrame, labels: Sequence[str], keys: Sequence[Key]) -> dict[int, str]:
    """For the parts of a key, the column with the same heading, or else the one that holds most of its values."""
    headings = {plain_name(name): name for name in table.columns}
    naming = {
        place: headings[plain_name(label)]
        for place, label in enumerate(labels)
        if plain_name(label) in headings
    }
    for place in sorted(set(range(len(labels))) - set(naming)):
        values = {plain_name(key[place]) for key in keys} - {""}
        # A limit may equal the number of a plant by chance, so numbers name the rows only in the first column.
        candidates = [*table.columns[:1], *table.select_dtypes(exclude="number").columns]
        shared = {
            name: len(values & {plain_name(cell_text(cell)) for cell in table[name]})
            for name in candidates
            if name not in naming.values()
        }
        if any(shared.values()):
            naming[place] = max(shared, key=shared.__getitem__)
    if not naming:
        raise DataError(
            f"No column of the table of specifications names {listing(key[-1] for key in keys)}. "
            f"Give it a column {labels[-1]!r}, and a row for each."
        )
    return dict(sorted(naming.items()))


def _named_limits(table: pd.DataFrame, names: Sequence[str | float | None]) -> list[str | None]:
    if any(isinstance(name, float) for name in names):
        raise DataError("Beside specs, spec names its columns of low and high limits. Either may be None.")
    kind = "column of specifications"
    return [None if name is None else find_name(name, table.columns, kind) for name in names]


def _evident_limits(table: pd.DataFrame) -> list[str | None]:
    """The columns whose headings say low and high; or else the only two of numbers, if they are in that order."""
    lows = [name for name in table.columns if _LOW.fullmatch(plain_name(name))]
    highs = [name for name in table.columns if _HIGH.fullmatch(plain_name(name))]
    numeric = [name for name in table.select_dtypes("number") if not _TARGET.fullmatch(plain_name(name))]
    if len(lows) == len(highs) == 1:
        return [*lows, *highs]
    if len(lows + highs) == 1 and set(numeric) <= {*lows, *highs}:
        return [*lows, None] if lows else [None, *highs]
    if len(numeric) == 2 and not lows + highs:
        widths = (table[numeric[1]] - table[numeric[0]]).dropna()
        if len(widths) and (widths > 0).all():
            return [*numeric]
    raise DataError(
        "Which columns of the table of specifications hold the limits? Name the low and the high one with "
        f"spec, as in lsl,usl or None,usl. Beside the names it has {listing(table.columns) or 'no column'}."
    )
