import json

import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.reports import live, rendering


@pytest.fixture(scope="module")
def account():
    chart = spc.StreamRangeChart().fit(spc.simulate.streams(100).data)
    return Account(chart.monitor(spc.simulate.streams(12, shifted=[2], shift=9, random_state=1).data))


def marked(account, row):
    marks = live.Live(account)
    marks.chart(account.view(), 30)
    marks.row(row)
    return marks


def test_the_tables_rows_and_then_the_worst_alarms_are_explained(account, monkeypatch):
    monkeypatch.setattr(live, "MOST_EXPLAINED", 3)
    mildest, *_, second, worst = account.found.severity.argsort().tolist()
    data = marked(account, mildest).data()
    assert data["alarms"] == list(range(12))
    assert {at for at, point in data["points"].items() if "picture" in point} == {mildest, second, worst}
    json.dumps(data, allow_nan=False)


def test_beyond_the_size_budget_an_alarm_keeps_its_words(account, monkeypatch):
    monkeypatch.setattr(live, "_MOST_BYTES", 1)
    points = marked(account, 4).data()["points"]
    assert [at for at, point in points.items() if not point.get("cut")] == [4]
    assert all(point["text"] == account.text(at) for at, point in points.items())


def test_a_pdf_alone_does_not_work_out_live_data(monkeypatch, tmp_path):
    monkeypatch.setattr(rendering.live, "CELL", "raise ValueError('live data')")
    settings = {"data": "i94_traffic_hourly", "variables": "vehicles", "phase1_end": "2017", "details": 0}
    assert spc.report(output=tmp_path / "r.pdf", **settings).exists()
    with pytest.raises(spc.DataError, match="live data"):
        spc.report(output=tmp_path / "r.html", **settings)
