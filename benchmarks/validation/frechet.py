"""Fréchet EWMA chart

On `simulate.deformed_curves` with default options, 200 reference curves and alpha 0.05, unless stated. A template
can only be known up to the reference sample's own mean deformation, so it is compared with the truth deformed by that,
under `pivot="zero"`, which has the simulator's parameters.
Delays are for a time shift, with each chart's alpha set for the same in-control run length.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq, differential_evolution

import spckit as spc
from benchmarks.measure import mean_and_error, print_table
from spckit.charts.profiles.frechet.registration import PARAMETERS
from spckit.core.chart import refitted

draw = spc.simulate.deformed_curves
GRID = np.linspace(0, 1, 201)


def recovery(seed: int) -> list[float]:
    """The relative errors of the template and of the pointwise mean, and three correlations with the truth."""
    curves, truth = draw(200, sd=(0.1, 0.15, 0.04, 0), random_state=seed)
    chart = spc.FrechetEWMAChart(pivot="zero").fit(curves)
    amplitude = np.exp(np.log(truth["amplitude"]).mean())
    level = truth["level"].mean() * amplitude / truth["amplitude"].mean()
    template = level + amplitude * spc.simulate.two_peaks(GRID - truth["shift"].mean())
    means = chart.template_(GRID), curves.smooth()(GRID).mean(axis=0)[:, 0]
    errors = [np.linalg.norm(mean - template) / np.linalg.norm(template) for mean in means]
    return [*errors, *chart.parameters_.corrwith(truth[list(PARAMETERS[:3])]).loc[list(PARAMETERS[:3])]]


def evolved_loss(registration: object, curve: np.ndarray, seed: int = 0) -> float:
    """The least loss that differential evolution finds over the phase, with its own fit of the amplitude."""
    root = np.sqrt(registration.weights)

    def loss(phase: np.ndarray) -> float:
        design = np.column_stack([root, root * registration.template((registration.u - phase[0]) / phase[1])])
        fit = np.linalg.lstsq(design, root * curve)[0]
        fit = fit if fit[1] >= 0 else [curve @ registration.weights, 0]
        return float(np.sum((root * curve - design @ fit) ** 2))

    return differential_evolution(loss, registration.bounds[:, 2:].T, seed=seed).fun


def registration_excess(n: int) -> np.ndarray:
    """Our loss as a multiple of differential evolution's, less 1, on curves far wilder than the reference."""
    track = spc.FrechetEWMAChart().fit(draw().data).tracks_["x"]
    model, wild = track.ewma.model, draw(n, sd=(1, 0.5, 0.12, 0.12), noise=0.2, random_state=1).data
    curves = wild.smooth()(track.t)[..., 0]
    ours = (curves - model.fitted(model.features(curves))) ** 2 @ model.weights
    return ours / [evolved_loss(model.registration, curve) for curve in curves] - 1


def alarm_share(
    seed: int, model: str = "shape_invariant", autocorrelation: float = 0, fresh: int = 400
) -> float:
    curves = draw(200 + fresh, autocorrelation=autocorrelation, random_state=seed).data
    return float(
        spc.FrechetEWMAChart(model=model).fit(curves[:200]).monitor(curves[200:]).table["alarm"].mean()
    )


def lasting_steps(seed: int) -> list[bool]:
    """For a step of two standard deviations in each parameter: signalled 100 curves on, and named first."""
    chart, found = spc.FrechetEWMAChart().fit(draw(random_state=seed).data), []
    for name in PARAMETERS:
        result = chart.monitor(draw(101, random_state=1000 + seed, **{name: 2}).data)
        found.append(bool(result.table["alarm"][100]) and result.explain(100).table.index[0] == name)
    return found


def delays() -> Iterator[list[str]]:
    train, short = draw(1000).data, functools.partial(spc.simulate.run_length, simulator=draw, longest=600)
    frechet = spc.FrechetEWMAChart(alpha=0.02).fit(train)
    steps = [0, 0.5, 1, 2]
    ours = short(frechet, shifts=steps, runs=150).table
    pca, fresh = spc.FunctionalPCAChart().fit(train), draw(20_000, random_state=1).data.smooth()
    wanted = 1 / ours["arl"].iloc[0]
    alpha = brentq(
        lambda a: refitted(pca, alpha=a).monitor(fresh).table["alarm"].mean() - wanted, 1e-3, 0.1, xtol=1e-4
    )
    for name, table in (
        ("Fréchet EWMA", ours),
        ("functional PCA", short(refitted(pca, alpha=alpha), shifts=steps, runs=400).table),
    ):
        yield [name, *(f"{row.arl:.1f} ± {row.se:.1f}" for row in table.itertuples())]


def athens() -> Iterator[list[str]]:
    days = spc.Curves.from_wide(spc.datasets.athens_ozone(), id="day", name="ozone")
    before, spring = days[:"2019"], days["2020-03":"2020-05"]
    for name, train in (
        ("all of 2016 to 2019", before),
        ("March to May of those years", before[before.ids.month.isin([3, 4, 5])]),
    ):
        result = spc.FrechetEWMAChart(fixed=["scale"]).fit(train).monitor(spring)
        worst = result.explain(result.table["distance"].idxmax())
        first = f"{result.alarms.index[0]:%d %B}" if len(result.alarms) else "none"
        yield [
            name,
            f"{len(result.alarms)} of {result.table['alarm'].count()}",
            first,
            f"{worst.id:%d %B}: {worst.text}",
        ]


def main() -> None:
    excess = registration_excess(200).max()
    found = np.array([recovery(seed) for seed in range(10)]).T
    header = ["template's error", "pointwise mean's", "correlation: level", "amplitude", "shift"]
    print_table(header, [[mean_and_error(column, 4) for column in found]])
    print(f"On 200 curves, registration's loss over differential evolution's is at most {1 + excess:.9f}.")
    cases = {"shape_invariant": (40, 400), "l2": (100, 400), "elastic": (6, 200)}
    rows = (
        [
            model,
            *(mean_and_error([alarm_share(seed, model, ar, fresh) for seed in range(n)]) for ar in (0, 0.5)),
        ]
        for model, (n, fresh) in cases.items()
    )
    print_table(["false alarms", "independent", "AR(1) parameters, 0.5"], rows)
    named = np.array([lasting_steps(seed) for seed in range(30)]).sum(axis=0)
    print_table(
        ["step of 2 sd in", *PARAMETERS],
        [["signalled and named first, 100 curves on", *(f"{n} of 30" for n in named)]],
    )
    print_table(["run length", "in control", "0.5 sd", "1 sd", "2 sd"], delays())
    print("Ozone at Patision, Athens, March to May 2020, with scale held fixed as in the paper:")
    print_table(["Phase I", "days in alarm", "first alarm", "farthest day"], athens())
