"""nbval runs each lesson with its solutions. Here notebooks go through `spckit grade`, as handed in."""

import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from spckit.course import editions, grading
from tests.cli.running import spckit
from tests.lessons.test_exercises import LESSONS
from tests.reports.reading import text


@pytest.mark.parametrize("source", LESSONS, ids=lambda file: file.stem)
def test_no_cell_of_a_student_needs_a_claim_or_a_solution(source):
    cells = nbformat.reads(editions.edition(source, solutions=False).decode(), 4).cells
    code = TransformerManager().transform_cell("\n".join(c.source for c in cells if c.cell_type == "code"))
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-"]
    done = subprocess.run(
        command, input=f"from IPython import get_ipython\n{code}".encode(), capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout.decode()


def test_unanswered_cells_do_not_crash_and_the_solutions_earn_full_marks(tmp_path):
    student, solved = (
        nbformat.reads(editions.edition(LESSONS[0], solutions=choice).decode(), 4) for choice in (False, True)
    )
    # One kernel serves both: the student's notebook to its end, and then the solved exercises under another name.
    first = next(n for n, cell in enumerate(solved.cells) if "Workbook(" in cell.source)
    again = [
        nbformat.v4.new_code_cell(c.source.replace("Your Name", "B"))
        for c in solved.cells[first:]
        if c.cell_type == "code"
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=student.cells + again), tmp_path / "both.ipynb")
    row = grading.grade(tmp_path / "both.ipynb", 600)
    assert (row["name"], row["note"]) == ("B", "") and row["marks"] == row["out of"] >= 4


def test_grading_survives_whatever_is_handed_in(tmp_path):
    start = "import spckit as spc\nwork = spc.course.Workbook('control-charts', name={!r})"
    right = "work.check(5, 'chance')"
    for file, cells in {
        "a.ipynb": [
            start.format("=cmd"),
            "1 / 0",
            f"print({right})\nx = 1",
            "work.check(1, 0)",
            "work.check(2, ...)",
        ],
        "late/b.ipynb": [
            start.format("B"),
            right,
            "import time\nwhile True: time.sleep(1)",
            "work.check(1, work.data.reference.mean())",
        ],
        "c.ipynb": [start.format("C"), right, "work.check(5, 'fault')", "import os; os._exit(1)"],
    }.items():
        (tmp_path / file).parent.mkdir(exist_ok=True)
        nbformat.write(
            nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))), tmp_path / file
        )
    (tmp_path / "d.ipynb").write_text("not a notebook")
    assert (
        spckit("grade", tmp_path, "--timeout", 20, "--jobs", 2, "-o", tmp_path / "marks.csv").returncode == 0
    )
    marks = pd.read_csv(tmp_path / "marks.csv", index_col="file", encoding="utf-8-sig")
    assert marks["marks"].to_dict() == {"a.ipynb": 1, "c.ipynb": 0, "d.ipynb": 0, "late/b.ipynb": 1}
    assert marks["name"].iloc[0] == "'=cmd"
    for note, words in zip(
        marks["note"],
        ["ZeroDivisionError in cell [2]", "kernel died in cell [4]", "not a Jupyter", "stopped after 20"],
        strict=True,
    ):
        assert words in note


def test_missing_and_repeated_names_are_flagged(tmp_path):
    rows = [
        dict(zip(grading.COLUMNS, (name, lesson, 1, 5, "1", ""), strict=True))
        for name, lesson in [("Ada L", "a"), ("ada  l", "a"), ("Ada L", "b"), ("Your Name", "a")]
    ]
    table = grading.as_table([tmp_path / f"{n}.ipynb" for n in range(4)], rows, tmp_path)
    assert table["note"].tolist() == [
        "same name as 1.ipynb",
        "same name as 0.ipynb",
        "",
        "no name was filled in",
    ]


def test_a_handout_has_the_code_and_the_questions_but_no_solutions(tmp_path):
    assert spckit("handout", "1", "-o", tmp_path / "h.pdf", "-o", tmp_path / "h.html").returncode == 0
    for suffix in ("pdf", "html"):
        seen = text(tmp_path / f"h.{suffix}")
        assert "ShewhartChart" in seen and "centre line of your chart" in seen and "Right." not in seen
        assert not [
            words for words in ("Not answered", "work.check", "Workbook(", "answer =") if words in seen
        ]


def test_lab_copies_either_edition_and_never_over_a_changed_file(tmp_path):
    lesson = tmp_path / LESSONS[0].name
    spckit("lab", tmp_path, "--no-launch")
    assert "answer = ..." in lesson.read_text(encoding="utf-8") and (tmp_path / editions.INDEX).exists()
    lesson.write_text("mine")
    assert (
        f"Kept your {lesson}" in spckit("lab", tmp_path, "--no-launch").stdout
        and lesson.read_text() == "mine"
    )
    spckit("lab", "--solutions", "--no-launch", cwd=tmp_path)
    assert "answer = ..." not in (tmp_path / "spckit-solutions" / lesson.name).read_text(encoding="utf-8")
