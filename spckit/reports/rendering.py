"""From a template and a study to the content of reports, on any machine that can see the data."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from spckit.base.errors import DataError, listing
from spckit.base.look import Look
from spckit.base.options import hints
from spckit.base.paths import asset
from spckit.charts.methods import METHODS
from spckit.io.temporary import temporary_folder
from spckit.reports import live, summary
from spckit.reports.export import render, warm_up
from spckit.reports.parameters import (
    Described,
    Parameter,
    given_by,
    notebook_study,
    own_parameters,
    parted,
    setting_defaults,
    setting_types,
)
from spckit.reports.parts.masthead import masthead
from spckit.reports.runner import declared_parameters, run_notebook
from spckit.study.description import Study


@dataclass(frozen=True)
class Template:
    """A report notebook. It carries its content, since a worker may not see the file.

    Attributes:
        declared: The parameters that it declares.
        own_values: What has been given for its own parameters, which are no part of a study.
    """

    name: str
    content: bytes
    declared: Mapping[str, Parameter]
    own_values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | os.PathLike[str] | None = None) -> Self:
        """A user's notebook, checked; or ours."""
        file = Path(path) if path else asset("reports", "report.ipynb")
        declared = declared_parameters(file)
        if not declared.keys() & {"study", "data"}:
            raise DataError(
                f"{file} needs a cell with the tag 'parameters' that sets data or study. "
                "`spckit template` writes a notebook to start from."
            )
        return cls(file.name, file.read_bytes(), declared)

    @property
    def _is_flat(self) -> bool:
        """Whether it takes settings one by one. Otherwise `study` holds them all, as in release 0.2."""
        return "study" not in self.declared or notebook_study.__name__.encode() in self.content

    def given(self, study: Described, changes: Mapping[str, Any]) -> tuple[Study, Self]:
        """A study with changes; and this template with the values among them that are for its own parameters.

        A setting that has a value in the template keeps it, unless it is given.
        """
        if self._is_flat:
            written = self._written()
            written_study = self.declared.get("study", Parameter()).default
            start = {**written, **given_by(study)} if study else {**given_by(written_study), **written}
            settings, own_values = parted({**start, **changes}, own_parameters(self.declared))
        else:
            values = {**given_by(study), **changes}
            # A name such as shift is free for the author's use, unless the chosen chart has that option.
            chart = METHODS.get(str(values.get("method", Study.method)), Study)
            taken = {"study", *hints(Study), *hints(chart)}
            own = {name: parameter for name, parameter in self.declared.items() if name not in taken}
            settings, own_values = parted(values, own)
        return Study.from_parameters(**settings), replace(self, own_values=own_values)

    def _written(self) -> dict[str, Any]:
        """The settings that the author has written into the parameters cell."""
        defaults = {name: self.declared[name].default for name in setting_types() if name in self.declared}
        return {name: value for name, value in defaults.items() if value is not None}

    def _parameters(self, study: dict[str, Any]) -> dict[str, Any]:
        """What to pass to the notebook, so that none of its defaults stands in place of the study's settings."""
        if not self._is_flat:
            also_declared = {name: value for name, value in study.items() if name in self.declared}
            return {"study": study, **also_declared, **self.own_values}
        defaults = setting_defaults()
        settings = {name: defaults.get(name) for name in self._written()} | study
        declared = {name: value for name, value in settings.items() if name in self.declared}
        if "study" in self.declared:
            return {"study": study, **declared, **self.own_values}
        if undeclared := [name for name in study if name not in declared]:
            raise DataError(
                f"{self.name} would ignore {listing(undeclared)}. Declare each in its parameters cell, and use it."
            )
        return {**declared, **self.own_values}

    def fill(
        self, study: dict[str, Any], suffixes: Sequence[str], *, title: str, timeout: int, cwd: Path
    ) -> tuple[list[bytes], dict[str, Any]]:
        """Run the notebook once, in `cwd` if this machine has it: the report in each format, and its summary."""
        html = ".html" in map(str.lower, suffixes)
        look = Look(**{name: study[name] for name in hints(Look) if name in study})
        head = masthead(look, cwd if cwd.is_dir() else Path())
        with temporary_folder() as folder:
            Path(folder, self.name).write_bytes(self.content)
            notebook = run_notebook(
                Path(folder, self.name),
                self._parameters(study),
                cwd=cwd if cwd.is_dir() else None,
                timeout=timeout,
                meanwhile=functools.partial(warm_up, *suffixes),
                last_cell=f"{summary.CELL}\n{live.CELL}" if html else summary.CELL,
            )
        printed = "".join(out.text for out in notebook.cells.pop().outputs if out.get("name") == "stdout")
        numbers, _, data = printed.strip().partition("\n")
        contents = [render(notebook, suffix, title=title, live=data, masthead=head) for suffix in suffixes]
        return contents, json.loads(numbers or "{}")
