import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.display.views import Line, Spans
from spckit.study.phases.selection import reference_ids
from spckit.study.shaping.source import Source
from spckit.widgets.studio.marking import Marking
from spckit.widgets.studio.timeline import Timeline
from tests.cli.running import spckit

HOURS = pd.date_range("2024-01-01", periods=1440, freq="h")
# For each kind of study: its file, its settings, and the rows in an observation.
KINDS = {
    "days": ("series", {"method": "pca"}, 24),
    "shifts": ("series", {"method": "pca", "period": "12h"}, 12),
    "batches": ("long", {"method": "scan", "id": "id", "t": "t"}, 24),
    "rows": ("rows", {"method": "shewhart"}, 1),
    "dated rows": ("series", {"method": "forecast"}, 1),
    "streams": ("rows", {"method": "streams", "subgroup": 4}, 4),
    "subgroups": ("rows", {"method": "xbar", "variable": "a", "subgroup": 5}, 5),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(1440, 3)), columns=["a", "b", "c"])
    table.to_csv(folder / "rows.csv", index=False)
    table.assign(time=HOURS).to_csv(folder / "series.csv", index=False)
    lots = [f"lot {99 - n // 24}, A" for n in range(1440)]
    table.assign(id=lots, t=np.arange(1440) % 24).to_csv(folder / "long.csv", index=False)
    gappy = table.assign(
        time=HOURS, a=table.a.mask(HOURS.day % 10 == 0), b=table.b.mask(HOURS >= "2024-01-26")
    )
    gappy[(HOURS < "2024-02-12") | (HOURS >= "2024-02-17")].to_csv(folder / "gappy.csv", index=False)
    return folder


def study_of(folder, file="series", **settings):
    return spc.Study.from_parameters(data=folder / f"{file}.csv", **settings)


def marked(study):
    table = Source.read(study, study.files()[0]).table
    timeline = Timeline.of(study, table)
    return timeline, Marking(study, table, timeline)


@pytest.mark.parametrize("end", [{"phase1_end": "2024-01-30"}, {"phase1_count": 30}])
def test_days_left_out_are_neither_learnt_nor_monitored(folder, end):
    study = study_of(folder, phase1_without="2024-01-05, 30 Jan 2024", **end)
    outcome, days = study.run(), HOURS[::24]
    assert list(outcome.chart.train_.ids) == list(days[:30].delete([4, 29]))
    assert list(outcome.result.table.index) == list(days[30:])
    exec(study.to_python(), left := {})
    pd.testing.assert_frame_equal(left["result"].table, outcome.result.table)


def test_a_month_that_reaches_into_phase_two_hides_nothing_there(folder):
    outcome = study_of(folder, phase1_end="2024-02-10", phase1_without=["2024-02"]).run()
    assert (len(outcome.chart.train_), len(outcome.result)) == (31, 19)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("2023-01-05", "'2023-01-05' in phase1_without is no observation of Phase I"),
        ("2024-02-20", "runs from 2024-01-01 to 2024-01-30"),
        ("lot 7", "does not fit"),
        ("2024", "leaves nothing"),
    ],
)
def test_what_is_not_in_phase_one_is_refused(folder, name, words):
    study = study_of(folder, phase1_end="2024-01-30", phase1_without=[name])
    with pytest.raises(spc.DataError, match=words):
        study.run()
    assert words in marked(study)[1].problem


def test_a_saved_chart_has_settled_it(folder, tmp_path):
    study_of(folder, phase1_end="2024-01-30", phase1_without="2024-01-05").fit().save(tmp_path / "c.spc")
    assert len(study_of(folder, saved_chart=tmp_path / "c.spc").run().result) == 60
    with pytest.raises(spc.DataError, match="phase1_without cannot be changed"):
        study_of(folder, saved_chart=tmp_path / "c.spc", phase1_without="2024-01-06")


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_marked_is_what_is_learnt(folder, kind):
    file, settings, size = KINDS[kind]
    timeline, marking = marked(study_of(folder, file, **settings))
    readings = pd.read_csv(folder / "rows.csv")["a"].to_numpy().reshape(-1, size)
    np.testing.assert_allclose(timeline.mean[:, 0], readings.mean(axis=1))
    np.testing.assert_allclose(timeline.high[:, 0], readings.max(axis=1))

    width = 24 if kind == "dated rows" else 1  # there, a click takes a day
    settings = settings | marking.dragged(2 * width, 42 * width - 1)
    for unit in (7, 41, 9, 7):
        settings |= marked(study_of(folder, file, **settings))[1].clicked(unit * width)
    study = study_of(folder, file, **settings)
    outcome, units = study.run(), np.arange(len(timeline.ids)) // width
    learnt = (units >= 2) & (units < 41) & (units != 9)
    assert list(reference_ids(outcome.chart).unique()) == list(timeline.ids[learnt])
    assert list(outcome.result.table.index) == list(timeline.ids[units >= 42])
    marking = marked(study)[1]
    np.testing.assert_array_equal(marking.within & ~marking.left_out, learnt)
    assert len(marking.dragged(0, 20 * width)["phase1_without"]) == 1
    with pytest.raises(spc.DataError, match="is not in Phase I"):
        marking.clicked(50 * width)


def test_one_day_comes_back_from_a_month(folder):
    _, marking = marked(study_of(folder, phase1_end="2024-02-03", phase1_without="2024-02"))
    assert marking.clicked(32) == {"phase1_without": ["2024-02-01", "2024-02-03"]}


def test_gaps_are_drawn(folder):
    timeline, marking = marked(study_of(folder, "gappy"))
    view = timeline.view(slice(None), marking.within, marking.left_out)
    assert [panel.title for panel in view.panels] == [
        "a (empty in 5 of 55 days)",
        "b (empty in 30 of 55 days)",
        "c",
    ]
    learnt, empty = (layer for layer in view.panels[1].layers if isinstance(layer, Spans))
    assert (learnt.label, marking.within.all()) == ("Phase I", True)  # since nothing ends it
    assert list(empty.starts) == [pd.Timestamp("2024-01-25 12:00")]
    [line] = (layer for layer in view.panels[2].layers if isinstance(layer, Line) and layer.style == "main")
    assert list(np.flatnonzero(np.isnan(line.y))) == [42]  # where the file has no rows
    assert timeline.warning() == "b is empty in 30 of 55 days, and in all after 2024-01-25. Leave it out."
    assert len(view.plot().axes) == 3


@pytest.mark.parametrize("method", ["pca", "scan"])
def test_a_column_that_has_gone_empty_is_named(folder, method):
    result = study_of(folder, "gappy", method=method, phase1_end="2024-01-25").run().result
    assert set(result.table["note"]) == {"b has no readings", "a and b have no readings"}
    assert result.summary().startswith(
        "30 days could not be assessed. The commonest cause: b has no readings."
    )
    assert "b has no readings" in result.verdict.text


def test_as_a_flag(folder, tmp_path):
    flags = ["--phase1-end", "2024-01-30", "--phase1-without", "2024-01-05,2024-01-07"]
    done = spckit("fit", folder / "series.csv", *flags, "-o", tmp_path / "c.spc")
    assert not done.stderr
    assert list(spc.load(tmp_path / "c.spc").train_.ids) == list(HOURS[::24][:30].delete([4, 6]))
