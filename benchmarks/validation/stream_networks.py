"""Stream networks

Cells are ours (published in Sposito 2024); a miss is in bold. Run lengths (ARL) come from 4,000 runs or
more, so their standard error is at most 1.6%; the simulated cut-off adds about as much. The process
parameters are known. l streams shift, by multiples of σ_e. A network's ARL misses if it is over 10% above
the figure in brackets; any other, if it is over 10% away.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

import spckit as spc
from benchmarks.measure import print_table
from benchmarks.validation import _stream_tables as published
from spckit.charts.streams.identification import shift_probabilities


def arl(
    chart: spc.Chart, simulator: Callable, shifted: int, shifts: Sequence[float], runs: int = 4000
) -> np.ndarray:
    moved = partial(simulator, shifted=range(1, shifted + 1))
    return spc.simulate.run_length(chart, moved, shifts=shifts, runs=runs).table["arl"].to_numpy()


def cell(ours: float, theirs: float, missed: bool) -> str:
    return f"**{ours:.3g}** ({theirs:.3g})" if missed else f"{ours:.3g} ({theirs:.3g})"


def cells(ours: Sequence[float], theirs: Sequence[float], lowest: float = 0.0) -> list[str]:
    return [cell(a, b, not lowest <= a / b <= 1.1) for a, b in zip(ours, theirs, strict=True)]


def normal(s: int, n: int, sigma_a: float, inputs: str) -> tuple[spc.Chart, Callable]:
    simulator = partial(spc.simulate.streams, n_streams=s, subgroup=n, sigma_a=sigma_a)
    chart = spc.StreamNetworkChart(inputs=inputs, mu=0, sigma_a=sigma_a, sigma_e=1, limits="parametric")
    return chart.fit(simulator(50).data), simulator


def stream_rows() -> Iterator[list]:
    for (s, n), table in published.NETWORK.items():
        setting = normal(s, n, 0, "streams")
        yield [s, n, 0, *cells(arl(*setting, 1, [0], 2000), [370], 0.9), *[""] * 4]
        for shifted, row in enumerate(table, 1):
            yield [s, n, shifted, *cells(arl(*setting, shifted, published.SHIFTS), row)]


def residual_rows() -> Iterator[list]:
    for n, row in published.RESIDUAL_RATIO.items():
        for sigma_a in (0, 4):
            setting = normal(6, n, sigma_a, "residuals")
            ours = [arl(*setting, shifted, [1])[0] for shifted in range(1, 6)]
            yield [n, sigma_a, *cells(arl(*setting, 1, [0], 2000), [370], 0.9), *cells(ours, row)]


def counts(n: int, *, shifted: Sequence[int], shift: float, random_state: np.random.Generator) -> spc.Streams:
    """The law of `spc.simulate.binomial_streams`, drawn as counts, which is many times faster."""
    p = 0.52 + shift * np.sqrt(0.52 * 0.48 / 30) * np.isin(np.arange(1, 7), shifted)
    return spc.Streams.from_array(random_state.binomial(30, p, (n, 6)))


def binomial_rows() -> Iterator[list]:
    train = counts(50, shifted=[], shift=0, random_state=np.random.default_rng(0))
    for statistic, table in published.BINOMIAL.items():
        chart = spc.BinomialStreamChart(alpha=0.0028, statistic=statistic, p=0.52, trials=30).fit(train)
        yield [statistic, 0, *cells(arl(chart, counts, 1, [0], 2000), [358], 0.9), *[""] * 5]
        for shifted, row in enumerate(table, 1):
            ours = arl(chart, counts, shifted, published.BINOMIAL_SHIFTS, 2000)
            yield [statistic, shifted, *cells(ours, row, 0 if statistic == "network" else 0.9)]


def naming(
    s: int, n: int, sigma_a: int, common: str, shifted: int, shift: int, samples: int = 1000
) -> np.ndarray:
    """The Jaccard index, the Hamming score and the share of exact matches, in percent."""
    rng = np.random.default_rng([s, n, sigma_a, shifted, shift + 5])
    process = {"n_streams": s, "subgroup": n, "sigma_a": sigma_a, "common": common, "random_state": rng}
    data = spc.simulate.streams(samples, shifted=range(1, shifted + 1), shift=shift, **process).data
    shared = sigma_a * (np.sqrt(n) if common == "sample" else 1)
    named, true = shift_probabilities(data.means * np.sqrt(n), shared, n=n)[0] > 0.5, np.arange(s) < shifted
    jaccard = (named & true).sum(axis=1) / (named | true).sum(axis=1)
    return 100 * np.array([jaccard.mean(), (named == true).mean(), (jaccard == 1).mean()])


def average_naming(s: int, n: int, sigma_a: int, common: str, samples: int = 500) -> np.ndarray:
    faults = [(shifted, shift) for shifted in range(1, s + 1) for shift in range(-5, 6) if shift]
    return np.mean([naming(s, n, sigma_a, common, *fault, samples) for fault in faults], axis=0)


def naming_rows() -> Iterator[list]:
    for setting, thesis in published.JACCARD.items():
        row = [*setting]
        for common, rules in published.BAYES.items():
            (jaccard, hamming, _), bayes = average_naming(*setting, common), rules.get(setting)
            row += [cell(jaccard, thesis, jaccard <= thesis)] * (common == "reading")
            row += [
                cell(jaccard, bayes, jaccard < bayes - 2) if bayes else f"{jaccard:.1f}",
                f"{hamming:.1f}",
            ]
        yield row


def exact_rows() -> Iterator[list]:
    for shifted, row in enumerate(published.EXACT_MATCH, 1):
        ours = [naming(6, 5, 2, "reading", shifted, shift, 5000)[2] for shift in range(1, 6)]
        yield [shifted, *(cell(a, b, a < b) for a, b in zip(ours, row, strict=True))]


def main() -> None:
    print('Tables 1.2 to 1.7, with `inputs="streams"`. Rows with l = 0 are in control, from 2,000 runs.')
    print_table(["s", "n", "l", *published.SHIFTS], stream_rows())
    print(
        "The default inputs, 6 streams and a shift of 1. In brackets, the likelihood-ratio rule on residuals."
    )
    print_table(["n", "σ_A", "in control", *(f"l = {n}" for n in range(1, 6))], residual_rows())
    print("Tables 1.9 and 1.10, from 2,000 runs. Shifts are in standard deviations of a share.")
    print_table(["statistic", "l", *published.BINOMIAL_SHIFTS], binomial_rows())
    print(
        "Tables 2.1 to 2.3 (%). The common part is drawn for each reading, as in the thesis's simulation, or"
    )
    print(
        "each sample. A Jaccard index misses if below the thesis's, or 2 points below the Bayes rule for its mixture."
    )
    by_model = [
        "per reading: Jaccard (thesis)",
        "(Bayes)",
        "Hamming",
        "per sample: Jaccard (Bayes)",
        "Hamming",
    ]
    print_table(["s", "n", "σ_A", *by_model], naming_rows())
    print("Table 2.4: exact matches (%), in bold where fewer than published.")
    print_table(["l", *range(1, 6)], exact_rows())
