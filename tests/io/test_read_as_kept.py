import datetime as dt
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import spckit as spc
from spckit.data.times import as_times
from spckit.io.read import read_file

HOURS = pd.date_range("2022-08-04 13:00", periods=60, freq="h", unit="us")
SECONDS = HOURS.as_unit("s").asi8
NOISE = np.random.default_rng(0).normal(size=60)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_file(tmp_path / "a.csv", **options)

    return read


@pytest.fixture
def parquet(tmp_path):
    def parquet(table, **options):
        pd.DataFrame(table).to_parquet(tmp_path / "a.parquet")
        return read_file(tmp_path / "a.parquet", **options)

    return parquet


@pytest.fixture
def sheet(tmp_path):
    def sheet(*rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        return read_file(tmp_path / "a.xlsx")

    return sheet


@pytest.mark.parametrize("order", ["%y-%m-%d", "%y/%m/%d", "%d-%m-%y", "%d/%m/%y", "%m-%d-%y"])
@pytest.mark.parametrize("step", ["h", "D", "-1D", "7D", "ME"])
def test_the_values_show_where_a_short_year_stands(read, order, step):
    times = pd.date_range("2022-08-14", periods=60, freq=step)
    reading = read({"when": times.strftime(order + (" %H:%M" if step == "h" else "")), "x": NOISE})
    assert (reading.table["when"].tolist(), reading.warnings) == (times.tolist(), [])


@pytest.mark.parametrize("dates", [["22-08-04 13:00", "22-08-04 14:00"], ["22-08-04", "22-08-05"]])
def test_a_year_that_the_values_do_not_show_is_asked_for(read, dates):
    table = {"when": dates, "x": [1.5, 2.5]}
    with pytest.raises(spc.DataError, match="option yearfirst"):
        read(table)
    assert read(table, yearfirst=True).table["when"][0].date() == dt.date(2022, 8, 4)
    assert read(table, yearfirst=False).table["when"][0].date() == dt.date(2004, 8, 22)


def test_the_ends_of_years_are_not_taken_for_days(read):
    reading = read({"when": [f"31/12/{year}" for year in range(15, 25)], "x": NOISE[:10]})
    assert reading.table["when"].dt.year.tolist() == list(range(2015, 2025))
    assert "yearfirst" in reading.warnings[0]


@pytest.mark.parametrize("name", ["time", "Timestamp (ms)", "created_at", "時刻"])
@pytest.mark.parametrize("per_second", [1, 1.0, 10**3, 10**6, 10**9])
def test_unix_times(read, name, per_second):
    kept = np.arange(60) % 7 != 3
    reading = read({name: SECONDS[kept] * per_second, "x": NOISE[kept]})
    assert reading.table[name].tolist() == HOURS[kept].tz_localize("UTC").tolist()
    assert "Unix time" in reading.facts["dates"]


@pytest.mark.parametrize("name", ["n", "Zähler", "serial no", "total run time"])
@pytest.mark.parametrize("steps", [1, 10, 100, 60 + 5 * NOISE, 3600 + 9 * NOISE, 1e6 * NOISE])
def test_serial_numbers_and_totals_are_no_times(read, name, steps):
    numbers = SECONDS[0] + np.cumsum(np.broadcast_to(steps, 60)).astype(np.int64)
    assert read({name: numbers, "x": NOISE}).table[name].tolist() == numbers.tolist()
    assert read({name: numbers, "x": NOISE}, time=name).table[name].dtype.kind == "M"


def test_durations_of_that_size_are_no_times(read):
    assert read({"time_ns": SECONDS[0] + 1e6 * NOISE}).table["time_ns"].dtype == float


def test_unix_times_in_a_data_frame():
    times = as_times(pd.Series([1767571200.25, None], index=[5, 3]))
    assert times.tolist() == [pd.Timestamp("2026-01-05 00:00:00.25Z"), pd.NaT]


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("low", ["<0.05", "< 0.05", "<=0.05", "≤0.05"])
@pytest.mark.parametrize("many", [1, 40])
def test_a_bound_stands_for_its_reading(read, mark, low, many):
    cells = [*[low] * many, "0.12", "n/a", ">2.0"]
    reading = read("n;copper\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells)).replace(".", mark))
    np.testing.assert_array_equal(reading.table["copper"], [*[0.05] * many, 0.12, np.nan, 2])
    assert f"bound in {many + 1} cells" in reading.warnings[0]


def test_bounds_as_classes_and_as_names_stay_text(read):
    table = read("sample,<10,>10,age\na,1,2,<18\nb,3,4,>=18\n").table
    assert table.to_dict("list") == {
        "sample": ["a", "b"],
        "<10": [1, 3],
        ">10": [2, 4],
        "age": ["<18", ">=18"],
    }


def test_decimals_are_numbers(parquet):
    long = ["1" * 25, "1" * 24 + "2"]
    stored = {"x": [Decimal("50.10"), None], "n": [Decimal(3), Decimal(4)], "key": map(Decimal, long)}
    expected = pd.DataFrame({"x": [50.1, np.nan], "n": [3, 4], "key": long})
    pd.testing.assert_frame_equal(parquet(stored).table, expected)


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]", "float64"])
def test_codes_in_single_precision(parquet, kind):
    table = {"x": pd.Series(np.float32([1.1, -999.9, 1.2])).astype(kind)}
    assert parquet(table, missing=-999.9).table["x"].isna().tolist() == [False, True, False]
    assert "missing=-999.9." in parquet(table).warnings[0]


@pytest.mark.parametrize("arrow", [False, True])
@pytest.mark.parametrize(
    "saved",
    [
        lambda table: table,
        lambda table: table.set_index("time"),
        lambda table: table.set_index("time", drop=False),
        lambda table: table.set_index("time").rename_axis(None),
        lambda table: table.set_index("time", drop=False).rename_axis(None),
        lambda table: table[["x"]].set_axis(table["time"].dt.date.tolist()),
        lambda table: table[["x"]].set_axis(pd.period_range("2024-01-30", periods=3, freq="D")),
        lambda table: table.set_axis([7, 2, 5]),
    ],
)
def test_times_in_parquet(parquet, arrow, saved):
    plain = pd.DataFrame({"time": pd.date_range("2024-01-30", periods=3), "x": NOISE[:3]})
    table = parquet(saved(plain.convert_dtypes(dtype_backend="pyarrow") if arrow else plain)).table
    assert table.to_dict("list") == plain.to_dict("list")
    assert all(isinstance(kind, np.dtype) for kind in table.dtypes)


def test_an_unnamed_index_beside_a_measurement_called_time(parquet):
    table = parquet(pd.DataFrame({"time": NOISE}, HOURS)).table
    assert table.to_dict("list") == {"stamp": HOURS.tolist(), "time": NOISE.tolist()}


def test_matlab_arrays_of_three_dimensions(tmp_path):
    runs, file = NOISE.reshape(5, 6, 2), tmp_path / "a.mat"
    expected = {"batch": list(np.repeat(range(1, 6), 6)), "p": list(NOISE[::2]), "q": list(NOISE[1::2])}
    names = np.array(["p", "q"], dtype=object)
    savemat(file, {"reactor": runs, "variables": names, "minutes": np.arange(6.0)})
    with pytest.raises(spc.DataError, match="minutes and reactor"):
        read_file(file)
    with pytest.warns(UserWarning, match="5 × 6 × 2, and was read as batch × time × variable"):
        assert spc.read_table(file, sheet="reactor").to_dict("list") == expected
    savemat(file, {"pages": np.moveaxis(runs, 0, 2), "variables": names})
    assert spc.read_table(file, transpose=True).to_dict("list") == expected
    savemat(file, {"reactor": runs, "quality": runs[0]})
    assert "quality was read, and not reactor" in read_file(file).warnings[0]
    savemat(file, {"reactor": NOISE.reshape(5, 3, 2, 2)})
    with pytest.raises(spc.DataError, match="three dimensions"):
        read_file(file)


def test_durations_keep_their_fractions(sheet):
    seconds = [12.1, 12.4, 59.999, 90_000.25, 60]
    table = sheet(["part", "cycle"], *([n, dt.timedelta(seconds=s)] for n, s in enumerate(seconds))).table
    assert pd.to_timedelta(table["cycle"]).dt.total_seconds().tolist() == pytest.approx(seconds)


@pytest.mark.parametrize("name", ["lot", "Charge"])
@pytest.mark.parametrize("ids", [["1.1", "1.10", "1.2"], ["2", "2.0", "3"], ["1E3", "10E2", "7"]])
def test_ids_stored_as_text_stay_apart(sheet, name, ids):
    table = sheet([name, "x", "y"], *([id, 1.5, "2.5"] for id in ids)).table
    assert table.to_dict("list") == {name: ids, "x": [1.5] * 3, "y": [2.5] * 3}


@pytest.mark.parametrize("layout", ["{:>12}", "{:<12}", "{:^12}", "{:>9}", "{:<9}"])
@pytest.mark.parametrize("rule", [None, "-" * 8, "=" * 8])
def test_lined_up_names_with_spaces(read, layout, rule):
    names, values = ["Pos X", "Bore Dia", "Top Face", "Form"], (5 + NOISE.reshape(15, 4)).round(3)
    ruled = [[rule] * 4] if rule else []
    rows = [names, *ruled, *([f"{value:.3f}" for value in row] for row in values), *ruled]
    table = read("Part: housing\n\n" + "".join("".join(map(layout.format, row)) + "\n" for row in rows)).table
    pd.testing.assert_frame_equal(table, pd.DataFrame(values, columns=names))


def test_lined_up_names_beside_stamps(read):
    table = read("Taken             Bore Dia\n" + "".join(f"{t:%Y-%m-%d %H:%M}  8.01\n" for t in HOURS)).table
    assert table.to_dict("list") == {"Taken": HOURS.tolist(), "Bore Dia": [8.01] * 60}


@pytest.mark.parametrize(
    "head",
    [
        "x\n-----\n",
        "Title\n=====\nx\n_____\n",
        "x,y\n---,---\n",
        "x,y\n,-\n",
        "x | y\n--+--\n",
        "x;y\nmm;mm\n====\n",
    ],
)
def test_a_ruled_line_is_neither_names_nor_data(read, head):
    second = next((f"{mark}7" for mark in ",|;" if mark in head), "")
    table = read(head + "".join(f"{n}.5{second}\n" for n in range(20))).table
    assert table["x"].tolist() == [n + 0.5 for n in range(20)]
