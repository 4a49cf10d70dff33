"""`spckit demo`."""

from pathlib import Path
from typing import Annotated

import typer

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.cli.app import app
from spckit.reports.fleet import write_fleet
from spckit.study.description import Study

_FOLDER = Path("spckit-demo")


@app.command()
def demo(
    output: Annotated[Path, typer.Option("-o", "--output", help="The folder to write to.")] = _FOLDER,
) -> None:
    """Write a report on bundled real data for each family of methods, as HTML and PDF, and an index."""
    studies = {
        file.stem: Study.from_file(file) for file in sorted(asset("reports", "studies").glob("*.toml"))
    }
    written = write_fleet(studies, output, formats="html,pdf", title="spckit on real data", jobs=2)
    if len(errors := written["error"].dropna()):
        raise DataError(" ".join(f"{name}: {error}" for name, error in errors.items()))
    for name, report in written.iterrows():
        typer.echo(f"{name}: {report['verdict']}")
    typer.echo(f"Open {output / 'index.html'}")
