"""From `spckit assignment` to exported marks, through the real nbgrader."""

import json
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
from typer.testing import CliRunner

import spckit as spc
from spckit.base.seeds import seeded
from spckit.cli import course as commands
from spckit.course import assignment, editions, sheets, trial
from spckit.course.assigned import own_file
from spckit.course.exercise import plain_answer
from spckit.course.workbook import lesson_module, lesson_names
from tests.warm.starting import warm

PICTURE = {"image/png": "iVBORw0KGgo="}
SECRET = "# begin secret \nlevel = 500\ndata = {'x': rng.normal(level, 1, 50)}\n#End secret"
OWN = [
    "import numpy as np",
    SECRET,
    new_markdown_cell("The centre of ![it](attachment:a%20b.png)?", attachments={"a b.png": PICTURE}),
    # Every student's mean is within the tolerance of every other's.
    "# points: 3\n# begin solution \n# points: 50 readings\nanswer = data['x'].mean()\n# end solution",
    "# tolerance: 2%\ndef spread(x):\n    ### BEGIN SOLUTION\n    return x.std(ddof=1)\n    ### END SOLUTION\n"
    "answer = {'spread': spread(data['x']), 'above': np.flatnonzero(data['x'] > 600), 'arl': np.inf}",
    new_markdown_cell(
        "<!-- points: 4 -->\nThe model answer of the lecturer. ![](attachment:model.png)",
        metadata={"tags": ["written"]},
        attachments={"model.png": PICTURE},
    ),
]


def save(file, cells):
    nbformat.write(new_notebook(cells=[new_code_cell(c) if isinstance(c, str) else c for c in cells]), file)
    return file


def nbgrader(course, *words):
    folders = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"], str(course.parent / "jupyter"))
    # nbgrader runs alembic as a command, so it needs the environment activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    kernel = warm([sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])
    spec = course.parent / "jupyter/kernels/python3"
    spec.mkdir(parents=True, exist_ok=True)
    (spec / "kernel.json").write_text(json.dumps({"argv": kernel, "display_name": "3", "language": "python"}))
    done = subprocess.run(
        warm([sys.executable, "-m", "nbgrader", *words]),
        cwd=course,
        env=os.environ | folders | {"PATH": path, "JUPYTER_PATH": str(course.parent / "jupyter")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def answer_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.metadata.nbgrader.solution]


def model_answers(course, name):
    return [cell.source for cell in answer_cells(nbformat.read(course / f"source/{name}/{name}.ipynb", 4))]


def hand_in(course, name, student, answers, *, typed_id=""):
    folder = shutil.copytree(course / "release" / name, course / "submitted" / student / name)
    notebook = nbformat.read(folder / f"{name}.ipynb", 4)
    for cell, code in zip(answer_cells(notebook), answers, strict=False):
        cell.source = code
    for cell in notebook.cells:
        cell.source = cell.source.replace('student_id = ""', f"student_id = {typed_id!r}")
    nbformat.write(notebook, folder / f"{name}.ipynb")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """Released: a notebook of one's own, without a class list and with one, and a lesson with one."""
    folder = tmp_path_factory.mktemp("lecturer")
    course = folder / "course"
    own = save(folder / "own.ipynb", OWN)
    (folder / "class.csv").write_text("last_name,id\nByron,ada\nB,bob\nBond,007\n")
    assignment.write_assignment(own, course, "shared", None)
    words = ["assignment", own, "-o", course, "--students", folder / "class.csv"]
    said = CliRunner().invoke(commands.app, list(map(str, words)))
    assert "for 8 points, with data for 3 students" in said.stdout, said.exception
    assert "In exercise 1, 3 of 3 students" in said.stdout
    lesson = assignment.write_assignment(editions.find("run-lengths"), course, "first", None, ["ada", "bob"])
    assert "Exercise 6 has the same answer for everyone, so it can be copied." in lesson.cautions
    nbgrader(course, "generate_assignment", "*")
    return course


def test_students_get_the_questions_and_their_pictures_and_nothing_else(course):
    released = "".join(file.read_text(encoding="utf-8") for file in course.glob("release/*/*.ipynb"))
    secret = (course / assignment.SECRET_FILE).read_text().strip()
    hidden = [secret, "level = 500", "require", "SOLUTION", "ddof=1", "['x'].mean()", "50 readings"]
    hidden += ["of the lecturer", "model.png", "Workbook", "work.check", "assert "]
    assert not [words for words in hidden if words in released]
    cells = nbformat.read(course / "release/own/own.ipynb", 4).cells
    assert [cell.attachments for cell in cells if "attachments" in cell] == [{"a b.png": PICTURE}]
    # The proof's idea of the students' copy is nbgrader's.
    for source, cell in zip(nbformat.read(course / "source/own/own.ipynb", 4).cells, cells, strict=True):
        role = "code" if cell.cell_type == "code" else "text"
        assert sheets.Sheet(role, source.source).handed_out == cell.source


def test_own_work_earns_its_marks_and_a_copy_earns_none(course):
    x = spc.course.given(course / "release/shared/data.zip").x
    nearly = f"answer = {{'Spread': {1.01 * x.std(ddof=1)}, 'above': [], 'arl': float('inf')}}"
    hand_in(course, "shared", "ada", ["answer = 99", nearly])
    adas = spc.course.given(own_file(str(course / "release/own/data"), "ada")).x
    hand_in(course, "own", "007", model_answers(course, "own"))
    hand_in(course, "own", "bob", [f"answer = {adas.mean()}"], typed_id="bob")
    hand_in(course, "first", "bob", model_answers(course, "first"), typed_id="Bob")
    nbgrader(course, "autograde", "*")
    nbgrader(course, "export")
    marks = pd.read_csv(course / "grades.csv", dtype={"student_id": str})
    marks = marks.set_index(["assignment", "student_id"])
    assert marks.loc["own", "score"][["007", "bob"]].tolist() == [4, 0]
    assert marks.loc[("own", "007"), "max_score"] == 8
    assert marks.loc[("shared", "ada"), "score"] == 1
    assert marks.loc[("first", "bob"), "score"] == len(model_answers(course, "first")) >= 4


def test_the_secret_the_name_and_the_id_alone_decide_the_data(course):
    secret = (course / assignment.SECRET_FILE).read_text().strip()
    bobs = own_file(str(course / "source/own/data"), "bob")
    for file, words in {course / "source/shared/data.zip": ["shared"], bobs: ["own", "bob"]}.items():
        rng = np.random.default_rng(seeded(secret, *words).integers(2**63, size=4).tolist())
        assert (spc.course.given(file).x == rng.normal(500, 1, 50)).all()
    with pytest.raises(spc.DataError, match="exists already"):
        assignment.write_assignment(course.parent / "own.ipynb", course, "own", secret)
    with pytest.raises(spc.DataError, match="'eve' is not on the class list"):
        own_file(str(course / "source/own/data"), "eve")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["import random\n# begin solution\nanswer = random.sample(range(999), 9)\n# end solution"],
            "own test",
        ),
        (
            ["answer = []\n# begin solution\nanswer += [x for x in (1, 2) if x > 3]\n# end solution"],
            "left blank",
        ),
        ([SECRET, "# begin solution\nanswer = level\n# end solution"], "Cell 2 .* failed. NameError"),
        (["# begin solution\nanswer = 6 * 7\n# end solution", "# answer = 6*7"], "Cell 2 .* shows students"),
    ],
)
def test_what_fails_its_proof_is_not_written(cells, message, tmp_path):
    with pytest.raises(spc.DataError, match=message):
        assignment.write_assignment(save(tmp_path / "a.ipynb", cells), tmp_path / "course", "a", "secret")
    assert not (tmp_path / "course").exists()


@pytest.mark.parametrize("lesson", lesson_names())
def test_each_lessons_answers_hold_on_its_data_as_handed_out(lesson, tmp_path):
    module = lesson_module(lesson)
    data = module.data(np.random.default_rng(0))
    trial.keep(data, tmp_path / "data.zip")
    loaded = spc.course.given(tmp_path / "data.zip")
    for exercise in module.EXERCISES:
        expected = eval(sheets.as_literal(plain_answer(exercise.answer(data))))
        spc.course.require(exercise.answer(loaded), expected, exercise.tolerance)
        with pytest.raises(AssertionError):
            spc.course.require("no idea", expected)
