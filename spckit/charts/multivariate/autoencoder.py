"""The autoencoder chart: H² on a network's code, and SPE on what the code cannot rebuild.

A network learns to squeeze each standardised row z into a short code h, and to rebuild the row from it as ẑ.
The statistics are (Sposito 2024, chapter 3, equations 3.7 and 3.8)

    H²  = |h|²
    SPE = |z − ẑ|²

By default h is first whitened, so that H² is its squared Mahalanobis distance from the mean code of Phase I.
With `encoder="pca"` the code is the leading principal components, and that makes H² Hotelling's T².
With `encoder="variational"` it is the mean code of a variational autoencoder.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.multivariate.autoencoder_variational import VariationalNetwork, train_variational
from spckit.charts.multivariate.rows import RowSample, Variables, check_variables, with_own_limits
from spckit.core import screening
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, scatter
from spckit.core.chart import Chart, require_fit
from spckit.core.hold_out import HeldOut
from spckit.core.limits import Correction, FromScores, Limit, Limits, split_alpha, total_alpha, upper_limit
from spckit.core.network import Activation, Network, train_network
from spckit.core.pca import Components
from spckit.core.phase_one import PhaseOne, scores_of
from spckit.core.resampling import bootstrap_limit

_LABELS = {"h2": "H² (code)", "spe": "SPE (reconstruction error)"}
_FOR_LIMITS = 3  # one row in so many is held out of training, to set the limits
_FOR_VALIDATION = 5  # one training row in so many says when to stop, and which settings are best


@dataclass(frozen=True, eq=False)
class Coder:
    """An autoencoder or, without a `network`, its baseline `pca`. H² is |(code − origin) metric|²."""

    pca: Components
    network: Network | VariationalNetwork | None
    origin: Array
    metric: Array

    @classmethod
    def of(
        cls, z: Array, pca: Components, network: Network | VariationalNetwork | None, *, whiten: bool
    ) -> Self:
        """The coder of the centred rows z. Whitened, their codes have mean 0 and unit covariance."""
        size = len(pca.kept)
        plain = cls(pca, network, np.zeros(size), np.eye(size))
        if not whiten:
            return plain
        codes = plain.encode(z)
        spread = Components.of(codes - codes.mean(axis=0))
        return cls(pca, network, codes.mean(axis=0), spread.loadings / np.sqrt(spread.variances))

    def encode(self, z: Array) -> Array:
        """The codes[row, unit]."""
        if self.network is None:
            return z @ self.pca.loadings
        if isinstance(self.network, VariationalNetwork):
            return self.network.encoder(z)
        return self.network.layer(z, len(self.network.weights) // 2)

    def rebuild(self, z: Array) -> Array:
        """The rows as their codes describe them."""
        return z - self.pca.residuals(z) if self.network is None else self.network(z)

    def errors(self, z: Array) -> tuple[float, float]:
        """The share of the variance that the code leaves unexplained, and that PCA does."""
        return float(np.mean((z - self.rebuild(z)) ** 2)), float(np.mean(self.pca.residuals(z) ** 2))

    def statistics(self, z: Array) -> dict[str, Array]:
        """H² and SPE (Sposito 2024, equations 3.7 and 3.8)."""
        spe = self.pca.contributions(z)[1] if self.network is None else (z - self.network(z)) ** 2
        return {
            "h2": (((self.encode(z) - self.origin) @ self.metric) ** 2).sum(axis=1),
            "spe": spe.sum(axis=1),
        }

    def contributions(self, z: Array) -> dict[str, Array]:
        """Each variable's part of the statistics.

        A code is no sum over variables, so H² is shared by how far the code moves each from its mean.
        """
        rebuilt = self.rebuild(z)
        moved = rebuilt**2 + np.finfo(float).tiny
        shares = moved / moved.sum(axis=1, keepdims=True)
        return {"h2": self.statistics(z)["h2"][:, None] * shares, "spe": (z - rebuilt) ** 2}


@dataclass(frozen=True)
class Autoencoder:
    """A coder of (row − centre) / scale. `search` has the candidates; `errors`, its and PCA's on unseen rows."""

    centre: Array
    scale: Array
    coder: Coder
    search: pd.DataFrame
    errors: tuple[float, float]

    def standardised(self, values: Array) -> Array:
        """Rows in standard deviations."""
        return (values - self.centre) / self.scale

    def rebuilt(self, values: Array) -> Array:
        """Rows as their codes describe them, in their own units."""
        return self.coder.rebuild(self.standardised(values)) * self.scale + self.centre


@dataclass(kw_only=True, repr=False, eq=False)
class AutoencoderChart(Chart):
    """Monitors the rows of a table with an autoencoder (Sposito 2024, chapter 3), or with PCA as a baseline."""

    code_size: int | None = option(None, "Units in the code; by default set by variance.", least=1)
    variance: float = option(0.8, "The code has as many units as PCA needs for this share.", share=True)
    encoder: Literal["network", "variational", "pca"] = option(
        "network", "What makes the code: network, variational, or pca as a baseline."
    )
    hidden: Sequence[int] = option((), "Neurons in each extra layer on both sides of the code.", least=1)
    activation: Sequence[Activation] = option(
        ("tanh", "relu", "logistic"), "The neurons' function, or several."
    )
    learning_rate: Sequence[float] = option((0.01,), "Adam's step, or several to choose from.", least=1e-9)
    batch_size: Sequence[int] = option((128,), "Rows in a training step, or several to choose from.", least=1)
    folds: int = option(1, "Folds that choose among settings; 1 uses the validation rows.", least=1)
    epochs: int = option(250, "Most passes over the training rows.", least=1)
    patience: int = option(20, "Passes without a gain before training stops.", least=1)
    whiten: bool = option(True, "Measure H² from the mean code, in the codes' own spread.")
    limits: Literal["auto", "bootstrap", "empirical", "kde", "parametric"] = option(
        "auto", "How limits are set."
    )
    correction: Correction = option("sidak", "How alpha is shared: bonferroni or sidak.")
    random_state: int = option(0, "Seed for the training and the bootstrap.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        split_alpha(self.alpha, list(_LABELS))
        options = self.get_params()
        for name in ("activation", "learning_rate", "batch_size"):
            if not options[name]:
                raise DataError(f"{name} is an empty list. Give at least one value.")

    @property
    def variables_(self) -> list[Any]:
        """The monitored columns, in the order of their names."""
        return self.schema_.charted

    @property
    def code_size_(self) -> int:
        """The number of units in the code."""
        return len(self.model_.coder.pca.kept)

    @property
    def search_(self) -> pd.DataFrame:
        """Every candidate setting with its validation `error`, best first."""
        return self.model_.search

    @property
    def settings_(self) -> dict[str, Any]:
        """The chosen `activation`, `learning_rate` and `batch_size`."""
        return self.search_.drop(columns="error").to_dict("records")[0] if len(self.search_) else {}

    @property
    def limits_(self) -> dict[str, float]:
        """The limit of each statistic."""
        return {name: limit.high for name, limit in self.calibration_.limits.items()}

    def encode(self, table: pd.DataFrame) -> pd.DataFrame:
        """The code of each row.

        Args:
            table: Rows with the chart's variables.

        Returns:
            The columns `code_1`, `code_2` and so on, which are NaN in a row with a blank.
        """
        require_fit(self, "encode")
        rows = self._take(table)
        codes = self.model_.coder.encode(self.model_.standardised(rows.inputs["x"][rows.usable]))
        return pd.DataFrame(
            scatter(codes, rows.usable), rows.ids, [f"code_{n + 1}" for n in range(self.code_size_)]
        )

    def reconstruct(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each row as rebuilt from its code, in the variables' own units.

        Args:
            table: Rows with the chart's variables.

        Returns:
            A table with the same rows, and a column for each of `variables_`.
        """
        require_fit(self, "reconstruct")
        rows = self._take(table)
        return pd.DataFrame(self.model_.rebuilt(rows.inputs["x"]), rows.ids, self.variables_)

    @cached_property
    def usual_parts_(self) -> Scores:
        # By statistic, the contributions[row, variable] of the rows that set the limits.
        reference = self._take(self.train_ if self.tuning_ is None else self.tuning_)
        rows = reference.inputs["x"][self.calibration_.rows]
        return self.model_.coder.contributions(self.model_.standardised(rows))

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=screening.by_components,
            hold_out=_held_out_once,
            limits=_bootstrap_limits
            if self.limits == "bootstrap"
            else FromScores(self.limits, self.correction),
            fewest=20,
            advisable=max(100, 10 * len(self.variables_)),
            as_published=self.limits != "auto",
            levels=_leading_patterns,
            checks=[check_variables],
        )

    def _schema(self, train: pd.DataFrame) -> Variables:
        variables = Variables.learn(train, fewest=2)
        if len(variables.names) < 2:
            raise DataError(
                f"Only {variables.names[0]!r} varies. An autoencoder needs two or more variables."
            )
        # Starting weights go by position, so a fixed order keeps the table's own from mattering.
        return replace(variables, names=sorted(variables.names, key=str))

    def _take(self, data: pd.DataFrame, totals: Array | None = None) -> RowSample:
        return self.schema_.read(data, totals=totals)

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        """All that the chart remembers is the last reading of each running total."""
        readings = self._take(data, self.memory_)
        found = self._compare(readings, scores_of(self, readings), None)
        return replace(found, memory=readings.totals)

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        return with_own_limits(super()._compare(sample, scores, memory), sample)

    def _labels(self) -> dict[str, str]:
        return _LABELS

    def _learn(self, inputs: Inputs, like: Any = None) -> Autoencoder:
        return _train(self, inputs["x"], inputs["x"])

    def _score(self, model: Autoencoder, inputs: Inputs) -> Scores:
        return model.coder.statistics(model.standardised(inputs["x"]))

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        model = self.model_
        row = found.sample.inputs["x"][[position]]
        columns = {"value": row[0], "rebuilt": model.rebuilt(row)[0], "mean": model.centre}
        for name, parts in model.coder.contributions(model.standardised(row)).items():
            alpha = self.calibration_.limits[name].alpha
            columns[name] = parts[0]
            columns[f"{name}_ucl"] = np.array(
                [upper_limit(usual, alpha) for usual in self.usual_parts_[name].T]
            )
        return pd.DataFrame(columns, pd.Index(self.variables_, name="variable"))


# Phase I.


def _held_out_once(chart: AutoencoderChart, inputs: Inputs, trusted: Array) -> HeldOut:
    """Two networks' codes cannot be compared, so rows are held out once rather than cross-fitted."""
    rows = inputs["x"]
    held_out = spread_blocks(len(rows), _FOR_LIMITS)
    # A job that recurs might miss every block, so its rows are held out in turn, and keep their share.
    held_out[~trusted] = np.arange((~trusted).sum()) % _FOR_LIMITS == 0
    model = _train(chart, rows[trusted & ~held_out], rows[trusted])
    return HeldOut(model, chart._score(model, inputs), np.flatnonzero(held_out), "held out")


def _bootstrap_limits(chart: AutoencoderChart, scores: Scores) -> Limits:
    limits = {
        name: Limit(share, "bootstrap", bootstrap_limit(scores[name], share, random_state=chart.random_state))
        for name, share in split_alpha(chart.alpha, list(_LABELS), chart.correction).items()
    }
    return Limits(limits, total_alpha(chart.alpha))


def _leading_patterns(chart: AutoencoderChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """The first principal components, in which a step would show."""
    return chart.model_.coder.pca.leading(chart.model_.standardised(inputs["x"]), "readings'")


# Training.


def _train(chart: AutoencoderChart, fitting: Array, everything: Array) -> Autoencoder:
    """An autoencoder of the `fitting` rows. Its scale is that of `everything`, held out or not."""
    centre = fitting.mean(axis=0)
    scale = everything.std(axis=0, ddof=1)
    if not (scale > 1e-12 * np.abs(centre)).all():
        raise DataError("A variable is constant in the rows that are left to learn from. Leave it out.")
    z = (fitting - centre) / scale
    pca = Components.of(z)
    most = min(z.shape[1] - 1, len(pca.eigenvalues))  # a code as long as the row would leave no SPE
    size = chart.code_size or min(len(pca.keep(chart.variance).kept), most)
    if not 0 < size <= most:
        raise DataError(f"These data allow a code_size of at most {most}. Lower it, or give more variables.")
    if chart.folds > len(z) // 2:
        raise DataError(f"{len(z)} training rows are too few for {chart.folds} folds. Use fewer folds.")
    network = None
    search = pd.DataFrame()
    if chart.encoder != "pca":
        network, search = _choose_network(chart, z, size)
    coder = Coder.of(z, pca.keep(1, size), network, whiten=chart.whiten)
    return Autoencoder(centre, scale, coder, search, coder.errors(z[spread_blocks(len(z), _FOR_VALIDATION)]))


def _choose_network(
    chart: AutoencoderChart, z: Array, code_size: int
) -> tuple[Network | VariationalNetwork, pd.DataFrame]:
    """The network whose settings rebuild unseen rows best, and a table of all settings' `error`, best first."""
    # A variational code is linear in the layer before it, so only extra layers have an activation to choose.
    is_linear = chart.encoder == "variational" and not chart.hidden
    activations = ["identity"] if is_linear else chart.activation
    grid = itertools.product(activations, chart.learning_rate, chart.batch_size)
    candidates = [
        {"activation": activation, "learning_rate": rate, "batch_size": batch}
        for activation, rate, batch in grid
    ]

    def trained(rows: Array, settings: Mapping[str, Any]) -> Network | VariationalNetwork:
        validation = spread_blocks(len(rows), _FOR_VALIDATION)
        training = {
            "epochs": chart.epochs,
            "patience": chart.patience,
            "random_state": chart.random_state,
            **settings,
        }
        if chart.encoder == "variational":
            return train_variational(
                rows[~validation], rows[validation], hidden=chart.hidden, code_size=code_size, **training
            )
        return train_network(
            rows[~validation],
            rows[~validation],
            (rows[validation], rows[validation]),
            hidden=[*chart.hidden, code_size, *reversed(chart.hidden)],
            **training,
        )

    def error(network: Network | VariationalNetwork, rows: Array) -> float:
        return float(np.mean((rows - network(rows)) ** 2))

    def cross_validated_error(settings: Mapping[str, Any]) -> float:
        folds = np.array_split(np.arange(len(z)), chart.folds)
        return float(
            np.mean([error(trained(np.delete(z, fold, axis=0), settings), z[fold]) for fold in folds])
        )

    if chart.folds == 1:
        networks = [trained(z, settings) for settings in candidates]
        errors = [error(network, z[spread_blocks(len(z), _FOR_VALIDATION)]) for network in networks]
        best = networks[int(np.argmin(errors))]
    else:
        errors = [cross_validated_error(settings) for settings in candidates]
        best = trained(z, candidates[int(np.argmin(errors))])
    search = pd.DataFrame(candidates).assign(error=errors)
    return best, search.sort_values("error", kind="stable", ignore_index=True)


def spread_blocks(n: int, every: int) -> Array:
    """A mask of one in `every` of n rows, as five runs spread over the whole period.

    Runs keep a row's neighbours, which resemble it, on its own side.
    """
    runs = int(np.clip(n // every, 1, 5))  # few rows make fewer runs, or some would be empty
    block = np.arange(n) * runs * every // n
    return block % every == every // 2
