"""The proposal on healthy tables that have running totals, held values and a pump."""

import numpy as np
import pandas as pd
import pytest

from spckit.study.proposal.trial import propose

ROWS = 24 * 80
HOURS = np.arange(ROWS)


def proposed(folder, **columns):
    table = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=ROWS, freq="h"), **columns})
    table.to_csv(folder / "plant.csv", index=False)
    return propose(table, str(folder / "plant.csv"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_rows_are_proposed_with_a_reason_for_each_plant_column(tmp_path, rng):
    flow = rng.normal(50, 2, ROWS)
    proposal = proposed(
        tmp_path,
        flow=flow,
        a=pd.Series(flow).groupby(HOURS // 100).cumsum(),
        b=rng.normal(7, 1, ROWS)[HOURS // 11],
        c=(HOURS % 170 < 8) * rng.normal(12, 0.3, ROWS),
    )
    assert proposal.study.method == "forecast"
    for charted in ("the increase of a", "the level of b", "c while it runs"):
        assert charted in proposal.reasons[0]


def test_a_total_is_a_daily_curve_only_if_it_starts_again_each_day(tmp_path, rng):
    flow = pd.Series(rng.normal(50 + 10 * np.sin(HOURS * np.pi / 12), 2))
    proposal = proposed(tmp_path, flow=flow, ever=flow.cumsum(), today=flow.groupby(HOURS // 24).cumsum())
    assert list(proposal.study.variables) == ["flow", "today"]
    assert "running total" in proposal.left_out["ever"]


def test_like_meters_are_no_streams(tmp_path, rng):
    meters = {f"head_{n}": rng.normal(50, 2, ROWS).cumsum() for n in range(4)}
    assert proposed(tmp_path, **meters).study.method == "forecast"


def test_a_lone_total_is_judged_by_its_increase(tmp_path, rng):
    proposal = proposed(tmp_path, errors=rng.poisson(20, ROWS).cumsum())
    assert "the increase of errors" in proposal.reasons[0]
