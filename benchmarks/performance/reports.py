"""Reports

The traffic study's report, as a whole process from start to exit. Only a report that is in control states its
sensitivity, so that row monitors the weeks after the last alarm. An empty notebook is papermill's command on a
notebook that only imports numpy, scipy, pandas and matplotlib. The commands take turns, and each time is the
better of two.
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


def from_shell(output: str) -> list[str]:
    return ["-m", "spckit", "report", "--study", TRAFFIC, "-o", output]


def from_python(**arguments: str) -> list[str]:
    return ["-c", f"import spckit as spc; spc.report(study={TRAFFIC!r}, **{arguments!r})"]


EMPTY = "An empty notebook"
COMMANDS = {
    EMPTY: ["-m", "papermill", "empty.ipynb", "out.ipynb"],
    "`spckit report`, HTML": from_shell("report.html"),
    "`spckit report`, PDF": from_shell("report.pdf"),
    "`spc.report`, HTML": from_python(output="report.html"),
    "`spc.report`, PDF with sensitivity": from_python(output="report.pdf", phase2_start="2018-09-05"),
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
