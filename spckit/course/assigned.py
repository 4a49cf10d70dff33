"""What an assignment's notebook calls: its data, and its hidden tests."""

import os
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from spckit.base.errors import DataError
from spckit.course.exercise import Exercise
from spckit.storage.archive import unpack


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
    if answer is None or not Exercise(lambda _: expected, tolerance=tolerance).matches(answer, expected):
        raise AssertionError(f"The answer is {expected!r}, not {answer!r}.")
