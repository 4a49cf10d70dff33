"""`spckit backtest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spckit.base.errors import DataError
from spckit.cli.app import Data, Pairs, StudyFile, app
from spckit.cli.flags import given, with_study_flags
from spckit.cli.help import StudyCommand
from spckit.io.files import write_atomically
from spckit.reports.report import as_study


@app.command(cls=StudyCommand)
@with_study_flags
def backtest(
    data: Data = None,
    output: Annotated[
        list[Path] | None,
        typer.Option("-o", "--output", help="A .html, .pdf or .ipynb report; may be repeated."),
    ] = None,
    study: StudyFile = None,
    parameter: Pairs = None,
    incidents: Annotated[
        Path | None, typer.Option(help="A table of what went wrong: start, end and perhaps label.")
    ] = None,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="The methods; by default all that suit the data.")
    ] = None,
    save_study: Annotated[Path | None, typer.Option(help="Write the recommended study to this file.")] = None,
    jobs: Annotated[int, typer.Option(help="How many methods to replay at once; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to use.")] = None,
    **flags: Any,
) -> None:
    """Replay the history with several methods, and recommend one."""
    from spckit.reports import backtest as backtesting
    from spckit.reports.parts.trial import study_file

    if save_study and save_study.suffix.lower() != ".toml":
        raise DataError(f"A study file's name must end in .toml; {save_study} does not.")
    chosen = as_study(study, given({**flags, "data": data}, parameter))
    trial = backtesting.backtest(chosen, incidents, methods, output=output, jobs=jobs, scheduler=scheduler)
    typer.echo(trial.summary())
    written = [backtesting.named_after(trial, file) for file in output or []]
    if save_study and trial.recommended:
        save_study = backtesting.named_after(trial, save_study)
        write_atomically(save_study, study_file(trial, save_study.parent).encode())
        written.append(save_study)
    for file in written:
        typer.echo(f"Wrote {file}")
    if not trial.replays:
        raise DataError("Every method failed.")
