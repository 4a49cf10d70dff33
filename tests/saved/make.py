"""Write a saved chart of each type, with new data and its results: python -m tests.saved.make

Files that exist are left alone. They stand for what users have stored, and must open for ever.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import spckit as spc
from spckit.storage.archive import FORMAT
from tests.cli.running import spckit
from tests.every_chart import EXAMPLES, N_NEW
from tests.running_batches import tank

# Options that add records of their own to a file.
VARIANTS = {
    "autoencoder-variational": ("autoencoder", {"encoder": "variational"}),
    "frechet-deformations": ("frechet", {"deformations": True, "metric": "sobolev"}),
    "xbar-lognormal": ("xbar", {"distribution": "lognormal", "rules": None}),
    "xbar-standard": ("xbar", {"centre": 10, "sigma": 1}),
}


def save_chart(example, saved):
    table = example.table.round(dict.fromkeys(example.columns, 3))
    cut = -N_NEW * example.rows
    table[:cut].to_csv("train.csv", index=False)
    chart = spc.Study.from_parameters(data="train.csv", **example.settings).fit()
    chart.update(example.shaped(table[cut : cut + 3 * example.rows]))
    chart.save(saved)
    table[cut + 3 * example.rows :].to_csv(saved.with_suffix(".csv"), index=False)
    new = example.shaped(spc.read_table(saved.with_suffix(".csv")))
    chart.monitor(new).table.to_csv(saved.with_suffix(".expected.csv"), index=False)


def run(table, *arguments):
    table.to_csv("export.csv", index=False, float_format="%.3f")
    done = spckit(*arguments)
    assert done.returncode in (0, 3), done.stderr
    return done.stdout


def refitted_and_noted():
    """A chart with recurring outliers, a note, a second baseline and a third that it has learnt by itself."""
    values = np.random.default_rng(0).normal(size=500)
    values[5:200:16] += 9
    values[250] += 20
    values[400:] += 100
    table = pd.DataFrame({"time": pd.date_range("2026-01-05", periods=500, freq="h"), "x": values})
    fit = ["fit", "export.csv", "--method", "shewhart", "--relearn", "30", "-o", "chart.spc"]
    run(table[:200], *fit)
    run(table[:300], "monitor", "chart.spc", "export.csv", "--update")
    run(
        table[:300], "note", "chart.spc", "2026-01-15 10:00", "--cause", "Valve stuck", "--action", "Freed it"
    )
    run(table[:300], *fit)
    run(table[:470], "monitor", "chart.spc", "export.csv", "--update")
    return table


def in_the_middle_of_a_batch():
    table = tank(["none"] * 31 + ["long hold", "none"], 0).drop(columns="fed")
    shape = ["--id", "batch", "--t", "minute", "--align", "step", "--variables", "temperature"]
    looks = ["--fractions", "0.3,0.6,1", "--quality", "purity"]
    run(table[table["batch"] < 30], "fit", "export.csv", *shape, *looks, "-o", "chart.spc")
    run(table[: (table["batch"] < 31).sum() + 35], "monitor", "chart.spc", "export.csv", "--update")
    return table


def registered():
    table = EXAMPLES["scan"]().table[["time", "Y"]]
    run(
        table[: -N_NEW * 24], "fit", "export.csv", "--method", "scan", "--align", "elastic", "-o", "chart.spc"
    )
    return table


def save_life(live, saved):
    """A chart as `live` leaves it, its history, and what its next scheduled run prints."""
    Path("chart.spc").unlink(missing_ok=True)
    table = live()
    shutil.copy("chart.spc", saved)
    saved.with_suffix(".json").write_text(run(table, "history", "chart.spc", "--json"), encoding="utf-8")
    printed = run(table, "monitor", "chart.spc", "export.csv", "--update")
    saved.with_suffix(".expected.csv").write_text(printed, encoding="utf-8")
    shutil.copy("export.csv", saved.with_suffix(".csv"))


def main():
    folder = Path(__file__).resolve().with_name(str(FORMAT))
    (folder / "in-service").mkdir(parents=True, exist_ok=True)
    for name, (method, options) in ({name: (name, {}) for name in EXAMPLES} | VARIANTS).items():
        if not (folder / f"{name}.spc").exists():
            save_chart(EXAMPLES[method](**options), folder / f"{name}.spc")
    for live in (refitted_and_noted, in_the_middle_of_a_batch, registered):
        saved = folder / "in-service" / f"{live.__name__}.spc"
        if not saved.exists():
            save_life(live, saved)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
