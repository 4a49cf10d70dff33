"""The error for bad input, and the wording its messages share."""

import difflib
import re
from collections.abc import Iterable


class DataError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class DayOrderError(DataError):
    """Dates that may have the day or the month first."""


class NoRowsError(DataError):
    """A file or a selection with nothing in it, which is no fault in an export that has just been begun."""


def in_words(error: Exception) -> str:
    """What to show where there is no traceback.

    >>> in_words(DataError("It is empty.")), in_words(KeyError("x"))
    ('It is empty.', "Unexpected key error: 'x'")
    """
    kind = re.sub("(?<=.)(?=[A-Z][a-z])", " ", type(error).__name__).lower()
    return str(error) if isinstance(error, DataError) else f"Unexpected {kind}: {error}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as a phrase, cut short when there are many.

    >>> listing("abc"), listing(range(10), most=2)
    ('a, b and c', '0, 1 and 8 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(noun: str) -> str:
    """'days', 'batches'."""
    return noun + ("es" if noun.endswith(("ch", "sh", "ss", "x")) and noun != "epoch" else "s")


def count(number: int, noun: str) -> str:
    """A number with its noun: '1 day', '1,200 days'."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def unknown(kind: str, name: object, known: Iterable[object]) -> DataError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = {str(item).casefold(): repr(str(item)) for item in known}
    close = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if close:
        hint = f"Did you mean {names[close[0]]}?"
    else:
        hint = f"Choose from {listing(names.values(), most=20)}." if names else "There are none."
    return DataError(f"There is no {kind} {str(name)!r}. {hint}")
