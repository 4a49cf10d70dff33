"""From a study to a comparison of methods, and to its report."""

import functools
import os
import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spckit.base.errors import DataError
from spckit.base.paths import asset
from spckit.io.files import write_atomically
from spckit.io.temporary import temporary_folder
from spckit.reports.export import render, warm_up
from spckit.reports.naming import ends_of, named
from spckit.reports.parts.masthead import masthead
from spckit.reports.parts.trial import TrialSections
from spckit.reports.report import File, as_study, require_report_names
from spckit.reports.runner import run_notebook, with_parameters
from spckit.study.backtest.comparison import Backtest
from spckit.study.backtest.incidents import Incidents
from spckit.study.backtest.running import Progress, compare
from spckit.study.description import Study
from spckit.study.settings import IN_MEMORY


def backtest(
    study: File | Study,
    incidents: Incidents | None = None,
    methods: str | Sequence[str] | None = None,
    *,
    output: File | Sequence[File] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replay a study's history with several methods, using only the past at each point.

    A method that fails has its message in the column `error` of the table, and does not stop the others.

    Args:
        study: A Study, or a study file. Without a Phase I, the first part of the data is taken.
        incidents: What is known to have gone wrong: a table or a file with `start`, `end` and perhaps `label`.
        methods: The names of the methods; by default all that suit the data.
        output: A report to write, ending in .html, .pdf or .ipynb, or several.
        jobs: The number of methods replayed at once; -1 for one a core.
        scheduler: The address of a Dask scheduler, whose workers replay the methods.
        progress: A function that is told how many methods are done, and of how many.

    Returns:
        The comparison, with its `table` by method, the `recommended` one, the `reason` and its `study`.
    """
    if not isinstance(study, str | os.PathLike | Study):
        raise DataError(f"study must be a Study or the path of a study file, not a {type(study).__name__}.")
    outputs = [output] if isinstance(output, str | os.PathLike) else output or []
    files = [Path(file) for file in outputs]
    require_report_names(files)
    chosen = as_study(study, {})
    if files:
        masthead(chosen.look)  # refuses a bad logo now, and not after the replay
    trial = compare(chosen, incidents, methods, jobs=jobs, scheduler=scheduler, progress=progress)
    if files:
        asked = {**chosen.parameters(), "methods": list(trial.table.index) if methods else None}
        if trial.history.study.as_of:
            asked["as_of"] = trial.history.study.as_of
        if incidents is not None:
            asked["incidents"] = str(incidents) if isinstance(incidents, str | os.PathLike) else IN_MEMORY
        contents = rendered(trial, [file.suffix for file in files], asked)
        for file, content in zip(files, contents, strict=True):
            write_atomically(named_after(trial, file), content)
    return trial


def named_after(trial: Backtest, file: Path) -> Path:
    """An output's name, with the replayed period in it."""
    return named(file, trial.history.study, ends_of(trial.history.ids))


def rendered(trial: Backtest, suffixes: Sequence[str], asked: dict[str, Any] | None = None) -> list[bytes]:
    """The report in each format, from one run of its notebook. A kept notebook has the parameters `asked`."""
    with temporary_folder() as folder:
        # The methods were replayed here, where progress can be seen. The kernel is another process.
        finished = Path(folder, "backtest.pickle")
        finished.write_bytes(pickle.dumps(trial))
        notebook = run_notebook(
            asset("reports", "backtest.ipynb"),
            {"finished": str(finished)},
            meanwhile=functools.partial(warm_up, *suffixes),
        )
    if asked:
        # The pickle is gone, so whoever runs the notebook again replays the methods.
        notebook = with_parameters(notebook, asked)
    return [render(notebook, suffix, title=TrialSections(trial).title) for suffix in suffixes]
