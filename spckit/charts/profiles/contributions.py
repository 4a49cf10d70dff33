"""Which variables an alarm of T² or SPE is due to, and where along the curve (Capezza et al. 2023, equation 4)."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.profiles.curve_chart import ProfileChart, as_readings
from spckit.charts.profiles.fault import find_faults
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.stretch import Differences, Stretch
from spckit.core.assessment import Assessment
from spckit.core.limits import Rule, upper_limit

_GROSS = 4  # standard deviations, which ordinary variation all but never reaches anywhere along a curve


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

    readings = found.sample.source["x"].raw
    departures = (curve - model.mean) @ model.basis.on_mesh.T
    rows = []
    for variable, fault in enumerate(faults @ model.basis.on_mesh.T):
        usual = as_readings(chart, "x", variable, model.mean[variable])
        differences = Differences.of(readings, position, variable, usual)
        rows.append(
            departure_row(differences, model.basis.mesh, departures[variable], model.sd[variable], fault)
        )
    table = pd.DataFrame(columns).join(pd.DataFrame(rows))
    return table.set_axis(pd.Index(chart.schema_["x"].variables, name="variable"))


def departure_row(
    differences: Differences, mesh: Array, departure: Array, sd: Array, fault: Array
) -> dict[str, float]:
    """One variable's stretch, and as "fitted" the height of its fitted fault.

    Args:
        differences: Its readings less the expected ones.
        mesh: The points at which the other three are given.
        departure: Its spline less the expected one.
        sd: The usual standard deviation of that.
        fault: Its fitted fault; zeros if it has none.
    """
    plain = differences.within(Stretch.find(mesh, departure, sd))
    if not fault.any():
        return asdict(plain) | {"fitted": np.nan}
    fitted = Stretch.of_fault(mesh, fault)
    at_fault = differences.within(fitted)
    # A fault may be the sharp edge of a far larger departure of a usual shape, which is what a reader sees.
    is_gross = abs(plain.difference) > _GROSS * np.interp(plain.peak, mesh, sd)
    is_dwarfed = is_gross and abs(plain.difference) > abs(at_fault.difference)
    return asdict(plain if is_dwarfed else at_fault) | {"fitted": fitted.difference}


def _contribution_limits(chart: ProfileChart, statistic: str) -> Array:
    """Each variable's limit for its contribution, at the alpha of the statistic itself."""
    rule: Rule = "auto" if chart.limits == "auto" else "empirical"
    alpha = chart.calibration_.limits[statistic].alpha
    in_control = chart.calibration_.scores[f"{statistic} parts"]
    return np.array([upper_limit(parts, alpha, rule) for parts in in_control.T])
