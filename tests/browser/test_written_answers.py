"""A student who does what a written answer's cell says gets their words into it, and loses no cell."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from spckit.course import editions, sheets
from spckit.course.paper import read_paper

# In command mode these keys would add, delete and convert cells.
TYPED = "a bad add may mix"
CELLS = """() => window.jupyterapp.shell.currentWidget.model.toJSON().cells.map((cell) => cell.source)"""
IS_EDITING = """() => document.activeElement.classList.contains("cm-content")"""


def test_typing_as_told_writes_the_answer(open_notebook, tmp_path):
    source = tmp_path / "source.ipynb"
    written = new_markdown_cell("Because of chance.", metadata={"tags": ["written"]})
    nbformat.write(new_notebook(cells=[written]), source)
    [in_lesson] = nbformat.reads(editions.edition(source, solutions=False).decode(), 4).cells
    [in_assignment] = sheets.make_sheets(read_paper(source), [], [[]])
    cells = [in_lesson, new_markdown_cell(in_assignment.handed_out), new_code_cell("1")]
    nbformat.write(new_notebook(cells=cells), tmp_path / "student.ipynb")
    page = open_notebook(tmp_path / "student.ipynb")

    page.locator(".jp-RawCell .cm-content").click()
    page.wait_for_function(IS_EDITING)
    page.keyboard.type(TYPED)
    page.locator(".jp-RenderedMarkdown em").click()
    page.locator(".jp-MarkdownCell.jp-mod-active").wait_for()
    page.keyboard.press("Enter")
    page.wait_for_function(IS_EDITING)
    page.keyboard.type(TYPED)

    lesson, assignment, code = page.evaluate(CELLS)
    assert TYPED in lesson.splitlines() and TYPED in assignment.splitlines() and code == "1"
