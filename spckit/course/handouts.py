"""Lessons on paper: one as a chapter, or the whole course as a book."""

from __future__ import annotations

import ast
import functools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from spckit._version import __version__
from spckit.base.errors import DataError
from spckit.base.jobs import run_jobs
from spckit.course import editions
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder
from spckit.reports.export import render
from spckit.reports.runner import read_notebook, run_notebook

if TYPE_CHECKING:
    from nbformat import NotebookNode

WHOLE_COURSE = "all"
# Code is matched too, so that what only looks like a link within it is passed over.
_LINK = re.compile(r"(`+).*?\1|\[(?P<text>[^\]]*)\]\((?P<file>[^):]+\.ipynb)(#[^)]*)?\)", re.DOTALL)
_WORKBOOK = re.compile(r"^work = [\w.]*Workbook\(.*name=(.*)\)$\n?", re.MULTILINE)
_CHECK = re.compile(r"^work\.check\(\w+, *(.*)\)$", re.MULTILINE)
# Python puts the kernel's temporary file before a warning, and the line of code after it.
_WARNING = re.compile(r"^.*\.py:\d+: (\w*Warning: .*)(\n  .*)?$", re.MULTILINE)
_PROGRESS = re.compile(r"\r[^\r\n]*\n?")
_PREFACE = """# About this book

Each chapter is a Jupyter notebook, which `spckit lab` opens. In a lesson's label, the letter is the part of the
course, and the digit its place in that part. Many pictures have sliders in the notebook, and are printed here as
they open. At *Predict, then try*, cover the box of answers until you have made your guess."""


@dataclass(frozen=True)
class Handout:
    """Cells that have been run and edited for paper. With a `cover`, the lines under its title, it is a book."""

    title: str
    cells: list[NotebookNode]
    cover: str = ""

    def content(self, suffix: str) -> bytes:
        """As a ".pdf" or ".html" file."""
        from nbformat import from_dict
        from nbformat.v4 import new_notebook

        cells = [from_dict({**cell, "id": f"c{place}"}) for place, cell in enumerate(self.cells)]
        return render(new_notebook(cells=cells), suffix, title=self.title, code=True, cover=self.cover)


def write_handout(lesson: str, files: Sequence[Path], *, solutions: bool, jobs: int = 1) -> list[Path]:
    """Write a lesson, a notebook file or "all" to each of `files`, or else to a PDF; returns the files."""
    if wrong := [file for file in files if file.suffix.lower() not in (".html", ".pdf")]:
        raise DataError(f"A handout's name must end in .html or .pdf; {wrong[0]} does not.")
    if lesson == WHOLE_COURSE and not Path(lesson).is_file():
        name = "spckit-course-solutions" if solutions else "spckit-course"
        handout = book(editions.sources()[editions.INDEX], solutions=solutions, jobs=jobs)
    else:
        source = Path(lesson) if Path(lesson).is_file() else editions.find(lesson)
        name = editions.output_stem(lesson)
        handout = chapter(source, solutions=solutions)
    files = list(files) or [Path(f"{name}.pdf")]
    for file in files:
        write_atomically(file, handout.content(file.suffix))
    return files


def book(index: Path, *, solutions: bool, jobs: int = 1) -> Handout:
    """The lessons in the order in which the index links to them.

    Each of its cells tagged "part" is a page before that part's first lesson. What else it says is the preface.
    """
    from nbformat.v4 import new_markdown_cell

    lessons = reading_order(index)
    tasks = [functools.partial(chapter, source, solutions=solutions) for source in lessons]
    chapters = dict(run_jobs(tasks, jobs=jobs, unit="lesson"))
    own_cells = read_notebook(index).cells
    parts = {_linked_lessons(cell, index)[0]: cell for cell in own_cells if "part" in editions.tags(cell)}
    opening, *rest = _edited(
        [cell for cell in own_cells if "part" not in editions.tags(cell)], index, solutions
    )
    heading, _, blurb = opening.source.partition("\n")
    cells = [new_markdown_cell(_PREFACE), *rest]
    new_page = new_markdown_cell(metadata={"tags": ["new-page"]})
    for place, lesson in enumerate(lessons):
        if lesson in parts:
            [part] = _edited([parts[lesson]], index, solutions)
            cells += [new_page, new_markdown_cell(f"# {part.source.lstrip('# ')}")]
        cells += [new_page, *chapters[place].cells]
    edition = f"{'Solution' if solutions else 'Student'} edition, for spckit {__version__}"
    return Handout(heading.lstrip("# "), cells, f"{' '.join(blurb.split())}\n{edition}".strip())


def reading_order(index: Path) -> list[Path]:
    """The lessons that the index links to, each where it is first named."""
    cells = read_notebook(index).cells
    return list(dict.fromkeys(file for cell in cells for file in _linked_lessons(cell, index)))


def _linked_lessons(cell: NotebookNode, index: Path) -> list[Path]:
    files = (index.parent / unquote(link["file"]) for link in _LINK.finditer(cell.source) if link["file"])
    return [file for file in files if _lesson_label(file)]


def chapter(source: Path, *, solutions: bool) -> Handout:
    """Run a notebook, and keep what makes sense on paper."""
    read_notebook(source)  # says clearly when it is not one
    notebook = json.loads(editions.edition(source, solutions=solutions))
    texts = ["".join(cell["source"]) for cell in notebook["cells"]]
    for cell, text in zip(notebook["cells"], texts, strict=True):
        if cell["cell_type"] == "code" and any(map(_WORKBOOK.search, texts)):
            cell.setdefault("metadata", {})["printed"] = _CHECK.sub("", text).strip("\n")
            cell["source"] = _CHECK.sub(rf"import {__name__}; {__name__}.show_answer(\1)", text)
    with temporary_folder() as folder:  # lessons write files of their own
        (folder / source.name).write_text(json.dumps(notebook), encoding="utf-8")
        cells = _edited(run_notebook(folder / source.name, {}, cwd=folder).cells, source, solutions)
    head = next((c for c in cells if c.cell_type == "markdown" and c.source.startswith("# ")), None)
    if head is None:
        return Handout(source.stem, cells)
    if label := _lesson_label(source):
        head.source = f"# Lesson {label}. {head.source[2:]}"
    return Handout(head.source.splitlines()[0][2:], cells)


def show_answer(answer: Any) -> None:
    """What a handout runs in place of a check.

    >>> show_answer(np.array([1 / 3, 12345.678]))
    Answer: [0.33333, 12346]
    """
    if answer is not ... and answer is not None:
        print("Answer:", _in_words(answer))


def _in_words(value: Any) -> str:
    if isinstance(value, set | frozenset):
        return ", ".join(sorted(map(_in_words, value))) or "none"
    if isinstance(value, list | tuple | pd.Index | pd.Series) or (
        isinstance(value, np.ndarray) and value.ndim
    ):
        return f"[{', '.join(map(_in_words, value))}]"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e5 <= abs(float(value)) < 1e15 else f"{value:.5g}"
    return str(value).removesuffix(" 00:00:00")


def _edited(cells: list[NotebookNode], source: Path, solutions: bool) -> list[NotebookNode]:
    from nbformat.v4 import new_markdown_cell

    unwanted = {"screen"} if solutions else {"screen", "written"}
    cells = [cell for cell in cells if not unwanted & set(editions.tags(cell))]
    kept = []
    for place, cell in enumerate(cells):
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(functools.partial(_reference, source.parent), cell.source)
            if "written" in editions.tags(cell):
                cell.source = f"<details><summary>Model answer</summary>\n\n{cell.source}\n\n</details>"
        elif cell.cell_type == "code":
            cell.source = cell.metadata.pop("printed", cell.source)
            for output in cell.outputs:
                if output.get("name") == "stderr":
                    output.text = _WARNING.sub(r"\1", _PROGRESS.sub("", output.text))
            cell.outputs = [output for output in cell.outputs if output.get("text", "-").strip()]
            if workbook := _WORKBOOK.search(cell.source):
                whose = f" The answers here are for the name {workbook[1]}." if solutions else ""
                kept.append(new_markdown_cell(f"The notebook makes `work.data` from your name.{whose}"))
                cell.source = _WORKBOOK.sub("", cell.source)
            later = "\n".join(c.source for c in cells[place + 1 :] if c.cell_type == "code")
            if cell.source.strip() == "answer = ..." or _only_illustrates(cell.source, later):
                cell.source = ""
        kept.append(cell)
    return kept


def _only_illustrates(code: str, later: str) -> bool:
    """Whether code only calls up one of a lesson's pictures, under no name that later code needs."""
    call = re.fullmatch(r"(?:(\w+) = )?(see\.\w+\(.*\))(?:\n\1)?", code.strip(), re.DOTALL)
    if not call or (call[1] and re.search(rf"\b{call[1]}\.", later)):
        return False
    try:
        ast.parse(call[2], mode="eval")
    except SyntaxError:  # more statements follow the call
        return False
    return True


def _reference(folder: Path, link: re.Match[str]) -> str:
    """A link to a notebook in plain words."""
    if not link["file"]:
        return link[0]
    file = unquote(link["file"])
    if label := _lesson_label(folder / file):
        named = re.search(rf"\b{label}\b", link["text"])
        return link["text"] if named else f"{link['text']} (lesson {label})"
    return f"{link['text']} (`{file}`)"


def _lesson_label(file: Path) -> str:
    """The label or number of a notebook that lies beside a course's index; otherwise ""."""
    if not file.with_name(editions.INDEX).is_file():
        return ""
    number = re.match(r"0*([1-9]\d*)-", file.name)  # as in a folder that an earlier release wrote
    return number[1] if number else editions.label(file)
