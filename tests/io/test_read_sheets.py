import datetime as dt
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, style, table, text

import spckit as spc
from spckit.io.read import read_file

START = dt.datetime(2024, 3, 1)
ROWS = [["time", "x", "lot"], *([START + dt.timedelta(hours=n), n + 0.25, f"0{n}"] for n in range(30))]
OLD = [["n", "old"], [1, 2.5], [2, 3.5], [3, 1.5]]


def cells(rows):
    return {(r, c): cell for r, row in enumerate(rows) for c, cell in enumerate(row)}


def write_xlsx(file, sheets, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for (row, column), cell in content.items():
            sheet.cell(row + 1, column + 1, cell).number_format = (
                "yyyy-mm-dd hh:mm" if isinstance(cell, dt.datetime) else "0.00"
            )
    book.save(file)


def write_xls(file, sheets, hidden):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for name, content in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for (row, column), cell in content.items():
            if isinstance(cell, dt.datetime):  # xlwt itself would drop the milliseconds
                sheet.write(row, column, (cell - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1), dated)
            else:
                sheet.write(row, column, cell)
    book.save(str(file))


def ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, dt.datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def write_ods(file, sheets, hidden):
    def empty_rows(number):
        rows = table.TableRow(numberrowsrepeated=number)
        rows.addElement(table.TableCell(numbercolumnsrepeated=16384))
        return rows

    book, unseen = opendocument.OpenDocumentSpreadsheet(), style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for name, content in sheets.items():
        sheet, next_row = table.Table(name=name, **({"stylename": unseen} if name in hidden else {})), 0
        for row, places in itertools.groupby(sorted(content), key=lambda place: place[0]):
            if row > next_row:
                sheet.addElement(empty_rows(row - next_row))
            line, next_column, next_row = table.TableRow(), 0, row + 1
            for _, column in places:
                if column > next_column:
                    line.addElement(table.TableCell(numbercolumnsrepeated=column - next_column))
                line.addElement(ods_cell(content[row, column]))
                next_column = column + 1
            sheet.addElement(line)
        sheet.addElement(empty_rows(2**20 - next_row))  # as LibreOffice pads a formatted sheet
        book.spreadsheet.addElement(sheet)
    book.save(str(file))


@pytest.fixture(params=["xlsx", "xls", "ods"])
def saved(request, tmp_path):
    def saved(hidden=(), **sheets):
        file = tmp_path / f"a.{request.param}"
        {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[request.param](file, sheets, hidden)
        return file

    return saved


def as_rows(frame):
    return [list(frame), *frame.to_numpy().tolist()]


def test_stamps_numbers_and_text_below_a_title(saved):
    reading = read_file(saved(Data=cells([["Line 3"], [], *ROWS])))
    assert (as_rows(reading.table), reading.warnings) == (ROWS, [])


def test_a_hidden_sheet_is_passed_over_unless_chosen(saved):
    file = saved(Old=cells(OLD), Data=cells(ROWS), hidden=["Old"])
    reading = read_file(file)
    assert (as_rows(reading.table), reading.facts["sheet"]) == (ROWS, "Data, of Old (hidden) and Data")
    assert as_rows(spc.read_table(file, sheet="Old")) == as_rows(spc.read_table(file, sheet=0)) == OLD


def test_the_only_table_is_read_with_a_warning_if_hidden(saved):
    with pytest.warns(UserWarning, match="hidden sheet 'Old'"):
        assert (
            as_rows(spc.read_table(saved(Cover=cells([["Report"]]), Old=cells(OLD), hidden=["Old"]))) == OLD
        )


def test_a_stray_cell_nearby_is_left_out_and_named(saved):
    with pytest.warns(UserWarning, match="Z500 of sheet 'Data'"):
        assert as_rows(spc.read_table(saved(Data=cells(ROWS) | {(499, 25): "x"}))) == ROWS


def test_a_last_row_of_one_cell_within_the_table_stays(saved):
    assert spc.read_table(saved(Data=cells(OLD) | {(4, 1): 9.5}))["old"].tolist() == [2.5, 3.5, 1.5, 9.5]


@pytest.mark.parametrize("saved", ["xlsx", "ods"], indirect=True)
def test_a_far_stray_cell_is_refused_by_name(saved):
    with pytest.raises(spc.DataError, match="'Data' reaches to XFD6000"):
        spc.read_table(saved(Cover=cells([["Report"]]), Data=cells(ROWS) | {(5999, 16383): "x"}))


@pytest.mark.parametrize("saved", ["xlsx"], indirect=True)
def test_far_cells_that_are_empty_or_on_another_sheet_do_no_harm(saved):
    file = saved(Data=cells(ROWS) | {(5999, 16383): None}, Notes={(0, 0): "x", (5999, 16383): "x"})
    assert as_rows(spc.read_table(file)) == ROWS


@pytest.mark.parametrize("milliseconds", [lambda n: -(n >= 10), lambda n: -5 * n, lambda n: n // 9])
def test_stamps_filled_down_keep_their_day(saved, milliseconds):
    rows = [[START + dt.timedelta(hours=n, milliseconds=milliseconds(n)), n + 0.5] for n in range(72)]
    frame = spc.read_table(saved(Data=cells([["time", "x"], *rows])))
    assert frame["time"].tolist() == pd.date_range(START, periods=72, freq="h").tolist()
    days = spc.Curves.from_series(frame, time="time", period="1D")
    assert np.isfinite(days.values).sum(axis=(1, 2)).tolist() == [24, 24, 24]
