"""The public `Study`: made from parameters or a file, then fitted, run or written out."""

import os
import tomllib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from spckit import datasets
from spckit.base.errors import DataError
from spckit.core.chart import Chart
from spckit.core.result import Result
from spckit.io.database_url import is_url, relocated
from spckit.io.record import Notes
from spckit.study.phases.periods import pinned
from spckit.study.settings import FILE_SETTINGS, Settings
from spckit.study.shaping.source import Source
from spckit.study.writing import as_python, as_toml


def _text_of(file: Path) -> str:
    """A file's text, in whichever encoding its editor chose."""
    from spckit.io.content import as_utf8

    notes = Notes()
    try:
        text = as_utf8(file.read_bytes(), None, notes).decode()
    except DataError:
        raise ValueError("it is not text.") from None
    if notes.doubts:
        warnings.warn(
            f"{file.name} is not UTF-8 and was read as {notes.facts['encoding']}. "
            "If names come out wrong, save it as UTF-8.",
            stacklevel=3,
        )
    return text.replace("\r\n", "\n")


def read_study_file(file: Path) -> dict[str, Any]:
    """The values in a study file, not yet checked. The files that it names are looked for beside it."""
    try:
        parameters = tomllib.loads(_text_of(file))
    except OSError as error:
        raise DataError(f"Cannot read the study file {file}: {error.strerror}.") from error
    except ValueError as error:
        raise DataError(f"The study file {file} is not valid TOML: {error}") from error
    for key in FILE_SETTINGS:
        name = parameters.get(key)
        if is_url(name):
            parameters[key] = relocated(str(name), lambda database: str(file.parent / database))
        elif isinstance(name, str):
            beside = file.parent / Path(name).expanduser()
            parameters[key] = name if name in datasets.names() and not beside.exists() else str(beside)
    return parameters


@dataclass(frozen=True, kw_only=True)
class Study(Settings):
    """Everything needed to repeat an analysis. Flags, study files and `report` all use these names.

    The arguments are the settings, by keyword. Each has its help where it is declared, which the reference
    and `spckit report --help` show. Only `data` is required, and `options` holds those of the chart.

    >>> study = Study.from_parameters(
    ...     data="i94_traffic_hourly", variables="vehicles", phase1_end="2017", weekdays="mon-fri", alpha=0.01
    ... )
    >>> len(study.run().result)
    195
    """

    @classmethod
    def from_parameters(cls, **parameters: Any) -> Self:
        """A study from its settings and its chart's options, all side by side.

        Args:
            **parameters: Settings and options by name. `data` is required.

        Returns:
            The study, with its settings checked.
        """
        given = {name.replace("-", "_"): value for name, value in parameters.items()}
        own = {name: given.pop(name) for name in cls.own_names() if name in given}
        study = cls(**{"data": "", **own}, options={**given.pop("options", {}), **given})
        if not study.data:
            raise DataError("No data are named. Give a data file, or a study file that has the key data.")
        return study

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **changes: Any) -> Self:
        """A study from a TOML file, with `changes`. Its data files are looked for beside it.

        Args:
            path: The study file.
            **changes: Settings and options that take the place of the file's.

        Returns:
            The study, with its settings checked.
        """
        return cls.from_parameters(**{**read_study_file(Path(path)), **changes})

    def to_toml(self) -> str:
        """The text of a study file, for `from_file`.

        Returns:
            TOML, with the settings that differ from the defaults.
        """
        return as_toml(self)

    def to_python(self) -> str:
        """A script that gives the same `chart` and `result`. The data are read in order to write it.

        Returns:
            The script's text.
        """
        return as_python(self)

    def fit(self) -> Chart:
        """The chart fitted to Phase I, by default all the data. Saved, it remembers how they were read.

        With `stages`, it is the last stage's chart.

        Returns:
            The fitted chart.
        """
        from spckit.service.running import for_service

        if self.saved_chart:
            raise DataError("A saved chart is fitted already. Leave saved_chart out to fit a new one.")
        if self.relearn and self.align:
            raise DataError("A saved chart cannot relearn aligned batches. Fit it again after a change.")
        study = pinned(self)
        source = Source.of_reference(study)
        for warning in source.warnings:
            warnings.warn(warning, stacklevel=2)
        return for_service(study, source)

    def run(self) -> "Outcome":
        """Read the data, fit the chart on Phase I and monitor Phase II.

        With nothing to monitor, the result is that of Phase I. With `stages`, it has every stage.

        Returns:
            The fitted chart, the monitored observations and their result.
        """
        from spckit.service.running import run

        study = pinned(self)
        return Outcome(study, *run(study))


@dataclass(frozen=True)
class Outcome:
    """A study with its fitted `chart`, the monitored observations `new`, and their `result`.

    With `stages`, or with nothing to monitor, `new` and `result` include Phase I. The chart is then that of
    the last stage that could be fitted.
    """

    study: Study
    chart: Chart
    new: Any
    result: Result
    sources: list[Source]
