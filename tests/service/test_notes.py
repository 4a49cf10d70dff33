import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.account import Account
from spckit.display.browser.figure import figure
from spckit.display.views import Flags, Points
from spckit.service.notes import is_unseen, keep, new_note, record, without_faults
from tests.cli.running import spckit
from tests.noted import AWKWARD, HOURS, LONG, SPIKES, readings, saved_chart


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return saved_chart(tmp_path_factory.mktemp("notes"))


@pytest.fixture
def path(original, tmp_path):
    shutil.copy(original.with_name("all.csv"), tmp_path)
    return Path(shutil.copy(original, tmp_path))


def causes(path, table=None):
    return spc.load(path).monitor((readings() if table is None else table)[200:]).episodes["cause"].tolist()


@pytest.mark.parametrize(
    "id",
    [
        "2024-05-10 16:00:00",
        "2024-05-10T16:00:00.000",
        "2024-05-10T16:00Z",
        "10 May 2024 4 PM",
        "2024/05/10 16:00",
        "2024-05-10",
        "2024-05-10 16:20",
        "2024-05-10 16:20:00.123456789",
    ],
)
def test_any_id_within_an_episode_explains_all_of_it(path, id):
    record(path, id, None, "valve", "")
    assert causes(path) == ["valve", "", ""]
    assert "valve" in spc.load(path).monitor(readings()[200:]).explain(HOURS[LONG][0]).text


def test_an_id_beside_an_episode_explains_nothing(path):
    for id in ("2024-05-10 13:00", "2024-05-10 13:30", "2024-05-10 19:30"):
        record(path, id, None, "valve", "")
    assert causes(path) == ["", "", ""]


def test_a_span_ends_with_its_last_day_and_notes_add_up(path):
    record(path, "2024-05-11", "2024-05-15", "storm", "waited")
    record(path, "2024-05-13 12:00", None, "Storm.", "called")
    record(path, "2024-05-13 12:00", None, "loose wire", "")
    result = spc.load(path).monitor(readings()[200:])
    assert result.episodes["cause"].tolist() == ["", "storm; loose wire", "storm"]
    assert result.episodes["action"].tolist() == ["", "waited; called", "waited"]
    assert Account(result).noted.causes().to_numpy().tolist() == [["storm", 2, 2], ["loose wire", 1, 1]]


@pytest.mark.parametrize(
    ("id", "until", "message"),
    [
        ("17", None, "not a whole date"),
        ("2024", None, "whole date"),
        ("pump", None, "not a whole date"),
        (" ", None, "empty"),
        ("2024-02-30", None, "cannot be an id"),
        ("2014-05-10", None, "before the chart's first Phase I"),
        ("2204-05-10", None, "future"),
        ("10/05/2024", None, "day or the month"),
        ("2024-05-11", "2024-05-10", "before it begins"),
    ],
)
def test_an_impossible_id_changes_nothing(path, id, until, message):
    before = path.read_bytes()
    with pytest.raises(spc.DataError, match=message):
        record(path, id, until, "valve", "")
    assert path.read_bytes() == before


def test_a_date_is_read_as_the_file_spells_it(tmp_path):
    path = saved_chart(tmp_path, readings().set_axis(HOURS.strftime("%d/%m/%Y %H:%M").rename("time")))
    record(path, "10/05/2024 15:00", None, "valve", "")
    assert causes(path) == ["valve", "", ""]


@pytest.mark.parametrize("id", ["2024-10-27 02:00:00+01:00", "2024-10-27T01:00Z", "2024-10-27"])
def test_the_hour_that_the_clocks_repeat(tmp_path, id):
    start = pd.Timestamp("2024-10-27 01:00Z") - pd.Timedelta(hours=SPIKES[0])
    table = readings().set_axis(pd.date_range(start, periods=400, freq="h").tz_convert("Europe/Berlin"))
    path = tmp_path / "chart.spc"
    spc.ShewhartChart(alpha=0.0001).fit(table[:200]).save(path)
    record(path, id, None, "clock", "")
    record(path, "2024-10-27 02:00:00+02:00", None, "the hour before", "")
    assert causes(path, table) == ["", "clock", ""]


def test_numbers(tmp_path):
    table = readings().set_axis(pd.Index(2**60 + np.arange(400), name="part"))
    path = tmp_path / "chart.spc"
    spc.ShewhartChart(alpha=0.0001).fit(table[:200]).save(path)
    record(path, str(2**60 + SPIKES[0]), None, "burr", "")
    assert causes(path, table) == ["", "burr", ""]
    for id in ("2024-05-10", "1.5", "-3", "nan"):
        with pytest.raises(spc.DataError, match="cannot be an id"):
            record(path, id, None, "burr", "")


def test_names_span_in_the_order_of_the_data(tmp_path):
    table = readings().set_axis(pd.Index([f"=lot {n}" for n in range(400, 0, -1)], name="lot"))
    path = saved_chart(tmp_path, table, id="lot")
    record(path, "'=lot 168", "=lot 90", "resin", "")
    assert causes(path, table) == ["resin", "resin", ""]


@pytest.mark.parametrize(
    "name", ["1/adpca", "1/real-time", "1/frechet", "1/streams", "2/xbar", "2/scan", "2/forecast"]
)
def test_an_earlier_chart_takes_a_note_and_draws_it(name, tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "saved" / f"{name}.spc", tmp_path))
    before = spc.load(path).phase1_
    id = before.table.index.get_level_values(0)[len(before) // 2]
    record(path, str(id), None, "valve", "")
    after = spc.load(path).phase1_
    pd.testing.assert_frame_equal(after.table, before.table)
    assert "valve" in after.explain(id).text
    [flags] = [
        layer for panel in Account(after).view().panels for layer in panel.layers if isinstance(layer, Flags)
    ]
    assert flags.texts == ["valve"]


def test_the_picture_sets_explained_alarms_apart_and_keeps_text_text(path):
    record(path, "2024-05-10 16:00", None, AWKWARD, "")
    result = spc.load(path).monitor(readings()[200:])
    view = Account(result).view()
    points = [layer for panel in view.panels for layer in panel.layers if isinstance(layer, Points)]
    marked = {style: {x for p in points if p.style == style for x in p.x} for style in ("explained", "alarm")}
    assert marked == {"explained": set(HOURS[LONG].to_numpy()), "alarm": set(HOURS[SPIKES].to_numpy())}
    [flags] = [trace for trace in figure(view)["data"] if trace["mode"] == "markers+text"]
    assert flags["text"][0].startswith("=1+1 &lt;b&gt;&#36;x^2&#36;&lt;/b&gt; &#37;{y}")
    assert result.plot().axes[0].texts[0].get_text().startswith("=1+1 <b>$x^2$</b>")
    assert "<b>" not in result.explain(HOURS[LONG][0])._repr_html_()


def test_the_causes_of_a_thousand_notes_do_not_overlap(path):
    chart = spc.load(path)
    for hour in np.random.default_rng(0).choice(HOURS[200:300], 1000):
        keep(chart, new_note(str(pd.Timestamp(hour)), str(pd.Timestamp(hour)), "a cause that is quite long"))
    result = chart.monitor(readings()[200:])
    picture = result.plot()
    boxes = [text.get_window_extent() for text in picture.axes[0].texts if text.get_text()]
    assert boxes
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert len(picture.axes[0].texts) <= 51
    assert len(result.explain(HOURS[LONG][0]).text) < 1000


def test_a_new_phase_one_loses_whole_episodes_and_keeps_open_alarms(path):
    record(path, "2024-05-10", None, "valve", "")
    record(path, "2024-05-13 12:00", None, "wire", "")
    study = spc.Study.from_parameters(data=str(path.with_name("all.csv")), method="shewhart")
    study, left_out = without_faults(study, path)
    assert left_out == 7
    assert HOURS.difference(study.fit().train_.index).tolist() == [*HOURS[LONG], HOURS[SPIKES[0]]]


@pytest.mark.slow
@pytest.mark.parametrize("named", [False, True])
def test_an_id_that_was_never_judged_is_noticed(tmp_path, named):
    table = readings().set_axis(pd.Index([f"lot {n}" for n in range(400)], name="lot")) if named else None
    path = saved_chart(tmp_path, table, **({"id": "lot"} if named else {}))
    spckit("monitor", path, tmp_path / "all.csv", "--update")
    judged, other = ("lot 300", "lto 300") if named else ("2024-05-13 12:00", "2024-06-13 12:00")
    assert not is_unseen(*record(path, judged, None, "wire", ""))
    assert is_unseen(*record(path, other, None, "wire", ""))


def test_a_fault_on_the_second_takes_no_other_reading_of_that_second_with_it(tmp_path):
    table = readings().set_axis(pd.date_range("2024-05-01", periods=400, freq="100ms", name="time"))
    path = saved_chart(tmp_path, table)
    record(path, "2024-05-01 00:00:30", None, "wire", "")
    study, _ = without_faults(
        spc.Study.from_parameters(data=str(tmp_path / "all.csv"), method="shewhart"), path
    )
    assert table.index.difference(study.fit().train_.index).tolist() == [table.index[SPIKES[0]]]
