"""Marks from submitted notebooks. This runs the students' code."""

import contextlib
import json
import os
import re
import time
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.base.seeds import plain
from spckit.course.workbook import MARKS_FILE, NO_NAME
from spckit.io.temporary import temporary_folder
from spckit.reports.runner import read_notebook

COLUMNS = ["name", "lesson", "marks", "out of", "right", "note"]
_RECORD = {"name": str, "lesson": str, "right": list, "out of": int}


def grade(file: Path, seconds: int) -> dict[str, Any]:
    """One notebook's row of the table. A cell that fails or hangs costs only what depends on it."""
    record: dict[str, Any] = {}
    try:
        notebook = read_notebook(file)
    except DataError as error:
        note = str(error)
    else:  # trouble with this machine ends the run, and is not held against the student
        with temporary_folder() as folder:
            (folder / "work").mkdir()
            note = _run(notebook, folder / "work", folder / "marks", seconds)
            record = _last_record(folder / "marks")
    if not record:
        return dict(zip(COLUMNS, ("", "", 0, 0, "", note or "no check was run"), strict=True))
    right = record["right"]
    cells = (record["name"], record["lesson"], len(right), record["out of"], " ".join(map(str, right)), note)
    return dict(zip(COLUMNS, cells, strict=True))


def _last_record(marks: Path) -> dict[str, Any]:
    for line in reversed(marks.read_bytes().splitlines() if marks.exists() else []):
        with contextlib.suppress(ValueError, KeyError, TypeError):  # the kernel may have died in mid-line
            record = json.loads(line)
            return {key: kind(record[key]) for key, kind in _RECORD.items()}
    return {}


def _run(notebook: Any, folder: Path, marks: Path, seconds: int) -> str:
    """Run the notebook, and say what went wrong in it."""
    from nbclient import NotebookClient
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    from spckit.reports.kernel import OwnKernelManager

    code = {place: cell for place, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    deadline = time.monotonic() + seconds
    notes = []
    cell_name = "the start"
    client = NotebookClient(
        notebook,
        timeout_func=lambda _: max(1, round(deadline - time.monotonic())),
        allow_errors=True,
        shutdown_kernel="immediate",
        kernel_manager_class=OwnKernelManager,
        resources={"metadata": {"path": str(folder)}},
    )
    try:
        # `client.execute()` would catch Ctrl-C itself, which would then pass for this notebook's failure.
        with client.setup_kernel(env=os.environ | {MARKS_FILE: str(marks)}):
            # Jupyter numbers the code cells that are not empty, as they run.
            for number, place in enumerate((place for place in code if code[place].source.strip()), start=1):
                cell_name = _named(number, code[place].source)
                code[place].outputs = []
                client.execute_cell(code[place], place)
                errors = (output for output in code[place].outputs if output.output_type == "error")
                notes += [f"{error.ename} in {cell_name}" for error in errors]
    except CellTimeoutError:
        notes.insert(0, f"stopped after {seconds} s in {cell_name}")
    except (DeadKernelError, RuntimeError):
        notes.insert(0, f"the kernel died in {cell_name}")
    if len(notes) > 3:
        notes = [*notes[:3], f"and {len(notes) - 3} more errors"]
    return "; ".join(notes)


def _named(number: int, source: str) -> str:
    exercise = re.search(r"\.check\((\d+)", source)
    return f"cell [{number}], " + (
        f"exercise {exercise[1]}" if exercise else repr(source.strip().splitlines()[0][:40])
    )


def submissions(folder: Path) -> list[Path]:
    """The notebooks in a folder and below."""
    files = [file for file in sorted(folder.rglob("*.ipynb")) if ".ipynb_checkpoints" not in file.parts]
    if not files:
        raise DataError(f"There are no notebooks in {folder}.")
    return files


def as_table(files: list[Path], rows: list[dict[str, Any]], folder: Path) -> pd.DataFrame:
    """The marks, by file, with a note on each name that is missing or used twice."""
    names = pd.Index([file.relative_to(folder).as_posix() for file in files], name="file")
    table = pd.DataFrame(rows, names, COLUMNS)
    for (name, lesson), same in table.groupby([table["name"].map(plain), "lesson"]).groups.items():
        for file in same if lesson else ():
            if name in ("", plain(NO_NAME)):
                flag = "no name was filled in"
            else:
                flag = f"same name as {listing(same.drop(file), most=3)}" if len(same) > 1 else ""
            table.loc[file, "note"] = "; ".join(filter(None, [flag, table.loc[file, "note"]]))
    return table
