"""What the charts that judge each curve on its own share: smoothing, T² and SPE, and their attribution."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.profiles.curve_chart import CurveChart
from spckit.charts.profiles.fault import find_faults
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, Penalty, raw
from spckit.charts.profiles.stretch import Stretch
from spckit.core.assessment import Assessment, Inputs, Scores
from spckit.core.limits import Correction, Limit, Rule, upper_limit
from spckit.data.columns import resolution

T2_AND_SPE = {"t2": "T² (magnitude)", "spe": "SPE (shape)"}


def pca_scores(model: FunctionalPCA, coefficients: Array, suffix: str = "") -> Scores:
    """T² and SPE; "<name> parts" holds the variables' contributions to each."""
    parts = dict(zip((f"t2{suffix}", f"spe{suffix}"), model.contributions(coefficients), strict=True))
    return {name: p.sum(axis=1) for name, p in parts.items()} | {
        f"{name} parts": p for name, p in parts.items()
    }


@dataclass(kw_only=True, repr=False, eq=False)
class ProfileChart(CurveChart):
    """A chart that judges each smoothed curve on its own."""

    limits: Rule = option("auto", "How limits are set: auto, empirical, kde or parametric.")
    correction: Correction = option("bonferroni", "How alpha is shared: bonferroni or sidak.")
    n_basis: int | None = option(None, "Number of B-splines; 30 unless the curves come smoothed.", least=4)
    penalty: Penalty = option(None, "Roughness penalty: a number, candidates for GCV, or gcv.", least=0)
    fill_gaps: bool | None = option(
        None, "Fill gaps as the reference curves suggest; by default, with auto limits."
    )

    @abstractmethod
    def _roles(self, train: AnyCurves) -> dict[str, Sequence[str]]:
        """The variables the model uses, in groups that share a domain."""

    def _kept_components(self, name: str) -> int:
        """The degrees of freedom of a T² statistic."""
        raise NotImplementedError

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        reference, roles = self._reference(train), self._roles(raw(train)).items()
        return {role: self._form_of(reference, names, self.n_basis, self.penalty) for role, names in roles}

    def _components(
        self, inputs: Inputs, role: str, *, scale: bool = True, check: bool = True
    ) -> FunctionalPCA:
        """All principal components of a role's curves."""
        if check:
            self.schema_[role].require_variation(inputs[role], each=scale)
        return FunctionalPCA.of(inputs[role], self.schema_[role].smoother.basis, scale=scale)

    def _screen(self, inputs: Inputs) -> Array:
        """Coarse sensors are blurred by half a step, or the few curves in which one moves would all be outliers."""
        blurred, rng = dict(inputs), np.random.default_rng(0)
        for role, form in self.schema_.items():
            readings, shape = (
                raw(self.train_).select(variables=form.variables).values[:100],
                inputs[role].shape,
            )
            steps = resolution(readings.reshape(-1, shape[1]))
            if (coarse := steps > 0.1 * np.median(inputs[role].std(axis=0), axis=1)).any():
                noise = rng.standard_normal(shape) + rng.standard_normal((*shape[:2], 1))
                blurred[role] = inputs[role] + (coarse * steps / 2)[:, None] * noise
        return super()._screen(blurred)

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        limits = super()._limits(reference)
        for name in (name for name in limits if name.startswith("t2") and self.limits == "parametric"):
            alpha = limits[name].alpha
            limits[name] = Limit(
                alpha, "parametric", float(scipy.special.chdtri(self._kept_components(name), alpha))
            )
        return limits

    def _contributions(
        self, found: Assessment, position: int, model: FunctionalPCA, suffix: str = ""
    ) -> pd.DataFrame:
        """One curve's variables "x" against their model. A contribution's limit is at its statistic's level."""
        rule: Rule = "auto" if self.limits == "auto" else "empirical"
        columns: dict[str, Array] = {}
        calibration = self.calibration_
        for name in (f"t2{suffix}", f"spe{suffix}"):
            parts, alpha = found.scores[f"{name} parts"][position], calibration.limits[name].alpha
            limits = np.array(
                [upper_limit(usual, alpha, rule) for usual in calibration.scores[f"{name} parts"].T]
            )
            columns |= {name: parts, f"{name}_ucl": limits, f"{name}_signal": parts > limits}
        curve, mesh, on_mesh = found.sample.inputs["x"][position], model.basis.mesh, model.basis.on_mesh.T
        faults, columns["evidence"] = np.zeros_like(curve), np.zeros(len(curve))
        if found.statistics[f"spe{suffix}"].signals[position]:
            faults, columns["evidence"] = find_faults(model, curve)
        stretches = [
            Stretch.of_fault(mesh, fault) if fault.any() else Stretch.find(mesh, difference, sd)
            for fault, difference, sd in zip(
                faults @ on_mesh, (curve - model.mean) @ on_mesh, model.sd, strict=True
            )
        ]
        table = pd.DataFrame(columns).join(pd.DataFrame(stretches))
        return table.set_axis(pd.Index(self.schema_["x"].variables, name="variable"))
