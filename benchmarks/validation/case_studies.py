"""Case studies on the papers' own data

Each table is the end of a notebook, which was run for this page and asserts our figures. These are single data sets, so
there are no standard errors. The ship study is on simulated voyages, and has nothing published to compare with.
"""

import re

from spckit.base.paths import asset
from spckit.reports.runner import run_notebook


def main() -> None:
    for file in sorted(asset("notebooks", "case-studies").glob("*.ipynb")):
        if file.stem in ("ship-co2", "traffic-scikit-fda"):  # they have nothing published to compare with
            continue
        cells = run_notebook(file, {}).cells
        title = cells[0].source.splitlines()[0].lstrip("# ")
        ending = re.sub(r"^## .*\n", "", cells[-1].source)
        print(f"### [{title}](../notebooks/case-studies/{file.name})\n{ending}\n")
