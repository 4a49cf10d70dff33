"""What we promise, and what we measured

A chart promises that a share `alpha` of good observations will raise a false alarm, and that a good process will get
the verdict "act" in about 5% of reports. The table sets those promises beside the figures of the next two sections,
which say how they were measured. The peers are four plain methods from scikit-learn, of a few lines each. AUC is the
probability that a faulty observation gets a higher score than a good one.

**The defaults were chosen on** simulations, the bundled data, the Tennessee Eastman plant, a pump rig, a metal etcher's
wafers, and 11 of the 17 labelled sets. Figures on those data flatter us. The other 6 sets were kept out of sight.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import print_table

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
TEXTBOOK = ["individuals", "p", "c", "EWMA", "CUSUM"]


def table_headed(corner: str) -> pd.DataFrame:
    """The page's table whose header begins so, with the first number in each cell."""
    text = PAGE.read_text(encoding="utf-8")
    lines = text[text.index(f"\n| {corner} |") + 1 :].split("\n\n")[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    cells = pd.DataFrame(rows, columns=header).set_index(header[0])
    return cells.map(lambda cell: next(iter(re.findall(r"[\d.]+", cell)), None)).astype(float)


def spread(values: pd.Series, unit: str = "%") -> str:
    return f"{values.min():g} to {values.max():g}{unit}"


def real_data(kind: str, alpha: int, average: str, faults: str) -> Iterator[list[str]]:
    for sets in ("all sets", "sets out of sight"):
        table = table_headed(f"{kind}, {sets}").rename(columns={"false alarms, median": "median"})
        is_peer = table.index.str.startswith("peer")
        peers = table[is_peer]
        for chart, ours in table[~is_peer].iterrows():
            yield [
                f"{chart} chart; real {kind}, {sets}",
                f"{alpha}% false alarms; 5% act",
                f"{average} {ours[average]:g}%, worst {ours['worst']:g}%; {ours['act']:g}% act",
                f"{ours['found']:g}% of {faults}; AUC {ours['AUC']:.2f}",
                f"{average} {spread(peers[average])}, worst {spread(peers['worst'])} false alarms; "
                f"{spread(peers['found'])} found; AUC {spread(peers['AUC'].round(2), '')}",
            ]


def simulations() -> Iterator[list[str]]:
    table = table_headed("chart | references | clean")
    families = {"textbook charts": table.loc[TEXTBOOK], "other charts": table.drop(TEXTBOOK)}
    for family, charts in families.items():
        for law in ("clean", "heavy tails", "autocorrelated", "small, autocorrelated"):
            promised = "5% false alarms"
            measured = spread(charts[law])
            if f"act, {law}" in charts:
                promised += "; 5% act"
                measured += f"; {spread(charts[f'act, {law}'])} act"
            yield [f"{len(charts)} {family}; simulated, {law}", promised, measured, "", ""]


def main() -> None:
    rows = [
        *real_data("rows", 1, "median", "events"),
        *real_data("curves", 5, "mean", "faults"),
        *simulations(),
    ]
    print_table(["chart and data", "promised", "measured", "found", "plain peers"], rows)
