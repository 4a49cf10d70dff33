import gzip

import openpyxl
import pandas as pd
import pytest

import spckit as spc
from spckit.io import content
from spckit.io.read import read_file
from spckit.reports.sections import Sections
from spckit.study.description import Study
from tests.outside import outside

TABLE = pd.DataFrame({"time": pd.to_datetime(["2024-01-31 08:00", "2024-02-01 09:30"]), "µg/m³": [1.5, -200]})


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.csv.xz", "a.csv.zip", "a.xlsx", "a.parquet"])
def test_formats(tmp_path, name):
    {"a.xlsx": TABLE.to_excel, "a.parquet": TABLE.to_parquet}.get(name, TABLE.to_csv)(
        tmp_path / name, index=False
    )
    table = spc.read_table(tmp_path / name, missing=[-200])
    assert table["time"].tolist() == TABLE["time"].tolist()
    assert table["µg/m³"].tolist() == pytest.approx([1.5, float("nan")], nan_ok=True)


def test_a_missing_or_broken_file_is_named(tmp_path):
    (tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    for name in ("absent.csv", "broken.xlsx"):
        with pytest.raises(spc.DataError, match=name):
            spc.read_table(tmp_path / name)


def test_bundled_sets_load_with_dates_and_credit():
    assert len(spc.datasets.names()) == 5
    for name in spc.datasets.names():
        loader = getattr(spc.datasets, name)
        assert "CC BY 4.0" in loader.__doc__
        assert loader()["time"].dt.year.min() >= 2010


def test_historian_words_need_no_declaring():
    reading = read_file(spc.datasets.path("petrobras_plant_5min"))
    assert reading.table.select_dtypes("number").shape[1] == 108
    assert sum(reading.blanked.values()) == 340 + 156 + 2


def test_a_sheet_with_title_units_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    sheet = book.create_sheet("Line 3")
    rows = [["Report"], [], ["time", "x", "id"], [None, "bar"]]
    for row in [*rows, [TABLE["time"][0], 1.234, "007"], ["01.02.2024 09:30", "1.000,5", "012"]]:
        sheet.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    table = spc.read_table(tmp_path / "a.xlsx")
    assert table.to_dict("list") == {
        "time": TABLE["time"].tolist(),
        "x": [1.234, 1000.5],
        "id": ["007", "012"],
    }
    with pytest.raises(spc.DataError, match="Did you mean 'Line 3'"):
        spc.read_table(tmp_path / "a.xlsx", sheet="Line 4")


def test_an_r_workspace_with_two_tables(tmp_path):
    rdata = pytest.importorskip("rdata", minversion="1")
    rdata.write_rda(tmp_path / "a.rda", {name: pd.DataFrame({name: [1.5, 2.5]}) for name in ("old", "new")})
    with pytest.raises(spc.DataError, match="option sheet"):
        spc.read_table(tmp_path / "a.rda")
    assert spc.read_table(tmp_path / "a.rda", sheet="new").to_dict("list") == {"new": [1.5, 2.5]}


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.csv.bz2", "a.xlsx", "a.parquet", "a.rda"])
def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch, name):
    monkeypatch.setattr(content, "MOST_BYTES", 50_000)
    table, file = pd.DataFrame({"x": ["long " * 50] * 1000}), tmp_path / name
    {"a.xlsx": table.to_excel, "a.parquet": table.to_parquet}.get(name, table.to_csv)(file)
    if name == "a.rda":
        file.write_bytes(gzip.compress(b"RDX3\n" + bytes(60_000)))
    with pytest.raises(spc.DataError, match="holds more" if name == "a.csv" else "expands to more"):
        spc.read_table(file)


def test_a_report_tells_of_codes_in_the_columns_it_uses(tmp_path):
    table = spc.datasets.bike_hourly()[:1500].astype({"rentals": object})
    table.loc[1400, "humidity"], table.loc[[5, 9], "rentals"] = -9999, "Bad"
    table.to_csv(tmp_path / "a.csv", index=False)
    used, unused = (
        Sections(Study(data=tmp_path / "a.csv", variables=name, phase1_count=50).run())
        for name in ("Humidity", "rentals")
    )
    assert "“Missing values” set to -9999" in str(used.verdict())
    assert "-9999" not in str(unused.verdict())
    assert "2 cells of the file: 2 in rentals" in str(unused.method())


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("exports/AirQualityUCI.csv", (9357, 14), [pd.Timestamp("2004-03-10 18:00"), 2.6]),
        ("exports/tenDayData_v2.csv", (1437, 37), [pd.Timestamp("2017-01-17 00:09:59"), 57]),
        ("published/tenDay_clean.rda", (1299, 36), [pd.Timestamp("2017-01-17 00:09:59"), 57]),
        ("published/air.RData", (355 * 24, 9), [1, 1]),
        ("published/d00.dat", (52, 500), [0.24987, 0.25118]),
    ],
)
def test_real_files(name, shape, first):
    table = read_file(outside("data", name)).table
    assert (table.shape, table.iloc[0, :2].tolist()) == (shape, first)
    assert table.select_dtypes(["number", "datetime"]).shape == shape


def test_athens_ozone_is_days_by_hours():
    table = spc.read_table(outside("data", "published", "O3#PAT2016-2020.dat"), missing=-9999)
    assert spc.Curves.from_wide(table, id="c0").ids.tolist() == pd.date_range("2016", "2020-12-31").tolist()
    assert list(table)[1:] == [f"c{hour}" for hour in range(1, 25)]
    assert table.iloc[:, 1:].min().min() >= 0
