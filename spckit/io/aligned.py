"""Names that hold spaces, above columns that are lined up by spaces."""

import itertools
import re

from spckit.io.cells import kind


def aligned_names(heading: str, row: str) -> list[str] | None:
    """The names in the line `heading`, one for each cell of the line `row`; None if they are its words."""
    words = heading.split()
    phrases = re.split(r"\s{2,}|\t", heading.strip())
    cells = row.split()
    if '"' in heading + row or len(phrases) in (1, len(words)):
        return None
    kinds = [kind(cell) for cell in cells]
    if ("stamp", "clock") in itertools.pairwise(kinds) and len(phrases) == len(cells) - 1:
        clock = kinds.index("clock")
        is_named_apart = len(words) == len(cells) and " " in phrases[clock - 1]  # as in "Date Time"
        return None if is_named_apart else [*phrases[:clock], "", *phrases[clock:]]
    if len(words) <= len(cells) or len(phrases) > len(cells):
        return None
    return phrases if len(phrases) == len(cells) else _by_position(heading, row)


def _by_position(heading: str, row: str) -> list[str] | None:
    """Long names may be only one space apart, so each word goes to the cell that it is lined up with."""
    spans = [cell.span() for cell in re.finditer(r"\S+", row)]
    names: list[list[str]] = [[] for _ in spans]
    # Numbers end where their names do, or else begin where they do.
    words = list(re.finditer(r"\S+", heading))
    if {end for _, end in spans} <= {word.end() for word in words} and words[-1].end() == spans[-1][1]:
        columns = [sum(end < word.end() for _, end in spans) for word in words]
    elif {start for start, _ in spans} <= {word.start() for word in words} and words[0].start() == spans[0][
        0
    ]:
        columns = [sum(start <= word.start() for start, _ in spans) - 1 for word in words]
    else:
        return None
    for word, column in zip(words, columns, strict=True):
        names[column].append(word[0])
    return [" ".join(name) for name in names]
