"""The comments that mark a cell's solutions and secrets, such as "# begin solution" and "# end solution".

A marker that went unrecognised would hand out a solution, so they are read generously. A comment that is taken
for one by mistake has no partner, and is refused.
"""

import difflib
import re
from dataclasses import dataclass
from typing import Literal

from spckit.base.errors import DataError

Kind = Literal["open", "solution", "secret"]

_BEGINS = {"begin": True, "start": True, "end": False, "stop": False}
_KINDS: dict[str, Kind] = {"solution": "solution", "answer": "solution", "secret": "secret"}
_FILLERS = {"of", "the", "model", "here"}
# In difflib's measure, this lets one slip pass in "begin", and keeps "step" apart from "stop".
_ALIKE = 0.8
_COMMENT = re.compile(r"[\s\u200b\ufeff]*(?:#|<!--)(.*)")
# In quotes, a marker is only being spoken of.
_USUAL_SPELLING = re.compile(
    r"(?<![`'\"#])(?:#|<!--)\W*(?:begin|end)[\W_]*(?:solution|secret)", re.IGNORECASE
)


@dataclass(frozen=True)
class Part:
    """Some lines of a cell: those between two markers, or open ones, which students see.

    Attributes:
        kind: What the markers call them.
        text: The lines, without the markers.
        marked: The lines as they were written, with the markers.
    """

    kind: Kind
    text: str
    marked: str

    @property
    def indent(self) -> str:
        """That of the first line of code, which a marker's own need not be."""
        code = re.search(r"^([ \t]*)[^\s#]", self.text, re.MULTILINE)
        return code[1] if code else ""


def split(source: str, where: str) -> list[Part]:
    """A cell's parts, in order. `where` names the cell if its markers do not pair up."""
    parts = []
    kind: Kind = "open"
    lines: list[str] = []
    for line in source.replace("\r\n", "\n").splitlines(keepends=True):
        found = marker(line)
        if found is None and _USUAL_SPELLING.search(line):
            raise DataError(f"{where} has a marker within {line.strip()!r}. Give it a line of its own.")
        if found is None:
            lines.append(line)
        elif kind == "open" and found.begins:
            parts.append(Part(kind, "".join(lines), "".join(lines)))
            kind = found.kind
            lines = [line]
        elif kind == found.kind and not found.begins:
            parts.append(Part(kind, "".join(lines[1:]), "".join([*lines, line])))
            kind = "open"
            lines = []
        else:
            missing = f"# begin {found.kind}" if kind == "open" else f"# end {kind}"
            raise DataError(f"{where} has the marker {line.strip()!r} with no {missing!r} before it.")
    if kind != "open":
        raise DataError(f"{where} has the marker {lines[0].strip()!r} with no '# end {kind}' after it.")
    parts.append(Part(kind, "".join(lines), "".join(lines)))
    return [part for part in parts if part.marked]


@dataclass(frozen=True)
class Marker:
    """One end of a solution or a secret."""

    kind: Kind
    begins: bool


def marker(line: str) -> Marker | None:
    """The marker that a line is, if it is one.

    >>> marker("    ### END OF SOLUTION "), marker("# Find the solution")
    (Marker(kind='solution', begins=False), None)
    """
    comment = _COMMENT.match(line)
    if not comment:
        return None
    words = re.findall(r"begin(?=s[oe])|end(?=s[oe])|[a-z]+", comment[1].casefold())
    words = [word for word in words if word not in _FILLERS]
    if _USUAL_SPELLING.match(line.strip()):  # a remark may follow it
        words = words[:2]
    if len(words) != 2:
        return None
    for verb, noun in (words, words[::-1]):
        verbs = difflib.get_close_matches(verb, _BEGINS, 1, _ALIKE)
        nouns = difflib.get_close_matches(noun, _KINDS, 1, _ALIKE)
        if verbs and nouns:
            return Marker(_KINDS[nouns[0]], _BEGINS[verbs[0]])
    return None
