import asyncio
import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from spckit.base.errors import DataError
from spckit.reports.runner import run_notebook


def write(path, *sources):
    declared = new_code_cell("study = dict(alpha=0.05)", metadata={"tags": ["parameters"]})
    nbformat.write(new_notebook(cells=[declared, *map(new_code_cell, sources)]), path)
    return path


def test_a_run_in_awkward_surroundings(tmp_path, monkeypatch, capfd):
    """Starting a kernel is slow, so one run meets all the traps."""
    foreign = tmp_path / "jupyter" / "kernels" / "python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(json.dumps({"argv": ["no-such-python"], "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    source, work = tmp_path / "{source}", tmp_path / "{work}"
    source.mkdir()
    work.mkdir()
    path = write(
        source / "{line}.ipynb",
        "import json, os, sys\n"
        "print(json.dumps([study, sys.executable, os.getcwd(), os.environ['MPLBACKEND']]))",
    )
    before = path.read_bytes()
    study = {"title": "\"a\" 'b' \\n \\\n{c} Πατησίων 工厂 🏭", 'k"ey': [1, 0.5, None, False, {}]}
    calls = []

    async def as_inside_a_kernel():
        return run_notebook(path, {"study": study}, cwd=work, meanwhile=lambda: calls.append("once"))

    notebook = asyncio.run(as_inside_a_kernel())

    arrived, executable, folder, backend = json.loads(notebook.cells[-1].outputs[0].text)
    assert (arrived, executable, Path(folder)) == (study, sys.executable, work.resolve())
    assert "inline" in backend
    assert calls == ["once"]
    assert [*source.iterdir(), *work.iterdir()] == [path]
    assert path.read_bytes() == before
    assert capfd.readouterr() == ("", "")
    nbformat.validate(notebook)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("class DataError(ValueError): ...\nraise DataError('No column x.')", r"^No column x\.$"),
        ("1 / 0", r"^Cell 2 of a\.ipynb failed with ZeroDivisionError: division by zero$"),
        ("import os; os._exit(1)", r"^The kernel died while running a\.ipynb"),
    ],
)
def test_a_failure_is_one_message(tmp_path, capfd, source, message):
    with pytest.raises(DataError, match=message):
        run_notebook(write(tmp_path / "a.ipynb", source), {"study": {}})
    assert capfd.readouterr().err == ""


def test_a_cell_that_hangs_is_stopped(tmp_path):
    with pytest.raises(DataError, match="stopped after 1 second"):
        run_notebook(write(tmp_path / "a.ipynb", "import time; time.sleep(600)"), {}, timeout=1)


def test_a_kernel_that_cannot_start_is_one_message(tmp_path):
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit(1)")
    with pytest.raises(DataError, match=r"^Cannot run a\.ipynb with .*: the kernel did not start\.$"):
        run_notebook(write(tmp_path / "a.ipynb"), {}, cwd=tmp_path)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("a.ipynb", {"studdy": 1}, "no notebook parameter 'studdy'. Did you mean 'study'"),
        ("a.ipynb", {"alpha": 1}, "no notebook parameter 'alpha'"),
        ("a.ipynb", {"study": {"file": [Path("a.csv")]}}, "'study' may hold only text"),
        ("absent.ipynb", {}, "Cannot read"),
        ("a.csv", {}, "not a Jupyter notebook"),
    ],
)
def test_bad_input_is_refused_before_a_kernel_starts(tmp_path, monkeypatch, name, parameters, message):
    monkeypatch.setattr("spckit.reports.kernel.running_kernel", lambda _: pytest.fail("it started"))
    write(tmp_path / "a.ipynb")
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    with pytest.raises(DataError, match=message):
        run_notebook(tmp_path / name, parameters)


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("rfc3987_syntax"), reason="the checker is optional")
def test_the_slow_checker_of_iris_loads_only_for_an_iri():
    script = """
import sys
from spckit.reports.rendering import Template
Template.read()
print("rfc3987_syntax" in sys.modules)
import jsonschema
print(*(jsonschema.FormatChecker().conforms(text, "iri") for text in ("https://例え.jp/", "no scheme")))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "True", "False"]
