"""What a reader is told, and what it tells."""

import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import pandas as pd

from spckit.base.errors import DataError, count, listing
from spckit.base.names import plain_name

_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_table`. None leaves a matter to be detected."""

    sheet: str | int | None = None
    missing: Sequence[str | float] | str | float = ()
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    header: int | bool | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    as_text: Collection[str] = ()  # columns that stay text, whatever they look like
    # The columns that a saved chart's reference had as numbers and as times, which a short file may not show.
    as_numbers: Collection[str] = ()
    as_times: Collection[str] = ()
    time: str | None = None  # a study's column of times
    year: int | None = None
    transpose: bool = False
    # A study's columns of labels, in which 1.1 and 1.10 are two.
    id: str | None = None
    stream: str | None = None
    subgroup: str | int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in _MARKS:
            raise DataError(f"decimal must be point or comma, not {self.decimal!r}.")
        if self.year is not None and not 1000 <= self.year <= 9000:
            raise DataError(f"year must have four digits, not {self.year!r}.")
        object.__setattr__(self, "decimal", _MARKS[self.decimal])

    @functools.cached_property
    def words(self) -> set[str]:
        """All that is declared missing, as text in lower case."""
        listed = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return {str(item).strip().lower() for item in listed}

    @functools.cached_property
    def naming(self) -> set[str]:
        """The plain names of the columns of labels."""
        return {plain_name(name) for name in (self.id, self.stream, self.subgroup) if isinstance(name, str)}

    @functools.cached_property
    def codes(self) -> dict[str, float]:
        """Those of the words that are numbers."""
        return {
            w: float(w.replace(",", "."))
            for w in self.words
            if re.fullmatch(r"-?\d+([.,]\d+)?(e[-+]?\d+)?", w)
        }


@dataclass
class Notes:
    """What the steps of reading have found so far."""

    facts: dict[str, str] = field(default_factory=dict)
    blanked: dict[str, int] = field(default_factory=dict)
    doubts: list[tuple[str | None, str]] = field(default_factory=list)  # each with its column, if it has one
    codes: dict[float, dict[str, int]] = field(default_factory=dict)  # likely codes, counted by column
    settled: dict[str, bool | str] = field(default_factory=dict)  # options that the file itself decided
    ends_lines: bool | None = None  # for text, whether the last line has a line break

    def add_dates(self, column: str, spelling: str) -> None:
        """Note how a column's dates are written."""
        self.facts["dates"] = ", ".join(filter(None, [self.facts.get("dates"), f"{column} ({spelling})"]))

    def warnings(self, columns: Collection[str]) -> list[str]:
        """The warnings about the whole file and about these columns."""
        columns = set(columns)
        found = [text for name, text in self.doubts if name is None or name in columns]
        for code, counts in self.codes.items():
            if names := [name for name in counts if name in columns]:
                found.append(
                    f"{code:.10g} stands in {count(sum(counts[name] for name in names), 'cell')} of "
                    f"{listing(map(repr, names), most=4)}, far from the other values, and was taken as a "
                    f"reading. If it means a missing value, give the option missing={code:.10g}."
                )
        return found


@dataclass(frozen=True)
class Reading:
    """A table with how it was read: `facts` in words, and by column the cells `blanked` to missing values."""

    table: pd.DataFrame
    facts: dict[str, str]
    blanked: dict[str, int]
    warnings: list[str]
    notes: Notes = field(default_factory=Notes, repr=False)

    def warnings_about(self, columns: Collection[str]) -> list[str]:
        """The warnings, without those that concern only other columns."""
        return self.notes.warnings(columns)
