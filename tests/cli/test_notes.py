import io
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import spckit as spc
from spckit.cli import app
from tests.cli.running import spckit
from tests.noted import AWKWARD, HOURS, LONG, readings, saved_chart

# The run dies with the new file written in full, and not yet in the chart's place.
KILLED = """
import os, sys
import spckit.cli
os.fsync = lambda _: os.kill(os.getpid(), 9)
spckit.cli.main()
"""


def printed(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.stdout


def test_history_keeps_text_text(tmp_path):
    path = saved_chart(tmp_path)
    cause = f"{AWKWARD} 阀门\nsecond line \udcff"
    said = printed(
        "note", path, "10 May 2024", "--until", "2024-05-11", "--cause", cause, "--action", "@home"
    )
    outputs = [said, *(printed("history", path, *flag) for flag in ([], ["--json"], ["--csv"]))]
    for text in outputs:
        assert "Насос 阀门" in text
        assert not set(text) & set("\x1b\x9b\u202e")

    [note] = json.loads(outputs[2])["notes"]
    assert [note[key] for key in ("id", "until", "cause", "action")] == [
        "2024-05-10",
        "2024-05-11",
        cause,
        "@home",
    ]
    assert abs(pd.Timestamp(note["time"]).timestamp() - path.stat().st_mtime) < 60
    [row] = pd.read_csv(io.StringIO(outputs[3])).itertuples()
    assert row.cause.startswith("'=1+1")
    assert row.action == "'@home"


@pytest.mark.parametrize("name", ["saved/1/pca", "saved/2/xbar", "saved/2/real-time", "cli/in-service/parts"])
def test_history_of_an_earlier_format(name):
    path = Path(__file__).parents[1] / f"{name}.spc"
    document = json.loads(printed("history", path, "--json"))
    [baseline] = document["baselines"]
    assert baseline["phase1_start"] == str(spc.load(path).phase1_.table.index.get_level_values(0)[0])
    assert baseline["time"] is None
    assert document["notes"] == []
    assert "No notes." in printed("history", path)


def test_a_note_leaves_the_account_of_an_earlier_chart_in_service_as_it_was(tmp_path):
    path = shutil.copy(Path(__file__).with_name("in-service") / "parts.spc", tmp_path)
    before = spc.load(path).service_
    printed("note", path, "130", "--cause", "burr")
    after = spc.load(path).service_
    assert repr(after.progress) == repr(before.progress)
    assert after.latest == before.latest


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_killed_note_loses_no_earlier_one(tmp_path):
    path = saved_chart(tmp_path)
    printed("note", path, "2024-05-10", "--cause", "first")
    command = [sys.executable, "-c", KILLED, "note", str(path), "2024-05-10", "--cause", "killed"]
    assert subprocess.run(command, check=False).returncode == -9
    printed("note", path, "2024-05-10", "--cause", "second")
    assert spc.load(path).service_.notes.causes == ["first", "second"]
    assert not list(tmp_path.glob("*.tmp"))


@pytest.mark.slow
def test_simultaneous_notes_and_runs_lose_nothing(tmp_path):
    path = saved_chart(tmp_path)
    log = tmp_path / "log.csv"
    commands = []
    for rows in (250, 300, 400):
        readings()[:rows].to_csv(tmp_path / f"{rows}.csv")
        commands.append(["monitor", path, tmp_path / f"{rows}.csv", "--update", "--log", log])
        commands.append(["note", path, "2024-05-10 16:00", "--cause", rows])
    with ThreadPoolExecutor(len(commands)) as pool:
        runs = list(pool.map(lambda command: spckit(*command), commands))
    assert {run.returncode for run in runs} <= {0, 3}
    assert sorted(spc.load(path).service_.notes.causes) == ["250", "300", "400"]
    assert pd.to_datetime(pd.read_csv(log)["time"]).tolist() == HOURS[200:].tolist()
    assert spc.load(path).service_.latest == HOURS[-1]


def test_notes_outlast_a_baseline_and_keep_their_faults_out_of_the_next(tmp_path):
    path = saved_chart(tmp_path)
    data = tmp_path / "all.csv"
    readings()[:330].to_csv(data)
    printed("monitor", path, data, "--update")
    printed("note", path, "2024-05-10 16:00", "--cause", "valve")
    flags = ["--method", "shewhart", "--alpha", 0.0001, "--phase1-start", "2024-05-03", "--reason", "May"]
    said = printed("fit", data, "-o", path, *flags, "--without-explained")
    assert "Left 6 observations out of Phase I" in said
    assert HOURS[48:330].difference(spc.load(path).train_.index).tolist() == HOURS[LONG].tolist()

    readings().to_csv(data)
    printed("monitor", path, data, "--update")
    printed("note", path, "2024-05-15", "--cause", "wire")
    printed("note", path, "2024-05-02", "--cause", "in the first Phase I only")
    episodes = json.loads(printed("monitor", path, data, "--json"))["episodes"]
    assert [episode["cause"] for episode in episodes] == ["valve", "", "wire"]
    past = json.loads(printed("monitor", path, data, "--json", "--phase2-end", "2024-05-11"))["episodes"]
    assert [episode["cause"] for episode in past] == ["valve"]
    document = json.loads(printed("history", path, "--json"))
    assert [each["start"] for each in document["baselines"]] == [str(HOURS[200]), str(HOURS[330])]
    assert document["baselines"][1]["reason"] == "May"
    assert len(document["notes"]) == 3


def test_leaving_out_needs_a_chart(tmp_path):
    readings().to_csv(tmp_path / "all.csv")
    with pytest.raises(spc.DataError, match="needs the notes of a saved chart"):
        printed("fit", tmp_path / "all.csv", "-o", tmp_path / "new.spc", "--without-explained")
