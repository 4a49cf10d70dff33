"""A student's folder that release 0.1 or 0.2 wrote, made ready for today's course without losing any work."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from spckit.base.errors import count

# The `_digest` of each notebook as those releases wrote it, in the student's and in the solution edition.
_AS_RELEASED = Path(__file__).with_name("earlier.json")
# Both releases' indexes link to this file, and today's does not.
_FORMER_LINK = b"(01-control-charts.ipynb)"


def make_way(folder: Path, former: Mapping[str, str], index: str, *, solutions: bool) -> Iterator[str]:
    """Remove the earlier notebooks that nobody has touched, and give the others today's names.

    Args:
        folder: The student's folder. Nothing happens to one that has neither a former name nor a former index.
        former: For each notebook of the course, its former path within the folder.
        index: The index, whose former links would lead nowhere.
        solutions: Which edition is to follow. A notebook of the other edition counts as touched.

    Yields:
        A sentence on each thing that was done.
    """
    has_former_index = (folder / index).is_file() and _FORMER_LINK in (folder / index).read_bytes()
    present = {name: folder / was for name, was in former.items() if (folder / was).is_file()}
    renamed = {name for name in present if name != former[name]}
    if not (has_former_index or renamed):
        return

    released = json.loads(_AS_RELEASED.read_text(encoding="utf-8"))["solutions" if solutions else "student"]
    n_untouched = 0
    for name, file in present.items():
        if _digest(file) in released:
            file.unlink()
            n_untouched += 1
        elif name in renamed or (name == index and has_former_index):
            target = _free(folder / name)
            file.rename(target)
            yield f"Your {file.name} is now {target.name}, with all that you wrote in it."
    if n_untouched:
        yield f"Replaced {count(n_untouched, 'notebook')} of an earlier edition that you had not changed."


def _digest(file: Path) -> str:
    """A fingerprint of the cells and their outputs. Merely opening a notebook changes only its metadata."""
    try:
        cells = [
            [
                cell["cell_type"],
                "".join(cell["source"]),
                cell.get("outputs") or [],
                cell.get("attachments") or {},
            ]
            for cell in json.loads(file.read_bytes())["cells"]
        ]
    except (ValueError, KeyError, TypeError):  # a damaged notebook may still hold somebody's work
        return ""
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def _free(file: Path) -> Path:
    """This name, or else one that sorts beside it and is not taken."""
    others = (file.with_stem(f"{file.stem}-earlier-{n}") for n in itertools.count(1))
    return next(each for each in itertools.chain([file], others) if not each.exists())
