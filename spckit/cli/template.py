"""`spckit template`."""

from pathlib import Path
from typing import Annotated

import typer

from spckit.base.errors import DataError
from spckit.cli.app import app
from spckit.io.files import write_atomically
from spckit.reports.rendering import Template


@app.command()
def template(file: Annotated[Path, typer.Argument(help="The notebook to write, as in my.ipynb.")]) -> None:
    """Write out the report notebook, as a start for your own. Never replaces a file."""
    if file.suffix.lower() != ".ipynb":
        raise DataError(f"A notebook's name must end in .ipynb; {file} does not.")
    if file.exists():
        raise DataError(f"{file} exists already. Choose another name, or delete it.")
    write_atomically(file, Template.read().content)
    typer.echo(f"Wrote {file}. Edit it in JupyterLab, then give it to spckit report as --template.")
