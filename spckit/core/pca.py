"""Principal components with Hotelling's T² and the squared prediction error (SPE).

A centred row x has the scores t = x V on the kept eigenvectors V, whose eigenvalues are λ. Then

    T²  = Σ t² / λ        is how far out it lies within the kept components, and
    SPE = |x − t Vᵀ|²     is how far it lies from them.

Source: Jackson and Mudholkar, "Control procedures for residuals associated with principal component
analysis", Technometrics 21 (1979).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError

# A share of the total variance below this is rounding, not variation.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Components:
    """The eigenvalues and eigenvectors (columns) of a covariance matrix, and which of them are kept."""

    eigenvalues: Array
    vectors: Array
    kept: Array

    @classmethod
    def of(cls, centred: Array) -> Self:
        """All components of centred rows, with divisor n - 1."""
        n, size = centred.shape
        if n >= size:
            return cls.of_covariance(centred.T @ centred / (n - 1))
        # With fewer rows than columns, the rows' inner products give the same components sooner.
        dual = cls.of_covariance(centred @ centred.T / (n - 1))
        vectors = centred.T @ dual.vectors / np.sqrt((n - 1) * dual.eigenvalues)
        return cls(dual.eigenvalues, _signed(vectors), dual.kept)

    @classmethod
    def of_covariance(cls, covariance: Array) -> Self:
        """All components with a variance above rounding, largest first."""
        eigenvalues, vectors = np.linalg.eigh(covariance)
        above_rounding = eigenvalues > _NEGLIGIBLE * abs(eigenvalues.sum())
        order = np.flatnonzero(above_rounding)[::-1]  # eigh gives the smallest first
        return cls(eigenvalues[order], _signed(vectors[:, order]), kept=np.arange(len(order)))

    def keep(self, variance: float, n_components: int | Sequence[int] | None = None) -> Self:
        """Keep a number of components, a list of them (from 1), or the fewest with more than `variance`."""
        available = len(self.eigenvalues)
        if n_components is None:
            enough = np.searchsorted(np.cumsum(self.shares), variance, side="right") + 1
            return replace(self, kept=np.arange(min(int(enough), available)))
        kept = np.arange(n_components) if isinstance(n_components, int) else np.unique(n_components) - 1
        if not len(kept) or kept[-1] >= available:
            raise DataError(
                f"n_components={n_components} cannot be met: the reference data have {available} "
                "components. Ask for at least one and at most that many, or give more reference data."
            )
        return replace(self, kept=kept)

    def like(self, other: "Components") -> Self:
        """Keep the components that `other` keeps, as far as they exist."""
        return replace(self, kept=other.kept[other.kept < len(self.eigenvalues)])

    @property
    def shares(self) -> Array:
        """Each component's share of the total variance."""
        return self.eigenvalues / self.eigenvalues.sum()

    @property
    def loadings(self) -> Array:
        """The kept eigenvectors."""
        return self.vectors[:, self.kept]

    @property
    def variances(self) -> Array:
        """The kept eigenvalues."""
        return self.eigenvalues[self.kept]

    def leading(self, centred: Array, whose: str) -> dict[str, Array]:
        """The scores on the first few components, by name."""
        ranks = ("main", "second", "third")
        scores = self.vectors[:, : len(ranks)].T @ centred.T
        return {f"the {whose} {rank} pattern": values for rank, values in zip(ranks, scores, strict=False)}

    def residuals(self, centred: Array) -> Array:
        """What the kept components leave unexplained."""
        return centred - centred @ self.loadings @ self.loadings.T

    def statistics(self, centred: Array) -> tuple[Array, Array]:
        """T² and SPE of each row."""
        scores, _, spe = self._project(centred)
        t2 = scores**2 @ (1 / self.variances)
        return t2, spe

    def contributions(self, centred: Array) -> tuple[Array, Array]:
        """Each column's part of T² and of SPE. Summed over a row, they are the statistics."""
        scores, residuals, _ = self._project(centred)
        t2_parts = centred * (scores / self.variances @ self.loadings.T)
        spe_parts = residuals**2
        return t2_parts, spe_parts

    def _project(self, centred: Array) -> tuple[Array, Array, Array]:
        """The scores, the residuals and their squared lengths. Residuals that are only rounding error are zero."""
        loadings = self.loadings
        scores = centred @ loadings
        residuals = centred - scores @ loadings.T
        spe = _squared_lengths(residuals)
        is_rounding = spe < _NEGLIGIBLE * (self.eigenvalues.sum() + _squared_lengths(scores))
        if is_rounding.any():
            residuals[is_rounding] = 0
            spe[is_rounding] = 0
        return scores, residuals, spe


def _squared_lengths(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def _signed(vectors: Array) -> Array:
    """Signs are arbitrary; make each vector's largest entry positive so that pictures do not flip."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.sign(largest)
