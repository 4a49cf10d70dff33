"""The temporary folders of killed runs are cleared, and no others."""

import errno
import os
import subprocess
import sys
import tempfile

import filelock
import pytest

from spckit.io.temporary import temporary_folder

RUN = """
from spckit.io.temporary import temporary_folder
with temporary_folder() as folder:
    (folder / "export.csv").write_text("x")
    print(folder, flush=True)
    input()
"""


@pytest.fixture(autouse=True)
def own_temporary_place(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def another_run():
    with temporary_folder() as folder:
        assert not list(folder.iterdir())


def test_a_folder_stays_while_its_run_lives_and_goes_once_it_is_killed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", RUN], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        [folder] = tmp_path.iterdir()
        os.utime(folder, (0, 0))
        another_run()
        assert len(list(folder.rglob("export.csv"))) == 1
        run.kill()
    assert folder.exists()
    another_run()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_folder_of_the_same_process_stays(tmp_path, monkeypatch, has_locks):
    def no_locks(*_, **__):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    if not has_locks:
        monkeypatch.setattr(filelock.FileLock, "acquire", no_locks)
    with temporary_folder() as folder:
        monkeypatch.undo()
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        another_run()
        assert folder.is_dir()
    assert not list(tmp_path.iterdir())


def test_what_other_programs_keep_there_stays(tmp_path):
    for name in ("spckit-lessons", "spckit-a1b2c3d4", "tmpa1b2c3d4"):
        (tmp_path / name / "files").mkdir(parents=True)
        (tmp_path / name / "in-use.lock").touch()
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / "spckit-notes.txt").touch()
    before = set(tmp_path.rglob("*"))
    another_run()
    assert set(tmp_path.rglob("*")) == before
