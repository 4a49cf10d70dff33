"""A past period, judged again by a saved chart, against what the log recorded at the time."""

import pandas as pd
import pytest

import spckit as spc
from spckit.charts.methods import METHODS
from spckit.service import baselines, checkpoints
from spckit.service.past import INEXACT
from tests.cli.test_monitoring import pairs
from tests.every_chart import EXAMPLES, N_NEW
from tests.service.line import REFERENCE, fit, logged, monitor, printed, readings, update

WITH_MEMORY = ["forecast", "adpca", "ewma --variables x", "cusum --variables x"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def serve(table, method):
    fit(table[:REFERENCE], f"--method {method}")
    for start in (200, 250, 300, 350):
        update(table[start : start + 50])


def assert_as_logged(found, first, last):
    """Rows without stamps are numbered within each file, so the ids are left out."""
    then = logged()[first - REFERENCE : last - REFERENCE].reset_index(drop=True)
    columns = found.columns[1:]
    pd.testing.assert_frame_equal(
        found[columns].reset_index(drop=True), then[columns].infer_objects(), rtol=1e-7
    )


@pytest.mark.parametrize("method", WITH_MEMORY)
def test_a_past_period_is_as_it_was_logged(method):
    table = readings()
    serve(table, method)
    for first, last in [(200, 250), (250, 330)]:
        done = monitor(table[first:last])
        assert INEXACT not in done.stderr
        assert_as_logged(printed(done), first, last)
    replayed = monitor(table, f"--phase2-start {table['time'][270].isoformat()}")
    assert INEXACT not in replayed.stderr
    assert_as_logged(printed(replayed), 270, 400)
    assert_as_logged(printed(monitor(table))[REFERENCE:], 200, 400)


@pytest.mark.parametrize("method", ["forecast", "adpca"])
def test_the_same_command_gives_the_same_before_and_after(method):
    table = readings()
    fit(table[:REFERENCE], f"--method {method}")
    then = monitor(table[200:290]).stdout
    update(table[200:290])
    update(table[290:])
    assert monitor(table[200:290]).stdout == then


@pytest.mark.parametrize("placed_by", ["time", "part", "nothing"])
def test_each_row_is_judged_by_the_baseline_of_its_time(placed_by):
    table = readings(placed_by)
    fit(table[:REFERENCE], "--method ewma --variables x")
    update(table[200:250])
    update(table[250:340])
    fit(table[290:340], "--method ewma --variables x")
    before_its_first_run = printed(monitor(table[250:]))
    update(table[340:])
    assert_as_logged(before_its_first_run, 250, 400)
    assert_as_logged(printed(monitor(table[250:])), 250, 400)
    result = spc.Study.from_parameters(data="export.csv", saved_chart="chart.spc").run().result
    assert result.table["stage"].tolist() == [1] * 90 + [2] * 60


def test_an_earlier_baseline_judges_a_file_that_lacks_the_present_one_s_column():
    table = readings()
    fit(table[:REFERENCE], "--method ewma --variables x")
    update(table[200:250])
    fit(table[:250], "--method shewhart --variables y")
    update(table[250:])
    assert_as_logged(printed(monitor(table[200:250].drop(columns="y"))), 200, 250)


def test_a_memory_that_was_not_kept_is_owned_up_to():
    table = readings()
    serve(table, "ewma --variables x")
    assert INEXACT in monitor(table[260:280]).stderr
    result = spc.Study.from_parameters(data="export.csv", saved_chart="chart.spc").run().result
    assert INEXACT in result.summary()


def test_a_chart_without_memory_needs_no_checkpoint():
    table = readings()
    serve(table, "shewhart")
    done = monitor(table[260:280])
    assert INEXACT not in done.stderr
    assert_as_logged(printed(done), 260, 280)


@pytest.mark.parametrize("method", ["forecast", "adpca"])
def test_a_chart_that_moved_on_in_python_is_replayed_from_its_fit(method):
    table = readings().set_index("time")
    chart = METHODS[method]().fit(table[:REFERENCE])
    then = chart.update(table[REFERENCE:]).table
    chart.save("chart.spc")
    found = printed(monitor(table.reset_index(), f"--phase2-start {table.index[250].isoformat()}"))
    assert found.iloc[:, 1].tolist() == pytest.approx(then.iloc[50:, 0].tolist())


def test_checkpoints_are_bounded_and_closest_in_the_recent_past(monkeypatch):
    monkeypatch.setattr(checkpoints, "MOST", 12)
    chart = spc.EWMAChart(variable="x").fit(readings())
    entry = baselines.present_entry(chart)
    for run in range(60):
        entry = checkpoints.with_checkpoint(entry, chart, run, run)
    numbers = [each.number for each in checkpoints.checkpoints(entry)]
    assert (len(numbers), numbers[0], numbers[-3:]) == (12, 0, [57, 58, 59])


@pytest.mark.slow
def test_a_report_spans_two_baselines(tmp_path):
    table = readings()
    fit(table[:REFERENCE], "--method forecast")
    update(table[200:340])
    fit(table[:340], "--method shewhart")
    update(table[340:])
    monitor(table[200:], "--report past.html")
    assert f"{logged()['alarm'][:140].sum()} alarms in 140" in (tmp_path / "past.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize("name", ["frechet", "stream-cusum"])
def test_curves_and_subgroups_are_as_they_were_logged(name, has_time):
    example = EXAMPLES[name]()
    table, settings, rows = example.table, example.settings, example.rows
    if name == "frechet":
        settings = {**settings, "variables": ["Y"]}
    if not has_time:
        table = table.drop(columns="time")
        if name == "frechet":
            table = table.assign(lot=table.index // 24, hour=table.index % 24)
            settings = {**settings, "id": "lot", "t": "hour"}
    flags = " ".join(pairs(settings))
    cut = len(table) - N_NEW * rows
    fit(table[:cut], flags)
    update(table[cut : cut + 3 * rows])
    update(table[cut : cut + 7 * rows])
    fit(table[2 * rows : cut], flags)
    update(table[cut:])
    found = printed(monitor(table[cut + 3 * rows :]))
    assert_as_logged(found, REFERENCE + 3, REFERENCE + N_NEW)
