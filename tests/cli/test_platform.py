"""Code pages, pipes, full disks, Ctrl-C and Windows."""

import contextlib
import errno
import io
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from IPython.core.error import UsageError

import spckit as spc
from spckit import cli
from spckit.cli import magic
from spckit.io.files import write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes, signals or resource limits")
SPCKIT = [sys.executable, "-m", "spckit"]
FIT = "fit data.csv --method shewhart -o chart.spc"
REPORT = "report data.csv --method shewhart --phase1-count 40"


@pytest.fixture(autouse=True)
def beside_a_file_with_a_greek_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings = np.random.default_rng(0).uniform(19, 21, 60)
    table = pd.DataFrame({"time": pd.date_range("2024-03-01", periods=60, freq="h"), "Δp": readings})
    table.to_csv("data.csv", index=False)


def submit(*sources):
    Path("class").mkdir()
    for number, source in enumerate(sources):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
        nbformat.write(notebook, f"class/{number}.ipynb")


def run_here(monkeypatch, *arguments):
    """The exit code of the command line, run in this process."""
    monkeypatch.setattr(sys, "argv", ["spckit", *arguments])
    monkeypatch.setattr("warnings.formatwarning", None)  # so that it is put back
    with pytest.raises(SystemExit) as ending:
        cli.main()
    return ending.value.code


def test_the_magic_fits_and_monitors(capsys):
    magic.spckit(FIT)
    assert "chart.spc" in capsys.readouterr().out
    magic.spckit("monitor chart.spc data.csv")
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["value_Δp"].tolist() == pytest.approx(pd.read_csv("data.csv")["Δp"].tolist())


def test_an_interrupted_magic_stops_the_notebook(monkeypatch):
    monkeypatch.setattr(spc.Study, "fit", lambda study: signal.default_int_handler(signal.SIGINT, None))
    with pytest.raises(UsageError, match="did not finish"):
        magic.spckit(FIT)


@pytest.mark.parametrize(
    "line", ["inspect data.csv", "template Δp.ipynb", "lab Δp --no-launch", "inspect Δp"]
)
@pytest.mark.parametrize(("terminal", "expected"), [(False, "Δp".encode()), (True, rb"\u0394p")])
def test_greek_survives_a_code_page_without_it(monkeypatch, line, terminal, expected):
    written = io.BytesIO()
    written.isatty = lambda: terminal
    stream = io.TextIOWrapper(written, "cp1252", write_through=True)
    with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream):
        run_here(monkeypatch, *line.split())
    assert expected in written.getvalue()


def test_windows_is_told_to_leave_stars_and_tildes_alone(monkeypatch):
    told = {}
    monkeypatch.setattr(cli.console.Commands, "main", lambda _, **options: sys.exit(told.update(options)))
    run_here(monkeypatch, "report", "--where", "~(a * b > 1)")
    assert told["windows_expand_args"] is False


@posix
def test_a_named_pipe_is_written_to_and_stays_a_pipe():
    os.mkfifo("chart.spc")
    with os.fdopen(os.open("chart.spc", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        magic.spckit(FIT)
        Path("received.spc").write_bytes(pipe.read())
    assert Path("chart.spc").is_fifo()
    assert len(spc.load("received.spc").phase1_.table) == 60


@posix
def test_a_device_is_written_to_through_a_link():
    screen, terminal = os.openpty()
    Path("report.html").symlink_to(os.ttyname(terminal))
    write_atomically(Path("report.html"), b"page")
    assert os.read(screen, 10) == b"page"
    assert Path("report.html").is_char_device()
    os.close(screen), os.close(terminal)


@posix
def test_standard_output_gets_the_table_alone_and_keeps_what_it_held():
    submit()
    Path("class/a.ipynb").write_text("not a notebook")
    Path("all.csv").write_text("earlier\n")
    with Path("all.csv").open("a") as file:
        subprocess.run([*SPCKIT, "grade", "class", "-o", "/dev/stdout"], stdout=file, check=True)
    earlier, header, row = Path("all.csv").read_text(encoding="utf-8").splitlines()
    assert earlier == "earlier" and "marks" in header and row.startswith("a.ipynb,")


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("line", [REPORT, "handout 1", "grade class"])
def test_no_room_for_a_temporary_folder_is_one_message(monkeypatch, capsys, line):
    submit("1")
    monkeypatch.setattr(tempfile, "mkdtemp", no_room)
    assert run_here(monkeypatch, *line.split()) == 1
    [message] = capsys.readouterr().err.splitlines()
    assert "temporary folder" in message and "TMPDIR" in message
    assert sorted(file.name for file in Path().iterdir()) == ["class", "data.csv"]


@posix
@pytest.mark.slow
@pytest.mark.parametrize("line", [REPORT, "grade class", FIT, "inspect data.csv"])
def test_a_disk_that_fills_up_is_one_message(line):
    import resource

    submit("1")
    with Path("printed.txt").open("w") as printed:
        done = subprocess.run(
            [*SPCKIT, *line.split()],
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # Python would keep a .pyc that was cut short
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
    assert "Free some space" in done.stderr


@posix
@pytest.mark.slow
@pytest.mark.parametrize("line", ["grade class", "grade class --jobs 2", "handout class/0.ipynb"])
def test_ctrl_c_is_one_message_and_ends_the_kernel(tmp_path, line):
    started = tmp_path / "started"
    source = (
        f"import os, time\nwith open({str(started)!r}, 'a') as f: print(os.getpid(), file=f)\ntime.sleep(100)"
    )
    submit(source, source, source)
    started.touch()
    with subprocess.Popen(
        [*SPCKIT, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as command:
        while command.poll() is None and not started.read_text():
            time.sleep(0.1)
        kernel = psutil.Process(int(started.read_text().split()[0]))
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        _, said = command.communicate(timeout=60)
    assert (command.returncode, said) == (130, "Interrupted.\n")
    assert not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE
    assert not Path("marks.csv").exists()
