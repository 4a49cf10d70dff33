import numpy as np
import pandas as pd
import pytest

from spckit import DataError
from spckit.charts.multivariate.rows import Rows, Variables
from spckit.charts.multivariate.time_order import Series


@pytest.fixture
def table():
    values = np.random.default_rng(0).normal(size=(40, 2))
    return pd.DataFrame(values, columns=["a", "b"]).assign(time=pd.date_range("2024", periods=40), line="A")


def test_useless_columns_are_set_aside_by_name(table):
    table = table.assign(stuck=0.1, rare=table["a"].iloc[:5], state=range(40), tag=["Bad", *["1.5"] * 39])
    variables = Variables.learn(table, besides=["state"])
    check = variables.check()
    assert variables.names == ["a", "b"]
    assert not check.ok
    assert "tag (text among the numbers); rare (mostly empty); stuck (constant)" in check.finding
    assert Variables.learn(table, ["B"]).names == ["b"]


@pytest.mark.parametrize("n", [0, 1, 40])
def test_columns_are_matched_by_name(table, n):
    rows = Variables(["a", "b"]).read(table.iloc[:n, ::-1].rename(columns={"a": "A"}))
    np.testing.assert_array_equal(rows.inputs["x"], table[["a", "b"]].iloc[:n])


@pytest.mark.parametrize("n", [3, 40])
def test_a_gap_gets_a_note_and_the_table_is_left_alone(table, n):
    table = table.iloc[:n].astype({"b": "Float64"})
    table.loc[1, "a"], table.loc[[1, 2], "b"] = np.inf, pd.NA
    rows = Variables(["a", "b"]).read(table)
    assert list(rows.notes[:3]) == ["", "no value of a and b", "no value of b"]
    assert rows.usable.sum() == n - 2
    assert table.loc[1, "a"] == np.inf


def test_ids(table):
    read = Variables(["a"]).read
    assert list(read(table).ids) == list(table["time"])
    assert list(read(table.iloc[[1, 2, 7]]).ids) == list(table["time"].iloc[[1, 2, 7]])
    assert list(read(table.rename_axis("batch")).ids) == list(range(40))
    assert list(read(table.assign(end=table["time"])).ids) == list(range(40))


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="a"), "no column 'a'"),
        (lambda t: t.assign(a="Bad"), "'Bad' is not a number"),
        (lambda t: t.assign(a=t["time"]), "holds dates"),
        (lambda t: t.rename(columns={"line": "a"}), "More than one column"),
        (lambda t: t.assign(time=t["time"].shift()), "empty in row 1"),
        (lambda t: t.iloc[0], "For one row"),
    ],
)
def test_bad_data_are_refused(table, n, spoil, message):
    with pytest.raises(DataError, match=message):
        Variables(["a", "b"]).read(spoil(table.iloc[:n]))


def test_a_useless_reference_is_refused(table):
    apart = table.assign(a=table["a"].iloc[:20], b=table["b"].iloc[20:])
    for reference, message in [
        (table[:0], "no rows"),
        (table.assign(a=1, b=2), "constant"),
        (apart, "lacks"),
    ]:
        with pytest.raises(DataError, match=message):
            Variables.learn(reference)


def test_known_states_keep_their_codes_and_a_blank_state_is_noted():
    table = pd.DataFrame({"x": [1, 2, np.nan, 4], "mode": [3, np.nan, 1, 3]})
    rows = Rows.of(Variables(["x"]).read(table), "mode", known=[1, 2])
    assert list(map(str, rows.labels)) == ["1", "2", "3"]
    assert rows.codes.tolist() == [2, -1, 0, 2]
    assert rows.notes(rows.sample.usable).tolist() == ["", "no value of mode", "no value of x", ""]


@pytest.mark.parametrize("cut", range(7))
def test_a_stretch_ends_at_a_change_of_state_or_a_gap_however_the_rows_arrive(cut):
    times = pd.Timestamp("2024") + pd.to_timedelta([0, 1, 2, 3, 30, 31], "min")
    table = pd.DataFrame({"x": np.arange(6.0)}, times)
    states = np.array([0, 0, 1, 1, 1, 1])
    series = Series.empty(1)
    for part in (slice(cut), slice(cut, None)):
        new = Variables(["x"]).read(table[part])
        series = series.followed_by(new, states[part], step=60, longest_gap=300, reach=6)
    assert series.depth.tolist() == [0, 1, 0, 1, 0, 1]
