"""For a lesson's `claim` cells: holds what a widget says to what the text says about it."""

import html
import re
from collections.abc import Iterable

import ipywidgets

from spckit.core.result import Result

# A failed check is shown as "Warning. Autocorrelation: ...".
_WARNING = re.compile(r"Warning\. ([^:]+):")


def says(shown: object, *phrases: str, warns: Iterable[str] = ()) -> None:
    """Fail unless what a student reads holds every phrase, and warns of just these checks.

    Args:
        shown: A widget as it now stands, a Result, or anything that displays as text, such as an explanation.
        phrases: Words that the lesson's text relies on.
        warns: The names of the failed checks, which the text should explain. Any other warning fails.

    >>> says("2 alarms. Warning. Autocorrelation: it is 0.6.", "2 alarms", warns=["Autocorrelation"])
    """
    words = " ".join(_words(shown).split())
    for phrase in phrases:
        # Whole words only, so that "2 alarms" is not found in "12 alarms".
        if not re.search(rf"(?<!\w){re.escape(phrase)}(?!\w)", words):
            raise AssertionError(f"It does not say {phrase!r}, but: {words}")
    warned = sorted(set(_WARNING.findall(words)))
    if warned != sorted(warns):
        raise AssertionError(f"It warns of {warned}, and not of {sorted(warns)}: {words}")


def _words(shown: object) -> str:
    if isinstance(shown, ipywidgets.HTML):
        return html.unescape(re.sub(r"<[^>]*>", " ", shown.value))
    if isinstance(shown, ipywidgets.Widget):
        return " ".join(_words(child) for child in getattr(shown, "children", ()))
    if isinstance(shown, Result):
        return shown.summary()
    return str(shown)
