import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app
from spckit.cli.log import PROVENANCE
from spckit.cli.output import as_csv
from tests.cli.running import spckit
from tests.every_chart import EXAMPLES, N_NEW
from tests.reports.reading import text
from tests.warm.starting import warm


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def table_of(output):
    return pd.read_csv(io.StringIO(output))


def results_in(log):
    return pd.read_csv(log).drop(columns=PROVENANCE)


def pairs(settings):
    return [
        f"-p{name}={','.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in settings.items()
    ]


@pytest.mark.parametrize("file", ["grows", "rolls", "has no time"])
@pytest.mark.parametrize("name", ["frechet", "stream-cusum", "adpca"])
def test_a_changing_file_is_judged_once_and_only_in_complete_observations(name, file, tmp_path):
    example, data, model = EXAMPLES[name](), tmp_path / "data.csv", tmp_path / "model.spc"
    table, settings, rows = example.table, example.settings, example.rows
    if name == "frechet":
        settings = {**settings, "variables": ["Y"]}
    if file == "has no time":
        place = np.arange(len(table))
        table = table.drop(columns="time")
        if name == "frechet":
            table, settings = (
                table.assign(lot=place // 24, hour=place % 24),
                {**settings, "id": "lot", "t": "hour"},
            )
    cut = len(table) - N_NEW * rows
    table.to_csv(data, index=False)
    expected = as_csv(
        spc.Study.from_parameters(data=data, phase1_count=cut // rows, **settings).run().result.table
    )
    run("fit", data, "--phase1-count", cut // rows, "-o", model, *pairs(settings))
    outputs = []
    for end in (cut, cut + rows // 2, cut + 2 * rows, cut + 2 * rows, cut + 7 * rows + rows // 3, len(table)):
        table[max(end - 9 * rows - 1, 0) if file == "rolls" else 0 : end].to_csv(data, index=False)
        done = run("monitor", model, data, "--update", "--log", tmp_path / "log.csv")
        outputs.append(table_of(done.stdout))
        assert done.exit_code == (3 if outputs[-1]["alarm"].any() else 0)
        assert ("Not complete yet" in done.stderr) == bool((end - cut) % rows)
    assert list(map(len, outputs)) == [0, 0, 2, 0, 5, 5]
    pd.testing.assert_frame_equal(results_in(tmp_path / "log.csv"), table_of(expected))


@pytest.fixture
def plant(tmp_path):
    """A chart saved from Python, a file with more rows, and the table that they must give."""
    example = EXAMPLES["adpca"]()
    chart = example.chart().fit(example.table[:350])
    chart.save(tmp_path / "model.spc")
    example.table.to_csv(tmp_path / "data.csv", index=False)
    command = [
        "monitor",
        tmp_path / "model.spc",
        tmp_path / "data.csv",
        "--update",
        "--log",
        tmp_path / "log.csv",
    ]
    return command, table_of(as_csv(chart.update(example.table[350:]).table))


# Stops the process dead just before its n-th step that touches a file or the output.
KILLED = """
import os, sys
from spckit.cli import main, monitoring
left = int(sys.argv.pop(1))
def step(*_):
    global left
    if (left := left - 1) < 0:
        os.kill(os.getpid(), 9)
def guarded(call):
    return lambda *arguments: (step(), call(*arguments), step())[1]
os.fsync, os.replace, monitoring.print_utf8 = map(guarded, (os.fsync, os.replace, monitoring.print_utf8))
main()
"""


@pytest.mark.parametrize("step", [1, 4, 6, 8, 11])
def test_a_kill_at_any_step_neither_loses_nor_repeats_a_row(plant, tmp_path, step):
    command, expected = plant
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, str(step), *map(str, command)], capture_output=True, check=False
    )
    assert killed.returncode not in (0, 1, 2, 3)
    again = run(*command).stdout
    pd.testing.assert_frame_equal(results_in(tmp_path / "log.csv"), expected)
    assert len(expected) in (len(table_of(again)), killed.stdout.count(b"\n") - 1)
    assert table_of(run(*command).stdout).empty and not list(tmp_path.glob("*.tmp"))


def test_runs_at_the_same_time_take_turns(plant, tmp_path):
    command, expected = plant
    runs = [
        subprocess.Popen(
            warm([sys.executable, "-m", "spckit", *map(str, command)]), stdout=subprocess.PIPE, text=True
        )
        for _ in range(3)
    ]
    assert sorted(len(table_of(process.communicate()[0])) for process in runs) == [0, 0, len(expected)]
    pd.testing.assert_frame_equal(results_in(tmp_path / "log.csv"), expected)


def test_json_and_a_report_of_what_is_new(plant, tmp_path):
    command, expected = plant
    before = command[1].read_bytes()
    assert len(table_of(run(*command[:3]).stdout)) == 400 and command[1].read_bytes() == before
    done = spckit(*command, "--json", "--report", tmp_path / "today.html")
    document = json.loads(done.stdout)
    assert (
        done.returncode == 3 and document["alarms"] == expected["alarm"].sum() and len(document["rows"]) == 50
    )
    assert document["episodes"][-1]["reason"] in text(tmp_path / "today.html") and "in 50 rows" in text(
        tmp_path / "today.html"
    )
    assert json.loads(run(*command, "--json").stdout)["rows"] == []


def test_a_chart_saved_from_python_knows_how_its_curves_were_made(tmp_path):
    table = spc.datasets.i94_traffic_hourly()
    shifts = spc.Curves.from_series(table, period="12h", offset="6h", variables="vehicles")
    chart = spc.FunctionalPCAChart().fit(shifts["2017":"2017"])
    chart.save(tmp_path / "c.spc")
    judged = table_of(
        run("monitor", tmp_path / "c.spc", "i94_traffic_hourly", "--phase2-start", "2018").stdout
    )
    np.testing.assert_allclose(judged["t2"], chart.monitor(shifts["2018":]).table["t2"])
    with pytest.raises(spc.DataError, match="alpha cannot be changed in a saved chart"):
        spc.report("i94_traffic_hourly", saved_chart=tmp_path / "c.spc", alpha=0.1)


def test_text_cannot_become_a_formula():
    table = pd.DataFrame(
        {"=x": [-1.5, 2, 3, 4], "note": ["@a", " +b", "\tc", "d-"]},
        pd.Index(["=1+1", "-2", "ok", "a,b"], name="lot"),
    )
    assert as_csv(table).splitlines() == [
        "lot,'=x,note",
        "'=1+1,-1.5,'@a",
        "'-2,2,' +b",
        "ok,3,'\tc",
        '"a,b",4,d-',
    ]


def test_stamps_and_numbers_are_spelt_whatever_the_other_rows():
    stamps = pd.to_datetime(["2024-01-01", "2024-01-01 08:30:00.25", "1969-12-31 23:59:59"], format="ISO8601")
    table = pd.DataFrame(
        {"day": stamps, "x": [0.0, -0.0, None], "y": [1 / 3, 1e20, 1 / 3]}, stamps.rename("time")
    )
    assert as_csv(table).splitlines() == [
        "time,day,x,y",
        "2024-01-01 00:00:00,2024-01-01,0,0.3333333333",
        "2024-01-01 08:30:00.250000,2024-01-01 08:30:00.250000,-0,1e+20",
        "1969-12-31 23:59:59,1969-12-31 23:59:59,,0.3333333333",
    ]
    assert as_csv(table[:0]) == "time,day,x,y\n"


def test_errors_and_usage_have_their_exit_codes(tmp_path):
    (tmp_path / "bad.spc").write_text("no chart")
    done = spckit("monitor", tmp_path / "bad.spc", "i94_traffic_hourly")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "damaged" in done.stderr
    assert run("monitor", tmp_path / "bad.spc").exit_code == 2


def test_the_order_of_day_and_month_is_remembered_for_a_file_too_short_to_tell(tmp_path):
    times = pd.date_range("2026-01-01", periods=34).strftime("%d/%m/%Y")
    table = pd.DataFrame({"date": times, "x": np.random.default_rng(0).normal(size=34)})
    table[:32].to_csv(tmp_path / "history.csv", index=False)
    table[32:].to_csv(tmp_path / "today.csv", index=False)
    run("fit", tmp_path / "history.csv", "--method", "shewhart", "-o", tmp_path / "c.spc")
    assert "2026-02-03" in run("monitor", tmp_path / "c.spc", tmp_path / "today.csv").stdout
