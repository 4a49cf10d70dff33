import numpy as np
import pandas as pd
import pytest

import spckit as spc

TIMES = pd.Timestamp("2024-05-01") + pd.to_timedelta([0, 4, 8, 12, 16, 31, 33], unit="min")
WIDE = pd.DataFrame(
    {
        "time": TIMES,
        "a": [1, 2, 3, 4, 5, 6, 7.0],
        "b": [2, np.nan, 4, np.nan, np.nan, 8, 9],
        "lot": list("xxxyyzz"),
    }
)
LONG = WIDE.melt(["time", "lot"], var_name="stream").dropna().sample(frac=1, random_state=0)


@pytest.mark.parametrize("subgroup", ["10min", "lot", 3])
def test_wide_and_long_agree_with_gaps_and_unequal_subgroups(subgroup):
    wide = spc.Streams.from_wide(WIDE, subgroup=subgroup, time="time")
    long = spc.Streams.from_long(
        LONG.sort_values("time") if subgroup == "lot" else LONG, subgroup=subgroup, time="time"
    )
    np.testing.assert_array_equal(wide.values, long.values)
    assert wide.ids.equals(long.ids) and wide.names == long.names == ["a", "b"]
    expected = [[2, 3], [5, 8], [7, 9]] if subgroup == 3 else [[2, 3], [4.5, np.nan], [6.5, 8.5]]
    np.testing.assert_array_equal(wide.means, expected)
    assert wide.counts.sum() == 11


def test_repeated_stamps_and_tables_without_time_lose_no_reading():
    assert spc.Streams.from_wide(WIDE.assign(time=TIMES[0]), subgroup=2, time="time").counts.sum() == 11
    assert spc.Streams.from_long(LONG, subgroup=2).counts.tolist() == [[2, 2], [2, 2], [2, 0], [1, 0]]
    assert spc.Streams.from_long(LONG, subgroup="lot").counts.sum() == 11


def test_residuals_and_selection():
    streams = spc.Streams.from_wide(WIDE, subgroup=3)
    assert streams.residuals["b"].tolist() == [0.5, 1.5, 1]
    assert streams[1:].select(streams=["b"]).means.tolist() == [[8], [9]]
    assert len(streams.plot(residuals=True).axes[0].lines) == 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: spc.Streams.from_wide(WIDE, subgroup=0), "count from 1"),
        (lambda: spc.Streams.from_wide(WIDE, subgroup="10min"), "need time stamps"),
        (lambda: spc.Streams.from_wide(WIDE, streams=["a", "c"]), "no column 'c'"),
        (lambda: spc.Streams.from_wide(WIDE[:0]), "no rows"),
        (lambda: spc.Streams.from_array([1, 2]), "shape is"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(spc.DataError, match=message):
        attempt()


def test_shifts_that_come_back_are_not_pooled():
    values = np.arange(120.0).reshape(60, 2)
    wide = pd.DataFrame(values, columns=["left", "right"]).assign(
        shift=np.tile(np.repeat(["early", "late", "night"], 4), 5),
        time=pd.date_range("2026-01-05", periods=60, freq="2h"),
    )
    long = wide.melt(["shift", "time"], var_name="stream")
    expected = values.reshape(15, 4, 2).transpose(0, 2, 1)

    untimed = spc.Streams.from_wide(wide, subgroup="shift")
    timed = spc.Streams.from_long(long, subgroup="shift", time="time")
    assert np.array_equal(untimed.values, expected) and untimed.ids[3] == "early (2)"
    assert np.array_equal(timed.values, expected) and list(timed.ids) == list(wide["time"][::4])
    assert np.array_equal(spc.Streams.from_long(long, subgroup="shift").values, expected)
    with pytest.raises(spc.DataError, match="Give time"):
        spc.Streams.from_long(long.drop(index=5), subgroup="shift")
