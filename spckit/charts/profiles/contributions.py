"""Which variables an alarm of T² or SPE is due to, and where along the curve (Capezza et al. 2023, equation 4)."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.profiles.curve_chart import ProfileChart
from spckit.charts.profiles.fault import find_faults
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.stretch import Stretch
from spckit.core.assessment import Assessment
from spckit.core.limits import Rule, upper_limit


def contribution_table(
    chart: ProfileChart, found: Assessment, position: int, model: FunctionalPCA, suffix: str = ""
) -> pd.DataFrame:
    """A row for each of one curve's variables "x": its contributions, and the stretch in which it departs most."""
    columns: dict[str, Array] = {}
    for name in (f"t2{suffix}", f"spe{suffix}"):
        parts = found.scores[f"{name} parts"][position]
        limits = _contribution_limits(chart, name)
        columns |= {name: parts, f"{name}_ucl": limits, f"{name}_signal": parts > limits}

    curve = found.sample.inputs["x"][position]
    if found.statistics[f"spe{suffix}"].signals[position]:
        faults, evidence = find_faults(model, curve)
    else:
        faults = np.zeros_like(curve)
        evidence = np.zeros(len(curve))
    columns["evidence"] = evidence

    # A variable with no fault of its own is described by its difference from the mean.
    basis = model.basis
    differences = (curve - model.mean) @ basis.on_mesh.T
    stretches = [
        Stretch.of_fault(basis.mesh, fault) if fault.any() else Stretch.find(basis.mesh, difference, sd)
        for fault, difference, sd in zip(faults @ basis.on_mesh.T, differences, model.sd, strict=True)
    ]
    table = pd.DataFrame(columns).join(pd.DataFrame(stretches))
    return table.set_axis(pd.Index(chart.schema_["x"].variables, name="variable"))


def _contribution_limits(chart: ProfileChart, statistic: str) -> Array:
    """Each variable's limit for its contribution, at the alpha of the statistic itself."""
    rule: Rule = "auto" if chart.limits == "auto" else "empirical"
    alpha = chart.calibration_.limits[statistic].alpha
    in_control = chart.calibration_.scores[f"{statistic} parts"]
    return np.array([upper_limit(parts, alpha, rule) for parts in in_control.T])
