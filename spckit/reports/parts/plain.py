"""The library's messages in words for a reader who does not program."""

from collections.abc import Callable
from functools import partial

from spckit.base.errors import listing
from spckit.reports.members import NO_NAME
from spckit.study.description import Outcome
from spckit.study.labels import without_python
from spckit.study.settings import Settings

Plain = Callable[[str], str]


def plain_words(outcome: Outcome) -> Plain:
    """Puts labels for Python's names in a message, and leaves the names of the data's columns alone."""
    names = [name for source in outcome.sources for name in source.table.columns]
    # A saved chart may come with no source.
    names += [name for part in ("columns", "variables", "names") for name in getattr(outcome.new, part, [])]
    return partial(without_python, keep=names)


def rows_in_words(study: Settings) -> list[str]:
    """A phrase for each way in which the study chooses its rows: the group, the weekdays and the filter."""
    phrases = [f"{name} {value or NO_NAME}" for name, value in (study.group or {}).items()]
    if study.weekdays:
        phrases.append(f"on {listing(day.title() for day in study.weekdays)}")
    if study.where:
        phrases.append(f"where {study.where}")
    return phrases
