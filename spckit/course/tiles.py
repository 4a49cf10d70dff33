"""What the Launcher's tiles run, in a kernel whose working folder is JupyterLab's root."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from IPython.core.error import UsageError
from IPython.display import Javascript, display

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.course import editions
from spckit.io.files import write_atomically


@contextmanager
def _without_traceback() -> Iterator[None]:
    """The panel is a few lines high, so a traceback would push the reason out of sight."""
    try:
        yield
    except (DataError, OSError) as error:
        raise UsageError(str(error)) from None


@_without_traceback()
def open_lessons() -> None:
    """Open the index of the student's copy: this folder if it holds the course, or else spckit-lessons."""
    folder = Path() if editions.holds_course(Path()) else Path("spckit-lessons")
    editions.copy_course(folder)
    _open(folder / editions.INDEX, run=False)


@_without_traceback()
def open_studio() -> None:
    """Open a copy of the studio's notebook beside the user's files, and run it."""
    file = Path("spckit-studio.ipynb")
    if not file.exists():
        write_atomically(file, asset("notebooks", "studio.ipynb").read_bytes())
    _open(file, run=True)


def _open(file: Path, *, run: bool) -> None:
    print(f"Opening {file}")
    script = asset("widgets", "launch.js").read_text(encoding="utf-8")
    display(Javascript(f"{script}launch(element, {json.dumps(file.as_posix())}, {json.dumps(run)});"))
