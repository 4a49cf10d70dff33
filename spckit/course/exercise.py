"""An exercise: how its answer is worked out from a student's data, and how it usually goes wrong."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Answer = Callable[[Any], Any]


@dataclass(frozen=True)
class Exercise:
    """An answer is a number, an array, a word, or a set of ids or names.

    Attributes:
        answer: Works out the right one from the student's data.
        hints: From a nudge to nearly the method.
        mistakes: For each thing to tell the student, the wrong answer that calls for it.
        tolerance: Relative, for numbers that are not whole.
        choices: The words to choose from, if the answer is a word.
    """

    answer: Answer
    hints: Sequence[str] = ()
    mistakes: Mapping[str, Answer] = field(default_factory=dict)
    tolerance: float = 0.005
    choices: Sequence[str] = ()

    def judge(self, given: Any, data: Any) -> tuple[bool, str]:
        """Whether the answer is right, and what can be said about a wrong one.

        Args:
            given: The student's answer.
            data: The student's data.

        Returns:
            Whether it is right, and advice, which may be empty.
        """
        expected = self.answer(data)
        if self.matches(given, expected):
            return True, ""
        for advice, mistake in self.mistakes.items():
            if self.matches(given, mistake(data)):
                return False, advice
        return False, self._wrong_form(given, expected)

    def matches(self, given: Any, expected: Any) -> bool:
        """Whether two answers are the same, however they are written.

        Args:
            given: The student's answer.
            expected: The answer to compare it with.

        Returns:
            True if they agree, within the exercise's tolerance.
        """
        try:
            if isinstance(expected, set):
                return set(map(_word, [given] if np.isscalar(given) else given)) == set(map(_word, expected))
            if isinstance(expected, str | bool | np.bool_ | pd.Timestamp):
                return _word(given) == _word(expected)
            ours = np.squeeze(expected)
            theirs = np.squeeze(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            return False
        room = (
            0
            if ours.dtype.kind in "iub"
            else self.tolerance * (np.abs(ours) + 1e-3 * np.nanmax(np.abs(ours)))
        )
        return ours.shape == theirs.shape and bool(
            np.all((np.abs(ours - theirs) <= room) | np.isnan(ours + 0.0) & np.isnan(theirs))
        )

    def _wrong_form(self, given: Any, expected: Any) -> str:
        if self.choices:
            known = _word(given) in map(_word, self.choices)
            return "" if known else f"Answer with one of: {', '.join(map(repr, self.choices))}."
        if isinstance(expected, set | str | bool | np.bool_ | pd.Timestamp):
            return ""
        try:
            shape = np.squeeze(np.asarray(given, dtype=float)).shape
            wanted = np.squeeze(expected).shape
        except (TypeError, ValueError):
            return f"The answer is {'an array of numbers' if np.size(expected) > 1 else 'a number'}."
        if shape != wanted:
            form = f"an array of shape {wanted}" if wanted else "one number"
            return f"The answer is {form}; yours has shape {shape}."
        if self.matches(np.asarray(given, dtype=float) / 100, expected):
            return "That is a percentage. Give it as a share, between 0 and 1."
        return (
            "The size is right, but not the sign."
            if self.matches(-np.asarray(given, dtype=float), expected)
            else ""
        )


def _word(value: Any) -> str:
    text = str(value).strip().casefold().removesuffix(" 00:00:00")
    return {"true": "yes", "false": "no", "t²": "t2"}.get(text, text)
