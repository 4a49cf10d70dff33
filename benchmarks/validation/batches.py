"""Batches in progress

`RealTimeChart(FunctionalPCAChart())` at alpha 0.05, with its nine looks. A batch counts once, however many of its looks
alarm, and a stall or an overrun counts too. The simulated batches are charged, fed and cooled, each step for a time
that varies by a tenth; their quality depends on the heat of the feed and of the cooling, with noise of sd 0.3. Each
reference is followed by 100 good batches and 10 of each fault. "At" is the median share of a batch's own duration that
had passed at its first alarm. The wafers and the nylon batches are read from `$SPCKIT_DATA`.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

import spckit as spc
from benchmarks.measure import mean_and_error, print_table

DATA = Path(os.environ.get("SPCKIT_DATA", "."))
USUAL = np.array([15, 45, 20])  # minutes of charging, feeding and cooling
REPETITIONS = {40: 20, 100: 12}  # by the size of the reference
FAULTS = ["stall", "overrun", "hot"]


def simulated(faults: list[str], rng: np.random.Generator) -> pd.DataFrame:
    """A stall holds the feed halfway for 20 minutes, an overrun cools for 30 more, and a hot feed is 6 degrees up."""
    batches = []
    for number, fault in enumerate(faults):
        lengths = np.round(USUAL * rng.normal(1, 0.1, 3)).astype(int)
        phase = np.concatenate([step + (np.arange(n) + 0.5) / n for step, n in enumerate(lengths)])
        if fault == "stall":
            phase = np.sort(np.r_[phase, np.full(20, 1.5)])
        elif fault == "overrun":
            phase = np.r_[phase, np.full(30, phase[-1])]
        heat, cooling, size = rng.normal(size=3)
        top = 80 + heat + 6 * (fault == "hot")
        temperature = np.interp(phase, [0, 1, 2, 3], [20, top, top + 5, 30 + 2 * cooling])
        pressure = (2 + 0.05 * size) * np.sin(np.pi * phase / 3)
        columns = {
            "batch": number,
            "step": phase.astype(int),
            "energy": np.interp(phase, [0, 1, 2, 3], [0, 30, 80, 100]) + rng.normal(0, 0.1, len(phase)),
            "temperature": temperature + rng.normal(0, 0.4, len(phase)),
            "pressure": pressure + rng.normal(0, 0.03, len(phase)),
            "quality": 50 + heat + cooling + rng.normal(0, 0.3),
        }
        batches.append(pd.DataFrame(columns))
    return pd.concat(batches, ignore_index=True)


def first_alarms(chart: spc.Chart, batches: spc.Curves) -> pd.Series:
    """The share of each batch's duration that had passed at its first alarm; NaN if it had none."""
    return when_alarmed(chart.monitor(batches), batches)


def when_alarmed(result: spc.Result, batches: spc.Curves) -> pd.Series:
    first = result.alarms["duration"].groupby(level=0).min().reindex(batches.ids)
    return first / batches.durations["duration"]


def found(shares: pd.Series) -> str:
    at = f", at {shares.median():.0%}" if shares.notna().any() else ""
    return f"{shares.count()} of {len(shares)}{at}"


def simulation() -> None:
    alarm_rows = []
    forecast_rows = []
    faults = ["none"] * 100 + [fault for fault in FAULTS for _ in range(10)]
    kinds = np.array(faults)
    for align in ("step", "energy", "stretch"):
        shape = {"id": "batch", "t": None, "variables": ["temperature", "pressure"], "scalars": ["quality"]}
        for n, repetitions in REPETITIONS.items():
            rng = np.random.default_rng(n)
            shares, covered, widths = [], [], []
            for _ in range(repetitions):
                train = spc.Curves.from_long(simulated(["none"] * n, rng), align=align, **shape)
                new = spc.Curves.from_long(simulated(faults, rng), align=align, **shape)
                result = (
                    spc.RealTimeChart(spc.FunctionalPCAChart(), quality="quality").fit(train).monitor(new)
                )
                shares.append(when_alarmed(result, new))
                good = result.table.join(new.scalars).loc[:99].dropna(subset="forecast")
                is_inside = good["quality"].between(good["forecast_low"], good["forecast_high"])
                covered.append(is_inside.groupby("fraction").mean())
                widths.append((good["forecast_high"] - good["forecast"]).groupby("fraction").mean())
            false = mean_and_error([own[kinds == "none"].notna().mean() for own in shares])
            by_fault = [found(pd.concat([own[kinds == fault] for own in shares])) for fault in FAULTS]
            alarm_rows.append([f"`{align}`", n, false, *by_fault])
            cells = [
                f"{mean_and_error([own[look] for own in covered])}; {np.mean([own[look] for own in widths]):.2f}"
                for look in (0.2, 0.5, 1.0)
            ]
            forecast_rows.append([f"`{align}`", n, *cells])
    print_table(["align", "reference", "false alarms", *FAULTS], alarm_rows)
    print("The coverage of the 95% interval of the forecast, and its half-width:")
    print_table(["align", "reference", "at 20%", "at 50%", "at 100%"], forecast_rows)


def wafer_table() -> pd.DataFrame:
    """Two wafers whose records are cut short are left out, as in the literature."""
    data = loadmat(DATA / "MACHINE_Data.mat", squeeze_me=True, struct_as_record=False)["LAMDATA"]
    names = [name.strip() for name in data.variables]
    sets = [(False, data.calibration, data.calib_names), (True, data.test, data.test_names)]
    wafers = [
        pd.DataFrame(values, columns=names).assign(wafer=id[:5], experiment=id[1:3], faulty=faulty)
        for faulty, wafers, ids in sets
        for values, id in zip(wafers, ids, strict=True)
        if len(values) > 85
    ]
    return pd.concat(wafers, ignore_index=True)


def held_out(batches: spc.Curves, folds: int) -> pd.Series:
    """The first alarms of batches, each judged by a chart of the other folds."""
    fold = np.arange(len(batches)) % folds
    chart = spc.RealTimeChart(spc.FunctionalPCAChart())
    return pd.concat([first_alarms(chart.fit(batches[fold != k]), batches[fold == k]) for k in range(folds)])


def wafer_row(align: str, *, by_experiment: bool) -> list[str]:
    table = wafer_table()
    variables = list(table.columns.drop(["Time", "Step Number", "wafer", "experiment", "faulty"]))
    of_good, of_bad = [], []
    found_whole = 0
    for part in [part for _, part in table.groupby("experiment")] if by_experiment else [table]:
        wafers = spc.Curves.from_long(part, id="wafer", t="Time", variables=variables, align=align)
        faulty = part.groupby("wafer", sort=False)["faulty"].first().to_numpy()
        good, bad = wafers[~faulty], wafers[faulty]
        of_good.append(held_out(good, 5))
        of_bad.append(first_alarms(spc.RealTimeChart(spc.FunctionalPCAChart()).fit(good), bad))
        found_whole += len(spc.FunctionalPCAChart().fit(good).monitor(bad).alarms)
    false = pd.concat(of_good)
    shares = pd.concat(of_bad)
    early = [str((shares <= share).sum()) for share in (0.25, 0.5)]
    name = f"`{align}`, a chart for each experiment" if by_experiment else f"`{align}`"
    return [name, f"{false.count()} of {len(false)}", found(shares), *early, str(found_whole)]


def nylon_rows() -> Iterator[list[str]]:
    table = pd.read_csv(DATA / "nylon.csv")
    variables = list(table.columns.drop(["batch_id", "Tag01"]))
    for align in ("Tag01", "stretch"):
        batches = spc.Curves.from_long(table, id="batch_id", t=None, variables=variables, align=align)
        shares = held_out(batches, 5).dropna().sort_index()
        yield [f"`{align}`", ", ".join(f"{id} ({share:.0%})" for id, share in shares.items())]


def main() -> None:
    simulation()
    if not all((DATA / name).exists() for name in ("MACHINE_Data.mat", "nylon.csv")):
        print("The real batches were not measured: put `MACHINE_Data.mat` and `nylon.csv` in `$SPCKIT_DATA`.")
        return
    print(
        "The metal etcher of Wise et al. (1999), with 19 variables and three experiments of different means."
    )
    print("The good wafers are held out in five folds.")
    header = [
        "align",
        "good wafers that alarm",
        "faulty wafers found",
        "in the first quarter",
        "in the first half",
    ]
    rows = [wafer_row(align, by_experiment=False) for align in ("Step Number", "stretch")]
    rows.append(wafer_row("Step Number", by_experiment=True))
    print_table([*header, "found by a chart of whole wafers"], rows)
    print("The 57 nylon batches, held out in five folds. They have no labels, no clock and no final quality.")
    print_table(["align", "batches that alarm, and when"], nylon_rows())
