"""Squeezing standardised rows through a short code and back, by a network or by PCA."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.network import Network, train_network
from spckit.core.pca import Components


@dataclass(frozen=True, eq=False)
class Coder:
    """An autoencoder or, without a `network`, its baseline `pca`. H² is |(code − origin) metric|²."""

    pca: Components
    network: Network | None
    origin: Array
    metric: Array

    @classmethod
    def of(cls, z: Array, pca: Components, network: Network | None, *, whiten: bool) -> Self:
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


def spread_blocks(n: int, every: int) -> Array:
    """A mask of one in `every` of n rows, as five runs spread over the whole period.

    Runs keep a row's neighbours, which resemble it, on its own side.
    """
    return np.arange(n) * 5 * every // n % every == every // 2


def choose_network(
    z: Array, candidates: Sequence[Mapping[str, Any]], folds: int, **common: Any
) -> tuple[Network, pd.DataFrame]:
    """The candidate that rebuilds unseen rows best, and a table of all with their `error`, best first."""

    def trained(rows: Array, settings: Mapping[str, Any]) -> Network:
        stop = spread_blocks(len(rows), 5)
        return train_network(rows[~stop], rows[~stop], (rows[stop], rows[stop]), **settings, **common)

    def error(network: Network, rows: Array) -> float:
        return float(np.mean((rows - network(rows)) ** 2))

    if folds == 1:
        networks = [trained(z, settings) for settings in candidates]
        errors = [error(network, z[spread_blocks(len(z), 5)]) for network in networks]
        best = networks[int(np.argmin(errors))]
    else:
        parts = np.array_split(np.arange(len(z)), folds)
        errors = [
            float(np.mean([error(trained(np.delete(z, part, axis=0), settings), z[part]) for part in parts]))
            for settings in candidates
        ]
        best = trained(z, candidates[int(np.argmin(errors))])
    return best, pd.DataFrame(candidates).assign(error=errors).sort_values(
        "error", kind="stable", ignore_index=True
    )
