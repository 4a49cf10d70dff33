"""Reports

The traffic study's report, with its sensitivity, as a whole process from start to exit. An empty notebook is
papermill's command on a notebook that only imports numpy, scipy, pandas and matplotlib. The commands take turns,
and each time is the best of its rounds.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat

from benchmarks.measure import print_table
from spckit.base.paths import asset

TRAFFIC = str(asset("reports", "studies", "traffic.toml"))
CALL = "import sys, spckit as spc; spc.report(study=sys.argv[1], output=sys.argv[2])"
EMPTY = "An empty notebook"
COMMANDS = {
    EMPTY: ["-m", "papermill", "empty.ipynb", "out.ipynb"],
    "`spckit report`, HTML": ["-m", "spckit", "report", "--study", TRAFFIC, "-o", "report.html"],
    "`spckit report`, PDF": ["-m", "spckit", "report", "--study", TRAFFIC, "-o", "report.pdf"],
    "`spc.report`, HTML": ["-c", CALL, TRAFFIC, "report.html"],
    "`spc.report`, PDF": ["-c", CALL, TRAFFIC, "report.pdf"],
}
ROUNDS = 2


def write_empty_notebook(file: Path) -> None:
    imports = nbformat.v4.new_code_cell("import numpy, scipy, pandas, matplotlib.pyplot")
    notebook = nbformat.v4.new_notebook(cells=[imports])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, file)


def wall_time(arguments: list[str], folder: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    times: dict[str, list[float]] = {name: [] for name in COMMANDS}
    with tempfile.TemporaryDirectory() as folder:
        write_empty_notebook(Path(folder, "empty.ipynb"))
        for _ in range(ROUNDS):
            for name, arguments in COMMANDS.items():
                times[name].append(wall_time(arguments, folder))
    best = {name: min(taken) for name, taken in times.items()}
    empty = best.pop(EMPTY)
    rows = [(name, f"{taken:.1f} s", f"{taken / empty:.2f}", "1.4") for name, taken in best.items()]
    print_table(
        ["work", "measured", "times an empty notebook", "target"], [(EMPTY, f"{empty:.1f} s", "", ""), *rows]
    )
