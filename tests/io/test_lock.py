"""Runs take turns, whoever made the lock file."""

import contextlib
import errno
import os
import stat
import tempfile
import time
import traceback
from pathlib import Path

import filelock
import pytest

from spckit import DataError
from spckit.io import lock
from spckit.io.files import write_atomically
from spckit.io.lock import alone_with

fcntl = pytest.importorskip("fcntl")
root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as several users")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
TEAM = 60000
ANN, BOB, EVE = 60001, 60002, 60003


@pytest.fixture
def chart(monkeypatch):
    """Not under `tmp_path`, which other users may not enter."""
    monkeypatch.setattr(lock, "_GRACE", 0.1)
    monkeypatch.setattr(lock, "_PAUSE", 0.005)
    with tempfile.TemporaryDirectory() as folder:
        chart = Path(folder, "chart.spc")
        chart.write_text("0")
        with alone_with(Path(folder, "other")):  # loads the library while its files can be read
            pass
        yield chart


def lock_of(chart):
    return chart.with_name("chart.spc.lock")


def count_a_run(chart):
    with alone_with(chart):
        runs = int(chart.read_text())
        time.sleep(0.01)  # for another run to read the same number, if it can
        write_atomically(chart, str(runs + 1).encode())


def assert_waits(monkeypatch, chart):
    with monkeypatch.context() as patch, pytest.raises(DataError, match="Another run"):
        patch.setattr(lock, "_PATIENCE", 0.05)
        count_a_run(chart)


@contextlib.contextmanager
def run_of_release_0_2(chart):
    with filelock.FileLock(lock_of(chart)).acquire(timeout=0):
        yield


def leave_for_the_team(chart, lock_mode):
    lock_of(chart).touch()
    for path, mode in ((chart.parent, 0o770), (chart, 0o660), (lock_of(chart), lock_mode)):
        os.chown(path, ANN, TEAM)
        path.chmod(mode)


def start_as(user, action):
    """Do something in a process of a member of the team, whose umask shares nothing."""
    process = os.fork()
    if process:
        return process
    try:
        os.setgroups([TEAM])
        os.setgid(user)
        os.setuid(user)
        os.umask(0o077)
        action()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def succeeds(process):
    return os.waitpid(process, 0)[1] == 0


def test_runs_take_turns_with_those_of_release_0_2(monkeypatch, chart):
    with run_of_release_0_2(chart):
        assert_waits(monkeypatch, chart)
    with alone_with(chart), pytest.raises(filelock.Timeout), run_of_release_0_2(chart):
        pass
    count_a_run(chart)
    assert chart.read_text() == "1"


@pytest.mark.parametrize(("folder_mode", "lock_mode"), [(0o755, 0o644), (0o770, 0o664), (0o777, 0o666)])
def test_the_lock_file_is_left_for_all_who_may_write_the_folder(chart, folder_mode, lock_mode):
    chart.parent.chmod(folder_mode)
    lock_of(chart).touch(0o600)
    count_a_run(chart)
    assert stat.S_IMODE(lock_of(chart).stat().st_mode) == lock_mode


@root
@pytest.mark.parametrize("mode", [0o664, 0o644, 0o444, 0o600, 0o000])
@pytest.mark.parametrize("users", [[BOB], [BOB, EVE, ANN, BOB, EVE]])
def test_colleagues_take_turns_whatever_lock_file_was_left(chart, mode, users):
    leave_for_the_team(chart, mode)
    processes = [start_as(user, lambda: [count_a_run(chart) for _ in range(3)]) for user in users]
    outcomes = [succeeds(process) for process in processes]
    assert all(outcomes)
    assert int(chart.read_text()) == 3 * len(users)
    assert (chart.stat().st_gid, stat.S_IMODE(chart.stat().st_mode)) == (TEAM, 0o660)


@root
@pytest.mark.parametrize(("mode", "nfs"), [(0o644, False), (0o644, True), (0o600, False)])
def test_a_colleagues_live_run_of_release_0_2_is_waited_for(monkeypatch, chart, mode, nfs):
    if mode == 0o600 and not Path("/proc/locks").exists():
        pytest.skip("the system does not list its locks")
    flock = fcntl.flock

    def as_on_nfs(descriptor, operation):
        reads_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if operation & fcntl.LOCK_EX and reads_only and stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        flock(descriptor, operation)

    if nfs:
        monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    with run_of_release_0_2(chart):
        leave_for_the_team(chart, mode)
        assert succeeds(start_as(BOB, lambda: assert_waits(monkeypatch, chart)))
    assert succeeds(start_as(BOB, lambda: count_a_run(chart)))
    assert chart.read_text() == "1"


@root
def test_a_folder_that_may_not_be_written_is_one_message(chart):
    leave_for_the_team(chart, 0o600)
    chart.parent.chmod(0o750)

    def is_refused():
        with pytest.raises(DataError, match=r"Cannot write beside .*chart\.spc\.lock deleted"):
            count_a_run(chart)

    assert succeeds(start_as(BOB, is_refused))
