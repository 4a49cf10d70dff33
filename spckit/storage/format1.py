"""Charts saved in format 1, which named each class by its module and kept every private attribute.

Models, limits and memory are carried over as they were saved; nothing is learnt again. Those charts set nothing
aside unless asked to and filled no gaps, so they come back with `remove_outliers` and `fill_gaps` off.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.options import hints
from spckit.charts.multivariate.adaptive.chart import Memory, MultiStatePCAChart, Plan
from spckit.charts.multivariate.adaptive.model import State
from spckit.charts.multivariate.adaptive.reference import calibration_of
from spckit.charts.multivariate.autoencoder import Autoencoder, AutoencoderChart, spread_blocks
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.charts.multivariate.time_order import Series
from spckit.charts.profiles.curve_chart import ProfileChart
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart
from spckit.charts.profiles.frechet.moving_average import Shape
from spckit.charts.profiles.real_time import Looks, RealTimeChart
from spckit.charts.streams.binomial import BinomialModel, BinomialStreamChart
from spckit.charts.streams.chart import StreamChart, StreamModel
from spckit.charts.streams.range_chart import StreamRangeChart
from spckit.core.assessment import take
from spckit.core.chart import Chart, Service, restore
from spckit.core.hold_out import Source
from spckit.core.limits import Limit, split_alpha, total_alpha
from spckit.core.phase_one import Calibration, cluster_size, scores_of
from spckit.storage import format2, records
from spckit.storage.tags import chart_tags

Old = SimpleNamespace

_TAGS = {
    "Curves": "curves", "Axis": "axis", "Streams": "streams", "SmoothCurves": "smooth curves", "Recipe": "smoother",
    "Basis": "spline basis", "Check": "check", "Components": "components", "Network": "network",
    "Intake": "curve form", "FunctionalPCA": "functional components", "FunctionalModel": "functional regression",
    "ScalarModel": "scalar regression", "NetworkModel": "functional network", "FunctionalLayer": "functional layer",
    "Cut": "cut", "Pointwise": "pointwise mean", "ShapeInvariant": "shape-invariant mean", "Elastic": "elastic mean",
    "Registration": "registration", "Template": "template", "Ewma": "moving average", "Track": "track",
    "ewma.State": "moving average state", "Detector": "detector", "Faults": "training faults", "Coder": "coder",
    "Variables": "variables", "Rules": "learning rules", "Memory": "states", "learning.State": "state",
    "Model": "state model", "Window": "window", "Moments": "moments", "Series": "latest rows",
}  # fmt: skip
_PASSING = {"Assessment", "Statistic", "Sample", "Rows", "Subgroups", "Passage", "Judged", "Term", "Progress"}
_RENAMED = {
    "_domains": "domains",
    "_axis": "axis",
    "_gaps": "gaps",
    "recipe": "smoother",
    "intake": "form",
    "_recipe": "table_settings",
}
_ADDED: dict[str, dict[str, Any]] = {
    "curves": {"durations": pd.DataFrame(), "routes": [], "stated_domains": [], "timing": None},
    "axis": {"align": "", "duration_unit": "", "steps": [], "edges": []},
    "curve form": {"filler": None},
    "check": {"undermines": False},
    "template": {"pivot": 0.0},
    "variables": {"left_out": "", "lenient": False},
    "learning rules": {"screen": False},
    "state model": {"gross": np.full(2, np.inf)},
    "state": {"brief": np.empty(0)},
    "window": {"flagged": np.arange(0)},
}
_AS_BEFORE = {"remove_outliers": False, "fill_gaps": False, "pivot": "zero"}
_UNDERMINING = {"Alarms in Phase I", "Limits", "Outliers"}


def make(entry: Any, fields: dict[str, Any]) -> Any:
    """Today's object for an entry of format 1."""
    path = entry["class"]
    *_, module, name = path.split(".")
    ours = path.startswith("spckit.")
    if ours and (tag := _TAGS.get(name) or _TAGS.get(f"{module}.{name}")):
        renamed = _RENAMED | ({"_recipe": "smoother"} if tag == "smooth curves" else {})
        return format2.from_tag(
            tag, _ADDED.get(tag, {}) | {renamed.get(key, key): value for key, value in fields.items()}
        )
    if ours and name in _PASSING:
        return Old(**fields)
    for tag, kind in chart_tags().items():
        if kind.__name__ == name if ours else tag == f"{path} chart":
            return _chart(kind, fields)
    raise DataError(
        f"it holds a {path}, which is not known here. If that is your own chart, import it first."
    )


def _chart(kind: Any, fields: dict[str, Any]) -> Chart:
    options = {name: value for name, value in fields.items() if name in hints(kind)}
    as_before = {name: value for name, value in _AS_BEFORE.items() if name in hints(kind)}
    chart = kind(**({} if issubclass(kind, RealTimeChart) else as_before) | options)
    vars(chart).update(records.notes_of(kind, fields))
    if "_train" not in fields:  # the chart that a real-time chart wraps
        return chart
    old = Old(
        **{
            name.lstrip("_") + "_" * name.startswith("_"): value
            for name, value in fields.items()
            if name[-1] != "_"
        }
    )
    old.fitted = Old(**{name[:-1]: value for name, value in fields.items() if name[-1] == "_"})
    service = Service(old.recipe_, old.progress_ and vars(old.progress_), old.latest_)
    restore(chart, train_=old.train_, tuning_=old.tuning_, memory_=old.memory_, service_=service)
    next(carry for family, carry in _FAMILIES.items() if isinstance(chart, family))(chart, old)
    checks = [replace(check, undermines=check.name in _UNDERMINING) for check in old.fitted.checks]
    chart.calibration_ = replace(chart.calibration_, checks=checks)
    if not chart.calibration_.rate:
        chart.calibration_ = replace(chart.calibration_, rate=_rate(chart), cluster=_cluster(chart))
    return chart


def _rate(chart: Any) -> float:
    """Format 1 did not keep the rate of false alarms, but its limits give it."""
    shares = [limit.alpha for limit in chart.calibration_.limits.values()]
    if isinstance(chart, StreamRangeChart):
        return 1 - (1 - chart.alpha) ** len(shares)
    return sum(shares) if isinstance(chart, StreamChart) else total_alpha(chart.alpha)


def _cluster(chart: Any) -> float:
    """Nor did it keep how they cluster."""
    if isinstance(chart, FrechetEWMAChart):
        return max((2 - chart.weight) / chart.weight / 2, 1)
    if all(check.ok for check in chart.checks_ if check.name == "Autocorrelation"):
        return 1.0
    return cluster_size(chart._diagnostics(chart.calibration_.scores))


def _calibration(chart: Chart, old: Old, limits: dict[str, Limit]) -> Calibration:
    """For a chart that learnt all that it could use."""
    sample = chart._take(chart.train_ if chart.tuning_ is None else chart.tuning_)
    rows, scores = np.flatnonzero(sample.usable), take(scores_of(chart, sample), sample.usable)
    none = old.phase1_.ids[:0]
    learnt = rows if old.tuning_ is None else np.flatnonzero(old.phase1_.notes == "")
    source: Source = "in sample" if old.tuning_ is None else "tuning"
    return Calibration(learnt, _set_aside(none, none), none, source, rows, scores, limits)


def _set_aside(removed: pd.Index, train: pd.Index) -> pd.DataFrame:
    sets = np.where(removed.isin(train), "train", "tuning")
    reason = "an outlier by the rule of remove_outliers"
    return pd.DataFrame({"set": sets, "reason": reason}, removed, dtype=object).assign(recurs=False)


def _as_drawn(old: Old, shares: dict[str, float]) -> dict[str, Limit]:
    """The limits that Phase I was judged by."""
    rule = "empirical" if old.limits == "student" else old.limits
    return {
        name: Limit(shares[name], "prediction interval")
        if np.ndim(s.ucl)
        else Limit(shares[name], rule, s.ucl, s.lcl)
        for name, s in old.phase1_.statistics.items()
    }


def _profile(chart: Any, old: Old) -> None:
    chart.schema_, chart.model_ = old.intakes_, old.model_
    source: Source = (
        "tuning" if old.tuning_ is not None else "cross-fitted" if old.limits == "auto" else "in sample"
    )
    rows = (old.train_ if old.tuning_ is None else old.tuning_).ids.get_indexer(old.reference_ids_)
    aside = _set_aside(old.fitted.removed, old.train_.ids.delete(old.kept_))
    chart.calibration_ = Calibration(
        old.kept_, aside, old.fitted.outliers, source, rows, old.reference_, _as_drawn(old, old.alphas_)
    )


def _real_time(chart: Any, old: Old) -> None:
    chart.schema_ = old.cuts_
    chart.model_ = Looks(old.charts_)
    last = old.charts_[-1].calibration_
    limits = {
        f"{name} at {fraction}": Limit(last.rate, "joint", high, low)
        for fraction, look in zip(chart.fractions, old.limits_, strict=True)
        for name, (low, high) in look.items()
    }
    chart.calibration_ = replace(last, limits=limits)


def _frechet(chart: Any, old: Old) -> None:
    unsettled = " ".join(check.finding for check in old.registration_checks_)
    chart.schema_ = {name: track.form for name, track in old.tracks_.items()}
    chart.model_ = {
        name: Shape(
            track.ewma.model, track.unit, f"of {name} did not converge" not in unsettled, earlier_release=True
        )
        for name, track in old.tracks_.items()
    }
    limits = {
        f"{key} of {name}": Limit(old.alphas_.get(key, 0), "resampling", high, None if np.isnan(low) else low)
        for name, track in old.tracks_.items()
        for key, (low, high) in track.limits.items()
    }
    chart.calibration_ = _calibration(chart, old, limits)


def _streams(chart: Any, old: Old) -> None:
    fitted, own = old.fitted, getattr(old, "detector_", getattr(old, "reading_sigma_", None))
    theory = dict.fromkeys(old.widening_, Limit(old.alpha, "parametric"))
    if "cusum" in theory:
        theory["cusum"] = Limit(old.rate_, "parametric", fitted.interval)
    if "probability" in theory:
        theory["probability"] = Limit(old.alpha, "parametric", fitted.cutoff)
    if "extremes" in theory:
        own, theory["extremes"] = _stay(old), Limit(old.alpha - old.run_rate_, "parametric")
    if "run" in theory:
        theory["run"] = Limit(old.run_rate_, "parametric", fitted.run_length - 0.5)
    samples = getattr(old, "samples_", np.sum(old.phase1_.notes == ""))
    estimates = (
        fitted.mu,
        fitted.sigma_a,
        fitted.sigma_e,
        fitted.offsets,
        old.common_,
        old.freedom_,
        samples,
        old.size_,
    )
    chart.schema_, chart.model_ = old.names_, StreamModel(*estimates, False, own)
    if old.memory_:
        chart.memory_ = (
            {group: (kept, 0) if group == "cusum" else kept for group, kept in old.memory_.items()},
            None,
        )
    widened = {k: replace(theory[k], rule=old.limits, widening=w) for k, w in old.widening_.items() if w != 1}
    chart.calibration_ = _calibration(chart, old, theory | widened)


def _stay(old: Old) -> float:
    """The chance of being the extreme stream again, of which only the rate of runs was kept."""
    from scipy.optimize import brentq

    s, run = len(old.names_), old.fitted.run_length
    return (
        brentq(
            lambda p: min(s - 1, 2) * (1 - p) * p ** (run - 1) / (1 - p**run) - old.run_rate_, 1e-9, 1 - 1e-9
        )
        if run
        else 1 / s
    )


def _binomial(chart: Any, old: Old) -> None:
    doubted = any(check.name == "Binomial law" and not check.ok for check in old.fitted.checks)
    chart.schema_, chart.model_ = (
        old.names_,
        BinomialModel(old.fitted.p, old.scale_**2, doubted, old.detector_),
    )
    limit = Limit(
        old.alpha,
        old.limits if old.allowance_ else "parametric",
        widening=old.scale_,
        allowance=old.allowance_,
    )
    chart.calibration_ = _calibration(chart, old, {"counts": limit})


def _shewhart(chart: Any, old: Old) -> None:
    chart.schema_, chart.model_ = (
        old.variables_,
        {"mean": old.fitted.mean.to_numpy(), "sd": old.fitted.sd.to_numpy()},
    )
    chart.calibration_ = _calibration(
        chart, old, _as_drawn(old, split_alpha(old.alpha, list(old.phase1_.statistics)))
    )


def _autoencoder(chart: Any, old: Old) -> None:
    chart.schema_ = old.variables_
    chart.model_ = Autoencoder(
        old.centre_, old.scale_, old.coder_, old.fitted.search, old.coder_.errors(old.validation_)
    )
    whole = chart.calibration_ = _calibration(
        chart, old, _as_drawn(old, split_alpha(old.alpha, ["h2", "spe"], old.correction))
    )
    if "held out" in old.source_:
        held = spread_blocks(len(whole.rows), 3)
        chart.calibration_ = replace(
            whole, source="held out", rows=whole.rows[held], scores=take(whole.scores, held)
        )


def _multi_state(chart: Any, old: Old) -> None:
    first = old.phase1_.memory
    chart.schema_ = Plan(
        old.variables_, old.rules_, old.step_, old.gap_, old.fitted.window, old.fitted.update_every
    )
    states = [State(state.columns, state.size, state.every, state.waiting[:0]) for state in first.states]
    chart.model_ = Memory(first.labels, states, Series(first.series.values[:0], np.arange(0)))
    chart.calibration_ = calibration_of(chart.phase1_.assessment, chart.schema_.rules)


_FAMILIES = {
    ProfileChart: _profile,
    RealTimeChart: _real_time,
    FrechetEWMAChart: _frechet,
    StreamChart: _streams,
    BinomialStreamChart: _binomial,
    ShewhartChart: _shewhart,
    AutoencoderChart: _autoencoder,
    MultiStatePCAChart: _multi_state,
}
