"""The student's and the solution edition of a notebook, from one source.

In the source, a solution lies between the lines "# begin solution" and "# end solution".
A cell tagged "claim" tests what the text says, and is in neither edition.
One tagged "written" holds a model answer in words.
"""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spckit.base.errors import unknown
from spckit.base.paths import asset
from spckit.course import earlier, markers
from spckit.io.files import write_atomically

INDEX = "00-index.ipynb"
WRITE_HERE = "Click below this line, and write your answer.\n\n"
# Releases 0.1 and 0.2 numbered these lessons from 1, and those numbers keep their meaning.
_NUMBERED = (
    "control-charts",
    "from-readings-to-curves",
    "functional-pca",
    "can-you-trust-your-limits",
    "regression-charts",
    "real-time",
    "multiple-streams",
    "autoencoders",
    "frechet-ewma",
    "multi-state-pca",
    "your-own-data",
    "subgroups-and-counts",
    "run-lengths",
    "dirty-phase-one",
    "batches",
    "forecast-errors",
)


def sources() -> dict[str, Path]:
    """Every notebook of the course, by its path within the course's folder."""
    folder = asset("notebooks")
    files = (file for file in sorted(folder.rglob("*.ipynb")) if ".ipynb_checkpoints" not in file.parts)
    return {file.relative_to(folder).as_posix(): file for file in files}


def label(file: Path) -> str:
    """A lesson's part and its place in that part, or "" for any other notebook.

    >>> label(Path("B2-functional-pca.ipynb")), label(Path("fault-hunt.ipynb"))
    ('B2', '')
    """
    found = re.match(r"([A-Z]\d)-", file.name)
    return found[1] if found else ""


def lessons() -> list[Path]:
    """The lessons, in reading order."""
    return [file for file in sources().values() if label(file)]


def former_stem(file: Path) -> str:
    """What releases 0.1 and 0.2 called a notebook, such as "03-functional-pca". Only lessons were renamed."""
    name = file.stem.partition("-")[2]
    if label(file) and name in _NUMBERED:
        return f"{_NUMBERED.index(name) + 1:02}-{name}"
    return file.stem


def find(lesson: str) -> Path:
    """A notebook by its label, name or former number: "B2", "functional-pca", "3" or "03-functional-pca"."""
    wanted = lesson.removesuffix(".ipynb").lower()
    for file in sources().values():
        if wanted in _names(file.stem) | _names(former_stem(file)):
            return file
    raise unknown("lesson", lesson, [file.stem for file in sources().values()])


def output_stem(lesson: str) -> str:
    """The default name of what is made from a lesson or a file.

    Scripts that ask as they did in earlier releases get the names that they got then.

    >>> output_stem("B2"), output_stem("3")
    ('B2-functional-pca', '03-functional-pca')
    """
    if Path(lesson).is_file():
        return Path(lesson).stem
    source = find(lesson)
    asked_by_label = lesson.upper().startswith(label(source))
    return source.stem if asked_by_label else former_stem(source)


def _names(stem: str) -> set[str]:
    """The ways to ask for a notebook, in lower case."""
    stem = stem.lower()
    prefix, _, name = stem.partition("-")
    if prefix.isdigit():
        return {stem, name, prefix, str(int(prefix))}
    if re.fullmatch(r"[a-z]\d", prefix):
        return {stem, name, prefix}
    return {stem}


def tags(cell: dict[str, Any]) -> list[str]:
    """A cell's tags."""
    return cell.get("metadata", {}).get("tags", [])


def edition(source: Path, *, solutions: bool) -> bytes:
    """The notebook with its solutions, or with `answer = ...` in their place."""
    notebook = json.loads(source.read_text(encoding="utf-8-sig"))
    for number, cell in enumerate(notebook["cells"], start=1):
        parts = markers.split("".join(cell["source"]), f"Cell {number} of {source.name}")
        text = "".join(_shown(part, solutions) for part in parts)
        if "written" in tags(cell) and not solutions:
            # A raw cell takes typing after any click. A Markdown cell stays in command mode after a
            # double click in JupyterLab, where the student's keys would delete and convert cells.
            cell["cell_type"] = "raw"
            for key in ("attachments", "outputs", "execution_count"):
                cell.pop(key, None)
            text = WRITE_HERE
        cell["source"] = text.splitlines(keepends=True)
    notebook["cells"] = [cell for cell in notebook["cells"] if "claim" not in tags(cell)]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def _shown(part: markers.Part, solutions: bool) -> str:
    if part.kind != "solution":
        return part.marked
    if solutions:
        return part.text
    return f"{part.indent}...\n" if part.indent else "answer = ...\n"


def holds_course(folder: Path) -> bool:
    """Whether a folder is a copy of the course, of this edition or an earlier one."""
    first = lessons()[0]
    has_first = any((folder / f"{stem}.ipynb").is_file() for stem in (first.stem, former_stem(first)))
    return has_first and (folder / INDEX).is_file()


def copy_course(
    folder: Path, *, solutions: bool = False, tell: Callable[[str], object] = print
) -> tuple[list[Path], list[Path]]:
    """Write the notebooks that `folder` lacks. Returns those, and the ones that differ and were left alone.

    An earlier edition's notebooks are first brought up to date, and `tell` hears what became of them.
    """
    former = {name: Path(name).with_stem(former_stem(file)).as_posix() for name, file in sources().items()}
    for sentence in earlier.make_way(folder, former, INDEX, solutions=solutions):
        tell(sentence)
    copied = []
    kept = []
    for name, source in sources().items():
        target = folder / name
        content = edition(source, solutions=solutions)
        if not target.exists():
            write_atomically(target, content)
            copied.append(target)
        elif target.read_bytes() != content:
            kept.append(target)
    return copied, kept
