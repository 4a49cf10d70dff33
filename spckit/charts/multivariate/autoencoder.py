"""The autoencoder chart: H² on a network's code, and SPE on what the code cannot rebuild."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.multivariate.autoencoder_coders import Coder, choose_network, spread_blocks
from spckit.charts.multivariate.rows import Variables
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, scatter
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.hold_out import Source
from spckit.core.limits import Correction, Limit, split_alpha, upper_limit
from spckit.core.network import Activation
from spckit.core.pca import Components
from spckit.core.resampling import bootstrap_limit
from spckit.core.screening import screen_by_components

_LABELS = {"h2": "H² (code)", "spe": "SPE (reconstruction error)"}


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

    _folds, _fewest = 1, 20

    code_size: int | None = option(None, "Units in the code; by default set by variance.", least=1)
    variance: float = option(0.8, "The code has as many units as PCA needs for this share.", share=True)
    encoder: Literal["network", "pca"] = option(
        "network", "What makes the code: network, or pca as a baseline."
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
        for name in ("activation", "learning_rate", "batch_size"):
            if not getattr(self, name):
                raise DataError(f"{name} is an empty list. Give at least one value.")

    @property
    def variables_(self) -> list[Any]:
        """The monitored columns, in the order of their names."""
        return list(self.schema_.names)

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
        """The code of each row."""
        require_fit(self, "encode")
        rows = self._take(table)
        codes = self.model_.coder.encode(self.model_.standardised(rows.inputs["x"][rows.usable]))
        return pd.DataFrame(
            scatter(codes, rows.usable), rows.ids, [f"code_{n + 1}" for n in range(self.code_size_)]
        )

    def reconstruct(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each row as rebuilt from its code, in the variables' own units."""
        require_fit(self, "reconstruct")
        rows = self._take(table)
        return pd.DataFrame(self.model_.rebuilt(rows.inputs["x"]), rows.ids, self.variables_)

    def _schema(self, train: pd.DataFrame) -> Variables:
        variables = Variables.learn(train)
        if len(variables.names) < 2:
            raise DataError(
                f"Only {variables.names[0]!r} varies. An autoencoder needs two or more variables."
            )
        # Starting weights go by position, so a fixed order keeps the table's own from mattering.
        return replace(variables, names=sorted(variables.names, key=str))

    def _take(self, data: pd.DataFrame) -> Sample:
        return self.schema_.read(data)

    def _labels(self) -> dict[str, str]:
        return _LABELS

    def _learn(self, inputs: Inputs, like: Any = None) -> Autoencoder:
        return self._train(inputs["x"], inputs["x"])

    def _train(self, fitting: Array, everything: Array) -> Autoencoder:
        centre, scale = fitting.mean(axis=0), everything.std(axis=0, ddof=1)
        if not (scale > 1e-12 * np.abs(centre)).all():
            raise DataError("A variable is constant in the rows that are left to learn from. Leave it out.")
        pca = Components.of(z := (fitting - centre) / scale)
        most = min(z.shape[1] - 1, len(pca.eigenvalues))
        size = self.code_size or min(len(pca.keep(self.variance).kept), most)
        if not 0 < size <= most:
            raise DataError(
                f"These data allow a code_size of at most {most}. Lower it, or give more variables."
            )
        if self.folds > len(z) // 2:
            raise DataError(f"{len(z)} training rows are too few for {self.folds} folds. Use fewer folds.")
        network, search = None, pd.DataFrame()
        if self.encoder == "network":
            grid = itertools.product(self.activation, self.learning_rate, self.batch_size)
            network, search = choose_network(
                z,
                [{"activation": a, "learning_rate": rate, "batch_size": batch} for a, rate, batch in grid],
                self.folds,
                hidden=[*self.hidden, size, *reversed(self.hidden)],
                epochs=self.epochs,
                patience=self.patience,
                random_state=self.random_state,
            )
        coder = Coder.of(z, pca.keep(1, size), network, whiten=self.whiten)
        return Autoencoder(centre, scale, coder, search, coder.errors(z[spread_blocks(len(z), 5)]))

    def _score(self, model: Autoencoder, inputs: Inputs) -> Scores:
        return model.coder.statistics(model.standardised(inputs["x"]))

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        model, values, limits = self.model_, found.sample.inputs["x"][[position]], self.calibration_.limits
        columns = {"value": values[0], "rebuilt": model.rebuilt(values)[0], "mean": model.centre}
        for name, parts in model.coder.contributions(model.standardised(values)).items():
            usual = [upper_limit(column, limits[name].alpha) for column in self.usual_parts_[name].T]
            columns |= {name: parts[0], f"{name}_ucl": np.array(usual)}
        return pd.DataFrame(columns, pd.Index(self.variables_, name="variable"))

    @cached_property
    def usual_parts_(self) -> Scores:
        # The contributions of the rows that set the limits.
        rows = self._take(self.train_ if self.tuning_ is None else self.tuning_).inputs["x"][
            self.calibration_.rows
        ]
        return self.model_.coder.contributions(self.model_.standardised(rows))

    def _screen(self, inputs: Inputs) -> Array:
        return screen_by_components(inputs["x"])

    def _hold_out(self, inputs: Inputs) -> tuple[Autoencoder, Scores, Array, Source]:
        """Two networks' codes cannot be compared, so rows are held out once rather than cross-fitted."""
        held = spread_blocks(len(inputs["x"]), 3)
        model = self._train(inputs["x"][~held], inputs["x"])
        return model, self._score(model, inputs), np.flatnonzero(held), "held out"

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        if self.limits != "bootstrap":
            return super()._limits(reference)
        return {
            name: Limit(
                share, "bootstrap", bootstrap_limit(reference[name], share, random_state=self.random_state)
            )
            for name, share in split_alpha(self.alpha, list(_LABELS), self.correction).items()
        }

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        return self.model_.coder.pca.leading(self.model_.standardised(inputs["x"]), "readings'")

    def _advisable(self) -> int:
        return max(100, 10 * len(self.variables_))

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        return [self.schema_.check()]
