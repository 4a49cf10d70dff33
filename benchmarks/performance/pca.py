"""Smoothing

Medians of repeated runs. The target for curves on their own grids is half the time that release 0.2 takes.
"""

import functools
from collections.abc import Iterator

import numpy as np

import spckit as spc
from benchmarks.measure import peak_megabytes, print_table, seconds, time_and_memory


def scikit_fda_gcv(curves: spc.Curves) -> None:
    """The same ten penalties through scikit-fda, which picks one for all curves of a variable."""
    from skfda.misc.operators import LinearDifferentialOperator
    from skfda.misc.regularization import L2Regularization
    from skfda.preprocessing.smoothing import BasisSmoother, validation
    from skfda.representation.basis import BSplineBasis

    smoother = BasisSmoother(
        BSplineBasis((0, 1), n_basis=30), regularization=L2Regularization(LinearDifferentialOperator(2))
    )
    for name in curves.variables:
        search = validation.SmoothingParameterSearch(
            smoother, np.logspace(-10, 1, 10), scoring=validation.LinearSmootherGeneralizedCVScorer()
        )
        fdata = curves.select(variables=name).to_skfda()
        search.fit(fdata).transform(fdata)


def own_grids(n: int) -> spc.Curves:
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(size=(n, 250)))
    arrays = {f"X{k}": np.sin(k * t) + rng.normal(scale=0.1, size=t.shape) for k in range(5)}
    return spc.Curves.from_arrays(arrays, t=t, domain=(0, 1))


def rows() -> Iterator[tuple[str, str, str]]:
    curves = spc.simulate.profiles(2060).data
    yield "Smooth 2,060 curves × 4 variables × 150 points", time_and_memory(curves.smooth, 15), "0.1 s"
    yield "Smooth 20,600 such curves", time_and_memory(spc.simulate.profiles(20_600).data.smooth, 3), ""
    one_variable = curves.select(variables="X1")
    ours = seconds(one_variable.smooth, 15)
    theirs = seconds(lambda: scikit_fda_gcv(one_variable), 1)
    yield (
        "Smooth one variable of the 2,060 with scikit-fda's GCV",
        f"{theirs:.1f} s, {theirs / ours:.0f} times ours",
        "50 times",
    )
    for n, repeats, target in ((333, 5, "half of 0.2's time"), (3330, 1, "")):
        work = functools.partial(own_grids(n).smooth, n_basis=100)
        yield (
            f"Smooth {n:,} curves × 5 variables, own grids of 250, 100 splines",
            f"{seconds(work, repeats, warm_up=False):.3g} s, {peak_megabytes(work):,.0f} MB",
            target,
        )


def main() -> None:
    print_table(["work", "measured", "target"], rows())
