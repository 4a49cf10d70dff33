"""Matching the names that users give to those that the data have."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, listing, unknown


def names_of(names: str | Iterable[Any]) -> list[Any]:
    """One name or several, as a list without repeats."""
    listed = [names] if isinstance(names, str) else list(names)
    repeated = [name for name, times in Counter(listed).items() if times > 1]
    if repeated:
        raise DataError(f"{listing(map(repr, repeated))} is named more than once. Give each name once.")
    return listed


def plain_name(name: object) -> str:
    """A name without its letter case and spaces."""
    return "".join(str(name).casefold().replace("_", " ").split())


def find_name(name: Hashable, known: Iterable[Any], kind: str = "column") -> Any:
    """The known name that is `name`, apart from letter case and spaces if none is exactly so."""
    # By hash, since a search for each of thousands of columns takes minutes.
    if isinstance(known, pd.Index) and known.inferred_type == "string" and known.is_unique and name in known:
        return name
    names = list(known)
    matches = [item for item in names if item == name] or [
        i for i in names if plain_name(i) == plain_name(name)
    ]
    if not matches:
        raise unknown(kind, name, names)
    if len(matches) > 1:
        raise DataError(f"More than one {kind} is called {name!r}. Rename one of them.")
    return matches[0]
