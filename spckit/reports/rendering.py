"""From a template and a study to the content of reports, on any machine that can see the data."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.io.temporary import temporary_folder
from spckit.reports import live, summary
from spckit.reports.export import render, warm_up
from spckit.reports.runner import declared_parameters, run_notebook


@dataclass(frozen=True)
class Template:
    """A report notebook. It carries its content, since a worker may not see the file."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path | None = None) -> Self:
        """A user's notebook, checked; or ours."""
        if path and "study" not in declared_parameters(path):
            raise DataError(
                f"{path} needs a cell with the tag 'parameters' that sets study. "
                "`spckit template` writes a notebook to start from."
            )
        path = path or asset("reports", "report.ipynb")
        return cls(path.name, path.read_bytes())

    def fill(
        self, study: dict[str, Any], suffixes: Sequence[str], *, title: str, timeout: int, cwd: Path
    ) -> tuple[list[bytes], dict[str, Any]]:
        """Run the notebook once, in `cwd` if this machine has it: the report in each format, and its summary."""
        html = ".html" in map(str.lower, suffixes)
        with temporary_folder() as folder:
            Path(folder, self.name).write_bytes(self.content)
            notebook = run_notebook(
                Path(folder, self.name),
                {"study": study},
                cwd=cwd if cwd.is_dir() else None,
                timeout=timeout,
                meanwhile=functools.partial(warm_up, *suffixes),
                last_cell=f"{summary.CELL}\n{live.CELL}" if html else summary.CELL,
            )
        printed = "".join(out.text for out in notebook.cells.pop().outputs if out.get("name") == "stdout")
        numbers, _, data = printed.strip().partition("\n")
        contents = [render(notebook, suffix, title=title, live=data) for suffix in suffixes]
        return contents, json.loads(numbers or "{}")
