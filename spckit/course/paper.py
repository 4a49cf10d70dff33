"""A lecturer's notebook, read as a question paper: its text, its code, its exercises and their points."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from spckit.base.errors import DataError
from spckit.base.seeds import plain
from spckit.course import markers
from spckit.course.editions import tags
from spckit.course.exercise import Exercise
from spckit.course.workbook import lesson_module
from spckit.reports.runner import read_notebook

WORKBOOK = re.compile(r"""^(\w+) = [\w.]*Workbook\(\s*["']([\w-]+)["'].*\)[ \t]*$""", re.MULTILINE)
SETS_ANSWER = re.compile(r"^answer\s*=(?!=)\s*(.*)", re.MULTILINE)
_CHECK = re.compile(r"^\w+\.check\((\d+), *answer\)[ \t]*\n?", re.MULTILINE)
_SETTING = re.compile(
    r"(?:#+|<!--)\s*(?P<name>points|tolerance)\s*[:=]\s*(?P<value>[-+±.\d][^#\n]*?)\s*(?:-->|(?=#)|$)",
    re.IGNORECASE | re.MULTILINE,
)
_NUMBER = r"(\d*\.?\d+(?:e-?\d+)?)"
_VALUES = {"points": rf"{_NUMBER}\.?(?: points?| marks?)?", "tolerance": rf"{_NUMBER}\s*(%)?"}
_EXAMPLES = {"points": "'# points: 3'", "tolerance": "'# tolerance: 2%' or '# tolerance: 0.02'"}


@dataclass(frozen=True)
class Item:
    """One cell of the paper.

    Attributes:
        kind: An exercise is answered in code, and a written one in words.
        where: Names the cell in a message.
        parts: Its lines, without the settings and the workbook's check.
        points: What an exercise, or a written one, is worth.
        tolerance: Relative, for an exercise's numbers.
        whole_is_exact: Whether whole numbers have no tolerance. One that the cell states holds for them too.
        pictures: Those pasted into it, by name.
    """

    kind: Literal["text", "code", "exercise", "written"]
    where: str
    parts: list[markers.Part]
    points: float = 0
    tolerance: float = Exercise.tolerance
    whole_is_exact: bool = True
    pictures: dict[str, Any] = field(default_factory=dict)

    @property
    def has_data(self) -> bool:
        """Whether it makes data from the course's secret."""
        is_code = self.kind in ("code", "exercise")
        return is_code and any(part.kind == "secret" or WORKBOOK.search(part.text) for part in self.parts)

    @property
    def is_personal(self) -> bool:
        """Whether one student's run of it can differ from another's."""
        return self.has_data or self.kind == "exercise"


def read_paper(source: Path) -> list[Item]:
    """The cells that belong in an assignment. What might hand out a solution or a wrong mark is refused."""
    paper = []
    exercises: list[Exercise] = []
    for number, cell in enumerate(read_notebook(source).cells, start=1):
        labels = set(map(plain, tags(cell)))
        if workbook := WORKBOOK.search(cell.source):
            exercises = lesson_module(workbook[2]).EXERCISES
        if not labels & {"claim", "workbook"}:  # an assignment has no checks or hints
            paper.append(_item(cell, labels, f"Cell {number} of {source.name}", exercises))
    if not any(item.kind in ("exercise", "written") for item in paper):
        raise DataError(
            f"{source.name} has no exercise. Put each solution between '# begin solution' and '# end solution'."
        )
    return paper


def _item(cell: Any, labels: set[str], where: str, exercises: list[Exercise]) -> Item:
    parts = markers.split(cell.source, where)
    kinds = {part.kind for part in parts}
    pictures = dict(cell.get("attachments", {}))
    is_code = cell.cell_type == "code" and "written" not in labels
    is_called_solution = "solution" in labels or cell.metadata.get("nbgrader", {}).get("solution")
    if re.search("(BEGIN|END) HIDDEN TESTS", cell.source):
        raise DataError(f"{where} has hidden tests of its own. Remove them: they are made from the solution.")
    if "secret" in kinds and not is_code:
        raise DataError(f"{where} has a secret, which must be in a code cell.")
    if "written" in labels or (is_called_solution and not is_code):
        parts, settings = _take_settings(parts, where)
        if "solution" not in kinds:
            model = "".join(part.text for part in parts)
            parts = [markers.Part("solution", model, model)]
        return Item("written", where, parts, settings.get("points", 2), pictures=pictures)
    if not is_code:
        if "solution" in kinds:
            raise DataError(f"{where} has a solution, but is not code. Tag it 'written', or make it code.")
        return Item("text", where, parts, pictures=pictures)
    if "solution" not in kinds:
        values = SETS_ANSWER.findall("".join(part.text for part in parts if part.kind == "open"))
        if is_called_solution or set(map(str.strip, values)) - {"None", "..."}:
            raise DataError(
                f"{where} looks like a solution, but has no markers, so students would see it. Put it between "
                "'# begin solution' and '# end solution'; in a worked example, give `answer` another name."
            )
        return Item("code", where, parts)
    check = _CHECK.search(cell.source)
    in_lesson = exercises[int(check[1]) - 1 :][:1] if check else []
    usual_tolerance = in_lesson[0].tolerance if in_lesson else Exercise.tolerance
    parts, settings = _take_settings(markers.split(_CHECK.sub("", cell.source), where), where)
    tolerance = settings.get("tolerance", usual_tolerance)
    return Item("exercise", where, parts, settings.get("points", 1), tolerance, "tolerance" not in settings)


def _take_settings(parts: list[markers.Part], where: str) -> tuple[list[markers.Part], dict[str, float]]:
    """The parts without comments such as "# points: 2", and those comments' values."""
    settings: dict[str, float] = {}
    rest = []
    for part in parts:
        text = part.text
        for comment in _SETTING.finditer(part.marked):
            name = comment["name"].lower()
            value = _value(name, comment["value"])
            if value is None and part.kind != "open" and name == "points":
                continue  # such as "# points: 5 readings", a remark on the working
            if value is None:
                raise DataError(
                    f"{where} has {comment[0].strip()!r}, which is unclear. Write it as {_EXAMPLES[name]}, "
                    "with any remark on another line."
                )
            if settings.setdefault(name, value) != value:
                raise DataError(f"{where} sets its {name} twice. Keep one, and give each exercise a cell.")
            whole_line = rf"^[ \t]*{re.escape(comment[0])}[ \t]*$\n?"
            text = re.sub(rf"{whole_line}|{re.escape(comment[0])}(?=\s*(#|$))", "", text, flags=re.MULTILINE)
        rest.append(markers.Part(part.kind, text, part.marked))
    return rest, settings


def _value(name: str, text: str) -> float | None:
    """A setting's number, or None if it is in doubt, as "tolerance: 2" is: 200% would pass an answer of 0."""
    found = re.fullmatch(_VALUES[name], text, re.IGNORECASE)
    if not found:
        return None
    if name == "points":
        return float(found[1])
    share = float(found[1]) / 100 if found[2] else float(found[1])
    return share if share < 1 else None
