"""The student's and the solution edition of a notebook, from one source.

In the source, a solution lies between the lines "# begin solution" and "# end solution".
A cell tagged "claim" tests what the text says, and is in neither edition.
One tagged "written" holds a model answer in words.
"""

import json
import re
from pathlib import Path
from typing import Any

from spckit.base.errors import unknown
from spckit.base.paths import asset
from spckit.io.files import write_atomically

INDEX = "00-index.ipynb"
SOLUTION = re.compile(r"^# begin solution\n(.*?)^# end solution(?:\n|\Z)", re.DOTALL | re.MULTILINE)


def sources() -> dict[str, Path]:
    """Every notebook of the course, by its path within the course's folder."""
    folder = asset("notebooks")
    files = (file for file in sorted(folder.rglob("*.ipynb")) if ".ipynb_checkpoints" not in file.parts)
    return {file.relative_to(folder).as_posix(): file for file in files}


def find(lesson: str) -> Path:
    """A notebook by its number or name: "3", "functional-pca" or "03-functional-pca"."""
    files = {file.stem: file for file in sources().values()}
    for stem, file in files.items():
        number, _, name = stem.partition("-")
        if lesson.removesuffix(".ipynb") in (
            stem,
            *((name, number, str(int(number))) if number.isdigit() else ()),
        ):
            return file
    raise unknown("lesson", lesson, files)


def tags(cell: dict[str, Any]) -> list[str]:
    """A cell's tags."""
    return cell.get("metadata", {}).get("tags", [])


def edition(source: Path, *, solutions: bool) -> bytes:
    """The notebook with its solutions, or with `answer = ...` in their place."""
    notebook = json.loads(source.read_text(encoding="utf-8-sig"))
    notebook["cells"] = [cell for cell in notebook["cells"] if "claim" not in tags(cell)]
    for cell in notebook["cells"]:
        text = SOLUTION.sub(r"\1" if solutions else "answer = ...\n", "".join(cell["source"]))
        if "written" in tags(cell) and not solutions:
            text = "*Double-click here, and write your answer.*"
        cell["source"] = text.splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def copy_course(folder: Path, *, solutions: bool = False) -> tuple[list[Path], list[Path]]:
    """Write the notebooks that `folder` lacks. Returns those, and the ones that differ and were left alone."""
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
