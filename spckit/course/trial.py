"""Trial runs of an assignment's code in a kernel: its opening once, and the rest for each student in turn."""

import pickle
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spckit.base.errors import DataError
from spckit.course.exercise import plain_answer
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder
from spckit.reports.runner import run_notebook
from spckit.storage.archive import pack

_SECONDS_A_RUN = 600


@dataclass(frozen=True)
class Step:
    """A cell's code, and what must come of it.

    Attributes:
        code: As in a notebook.
        if_fails: What to tell the lecturer, before the error itself. Without it, the code may fail.
        if_passes: What to tell the lecturer, if the code must fail.
        sets_answer: Whether to collect `answer` after it.
    """

    code: str
    if_fails: str = ""
    if_passes: str = ""
    sets_answer: bool = False


def try_out(name: str, opening: list[Step], runs: list[list[Step]], folder: Path) -> list[list[Any]]:
    """Each run's answers, from a new kernel that works in `folder`. `name` is the notebook's, for messages."""
    import nbformat
    from nbformat.v4 import new_code_cell, new_notebook

    with temporary_folder() as post:
        letter = post / "trial.pickle"
        letter.write_bytes(pickle.dumps((opening, runs)))
        call = f"__import__('importlib').import_module({__name__!r}).in_kernel({str(letter)!r})"
        notebook = (post / name).with_suffix(".ipynb")
        nbformat.write(new_notebook(cells=[new_code_cell(call)]), notebook)
        run_notebook(notebook, {}, cwd=folder, timeout=_SECONDS_A_RUN * (len(runs) + 1))
        return pickle.loads(letter.read_bytes())


def in_kernel(letter: str) -> None:
    """Take the steps that `try_out` left in a file, and leave the answers in their place."""
    shell = sys.modules["IPython"].get_ipython()
    opening, runs = pickle.loads(Path(letter).read_bytes())
    _take(opening, shell)
    after_opening = dict(shell.user_ns)
    answers = []
    for steps in runs:
        shell.user_ns.clear()
        shell.user_ns.update(after_opening)
        answers.append(_take(steps, shell))
        if "matplotlib.pyplot" in sys.modules:  # a class's worth of figures would fill the memory
            sys.modules["matplotlib.pyplot"].close("all")
    Path(letter).write_bytes(pickle.dumps(answers))


def _take(steps: list[Step], shell: Any) -> list[Any]:
    answers = []
    for step in steps:
        try:
            exec(shell.transform_cell(step.code), shell.user_ns)
            if step.sets_answer:
                answers.append(_answer(shell.user_ns.get("answer")))
        except (Exception, SystemExit) as error:
            if step.if_fails:
                kind = "" if isinstance(error, DataError | AssertionError) else f"{type(error).__name__}: "
                raise DataError(f"{step.if_fails} {kind}{error}") from None
        else:
            if step.if_passes:
                raise DataError(step.if_passes)
    return answers


def _answer(value: Any) -> Any:
    if value is None or value is ...:
        raise DataError("Its solution does not set answer. Each must, for its hidden test.")
    return plain_answer(value)


def keep_secret(code: str, names: dict[str, Any], rng: Any, file: str | Path) -> None:
    """Run a secret's lines apart, so that no solution can lean on what students will not have."""
    own = names | {"rng": rng}
    exec(code, own)
    keep(own.get("data"), file)


def keep(data: Any, file: str | Path) -> None:
    """Write a dict, or a named tuple, for `given` to read."""
    if hasattr(data, "_asdict"):
        data = data._asdict()
    if not isinstance(data, dict):
        raise DataError("The lines between '# begin secret' and '# end secret' must set data to a dict.")
    write_atomically(Path(file), pack(data, "data"))
