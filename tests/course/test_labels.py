"""Lessons by label and by former number, and a folder that release 0.2 wrote."""

import re
import zipfile
from pathlib import Path

import nbformat
import pytest

import spckit as spc
from spckit.course import editions, tiles

# The index, lessons 1 and 13 and the fault hunt, as `spckit lab` of release 0.2 wrote them.
RELEASED = Path(__file__).parents[1] / "released" / "0.2-course.zip"


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def write_in(file):
    notebook = nbformat.read(file, 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My answer"))
    nbformat.write(notebook, file)
    return file.read_bytes()


def notebooks(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*.ipynb")}


def fresh():
    return {name: editions.edition(file, solutions=False) for name, file in editions.sources().items()}


def test_released_numbers_and_names_mean_the_same_lessons(folder):
    links = set(
        re.findall(r"\((\d\d)-([\w-]+)\.ipynb\)", (folder / editions.INDEX).read_text(encoding="utf-8"))
    )
    assert len(links) == 16
    for number, name in links:
        [file] = editions.asset("notebooks").glob(f"??-{name}.ipynb")
        for asked in (number, str(int(number)), name, f"{number}-{name}", f"{number}-{name}.ipynb"):
            assert editions.find(asked) == file and editions.output_stem(asked) == f"{number}-{name}"
        for asked in (file.name, file.name[:2], file.name[:2].lower()):
            assert editions.find(asked) == file and editions.output_stem(asked) == file.stem
    with pytest.raises(spc.DataError, match="lesson"):
        editions.find("17")


def test_the_index_gives_the_former_numbers():
    text = editions.sources()[editions.INDEX].read_text(encoding="utf-8")
    was, now = (re.search(rf"\| {row} \| (.*) \|", text)[1].split(" | ") for row in ("was", "is"))
    assert len(was) == 16 and [editions.label(editions.find(number)) for number in was] == now


def test_notebooks_name_only_lessons_that_exist():
    labels = set(map(editions.label, editions.lessons()))
    for name, file in editions.sources().items():
        named = re.findall(r"\b[Ll]essons? ([A-Z]?\d+)", file.read_text(encoding="utf-8"))
        assert set(named) <= labels, name


def test_work_moves_to_its_new_name_and_the_rest_is_renewed(folder):
    mine = write_in(folder / "13-run-lengths.ipynb")
    opened = nbformat.read(folder / editions.INDEX, 4)
    opened.metadata["language_info"] = {"name": "python", "version": "3"}
    nbformat.write(opened, folder / editions.INDEX)
    (folder / "01-my-own.ipynb").write_bytes(b"mine")
    expected = fresh() | {"A3-run-lengths.ipynb": mine, "01-my-own.ipynb": b"mine"}
    said = []
    for _ in range(2):
        _, kept = editions.copy_course(folder, tell=said.append)
        assert notebooks(folder) == expected and kept == [folder / "A3-run-lengths.ipynb"]
    assert len(said) == 2 and "13-run-lengths.ipynb is now A3-run-lengths.ipynb" in said[0]


def test_notes_outputs_damaged_files_and_taken_names_lose_nothing(folder):
    notes = write_in(folder / editions.INDEX)
    run = nbformat.read(folder / "fault-hunt.ipynb", 4)
    next(c for c in run.cells if c.cell_type == "code").outputs = [nbformat.v4.new_output("stream", text="1")]
    nbformat.write(run, folder / "fault-hunt.ipynb")
    (folder / "01-control-charts.ipynb").write_bytes(b"\xff damaged")
    (folder / "A1-control-charts.ipynb").write_bytes(b"newer work")
    expected = fresh() | {
        "00-index-earlier-1.ipynb": notes,
        "fault-hunt.ipynb": (folder / "fault-hunt.ipynb").read_bytes(),
        "A1-control-charts.ipynb": b"newer work",
        "A1-control-charts-earlier-1.ipynb": b"\xff damaged",
    }
    editions.copy_course(folder)
    assert notebooks(folder) == expected


def test_the_other_edition_does_not_replace_a_lesson(folder):
    unsolved = (folder / "01-control-charts.ipynb").read_bytes()
    editions.copy_course(folder, solutions=True)
    assert (folder / "A1-control-charts.ipynb").read_bytes() == unsolved


def test_the_tile_renews_the_folder_that_it_is_in(folder, monkeypatch):
    monkeypatch.chdir(folder)
    tiles.open_lessons()
    assert notebooks(folder) == fresh()
