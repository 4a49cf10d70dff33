"""What a functional network reads of a curve: its integrals against a few B-splines (Sposito 2024, eq. 4.14)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.charts.profiles.fpca import floored
from spckit.data.smoothing import Basis


@dataclass(frozen=True)
class Term:
    """A functional covariate: the derivative of some `order`, perhaps 0, of the smoothed `variable`."""

    name: str
    variable: str
    order: int


def sort_covariates(
    names: Sequence[str], variables: list[str], scalars: list[str]
) -> tuple[list[Term], list[str]]:
    """The functional and the scalar covariates, each by name, since training depends on the order of inputs."""
    terms, numbers = set(), set()
    for name in names:
        stem = name if name in variables or name in scalars else name.rstrip("'")
        found = find_name(stem, dict.fromkeys([*variables, *scalars]), "covariate")
        order = len(name) - len(stem)
        if order > (2 if found in variables else 0):
            raise DataError(
                f"Covariate {name} is not available: only curves have derivatives, up to the second."
            )
        if found in variables:
            terms.add(Term(found + "'" * order, found, order))
        else:
            numbers.add(found)
    if not terms:
        raise DataError("At least one covariate must be a curve.")
    return sorted(terms, key=lambda term: term.name), sorted(numbers)


@dataclass(frozen=True, eq=False)
class FunctionalLayer:
    """Means over the domain of each standardised term times each function of `basis`.

    Attributes:
        sources: Each term's position among the variables.
        mean: The mean's coefficients[term, function].
        integrals: For each term, the matrix that takes centred coefficients to those means.
    """

    basis: Basis
    sources: Array
    mean: Array
    integrals: Array

    @classmethod
    def of(
        cls, coefficients: Array, smoothing: Basis, variables: list[str], terms: Sequence[Term], size: int
    ) -> Self:
        """The layer with `size` B-splines, for reference coefficients[curve, variable, function]."""
        basis, mesh = Basis(smoothing.start, smoothing.end, size), smoothing.mesh
        sources = np.array([variables.index(term.variable) for term in terms])
        trapezoid = np.r_[0.5, np.ones(len(mesh) - 2), 0.5] / (len(mesh) - 1)
        integrals = np.zeros((len(terms), smoothing.size, size))
        for n, (term, source) in enumerate(zip(terms, sources, strict=True)):
            own, values = coefficients[:, source], smoothing(mesh, term.order)
            # The triangular factor has the curves' covariance in few rows.
            root = np.linalg.qr(own - own.mean(axis=0), mode="r") / np.sqrt(len(own) - 1)
            sd = np.linalg.norm(root @ values.T, axis=0)
            # The slopes of curves that differ only in level are rounding error, and stay out.
            if sd.max() > 1e-10 * np.abs(own).max() * np.abs(values).max():
                integrals[n] = values.T * (trapezoid / floored(sd)) @ basis(mesh)
        return cls(basis, sources, coefficients[:, sources].mean(axis=0), integrals)

    def __call__(self, coefficients: Array) -> Array:
        """The network's inputs[curve, term × function]."""
        centred = (coefficients[:, self.sources] - self.mean).transpose(1, 0, 2)
        return np.hstack(list(centred @ self.integrals))

    def functions(self, weights: Array, grid: Array) -> Array:
        """The functions[neuron, point, term] that the first rows of weights[input, neuron] stand for."""
        shape = len(self.sources), self.basis.size
        blocks = weights[: shape[0] * shape[1]].reshape(*shape, -1)
        return (self.basis(grid) @ blocks).transpose(2, 1, 0)
