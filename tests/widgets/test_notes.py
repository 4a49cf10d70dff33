import spckit as spc
from spckit.service.notes import record
from tests.noted import HOURS, LONG, readings, saved_chart


def test_a_note_reaches_the_file_and_undoes_nothing_saved_meanwhile(tmp_path):
    path = saved_chart(tmp_path)
    chart = spc.load(path)
    explorer = spc.explore(chart, readings()[200:])
    scheduled = spc.load(path)
    scheduled.update(readings()[200:])
    scheduled.save(path)
    record(path, "2024-05-13 12:00", None, "wire", "")

    explorer.select(HOURS[LONG][2])
    explorer.add_note("valve", "replaced")
    assert chart.service_.notes.causes == ["valve"]
    assert spc.load(path).service_.notes.causes == ["wire", "valve"]
    assert spc.load(path).service_.latest == HOURS[-1]
    assert "valve" in explorer._reason.value
    assert "explained" in explorer._overview._figure


def test_a_note_outlasts_a_slider_that_fits_again():
    chart = spc.FunctionalPCAChart().fit(spc.simulate.profiles(40, n_points=20).data)
    explorer = spc.explore(chart)
    explorer.add_note("valve")
    explorer.sliders["components"].value = "2"
    assert "valve" in explorer.result.explain(explorer.selected).text


def test_a_refusal_is_shown_and_keeps_what_was_typed(tmp_path):
    path = saved_chart(tmp_path)
    chart = spc.load(path)
    box = spc.explore(chart, readings()[200:])._note_box
    box.button.click()
    assert "needs a cause" in box.message.value
    path.unlink()
    box.cause.value = "valve"
    box.button.click()
    assert "no saved chart" in box.message.value
    assert box.cause.value == "valve"
    assert not chart.service_.notes


def test_a_simulation_offers_no_notes():
    chart = spc.StreamShewhartChart().fit(spc.simulate.streams(40).data)
    explorer = spc.explore(chart, spc.simulate.streams)
    assert explorer._note_box not in explorer.children
