"""What must hold of an assignment before it is written. Each failure is a `DataError` for the lecturer."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spckit.base.errors import DataError
from spckit.course.exercise import same_answer
from spckit.course.paper import SETS_ANSWER, Item
from spckit.course.sheets import Sheet, expected
from spckit.course.trial import Step, try_out

_CONSTANT = re.compile(r"""[-\d.]+|["'].*["']|\[\]|\{\}|None|True|False""")


def prove_nothing_leaks(paper: list[Item], sheets: list[Sheet]) -> None:
    """Students see no solution or secret, nor the line that works out an answer.

    A solution may share other lines with a worked example, such as an import or the fitting of a chart.
    """
    seen: dict[str, str] = {}
    for sheet in sheets:
        if sheet.item:
            shown = [*_lines(sheet.handed_out), *_lines(re.sub(r"(?m)^\s*#+", "", sheet.handed_out))]
            seen |= dict.fromkeys(shown, sheet.item.where)
    for item in paper:
        for part in (part for part in item.parts if part.kind != "open"):
            lines = _lines(part.text)
            is_all_shown = all(line in seen for line in lines)
            for line, as_written in lines.items():
                sets_answer = SETS_ANSWER.match(line)
                works_it_out = sets_answer and not _CONSTANT.fullmatch(sets_answer[1])
                if line in seen and (is_all_shown or works_it_out):
                    raise DataError(
                        f"{seen[line]} shows students {as_written!r}, which is in the {part.kind} of "
                        f"{item.where.replace('Cell', 'cell', 1)}. Remove it, or move it between the markers."
                    )


def _lines(text: str) -> dict[str, str]:
    """The lines that are not comments, by their text without spaces."""
    bare = {"".join(line.partition("#")[0].split()): line.strip() for line in text.splitlines()}
    return {key: line for key, line in bare.items() if key}


def prove_marks(name: str, sheets: list[Sheet], students: Sequence[str], folder: Path) -> None:
    """In a new kernel and a folder with only the data, a blank copy passes no test and the model answers all."""
    code = [sheet for sheet in sheets if sheet.is_code]
    first_own = next(
        (place for place, sheet in enumerate(code) if sheet.role in ("student", "answer")), len(code)
    )
    opening = [_model_step(sheet, "") for sheet in code[:first_own]]
    everyone = students or [""]
    blank = [[_blank_step(sheet, student) for sheet in code[first_own:]] for student in everyone]
    # In the reverse of the order in which they were solved, so that what one run leaves to the next shows.
    model = [[_model_step(sheet, student) for sheet in code[first_own:]] for student in reversed(everyone)]
    try_out(name, opening, [*blank, *model], folder)


def _model_step(sheet: Sheet, student: str) -> Step:
    if sheet.item is None:
        return Step(f"student_id = {student!r}")
    whose = f" for {student}" if student else ""
    if sheet.role != "test":
        return Step(sheet.source, if_fails=f"{sheet.item.where} fails{whose} as it is handed out.")
    return Step(
        sheet.source,
        if_fails=f"{sheet.item.where} has a model answer that fails its own test{whose}, because it differs "
        "from run to run. Draw random numbers from rng, between '# begin secret' and '# end secret'.",
    )


def _blank_step(sheet: Sheet, student: str) -> Step:
    if sheet.item is None:
        return Step(f"student_id = {student!r}")
    if sheet.role != "test":
        return Step(sheet.handed_out)
    return Step(
        sheet.source,
        if_passes=f"{sheet.item.where} earns its points when left blank. "
        "Move the lines that set answer between the solution's markers.",
    )


def shared_answers(paper: list[Item], answers: list[list[Any]]) -> list[str]:
    """A caution for each exercise in which a classmate's answer can pass, tried with the next on the list."""
    cautions: list[str] = []
    exercises = [item for item in paper if item.kind == "exercise"]
    if len(answers) < 2:
        return cautions
    for number, (item, column) in enumerate(zip(exercises, zip(*answers, strict=True), strict=True), start=1):
        pairs = zip([*column[1:], column[0]], column, strict=True)
        passes = sum(same_answer(copy, expected(item, own), item.tolerance) for copy, own in pairs)
        if all(answer == column[0] for answer in column):
            cautions.append(f"Exercise {number} has the same answer for everyone, so it can be copied.")
        elif passes:
            cautions.append(
                f"In exercise {number}, {passes} of {len(column)} students have an answer within the tolerance "
                "of the next student's, so a copy may pass."
            )
    return cautions
