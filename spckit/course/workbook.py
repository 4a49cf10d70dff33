"""A student's own data for one lesson, and the checks on their answers."""

import importlib
import json
import os
import pkgutil
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from spckit.base.errors import DataError, unknown
from spckit.base.seeds import plain, seeded
from spckit.course.exercise import Exercise
from spckit.display.markup import tag

MARKS_FILE = "SPCKIT_MARKS"  # the environment variable in which `spckit grade` names a file for the marks
NO_NAME = "Your Name"
# Lessons are built on this package, which knows none of them and finds them by name.
_LESSONS = "spckit.lessons"


def lesson_names() -> list[str]:
    """The lessons that have exercises."""
    modules = pkgutil.iter_modules(importlib.import_module(_LESSONS).__path__)
    return sorted(module.name.replace("_", "-") for module in modules if module.ispkg)


def lesson_module(lesson: str) -> ModuleType:
    """The module with a lesson's `data` and `EXERCISES`."""
    if lesson not in lesson_names():
        raise unknown("lesson", lesson, lesson_names())
    return importlib.import_module(f"{_LESSONS}.{lesson.replace('-', '_')}.exercises")


@dataclass(frozen=True, repr=False)
class Feedback:
    """What a check says."""

    text: str
    mark: dict[str, Any]

    @property
    def right(self) -> bool:
        """Whether the answer was right."""
        return bool(self.mark.get("right"))

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        head, rest = self.text.partition("\n")[::2]
        return {"text/plain": self.text, "text/html": tag("p", tag("strong", head), " ", rest)}


class Workbook:
    """The exercises of one lesson, on data that the student's name seeds. Displayed, it shows their progress.

    Args:
        lesson: The lesson's name, such as "control-charts".
        name: The student's name.

    Attributes:
        data: The student's own data; the lesson says what it holds.

    >>> work = Workbook("control-charts", name="A Student")
    >>> work.check(1, work.data.reference["weight"].mean())
    ✓ Right.
    >>> work
    A Student: 1 of ... right
    1 ✓ · 2 not tried · ...
    """

    def __init__(self, lesson: str, *, name: str) -> None:
        self._module = lesson_module(lesson)
        self._lesson = lesson
        self._name = str(name)
        # The checks have a copy of their own, which nothing the student does can change.
        self.data, self._data = (self._module.data(seeded(lesson, self._name)) for _ in range(2))
        self._exercises: list[Exercise] = list(self._module.EXERCISES)
        self._hints_given: dict[int, int] = {}
        self._marks: dict[int, bool | None] = {}

    def add(self, exercise: Exercise) -> int:
        """Add an exercise of your own on the same data, and return its number.

        Args:
            exercise: Its answer, hints and known mistakes.

        Returns:
            The number to give to `check` and `hint`.
        """
        self._exercises.append(exercise)
        self._record()
        return len(self._exercises)

    def check(self, number: int, answer: Any) -> Feedback:
        """Say whether the answer to an exercise is right. Each wrong one earns a stronger hint.

        Args:
            number: The exercise, counted from 1.
            answer: The student's answer; `...` or None if there is none yet.

        Returns:
            Feedback that displays itself. Its `right` says whether the answer was.
        """
        exercise = self._exercise(number)
        if answer is ... or answer is None:
            right = None
            text = f"Not answered yet.\nPut your answer in place of the three dots. For help: work.hint({number})"
        else:
            right, advice = exercise.judge(answer, self._data)
            text = (
                "✓ Right."
                if right
                else f"✗ Not yet.\n{advice or self.hint(number).text.replace(chr(10), ' ')}"
            )
        # The last check of an exercise counts, so that trying every choice in turn gains nothing.
        self._marks[number] = right
        self._record()
        return Feedback(
            text, {"lesson": self._lesson, "name": self._name, "exercise": number, "right": right}
        )

    def _record(self) -> None:
        """Marks go straight to the grader, so they do not depend on what the cell displays."""
        if file := os.environ.get(MARKS_FILE):
            right = sorted(int(number) for number, mark in self._marks.items() if mark)
            record = {
                "lesson": self._lesson,
                "name": self._name,
                "right": right,
                "out of": len(self._exercises),
            }
            with Path(file).open("a", encoding="utf-8") as marks:
                marks.write(json.dumps(record) + "\n")

    def hint(self, number: int) -> Feedback:
        """The next hint for an exercise.

        Args:
            number: The exercise, counted from 1.

        Returns:
            The hint, which displays itself.
        """
        hints = self._exercise(number).hints or ["There is none for this exercise."]
        given = self._hints_given[number] = min(self._hints_given.get(number, 0) + 1, len(hints))
        return Feedback(f"Hint {given} of {len(hints)}:\n{hints[given - 1]}", {})

    def _exercise(self, number: int) -> Exercise:
        if number not in range(1, len(self._exercises) + 1):
            raise DataError(f"This lesson has exercises 1 to {len(self._exercises)}, not {number!r}.")
        return self._exercises[number - 1]

    def _progress(self) -> Feedback:
        total = len(self._exercises)
        signs = {True: "✓", False: "✗", None: "not tried"}
        each = " · ".join(f"{n} {signs[self._marks.get(n)]}" for n in range(1, total + 1))
        has_name = plain(self._name) != plain(NO_NAME)
        unnamed = "" if has_name else " Put your own name in the Workbook before you hand this in."
        return Feedback(
            f"{self._name}: {sum(map(bool, self._marks.values()))} of {total} right\n{each}{unnamed}", {}
        )

    def __repr__(self) -> str:
        return self._progress().text

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self._progress()._repr_mimebundle_(**options)
