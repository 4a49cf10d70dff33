"""`spckit lab`, `handout`, `grade` and `assignment`."""

import functools
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from spckit.base.errors import count
from spckit.base.jobs import run_jobs
from spckit.cli.app import app
from spckit.cli.output import as_csv
from spckit.course import editions, grading
from spckit.course.assignment import SECRET_FILE, write_assignment
from spckit.course.class_list import read_class_list
from spckit.course.handouts import write_handout
from spckit.io.files import is_standard_output, write_atomically

Solutions = Annotated[bool, typer.Option("--solutions", help="With the exercises solved.")]


@app.command()
def lab(
    folder: Annotated[
        Path | None, typer.Argument(help="By default spckit-lessons, or spckit-solutions.")
    ] = None,
    solutions: Solutions = False,
    launch: Annotated[bool, typer.Option(help="Open JupyterLab after copying.")] = True,
) -> None:
    """Copy the course to a folder, never over a changed file, and open its index in JupyterLab."""
    folder = folder or Path("spckit-solutions" if solutions else "spckit-lessons")
    copied, kept = editions.copy_course(folder, solutions=solutions, tell=typer.echo)
    typer.echo(f"Copied {count(len(copied), 'notebook')} to {folder}.")
    for file in kept:
        typer.echo(f"Kept your {file}. Rename or delete it to get a fresh copy.")
    if launch:
        raise typer.Exit(_jupyterlab(folder))


def _jupyterlab(folder: Path) -> int:
    """Run JupyterLab in the folder until it is shut down, and return its exit code."""
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", editions.INDEX], cwd=folder) as server:
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # JupyterLab has it too, and asks whether to stop
                continue


@app.command()
def handout(
    lesson: Annotated[str, typer.Argument(help="A lesson's label or name, a notebook file, or all.")],
    output: Annotated[list[Path] | None, typer.Option("-o", "--output", help="A .pdf or .html file.")] = None,
    solutions: Solutions = False,
    jobs: Annotated[int, typer.Option(help="How many lessons to run at once; -1 for one a core.")] = 1,
) -> None:
    """Run a lesson and write it as a chapter, or all of them as a book, in PDF or HTML."""
    for file in write_handout(lesson, output or [], solutions=solutions, jobs=jobs):
        typer.echo(f"Wrote {file}")


@app.command()
def grade(
    folder: Annotated[Path, typer.Argument(help="The submitted notebooks.")],
    output: Annotated[Path, typer.Option("-o", "--output", help="The table of marks.")] = Path("marks.csv"),
    timeout: Annotated[int, typer.Option(min=1, help="Seconds allowed for each notebook.")] = 300,
    jobs: Annotated[int, typer.Option(help="How many to run at once; -1 for one a core.")] = 1,
) -> None:
    """Run submitted notebooks and write their marks. This runs the students' code with your rights."""
    files = grading.submissions(folder)
    rows = dict(
        run_jobs(
            [functools.partial(grading.grade, file, timeout) for file in files], jobs=jobs, unit="notebook"
        )
    )
    table = grading.as_table(files, [rows[place] for place in range(len(files))], folder)
    write_atomically(output, as_csv(table).encode("utf-8-sig"))
    typer.echo(f"Wrote {output}: {count(len(files), 'notebook')}.", err=is_standard_output(output))


@app.command()
def assignment(
    lesson: Annotated[str, typer.Argument(help="A lesson's label or name, or a notebook file.")],
    course: Annotated[Path, typer.Option("-o", "--output", help="The folder of an nbgrader course.")] = Path(
        "course"
    ),
    name: Annotated[
        str | None, typer.Option(help="The assignment's name; by default the notebook's.")
    ] = None,
    secret: Annotated[
        str | None, typer.Option(help=f"Seeds the data; by default that in the course's {SECRET_FILE}.")
    ] = None,
    students: Annotated[
        Path | None,
        typer.Option(help="A class list, to give each student their own data: an id a line, or a CSV file."),
    ] = None,
) -> None:
    """Write a lesson or your own notebook as an nbgrader assignment, on data that only your secret gives."""
    source = Path(lesson) if Path(lesson).is_file() else editions.find(lesson)
    ids = read_class_list(students) if students else []
    written = write_assignment(source, course, name or source.stem, secret, ids)
    typer.echo("The model answers pass every test, a blank copy passes none, and no solution is handed out.")
    for caution in written.cautions:
        typer.echo(caution)
    whose = f", with data for {count(len(ids), 'student')}" if ids else ""
    typer.echo(f"Wrote {written.file}, for {written.points:g} points{whose}. In {course}, go on with:")
    typer.echo(f"  nbgrader generate_assignment {written.file.stem}")
