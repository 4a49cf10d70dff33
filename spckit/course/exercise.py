"""An exercise: how its answer is worked out from a student's data, and how it usually goes wrong."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

Answer = Callable[[Any], Any]


@dataclass(frozen=True)
class Exercise:
    """An answer is a number, an array, a word, a set of ids or names, or a dict of these.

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
        return same_answer(given, expected, self.tolerance)

    def _wrong_form(self, given: Any, expected: Any) -> str:
        if self.choices:
            known = _word(given) in map(_word, self.choices)
            return "" if known else f"Answer with one of: {', '.join(map(repr, self.choices))}."
        if as_numbers(plain_answer(expected)) is None:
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


def plain_answer(value: Any) -> Any:
    """An answer in Python's own types. Names and dates are text, and several of them are a set.

    >>> plain_answer(np.array([1, 2])), plain_answer(pd.Index(["flow"])), plain_answer(("high", np.inf))
    ([1, 2], {'flow'}, ['high', inf])
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {str(key): plain_answer(item) for key, item in value.items()}
    if isinstance(value, Set):
        return set(map(str, value))
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(value)
    items = [plain_answer(item) for item in _items(value)]
    are_names = bool(items) and all(isinstance(item, str) for item in items)
    return set(items) if are_names else items


def as_numbers(plain: Any) -> np.ndarray | None:
    """A plain answer as an array, if it is a number or a table of them."""
    if isinstance(plain, str | bool):
        return None
    try:
        return np.squeeze(np.asarray(plain, dtype=float))
    except (TypeError, ValueError):
        return None


def same_answer(given: Any, expected: Any, tolerance: float) -> bool:
    """Whether `given` is the expected answer, however it is written; `tolerance` is relative."""
    if given is None or given is ...:
        return False
    try:
        return _same(given, plain_answer(expected), tolerance)
    except (TypeError, ValueError, OverflowError):  # it is not even of the right kind
        return False


def _same(given: Any, expected: Any, tolerance: float) -> bool:
    if isinstance(expected, str | bool):
        return _word(given) == _word(expected)
    if isinstance(expected, Sized) and len(expected) == 0:
        return not isinstance(given, str) and len(given) == 0
    if isinstance(expected, set):
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        return set(map(_word, [given] if is_one else given)) == set(map(_word, expected))
    if isinstance(expected, dict):
        named = {_word(key): item for key, item in dict(given).items()}
        same_names = set(named) == set(map(_word, expected))
        return same_names and all(_same(named[_word(key)], expected[key], tolerance) for key in expected)
    ours = as_numbers(expected)
    if ours is None:
        return all(_same(*pair, tolerance) for pair in zip(_items(given), expected, strict=True))
    theirs = np.squeeze(np.asarray(given, dtype=float))
    if ours.shape != theirs.shape:
        return False
    if np.asarray(expected).dtype.kind in "iub":
        return bool(np.array_equal(theirs, ours))
    # An element near zero gets the room of one that is a thousandth of the largest.
    near_zero = 1e-3 * np.abs(ours[np.isfinite(ours)]).max(initial=0)
    return bool(np.allclose(theirs, ours, rtol=tolerance, atol=tolerance * near_zero, equal_nan=True))


def _items(values: Iterable[Any]) -> Iterable[Any]:
    return values.to_numpy() if isinstance(values, pd.DataFrame) else values


def _word(value: Any) -> str:
    text = str(value).strip().casefold().removesuffix(" 00:00:00")
    return {"true": "yes", "false": "no", "t²": "t2"}.get(text, text)
