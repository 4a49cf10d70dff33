"""`spckit inspect`."""

import os
import shlex
import textwrap
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from spckit.base.errors import DataError, count
from spckit.cli.app import app
from spckit.cli.flags import given, with_flags
from spckit.io.database_url import is_url, shown
from spckit.io.files import write_atomically
from spckit.study.description import Study
from spckit.study.proposal.preview import best_reading, column_summary
from spckit.study.proposal.trial import Proposal, propose
from spckit.study.shaping.source import READER_SETTINGS
from spckit.study.writing import as_toml


def inspect(
    data: Annotated[str, typer.Argument(help="The data file, a bundled data set, or a database's URL.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write the proposed study to this new file.")
    ] = None,
    **flags: Any,
) -> None:
    """Say how a file is read and what its columns hold, and propose a study."""
    if output and os.path.lexists(output):
        raise DataError(f"{output} exists already. Choose another name, or remove it first.")
    reading, settings, assumed = best_reading(data, given(flags, None))
    rows, columns = reading.table.shape
    typer.echo(f"{_shown(data)}: {count(rows, 'row')}, {count(columns, 'column')}")
    for name, fact in reading.facts.items():
        typer.echo(f"  {name}: {fact}")
    for what, cells in reading.blanked.items():
        typer.echo(f"  read as missing: {what} ({count(cells, 'cell')})")
    typer.echo(f"\n{_aligned(column_summary(reading.table))}\n")
    for warning in (*assumed, *reading.warnings):
        typer.echo(f"Warning: {warning}\n")
    try:
        proposal = propose(reading.table, data, **settings)
    except DataError as error:
        if output:
            raise
        typer.echo(str(error))
        return
    text = as_toml(proposal.study, lambda name: _seen_from(output.parent, name) if output else name)
    typer.echo(f"Proposed study, tried on this file:\n\n{_reasons(proposal)}\n\n{text}")
    if output:
        write_atomically(output, text.encode())
    typer.echo(f"Wrote {output}. Run it with:" if output else "Save it with -o study.toml, and run it with:")
    typer.echo(f"  spckit report --study {shlex.quote(str(output or 'study.toml'))} -o report.pdf")


def _shown(data: str) -> str:
    return shown(data) if is_url(data) else data


def _reasons(proposal: Proposal) -> str:
    # Lists of names stay on one line, where a search finds them.
    lines = [*(textwrap.fill(reason, 100) for reason in proposal.reasons), *proposal.omissions()]
    if other := proposal.next_best:
        lines.append(f"Next best: {other.reading}, with\n  spckit report {_as_flags(other.study)}")
    return "\n".join(lines)


def _as_flags(study: Study) -> str:
    words = [_shown(study.data)]
    for name, value in {"method": study.method, **study.parameters(), "data": None}.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{'' if value else 'no-'}{flag}")
        elif value is not None:
            words.append(f"--{flag}=" + (",".join(value) if isinstance(value, list) else str(value)))
    return shlex.join(words)


def _aligned(table: pd.DataFrame) -> str:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _seen_from(folder: Path, name: str) -> str:
    """A study file's data are looked for beside it."""
    try:
        return name if Path(name).is_absolute() else os.path.relpath(Path(name).resolve(), folder.resolve())
    except ValueError:  # on another drive
        return str(Path(name).resolve())


app.command()(with_flags(inspect, lambda owner, name: owner is Study and name in (*READER_SETTINGS, "query")))
