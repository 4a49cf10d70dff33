"""Beside release 0.2 and the R packages

Both releases are timed in one run, with their defaults and one thread. The R packages were timed once, beside release
0.2 on an idle machine, with R 4.2, OpenBLAS and one thread. Machines differ, so the last column is an estimate: 0.2's
lead in that run, multiplied by the gain in this one.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import print_table

CHECKOUT = Path(__file__).parents[2]
RELEASE_0_2 = "48ce26a"


class Work(NamedTuple):
    title: str
    target: str = ""
    peer: str = ""
    lead_of_0_2: float = 0.0  # the peer's time over that of release 0.2


WORK = {
    "section 3": Work("Section 3 of the funcharts paper", "3", "funcharts", 34),
    "smoothing": Work("Smooth 333 irregular curves × 5, with 100 splines", "2", "funcharts", 112),
    "multi-state": Work("Multi-state PCA on one week", "2", "mvMonitoring", 132),
    "scan": Work("Fit the scan chart to 1,000 curves of 5 × 200", "3"),
    "forecast": Work("Fit the forecast chart to 3,000 rows of 500 tags"),
}


def times_of(folder: Path) -> dict[str, float]:
    """The workloads' times with the spckit in that folder, which comes first on the path."""
    command = [sys.executable, "-m", "benchmarks.performance._workloads"]
    environment = os.environ | {
        "PYTHONPATH": str(CHECKOUT),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE_0_2, "spckit"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        before = times_of(Path(folder))
    now = times_of(CHECKOUT)
    rows = []
    for name, work in WORK.items():
        gain = before[name] / now[name]
        lead = f"{float(f'{gain * work.lead_of_0_2:.2g}'):.0f} times {work.peer}" if work.peer else ""
        rows.append(
            [work.title, f"{before[name]:.3f} s", f"{now[name]:.3f} s", f"{gain:.1f}", work.target, lead]
        )
    print_table(["work", "0.2", "now", "times faster", "target", "estimated lead"], rows)
