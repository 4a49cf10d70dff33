"""Stream network cut-offs: Table 1.1 of Sposito (2024)

The probability above which the network alarms, with `inputs="streams"` and known parameters, for s streams in
subgroups of n. Each cell is ours, then the published value. A cut-off belongs to one trained network, so two
networks with the same false-alarm rate need not share it.
"""

import spckit as spc
from benchmarks.measure import print_table
from benchmarks.validation._stream_tables import CUTOFF_ALPHAS, CUTOFFS

KNOWN = {"mu": 0, "sigma_a": 0, "sigma_e": 1, "limits": "parametric"}


def row(s: int, n: int) -> list[object]:
    train = spc.simulate.streams(50, n_streams=s, subgroup=n, sigma_a=0).data
    charts = [spc.StreamNetworkChart(alpha=alpha, inputs="streams", **KNOWN) for alpha in CUTOFF_ALPHAS]
    pairs = zip(charts, CUTOFFS[s, n], strict=True)
    return [s, n, *(f"{chart.fit(train).cutoff_:.3f} ({theirs:.3f})" for chart, theirs in pairs)]


def main() -> None:
    print_table(["s", "n", *(f"alpha {alpha}" for alpha in CUTOFF_ALPHAS)], (row(s, n) for s, n in CUTOFFS))
