"""Autoencoder chart

False alarms on 5,000 fresh rows, at a nominal 5%, over 20 references. Ten variables are curved functions of two
factors, plus noise; factors and noise have the autocorrelation shown. The network is 10–2–10 with tanh neurons, trained
for at most 60 epochs. The published rule is `limits="bootstrap", whiten=False`. Each statistic is promised
2.5%; where both signal on the same rows, the chart alarms on less than 5%.
"""

import numpy as np
import pandas as pd
from scipy import signal

import spckit as spc
from benchmarks.measure import mean_and_error, print_table

PUBLISHED_RULE = {"limits": "bootstrap", "whiten": False}
FAULTS = [([1], 2), ([1], 3), ([1, 2], 2), ([1, 2], 3)]  # coaches, and the shift in standard deviations
MODELS = {
    "PCA": {"encoder": "pca"},
    "autoencoder": {},
    "autoencoder, `whiten=False`": {"whiten": False},
    "deep autoencoder": {"hidden": [8]},
    "variational autoencoder": {"encoder": "variational"},
}
THESIS = {
    "PCA": [17.72, 77.10, 59.84, 99.97],
    "autoencoder": [18.29, 78.40, 60.28, 99.98],
    "deep autoencoder": [17.81, 77.16, 60.12, 99.98],
    "variational autoencoder": [15.32, 64.58, 47.44, 99.53],
}
TRAINS = """\
Train_1's 24 temperatures, with a code of 2. The record is cut into 20 runs, and each of four fits is tested on
a different five of them. Faults 1 and 2 raise coach 1's interior and supply temperatures by 2 and 3 standard
deviations; faults 3 and 4 do so in coaches 1 and 2. False alarms are those of each chart's own limits, at a
nominal 5%. For the detection rates, both limits are moved until 5% of the unshifted test rows alarm. All
figures are in %. The thesis (Table 3.3) had 45,776 rows and drew its test rows from its training set, so
compare orders, not levels."""


def simulated(n: int, memory: float, rng: np.random.Generator) -> pd.DataFrame:
    shocks = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=(n + 200, 12)), axis=0)[
        200:
    ]
    angles = np.linspace(0, np.pi, 10, endpoint=False)
    mixed = shocks[:, :2] @ [np.cos(angles), np.sin(angles)]
    return pd.DataFrame(mixed + 0.2 * mixed**2 + 0.3 * shocks[:, 2:])


def false_alarms(n: int, memory: float, options: dict) -> list[str]:
    rates = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        chart = spc.AutoencoderChart(code_size=2, activation="tanh", epochs=60, random_state=seed, **options)
        chart.fit(simulated(n, memory, rng))
        table = chart.monitor(simulated(5000, memory, rng)).table
        rates.append(100 * table[["alarm", "h2_signal", "spe_signal"]].astype(float).mean())
    return [mean_and_error(column, 1) for column in np.transpose(rates)]


def extremity(chart: spc.Chart, clean: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """A row's higher rank, of its two statistics, among the clean rows."""
    usual, found = chart.monitor(clean).table, chart.monitor(rows).table
    return np.max([np.searchsorted(np.sort(usual[name]), found[name]) for name in ("h2", "spe")], axis=0)


def detection(table: pd.DataFrame, fold: int, options: dict) -> np.ndarray:
    """The chart's own false-alarm rate, then its detection rate for each fault at a measured 5%."""
    tested = np.arange(len(table)) * 20 // len(table) % 4 == fold
    chart = spc.AutoencoderChart(code_size=2, epochs=100, patience=10, random_state=fold, **options)
    chart.fit(table[~tested])
    clean = table[tested]
    cut = np.quantile(extremity(chart, clean, clean), 0.95)
    rates = [chart.monitor(clean).table["alarm"].mean()]
    for coaches, size in FAULTS:
        shifted = [f"coach_{coach}_{kind}Temp" for coach in coaches for kind in ("Interior", "Supply")]
        faulty = clean + size * table.std() * table.columns.isin(shifted)
        rates.append(np.mean(extremity(chart, clean, faulty) > cut))
    return 100 * np.array(rates)


def main() -> None:
    cases = [(100, 0), (300, 0), (1000, 0), (1000, 0.9)]
    print_table(
        ["reference rows", "autocorrelation", "default (%)", "its H²", "its SPE", "published rule (%)"],
        ([*case, *false_alarms(*case, {}), false_alarms(*case, PUBLISHED_RULE)[0]] for case in cases),
    )
    try:
        table = spc.datasets.train_coaches().query("train == 'Train_1'").filter(regex="^coach_")
    except spc.DataError as error:
        print(f"The comparison on trains was not run. {error}")
        return
    rates = {name: np.array([detection(table, fold, o) for fold in range(4)]) for name, o in MODELS.items()}
    rates |= {f"{name} minus PCA": rates[name] - rates["PCA"] for name in THESIS if name != "PCA"}
    print(TRAINS)
    print_table(
        ["model", "false alarms", *(f"fault {n + 1}" for n in range(4))],
        [
            *([name, *(mean_and_error(column, 1) for column in found.T)] for name, found in rates.items()),
            *([f"thesis: {name}", "", *(f"{rate:.2f}" for rate in found)] for name, found in THESIS.items()),
        ],
    )
