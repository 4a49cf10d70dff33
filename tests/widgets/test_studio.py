import tomllib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.base.options import hints, option
from spckit.charts.methods import METHODS
from spckit.widgets.studio.offered import column_options, required_options
from spckit.widgets.studio.transfer import Upload


@pytest.fixture
def studio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    day = np.sin(np.arange(1440) * np.pi / 12)[:, None]
    table = pd.DataFrame(np.random.default_rng(0).normal(day, size=(1440, 3)), columns=["a", "<b>", "c"])
    table.assign(time=pd.date_range("2024-01-01", periods=1440, freq="h")).to_csv("plant.csv", index=False)
    studio = spc.studio()
    studio._source.pickers[0].value = "plant.csv"
    return studio


def test_sliders_reach_the_downloads_and_an_edit_withdraws_them(studio):
    assert "&lt;b&gt;" in studio._source._preview.value
    assert "each is a curve" in studio._form._note.value
    studio._form.method.value = "pca"
    studio._button.click()
    studio.explorer.sliders["alpha"].value = "10%"
    studio.explorer.sliders["smoothing"].index = 2
    settings = tomllib.loads(studio._downloads.make(".toml")[1].decode())
    assert (settings["data"], settings["alpha"]) == ("plant.csv", 0.1)
    exec(studio._downloads.make(".py")[1], left := {})
    pd.testing.assert_frame_equal(left["result"].table, studio.explorer.result.table)
    studio._form.fields["period"].input.value = "12h"
    assert studio.explorer is None
    assert not studio._results.children


def test_the_report_is_of_the_study_in_the_form(studio):
    studio._button.click()
    studio.explorer.sliders["alpha"].value = "10%"
    studio._form.fields["title"].input.value = "Line 3"
    name, content = studio._downloads.make(".html")
    assert name == "plant-report.html"
    assert "<title>Line 3" in content.decode()
    assert "10%" in content.decode()


def click(studio, position):
    studio._overview.picture._handle_custom_msg({"picked": position}, [])


def test_every_method_gets_a_form_with_all_its_options_and_shows_its_data(studio):
    for name, chart in METHODS.items():
        studio._form.method.value = name
        assert set(hints(chart)) <= set(studio._form.fields)
        assert "saved_chart" not in studio._form.fields
        for needed in required_options(chart):
            studio._form.fields[needed].input.value = "c"
        assert (studio.study.method, studio.study.phase1_end) == (name, "2024-01-30")
        assert "2024-01-01" in studio._overview.summary.value, name
        assert not studio._overview.problem.text, name
        assert studio._overview.picture.view.panels[0].title in ("a", "c")


def test_batches_are_marked_whatever_their_names(studio):
    table = pd.read_csv("plant.csv").drop(columns="time")
    table.assign(batch=[f"<{n // 24}>, A" for n in range(1440)], t=np.arange(1440) % 24).to_csv(
        "lots.csv", index=False
    )
    studio._state.load("lots.csv")
    studio._overview.picture.dragged = [1.6, 40.2]
    click(studio, 7)
    study = studio.study
    assert (study.phase1_start, study.phase1_end, study.phase1_count) == ("<2>, A", "<40>, A", None)
    assert study.phase1_without == ["<7>, A"]
    assert "38 curves, &lt;2&gt;, A to" in studio._overview.summary.value
    studio._button.click()
    assert len(studio.explorer.result) == 19
    click(studio, 7)
    assert studio.explorer is None
    assert not studio.study.phase1_without


def test_a_slip_in_phase_one_leaves_the_picture_to_mend_it(studio):
    studio._form.fields["phase1_without"].input.value = "2023-05-05"
    assert "“Left out of Phase I”" in studio._overview.problem.value
    studio._overview.picture.dragged = ["2023-12-30 04:10:11.5", "2024-02-03 07:00"]
    assert not studio._overview.problem.text
    assert (studio.study.phase1_end, studio.study.phase1_without) == ("2024-02-03", [])


def test_a_proposed_weekend_mode_reaches_the_study(studio):
    table = pd.read_csv("plant.csv", parse_dates=["time"])
    table.assign(a=table["a"] + 4 * (table["time"].dt.day_of_week >= 5)).to_csv("week.csv", index=False)
    studio._state.load("week.csv")
    assert "Weekends differ" in studio._form._note.value
    assert studio.study.chart().mode == "weekend"


def test_options_that_name_columns_are_recognised():
    assert column_options(spc.FunctionalRegressionChart) == ["response", "covariates"]
    assert column_options(spc.MultiStatePCAChart) == ["state"]


def test_a_new_method_appears_by_itself(studio, monkeypatch):
    @dataclass(kw_only=True, repr=False, eq=False)
    class Novel(spc.FunctionalPCAChart):
        depth: int = option(help="How deep.")

    monkeypatch.setitem(METHODS, "novel", Novel)
    form = (studio := spc.studio("plant.csv"))._form
    form.method.value = "novel"
    form.fields["depth"].input.value = "3"
    assert form._usual.children[0] is form.fields["depth"]
    assert studio.study.chart().depth == 3


def test_a_missing_response_is_shown_and_can_be_given(studio):
    studio._form.method.value = "frcc"
    studio._button.click()
    assert "needs “Response”" in studio._problem.value
    assert "spckit-named" in studio._form.fields["response"]._dom_classes
    studio._form.fields["response"].input.value = "c"
    studio._button.click()
    assert not studio._problem.value
    assert len(studio.explorer.result) == 30


def test_an_ambiguous_date_opens_the_setting_that_settles_it(studio, tmp_path):
    rows = [f"0{day}/02/2024 {hour:02}:00,{day * hour % 7}.5" for day in range(1, 9) for hour in range(24)]
    (tmp_path / "dates.csv").write_text("\n".join(["time,x", *rows]))
    source = studio._source
    studio._state.load("dates.csv")
    assert "“Day first”" in source.problem.value + source._preview.value
    assert source._options.selected_index == 0
    source.fields["dayfirst"].input.value = True
    assert studio._state.reading.table["time"].max() == pd.Timestamp("2024-02-08 23:00")
    assert studio.study.dayfirst


@pytest.mark.parametrize("name", ["../up.csv", "..\\up.csv", "C:up.csv", "..", "", "a\0b", "é" * 300])
def test_an_upload_stays_in_its_folder_and_is_joined_from_pieces(name):
    upload = Upload((files := []).append, largest=100)
    for start, piece in ((0, b"ab"), (2, b"cd")):
        upload._receive({"name": name, "size": 4, "start": start}, piece)
    upload._receive({"name": name, "size": 101, "start": 0}, b"too large")
    [file] = files
    assert file.resolve().parent.samefile(upload._folder.name)
    assert file.read_bytes() == b"abcd"
