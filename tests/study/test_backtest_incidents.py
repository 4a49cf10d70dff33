"""Incidents as people write them down."""

import pandas as pd
import pytest

import spckit as spc
from spckit.study.backtest.incidents import places_of, read_incidents
from spckit.study.shaping.dates import note_day_order

HOURS = pd.date_range("2024-03-01", periods=24 * 40, freq="h")
STUDY = spc.Study.from_parameters(data="unread.csv", method="shewhart")


def covered(source, times=HOURS, dayfirst=None):
    table = pd.DataFrame({"time": times, "x": 1.0})
    note_day_order(table, dayfirst)
    return [(int(p[0]), int(p[-1])) for p in places_of(read_incidents(source), STUDY, table)]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "incidents.csv").write_text(text, encoding="utf-8")
        return tmp_path / "incidents.csv"

    return write


def test_a_date_as_the_end_includes_that_day_but_midnight_does_not(file):
    text = "Start,End\n2024-03-02 06:00,2024-03-03\n2024-03-02 06:00,2024-03-03 00:00\n2024-03-02,\n"
    assert covered(file(text)) == [(30, 71), (30, 48), (24, 47)]


def test_typed_dates_are_whole_days(tmp_path):
    table = pd.DataFrame({"start": pd.to_datetime(["2024-03-02"]), "end": pd.to_datetime(["2024-03-03"])})
    table.to_excel(tmp_path / "incidents.xlsx", index=False)
    assert covered(table) == covered(tmp_path / "incidents.xlsx") == [(24, 71)]


def test_dates_are_spelt_as_in_the_data_unless_they_show_their_own_order(file):
    assert covered(file("start;end\n02/03/2024;03/03/2024\n"), dayfirst=True) == [(24, 71)]
    assert covered(file("start,end\n03/02/2024,03/13/2024\n"), dayfirst=True) == [(24, 311)]
    with pytest.raises(spc.DataError, match=r"Row 1 .* day or the month first"):
        covered(file("start,end\n02/03/2024,03/03/2024\n"))


def test_time_zones(file):
    text = "start,end\n2024-03-02T00:00Z,2024-03-02T02:00Z\n2024-03-02 00:00,2024-03-02 02:00\n"
    assert covered(file(text), HOURS.tz_localize("Asia/Tokyo")) == [(33, 35), (24, 26)]


def test_an_incident_between_readings_belongs_to_the_next_or_to_its_day(file):
    brief = file("start,end\n2024-03-02 06:10,2024-03-02 06:40\n")
    assert covered(brief) == [(31, 31)]
    assert covered(brief, HOURS[::24]) == [(1, 1)]


def test_labels_stay_text_and_an_empty_log_has_no_incidents(file):
    assert [i.label for i in read_incidents(file("start,label\n2024-03-02,007\n2024-03-04,1.10\n"))] == [
        "007",
        "1.10",
    ]
    assert read_incidents(file("start,end\n")) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n2024-03-02,2024-03-03\n", "need a column named start"),
        ("start,end\n2024-03-05,2024-03-04\n", "Row 1 .* before it starts"),
        ("start,end\n2024-03-02,2024-03-03\n,2024-03-04\n", "Row 2 .* no start"),
        ("start,end\n2024-03-02,soon\n", "Row 1 .*'soon'"),
    ],
)
def test_bad_incidents_are_refused(file, text, message):
    with pytest.raises(spc.DataError, match=message):
        covered(file(text))
