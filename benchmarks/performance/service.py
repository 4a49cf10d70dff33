"""Scheduled monitoring

`spckit monitor --update --log` in a new process, on a rotated export of one day of minutes, after the chart has judged
and logged the history given. The chart is a Shewhart chart; one that needs scipy, as curve charts do, takes longer to
start. Medians of five runs, with compiled sources. The aim is 1 s, whatever the history. The last row has 50 baselines,
each with a month of daily runs behind it, and 1,000 notes.
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import spckit as spc
from benchmarks.measure import print_table, seconds
from spckit.service import baselines, checkpoints, notes

DAY, YEAR = 1440, 525_600


class Plant:
    def __init__(self, folder: Path) -> None:
        self.folder, self.minutes, self.rng = folder, 0, np.random.default_rng(0)

    def export(self, rows: int) -> None:
        times = pd.Timestamp("2010-01-01") + pd.to_timedelta(self.minutes + np.arange(rows), "min")
        table = pd.DataFrame({"time": times, "x": self.rng.normal(20, 1, rows).round(3)})
        table.to_csv(self.folder / "export.csv", index=False)
        self.minutes += rows

    def spckit(self, words: str) -> None:
        command = [sys.executable, "-m", "spckit", *words.split()]
        if subprocess.run(
            command, cwd=self.folder, stdout=subprocess.DEVNULL, check=False
        ).returncode not in (0, 3):
            raise RuntimeError(f"{words} failed")

    def run(self, rows: int) -> float:
        self.export(rows)
        return seconds(
            lambda: self.spckit("monitor chart.spc export.csv --update --log log.csv"), 1, warm_up=False
        )

    def refit_and_note(self, fits: int, noted: int) -> None:
        """Through the library, since a process for each would take minutes."""
        chart = spc.load(self.folder / "chart.spc")
        fitted = spc.Study.from_parameters(data=self.folder / "export.csv", method="shewhart").fit()
        latest = chart.service_.latest
        for _ in range(fits):
            entry = baselines.present_entry(chart)
            for day in range(30):
                entry = checkpoints.with_checkpoint(entry, chart, latest, self.minutes + day)
            chart.service_ = replace(chart.service_, baseline=entry)
            chart = baselines.added(chart, fitted)
        for minutes in range(noted):
            moment = str(latest - pd.Timedelta(minutes=minutes))
            notes.keep(chart, notes.new_note(moment, moment, "A worn tool", "Replaced it"))
        chart.save(self.folder / "chart.spc")

    def after(self, years: int) -> list[str]:
        while self.minutes < years * YEAR:
            self.run(YEAR)
        self.run(DAY)
        time = np.median([self.run(DAY) for _ in range(5)])
        sizes = (f"{(self.folder / name).stat().st_size / 1e6:,.1f} MB" for name in ("chart.spc", "log.csv"))
        chart = spc.load(self.folder / "chart.spc")
        history = (self.minutes, len(baselines.entries(chart)), len(chart.service_.notes))
        return [*(f"{number:,}" for number in history), f"{time:.2f} s", *sizes]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        plant = Plant(Path(folder))
        plant.export(DAY)
        plant.spckit("fit export.csv --method shewhart -o chart.spc")
        rows = [plant.after(years) for years in (0, 1, 10)]
        plant.refit_and_note(fits=49, noted=1000)
        rows.append(plant.after(10))
        print_table(["rows of history", "baselines", "notes", "one run", "chart", "log"], rows)
