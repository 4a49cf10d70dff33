"""The application that each command registers with, and the arguments they share."""

from pathlib import Path
from typing import Annotated

import typer

from spckit._version import __version__
from spckit.cli.console import Commands

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)

Data = Annotated[str | None, typer.Argument(help="The data file, a bundled data set, or a database's URL.")]
StudyFile = Annotated[Path | None, typer.Option(help="A study file (TOML). Flags change its settings.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Pairs = Annotated[list[str] | None, typer.Option("-p", "--parameter", help="Any setting, as name=value.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"spckit {__version__}")
        raise typer.Exit


@app.callback()
def _spckit(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Statistical process monitoring: control charts, lessons and reports."""
