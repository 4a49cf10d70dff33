import json

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.reports import live, rendering


@pytest.fixture(scope="module")
def account():
    chart = spc.StreamRangeChart().fit(spc.simulate.streams(100).data)
    return Account(chart.monitor(spc.simulate.streams(12, shifted=[2], shift=9, random_state=1).data))


@pytest.fixture(scope="module")
def episodic():
    """A hundred lone alarms that grow, and then two mild episodes, of three alarms and of forty."""
    readings = np.zeros(360)
    readings[:300:3] = np.linspace(20, 30, 100)
    readings[300:303] = 10
    readings[310:350] = np.linspace(10, 11, 40)
    chart = spc.ShewhartChart().fit(pd.DataFrame({"x": np.random.default_rng(0).normal(size=500)}))
    return Account(chart.monitor(pd.DataFrame({"x": readings})))


def marked(account, row):
    marks = live.Live(account)
    marks.chart(account.view(), 30)
    marks.row(row)
    return marks


def test_pictures_go_to_the_tables_rows_and_then_to_the_worst_episodes(episodic, monkeypatch):
    monkeypatch.setattr(live, "_MOST_PICTURES", 3)
    data = marked(episodic, 0).data()
    assert {at for at, point in data["points"].items() if "picture" in point} == {0, 297, 294}
    json.dumps(data, allow_nan=False)


def test_every_episode_is_explained_and_every_alarm_leads_to_an_explanation(episodic, monkeypatch):
    monkeypatch.setattr(live, "_MOST_PICTURES", 0)
    monkeypatch.setattr(live, "_MOST_FURTHER", 7)
    data = marked(episodic, 0).data()
    points = data["points"]
    assert data["alarms"] == [*range(0, 300, 3), *range(300, 303), *range(310, 350)]
    assert all(points[at]["text"] == episodic.text(at) for at in [*range(0, 300, 3), 300, 301, 302])
    # The episode of three takes two of the seven, and the long one has its worst alarm and the other five.
    own = [at for at in range(310, 350) if "text" in points[at]]
    assert own == [310, 320, 329, 338, 348, 349]
    assert [points[at]["standIn"] for at in (311, 319, 340)] == [310, 320, 338]


def test_beyond_the_size_budget_an_alarm_keeps_its_words(account, monkeypatch):
    monkeypatch.setattr(live, "_MOST_BYTES", 1)
    points = marked(account, 4).data()["points"]
    assert sum("picture" in point for point in points.values()) == 1
    assert all(point["text"] == account.text(at) for at, point in points.items())


def test_a_pdf_alone_does_not_work_out_live_data(monkeypatch, tmp_path):
    monkeypatch.setattr(rendering.live, "CELL", "raise ValueError('live data')")
    settings = {"data": "i94_traffic_hourly", "variables": "vehicles", "phase1_end": "2017", "details": 0}
    assert spc.report(output=tmp_path / "r.pdf", **settings).exists()
    with pytest.raises(spc.DataError, match="live data"):
        spc.report(output=tmp_path / "r.html", **settings)
