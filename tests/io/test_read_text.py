import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spckit as spc
from spckit.data.times import as_times
from spckit.io.read import read_file

CLEAN = "time,flow,line\n2024-01-31 08:00,1234.5,A\n2024-02-01 14:30,-0.25,B\n"
ROWS = "".join(f"2024-01-{day} 08:00,{day}.25\n" for day in range(13, 19))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Plant 3\nExported,2024-02-02\n\n" + CLEAN + ",,\n\n",
        CLEAN.replace("line\n", "line\n,m³/h,\n"),
        CLEAN + "Total,1234.25,\nEnd of report\n",
        CLEAN.replace(",A\n", ",A\ntime,flow,line\n"),
        CLEAN.replace("time", '""'),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\r\r\n"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace(",", " "),
        CLEAN.rstrip(),
        CLEAN.replace("-0.25", "(0.25)"),
        CLEAN.replace("-0.25", "0.25-").replace("1234.5", "１２３４．５"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Date;Time;flow;line\n31/01/2024;08.00.00;1.234,5;A\n01/02/2024;14.30.00;−0,25;B\n",
        ",time,flow,line\n0,2024-01-31 08:00,1234.5,A\n1,2024-02-01 14:30,-0.25,B\n",
    ],
)
def test_spellings_of_one_table(read, text):
    reading = read(text)
    clean = pd.read_csv(io.StringIO(CLEAN)).astype({"time": "datetime64[us]"})  # pandas 2 would choose ns
    pd.testing.assert_frame_equal(reading.table, clean)
    assert reading.warnings == []


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.none(), min_size=1, max_size=8),
    label=st.sampled_from(["007", "VN0517", "None", 'a "b", c', "Küche; süd", "1.2.10"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    dates=st.sampled_from(["%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M:%S"]),
    title=st.sampled_from([[], [["Export of line 3"], []]]),
    units=st.sampled_from([[], [["", "°C", ""]]]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(tmp_path_factory, values, label, marks, encoding, dates, title, units, ending):
    values, text = [0.5, *values], io.StringIO()
    times = pd.date_range("2024-01-30 11:30", periods=len(values), freq="13h")
    cells = ["Bad" if value is None else repr(value).replace(".", marks[1]) for value in values]
    rows = zip(times.strftime(dates), cells, [label] * len(values), strict=True)
    writer = csv.writer(text, delimiter=marks[0], lineterminator=ending)
    writer.writerows([*title, ["time", "Température", "id"], *units, *rows])
    file = tmp_path_factory.getbasetemp() / "round.csv"
    file.write_bytes(text.getvalue().encode(encoding))
    reading = read_file(file)
    assert reading.table["time"].tolist() == times.tolist()
    np.testing.assert_array_equal(reading.table["Température"], np.array(values, dtype=float))
    assert set(reading.table["id"]) == {label}
    assert sum(reading.blanked.values()) == values.count(None)


@pytest.mark.parametrize(
    ("text", "option", "choices"),
    [
        (
            "d,x\n01/02/2024,1\n",
            "dayfirst",
            {True: pd.Timestamp("2024-02-01"), False: pd.Timestamp("2024-01-02")},
        ),
        ("d;x\n1,234;1\n987;2\n", "decimal", {"comma": 1.234, ".": 1234}),
    ],
)
def test_an_ambiguity_names_its_option(read, text, option, choices):
    with pytest.raises(spc.DataError, match=f"a.csv.*'d'.*option {option}"):
        read(text)
    for choice, value in choices.items():
        assert read(text, **{option: choice}).table["d"][0] == value


@pytest.mark.parametrize(
    "stamp",
    [
        "31.01.2024 14.30.00",
        "1/31/24 2:30 PM",
        "Wed, 31 Jan 2024 14:30",
        "January 31st, 2024 2:30pm",
        "20240131T143000",
    ],
)
def test_dates_in_a_data_frame(stamp):
    times = as_times(pd.Series([stamp, None], index=[5, 3]))
    assert times[5] == pd.Timestamp("2024-01-31 14:30")
    assert pd.isna(times[3])


def test_offsets_keep_the_instant_and_the_clock(read):
    times = read("t,x\n30.03.2024 23:00 CET,1\n31.03.2024 23:00 +02:00,2\n").table["t"]
    assert times.dt.hour.tolist() == [23, 23]
    assert times.diff()[1] == pd.Timedelta("23h")


@pytest.mark.parametrize("zone", ["Z", " UTC", "+05:30", "-0400"])
def test_one_zone(zone):
    stamp = f"2024-01-31T14:30:00.5{zone}"
    assert as_times(pd.Series([stamp]))[0].isoformat() == pd.Timestamp(stamp).isoformat()


def test_settings_above_the_names(read):
    table = read("Site,Athens\nInterval,10\n\nsample,a,b\n1,2,3\n2,3,4\n").table
    assert table.to_dict("list") == {"sample": [1, 2], "a": [2, 3], "b": [3, 4]}


def test_dates_without_a_year_pass_new_year(read):
    text = "t,x\n12-31 23:00,1\n01-01 00:00,2\n"
    assert "option year" in read(text).warnings[0]
    assert read(text, year=2022).table["t"].dt.year.tolist() == [2022, 2023]


def test_day_numbers_of_a_spreadsheet(read):
    reading = read("Date,load\n45322.25,45322.25\n")
    assert reading.table.iloc[0].tolist() == [pd.Timestamp("2024-01-31 06:00"), 45322.25]
    assert "spreadsheet's dates" in reading.warnings[0]


def test_an_impossible_date_is_named(read):
    assert "row 2: '30/02/2024'" in read("t,x\n28/02/2024,1\n30/02/2024,2\n").warnings[0]


def test_words_are_missing_only_among_numbers(read):
    reading = read("x,quality,region,dead\n1.5,Good,NA,Bad\nBad,Bad,EU,Bad\n-1,Good,NA,Bad\n", missing=-1)
    assert reading.blanked == {"x": 2, "dead": 3}
    assert reading.table["quality"].tolist() == ["Good", "Bad", "Good"]
    assert reading.table["region"].tolist() == ["NA", "EU", "NA"]


def test_an_unknown_word_is_named_and_can_be_declared(read):
    text = "a;x\n1;2,5\n2;kaputt\n3;4,5\n"
    assert "'kaputt' in row 2" in read(text).warnings[0]
    assert read(text, missing="Kaputt").table["x"].sum() == 7


def test_a_likely_code_is_warned_of_for_its_column_only(read, tmp_path):
    reading = read("x,wide\n3,-200\n-200,-190\n4,300\n")
    assert reading.warnings_about(["wide"]) == []
    with pytest.warns(UserWarning, match="1 cell of 'x',.*missing=-200"):
        assert spc.read_table(tmp_path / "a.csv")["x"].min() == -200


@pytest.mark.parametrize("length", range(1, len("2024-01-19 08:00,19.25")))
def test_a_half_written_line_is_left_out(read, length):
    reading = read("time,x\n" + ROWS + "2024-01-19 08:00,19.25"[:length])
    assert reading.table["x"].tolist() == [day + 0.25 for day in range(13, 19)]
    assert "half written" in reading.warnings[0]


def test_names_that_are_numbers_or_absent(read):
    rows = "A,5,3,4\nB,2,7,1\n"
    assert list(read("id,0,10,20\n" + rows).table) == ["id", "0", "10", "20"]
    assert read(rows).table["c1"].tolist() == [5, 2]
    assert list(read("x,y,z,w\n" + rows, header=1).table) == ["A", "5", "3", "4"]
    assert read("x\n1,5\n2,25\n").table["x"].tolist() == [1.5, 2.25]


def test_a_code_page_is_a_stated_guess(read):
    text = "Температура воздуха,Давление\n1,2\n".encode("cp1251")
    assert "option encoding" in read(text).warnings[0]
    assert list(read(text, encoding="cp1251").table) == ["Температура воздуха", "Давление"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("id,x\nA,1,5\nB,2,5\n", "3 cells for 2 names"),
        ("a,b\n", "no rows"),
        ("time,x\n" + ROWS + "2024-01-19 08:00,19,25\n", "Line 8 has 3 cells"),
        ('a,b\n1,x\n2,"y,z\n3,z\n', "quotation mark in line 3"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
)
def test_what_is_no_table_is_refused(read, text, message):
    with pytest.raises(spc.DataError, match=message):
        read(text)
