"""From `spckit assignment` to exported marks, through the real nbgrader."""

import os
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import spckit as spc
from spckit.course import assignment
from spckit.course.workbook import lesson_module, lesson_names
from tests.cli.running import spckit
from tests.warm.starting import warm

OWN = [
    new_code_cell("# begin secret\nshift = 3\ndata = {'x': rng.normal(shift, 1, 50)}\n# end secret"),
    new_code_cell("# points: 3\n# begin solution\nanswer = data['x'].mean()\n# end solution"),
    new_code_cell("# begin solution\nanswer = {int(data['x'].argmax())}\n# end solution"),
    new_markdown_cell(
        "<!-- points: 4 -->\nThe model answer of the lecturer.", metadata={"tags": ["written"]}
    ),
]


def nbgrader(course, *words):
    folders = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"], str(course.parent / "jupyter"))
    # nbgrader runs alembic as a command, so it needs the environment activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        warm([sys.executable, "-m", "nbgrader", *words]),
        cwd=course,
        env=os.environ | folders | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def hand_in(course, name, student, answers):
    shutil.copytree(course / "release" / name, folder := course / "submitted" / student / name)
    notebook = nbformat.read(folder / f"{name}.ipynb", 4)
    open_cells = [c for c in notebook.cells if c.cell_type == "code" and c.metadata.nbgrader.solution]
    for cell, code in zip(open_cells, answers, strict=False):
        cell.source = code
    nbformat.write(notebook, folder / f"{name}.ipynb")


def test_a_lesson_and_a_notebook_of_ones_own_from_release_to_marks(tmp_path):
    course = tmp_path / "course"
    nbformat.write(new_notebook(cells=OWN), tmp_path / "own.ipynb")
    assert "for 8 points" in spckit("assignment", tmp_path / "own.ipynb", "-o", course).stdout
    assert spckit("assignment", "1", "-o", course, "--name", "first").returncode == 0
    assert "exists already" in spckit("assignment", "1", "-o", course, "--name", "first").stderr
    nbgrader(course, "generate_assignment", "*")

    released = "".join(file.read_text(encoding="utf-8") for file in course.glob("release/*/*.ipynb"))
    secret = (course / assignment.SECRET_FILE).read_text().strip()
    for hidden in (
        secret,
        "shift = 3",
        "require(",
        "SOLUTION",
        "model answer of the lecturer",
        "Workbook",
        "work.check",
        "assert ",
    ):
        assert hidden not in released

    x = spc.course.given(course / "release/own/data.zip").x
    hand_in(course, "own", "right", [f"answer = {x.mean():.4f}", "answer = data['x'].argmax()"])
    hand_in(course, "own", "half", ["answer = 99", f"answer = [{x.argmax()}]"])
    hand_in(course, "own", "blank", [])
    cells = nbformat.read(course / "source/first/first.ipynb", 4).cells
    solutions = [
        cell.source for cell in cells if cell.cell_type == "code" and cell.metadata.nbgrader.solution
    ]
    hand_in(course, "first", "right", solutions)
    nbgrader(course, "autograde", "*")
    nbgrader(course, "export")
    marks = pd.read_csv(course / "grades.csv").set_index(["assignment", "student_id"])
    assert marks.loc["own", "score"].to_dict() == {"blank": 0, "half": 1, "right": 4}
    assert marks.loc[("own", "right"), "max_score"] == 8
    assert marks.loc[("first", "right"), "score"] == len(solutions) >= 4


def test_the_secret_alone_decides_the_data(tmp_path, cold_start):
    nbformat.write(new_notebook(cells=OWN), own := tmp_path / "own.ipynb")
    first, same, other = (
        spc.course.given(
            assignment.write_assignment(own, tmp_path / str(n), "own", secret)[0].with_name("data.zip")
        ).x
        for n, secret in enumerate("aab")
    )
    assert (first == same).all() and (first != other).all()


@pytest.mark.parametrize("lesson", lesson_names())
def test_each_lessons_answers_hold_on_its_data_as_handed_out(lesson, tmp_path):
    module = lesson_module(lesson)
    assignment.keep(data := module.data(np.random.default_rng(0)), tmp_path / "data.zip")
    loaded = spc.course.given(tmp_path / "data.zip")
    for exercise in module.EXERCISES:
        expected = eval(assignment.as_literal(exercise.answer(data)))
        spc.course.require(exercise.answer(loaded), expected, exercise.tolerance)
        with pytest.raises(AssertionError):
            spc.course.require("no idea", expected)
