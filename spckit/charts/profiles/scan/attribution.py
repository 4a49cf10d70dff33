"""The faults that account for a curve's score: their variable, kind, place, and size in the variable's units.

A large fault is surprising in several ways, and in its neighbours too. So the likeliest fault is named, its
variable is put back to what the others suggest, and another is sought only if the curve would still alarm.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.profiles.scan.model import ScanModel
from spckit.charts.profiles.scan.suspect import Fault, Suspect
from spckit.charts.profiles.schema import CurveSchema
from spckit.core.assessment import Inputs, Scores

_MOST_FAULTS = 3
_OWN_KINDS = ("local", "noise", "ripple")  # whose surprises are by variable


def attribute(
    model: ScanModel, form: CurveSchema, curve: Inputs, surprises: Callable[[Scores], Scores], limit: float
) -> pd.DataFrame:
    """One row a variable. Those at fault come first, with a `kind` and the `surprise` left when they were named."""
    assert form.filler
    centred, missing = curve["x"] - model.centres[curve["mode"]], curve["missing"]
    precision, n = _score_precision(model), len(model.sd)
    named: dict[int, tuple[float, Fault]] = {}
    while len(named) < min(_MOST_FAULTS, n):
        found = surprises(model.departures(centred * model.trust(curve["mode"]), missing))
        own = np.vstack([found[kind].reshape(-1, n) for kind in _OWN_KINDS]).max(axis=0)
        own[list(named)] = -np.inf
        shared = max(values.max() for kind, values in found.items() if kind not in _OWN_KINDS)
        surprise = float(max(own.max(), shared))
        if named and surprise < max(limit + 1, max(first for first, _ in named.values()) / 2):
            break
        candidates = [int(own.argmax())] if own.max() > shared else [v for v in range(n) if v not in named]
        suspects = {
            v: Suspect(model, precision, v, form.filler.t, centred[0], ~missing[0, v]) for v in candidates
        }
        faults = {
            v: suspect.likeliest(fine=own[v] > min(limit, shared), broad=shared > min(limit, own[v]))
            for v, suspect in suspects.items()
        }
        worst = max(faults, key=lambda v: faults[v].evidence)
        named[worst], centred[0, worst] = (surprise, faults[worst]), suspects[worst].expected
    rows = {
        form.variables[v]: {"surprise": surprise, **fault._asdict()} for v, (surprise, fault) in named.items()
    }
    order = pd.Index([*rows, *(name for name in form.variables if name not in rows)], name="variable")
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(order).fillna({"kind": ""})
    return table[["kind", "surprise", "start", "end", "peak", "difference", "usual"]]


def _score_precision(model: ScanModel) -> Array:
    """Of all variables' scores. Few curves overstate their correlations, which are shrunk accordingly."""
    covariance = model.joint.vectors * model.joint.eigenvalues @ model.joint.vectors.T
    share = len(covariance) / (len(covariance) + 2 * model.counts.sum())
    return np.linalg.inv((1 - share) * covariance + np.diag(share * np.diag(covariance) + 1e-9))
