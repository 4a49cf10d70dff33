"""A lesson, or a lecturer's notebook, as the source of an nbgrader assignment.

The notebook is run once on data that the secret seeds. The students get those data as a file, and the answers
that the run gave go into hidden tests. The secret and the seeded code reach neither.
"""

import contextlib
import json
import re
import secrets
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.seeds import seeded
from spckit.course.editions import SOLUTION, tags
from spckit.course.workbook import lesson_module
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder
from spckit.reports.runner import read_notebook, run_notebook
from spckit.storage.archive import pack, unpack

SECRET_FILE = "spckit-secret.txt"
DATA_FILE = "data.zip"
_SECRET = re.compile(r"^# begin secret\n(.*?)^# end secret$", re.DOTALL | re.MULTILINE)
_WORKBOOK = re.compile(r"""^(\w+) = [\w.]*Workbook\(\s*["']([\w-]+)["'].*\)$""", re.MULTILINE)
_CHECK = re.compile(r"^\w+\.check\((\d+), answer\)\n?", re.MULTILINE)
_SETTING = r"(?:#|<!--) *{}: *([\d.]+(?:e-?\d+)?) *(?:-->)?\n?"
_OWN = "from spckit.course import assignment as _assignment"
_HOW = (
    "Write each answer in place of `raise NotImplementedError()`, so that the cell sets `answer`. The data are in "
    f"`{DATA_FILE}`, beside this notebook. The tests are hidden, so nothing here says whether an answer is right."
)


def course_secret(course: Path) -> str:
    """The course's secret, made on first use. nbgrader hands out only what lies under `source`."""
    if not (file := course / SECRET_FILE).exists():
        write_atomically(file, f"{secrets.token_hex(16)}\n".encode())
        with contextlib.suppress(OSError):  # some shared folders refuse it
            file.chmod(0o600)
    if not (secret := file.read_text(encoding="utf-8").strip()):
        raise DataError(f"{file} is empty. Write a secret in it, or remove it to have one made.")
    return secret


def write_assignment(source: Path, course: Path, name: str, secret: str | None) -> tuple[Path, float]:
    """Write the assignment into an nbgrader course's folder. Returns its notebook, and its points."""
    import nbformat

    if not re.fullmatch(r"\w[\w.-]*", name):
        raise DataError(
            f"An assignment's name has only letters, digits and hyphens, unlike {name!r}. Give --name."
        )
    target = course / "source" / name / f"{name}.ipynb"
    if target.exists():
        raise DataError(f"{target} exists already, and students may have its data. Give another --name.")
    notebook = read_notebook(source)
    cells = [cell for cell in notebook.cells if "claim" not in tags(cell)]
    if not any(SOLUTION.search(cell.source) or "written" in tags(cell) for cell in cells):
        raise DataError(
            f"{source.name} has no exercise. Put each solution between '# begin solution' and '# end solution'."
        )
    seed = seeded(secret or course_secret(course), name).integers(2**63, size=4).tolist()
    data, answers = _solved(source, cells, seed)
    notebook.cells = _for_nbgrader(cells, answers)
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"], "language_info": {"name": "python"}}
    notebook.nbformat_minor = 5
    if data:
        write_atomically(target.with_name(DATA_FILE), data)
    write_atomically(target, nbformat.writes(notebook).encode())
    return target, sum(cell.metadata.get("nbgrader", {}).get("points", 0) for cell in notebook.cells)


def _solved(source: Path, cells: list[Any], seed: list[int]) -> tuple[bytes, list[Any]]:
    """Run the solutions on the secret data, as the students will load them. Gives the data's file and the answers."""
    import nbformat
    from nbformat.v4 import new_code_cell, new_notebook

    with temporary_folder() as folder:
        data = folder / DATA_FILE
        answers = folder / "answers.zip"
        rng = f"__import__('numpy').random.default_rng({seed})"
        code = [f"{_OWN}\n_answers = []"]
        for text in (cell.source for cell in cells if cell.cell_type == "code"):
            if secret := _SECRET.search(text):
                # In a namespace of its own, so that no solution can lean on what students will not have.
                code.append(f"_own = globals() | {{'rng': {rng}}}\nexec({secret[1]!r}, _own)")
                code[-1] += f"\n_assignment.keep(_own.get('data'), {str(data)!r})"
            elif workbook := _WORKBOOK.search(text):
                code.append(
                    f"_assignment.keep(_assignment.lesson_module({workbook[2]!r}).data({rng}), {str(data)!r})"
                )
            if SOLUTION.search(text):
                text = f"answer = None\n{text}\n_answers.append(_assignment.as_literal(answer))"
            code.append(_loading(_CHECK.sub("", text), str(data)))
        code.append(f"_assignment.keep({{'answers': _answers}}, {str(answers)!r})")
        nbformat.write(new_notebook(cells=list(map(new_code_cell, code))), folder / source.name)
        run_notebook(folder / source.name, {}, cwd=folder)
        return data.read_bytes() if data.exists() else b"", unpack(answers, "data")["answers"]


def keep(data: Any, file: str) -> None:
    """In the kernel: write a dict, or a named tuple, for `given` to read."""
    if not isinstance(data := data._asdict() if hasattr(data, "_asdict") else data, dict):
        raise DataError("The lines between '# begin secret' and '# end secret' must set data to a dict.")
    write_atomically(Path(file), pack(data, "data"))


def as_literal(answer: Any) -> str:
    """In the kernel: an answer as Python that needs no imports."""
    if answer is None or answer is ...:
        raise DataError("A solution does not set answer. Each must, for its hidden test.")
    if isinstance(answer, set | frozenset):
        return f"set({sorted(map(str, answer))!r})"
    values = np.asarray(answer)
    if isinstance(answer, pd.Timestamp) or values.dtype.kind not in "iufb":
        return repr(str(answer)) if values.ndim == 0 else as_literal(set(answer))
    return (
        json.dumps(values.tolist())
        .replace("true", "True")
        .replace("false", "False")
        .replace("NaN", "float('nan')")
    )


def _loading(text: str, file: str) -> str:
    """A cell's code, with the data read from a file in place of being made."""
    text = _SECRET.sub(lambda _: f"from spckit.course import given\n\ndata = vars(given({file!r}))", text)
    return _WORKBOOK.sub(
        lambda found: (
            "from types import SimpleNamespace\n\nfrom spckit.course import given\n\n"
            f"{found[1]} = SimpleNamespace(data=given({file!r}))"
        ),
        text,
    )


def _for_nbgrader(cells: list[Any], answers: list[str]) -> list[Any]:
    from nbformat.v4 import new_code_cell, new_markdown_cell

    made: list[Any] = []
    exercises = []
    expected = iter(answers)
    for cell in cells:
        text = cell.source
        n = len(made)
        if workbook := _WORKBOOK.search(text):
            exercises = lesson_module(workbook[2]).EXERCISES
        if "workbook" in tags(cell):  # on the checks and hints, which an assignment has not
            continue
        if "written" in tags(cell):
            text, points = _setting(text, "points", 2)
            made.append(_marked(new_markdown_cell(text), f"written-{n}", solution=True, points=points))
        elif cell.cell_type != "code":
            made.append(_marked(new_markdown_cell(text), f"text-{n}"))
        elif not SOLUTION.search(text):
            made.append(_marked(new_code_cell(_loading(text, DATA_FILE)), f"code-{n}"))
        else:
            check = _CHECK.search(text)
            known = exercises[int(check[1]) - 1 :][:1] if check else []
            text, tolerance = _setting(text, "tolerance", known[0].tolerance if known else 0.005)
            text, points = _setting(_CHECK.sub("", text), "points", 1)
            # Without the first line, a question left open would inherit the last one's answer.
            text = SOLUTION.sub(r"answer = None\n### BEGIN SOLUTION\n\1### END SOLUTION\n", text).rstrip()
            hidden = f"from spckit.course import require\n\nrequire(answer, {next(expected)}, {tolerance})"
            test = f"# Points: {points:g}\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
            made.append(_marked(new_code_cell(text), f"answer-{n}", solution=True))
            made.append(_marked(new_code_cell(test), f"test-{n}", points=points))
    first = next(
        (n for n, cell in enumerate(made) if cell.metadata.nbgrader.grade_id.startswith("answer")), None
    )
    if first is not None:
        made.insert(max(first - 1, 0), _marked(new_markdown_cell(_HOW), "how-to-answer"))
    return made


def _setting(text: str, name: str, default: float) -> tuple[str, float]:
    """The text without a comment such as "# points: 2", and that comment's value."""
    found = re.search(_SETTING.format(name), text)
    return (text.replace(found[0], ""), float(found[1])) if found else (text, default)


def _marked(cell: Any, name: str, *, solution: bool = False, points: float | None = None) -> Any:
    marks = {"grade": points is not None, "solution": solution, "locked": not solution, "task": False}
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": name, **marks}
    cell.metadata["nbgrader"].update({} if points is None else {"points": points})
    return cell
