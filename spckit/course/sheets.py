"""A question paper as the cells of an nbgrader source, and as students get them."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from spckit.course.assigned import student_key
from spckit.course.exercise import as_numbers
from spckit.course.markers import Part
from spckit.course.paper import WORKBOOK, Item

_HOW = (
    "Write each answer in place of `raise NotImplementedError()`, so that the cell sets `answer`. "
    "Keep the data files beside this notebook. The tests are hidden, so nothing here says whether an answer "
    "is right."
)
_WHO = (
    "You have data of your own, so your answers differ from your classmates'. Put your id between the quotes in "
    "the next cell, and run it. A notebook with someone else's id earns nothing."
)
# nbgrader takes a written answer only in Markdown, where a double click leaves JupyterLab in command mode.
# The cursor starts on the first line, which is therefore empty.
_WRITE_HERE = "\n\n*Click here, press Enter, and write your answer.*"


@dataclass(frozen=True)
class Sheet:
    """A cell of the assignment, and the item of the paper that it comes from.

    Attributes:
        role: "text", "code", "student" (for the id), "answer", "test" or "written".
        source: With nbgrader's markers.
        item: None for the cells that every assignment has.
    """

    role: str
    source: str
    item: Item | None = None

    @property
    def is_code(self) -> bool:
        """Whether it is run."""
        return self.role not in ("text", "written")

    @property
    def handed_out(self) -> str:
        """What `nbgrader generate_assignment` leaves of it."""
        stub = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()" if self.is_code else "YOUR ANSWER HERE"
        text = re.sub(r"(?ms)^([ \t]*)### BEGIN SOLUTION$.*?### END SOLUTION$", stub, self.source)
        return re.sub(r"(?s)\n### BEGIN HIDDEN TESTS.*### END HIDDEN TESTS", "", text)


def data_names() -> Iterator[str]:
    """A name for the data of each secret in turn."""
    yield "data"
    yield from (f"data-{number}" for number in itertools.count(2))


def data_files(*, by_student: bool) -> Iterator[str]:
    """Code for the file of each secret in turn. With a class list, each has a folder of files."""
    for name in data_names():
        yield f"own_file({name!r}, student_id)" if by_student else repr(f"{name}.zip")


def make_sheets(paper: list[Item], students: Sequence[str], answers: list[list[Any]]) -> list[Sheet]:
    """The assignment's cells. `answers` has a row for each student, or just one without a class list."""
    sheets = []
    files = data_files(by_student=bool(students))
    columns = zip(*answers, strict=True)
    for item in paper:
        if item.kind == "text":
            sheets.append(Sheet("text", "".join(part.text for part in item.parts), item))
        elif item.kind == "written":
            text = "".join(_prompted(part) for part in item.parts)
            sheets.append(Sheet("written", text.rstrip(), item))
        elif item.kind == "code":
            sheets.append(Sheet("code", code_of(item, files), item))
        else:
            sheets.append(Sheet("answer", code_of(item, files), item))
            sheets.append(Sheet("test", _test(item, students, next(columns)), item))
    roles = [sheet.role for sheet in sheets]
    if "answer" in roles:
        sheets.insert(max(roles.index("answer") - 1, 0), Sheet("text", _HOW))
    if students:
        first = next(place for place, sheet in enumerate(sheets) if sheet.item and sheet.item.is_personal)
        sheets[first:first] = [Sheet("text", _WHO), Sheet("student", 'student_id = ""')]
    return sheets


def code_of(item: Item, files: Iterator[str]) -> str:
    """A cell's code, with its solutions marked, and its data read from the next of `files`."""
    code = "".join(_part_code(part, files) for part in item.parts).rstrip()
    if item.kind != "exercise":
        return code
    # Without this line, a question left open would inherit the last one's answer. A cell magic stays first.
    return re.sub(r"\A(\s*%%.*\n)?", r"\1answer = None\n", code)


def _part_code(part: Part, files: Iterator[str]) -> str:
    if part.kind == "solution":
        return f"{part.indent}### BEGIN SOLUTION\n{part.text}{part.indent}### END SOLUTION\n"
    if part.kind == "secret":
        file = next(files)
        return f"{part.indent}{_imports(file)}\n\n{part.indent}data = vars(given({file}))\n"

    def loading(workbook: re.Match[str]) -> str:
        file = next(files)
        imports = f"from types import SimpleNamespace\n\n{_imports(file)}"
        return f"{imports}\n\n{workbook[1]} = SimpleNamespace(data=given({file}))"

    return WORKBOOK.sub(loading, part.text)


def _imports(file: str) -> str:
    if file.startswith("own_file"):
        return "from spckit.course.assigned import given, own_file"
    return "from spckit.course import given"


def _prompted(part: Part) -> str:
    if part.kind == "open":
        return part.text
    return f"{_WRITE_HERE}\n\n### BEGIN SOLUTION\n{part.text.strip()}\n### END SOLUTION\n"


def expected(item: Item, answer: Any) -> Any:
    """An answer as its test holds it. As floats, whole numbers get the tolerance too."""
    numbers = as_numbers(answer)
    return answer if item.whole_is_exact or numbers is None else numbers.tolist()


def _test(item: Item, students: Sequence[str], answers: Sequence[Any]) -> str:
    literals = [as_literal(expected(item, answer)) for answer in answers]
    if students:
        rows = sorted(zip(map(student_key, students), literals, strict=True))
        table = "".join(f"    {key!r}: {literal},\n" for key, literal in rows)
        call = f"require_own(answer, {{\n{table}}}, {item.tolerance}, student_id)"
        hidden = f"from spckit.course.assigned import require_own\n\n{call}"
    else:
        hidden = f"from spckit.course import require\n\nrequire(answer, {literals[0]}, {item.tolerance})"
    return f"# Points: {item.points:g}\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"


def as_literal(answer: Any) -> str:
    """A plain answer as Python that needs no names, since a student may have given `set` another meaning.

    >>> as_literal([math.inf, {"b", "a"}, {"n": 1}])
    "[1e999, {'a', 'b'}, {'n': 1}]"
    """
    if isinstance(answer, float) and not math.isfinite(answer):
        return {math.inf: "1e999", -math.inf: "-1e999"}.get(answer, "1e999 * 0")
    if isinstance(answer, list):
        return f"[{', '.join(map(as_literal, answer))}]"
    if isinstance(answer, set):
        return f"{{{', '.join(map(repr, sorted(answer)))}}}" if answer else "[]"
    if isinstance(answer, Mapping):
        return f"{{{', '.join(f'{key!r}: {as_literal(item)}' for key, item in answer.items())}}}"
    return repr(answer)


def as_cell(sheet: Sheet, place: int) -> Any:
    """The notebook's cell, with what nbgrader needs to know of it."""
    from nbformat.v4 import new_code_cell, new_markdown_cell

    cell = new_code_cell(sheet.source) if sheet.is_code else new_markdown_cell(sheet.source)
    is_graded = sheet.role in ("test", "written")
    cell.metadata["nbgrader"] = {
        "schema_version": 3,
        "grade_id": f"{sheet.role}-{place}",
        "grade": is_graded,
        "solution": sheet.role in ("answer", "written"),
        "locked": sheet.role in ("text", "code", "test"),
        "task": False,
    }
    if sheet.item and is_graded:
        cell.metadata["nbgrader"]["points"] = sheet.item.points
    # nbgrader hands out every attachment, so those of a model answer must stay behind.
    pictures = sheet.item.pictures if sheet.item else {}
    shown = [name for name in pictures if f"attachment:{unquote(name)}" in unquote(sheet.handed_out)]
    if shown:
        cell["attachments"] = {name: pictures[name] for name in shown}
    return cell
