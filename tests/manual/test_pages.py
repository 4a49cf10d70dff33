"""The README and the manual: their code runs, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import spckit as spc
from tests.manual.blocks import CHECKOUT, PAGES, blocks
from tests.warm.starting import warm


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def readers_files(tmp_path, monkeypatch):
    """A folder with the files that the manual supposes its reader to have."""
    monkeypatch.chdir(tmp_path)
    time = pd.date_range("2024-01-01", "2024-04-10", freq="h", inclusive="left")
    flow = spc.simulate.deformed_curves(len(time) // 24, n_points=24).data.values.ravel()
    table = pd.DataFrame({"time": time, "flow": flow})
    table.to_csv("plant.csv", index=False)
    pd.concat([table.assign(line=line) for line in "ab"]).to_csv("lines.csv", index=False)
    Path("study.toml").write_text('data = "plant.csv"\nphase1_end = "2024-03"\ndetails = 1\n')
    specs, sets = blocks(CHECKOUT / "docs" / "fleets.md", "csv")
    Path("specs.csv").write_text(specs)
    Path("sets.csv").write_text(sets)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Analysis")])
    nbformat.write(notebook, "analysis.ipynb")


@pages_with("python")
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert any("spckit" in getattr(value, "__module__", "") or value is spc for value in names.values())


@pages_with("sh")
def test_the_commands_run(page, readers_files):
    for line in "".join(blocks(page, "sh")).splitlines():
        command = shlex.split(line, comments=True)
        if command[0] == "make":
            assert f"\n{command[1]}:" in (CHECKOUT / "Makefile").read_text(encoding="utf-8")
            continue
        module = command[1:] if command[0] == "jupyter" else command
        done = subprocess.run(warm([sys.executable, "-m", *module]), capture_output=True, check=False)
        assert done.returncode in (0, 3), (line, done.stderr)
        assert "-o" not in command or Path(command[command.index("-o") + 1]).exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_citation_has_this_version():
    assert f"\nversion: {spc.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text(encoding="utf-8")
