"""`spckit report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spckit.base.errors import DataError, count
from spckit.cli.app import Data, Pairs, StudyFile, app
from spckit.cli.exit_codes import ERROR, REACHED, FailOn, Threshold
from spckit.cli.flags import given, with_study_flags
from spckit.cli.help import StudyCommand
from spckit.core.findings import LEVELS
from spckit.reports.members import NO_NAME
from spckit.reports.parts.opening import STATUS
from spckit.reports.rendering import Template
from spckit.reports.report import fleet_folder, is_fleet, report_fleet, write_report


def _for_fleets(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Many reports")


def _exit_code(summaries: list[Any], fail_on: Threshold | None) -> int:
    """By the gravest of some reports. Without the flag, their results do not count."""
    if fail_on is None:
        return 0
    levels = {STATUS[level]: level for level in LEVELS}
    if any(summary.get("status") not in levels for summary in summaries):
        raise DataError(
            "--fail-on needs a template that makes exactly one result. This one has none, or several."
        )
    reached = any(fail_on.is_reached(summary["alarms"], levels[summary["status"]]) for summary in summaries)
    return REACHED if reached else 0


@app.command(cls=StudyCommand)
@with_study_flags
def report(
    data: Data = None,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "-o",
            "--output",
            help="A .html, .pdf or .ipynb file; may be repeated. For many reports, a folder. "
            "{start} and {end} stand for the period's dates.",
        ),
    ] = None,
    study: StudyFile = None,
    parameter: Pairs = None,
    timeout: Annotated[int, typer.Option(min=1, help="Seconds allowed for each step.")] = 600,
    template: Annotated[
        Path | None, typer.Option(help="Your own report notebook; see spckit template.")
    ] = None,
    fail_on: FailOn = None,
    each: Annotated[
        str | None,
        _for_fleets("A column, or several: one report for each value. Or variable: one for each column."),
    ] = None,
    specs: Annotated[
        Path | None, _for_fleets("A table of specifications: a name, a low and a high limit in each row.")
    ] = None,
    sets: Annotated[Path | None, _for_fleets("A table of settings: one report for each row.")] = None,
    format: Annotated[
        str | None, _for_fleets("html (the default), pdf, ipynb, or several: html,pdf.")
    ] = None,
    jobs: Annotated[int, _for_fleets("How many to make at once; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, _for_fleets("The address of a Dask scheduler to make them on.")] = None,
    **flags: Any,
) -> None:
    """Fit a chart on Phase I, monitor the rest if there is any, and write a report."""
    changes = given({**flags, "data": data}, parameter)
    if not is_fleet(each, specs, sets, format, jobs, scheduler):
        files = output or [Path("report.html")]
        chosen, notebook = Template.read(template).given(study, changes)
        files, summary = write_report(chosen, files, timeout, notebook)
        typer.echo("\n".join(f"Wrote {file}" for file in files))
        raise typer.Exit(_exit_code([summary], fail_on))
    folder = fleet_folder(output or [])
    options = {"timeout": timeout, "jobs": jobs, "scheduler": scheduler}
    fleet = report_fleet(study, changes, each, specs, sets, folder, format, template, **options)
    errors = fleet["error"].dropna()
    for name, message in errors.items():
        typer.echo(f"Error in {name or NO_NAME}: {message}", err=True)
    typer.echo(f"Wrote {count(len(fleet) - len(errors), 'report')} and {fleet.attrs['index']}")
    raise typer.Exit(ERROR if len(errors) else _exit_code(fleet.to_dict("records"), fail_on))
