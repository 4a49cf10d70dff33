import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spckit as spc
from spckit.io.read import read_file
from spckit.study.description import Study
from spckit.study.shaping.source import Source


@pytest.fixture
def saved(tmp_path):
    def saved(*lines, end="\n"):
        (tmp_path / "a.csv").write_bytes("".join(line + end for line in lines).encode())
        return tmp_path / "a.csv"

    return saved


@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize(
    "strays",
    [
        {150: '"12 pipe', 190: '"8 pipe'},
        {0: '"12 pipe'},
        {5: '"12 pipe', 6: '8"'},
        {5: '"', 6: '"', 199: '"'},
    ],
)
def test_stray_quotes_swallow_no_row(saved, separator, end, column, strays):
    items = [strays.get(n, "valve") for n in range(200)]
    rows = [["n", "x"], *([str(n), f"{n}.5"] for n in range(200))]
    for row, item in zip(rows, ["item", *items], strict=True):
        row.insert(column, item)
    with pytest.warns(UserWarning, match=f"quotation mark opens a cell in lines? {min(strays) + 2}"):
        table = spc.read_table(saved(*map(separator.join, rows), end=end))
    assert table.to_dict("list") == {"n": list(range(200)), "item": items, "x": [n + 0.5 for n in range(200)]}


def test_a_stray_quote_among_quoted_cells(saved):
    table = read_file(saved("n,item,note", '1,a,"x, y"', '2,"12 pipe,"x, z"', '3,12" pipe,"w"')).table
    assert table.to_numpy().tolist() == [[1, "a", "x, y"], [2, '"12 pipe', "x, z"], [3, '12" pipe', "w"]]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.text('ab ,"', max_size=6), min_size=1, max_size=3), min_size=3, max_size=6))
def test_remarks_with_line_breaks_stay_whole(tmp_path_factory, remarks):
    rows = [[n, n + 0.5, "x" + "\n".join(lines) + "x"] for n, lines in enumerate(remarks)]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([["n", "x", "remark"], *rows])
    (file := tmp_path_factory.mktemp("remarks") / "a.csv").write_bytes(text.getvalue().encode())
    reading = read_file(file)
    assert (reading.table.to_numpy().tolist(), reading.warnings) == (rows, [])


@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2024-03-01 23:59:59.990", periods=30, freq="ms"),
        pd.date_range("2024-03-01 23:59:59.999", periods=30, freq="D"),
        pd.date_range("2024-03-01", periods=30, freq="1250ms"),
    ],
)
def test_true_fractions_of_a_second_stay(saved, stamps):
    assert spc.read_table(saved("time,x", *(f"{t},1" for t in stamps)))["time"].tolist() == stamps.tolist()


def test_drift_in_text_with_a_zone_and_a_gap(saved):
    stamps = ["2024-03-01 23:59:50+01:00", "", "2024-03-01 23:59:59.999+01:00"]
    reading = read_file(saved("time,x", *(f"{t},1" for t in stamps)))
    assert reading.table["time"].tolist()[1:] == [pd.NaT, pd.Timestamp("2024-03-02 00:00+01:00")]
    assert reading.facts["drift in time"] == "1 stamp rounded"


@pytest.mark.parametrize(
    "ids",
    [
        ["1.1", "1.2", "1.10"],
        ["1,1", "1,2", "1,10"],
        ["1.9", "1.10", "1.11"],
        ["007", "7", "8"],
        ["07", "7", "7.5"],
    ],
)
@pytest.mark.parametrize(("name", "named"), [("Charge", {"id": "charge"}), ("Batch No.", {})])
def test_ids_stay_apart_and_measurements_stay_numbers(saved, ids, name, named):
    weights = [text.replace(".", "," if "," in ids[0] else ".") for text in ("1.1", "1.10", "2")]
    file = saved(f"{name};batch weight", *map(";".join, zip(ids, weights, strict=True)))
    table = Source.read(Study(data=file, **named), file).table
    assert table.to_dict("list") == {name: ids, "batch weight": [1.1, 1.1, 2]}


@pytest.mark.parametrize("ids", [["1", "2.0", "2"], ["0.25", "0.50", "0.75"], ["110", "110.5", "120"]])
def test_ids_that_numbers_keep_apart_stay_numbers(saved, ids):
    table = read_file(saved("id,x", *(f"{id},1.5" for id in ids)), id="id").table
    assert table["id"].tolist() == list(map(float, ids))


def test_thousands_of_columns_headed_alike_get_one_warning(saved):
    names = ["a", "a_3", *["a"] * 2000]
    reading = read_file(saved(",".join(names), *[",".join(["1.5"] * len(names))] * 3))
    assert list(reading.table) == ["a", "a_3", "a_2", *(f"a_{n}" for n in range(4, 2003))]
    assert len(reading.warnings) == 1


def test_a_word_is_one_category_however_an_export_stored_it(tmp_path):
    spellings = ["Köln".encode()] * 4 + ["Ko\u0308ln".encode(), "Köln\0\0".encode(), "Köln".encode("cp1252")]
    (tmp_path / "a.csv").write_bytes(b"site,x\n" + b"".join(word + b",1.5\n" for word in spellings))
    with pytest.warns(UserWarning, match="1 byte, from line 8"):
        assert spc.read_table(tmp_path / "a.csv")["site"].tolist() == ["Köln"] * 7


def test_dotted_dates_with_short_years_are_dates_and_dotted_times_are_not(saved):
    rows = ["30.12.23;10.01.05;1,5", "31.12.23;10.01.35;1,6", "02.01.24;10.02.05;1,2"]
    table = read_file(saved("Datum;Zeit;x", *rows)).table
    stamps = ["2023-12-30 10:01:05", "2023-12-31 10:01:35", "2024-01-02 10:02:05"]
    assert table["time"].astype(str).tolist() == stamps


@pytest.mark.parametrize("name", ["time", "Time of failure"])
def test_a_single_column_of_stamps_keeps_its_name(saved, name):
    stamps = ["2024-01-03 08:15:00", "2024-01-19 17:40:00", "2024-03-02 23:05:00"]
    assert read_file(saved(name, *stamps)).table[name].astype(str).tolist() == stamps
