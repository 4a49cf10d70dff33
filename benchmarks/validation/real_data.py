"""Real labelled data, beside plain peers

The default charts run on 10 sets of rows at alpha 1% and 7 sets of curves at alpha 5%, with nothing set for any one
of them. Each peer is a few lines of scikit-learn on standardised data, with its limit by rank from five consecutive
folds of the reference, each held out in turn. The good curves are dealt five times between reference and new data; rows
keep their order, and the 30 after a fault count neither way.

"Found" is the percentage of faulty curves, or of events among rows, with an alarm; "marked" counts suspects too. "Act"
is the verdict on windows without a fault, of 30 curves or 300 rows. The defaults were chosen on 11 sets. The
other 6 were kept out of sight, and have their own tables.

The rows are servers (Li et al. 2021; Su et al. 2019), a waterworks (GECCO 2017) and an office (Candanedo and Feldheim
2016). The curves are a hydraulic rig (Helwig et al. 2015) and sets of the UCR archive (Dau et al. 2018). They are not
ours to ship: the benchmark reads `data/labelled` in the folder named by `SPCKIT_SHARED`.
"""

import functools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.covariance import LedoitWolf
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor, NearestNeighbors

import spckit as spc
from benchmarks.measure import print_table
from spckit.base.arrays import Array
from spckit.base.jobs import run_jobs
from spckit.core.assessment import runs
from tests.outside import ROOT

UNSEEN = ("gunpoint", "italy", "wafer", "asd_5", "asd_11", "smd_2_7")
DEALS = 5
Scorer = Callable[[Array], Array]


class Kind(NamedTuple):
    alpha: float
    window: int  # the observations of one report
    settling: int  # the observations after a fault that are not yet normal
    charts: dict[str, type[spc.Chart]]


KINDS = {
    "rows": Kind(0.01, 300, 30, {"forecast error": spc.ForecastErrorChart}),
    "curves": Kind(0.05, 30, 0, {"scan": spc.CurveScanChart, "functional PCA": spc.FunctionalPCAChart}),
}


def t2_and_spe(z: Array) -> Scorer:
    model = PCA(0.9, svd_solver="full").fit(z)

    def score(x: Array) -> Array:
        components = model.transform(x)
        residuals = x - model.inverse_transform(components)
        return np.c_[(components**2 / model.explained_variance_).sum(axis=1), (residuals**2).sum(axis=1)]

    return score


def nearest_neighbours(z: Array) -> Scorer:
    model = NearestNeighbors(n_neighbors=5, algorithm="brute").fit(z)
    return lambda x: model.kneighbors(x)[0].mean(axis=1)


def local_outlier_factor(z: Array) -> Scorer:
    model = LocalOutlierFactor(novelty=True, algorithm="brute").fit(z)
    return lambda x: -model.score_samples(x)


PEERS: dict[str, Callable[[Array], Scorer]] = {
    "peer: PCA": t2_and_spe,
    "peer: Mahalanobis": lambda z: LedoitWolf().fit(z).mahalanobis,
    "peer: nearest neighbours": nearest_neighbours,
    "peer: local outlier factor": local_outlier_factor,
}


def peer_ratios(learn: Callable[[Array], Scorer], reference: Array, new: Array, alpha: float) -> Array:
    """The new observations' scores as multiples of their limits."""

    def scores(known: Array, judged: Array) -> Array:
        mean = known.mean(axis=0)
        sd = np.where(known.std(axis=0) > 1e-9, known.std(axis=0), 1)
        return learn((known - mean) / sd)((judged - mean) / sd).reshape(len(judged), -1)

    flat = reference.reshape(len(reference), -1)
    folds = np.array_split(np.arange(len(flat)), 5)
    held_out = np.vstack([scores(np.delete(flat, fold, axis=0), flat[fold]) for fold in folds])
    limits = np.quantile(held_out, 1 - alpha / held_out.shape[1], axis=0, method="weibull")
    return (scores(flat, new.reshape(len(new), -1)) / limits).max(axis=1)


def as_data(values: Array, first_minute: int) -> Any:
    if values.ndim == 3:
        variables = {f"v{n}": values[:, n] for n in range(values.shape[1])}
        return spc.Curves.from_arrays(variables, t=np.linspace(0, 1, values.shape[2]))
    times = pd.to_datetime(first_minute + np.arange(len(values)), unit="m")
    return pd.DataFrame(values, times).add_prefix("x")


def splits(file: Path) -> Iterator[tuple[Array, Array, Array]]:
    """The reference, the new data, and which of those are faulty."""
    with np.load(file) as data:
        reference = data["reference"].astype(float)
        new = data["new"].astype(float)
        faulty = data["label"]
    if reference.ndim == 2:
        yield reference, new, faulty
        return
    for seed in range(DEALS):
        good = np.random.default_rng(seed).permutation(np.r_[reference, new[~faulty]])
        yield good[: len(reference)], np.r_[good[len(reference) :], new[faulty]], np.sort(faulty)


def measure(kind: Kind, method: str, reference: Array, new: Array, faulty: Array) -> dict[str, float]:
    normal = np.convolve(faulty, np.ones(1 + kind.settling))[: len(faulty)] == 0
    acts = []
    if method in PEERS:
        ratios = peer_ratios(PEERS[method], reference, new, kind.alpha)
        alarmed = marked = ratios > 1
    else:
        chart = kind.charts[method](alpha=kind.alpha).fit(as_data(reference, -len(reference)))
        data = as_data(new, 0)
        found = chart.monitor(data).assessment
        ratios = found.severity
        alarmed = found.alarmed
        marked = found.alarmed | found.suspect
        for run in runs(normal):
            for start in run[: len(run) // kind.window * kind.window : kind.window]:
                acts.append(chart.monitor(data[start : start + kind.window]).verdict.level == "act")
    faults = runs(faulty) if kind.settling else np.flatnonzero(faulty)[:, None]
    return {
        "AUC": roc_auc_score(faulty[faulty | normal], ratios[faulty | normal]),
        "false": alarmed[normal].mean(),
        "found": np.mean([alarmed[fault].any() for fault in faults]),
        "marked": np.mean([marked[fault].any() for fault in faults]),
        "act": np.mean(acts) if acts else np.nan,
    }


def of_one_set(name: str, file: Path) -> pd.DataFrame:
    kind = KINDS[name]
    with warnings.catch_warnings(action="ignore"):  # the peers warn of duplicate rows
        means = {
            method: pd.DataFrame(measure(kind, method, *split) for split in splits(file)).mean()
            for method in (*kind.charts, *PEERS)
        }
    return pd.DataFrame(means).T.rename_axis("method").assign(unseen=file.stem.endswith(UNSEEN))


def print_summary(title: str, table: pd.DataFrame) -> None:
    rows = []
    for method, own in table.groupby("method", sort=False):
        false = [f"{100 * value:.1f}" for value in own["false"].agg(["median", "mean", "max"])]
        shares = [
            "" if np.isnan(value) else f"{100 * value:.0f}"
            for value in own[["found", "marked", "act"]].mean()
        ]
        rows.append([method, f"{own['AUC'].mean():.3f}", *false, *shares])
    print_table([title, "AUC", "false alarms, median", "mean", "worst", "found", "marked", "act"], rows)


def main() -> None:
    for name in KINDS:
        files = sorted((ROOT / "data" / "labelled").glob(f"{name}_*.npz"))
        if not files:
            raise SystemExit(
                f"There are no labelled {name} in {ROOT}. Point SPCKIT_SHARED at a folder with them."
            )
        found = dict(run_jobs([functools.partial(of_one_set, name, file) for file in files], jobs=-1))
        table = pd.concat(found[n] for n in range(len(files)))
        print_summary(f"{name}, all sets", table)
        print_summary(f"{name}, sets out of sight", table[table["unseen"]])
