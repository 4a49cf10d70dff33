"""What an assignment's notebook calls: its data, and its hidden tests."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from spckit.base.errors import DataError
from spckit.base.seeds import plain
from spckit.course.exercise import as_numbers, plain_answer, same_answer
from spckit.storage.archive import unpack

# An answer is a copy if it lies so near a classmate's that chance would do so about once in this many times.
_ODDS_OF_A_COINCIDENCE = 1000


def given(file: str | os.PathLike[str]) -> SimpleNamespace:
    """The data of an assignment, from the file that `spckit assignment` put beside its notebook.

    Args:
        file: The assignment's data file.

    Returns:
        The data, as attributes.
    """
    if not Path(file).is_file():
        raise DataError(f"There is no file {file}. Keep it in the same folder as the assignment's notebook.")
    try:
        return SimpleNamespace(**unpack(file, "data"))
    except Exception as error:  # damage can surface as almost anything
        raise DataError(f"Cannot read {file}. Fetch the assignment again.") from error


def require(answer: Any, expected: Any, tolerance: float = 0.005) -> None:
    """Raise an AssertionError unless the answer is the expected one, however it is written.

    Args:
        answer: The student's answer.
        expected: The right answer.
        tolerance: Relative, for numbers that are not whole.

    >>> require("T²", "t2"), require([1.001, 2], [1.0, 2.0])
    (None, None)
    """
    if not same_answer(answer, expected, tolerance):
        raise AssertionError(f"The answer is {expected!r}, not {answer!r}.")


def student_key(student_id: object) -> str:
    """What stands for a student in files that the whole class gets, so that these do not list the class."""
    return hashlib.sha256(plain(str(student_id)).encode()).hexdigest()[:16]


def own_file(folder: str, student_id: object) -> Path:
    """A student's own data file, in an assignment that was made with a class list.

    Args:
        folder: The folder of the class's data files.
        student_id: The id that the student filled in. If it is empty, the folder above names the student.

    Returns:
        The file, for `given`.
    """
    if not Path(folder).is_dir():
        raise DataError(f"There is no folder {folder}. Keep it beside the assignment's notebook.")
    file = Path(folder, f"{student_key(student_id or _folder_owner())}.zip")
    if file.is_file():
        return file
    if not student_id:
        raise DataError("Put your id between the quotes of student_id, above, and run that cell again.")
    raise DataError(f"{student_id!r} is not on the class list. Check your id, or ask your lecturer.")


def require_own(answer: Any, answers: Mapping[str, Any], tolerance: float, student_id: object) -> None:
    """Raise an AssertionError unless the answer is right for the student who handed the notebook in.

    Args:
        answer: The student's answer.
        answers: The right answers of the whole class, by `student_key`.
        tolerance: Relative, for numbers that are not whole.
        student_id: The id that is filled in. It counts only outside nbgrader's folders.
    """
    is_marked = os.environ.get("NBGRADER_EXECUTION") == "autograde"
    has_owner = student_key(_folder_owner()) in answers
    student = _folder_owner() if is_marked or has_owner else student_id
    key = student_key(student)
    if key not in answers:
        raise AssertionError(f"{student!r} is not on the class list.")
    if student_id and student_key(student_id) != key:
        raise AssertionError(f"This is the notebook of {student_id!r}, but {student!r} handed it in.")
    require(answer, answers[key], tolerance)
    classmates = [other for other_key, other in answers.items() if other_key != key]
    if _is_copied(answer, answers[key], classmates):
        raise AssertionError(f"{answer!r} is the answer for a classmate's data. Yours is {answers[key]!r}.")


def _folder_owner() -> str:
    """nbgrader runs a notebook in autograded/STUDENT/ASSIGNMENT, whatever is written in it."""
    return Path.cwd().parent.name


def _is_copied(answer: Any, own: Any, classmates: list[Any]) -> bool:
    """Whether a number that is within the tolerance has the digits of a classmate's, and not its own."""
    theirs = as_numbers(plain_answer(answer))
    ours = as_numbers(own)
    if theirs is None or ours is None or not np.isfinite(ours).all():
        return False
    digits = np.finfo(float).precision
    roundings = [ours, *(np.round(ours, decimals) for decimals in range(-digits, digits))]
    if any(np.allclose(theirs, rounded, rtol=1e-9, atol=0) for rounded in roundings):
        return False
    error = np.abs(theirs - ours).max()
    too_near = error / (_ODDS_OF_A_COINCIDENCE * max(len(classmates), 1))
    others = (other for other in map(as_numbers, classmates) if other is not None)
    return any(other.shape == theirs.shape and np.abs(theirs - other).max() < too_near for other in others)
