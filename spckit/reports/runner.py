"""Running a parameterized notebook with papermill, in this interpreter's environment."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spckit.base.errors import DataError, count, unknown
from spckit.reports.parameters import Parameter, parameters_in
from spckit.reports.quick_import import import_jsonschema

if TYPE_CHECKING:
    from jupyter_client.manager import KernelManager
    from nbformat import NotebookNode

# Failures are raised. Without a handler, Python would print papermill's log of them as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())

_KERNEL = {"name": "python3", "language": "python", "display_name": "Python 3"}


def run_notebook(
    path: Path,
    parameters: dict[str, Any],
    *,
    cwd: Path | None = None,
    timeout: int = 600,
    meanwhile: Callable[[], object] | None = None,
    last_cell: str | None = None,
) -> NotebookNode:
    """The notebook at `path` with its outputs, run with `parameters` (plain JSON values).

    The kernel works in `cwd`, by default the current folder, and each cell gets `timeout` seconds.
    `meanwhile` is called in a thread while this process would only be waiting for the kernel.
    `last_cell` is code to run after the notebook's own.
    No file is written. Every failure is a `DataError` with one message.
    """
    from spckit.reports.kernel import running_kernel

    notebook = read_notebook(path)
    if parameters:
        _check(parameters, list(_declared_in(notebook, path)))
    if cwd is not None and not cwd.is_dir():
        raise DataError(f"Cannot run {path.name} in {cwd}: there is no such folder.")
    side_work = threading.Thread(target=meanwhile)
    # The kernel starts first, so that it loads while this process imports papermill.
    with running_kernel(cwd or Path.cwd()) as kernel:
        if parameters:
            notebook = with_parameters(notebook, parameters)
        if last_cell:
            _append_code(notebook, last_cell)
        return _executed(notebook, path, kernel, timeout, side_work)


def _append_code(notebook: NotebookNode, source: str) -> None:
    from nbformat.v4 import new_code_cell

    notebook.cells.append(new_code_cell(source, metadata={"tags": []}))
    if notebook.nbformat_minor < 5:  # cells had no ids yet
        del notebook.cells[-1]["id"]


def _executed(
    notebook: NotebookNode, path: Path, kernel: KernelManager, timeout: int, side_work: threading.Thread
) -> NotebookNode:
    import papermill
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    side_work.start()
    try:
        # Papermill gets no paths: it reads braces in them as fields, and its `cwd` moves this process.
        executed = papermill.execute_notebook(
            notebook,
            None,
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=timeout,
            km=kernel,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in {DataError.__name__, *(kind.__name__ for kind in DataError.__subclasses__())}:
            raise DataError(error.evalue) from None
        cause = ": ".join(filter(None, [error.ename, error.evalue]))
        cell = _cell_number(notebook, error.cell_index)
        raise DataError(f"Cell {cell} of {path.name} failed with {cause}") from error
    except CellTimeoutError as error:
        raise DataError(
            f"A cell of {path.name} was stopped after {count(timeout, 'second')}. "
            "Allow more time, or use less data."
        ) from error
    except DeadKernelError as error:
        raise DataError(
            f"The kernel died while running {path.name}. It may have run out of memory: try less data."
        ) from error
    except RuntimeError as error:
        raise DataError(f"Cannot run {path.name} with {sys.executable}: {error}") from error
    finally:
        side_work.join()
    executed.metadata.papermill["input_path"] = path.name
    return executed


def with_parameters(notebook: NotebookNode, parameters: dict[str, Any]) -> NotebookNode:
    """The notebook with a cell that sets the parameters, in place of any earlier one."""
    from papermill.parameterize import parameterize_notebook

    return parameterize_notebook(notebook, parameters)


def read_notebook(path: Path) -> NotebookNode:
    """The notebook, ready to be run here."""
    import_jsonschema()
    import nbformat

    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise DataError(f"{path} is not a Jupyter notebook.") from error
    notebook.metadata["kernelspec"] = dict(_KERNEL)
    notebook.metadata["papermill"] = {}
    notebook.cells = [cell for cell in notebook.cells if not _tagged(cell, "injected-parameters")]
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    return notebook


def declared_parameters(path: Path) -> dict[str, Parameter]:
    """The parameters that a notebook's parameters cell sets."""
    return _declared_in(read_notebook(path), path)


def _declared_in(notebook: NotebookNode, path: Path) -> dict[str, Parameter]:
    source = next((cell.source for cell in notebook.cells if _tagged(cell, "parameters")), "")
    try:
        return parameters_in(source)
    except SyntaxError as error:
        raise DataError(f"The parameters cell of {path.name} is not plain Python: {error.msg}.") from error


def _check(parameters: dict[str, Any], declared: list[str]) -> None:
    """Refuse what papermill lets through: it ignores a wrong name and turns odd values into strings."""
    for name, value in parameters.items():
        if name not in declared:
            raise unknown("notebook parameter", name, declared)
        if not _is_plain(value):
            raise DataError(
                f"The parameter {name!r} may hold only text, numbers, booleans, None, lists and dicts."
            )


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


def _tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def _cell_number(notebook: NotebookNode, index: int) -> int:
    """A cell's place as its author sees it: from 1, and without the injected parameters."""
    return sum(not _tagged(cell, "injected-parameters") for cell in notebook.cells[: index + 1])
