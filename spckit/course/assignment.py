"""A lesson, or a lecturer's notebook, as the source of an nbgrader assignment.

The notebook is run on data that the secret seeds: once, or once for each student. The students get those data as
files, and the answers that the runs gave go into hidden tests. The secret and the seeded code reach neither.
"""

import contextlib
import re
import secrets
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spckit.base.errors import DataError
from spckit.base.seeds import seeded
from spckit.course import proof
from spckit.course.assigned import student_key
from spckit.course.paper import WORKBOOK, Item, read_paper
from spckit.course.sheets import as_cell, code_of, data_files, data_names, make_sheets
from spckit.course.trial import Step, try_out
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder

SECRET_FILE = "spckit-secret.txt"
_KERNEL = {"name": "python3", "language": "python", "display_name": "Python 3"}


class Written(NamedTuple):
    """An assignment's notebook, its points, and what the lecturer should know of it."""

    file: Path
    points: float
    cautions: list[str]


def course_secret(course: Path) -> str:
    """The course's secret, made on first use. nbgrader hands out only what lies under `source`."""
    if not (file := course / SECRET_FILE).exists():
        write_atomically(file, f"{secrets.token_hex(16)}\n".encode())
        with contextlib.suppress(OSError):  # some shared folders refuse it
            file.chmod(0o600)
    if not (secret := file.read_text(encoding="utf-8").strip()):
        raise DataError(f"{file} is empty. Write a secret in it, or remove it to have one made.")
    return secret


def write_assignment(
    source: Path, course: Path, name: str, secret: str | None, students: Sequence[str] = ()
) -> Written:
    """Write the assignment into an nbgrader course's folder, once it is proved to mark rightly."""
    import nbformat

    if not re.fullmatch(r"\w[\w.-]*", name):
        raise DataError(
            f"An assignment's name has only letters, digits and hyphens, unlike {name!r}. Give --name."
        )
    target = course / "source" / name / f"{name}.ipynb"
    if target.exists():
        raise DataError(f"{target} exists already, and students may have its data. Give another --name.")
    paper = read_paper(source)
    if students and not any(item.has_data for item in paper):
        raise DataError(
            f"{source.name} would give every student the same data. Make them from rng, "
            "between '# begin secret' and '# end secret'."
        )
    data, answers = _solve(source.name, paper, [secret or course_secret(course), name], students)
    sheets = make_sheets(paper, students, answers)
    proof.prove_nothing_leaks(paper, sheets)
    with temporary_folder() as folder:
        _write_data(data, folder)
        proof.prove_marks(source.name, sheets, students, folder)
    notebook = nbformat.v4.new_notebook(
        cells=[as_cell(sheet, place) for place, sheet in enumerate(sheets)],
        metadata={"kernelspec": _KERNEL, "language_info": {"name": "python"}},
    )
    _write_data(data, target.parent)
    write_atomically(target, nbformat.writes(notebook).encode())
    return Written(target, sum(item.points for item in paper), proof.shared_answers(paper, answers))


def _write_data(data: dict[str, bytes], folder: Path) -> None:
    for file, content in data.items():
        write_atomically(folder / file, content)


def _solve(
    name: str, paper: list[Item], seed_words: list[str], students: Sequence[str]
) -> tuple[dict[str, bytes], list[list[Any]]]:
    """Run the solutions on secret data, as students will load them. Gives the data files, and each run's answers."""
    code = [item for item in paper if item.kind in ("code", "exercise")]
    first_own = next((place for place, item in enumerate(code) if item.is_personal), len(code))
    opening = [Step(code_of(item, iter(())), f"{item.where} failed.") for item in code[:first_own]]
    runs = []
    files = []
    for student in students or [""]:
        seed = seeded(*seed_words, student).integers(2**63, size=4).tolist()
        steps, own_files = _solving_steps(code[first_own:], seed, student)
        runs.append(steps)
        files += own_files
    with temporary_folder() as folder:
        answers = try_out(name, opening, runs, folder)
        return {file: (folder / file).read_bytes() for file in files}, answers


def _solving_steps(code: list[Item], seed: list[int], student: str) -> tuple[list[Step], list[str]]:
    """The steps that make one student's data and answers, and the files that they write."""
    steps = [
        Step("from spckit.course import trial as _trial, workbook as _workbook"),
        Step(f"_rng = __import__('numpy').random.default_rng({seed})"),
    ]
    if student:
        steps.append(Step(f"student_id = {student!r}"))
    names = data_names()
    loaded = data_files(by_student=bool(student))
    files = []
    for item in code:
        failure = f"{item.where} failed for {student}." if student else f"{item.where} failed."
        for recipe in _recipes(item):
            file = f"{next(names)}/{student_key(student)}.zip" if student else f"{next(names)}.zip"
            files.append(file)
            steps.append(Step(f"_trial.keep_secret({recipe!r}, globals(), _rng, {file!r})", failure))
        steps.append(Step(code_of(item, loaded), failure, sets_answer=item.kind == "exercise"))
    return steps, files


def _recipes(item: Item) -> list[str]:
    """The code that sets `data`, for each secret and each workbook of a cell."""
    recipes = []
    for part in item.parts:
        if part.kind == "secret":
            recipes.append(textwrap.dedent(part.text))
        elif part.kind == "open":
            lessons = (workbook[2] for workbook in WORKBOOK.finditer(part.text))
            recipes += [f"data = _workbook.lesson_module({lesson!r}).data(rng)" for lesson in lessons]
    return recipes
