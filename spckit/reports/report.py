"""From a study to report files."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder
from spckit.reports.fleet import write_fleet
from spckit.reports.members import NO_NAME, by_each, by_set, name_of
from spckit.reports.naming import named
from spckit.reports.parameters import given_by, own_parameters
from spckit.reports.rendering import Template
from spckit.reports.specifications import Key, Specifications
from spckit.study.description import Study
from spckit.study.phases.periods import now, pinned
from spckit.study.settings import IN_MEMORY

File = str | os.PathLike[str]


def report(
    data: File | pd.DataFrame | None = None,
    *,
    output: File | Sequence[File] | None = None,
    study: File | Study | None = None,
    timeout: int = 600,
    template: File | None = None,
    each: str | Sequence[str] | None = None,
    specs: File | pd.DataFrame | None = None,
    sets: File | pd.DataFrame | None = None,
    format: str | Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **parameters: Any,
) -> Any:
    """Write a report as HTML, PDF or an executed notebook.

    With `each`, `specs` or `sets`, write a fleet of reports and their index.
    One that fails gives a warning, and has its message in the column `error`.

    Args:
        data: A data file, the name of a bundled data set, or a DataFrame.
        output: A file ending in .html, .pdf or .ipynb, or several. One that exists is replaced only on success.
            {start} and {end} in a name stand for the monitored period's dates.
            For a fleet, a folder. By default report.html, or spckit-reports.
        study: A study file, or a Study. The other arguments change it.
        timeout: Seconds allowed for each step of the analysis.
        template: Your own report notebook; `spckit template` writes one to start from.
        each: A column, or several; each of their values gets a report. With "variable", each column does.
        specs: A table of specifications, or its file, with a row for each name and its low and high limit.
            Without `each`, the names are those of columns.
        sets: A table of settings, or its file; each row gets a report.
        format: A fleet's formats: "html" (the default), "pdf", "ipynb" or several.
        jobs: The number of reports made at once; -1 for one a core.
        scheduler: The address of a Dask scheduler, whose workers make the reports.
        parameters: The settings of a `Study`, the options of its chart, and the template's own parameters.

    Returns:
        The report's path, or a list for several outputs. For a fleet, a DataFrame with a row for each report.
    """
    single = output is None or isinstance(output, str | os.PathLike)
    outputs = [] if output is None else [output] if isinstance(output, str | os.PathLike) else output
    files = [Path(file) for file in outputs]
    with temporary_folder() as folder:
        if isinstance(data, pd.DataFrame):
            # The kernel is another process, so the table has to travel as a file.
            table = data.reset_index(drop=data.index.name is None and data.index.dtype.kind != "M")
            data = Path(folder, IN_MEMORY)
            mixed = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]).columns
            table.astype(dict.fromkeys(mixed, "string")).rename(columns=str).to_parquet(data)
        changes = parameters if data is None else {**parameters, "data": data}
        if is_fleet(each, specs, sets, format, jobs, scheduler):
            options = {"timeout": timeout, "jobs": jobs, "scheduler": scheduler}
            fleet = report_fleet(
                study, changes, each, specs, sets, fleet_folder(files), format, template, **options
            )
            if failed := [name or NO_NAME for name in fleet.index[fleet["error"].notna()]]:
                warnings.warn(f"No report for {listing(failed)}; see the column 'error'.", stacklevel=2)
            return fleet
        files = [Path("report.html")] if output is None else files
        chosen, notebook = Template.read(template).given(study, changes)
        files = write_report(chosen, files, timeout, notebook).files
    return files[0] if single else files


def is_fleet(
    each: object, specs: object, sets: object, format: object, jobs: int, scheduler: str | None
) -> bool:
    """Whether the arguments ask for many reports. Those that do not go together are refused."""
    if each is not None and sets is not None:
        raise DataError("Give each or sets, not both. A table of sets may have a column named group.")
    if specs is not None and sets is not None:
        raise DataError("Give specs or sets, not both. A table of sets may have a column named spec.")
    fleet = any(given is not None for given in (each, specs, sets))
    if not fleet and (format or scheduler or jobs != 1):
        raise DataError("format, jobs and scheduler need each or sets. One report's name gives its format.")
    return fleet


def fleet_folder(outputs: Sequence[Path]) -> Path:
    """The one folder that a fleet goes into."""
    if len(outputs) > 1:
        raise DataError("Several reports go into one folder. Give one output, and their kinds with format.")
    return outputs[0] if outputs else Path("spckit-reports")


def report_fleet(
    study: File | Study | None,
    changes: dict[str, Any],
    each: str | Sequence[str] | None,
    specs: File | pd.DataFrame | None,
    sets: File | pd.DataFrame | None,
    folder: Path,
    format: str | Sequence[str] | None,
    template: File | None,
    **options: Any,
) -> pd.DataFrame:
    """Write the reports for each set of parameters, or else for each member. `options` are `write_fleet`'s."""
    options["formats"] = format or "html"
    notebook = Template.read(template)
    if sets is not None:
        studies, templates = _for_sets(notebook, study, changes, sets)
        title = changes.get("title") or "Monitoring reports"
        return write_fleet(studies, folder, title=title, templates=templates, **options)
    whole, notebook = notebook.given(study, changes)
    whole = pinned(whole)
    limit_columns = None
    if specs is not None:
        # Here spec names columns of that table. Taking it off also refuses a method that has no specification.
        limit_columns = whole.parameters().get("spec")
        whole = as_study(whole, {"spec": None})
    members = by_each(whole, "variables" if each is None else each)
    remarks = [f"Columns with no report: {_in_full(members.left_out)}."] if members.left_out else []
    specifications = None
    if specs is not None:
        keys = list(members.studies)
        specifications = Specifications.read(specs, members.labels, keys, limit_columns)
        for mismatch in _mismatches(specifications, keys):
            warnings.warn(mismatch, stacklevel=3)
            remarks.append(mismatch)
    label = " · ".join(members.labels)
    studies = members.named(specifications)
    options["templates"] = dict.fromkeys(studies, notebook)
    return write_fleet(studies, folder, title=whole.heading, label=label, remarks=remarks, **options)


def _for_sets(
    template: Template, study: File | Study | None, changes: dict[str, Any], sets: File | pd.DataFrame
) -> tuple[dict[str, Study | DataError], dict[str, Template]]:
    """For each row of a table of settings, its study or what is wrong with it; and the template with its values."""
    studies: dict[str, Study | DataError] = {}
    templates = {}
    clock = now()
    for name, row in by_set(sets, own_parameters(template.declared)).items():
        try:
            chosen, templates[name] = template.given(study, {**changes, **row})
            chosen = pinned(chosen, clock)
            studies[name] = (
                chosen if "title" in row else as_study(chosen, {"title": f"{chosen.heading} · {name}"})
            )
        except DataError as error:
            studies[name] = error
    return studies, templates


def _mismatches(specifications: Specifications, keys: list[Key]) -> Iterator[str]:
    """Sentences on the members that have no specification, and the specifications that have no member."""
    if lacking := [key for key in keys if not specifications.stated_for(key)]:
        yield f"No specification for {_in_full(map(name_of, lacking))}."
    if unmatched := specifications.unmatched(keys):
        yield f"A specification but no report for {_in_full(map(name_of, unmatched))}."


def _in_full(names: Iterable[str]) -> str:
    words = [name or NO_NAME for name in names]
    return listing(words, most=len(words))


def as_study(study: File | Study | None, changes: dict[str, Any]) -> Study:
    """A study file or a Study with changes, or else the study that the changes describe."""
    return Study.from_parameters(**{**given_by(study), **changes})


def require_report_names(files: Sequence[Path]) -> None:
    """Refuse a name that gives no format, before any work is done."""
    for file in files:
        if file.suffix.lower() not in (".html", ".pdf", ".ipynb"):
            raise DataError(f"A report's name must end in .html, .pdf or .ipynb; {file} does not.")


class Written(NamedTuple):
    """A report's files, with the period in their names, and the summary of its result."""

    files: list[Path]
    summary: dict[str, Any]


def write_report(
    study: Study, files: Sequence[Path], timeout: int = 600, template: Template | None = None
) -> Written:
    """Run the report notebook once, and write it in the format of each file."""
    if not files:
        raise DataError("Name at least one output file.")
    require_report_names(files)
    study = pinned(study)
    study.files()
    suffixes = [file.suffix for file in files]
    contents, summary = (template or Template.read()).fill(
        study.parameters(), suffixes, title=study.heading, timeout=timeout, cwd=Path.cwd()
    )
    files = [named(file, study, summary.get("ends")) for file in files]
    for file, content in zip(files, contents, strict=True):
        write_atomically(file, content)
    return Written(files, summary)
