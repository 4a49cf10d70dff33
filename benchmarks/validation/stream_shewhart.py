"""A Shewhart chart for each stream: Tables 2.1 to 2.4 of Sposito (2024)

`StreamShewhartChart` names the streams whose means are beyond their limits. The parameters are known, and `alpha` is
0.05 for all streams together. The common part is drawn for each reading. Each cell is ours, then the published value,
in %. Every fault has 4,000 subgroups, so a standard error is at most 0.8. The network's columns are
[above](#stream-networks).
"""

import functools
from collections.abc import Iterator

import numpy as np

import spckit as spc
from benchmarks.measure import print_table
from benchmarks.validation import _stream_tables as published
from benchmarks.validation.stream_networks import naming

SUBGROUPS = 4000
SHIFTS = range(1, 6)  # the limits are symmetric, so the thesis's falls score as its rises do


@functools.cache
def fitted(s: int, n: int, sigma_a: int) -> spc.Chart:
    # A common part drawn for each reading moves the means as one of sigma_a / √n drawn once would.
    chart = spc.StreamShewhartChart(
        alpha=0.05, mu=0, sigma_a=sigma_a / np.sqrt(n), sigma_e=1, limits="parametric"
    )
    return chart.fit(
        spc.simulate.streams(50, n_streams=s, subgroup=n, sigma_a=sigma_a, common="reading").data
    )


@functools.cache
def scores(s: int, n: int, sigma_a: int, shifted: int, shift: int) -> tuple[float, float]:
    """The Jaccard index and the share of exact matches, in percent."""
    rng = np.random.default_rng([s, n, sigma_a, shifted, shift])
    process = {"n_streams": s, "subgroup": n, "sigma_a": sigma_a, "common": "reading", "random_state": rng}
    data = spc.simulate.streams(SUBGROUPS, shifted=range(1, shifted + 1), shift=shift, **process).data
    table = fitted(s, n, sigma_a).monitor(data).table
    named = table[[f"mean_{name}_signal" for name in data.names]].to_numpy(dtype=bool)
    true = np.arange(s) < shifted
    jaccard = (named & true).sum(axis=1) / (named | true).sum(axis=1)
    return 100 * jaccard.mean(), 100 * (jaccard == 1).mean()


def mean_jaccard(s: int, n: int, sigma_a: int, shift: int) -> float:
    return np.mean([scores(s, n, sigma_a, shifted, shift)[0] for shifted in range(1, s + 1)])


def jaccard_rows() -> Iterator[list]:
    for setting, theirs in published.SHEWHART_JACCARD.items():
        ours = np.mean([mean_jaccard(*setting, shift) for shift in SHIFTS])
        yield [*setting, f"{ours:.1f} ({' and '.join(f'{value:.1f}' for value in theirs)})"]


def exact_rows() -> Iterator[list]:
    for shifted, row in enumerate(published.SHEWHART_EXACT_MATCH, 1):
        ours = [scores(6, 5, 2, shifted, shift)[1] for shift in SHIFTS]
        yield [shifted, *(f"{a:.1f} ({b:.1f})" for a, b in zip(ours, row, strict=True))]


def quoted_rows() -> Iterator[list]:
    for (setting, shift), (of_shewhart, of_network) in published.QUOTED_JACCARD.items():
        faults = range(1, setting[0] + 1)
        network = np.mean([naming(*setting, "reading", shifted, shift, SUBGROUPS)[0] for shifted in faults])
        shewhart = mean_jaccard(*setting, shift)
        yield [*setting, shift, f"{shewhart:.1f} ({of_shewhart:.1f})", f"{network:.1f} ({of_network:.1f})"]


def main() -> None:
    print("Tables 2.1 to 2.3. The thesis has one setting in two tables, with two values.")
    print_table(["s", "n", "σ_A", "Jaccard index"], jaccard_rows())
    print("Table 2.4: exact matches, when l of 6 streams shift by 1 to 5 times σ_e.")
    print_table(["l", *SHIFTS], exact_rows())
    print("The Jaccard index at the points of Figures 2.2 to 2.4 that the text quotes.")
    print_table(["s", "n", "σ_A", "shift", "Shewhart charts", "network"], quoted_rows())
