"""Saving on shares that refuse some calls, and beside programs that hold a file."""

import errno
import os
import stat
import struct
import sys

import pytest

from spckit import DataError
from spckit.io import files
from spckit.io.files import write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and owners")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "chart.spc").write_bytes(b"earlier")
    return tmp_path / "chart.spc"


def refuse(monkeypatch, name, code, times=float("inf")):
    """Have a function of `os` fail so many times. Gives the list of its calls."""
    real = getattr(os, name, None)
    calls = []

    def refusing(*arguments, **options):
        calls.append(arguments)
        if len(calls) <= times:
            raise OSError(code, os.strerror(code))
        return real(*arguments, **options)

    monkeypatch.setattr(os, name, refusing, raising=False)
    return calls


@pytest.mark.parametrize("code", [errno.EPERM, errno.EACCES, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL])
@pytest.mark.parametrize("names", ["chmod fchmod", "chown fchown", "chmod fchmod chown fchown getxattr"])
def test_a_share_that_refuses_to_set_permissions_is_saved_to(monkeypatch, file, names, code):
    file.chmod(0o600)
    mode = file.stat().st_mode
    for name in names.split():
        refuse(monkeypatch, name, code)
    write_atomically(file, b"later")
    assert file.read_bytes() == b"later"
    assert file.stat().st_mode == mode
    assert list(file.parent.iterdir()) == [file]


@posix
@pytest.mark.parametrize("mode", [0o600, 0o660, 0o664, 0o666, 0o444])
def test_the_mode_is_kept_also_where_chown_is_refused(monkeypatch, file, mode):
    file.chmod(mode)
    refuse(monkeypatch, "fchown", errno.EPERM)
    write_atomically(file, b"later")
    assert stat.S_IMODE(file.stat().st_mode) == mode


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_an_administrators_run_keeps_the_owner_and_the_group(file):
    os.chown(file, 60001, 60000)
    write_atomically(file, b"later")
    assert (file.stat().st_uid, file.stat().st_gid) == (60001, 60000)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's access lists")
def test_a_colleague_named_in_the_access_list_stays_in_it(file):
    # As after `setfacl -m u:60001:rw`: tag, rights and id of the owner, that user, the group, the mask, the rest.
    entries = [(1, 6, -1), (2, 6, 60001), (4, 4, -1), (16, 6, -1), (32, 0, -1)]
    granted = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(file, "system.posix_acl_access", granted)
    except OSError:
        pytest.skip("the file system has no access lists")
    write_atomically(file, b"later")
    assert os.getxattr(file, "system.posix_acl_access") == granted


@pytest.mark.parametrize("times", [1, 4])
@pytest.mark.parametrize("code", [errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY])
def test_a_file_that_is_held_for_a_moment_is_saved(monkeypatch, file, code, times):
    monkeypatch.setattr(files, "_PAUSE", 0)
    refuse(monkeypatch, "replace", code, times)
    write_atomically(file, b"later")
    assert file.read_bytes() == b"later"


def test_a_file_that_stays_held_is_one_message_and_stays_whole(monkeypatch, file):
    monkeypatch.setattr(files, "_PATIENCE", 0.1)
    refuse(monkeypatch, "replace", errno.EACCES)
    with pytest.raises(DataError, match=r"Cannot write .*chart.spc.*Close it if it is open"):
        write_atomically(file, b"later")
    assert file.read_bytes() == b"earlier"
    assert list(file.parent.iterdir()) == [file]


def test_a_full_disk_is_not_waited_for(monkeypatch, file):
    calls = refuse(monkeypatch, "replace", errno.ENOSPC)
    with pytest.raises(DataError, match="Free some space"):
        write_atomically(file, b"later")
    assert len(calls) == 1
