"""The form, the sliders, the pictures and the downloads all show one state."""

import contextlib
import random
import shutil
import sqlite3
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.study.labels import label
from spckit.study.phases.selection import reference_ids
from spckit.widgets.studio.state import State


def rings(seed=0, centre=74):
    """Forty samples of five, of which the first 25 are marked as the trial."""
    sample = np.repeat(np.arange(1, 41), 5)
    diameter = np.random.default_rng(seed).normal(centre, 0.01, 200) + 0.02 * (sample > 36)
    return pd.DataFrame({"diameter": diameter.round(4), "sample": sample, "trial": sample <= 25})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rings().to_csv("rings.csv", index=False)
    return tmp_path


@pytest.fixture
def state():
    state = State()
    state.load("rings.csv")
    assert (state.method, state.settings["phase1_where"]) == ("xbar", "`trial` == True")
    return state


def uploaded(name, table, folder="uploads"):
    file = Path(folder, name).absolute()
    file.parent.mkdir(exist_ok=True)
    table.to_csv(file, index=False)
    return file


def downloaded(studio):
    return tomllib.loads(studio._downloads.make(".toml")[1].decode())


def test_another_upload_of_the_same_name_gets_a_fresh_form(state):
    state.receive(uploaded("export.txt", rings()))
    state.enter({"spec": "73.95 to 74.05", "title": "Line 3", "organisation": "Acme"})
    state.explore()
    state.receive(uploaded("export.txt", rings(centre=12)))
    assert state.outcome is None
    assert (state.study.chart().spec, state.study.title, state.study.organisation) == (None, None, "Acme")
    assert "Cleared: “Title” and “Specification”. Kept as you set it: “Organisation”." in state.notice.text
    assert state.marking.timeline.mean.mean() == pytest.approx(12, abs=0.01)


def test_a_choice_follows_its_meaning_from_method_to_method(state):
    state.enter({"spec": "73.95 to 74.05", "alpha": "1%", "rules": "nelson"})
    state.drag(4, 29)
    before = state.study
    state.choose_method("ewma")
    state.enter({"weight": "0.3"})
    assert (state.study.chart().spec, state.study.phase1_end) == ([73.95, 74.05], "30")

    state.choose_method("forecast")  # of rows, and with a weight of another meaning
    assert state.study.options == {"alpha": 0.01}
    assert (state.study.phase1_end, state.study.variables) == (None, ["diameter"])
    for name in ("spec", "weight", "phase1_end"):
        assert label(name) in state.notice.text
    state.choose_method("xbar")
    assert state.study == before


@pytest.mark.parametrize(("first", "last"), [(5, 30), (27, 34)])
def test_a_drag_takes_the_place_of_the_proposed_filter(state, first, last):
    state.drag(first - 1, last - 1)
    assert "“Filter for Phase I”" in state.notice.text
    assert f"In neither phase: {first - 1} subgroups." in state.marking.summary()
    state.explore()
    assert list(reference_ids(state.outcome.chart).unique()) == list(range(first, last + 1))
    assert list(state.outcome.result.table.index) == list(range(last + 1, 41))


def test_the_users_own_filter_stays_and_is_named(state):
    state.enter({"phase1_where": "sample < 26"})
    state.drag(4, 29)
    assert "its filter, sample < 26" in state.marking.summary()
    assert "In neither phase: 9 subgroups." in state.marking.summary()
    state.drag(26, 33)
    assert "the rows that pass “Filter for Phase I” run from 1 to 25" in state.reword(state.problem)


def test_an_upload_can_be_the_file_to_monitor(state):
    state.receive(uploaded("today.csv", rings(seed=1)[:50]))
    state.receive(uploaded("export.csv", rings()))
    state.enter({"new_data": "today.csv"})
    state.explore()
    assert len(state.outcome.result) == 10

    state.receive(uploaded("export.csv", rings(seed=2)[:30], folder="others"), "new_data")
    state.explore()
    assert state.settings["new_data"] == "export (2).csv"
    assert (len(state.outcome.chart.train_), len(state.outcome.result)) == (125, 6)


@pytest.mark.parametrize(
    ("name", "stem"),
    [("Line 3.1 rings.txt", "Line 3.1 rings"), ("a.b.CSV.gz", "a.b"), ("Line 3.1", "Line 3.1")],
)
def test_downloads_have_the_files_name(name, stem):
    rings().to_csv(name, index=False)
    studio = spc.studio(name)
    studio._button.click()
    assert studio._downloads.make(".toml")[0] == f"{stem}-study.toml"


def test_a_declared_code_gets_a_new_proposal_and_leaves_the_drag():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=["a", "b", "c"])
    table.assign(a=table["a"].mask(table.index % 37 == 5, -200), c=-200).to_csv("air.csv", index=False)
    studio = spc.studio("air.csv")
    studio._state.drag(10, 149)
    reasons = studio._form._note.value
    studio._source._declare.click()
    assert studio._state.reading.table["a"].isna().sum() == 11
    assert studio._form._note.value != reasons
    fresh = spc.studio("air.csv")
    fresh._source._declare.click()
    fresh._state.drag(10, 149)
    assert (studio.study, studio._form._note.value) == (fresh.study, fresh._form._note.value)
    assert "Kept as you set it: “Start of Phase I”" in studio._source._notice.value


def test_a_file_that_changes_after_exploring_is_not_downloaded():
    studio = spc.studio("rings.csv")
    studio._button.click()
    rings()[:180].to_csv("rings.csv", index=False)
    assert studio._downloads.make(".toml") is None
    assert "Press Explore again" in studio._downloads.problem.text


def test_sliders_are_settings():
    studio = spc.studio("rings.csv")
    studio._button.click()
    studio.explorer.sliders["alpha"].value = "10%"
    studio.explorer.sliders["run rules"].value = "nelson"
    assert studio._form.fields["alpha"].input.value == "0.1"
    assert studio._form._panels["More options of the method"].titles[0].endswith("(set: Rules)")
    table = studio.explorer.result.table
    studio._form.fields["title"].input.value = "Line 3"
    assert downloaded(studio).items() >= {"title": "Line 3", "alpha": 0.1, "rules": ["nelson"]}.items()
    studio._button.click()
    assert [slider.value for slider in studio.explorer.sliders.values()] == ["10%", "nelson"]
    pd.testing.assert_frame_equal(studio.explorer.result.table, table)


def test_the_explorer_has_every_stage():
    studio = spc.studio("rings.csv")
    studio._form.fields["stages"].input.value = "21"
    studio._button.click()
    studio.explorer.sliders["alpha"].value = "20%"
    studio.explorer.select(3)
    assert (studio.explorer.error, studio.explorer.selected) == ("", 3)
    study = spc.Study.from_parameters(**downloaded(studio))
    assert (study.options["alpha"], len(studio.explorer.result)) == (0.2, 40)
    pd.testing.assert_frame_equal(studio.explorer.result.table, study.run().result.table)


def test_a_database_asks_for_its_query():
    with contextlib.closing(sqlite3.connect("plant.db")) as connection:
        rings().to_sql("rings", connection, index=False)
    studio = spc.studio("sqlite:///plant.db")
    assert (studio._source._options.selected_index, studio._source.fields["query"].layout.display) == (
        0,
        None,
    )
    studio._source.fields["query"].input.value = "select * from rings"
    studio._button.click()
    assert (
        len(studio.explorer.result) == len(spc.Study.from_parameters(**downloaded(studio)).run().result) == 15
    )


def test_a_relative_period_moves_the_picture_and_the_explorer():
    days = pd.date_range("2024-01-01", "2024-03-06")
    table = pd.DataFrame({"day": days, "flow": np.random.default_rng(0).normal(size=len(days))})
    table.to_csv("pump.csv", index=False)
    studio = spc.studio("pump.csv")
    studio._state.enter({"phase1_start": "last month", "phase2_start": "last week", "as_of": "2024-03-12"})
    assert "2024-02-01 to 2024-02-29" in studio._overview.summary.value
    studio._button.click()
    assert len(studio.explorer.result) == 3
    assert "period not covered" in [finding.name for finding in studio.explorer.result.verdict.findings]


class User:
    """Does things at random, through the widgets, and remembers what it has typed."""

    TEXTS = (
        ("spec", "73.95 to 74.05"),
        ("spec", "low"),
        ("alpha", "1%"),
        ("title", "Line 3"),
        ("phase1_count", "22"),
        ("phase1_end", "28"),
        ("phase1_where", "sample < 33"),
        ("stages", "21"),
        ("weight", "0.25"),
        ("new_data", "rings.csv"),
    )

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.studio = spc.studio("rings.csv")
        self.typed = {}

    def type(self):
        fields = self.studio._form.fields
        name, text = self.random.choice([entry for entry in self.TEXTS if entry[0] in fields])
        fields[name].input.value = self.typed[name] = text

    def empty(self):
        if self.typed:
            name = self.random.choice(sorted(self.typed))
            self.studio._form.fields[name].input.value = ""
            del self.typed[name]

    def change_method(self):
        self.studio._form.method.value = self.random.choice(["xbar", "ewma", "cusum", "shewhart"])

    def drag(self):
        if self.studio._state.marking and not self.studio._state.settings.get("stages"):
            self.studio._overview.picture.dragged = [self.random.randint(1, 8), self.random.randint(24, 34)]
            self.typed = {k: v for k, v in self.typed.items() if k not in ("phase1_count", "phase1_end")}

    def click(self):
        self.studio._overview.picture._handle_custom_msg({"picked": self.random.randrange(40)}, [])

    def slide(self):
        if self.studio.explorer is None:
            self.studio._button.click()
        if self.studio.explorer:
            name, slider = self.random.choice(list(self.studio.explorer.sliders.items()))
            slider.value = self.random.choice(slider.options)
            self.typed.pop(name, None)

    def explore(self):
        self.studio._button.click()

    def read_again(self):
        self.studio._source.fields["missing"].input.value = self.random.choice(["", "-200", "-999"])

    def upload(self):
        content = rings(self.random.randrange(100)).to_csv(index=False).encode()
        self.studio._source.upload._receive({"name": "export.txt", "size": len(content), "start": 0}, content)
        shutil.copy(self.studio._state.data, "export.txt")  # the user's own copy, for the study file

    def act(self):
        weights = {
            **{self.type: 4, self.empty: 4, self.slide: 4, self.change_method: 2, self.drag: 2},
            **{self.click: 1, self.explore: 1, self.read_again: 1, self.upload: 1},
        }
        self.random.choices(list(weights), list(weights.values()))[0]()


def study_in_the_form(studio):
    fields = studio._source.fields | studio._form.fields
    values = {name: field.input.value for name, field in fields.items() if field.input.value not in ("", ())}
    return spc.Study.from_parameters(data=studio._state.data, method=studio._form.method.value, **values)


def shaded(picture):
    spans = [layer for layer in picture.view.panels[0].layers if getattr(layer, "label", "") == "Phase I"]
    x = picture.view.panels[0].observations[0]
    return np.any(
        [(x > a) & (x < b) for span in spans for a, b in zip(span.starts, span.ends, strict=True)], 0
    )


@pytest.mark.parametrize("seed", range(2))
def test_whatever_the_user_does_everything_shows_one_study(seed):
    user = User(seed)
    studio = user.studio
    state = studio._state
    explored = 0
    for _ in range(30):
        user.act()
        for name in [name for name, text in user.typed.items() if state.settings.get(name) != text]:
            assert label(name) in state.notice.text  # nothing typed is lost without a word
            del user.typed[name]
        if state.marking:
            assert study_in_the_form(studio) == state.study
        assert studio._problem.text == state.run_failure
        if studio.explorer is None or studio.explorer.error:
            assert studio._downloads.make(".toml") is None
            continue
        explored += 1
        outcome = spc.Study.from_parameters(**downloaded(studio)).run()
        assert outcome.study.parameters() | {"data": ""} == state.study.parameters() | {"data": ""}
        pd.testing.assert_frame_equal(studio.explorer.result.table, outcome.result.table)
        if not outcome.study.stages:
            learnt = state.marking.timeline.ids[shaded(studio._overview.picture)]
            assert list(learnt) == list(reference_ids(outcome.chart).unique())
    assert explored
