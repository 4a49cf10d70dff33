import numpy as np
import pytest

import spckit as spc
from tests.charts.profiles.funcharts_cases import Case, assert_close


@pytest.mark.parametrize("name", ["a1_smooth_gcv", "a2_smooth_fixed", "b1_smooth_irregular"])
def test_smoothing(name):
    case = Case(name)
    variables = case.curves.variables
    fitted = case.new.smooth(**case.smoothing)(np.linspace(0, 1, 21))
    for index, variable in enumerate(variables):
        assert_close(fitted[..., index].ravel(), case.expected("fitted")[variable])
    if "fixed" not in name:
        chosen = case.curves.smooth(n_basis=case.smoothing["n_basis"]).penalties
        np.testing.assert_allclose(chosen, case.expected("lambda")[variables], rtol=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        *("b2_pca_irregular", "c1_pca_scaled_tuning", "c2_pca_scaled_train", "c3_pca_unscaled_tuning"),
        *("c4_pca_unscaled_train", "c5_pca_one_variable", "c6_pca_small_basis", "g1_air_pca"),
    ],
)
def test_pca_chart(name):
    case = Case(name)
    tolerance = 0.03 if name.startswith("c6") else 1e-6
    chart = spc.FunctionalPCAChart(
        alpha=case.alpha,
        variance=case.spec["variance_share_to_exceed"],
        scale=case.spec["divide_by_pointwise_sd"],
        limits="empirical",
        **case.smoothing,
    ).fit(case.train, case.tuning)
    result = chart.monitor(case.new)
    eigenvalues, expected, limits = (case.expected(part) for part in ("eigenvalues", "chart", "limits"))
    assert chart.n_components_ == eigenvalues["retained"].sum()
    assert_close(
        chart.eigenvalues_[: len(eigenvalues)] / case.t2_factor, eigenvalues["eigenvalue"], tolerance
    )
    parts = [result.explain(id).table for id in case.new.ids]
    for ours, theirs, factor in [("t2", "T2", case.t2_factor), ("spe", "spe", 1)]:
        assert_close(result.table[ours] * factor, expected[theirs], tolerance)
        assert_close(result.table[f"{ours}_ucl"] * factor, limits[f"{theirs}_lim"], tolerance)
        signals = expected[theirs] > limits[f"{theirs}_lim"].item()
        assert result.table[f"{ours}_signal"].tolist() == signals.tolist()
        for variable in case.new.variables:
            column = f"contribution_{theirs}_{variable}"
            assert_close([part.loc[variable, ours] * factor for part in parts], expected[column], tolerance)
            assert_close(parts[0].loc[variable, f"{ours}_ucl"] * factor, limits[f"{column}_lim"], tolerance)
